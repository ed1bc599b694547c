"""Sums over the visits of some simulated days, by interval: who came, how they fared, and the work they brought."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.model.network import for_class
from engine.model.teams import teams_at_work
from engine.prediction.offered import offered_waits
from engine.prediction.targets import Target
from engine.prediction.unrolling import UnrolledDay
from engine.simulation.days import SimulatedDays
from engine.simulation.visits import Visits

# A wait of exactly the target's time is within it, whatever rounding has done.
TIME_SLACK = 1e-9


class Sums(NamedTuple):
    """Over one batch of days. Times are in the model's unit.

    Attributes:
        days: How many.
        customers: Those who came, were refused and were lost, by the interval of arrival, of shape (3, intervals).
        ratios: Each target's numerator and denominator, of shape (2, targets, intervals).
        work: The time for which the customers of each interval took a server.
        busy: The time for which servers rang, served and wrapped up within each interval.
        overtime: The work past a drop in the schedule or past closing.
    """

    days: int
    customers: np.ndarray
    ratios: np.ndarray
    work: np.ndarray
    busy: np.ndarray
    overtime: float


@dataclass(frozen=True, eq=False)
class Meter:
    """Measures one station. It goes to other threads and machines, so it holds no more than it needs.

    Attributes:
        day: What is simulated.
        place: The station, as an index into the model's.
        edges: The ends of the judged intervals, on the clock of `day.model`.
        targets: What to measure.
        times_work: Whether to measure `work`, `busy` and `overtime`, which are otherwise 0.
    """

    day: UnrolledDay
    place: int
    edges: np.ndarray
    targets: tuple[Target, ...]
    times_work: bool

    def __call__(self, simulated: SimulatedDays, visits: Visits, days: range) -> Sums:
        """`visits` are those of `simulated` to this station."""
        arrival, start, leave = visits.arrival.copy(), visits.start.copy(), visits.leave.copy()
        # The first group came before the judged intervals, and the last came after them.
        group, groups = np.searchsorted(self.edges, arrival, "right"), len(self.edges) + 1
        if not self.day.runs_on:
            np.minimum(group, groups - 2, out=group)  # From another station, some come after closing.

        def total(amounts: np.ndarray) -> np.ndarray:
            return np.bincount(group, amounts, groups)

        came, refused, abandoned = visits.count_outcomes(group, groups)
        joined, lost = came - refused, refused + abandoned
        ratios = []
        for target in self.targets:
            limit = target.time + TIME_SLACK
            if target.kind == "abandonment":
                ratios.append((lost, came))
            elif target.kind == "service_level":
                quick = np.zeros(groups)
                if target.hang_ups != "missed":
                    quick = total(np.isnan(start) & (leave - arrival <= limit)) - refused
                in_time = total(start - arrival <= limit)
                ratios.append(target.service_level_parts(came, joined, in_time, abandoned, quick))
            else:
                # Someone who is never reached has waited at least the rest of the day.
                waits = np.nan_to_num(np.fmin(start, leave) - arrival, nan=self.day.model.run.length)
                model, started = self.day.model, np.isfinite(start)
                times, counts = offered_waits(model, model.stations[self.place], visits.class_index, waits, started)
                ratios.append((total(counts * (waits <= limit) if target.kind == "quantile" else times), joined))
        work, busy, overtime = np.zeros(groups), np.zeros(groups - 2), 0.0
        if self.times_work:
            taken, freed = self._spells(visits, start, leave)
            work = total(np.fmax(freed - taken, 0))
            busy, overtime = self._busy_and_overtime(simulated, taken, freed)
            share = self._share_of_a_server(visits)
            work, busy, overtime = work * share, busy * share, overtime * share
        customers = np.array([came, refused, lost], float)
        return Sums(len(days), customers[:, 1:-1], np.swapaxes(ratios, 0, 1)[..., 1:-1], work[1:-1], busy, overtime)

    def _share_of_a_server(self, visits: Visits) -> float:
        """Of one who can hold three at once, a customer takes a third."""
        shares = np.array([1 / team.at_once for team in teams_at_work(self.day.model)])
        teams = visits.team[visits.team >= 0] if shares.min() < 1 else ()
        return float(shares[teams].mean()) if len(teams) else 1.0

    def _spells(self, visits: Visits, start: np.ndarray, leave: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """When each customer's server was taken and freed. Visits do not hold ringing or wrap-up, so means stand in."""
        model = self.day.model
        station = model.stations[self.place]
        wrap_ups = [for_class(station.wrap_up, kind) for kind in model.class_names]
        wrap_up = np.array([own.mean if own else 0.0 for own in wrap_ups])[visits.class_index]
        return start - (station.ring.mean if station.ring else 0.0), leave + wrap_up

    def _busy_and_overtime(
        self, simulated: SimulatedDays, taken: np.ndarray, freed: np.ndarray
    ) -> tuple[np.ndarray, float]:
        served = freed >= taken
        taken, freed = taken[served], freed[served]
        run, tally = self.day.model.run, simulated.tally(self.place)
        times = np.union1d(self.edges, [run.warm_up, run.length])
        worked = _time_since(taken, times) - _time_since(freed, times)
        # A visit's span takes in interruptions and blocking. The tally of work does not, so it sets the scale.
        spanned = np.ptp(worked[np.searchsorted(times, [run.warm_up, run.length])])
        busy = np.diff(worked[np.searchsorted(times, self.edges)]) * (tally.work_area / spanned if spanned else 1)
        after_closing = 0.0 if self.day.runs_on else max(float((freed - taken).sum() - worked[-1]), 0.0)
        return busy, after_closing + tally.overtime_area


@dataclass(frozen=True, eq=False)
class SiteMeter:
    """Measures several stations. The work of teams past a drop in their schedules goes with the first."""

    meters: tuple[Meter, ...]

    def __call__(self, simulated: SimulatedDays, days: range) -> list[Sums]:
        visits = simulated.visits.by_station(len(self.meters[0].day.model.stations))
        first, *others = (meter(simulated, visits[meter.place], days) for meter in self.meters)
        seats = [team.at_once for team in self.meters[0].day.model.teams]
        overtime = float(np.sum(simulated.team_tallies["overtime_area"] / seats)) * self.meters[0].times_work
        return [first._replace(overtime=first.overtime + overtime), *others]


def _time_since(events: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return for each of the sorted `times` the sum, over the events before it, of how long ago they were."""
    place = np.searchsorted(times, events, "right")
    count = np.bincount(place, minlength=len(times) + 1).cumsum()[:-1]
    total = np.bincount(place, events, len(times) + 1).cumsum()[:-1]
    return count * times - total
