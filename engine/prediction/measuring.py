"""Sums over the visits of some simulated days, by interval: who came, how they fared, and the work they brought."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from engine.model.teams import teams_at_work
from engine.prediction.offered import offered_waits
from engine.prediction.targets import Target
from engine.prediction.unrolling import UnrolledDay
from engine.simulation.days import SimulatedDays, Tally
from engine.simulation.periods import mean_handovers, sums_by_period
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
    """Measures some stations. It goes to other threads and machines, so it holds no more than it needs.

    Attributes:
        day: What is simulated.
        places: The stations, as indices into the model's.
        edges: The ends of the judged intervals, on the clock of `day.model`.
        targets: What to measure.
        times_work: Whether to measure `work`, `busy` and `overtime`, which are otherwise 0.
    """

    day: UnrolledDay
    places: tuple[int, ...]
    edges: np.ndarray
    targets: tuple[Target, ...]
    times_work: bool

    def __call__(self, simulated: SimulatedDays, days: range) -> list[Sums]:
        """Return each station's sums. The work of teams past a drop in their schedules goes with the first."""
        model, visits = self.day.model, simulated.visits
        stations = len(model.stations)
        by_target = [
            sums_by_period(visits, stations, self._times, in_time=target.time + TIME_SLACK, handovers=self._handovers)
            for target in self.targets
        ]
        periods = np.concatenate(by_target)
        by_station = cache(partial(visits.by_station, stations))
        first, *others = (
            self._sums(simulated, len(days), place, periods[:, place], by_station) for place in self.places
        )
        if self.times_work:
            overtime = simulated.team_tallies["overtime_area"] / [team.at_once for team in model.teams]
            first = first._replace(overtime=first.overtime + float(overtime.sum()))
        return [first, *others]

    @cached_property
    def _times(self) -> np.ndarray:
        """The edges of the periods that are summed: those of the intervals, and those of the kernel's tallies."""
        run = self.day.model.run
        return np.union1d(self.edges, [run.warm_up, run.length])

    @cached_property
    def _handovers(self) -> np.ndarray | None:
        return mean_handovers(self.day.model) if self.times_work else None

    @cached_property
    def _within(self) -> np.ndarray:
        """1 where a period lies in an interval and otherwise 0, of shape (periods, intervals)."""
        starts = np.append(-np.inf, self._times)[:, None]
        return ((self.edges[:-1] <= starts) & (starts < self.edges[1:])).astype(float)

    @cached_property
    def _counts_in(self) -> np.ndarray:
        """The same for customers. From another station some come after closing, and they go with the last interval."""
        counts_in = self._within.copy()
        if not self.day.runs_on:
            counts_in[np.append(False, self._times >= self.edges[-1]), -1] = 1
        return counts_in

    def _sums(
        self,
        simulated: SimulatedDays,
        days: int,
        place: int,
        periods: np.ndarray,
        by_station: Callable[[], list[Visits]],
    ) -> Sums:
        """`periods` has the station's records, of shape (targets, periods). `by_station` is slow, and seldom needed."""
        came, refused, abandoned, work = (
            periods[0][name] @ self._counts_in for name in ("arrivals", "refused", "abandoned", "work")
        )
        joined, lost = came - refused, refused + abandoned
        ratios = []
        for target, own in zip(self.targets, periods, strict=True):
            if target.kind == "abandonment":
                ratios.append((lost, came))
            elif target.kind == "service_level":
                in_time, quick = (own[name] @ self._counts_in for name in ("started_in_time", "abandoned_in_time"))
                ratios.append(target.service_level_parts(came, joined, in_time, abandoned, quick))
            else:
                ratios.append((self._offered(target, place, by_station()[place]), joined))
        busy, overtime = np.zeros(len(came)), 0.0
        if self.times_work:
            busy, overtime = self._busy_and_overtime(simulated.tally(place), periods[0]["work_area"])
            share = self._share_of_a_server(lambda: by_station()[place])
            work, busy, overtime = work * share, busy * share, overtime * share
        return Sums(days, np.array([came, refused, lost]), np.swapaxes(ratios, 0, 1), work, busy, overtime)

    def _offered(self, target: Target, place: int, visits: Visits) -> np.ndarray:
        """Return by interval the sum of the offered waits, or for a quantile the number of them that are in time."""
        model = self.day.model
        # Someone who is never reached has waited at least the rest of the day.
        waits = np.nan_to_num(np.fmin(visits.start, visits.leave) - visits.arrival, nan=model.run.length)
        started = np.isfinite(visits.start)
        times, counts = offered_waits(model, model.stations[place], visits.class_index, waits, started)
        amounts = counts * (waits <= target.time + TIME_SLACK) if target.kind == "quantile" else times
        periods = np.searchsorted(self._times, visits.arrival, "right")
        return np.bincount(periods, amounts, len(self._times) + 1) @ self._counts_in

    def _share_of_a_server(self, visits: Callable[[], Visits]) -> float:
        """Of one who can hold three at once, a customer takes a third."""
        if self._shares.min() == 1:
            return 1.0
        teams = visits().team
        return float(self._shares[teams[teams >= 0]].mean()) if (teams >= 0).any() else 1.0

    @cached_property
    def _shares(self) -> np.ndarray:
        return np.array([1 / team.at_once for team in teams_at_work(self.day.model)])

    def _busy_and_overtime(self, tally: Tally, worked: np.ndarray) -> tuple[np.ndarray, float]:
        """`worked` has the time for which visits held a server in each period."""
        run = self.day.model.run
        # A visit's span takes in interruptions and blocking. The tally of work does not, so it sets the scale.
        first, end = np.searchsorted(self._times, [run.warm_up, run.length], "right")
        spanned = worked[first:end].sum()
        busy = worked @ self._within * (tally.work_area / spanned if spanned else 1)
        after_closing = 0.0 if self.day.runs_on else float(worked[-1])
        return busy, after_closing + tally.overtime_area
