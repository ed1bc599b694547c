"""Trying a schedule: how it does in each interval, by the time at which customers arrive."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.model import Model
from engine.prediction.runs import daily_arrivals, drained, in_batches
from engine.prediction.targets import Target
from engine.progress import Progress
from engine.simulation.days import SimulatedDays


@dataclass(frozen=True, eq=False)
class Trial:
    """`values` and their standard `errors` are by target and interval, with the whole day as a last interval; they are
    NaN where nobody comes. The rest are for an average day, and by interval where they are arrays.
    """

    targets: tuple[Target, ...]
    values: np.ndarray
    errors: np.ndarray
    arrivals: np.ndarray
    balked: np.ndarray
    lost: np.ndarray
    work: np.ndarray
    overtime: float

    def margins(self, caution: float = 0.0) -> np.ndarray:
        """By interval, the least over the targets of how far it is on the right side, after `caution` errors."""
        margins = [
            (t.sign * (value - t.limit) - caution * error) / (t.limit if t.sign < 0 else 1 - t.limit)
            for t, value, error in zip(self.targets, self.values, self.errors, strict=True)
        ]
        return np.nan_to_num(margins, nan=np.inf).min(axis=0)

    def failing(self, caution: float = 0.0) -> np.ndarray:
        return np.flatnonzero(self.margins(caution)[:-1] < 0)


@dataclass(frozen=True, eq=False)
class ScheduleEvaluator:
    """Simulates schedules for one station, and measures them against the targets.

    Attributes:
        model: The model, whose schedule at that station each trial replaces.
        place: The station, as an index into the model's.
        edges: The ends of the intervals, in the model's time unit, of shape (intervals + 1,).
        targets: What each interval must meet.
        days: How many a trial simulates at an effort of 1.
        threads: How many to use, or None for every core.
        progress: Told of each trial, and can cancel.
    """

    model: Model
    place: int
    edges: np.ndarray
    targets: tuple[Target, ...]
    days: int
    threads: int | None
    progress: Progress

    def with_schedule(self, counts: Sequence[int] | np.ndarray) -> Model:
        rows = list(zip(self.edges.round(9).tolist(), map(int, counts), strict=False))
        return self.with_station(servers=rows, staff_variation=None)

    def with_station(self, **changes: object) -> Model:
        stations = list(self.model.stations)
        stations[self.place] = stations[self.place].replace(**changes)
        return self.model.replace(stations=stations)

    def trial(self, counts: np.ndarray, seed: object, effort: float = 1.0) -> Trial:
        return self.run(self.with_schedule(counts), seed, effort)

    def run(self, model: Model, seed: object, effort: float = 1.0) -> Trial:
        days = max(round(self.days * effort), 4)
        most = max(12, int(days * daily_arrivals(model) / 300_000))
        model = drained(model.replace(run=model.run.replace(warm_up=0)))
        parts = in_batches(model, days, self._sums, seed, self.threads, self.progress, visits=True, most=most)
        sums = np.array([own for own, _ in parts])
        sums = np.concatenate([sums, sums.sum(axis=2, keepdims=True)], axis=2)
        tops, bottoms = sums[:, 4::2], sums[:, 5::2]
        total = np.where(bottoms.any(axis=0), bottoms.sum(axis=0), np.nan)
        values = tops.sum(axis=0) / total
        errors = np.std(tops - values * bottoms, axis=0, ddof=1) * np.sqrt(len(sums)) / total
        daily = sums.sum(axis=0)[:4, :-1] / days
        return Trial(self.targets, values, errors, *daily, sum(overtime for _, overtime in parts) / days)  # type: ignore[call-arg]

    def _sums(self, simulated: SimulatedDays, _: range) -> tuple[np.ndarray, float]:
        visits, count, length = simulated.visits, len(self.edges) - 1, self.edges[-1]
        if len(self.model.stations) > 1:
            visits = visits.at(self.place)
        arrival, start, leave = visits.arrival.copy(), visits.start.copy(), visits.leave.copy()
        interval = np.minimum((arrival / self.edges[1]).astype(int), count - 1)
        came, refused, abandoned = visits.count_outcomes(interval, count)
        lost = refused + abandoned
        rows = [came, refused, lost, np.bincount(interval, np.fmax(leave - start, 0), count)]
        for target in self.targets:
            if target.kind == "service_level":
                rows += [np.bincount(interval, start - arrival <= target.time + 1e-9, count), came]
            elif target.kind == "abandonment":
                rows += [lost, came]
            else:
                # Someone who is never reached has waited at least the rest of the day.
                waits = np.nan_to_num(np.fmin(start, leave) - arrival, nan=length)
                short = np.bincount(interval, waits <= target.time + 1e-9, count) - refused
                rows += [short if target.kind == "quantile" else np.bincount(interval, waits, count), came - refused]
        late = np.flatnonzero(leave > length)
        after_closing = np.nansum(leave[late] - np.maximum(start[late], length))
        return np.array(rows, float), float(after_closing + simulated.tally(self.place).overtime_area)
