"""The search for the shifts of some days that depend on one another.

Each round solves for shifts, simulates that very roster, and corrects the needs by what it shows. Once a roster has
passed a long test, cheaper ones that might just pass are tried too.
"""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import LinearConstraint

from engine.errors import QueueLensError
from engine.planning.covering import Cover
from engine.planning.needs import Needs, Reading, reading_of
from engine.planning.shift_choices import ShiftChoices
from engine.prediction.plan_days import KindOfDay
from engine.prediction.team_mixes import Limits, probe_for
from engine.prediction.trials import ScheduleEvaluator, Trial

__all__ = ["ShiftSearch", "Tested", "long_effort"]

# The long tests of a week simulate about this many visits in all, at an effort within these bounds.
_VISITS_A_LONG_TEST, _LEAST_EFFORT, _MOST_EFFORT, _MOST_DAYS = 7_000_000, 3.0, 10.0, 20_000
_MOST_ROUNDS, _CHEAPER_ROUNDS, _CHEAPER_TESTS, _BEST_ROUNDS = 30, 6, 2, 4
# In standard errors: the margin that a roster starts with, and how much it grows with each round that fails.
_CAUTION, _MORE_CAUTION = 0.5, 0.25
# A cheaper roster is worth trying if it is short by less than this many standard errors and this much, and saves this.
_HOPE, _DOUBT, _LEAST_SAVING = 1.0, 0.04, 0.003
_LITTLE_CHEAPER = 0.99
# The lines are less exact over a whole day, as its intervals are then far from the target on either side.
_DAILY_DOUBT = 0.1
# Among many intervals, noise alone keeps showing a miss. After this many long tests, one must exceed a standard error.
_STRICT_TESTS = 3
# For a lower bound, the neighbours of an interval get this many square roots more servers, which clears their queues.
_GENEROUS = 2.0


@dataclass(frozen=True, eq=False)
class Tested:
    """Some shifts, as columns and as counts of shape (teams, cells), with their trials on that many `days`."""

    chosen: np.ndarray
    counts: np.ndarray
    trials: Mapping[KindOfDay, Trial]
    days: Mapping[KindOfDay, int]
    reading: Reading


def long_effort(evaluator: ScheduleEvaluator) -> float:
    visits = sum(days * kind.arrivals for kind, days in evaluator.days.items()) * len(evaluator.model.stations)
    most = min(_MOST_EFFORT, _MOST_DAYS / sum(evaluator.days.values()))
    return max(min(_VISITS_A_LONG_TEST / max(visits, 1), most), _LEAST_EFFORT)


