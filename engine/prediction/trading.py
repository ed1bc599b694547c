"""For a target over a day or a week: taking servers from where they buy least, and adding where they buy most."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.errors import QueueLensError
from engine.prediction.averaging import average_day
from engine.prediction.plan_days import KindOfDay
from engine.prediction.scheduling import CAUTION, MOST_REPAIRS, STRIDE, fewest_servers, with_neighbours
from engine.prediction.trials import ScheduleEvaluator, Schedules, Trial

# A round changes at most this share of the intervals, by one server each. Their worth is then measured again.
_SHARE_A_ROUND = 1 / 3
# The search leaves this many standard errors to spare, so that fresh days seldom show a miss.
_SPARE_ERRORS = 1.0


@dataclass(frozen=True, eq=False)
class _Move:
    """One server more or fewer. `worth` is by target, like `Trial.surplus`, and `time` is the server time at stake."""

    kind: KindOfDay
    place: int
    worth: np.ndarray
    time: float


class Trader:
    """Changes the schedules of `kinds` of day, over all of whose customers together the targets must hold."""

    def __init__(self, evaluator: ScheduleEvaluator, kinds: Sequence[KindOfDay], most: int, seed: object) -> None:
        self._evaluator = evaluator
        self._kinds = kinds
        self._most = most
        self._seed = seed
        self._least = {kind: fewest_servers(evaluator, kind, seed) for kind in kinds}
        self._weekdays = {weekday: kind for kind in kinds for weekday in kind.weekdays}

    def leanest(self, schedules: Schedules) -> Schedules:
        """Return schedules that meet the targets, and from which no server can go."""
        for _ in range(MOST_REPAIRS):
            spare = self._spare(schedules)
            at_the_limit = all((schedules[kind] >= self._most * self._least[kind]).all() for kind in self._kinds)
            if spare.min() >= 0 or at_the_limit:
                break  # At the limit, the fresh days decide whether it is enough.
            schedules = self.richer(schedules, -spare)
        refused: set[tuple[KindOfDay, int]] = set()
        while cuts := self._affordable_cuts(schedules, refused):
            while cuts and not self._holds(schedules, _moved(schedules, cuts, -1)):
                if len(cuts) == 1:
                    refused.add((cuts[0].kind, cuts[0].place))
                cuts = cuts[: len(cuts) // 2]
            schedules = _moved(schedules, cuts, -1)
        return schedules

    def richer(self, schedules: Schedules, shortfall: np.ndarray) -> Schedules:
        """Return schedules with the servers that best make up a `shortfall`, which is by target, for an average day."""
        worst = int(np.argmax(shortfall))
        moves = sorted(self._moves(schedules, 1), key=lambda move: -move.worth[worst] / move.time)
        if not moves:
            raise self.impossible()
        gained = np.cumsum([max(move.worth[worst], 0) for move in moves])
        needed = int(np.searchsorted(gained, shortfall[worst])) + 1
        return _moved(schedules, moves[:needed], 1)

    def impossible(self) -> QueueLensError:
        return QueueLensError(
            f"The target is impossible over the {self._evaluator.goal.over} with at most {self._most:,} servers. "
            "Allow more, or ease the target.",
            "most_servers",
        )

    def _trial(self, schedules: Schedules, kind: KindOfDay) -> Trial:
        return self._evaluator.trial(schedules, kind, self._seed)

    def _spare(self, schedules: Schedules) -> np.ndarray:
        """By target, the surplus on an average day that can safely be given up."""
        trials = {kind: self._trial(schedules, kind) for kind in self._kinds}
        day = average_day({weekday: trials[kind] for weekday, kind in self._weekdays.items()}, self._weekdays)
        return (day.surplus() - _SPARE_ERRORS * np.nan_to_num(day.errors * day.bases))[:, -1]

    def _holds(self, before: Schedules, after: Schedules) -> bool:
        for kind in self._kinds:
            caution = CAUTION * (after[kind] < before[kind])
            if self._evaluator.overworked(kind, after[kind], self._trial(after, kind), caution).any():
                return False
        return bool(self._spare(after).min() >= 0)

    def _affordable_cuts(self, schedules: Schedules, refused: set[tuple[KindOfDay, int]]) -> list[_Move]:
        """The cheapest first. A cut's price is the share of the spare service that it uses, for the time it saves."""
        spare = self._spare(schedules)
        if spare.min() <= 0:
            return []
        moves = [move for move in self._moves(schedules, -1) if (move.kind, move.place) not in refused]
        moves.sort(key=lambda move: (move.worth / spare).max() / move.time)
        cuts = []
        for move in moves[: int(np.ceil(_SHARE_A_ROUND * len(moves)))]:
            if (move.worth <= spare).all():
                cuts.append(move)
                spare = spare - np.maximum(move.worth, 0)
        return cuts or [move for move in moves if (move.worth <= spare).all()][:1]

    def _moves(self, schedules: Schedules, step: int) -> list[_Move]:
        """Every change of `step` servers that is allowed, with what that server is worth on an average day."""
        moves = []
        for kind in self._kinds:
            self._evaluator.progress.report("Moving servers to where they buy most")
            counts, least = schedules[kind], self._least[kind]
            allowed = (least > 0) & (counts + step >= least) & (counts + step <= self._most)
            weight = len(kind.weekdays) / len(self._weekdays)
            before = self._trial(schedules, kind).surplus()[:, :-1]
            for first in range(STRIDE):
                chosen = allowed & (np.arange(len(counts)) % STRIDE == first)
                changed = counts + step * chosen
                trial = self._trial({**schedules, kind: changed}, kind)
                worth = np.array([with_neighbours(own) for own in step * (trial.surplus()[:, :-1] - before)])
                if step < 0:
                    chosen &= ~self._evaluator.overworked(kind, changed, trial, CAUTION)
                lengths = np.diff(kind.judged_edges)
                moves += [
                    _Move(kind, place, weight * worth[:, place], weight * lengths[place])
                    for place in np.flatnonzero(chosen).tolist()
                ]
        return moves


def _moved(schedules: Schedules, moves: Sequence[_Move], step: int) -> Schedules:
    changed = {kind: counts.copy() for kind, counts in schedules.items()}
    for move in moves:
        changed[move.kind][move.place] += step
    return changed
