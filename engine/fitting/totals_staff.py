"""Today's staff in a model from totals: the report's agents, or as many as its waits imply."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.fitting.arrival_rates import Rates
from engine.fitting.pooling import Group, places_in, pooled_weekdays
from engine.fitting.servers import Staffed, schedule_of, usual_counts, variation_of
from engine.fitting.totals_days import TotalsByDay
from engine.formulas.markov import birth_and_death
from engine.model import StaffVariation

__all__ = ["Staff", "staff_by_agents", "staff_by_waits", "staff_to_stand_in"]

_LEAST_NOISE = 0.05
# Three days that stand for a normal spread of days: their deviations, and their weights (Gauss and Hermite).
_DAYS = ((-math.sqrt(3), 1 / 6), (0.0, 2 / 3), (math.sqrt(3), 1 / 6))
# Where nobody is seen to wait, there are taken to be this many standard deviations more servers than the load.
_MOST_SPARE = 3
_USUAL_SPARE = 1
# With nobody giving up, a patience of this many services keeps an overloaded period finite.
_ENDLESS = 30


@dataclass(frozen=True, eq=False)
class Staff:
    """`counts` has the mean number for each group of weekdays and each period."""

    edges: np.ndarray
    groups: list[Group]
    counts: np.ndarray
    variation: StaffVariation | None

    def keys(self, share: float) -> dict[str, Any]:
        """Return a station's keys, with that share of the staff at work."""
        counts = np.maximum(self.counts * share, 1)
        is_whole = self.variation is None and bool(np.allclose(counts, counts.round()))
        rosters = [schedule_of(self.edges, own.round().astype(int) if is_whole else own) for own in counts]
        by_weekday = {day: rows for group, rows in zip(self.groups, rosters, strict=True) for day in group}
        return {
            "servers": max(zip(map(len, self.groups), rosters, strict=True), key=lambda pair: pair[0])[1],
            "servers_by_weekday": by_weekday if len(set(rosters)) > 1 else None,
            "staff_variation": None if is_whole else self.variation or StaffVariation(),
        }


def staff_by_agents(totals: TotalsByDay, rates: Rates) -> Staff:
    calendar, rows = totals.calendar, totals.rows
    time = totals.table(rows["length"].where(rows["agents"] > 0))
    present = totals.table(rows["agents"] * rows["length"])
    usual = np.maximum(present.sum(axis=0) / np.maximum(time.sum(axis=0), 1e-9), 1)
    counts = np.where(time > 0, present / np.maximum(time, 1e-9), usual)
    weights = (time + 1e-6) * (calendar.time > 0)
    staffed = Staffed(counts, weights, weights, counts, counts)
    groups = pooled_weekdays(calendar, np.sqrt(counts), _LEAST_NOISE)
    places = places_in(calendar, groups)
    variation = variation_of(staffed, places, rates.day_factors)
    varies = variation.day_cv + variation.row_cv + variation.follows_demand > 0.01
    return Staff(calendar.edges, groups, usual_counts(staffed, places), variation if varies else None)


def staff_to_stand_in(totals: TotalsByDay, rates: Rates, handle: float) -> Staff:
    """Return the square-root rule's staff, for a report that shows nothing of the real ones."""
    load = rates.by_group * handle
    return Staff(totals.calendar.edges, rates.groups, np.ceil(load + _USUAL_SPARE * np.sqrt(load)), None)


def staff_by_waits(totals: TotalsByDay, rates: Rates, handle: float, ring: float, patience: float | None) -> Staff:
    """Return for each period the number at which Erlang A has the report's wait, or its share who give up."""
    rows, (waited, counted, _) = totals.rows, totals.waits
    if totals.shows_waits:
        in_line = waited - ring * rows["answered"].fillna(rows["offered"]) * (counted > 0)
    else:
        in_line, counted = rows["gave_up"] * (patience or 0), rows["offered"]
    places = places_in(totals.calendar, rates.groups)
    sums, sizes = (
        np.array([t[places == n].sum(axis=0) for n in range(len(rates.groups))])
        for t in map(totals.table, (in_line, counted))
    )
    waits = sums / np.maximum(sizes, 1e-9)
    counts = [
        _servers_for(wait, rate, rates.day_cv, handle + ring, patience or _ENDLESS * handle)
        for wait, rate in zip(waits.ravel(), rates.by_group.ravel(), strict=True)
    ]
    return Staff(totals.calendar.edges, rates.groups, np.reshape(counts, waits.shape), StaffVariation())


def _servers_for(wait: float, rate: float, day_cv: float, handle: float, patience: float) -> float:
    def mean_wait(servers: int) -> float:
        days = [(rate * max(1 + deviation * day_cv, 0.05), weight) for deviation, weight in _DAYS]
        queues = [weight * birth_and_death("", own, handle, servers, None, patience).mean_queue for own, weight in days]
        return sum(queues) / sum(own * weight for own, weight in days)

    load = rate * handle
    low, high = 1, math.ceil(load * (1 + day_cv) + _MOST_SPARE * math.sqrt(load)) + 1
    if rate <= 0 or wait >= mean_wait(low):
        return low
    if wait <= mean_wait(high):
        return high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if mean_wait(middle) > wait else (low, middle)
    longer, shorter = mean_wait(low), mean_wait(high)
    return low + (longer - wait) / (longer - shorter)
