"""What simulation has shown of how each interval's service depends on its servers.

A shortfall is the logarithm of the misses over those that the target allows. It is about linear in the servers. Its
slopes are measured once. Its level is corrected by each roster that is simulated, which takes in what the intervals
carry over to one another.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from engine.planning.timetable import Timetable
from engine.prediction.plan_days import KindOfDay
from engine.prediction.team_mixes import FEW_MISSES, probe_for, smoothed
from engine.prediction.trials import ScheduleEvaluator, Trial

__all__ = ["Needs", "Reading", "reading_of"]

# A server is worth at least this much of a shortfall, over the square root of the interval's servers.
_LEAST_WORTH = 0.3
# The straight line is taken to be out by this share of how far it is followed.
_BEND = 0.3
# One more server in the interval before moves a shortfall by about this share of one in its own.
_CARRY = 0.2


@dataclass(frozen=True, eq=False)
class Reading:
    """What one simulation of a roster showed.

    A row is one target at one queue, and the last may be the cap on occupancy. A cell is one interval of one kind of
    day, as in `Timetable`.

    Attributes:
        misses: The misses as a multiple of those that the target allows, so 1 just meets it. Of shape (rows, cells).
        errors: Their standard errors, of the same shape.
        customers: How many customers each is measured on, in a week. Of the same shape.
        daily_errors: The standard errors over each whole day, of shape (rows, kinds).
    """

    misses: np.ndarray
    errors: np.ndarray
    customers: np.ndarray
    daily_errors: np.ndarray

    @property
    def shortfalls(self) -> np.ndarray:
        return np.log(np.maximum(self.misses, FEW_MISSES))

    @property
    def shortfall_errors(self) -> np.ndarray:
        return np.maximum(self.errors / np.maximum(self.misses, FEW_MISSES), 1e-3)


def reading_of(table: Timetable, trials: Mapping[KindOfDay, Trial], counts: np.ndarray, cap: float | None) -> Reading:
    """Return what the trials of those `counts`, of shape (teams, cells), showed. `cap` is any on occupancy."""
    parts = []
    for kind, own in table.by_kind(counts).items():
        trial, rows = trials[kind], []
        for queue in trial.judged:
            for target, values, errors, bases in zip(
                queue.targets, queue.values, queue.errors, queue.bases, strict=True
            ):
                misses, allowed = target.misses(values)
                rows.append(np.nan_to_num([misses / allowed, errors / allowed, bases * len(kind.weekdays)]))
        if cap is not None:
            room = cap * np.maximum(own.sum(axis=0), 1) * np.diff(kind.judged_edges)
            rows.append(np.pad([trial.busy / room, trial.busy_errors / room, trial.busy], ((0, 0), (0, 1))))
        # Of shape (3, rows, intervals + 1): misses, errors and customers, with the whole day last.
        parts.append(np.swapaxes(rows, 0, 1))
    misses, errors, customers = np.concatenate([own[..., :-1] for own in parts], axis=-1)
    return Reading(misses, errors, customers, np.transpose([own[1, :, -1] for own in parts]))


class Needs:
    """A straight line for each shortfall, against the counts at work. Counts have the shape (teams, cells).

    Attributes:
        slopes: What one more in each team adds to each shortfall, of shape (rows, teams, cells).
        levels: The shortfalls that the lines give with nobody at work, of shape (rows, cells).
        variances: The variances of the levels.
        customers: As in a `Reading`.
        summed: Whether each row is judged over whole days, and not in each interval.
        helps: Whether each team serves the customers of each row, of shape (rows, teams).
    """

    def __init__(
        self,
        evaluator: ScheduleEvaluator,
        table: Timetable,
        counts: np.ndarray,
        at: Reading,
        more: list[Reading],
        summed: bool,
    ) -> None:
        """`at` is a reading of the `counts`, and `more` has one with `probe_for` more in each team."""
        self._table, self._last, self.customers = table, counts, at.customers
        root, rows = np.sqrt(np.maximum(counts.sum(axis=0), 1)), len(at.misses)
        of_targets = np.arange(rows) < rows - (evaluator.goal.most_occupancy is not None)
        self.summed = of_targets & summed
        # A server's worth falls with the square root of their number. What is left is smooth, but for the noise.
        worths = np.stack([at.shortfalls - own.shortfalls for own in more], axis=1) / probe_for(counts) * root
        weights = table.by_kind(at.customers[of_targets].sum(axis=0))
        worths = table.joined({kind: smoothed(own, weights[kind]) for kind, own in table.by_kind(worths).items()})
        least = np.zeros(worths.shape[:2])
        self.helps = np.ones(least.shape, bool)
        self.helps[of_targets] = _helps(evaluator, int(of_targets.sum()))
        least[of_targets] = _LEAST_WORTH * self.helps[of_targets]
        self.slopes = -np.maximum(worths, least[..., None]) / root
        self.slopes[~of_targets] = -1 / root**2  # Occupancy is inversely proportional to the servers.
        self.levels = at.shortfalls - self._effects(counts)
        self.variances = at.shortfall_errors**2

    def shortfalls(self, counts: np.ndarray) -> np.ndarray:
        """Return the shortfalls that the lines give those counts. A cell to which nobody comes is never short."""
        return np.where(self.customers > 0, self.levels + self._effects(counts), -np.inf)

    def servers_needed(self, counts: np.ndarray) -> np.ndarray:
        """Return the servers in all that would just meet the target in each interval, in that mix of teams."""
        total = counts.sum(axis=0)
        slopes = np.einsum("rtc,tc->rc", self.slopes, (counts + 1e-6) / (total + 1e-6 * len(counts)))
        more = (self.shortfalls(counts) / -np.minimum(slopes, -1e-9)).max(axis=0)
        return np.where(np.isfinite(more), np.maximum(np.ceil(total + more), 1), 0).astype(int)

    def learn(self, counts: np.ndarray, reading: Reading) -> None:
        """Correct the levels by a reading of those counts, as a Kalman filter does."""
        moved = self._effects(counts - self._last)
        self._last = counts
        # How far the interval before each one has moved, within its own day.
        before = self._table.joined(
            {k: np.pad(own[:, :-1], ((0, 0), (1, 0))) for k, own in self._table.by_kind(moved).items()}
        )
        summed = self.summed[:, None]
        self.customers = np.where(self.customers > 0, reading.customers, 0)
        # A target for each interval needs the line where it crosses 0. One for the day needs it where the roster is.
        self.variances = self.variances + (_CARRY * before) ** 2 + summed * (_BEND * moved) ** 2
        noise = reading.shortfall_errors**2 + ~summed * (_BEND * reading.shortfalls) ** 2
        gain = self.variances / (self.variances + noise)
        self.levels = self.levels + gain * (reading.shortfalls - self._effects(counts) - self.levels)
        self.variances = self.variances * (1 - gain)

    def rule_out(self, counts: np.ndarray, reading: Reading) -> None:
        """Take each interval that missed in a long test at its word, so that those counts are not tried again."""
        seen = reading.shortfalls - self._effects(counts)
        self.levels = np.where((reading.misses > 1) & ~self.summed[:, None], np.maximum(self.levels, seen), self.levels)

    def _effects(self, counts: np.ndarray) -> np.ndarray:
        """Return what those counts add to the levels, of shape (rows, cells)."""
        return np.einsum("rtc,tc->rc", self.slopes, counts)


def _helps(evaluator: ScheduleEvaluator, rows: int) -> np.ndarray:
    """Return whether each team serves the queue of each row."""
    serves, targets = evaluator.serves > 0, len(evaluator.goal.targets)
    return np.repeat(serves if rows > targets else serves.any(axis=0, keepdims=True), targets, axis=0)