class ShiftSearch:
    """`free` has counts near the target for every kind of day, of shape (teams, intervals).

    `best` is the best roster so far. Until one has passed, it is the latest.
    """

    best: Tested

    def __init__(
        self,
        evaluator: ScheduleEvaluator,
        choices: ShiftChoices,
        limits: Limits,
        free: Mapping[KindOfDay, np.ndarray],
        seed: int,
        is_summed: bool,
    ) -> None:
        self._evaluator, self.choices, self._free, self._seed = evaluator, choices, free, seed
        self._table, self._runs, self._long = choices.table, 0, long_effort(evaluator)
        self._anchor = self._table.joined(free)
        needs = self._measured(is_summed)
        if len(self._anchor) == 1:  # Erlang's counts may be far from the need, where the slopes are others.
            for _ in range(3):
                alone, before = needs.alone(self._anchor)[None], self._anchor
                reach = np.ceil(2 * np.sqrt(before + 1)).astype(int)
                self._anchor = np.maximum(np.clip(alone, before - reach, before + 2 * reach), limits.is_open[:1])
                if (np.abs(self._anchor - before) <= 2 * probe_for(before)).all():
                    break
                needs = self._measured(is_summed)
        days = np.array(
            [np.isin(np.arange(self._table.size), range(own.start, own.stop)) for own in self._table.cells.values()]
        )
        spans = days.max(axis=0, keepdims=True) if evaluator.goal.over == "week" else days
        self._days, self._needs, self._cover = days, needs, Cover(choices, needs, limits, spans)
        # What the mean of the summed misses may be by the lines, for it to be 1 in truth.
        self._allowed = np.ones((len(needs.summed), len(spans)))

    @property
    def need(self) -> np.ndarray:
        """The servers that each interval needs, with no shifts."""
        return self._needs.alone(self._anchor) if len(self._anchor) == 1 else self._anchor.sum(axis=0)

    def cheapest(self) -> Iterator[None]:
        """Yield whenever `best` has changed."""
        tests = 0
        for round_ in range(_MOST_ROUNDS):
            caution = (_CAUTION + _MORE_CAUTION * round_) * (1 + self._cover.has_teams)
            chosen = next((own for z in (caution, 0.0, -_HOPE) if (own := self._solved(z)) is not None), None)
            if chosen is None:
                raise self._impossible()
            self.best = self._tried(chosen, 1.0)
            if self._is_short(self.best, _CAUTION):
                yield
                continue
            self.best, tests = self._tried(chosen, self._long), tests + 1
            yield
            if self._passes(self.best, errors=float(tests > _STRICT_TESTS)):
                yield from self._cheaper()
                return
        raise self._impossible(self.best)

    def best_within(self, rules: Sequence[LinearConstraint]) -> Iterator[None]:
        """Search for the best result on the first target. The rounds share their random numbers."""
        targets = len(self._evaluator.goal.targets)
        judged = self._needs.summed & (np.arange(len(self._needs.summed)) % targets == 0)
        found: dict[bytes, tuple[float, Tested]] = {}
        for _ in range(_BEST_ROUNDS):
            self._evaluator.progress.report("Choosing shifts")
            if (chosen := replace(self._cover, rules=rules).best(judged)) is None:
                raise QueueLensError(
                    "That is too little to have someone at work through the opening hours. Allow more people or a "
                    "larger budget, or shifts of other lengths.",
                    "people",
                )
            if chosen.tobytes() in found:
                break
            tested = self._tried(chosen, 1.0, "best")
            found[chosen.tobytes()] = (tested.reading.misses * self._needs.customers)[judged].sum(), tested
            self.best = min(found.values(), key=lambda own: own[0])[1]
            yield
        self.best = self._tried(self.best.chosen, self._long)
        yield

    def bound_share(self) -> float:
        """Return the least cost if no interval were left a queue by those around it, as a share of the best."""
        counts = self.need[None] if len(self._anchor) == 1 else self._anchor
        counts = self.best.counts if self._needs.summed.any() else counts
        generous, hopeful = np.ceil(_GENEROUS * np.sqrt(counts)).astype(int), copy(self._needs)
        for parity in (0, 1):
            is_own = np.arange(self._table.size) % 2 == parity
            reading = self._reading(counts + generous * ~is_own, 1.5, "bound")
            gain = reading.shortfalls - reading.shortfall_errors - self._needs.shortfalls(counts)
            hopeful.levels = hopeful.levels + np.where(is_own, np.minimum(gain, 0), 0)
        margins = -np.sqrt(self._needs.variances)
        bound = replace(self._cover, needs=hopeful).cheapest(
            margins, np.maximum(self._allowed, 1) * np.exp(_DAILY_DOUBT)
        )[1]
        return min(bound / self._cost(self.best.chosen), 1.0)

    def _cheaper(self) -> Iterator[None]:
        tests = 0
        for _ in range(_CHEAPER_ROUNDS // (1 + self._cover.has_teams)):
            chosen = self._solved(
                0.0 if self._cover.has_teams else -_HOPE, (1 - _LEAST_SAVING) * self._cost(self.best.chosen)
            )
            if chosen is None:
                return
            if self._is_short(self._tried(chosen, 1.5), _HOPE):
                continue
            tested = self._tried(chosen, self._long)
            if self._passes(tested):
                self.best = tested
                yield
            elif (tests := tests + 1) >= _CHEAPER_TESTS:
                return

    def _solved(self, caution: float, under: float = np.inf) -> np.ndarray | None:
        """Return the cheapest shifts with a margin of that many errors, or None if none cost `under` that much."""
        self._evaluator.progress.report("Choosing shifts")
        errors = np.sqrt(self._needs.variances)
        margins = caution * errors - _DOUBT * (caution < 0)
        pooled = np.sqrt(self._in_spans(errors**2) / self._cover.spans.sum(axis=1))
        chosen, _ = self._cover.cheapest(
            margins, self._allowed * np.exp(-max(caution, 0) * pooled + _DAILY_DOUBT * (caution < 0))
        )
        if chosen is None or self._cost(chosen) > under:
            return None
        if self._needs.summed.all() and under < np.inf and not self._cover.has_teams:
            as_cheap = LinearConstraint(self.choices.costs[None], ub=self._cost(chosen) * (1 + 1e-9))
            return replace(self._cover, rules=[as_cheap]).best(self._needs.summed)
        if self._needs.summed.any() or self._cover.has_teams:
            return chosen
        # A roster that saves less may be the one that passes.
        cost = max(self._cost(chosen), _LITTLE_CHEAPER * under if under < np.inf else 0)
        safest = self._cover.safest(cost, margins, int(chosen[self.choices.is_a_start].sum()))
        return chosen if safest is None else safest

    def _measured(self, is_summed: bool) -> Needs:
        counts, key = self._anchor, f"slopes {self._runs}"
        self._evaluator.progress.report("Measuring what a server is worth")
        more = [counts + np.outer(row, probe_for(counts)) for row in np.eye(len(counts), dtype=int)]
        at, *others = (self._reading(own, 0.7, key) for own in (counts, *more))
        self._runs += 1
        return Needs(self._evaluator, self._table, counts, at, others, is_summed)

    def _trials(self, counts: np.ndarray, effort: float, key: object, in_full: bool = False) -> dict[KindOfDay, Trial]:
        evaluator = self._evaluator
        model = evaluator.staffed({**self._free, **self._table.by_kind(counts)})
        times_work = in_full or evaluator.goal.most_occupancy is not None
        return {
            kind: evaluator.run(model, kind.weekdays[0], (self._seed, key), effort, times_work)
            for kind in self._table.kinds
        }

    def _reading(self, counts: np.ndarray, effort: float, key: object) -> Reading:
        return reading_of(self._table, self._trials(counts, effort, key), counts, self._evaluator.goal.most_occupancy)

    def _tried(self, chosen: np.ndarray, effort: float, key: str = "") -> Tested:
        """Simulate the shifts, on days of their own unless a `key` names others, and learn from it."""
        evaluator, counts = self._evaluator, self.choices.counts(chosen)
        evaluator.progress.report("Testing the shifts on fresh days" if effort == self._long else "Trying shifts")
        self._runs += 1
        trials = self._trials(counts, effort, key or self._runs, in_full=True)
        reading = reading_of(self._table, trials, counts, evaluator.goal.most_occupancy)
        self._needs.learn(counts, reading)
        if effort == self._long:
            self._needs.rule_out(counts, reading)
        expected = self._in_spans(np.exp(self._needs.shortfalls(counts)))
        self._allowed = np.clip(expected / np.maximum(self._in_spans(reading.misses), 1e-9), 0.5, 2)
        return Tested(chosen, counts, trials, {kind: evaluator.days_at(kind, effort) for kind in trials}, reading)

    def _in_spans(self, values: np.ndarray) -> np.ndarray:
        """Return each row's mean over the customers of each span."""
        spans, customers = self._cover.spans.T, self._needs.customers
        return (values * customers) @ spans / np.maximum(customers @ spans, 1e-9)

    def _spans_miss(self, reading: Reading, errors: float) -> bool:
        spread = np.sqrt(
            self._in_spans((reading.daily_errors @ self._days) ** 2) / (len(self._days) / len(self._cover.spans))
        )
        return bool((self._in_spans(reading.misses) - errors * spread > 1)[self._needs.summed].any())

    def _is_short(self, tested: Tested, errors: float) -> bool:
        """Return whether all the trials so far, taken together, show a miss by that many errors."""
        short = self._needs.shortfalls(tested.counts) - errors * np.sqrt(self._needs.variances)
        return bool((short[~self._needs.summed] > 0).any()) or self._spans_miss(tested.reading, errors)

    def _passes(self, tested: Tested, errors: float = 0.0) -> bool:
        reading = tested.reading
        missed = (reading.misses - errors * reading.errors > 1)[~self._needs.summed]
        return not (missed.any() or self._spans_miss(reading, 0.0))

    def _cost(self, chosen: np.ndarray) -> float:
        return float(self.choices.costs @ chosen)

    def _impossible(self, last: Tested | None = None) -> QueueLensError:
        cells = last.reading.misses.max(axis=0) > 1 if last else self._cover.unmet()
        if cells is None:
            return QueueLensError(
                "No shifts keep someone at work through the opening hours within the limits on people. Ease the "
                "fewest and the most.",
                "types",
            )
        where = f" from {self._table.hours_text(cells)}" if cells.any() else ""
        return QueueLensError(
            f"These shifts cannot meet the target{where}. Allow more people or other shifts, or ease the target.",
            "types",
        )
