"""The search for the smallest schedule that meets a target: from Erlang's formulas, then by simulation."""

import numpy as np

from engine.errors import QueueLensError
from engine.formulas import markov
from engine.model import Distribution
from engine.model.units import SECONDS, format_clock, format_number
from engine.prediction.targets import Target
from engine.prediction.trials import ScheduleEvaluator, Trial

_MOST_REPAIRS, _MOST_HELD = 40, 10
# Servers are tried out of every third interval at once, far enough apart for a failure to point at one.
_STRIDE = 3
# A server goes only if the target still holds by this many standard errors and this share of the allowed misses.
# Otherwise noise, and borrowing from the intervals on either side, leave a saw-tooth that barely passes.
_CAUTION, _SPARE = 0.7, 0.08


class Scheduler:
    """Trials share their random numbers, so two schedules differ by little but their servers."""

    def __init__(self, evaluator: ScheduleEvaluator, most: int, seed: object) -> None:
        self._evaluator, self._most, self._seed, self._trials = evaluator, most, seed, dict[bytes, Trial]()
        unlimited = evaluator.run(
            evaluator.with_station(servers="inf", staff_variation=None, breakdowns=None), seed, 0.3
        )
        self.arrivals = unlimited.arrivals
        if not self.arrivals.any():
            raise QueueLensError("Nobody comes to this station, so it needs no staff. Choose another.", "station")
        _require_a_way_on(evaluator, unlimited)
        # Those still waiting when arrivals pause need someone, as do those inside at closing.
        self.least = (np.convolve(self.arrivals, [1, 1])[:-1] > 0).astype(int)
        self.erlang = np.minimum(np.maximum(_erlang_counts(evaluator, unlimited), self.least), most)

    def trial(self, counts: np.ndarray) -> Trial:
        if (key := counts.tobytes()) not in self._trials:
            self._evaluator.progress.report(f"Trying schedule {len(self._trials) + 1}")
            self._trials[key] = self._evaluator.trial(counts, self._seed)
        return self._trials[key]

    def smallest(self, thorough: bool) -> np.ndarray:
        counts = self._trimmed(self._repaired(self.erlang), _STRIDE)
        return self._trimmed(counts, len(counts)) if thorough else counts

    def confirmed(self, counts: np.ndarray, effort: float) -> tuple[np.ndarray, Trial]:
        """On fresh and longer runs. Where those show a miss, a server is added and the test starts anew."""
        for attempt in range(_MOST_REPAIRS):
            self._evaluator.progress.report("Confirming on fresh seeds")
            trial = self._evaluator.trial(counts, (self._seed, "fresh", attempt), effort)
            if not len(failing := trial.failing(0.0 if attempt < 3 else -1.0)):
                return counts, trial
            counts = self._raised(counts, failing, np.ones(len(counts), int))
        raise self._impossible(failing)

    def cheaper_with_more(self, counts: np.ndarray, server: float, customer: float) -> np.ndarray:
        """Adds servers wherever the customers whom they keep are worth more than they cost."""
        open_, lengths = counts < self._most, np.diff(self._evaluator.edges)
        while open_.any():
            for first in range(_STRIDE):
                if (extra := open_ & (np.arange(len(counts)) % _STRIDE == first)).any():
                    kept = self.trial(counts).lost - self.trial(counts + extra).lost
                    pays = extra & (customer * np.convolve(kept, np.ones(_STRIDE))[1:-1] > server * lengths)
                    counts = counts + pays
                    open_ &= (pays | ~extra) & (counts < self._most)
        return counts

    def _repaired(self, counts: np.ndarray) -> np.ndarray:
        steps = np.full(len(counts), 0.75)
        for _ in range(_MOST_REPAIRS):
            if not len(failing := self.trial(counts).failing()):
                return counts
            steps[failing] *= 1.4
            counts = self._raised(counts, failing, steps.astype(int))
        raise self._impossible(failing)

    def _raised(self, counts: np.ndarray, failing: np.ndarray, steps: np.ndarray) -> np.ndarray:
        raised = counts.copy()
        for place in failing:
            # An interval at the limit can still be helped by those beside it.
            near = [n for n in (place, place - 1, place + 1) if 0 <= n < len(counts) and counts[n] < self._most]
            if not near:
                raise self._impossible(np.array([place]))
            raised[near[0]] = min(counts[near[0]] + steps[place], self._most)
        return raised

    def _trimmed(self, counts: np.ndarray, stride: int) -> np.ndarray:
        steps, places = np.ones(len(counts), int), np.arange(len(counts))
        while (steps := np.minimum(steps, counts - self.least)).any():
            for first in range(stride):
                cuts = steps * (places % stride == first)
                tried, before = cuts > 0, self.trial(counts)
                while cuts.any() and len(broken := _broken(before, self.trial(counts - cuts))):
                    cut = np.flatnonzero(cuts)
                    cuts[cut[np.abs(broken[:, None] - 0.4 - cut).argmin(axis=1)]] = 0
                counts = counts - cuts
                steps = np.where(tried, np.where(cuts > 0, steps + (counts > 30), steps // 2), steps)
        return counts

    def _impossible(self, failing: np.ndarray) -> QueueLensError:
        model, time = self._evaluator.model, self._evaluator.edges[failing[0]]
        when = format_clock((model.opens + time) * SECONDS[model.time_unit])
        return QueueLensError(
            f"The target is impossible with at most {self._most:,} servers: it is missed from {when}. Allow more, or "
            "ease the target.",
            "most_servers",
        )


def _require_a_way_on(evaluator: ScheduleEvaluator, unlimited: Trial) -> None:
    """A blocked customer keeps their server, so behind an overloaded station the "staff" would be a waiting room."""
    station = evaluator.model.stations[evaluator.place]
    laws = [station.service] if isinstance(station.service, Distribution) else station.service.values()
    held = unlimited.work.sum() / unlimited.arrivals.sum()
    if held > _MOST_HELD * max(law.mean for law in laws) and station.routing:
        raise QueueLensError(
            f"More staff at '{station.name}' cannot help: a station after it cannot keep up, and each customer would "
            f"hold a server for {format_number(held)} {evaluator.model.time_unit}, mostly blocked. Give that station "
            "more servers or room first, or plan its staff.",
            "station",
        )


def _broken(before: Trial, after: Trial) -> np.ndarray:
    """Intervals that fail, or that a cut has brought too near to failing."""
    doubtful = (after.margins(_CAUTION) < _SPARE) & (after.margins() < before.margins() - _SPARE)
    return np.flatnonzero((doubtful | (after.margins() < 0))[:-1])


def _arrivals(evaluator: ScheduleEvaluator, unlimited: Trial) -> np.ndarray:
    """Exactly where sources alone feed the station, since a little noise would tip a count that is on the edge."""
    model, name = evaluator.model, evaluator.model.stations[evaluator.place].name
    feeding = [source for source in model.sources if name in source.to]
    if any(len(s.to) > 1 for s in feeding) or any(name in route.to for s in model.stations for route in s.routing):
        return unlimited.arrivals
    return np.diff([sum(source.mean_arrivals(edge) for source in feeding) for edge in evaluator.edges.tolist()])


def _erlang_counts(evaluator: ScheduleEvaluator, unlimited: Trial) -> np.ndarray:
    """Each interval as if it lasted for ever: Erlang A where customers give up, and else Erlang C."""
    station = evaluator.model.stations[evaluator.place]
    service = unlimited.work.sum() / unlimited.arrivals.sum()
    service = max(station.service.mean if isinstance(station.service, Distribution) else service, 1e-9)
    given = station.patience
    given = next(iter(given.values()), None) if given and not isinstance(given, Distribution) else given
    patience = min(given.mean, 1e4 * service) if isinstance(given, Distribution) and given.mean else None

    def enough(rate: float, servers: int, target: Target) -> bool:
        if patience:
            state = markov.birth_and_death("", rate, service, servers, None, patience)
        else:
            state = markov.many_servers("", rate, service, servers)
        if target.sign > 0:
            return state.service_level(target.time) >= target.share
        return state.stable and (state.mean_wait if target.kind == "mean_wait" else state.p_abandon) <= target.limit

    counts = []
    for rate in (_arrivals(evaluator, unlimited) / np.diff(evaluator.edges)).tolist():
        evaluator.progress.check()
        low, high = int(0.5 * rate * service), int(rate * service + 6 * np.sqrt(rate * service) + 6) if rate else 0
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if all(enough(rate, middle, t) for t in evaluator.targets) else (middle, high)
        counts.append(high)
    return np.array(counts)
