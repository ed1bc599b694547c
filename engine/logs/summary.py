"""A log in a few numbers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from engine.logs import totals
from engine.logs.fates import FATES, LEG, NO_SHOW
from engine.logs.log import Log, mean, services, waits
from engine.logs.timeline import timeline_of


@dataclass(frozen=True)
class Summary:
    """`visits` are those who joined. The balked and the rejected are a known truth, which real logs lack.

    What the shape of log cannot tell is NaN, or 0 for a count. `mean_handle` is the mean service plus the mean
    wrap-up, where the log has one. `counted_apart` has, by name, the rows of the whole file that were no demand, and
    the visits that ended in some special way. In a log of totals, `visits` are those offered.
    """

    visits: int
    served: int
    abandoned: int
    unfinished: int
    balked: int
    rejected: int
    days: int
    mean_wait: float
    mean_service: float
    time_unit: str
    mean_handle: float = math.nan
    counted_apart: Mapping[str, int] = field(default_factory=dict, hash=False)


def summarise(log: Log, station: str | None = None) -> Summary:
    """The window's records at one station, or with None at all."""
    records = log.selected if station is None else log.selected[log.selected["station"] == log.station(station)]
    days, unit = len(log.days), log.time_unit
    if log.shape == "readings":
        return Summary(0, 0, 0, 0, 0, 0, days, math.nan, math.nan, unit)
    if log.shape == "totals":
        return _of_totals(log, records)
    if log.shape == "events":
        counts = records["event"].value_counts()
        joins, served, abandoned, balked = (int(counts[kind]) for kind in ("join", "leave", "abandon", "balk"))
        wait, service = _by_littles_law(log, log.stations if station is None else (station,))
        unfinished = max(joins - served - abandoned, 0)
        return Summary(joins, served, abandoned, unfinished, balked, 0, days, wait, service, unit, service)
    served, abandoned, balked, rejected, unfinished = records["outcome"].value_counts(sort=False).tolist()
    wait, service = mean(waits(records)), mean(services(records))
    if 2 * (records["start"].isna() & (records["outcome"] == "served")).sum() > served:
        wait = math.nan  # The waits of those who gave up are not everyone's.
    joined = served + abandoned + unfinished
    wrap_up = mean(records["wrap_up"]) if "wrap_up" in records else math.nan
    handle = service if math.isnan(wrap_up) else service + wrap_up
    counts = joined, served, abandoned, unfinished, balked, rejected
    return Summary(*counts, days, wait, service, unit, handle, _counted_apart(log, records))


def _counted_apart(log: Log, records: pd.DataFrame) -> dict[str, int]:
    endings = records["ending"].value_counts() if "ending" in records else {}
    reasons = log.skipped["reason"].value_counts()
    counts = {fate.title: reasons.get(fate.reason, 0) + endings.get(name, 0) for name, fate in FATES.items()}
    counts |= {fate.title: reasons.get(fate.reason, 0) for fate in (LEG, NO_SHOW)}
    return {title: int(count) for title, count in counts.items() if title and count}


def _of_totals(log: Log, records: pd.DataFrame) -> Summary:
    offered, served, abandoned = (round(records[name].sum()) for name in ("offered", "answered", "gave_up"))
    others = max(offered - served - abandoned, 0) if records["gave_up"].notna().any() else 0
    typed = log.recipe.seconds_of("handle_time")
    service, handle = (totals.mean_of(records, name) for name in ("service", "handle"))
    handle = typed or (service if math.isnan(handle) else handle)
    service = handle if math.isnan(service) else service
    days, wait = totals.days_covered(records), totals.mean_waits(records)
    apart = {"Neither answered nor gave up": others} if others else {}
    return Summary(offered, served, abandoned, others, 0, 0, days, wait, service, log.time_unit, handle, apart)


def _by_littles_law(log: Log, stations: tuple[str, ...]) -> tuple[float, float]:
    """Nobody is tracked, but the time that all spent waiting is the area under the queue length."""
    totals = np.zeros(4)
    for station in stations:
        timeline = timeline_of(log, station, to_the_last_event=True)
        instants, durations = timeline.instants, timeline.durations
        totals += (
            durations @ instants["waiting"],
            timeline.joins,
            durations @ instants["serving"],
            instants["leaves"].sum(),
        )
    waiting, joins, serving, leaves = totals.tolist()
    return waiting / joins if joins else math.nan, serving / leaves if leaves else math.nan
