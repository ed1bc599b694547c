"""The search for the shifts of some days that depend on one another.

Each round solves for shifts, simulates that very roster, and corrects the needs by what it shows. Once a roster has
passed a long test, cheaper ones that might just pass are tried too. `needs` defines misses, shortfalls, rows and the
lines, and `shift_spans` the spans.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import LinearConstraint

from engine.errors import QueueLensError
from engine.planning.covering import Cover
from engine.planning.needs import Needs, Reading, reading_of
from engine.planning.shift_bound import least_cost
from engine.planning.shift_choices import ShiftChoices
from engine.planning.shift_spans import Spans
from engine.prediction.plan_days import KindOfDay
from engine.prediction.team_mixes import MANY_TEAMS, Limits, probe_for, with_more_in
from engine.prediction.trials import ScheduleEvaluator, Trial

__all__ = ["ShiftSearch", "Tested", "long_effort"]

# An effort is a trial's length, as a multiple of the evaluator's usual number of days.
_SLOPE_EFFORT, _SHORT_EFFORT, _CAREFUL_EFFORT = 0.7, 1.0, 1.5
# The long tests of a week simulate about this many visits in all, within the bounds that follow.
_VISITS_A_LONG_TEST = 7_000_000
_LEAST_EFFORT, _MOST_EFFORT = 3.0, 10.0
_MOST_DAYS = 20_000
# The most rounds in which to find a roster that passes, and the best one within some means.
_MOST_ROUNDS, _BEST_ROUNDS = 30, 4
# The most rounds, and the most failed long tests, in the search for a cheaper roster.
_CHEAPER_ROUNDS, _CHEAPER_TESTS = 6, 2
# The most times that the slopes are measured again, nearer to the need.
_REMEASURINGS = 3
# In standard errors: the margin that a roster starts with, and how much it grows with each round that fails.
_CAUTION, _MORE_CAUTION = 0.5, 0.25
# The margin is this many times as wide with teams, whose lines are less exact.
_TEAM_CAUTION = 2
# A cheaper roster is worth trying if its shortfall is under this many standard errors, plus the lines' own error.
_HOPE = 1.0
_LINE_ERROR = 0.04
# The lines are less exact over a whole day, as its intervals are then far from the target on either side.
_DAILY_LINE_ERROR = 0.1
# A cheaper roster must save this share of the cost.
_LEAST_SAVING = 0.003
# It may cost this share of the most that it is allowed to, if that makes it likelier to pass.
_LITTLE_CHEAPER = 0.99
# Among many intervals, noise alone keeps showing a miss. After this many long tests, one must exceed a standard error.
_STRICT_TESTS = 3
# A roster's own shortfalls must not fail by this much when the solver works them out again.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Tested:
    """A roster that has been simulated.

    Attributes:
        chosen: The value of each column of the `ShiftChoices`.
        counts: Those whom it puts at work, of shape (teams, cells).
        trials: Its simulation on each kind of day.
        days: How many days each of those ran.
        reading: What they showed.
    """

    chosen: np.ndarray
    counts: np.ndarray
    trials: Mapping[KindOfDay, Trial]
    days: Mapping[KindOfDay, int]
    reading: Reading


def long_effort(evaluator: ScheduleEvaluator) -> float:
    """Return the effort of a test that is long enough to confirm a roster."""
    visits = sum(days * kind.arrivals for kind, days in evaluator.days.items()) * len(evaluator.model.stations)
    most = min(_MOST_EFFORT, _MOST_DAYS / sum(evaluator.days.values()))
    return max(min(_VISITS_A_LONG_TEST / max(visits, 1), most), _LEAST_EFFORT)


class ShiftSearch:
    """Run `cheapest` or `best_within` to its end, and read the roster from `best`.

    Args:
        evaluator: Simulates schedules.
        choices: The shifts that may be worked on these days.
        limits: On the counts at work.
        free: Counts near the target with no shifts, of shape (teams, intervals), for every kind of day.
        seed: Fixes the random numbers.
        is_summed: Whether the targets are judged over spans, and not in each interval.

    Attributes:
        best: The best roster so far. Until one has passed, it is the latest.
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
        self.choices = choices
        self._evaluator = evaluator
        self._free = free
        self._seed = seed
        self._table = choices.table
        self._long_effort = long_effort(evaluator)
        self._runs = 0  # Counts the simulations, so that each gets fresh days.
        self._anchor = self._table.joined(free)  # The counts around which the slopes are measured.
        self._needs = self._measured(is_summed)
        if len(self._anchor) == 1:
            self._move_anchor_to_the_need(limits, is_summed)
        self._spans = Spans(self._table, self._needs, over_the_week=evaluator.goal.over == "week")
        self._cover = Cover(choices, self._needs, limits, self._spans.cells, progress=evaluator.progress)

    @property
    def need(self) -> np.ndarray:
        """The servers that each interval needs, with no shifts."""
        return self._needs.servers_needed(self._anchor) if len(self._anchor) == 1 else self._anchor.sum(axis=0)

    @property
    def _is_wide(self) -> bool:
        """Whether so many teams' intervals must all pass that a roster which is chosen anew seldom does."""
        return len(self.choices.teams) >= MANY_TEAMS and not self._needs.summed.any()

    def cheapest(self) -> Iterator[None]:
        """Search for the cheapest roster that meets the target, and yield whenever `best` has changed."""
        tests = 0
        for round_ in range(_MOST_ROUNDS):
            caution = _CAUTION + _MORE_CAUTION * round_
            if self._cover.has_teams:
                caution *= _TEAM_CAUTION
            chosen = self._mended(caution) if round_ and self._is_wide else None
            if chosen is None:
                chosen = self._solved_with_up_to(caution)
            if chosen is None:
                raise self._impossible()
            self.best = self._simulated(chosen, _SHORT_EFFORT)
            if self._is_short(self.best, _CAUTION):
                yield
                continue
            self.best = self._simulated(chosen, self._long_effort)
            tests += 1
            yield
            if self._passes(self.best, errors=1.0 if tests > _STRICT_TESTS else 0.0):
                yield from self._cheaper()
                return
        raise self._impossible(self.best)

    def best_within(self, rules: Sequence[LinearConstraint]) -> Iterator[None]:
        """Search for the best result on the first target within those `rules`, and yield as `cheapest` does.

        The rounds share their random numbers, so that their results can be compared.
        """
        targets = len(self._evaluator.goal.targets)
        is_first_target = np.arange(len(self._needs.summed)) % targets == 0
        judged = self._needs.summed & is_first_target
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
            tested = self._simulated(chosen, _SHORT_EFFORT, "best")
            total_misses = (tested.reading.misses * self._needs.customers)[judged].sum()
            found[chosen.tobytes()] = total_misses, tested
            _, self.best = min(found.values(), key=lambda pair: pair[0])
            yield
        self.best = self._simulated(self.best.chosen, self._long_effort)
        yield

    def bound_share(self) -> float:
        """Return a lower bound on the cost, as a share of that of `best`."""
        counts = self.need[None] if len(self._anchor) == 1 else self._anchor
        if self._needs.summed.any():
            counts = self.best.counts
        allowed = np.maximum(self._spans.allowed, 1) * np.exp(_DAILY_LINE_ERROR)
        bound = least_cost(self._cover, counts, allowed, lambda tried: self._reading(tried, _CAREFUL_EFFORT, "bound"))
        return min(bound / self._cost(self.best.chosen), 1.0)

    def _cheaper(self) -> Iterator[None]:
        """Try rosters that cost less than `best` and might just pass, and yield when one does."""
        tests = 0
        rounds = _CHEAPER_ROUNDS // 2 if self._cover.has_teams else _CHEAPER_ROUNDS
        caution = 0.0 if self._cover.has_teams else -_HOPE
        for _ in range(1 if self._is_wide else rounds):
            chosen = self._solved(caution, (1 - _LEAST_SAVING) * self._cost(self.best.chosen))
            if chosen is None:
                return
            if self._is_short(self._simulated(chosen, _CAREFUL_EFFORT), _HOPE):
                continue
            tested = self._simulated(chosen, self._long_effort)
            if self._passes(tested):
                self.best = tested
                yield
            elif (tests := tests + 1) >= _CHEAPER_TESTS:
                return

    def _mended(self, caution: float) -> np.ndarray | None:
        """Return `best` with that margin where it is short, or None if the teams that serve there cannot give it."""
        self._evaluator.progress.report("Choosing shifts")
        shortfalls = self._needs.shortfalls(self.best.counts)
        errors = np.sqrt(self._needs.variances)
        is_short = shortfalls > 0
        if not is_short.any():
            return None
        # Elsewhere it may use up what it has to spare, down to the margin that a roster of teams starts with.
        kept_margins = np.minimum(_TEAM_CAUTION * _CAUTION * errors, -shortfalls - _ROUNDING)
        may_change = np.asarray(self._needs.helps[is_short.any(axis=1)].any(axis=0))
        cover = self._cover.keeping(self.best.chosen, ~may_change)
        chosen, _ = cover.cheapest(np.where(is_short, caution * errors, kept_margins), self._spans.allowed)
        return chosen

    def _solved_with_up_to(self, caution: float) -> np.ndarray | None:
        """Return what `_solved` does, but do with less of a margin if the limits do not allow that one."""
        for margin in (caution, 0.0, -_HOPE):
            if (chosen := self._solved(margin)) is not None:
                return chosen
        return None

    def _solved(self, caution: float, under: float = np.inf) -> np.ndarray | None:
        """Return the cheapest columns with a margin of that many standard errors, or None if none cost `under` that.

        Among equally cheap ones it takes the likeliest to pass, where that is quick to find.
        """
        self._evaluator.progress.report("Choosing shifts")
        errors = np.sqrt(self._needs.variances)
        if caution < 0:  # A hopeful try also gets the benefit of the lines' own error.
            margins = caution * errors - _LINE_ERROR
            allowed = self._spans.allowed * np.exp(_DAILY_LINE_ERROR)
        else:
            margins = caution * errors
            allowed = self._spans.allowed * np.exp(-caution * self._spans.pooled(errors))
        chosen, _ = self._cover.cheapest(margins, allowed)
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

    def _move_anchor_to_the_need(self, limits: Limits, is_summed: bool) -> None:
        """One team starts from Erlang's counts. Those may be far from the need, where the slopes are different."""
        for _ in range(_REMEASURINGS):
            before = self._anchor
            needed = self._needs.servers_needed(before)[None]
            reach = np.ceil(2 * np.sqrt(before + 1)).astype(int)  # A line is trusted only so far.
            self._anchor = np.maximum(np.clip(needed, before - reach, before + 2 * reach), limits.is_open[:1])
            if (np.abs(self._anchor - before) <= 2 * probe_for(before)).all():
                return
            self._needs = self._measured(is_summed)

    def _measured(self, is_summed: bool) -> Needs:
        """Return new lines, from simulations at the anchor and with more in each team, all on the same days."""
        counts = self._anchor
        key = f"slopes {self._runs}"
        self._evaluator.progress.report("Measuring what a server is worth")
        # One team at a time. Without the small effects on far queues, rosters of eight teams cost 3% more.
        more = [with_more_in([team], counts) for team in range(len(counts))]
        at_anchor = self._reading(counts, _SLOPE_EFFORT, key)
        with_more = [self._reading(raised, _SLOPE_EFFORT, key) for raised in more]
        self._runs += 1
        return Needs(self._evaluator, self._table, counts, at_anchor, with_more, is_summed)

    def _trials(self, counts: np.ndarray, effort: float, key: object, in_full: bool = False) -> dict[KindOfDay, Trial]:
        """Simulate the counts on each kind of day. One `key` gives the same days, and `in_full` also times work."""
        evaluator = self._evaluator
        model = evaluator.staffed({**self._free, **self._table.by_kind(counts)})
        times_work = in_full or evaluator.goal.most_occupancy is not None
        return {
            kind: evaluator.run(model, kind.weekdays[0], (self._seed, key), effort, times_work)
            for kind in self._table.kinds
        }

    def _reading(self, counts: np.ndarray, effort: float, key: object) -> Reading:
        return reading_of(self._table, self._trials(counts, effort, key), counts, self._evaluator.goal.most_occupancy)

    def _simulated(self, chosen: np.ndarray, effort: float, key: str = "") -> Tested:
        """Simulate the shifts, on days of their own unless a `key` names others, and learn from it."""
        evaluator = self._evaluator
        counts = self.choices.counts(chosen)
        evaluator.progress.report(
            "Testing the shifts on fresh days" if effort == self._long_effort else "Trying shifts"
        )
        self._runs += 1
        trials = self._trials(counts, effort, key or self._runs, in_full=True)
        reading = reading_of(self._table, trials, counts, evaluator.goal.most_occupancy)
        self._needs.learn(counts, reading)
        if effort == self._long_effort:
            self._needs.rule_out(counts, reading)
        self._spans.learn(counts, reading)
        return Tested(chosen, counts, trials, {kind: evaluator.days_at(kind, effort) for kind in trials}, reading)

    def _is_short(self, tested: Tested, errors: float) -> bool:
        """Return whether all the trials so far, taken together, show a miss by that many errors."""
        short = self._needs.shortfalls(tested.counts) - errors * np.sqrt(self._needs.variances)
        return bool((short[~self._needs.summed] > 0).any()) or self._spans.are_missed(tested.reading, errors)

    def _passes(self, tested: Tested, errors: float = 0.0) -> bool:
        """Return whether its own trials meet every target. An interval may miss by that many standard errors."""
        reading = tested.reading
        missed = (reading.misses - errors * reading.errors > 1)[~self._needs.summed]
        return not (missed.any() or self._spans.are_missed(reading, 0.0))

    def _cost(self, chosen: np.ndarray) -> float:
        return float(self.choices.costs @ chosen)

    def _impossible(self, last: Tested | None = None) -> QueueLensError:
        """Return an error that names the hours which the `last` roster missed, or else those that none can meet."""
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
