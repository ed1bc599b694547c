"""The search for one kind of day's smallest schedule that meets a goal in every interval."""

import numpy as np

from engine.errors import QueueLensError
from engine.model.network import Schedule
from engine.model.units import SECONDS, format_clock
from engine.model.week import days_of, on_weekday
from engine.model.weekdays import weekdays_text
from engine.prediction.plan_days import KindOfDay
from engine.prediction.trials import ScheduleEvaluator, Schedules, Trial

MOST_REPAIRS = 40
# Servers are tried out of every third interval at once, far enough apart for a failure to point at one.
STRIDE = 3
# A server goes only if the target still holds by this many standard errors and this share of the allowed misses.
# Otherwise noise, and borrowing from the intervals on either side, leave a saw-tooth that barely passes.
CAUTION, _SPARE = 0.7, 0.08
# An interval that goes on failing gets this many times as many more servers at each repair.
_GROWTH = 1.4
# The step before any growth. Rounded down, the first two repairs then add one server each.
_FIRST_STEP = 0.75
# A broken interval is taken to lie this much earlier, so that of two equally near cuts the earlier is blamed.
_LEAN_EARLIER = 0.4
# An interval that still fails after this many repairs may be one that no number of servers can mend.
_USUAL_REPAIRS = 6
# Above this many servers, a cut that succeeds is followed by a larger one.
_MANY_SERVERS = 30
# Nothing is assumed of a cut's harm until this many have been seen. It is then at least this quantile of theirs.
_FEWEST_CUTS_SEEN, _LOW_HARM = 6, 0.25
# An interval with less than this share of its allowed misses has too few to show a ratio.
_LEAST_TO_COMPARE = 0.05


class Harms:
    """What the cuts that were tried did to their own intervals. It spares the trial of those that cannot succeed.

    A harm is the rise in the logarithm of the misses, for a cut of the square root of the servers.
    """

    def __init__(self) -> None:
        self._seen: list[float] = []

    def learn(self, counts: np.ndarray, cuts: np.ndarray, before: Trial, after: Trial) -> None:
        earlier, later = (1 - trial.margins()[:-1] for trial in (before, after))
        shows = (cuts > 0) & (np.minimum(earlier, later) > _LEAST_TO_COMPARE)
        self._seen += (np.log(later[shows] / earlier[shows]) * np.sqrt(counts[shows]) / cuts[shows]).tolist()

    def largest_cuts(self, counts: np.ndarray, trial: Trial) -> np.ndarray:
        """Return the most that each interval could lose and still meet the target, if the harm were low."""
        if len(self._seen) < _FEWEST_CUTS_SEEN or (harm := np.quantile(self._seen, _LOW_HARM)) <= 0:
            return counts
        misses = 1 - trial.margins()[:-1]
        largest = -np.log(np.clip(misses, _LEAST_TO_COMPARE, 1)) * np.sqrt(counts) / harm
        return np.where(misses > _LEAST_TO_COMPARE, np.minimum(largest, counts).astype(int), counts)


