"""The search for a whole week's schedules, one kind of day after another, and their test on fresh days."""

import numpy as np

from engine.model.weekdays import weekdays_text
from engine.prediction.averaging import average_day
from engine.prediction.erlang_counts import erlang_counts
from engine.prediction.plan_days import KindOfDay
from engine.prediction.scheduling import MOST_REPAIRS, Harms, Scheduler, fewest_servers
from engine.prediction.trading import Trader
from engine.prediction.trials import ScheduleEvaluator, Schedules, Trial

# Among many intervals, noise alone keeps showing a miss. After this many tests, one must exceed a standard error.
_STRICT_TESTS = 3


class WeekSearch:
    """`erlang` has the counts by formula, and `least` the fewest servers that each interval may have.

    A search that is `like` a finished one, on a similar model, starts from what that one learnt.
    """

    def __init__(
        self,
        evaluator: ScheduleEvaluator,
        most: int,
        seed: object,
        doing: str = "Trying schedules",
        like: "WeekSearch | None" = None,
    ) -> None:
        self._evaluator = evaluator
        self._most = most
        self._seed = seed
        self._doing = doing
        self._harms: Harms = like._harms if like else Harms()
        # How many more than Erlang's counts simulation has shown that each interval needs.
        self._extra: dict[KindOfDay, np.ndarray] = dict(like._extra) if like else {}
        self.least = {kind: fewest_servers(evaluator, kind, seed) for kind in evaluator.kinds}
        self.erlang = {
            kind: self._allowed(kind, erlang_counts(evaluator, kind, evaluator.unlimited(kind, seed)))
            for kind in evaluator.kinds
        }

    def smallest(self, thorough: bool) -> Schedules:
        """With `thorough`, the intervals are also trimmed one at a time, which takes many more trials."""
        found = dict(self.erlang)
        last: KindOfDay | None = None
        for kind in self._evaluator.kinds:
            if kind in self._extra:
                start = self._allowed(kind, self.erlang[kind] + self._extra[kind])
            else:
                start = self._corrected(kind, last, found[last]) if last else self.erlang[kind]
            found[kind] = self._scheduler(kind, found).smallest(start, thorough and not self._groups())
            self._extra[kind] = found[kind] - self.erlang[kind]
            last = kind
        schedules: Schedules = found
        for kinds in self._groups():
            schedules = self._trader(kinds).leanest(schedules)
        return schedules

    def cheaper_with_more(self, schedules: Schedules, server: float, customer: float) -> Schedules:
        """`server` is the cost of one for a unit of time, and `customer` is what a lost one is worth."""
        return {
            kind: self._scheduler(kind, schedules).cheaper_with_more(counts, server, customer)
            for kind, counts in schedules.items()
        }

    def confirmed(self, schedules: Schedules, effort: float) -> tuple[Schedules, dict[str | None, Trial]]:
        """Test each weekday on fresh and longer runs, with the planned staff on the days before and after it.

        Where those show a miss, servers are added, and that kind of day is tested anew.
        """
        tests = dict.fromkeys(self._evaluator.kinds, 0)
        while True:
            trials = self._on_fresh_days(schedules, tests, effort)
            mended = self._mended(schedules, trials, tests)
            changed = [kind for kind in schedules if (mended[kind] != schedules[kind]).any()]
            if not changed:
                return schedules, trials
            for kind in changed:
                tests[kind] += 1
            schedules = mended

    def _on_fresh_days(
        self, schedules: Schedules, tests: dict[KindOfDay, int], effort: float
    ) -> dict[str | None, Trial]:
        evaluator = self._evaluator
        evaluator.progress.report("Testing the plan on fresh days")
        model = evaluator.staffed(schedules)
        seeds = {weekday: (self._seed, "fresh", tests[kind]) for weekday, kind in evaluator.weekdays.items()}
        return evaluator.by_weekday(lambda weekday: evaluator.run(model, weekday, seeds[weekday], effort, True))

    def _mended(self, schedules: Schedules, trials: dict[str | None, Trial], tests: dict[KindOfDay, int]) -> Schedules:
        evaluator = self._evaluator
        for kind, counts in list(schedules.items()):
            caution = 0.0 if tests[kind] < _STRICT_TESTS else -1.0
            missed = np.zeros(len(counts), bool)
            for trial in (trials[weekday] for weekday in kind.weekdays):
                missed |= evaluator.overworked(kind, counts, trial, caution)
                if evaluator.goal.over == "interval":
                    missed[trial.failing(caution)] = True
            if missed.any():
                scheduler, failing = self._scheduler(kind, schedules), np.flatnonzero(missed)
                if tests[kind] >= MOST_REPAIRS:
                    raise scheduler.impossible(failing[0])
                schedules = {**schedules, kind: scheduler.raised(counts, failing, np.ones(len(counts), int))}
        for kinds in self._groups():
            own = {weekday: trials[weekday] for kind in kinds for weekday in kind.weekdays}
            judged = [average_day(own, evaluator.weekdays)] if evaluator.goal.over == "week" else own.values()
            shortfall = np.max([-trial.surplus()[:, -1] for trial in judged], axis=0)
            if shortfall.max() > 0:
                if max(tests[kind] for kind in kinds) >= MOST_REPAIRS:
                    raise self._trader(kinds).impossible()
                schedules = self._trader(kinds).richer(schedules, shortfall)
        return schedules

    def _groups(self) -> list[list[KindOfDay]]:
        """The kinds of day over which the targets must hold together. A target for each interval has none."""
        kinds = self._evaluator.kinds
        return {"interval": [], "day": [[kind] for kind in kinds], "week": [kinds]}[self._evaluator.goal.over]

    def _corrected(self, kind: KindOfDay, other: KindOfDay, found: np.ndarray) -> np.ndarray:
        """Erlang's counts for one day, corrected in the proportion that simulation showed for another."""
        return self._allowed(kind, np.round(self.erlang[kind] * found.sum() / self.erlang[other].sum()).astype(int))

    def _allowed(self, kind: KindOfDay, counts: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(counts, self.least[kind]), self._most)

    def _scheduler(self, kind: KindOfDay, schedules: Schedules) -> Scheduler:
        kinds, what = self._evaluator.kinds, self._doing
        if len(kinds) > 1:
            days = weekdays_text(weekday for weekday in kind.weekdays if weekday)
            what += f" for {days} ({kinds.index(kind) + 1} of {len(kinds)})"
        return Scheduler(self._evaluator, kind, schedules, self._most, self._seed, what, self._harms)

    def _trader(self, kinds: list[KindOfDay]) -> Trader:
        return Trader(self._evaluator, kinds, self._most, self._seed)