class Scheduler:
    """Trials share their random numbers, so two schedules differ by little but their servers.

    `others` has the staff of every kind of day. This day's own are replaced in each trial. Days may share `harms`.
    """

    def __init__(
        self,
        evaluator: ScheduleEvaluator,
        kind: KindOfDay,
        others: Schedules,
        most: int,
        seed: object,
        what: str = "",
        harms: Harms | None = None,
    ) -> None:
        self._harms = harms or Harms()
        self._evaluator = evaluator
        self._kind = kind
        self._others = others
        self._most = most
        self._seed = seed
        self._what = what
        self._trials: dict[bytes, Trial] = {}
        self.least = fewest_servers(evaluator, kind, seed)
        # By interval, the fewest servers that no trial has yet shown to be too few.
        self._floor = self.least.copy()

    def trial(self, counts: np.ndarray) -> Trial:
        if (key := counts.tobytes()) not in self._trials:
            if self._what:
                self._evaluator.progress.report(self._what)
            self._trials[key] = self._evaluator.trial({**self._others, self._kind: counts}, self._kind, self._seed)
        return self._trials[key]

    def smallest(self, start: np.ndarray, thorough: bool) -> np.ndarray:
        counts = self._trimmed(self._repaired(start), STRIDE)
        return self._trimmed(counts, len(counts)) if thorough else counts

    def cheaper_with_more(self, counts: np.ndarray, server: float, customer: float) -> np.ndarray:
        """Adds servers wherever the customers whom they keep are worth more than they cost."""
        open_ = counts < self._most
        lengths = np.diff(self._kind.judged_edges)
        while open_.any():
            for first in range(STRIDE):
                if (extra := open_ & (np.arange(len(counts)) % STRIDE == first)).any():
                    kept = self.trial(counts).lost - self.trial(counts + extra).lost
                    pays = extra & (customer * with_neighbours(kept) > server * lengths)
                    counts = counts + pays
                    open_ &= (pays | ~extra) & (counts < self._most)
        return counts

    def raised(self, counts: np.ndarray, failing: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """Return the counts with `steps` more in the intervals whose indices are in `failing`."""
        raised = counts.copy()
        for place in failing:
            # An interval at the limit can still be helped by those beside it.
            near = [n for n in (place, place - 1, place + 1) if 0 <= n < len(counts) and counts[n] < self._most]
            if not near:
                raise self.impossible(place)
            raised[near[0]] = min(counts[near[0]] + steps[place], self._most)
        return raised

    def impossible(self, place: int) -> QueueLensError:
        model, goal = self._evaluator.model, self._evaluator.goal
        when = format_clock((model.opens + self._kind.judged_edges[place]) * SECONDS[model.time_unit])
        days = [weekday for weekday in self._kind.weekdays if weekday]
        where = f"from {when} on {weekdays_text(days)}" if days else f"from {when}"
        what = "target" if goal.most_occupancy is None else "target, with that cap on occupancy,"
        return QueueLensError(
            f"The {what} is impossible with at most {self._most:,} servers: it is missed {where}. Allow more, or "
            "ease the target.",
            "most_servers",
        )

    def _repaired(self, counts: np.ndarray) -> np.ndarray:
        """Return the counts with servers added until no interval fails."""
        steps = np.full(len(counts), _FIRST_STEP)
        for repair in range(MOST_REPAIRS):
            trial = self.trial(counts)
            missed = trial.margins()[:-1] < 0
            if self._evaluator.goal.over != "interval":
                missed &= counts < self._most  # The rest of the day may make up for it.
            failing = np.flatnonzero(missed | self._evaluator.overworked(self._kind, counts, trial))
            if not len(failing):
                return counts
            if repair == _USUAL_REPAIRS:
                self._require_room_for_ringing(failing)
            steps[failing] *= _GROWTH
            counts = self.raised(counts, failing, steps.astype(int))
        raise self.impossible(failing[0])

    def _require_room_for_ringing(self, failing: np.ndarray) -> None:
        evaluator = self._evaluator
        if evaluator.model.station(evaluator.station).ring is None:
            return
        if np.isin(failing, evaluator.unlimited(self._kind, self._seed, effort=1).failing()).any():
            raise QueueLensError(
                "Ringing leaves too little room for the target: some intervals miss it by chance, even with a server "
                "always free. Allow more time, or give a longer interval.",
                "target",
            )

    def _trimmed(self, counts: np.ndarray, stride: int) -> np.ndarray:
        """Return the counts less every server that can be spared. Cuts `stride` or more apart are tried together."""
        steps = np.ones(len(counts), int)  # The next cut to try in each interval. It halves when one fails.
        while (untried := steps > 0).any():
            while untried.any():
                room = np.minimum(counts - self._floor, self._harms.largest_cuts(counts, self.trial(counts)))
                steps = np.minimum(steps, np.maximum(room, 0))
                tried = _spaced_out(untried & (steps > 0), stride)
                cuts = steps * tried
                untried &= ~tried & (steps > 0)
                while cuts.any() and len(broken := self._broken(counts, counts - cuts)):
                    cuts[blamed(cuts, broken)] = 0
                counts = counts - cuts
                steps = np.where(tried, np.where(cuts > 0, steps + (counts > _MANY_SERVERS), steps // 2), steps)
        return counts

    def _broken(self, counts: np.ndarray, fewer: np.ndarray) -> np.ndarray:
        """Return the intervals that the cuts have spoilt. One that its own cut spoilt is not cut so far again."""
        before, after = self.trial(counts), self.trial(fewer)
        self._harms.learn(counts, counts - fewer, before, after)
        its_own_fault = (fewer < counts) & _spoilt(before, after, _carried_over(before, after))
        self._floor[its_own_fault] = fewer[its_own_fault] + 1
        overworked = self._evaluator.overworked(self._kind, fewer, after, CAUTION * (fewer < counts))
        return np.flatnonzero(_spoilt(before, after) | overworked)


def blamed(cuts: np.ndarray, broken: np.ndarray) -> np.ndarray:
    """Return the nearest cut to each `broken` interval. Of two, it is the earlier, as a queue carries forward."""
    cut = np.flatnonzero(cuts)
    return cut[np.abs(broken[:, None] - _LEAN_EARLIER - cut).argmin(axis=1)]


def _spaced_out(wanted: np.ndarray, stride: int) -> np.ndarray:
    """Return as many of the `wanted` intervals as can be `stride` or more apart, from the earliest on."""
    taken, free_from = np.zeros(len(wanted), bool), 0
    for place in np.flatnonzero(wanted).tolist():
        if place >= free_from:
            taken[place], free_from = True, place + stride
    return taken


def _spoilt(before: Trial, after: Trial, excused: np.ndarray | float = 0.0) -> np.ndarray:
    """Return whether each interval has come to fail, or too near to it, when that much of its margin is given back."""
    earlier = before.margins()[:-1]
    margins = after.margins()[:-1] + excused
    doubtful = (after.margins(CAUTION)[:-1] + excused < _SPARE) & (margins < earlier - _SPARE)
    return doubtful | ((margins < 0) & (earlier >= 0))


def _carried_over(before: Trial, after: Trial) -> np.ndarray:
    """Return how much of each interval's fall in margin may be due to earlier cuts: as much as the one before it fell.

    An interval to which nobody comes shows nothing of the queue, so after it there is no limit.
    """
    earlier, margins = before.margins()[:-2], after.margins()[:-2]
    is_measured = np.isfinite(earlier) & np.isfinite(margins)
    falls = np.subtract(earlier, margins, out=np.full(len(margins), np.inf), where=is_measured)
    return np.append(0.0, np.maximum(falls, 0))


def fewest_servers(evaluator: ScheduleEvaluator, kind: KindOfDay, seed: object) -> np.ndarray:
    """Return 1 for each interval in which someone comes, or may be left from the one before, and 0 for the others."""
    comes = evaluator.unlimited(kind, seed).arrivals > 0
    (day,) = days_of(on_weekday(evaluator.model, kind.weekdays[0]))
    opens_with_a_queue = day.begins < day.counted_from and any(
        _sends_before(day.rates.get(source.name), day.counted_from) for source in evaluator.model.sources
    )
    return (comes | np.append(opens_with_a_queue, comes[:-1])).astype(int)


def with_neighbours(amounts: np.ndarray) -> np.ndarray:
    """Return each interval's amount plus those on either side, which a change in its servers also moves."""
    return np.convolve(amounts, np.ones(STRIDE))[1:-1]


def _sends_before(rates: Schedule | None, time: float) -> bool:
    """Whether customers may be coming just before that time. Those of a source with no rates always may."""
    return rates is None or [rate for since, rate in rates if since < time][-1] > 0
