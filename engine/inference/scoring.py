"""The verdict on a list of candidates, from the exact likelihood where it holds and else from the synthetic one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, xlogy

from engine.arrays import Array, Number, require_shape
from engine.fitting.samples import Sample
from engine.inference.candidates import INPUTS, Candidate
from engine.inference.cautions import misfit
from engine.inference.demand import Route
from engine.inference.examination import Examination
from engine.inference.replicas import Replicas, whitener
from engine.model import Distribution
from engine.progress import Progress

_SCREENING_RUNS, _CONTENDER_RUNS, _COVARIANCE_RUNS = 4, 36, 240
_MOST_CONTENDERS = 12
_UNLIKELY = 0.005
_PATIENCE_BINS = 8


@dataclass(frozen=True, eq=False)
class Reproduction:
    """The best candidate's simulated logs against the observed one. `chance` is the share that lie further from
    their mean than it does. `joins` and `reneges` have rows for the number waiting, the observed rate, and the
    simulated rates' median and 95% range.
    """

    chance: Number
    joins: Array
    reneges: Array

    def __post_init__(self) -> None:
        for rates in (self.joins, self.reneges):
            require_shape(rates, 5, rates.shape[-1])


@dataclass(frozen=True, eq=False)
class Verdict:
    """A score is a squared distance from the log, so less is better; NaN means that the candidate cannot be run.

    Those within `cut` of the best are plausible. The best is `adequate` if it could have produced the log.
    """

    candidates: tuple[Candidate, ...]
    route: Route
    scores: Array
    cut: float
    adequate: bool
    reproduction: Reproduction | None

    def __post_init__(self) -> None:
        require_shape(self.scores, max(len(self.candidates), 1))

    @property
    def best(self) -> int:
        return int(np.argmin(np.nan_to_num(self.scores, nan=np.inf)))

    @property
    def plausible(self) -> np.ndarray:
        return self.scores <= self.scores[self.best] + self.cut

    def word(self, place: int) -> str:
        if not self.plausible[place]:
            return "ruled out"
        if not self.adequate:
            return "closest" if place == self.best else "ruled out"
        return "best" if place == self.best else "plausible"


def judge(
    examination: Examination, candidates: Sequence[Candidate], seed: int, threads: int | None, progress: Progress
) -> Verdict:
    study, candidates = examination.study, tuple(candidates)
    replicas, cut = Replicas(examination, threads, progress), float(chdtri(_varied(candidates), 0.05))
    poisson = all(candidate.interarrival.family == "exp" for candidate in candidates)
    if examination.obstacle or study.patience_is_hidden or not poisson:
        scores, reproduction = _synthetic_scores(replicas, candidates, seed)
        adequate = reproduction is not None and reproduction.chance >= _UNLIKELY
        return Verdict(candidates, "synthetic", scores, cut, adequate, reproduction)
    scores, freedom = exact_scores(examination, candidates)
    best = int(np.argmin(scores))
    reproduction = _reproduction(replicas, _runs(replicas, candidates[best], seed))
    adequate = misfit(examination, scores[best], freedom) >= _UNLIKELY
    # A model with fixed servers and no busy spells cannot match a log that has them, however right the candidate.
    if study.servers and not examination.intensity.in_spells:
        adequate &= reproduction is not None and reproduction.chance >= _UNLIKELY
    return Verdict(candidates, "exact", scores, cut, adequate, reproduction)


def exact_scores(examination: Examination, candidates: Sequence[Candidate]) -> tuple[np.ndarray, int]:
    """The deviances of the curve, the rate and the patience added up, and the last two's degrees of freedom."""
    study, likelihood, waiting = examination.study, examination.likelihood, examination.exposure.waiting
    thresholds = [candidate.balk_threshold for candidate in candidates]
    curves = np.array([1 - (t.cdf(waiting + 1e-6) if t else 0 * waiting) for t in thresholds])
    arrivals = study.time / np.array([candidate.interarrival.mean for candidate in candidates])
    variance = 1 / study.timeline.joins + examination.intensity.day_cv**2 / len(study.timeline.days)
    scores = np.log(arrivals / likelihood.demand(curves)) ** 2 / variance - 2 * likelihood(curves)
    patiences = {candidate.patience for candidate in candidates}
    if study.waits is None:
        instants = study.timeline.instants  # Nobody gave up, and the mean wait is all that is known of the waits.
        wait = study.timeline.durations @ instants["waiting"] / study.timeline.joins
        misses = {p: 2 * study.timeline.joins * float(p.cdf(wait)) if p else 0.0 for p in patiences}
    else:
        own = _patience_deviance(study.waits, study.patience)
        misses = {p: max(_patience_deviance(study.waits, p) - own, 0) for p in patiences}
    freedom = 2 * any(patience != study.patience for patience in patiences)
    return scores + [misses[candidate.patience] for candidate in candidates], freedom


def _patience_deviance(waits: Sample, patience: Distribution | None) -> float:
    """Binomial, of the share who give up in each of a few stretches of the wait, by Kaplan-Meier."""
    if not len(waits.values):
        return 2 * float(patience.cdf(waits.censored).sum()) if patience else 0.0
    times, survival, _ = waits.kaplan_meier
    gone = np.searchsorted(np.sort(waits.values), times + 1e-9, "right")
    ends = np.unique(np.searchsorted(gone, np.arange(1, _PATIENCE_BINS + 1) / _PATIENCE_BINS * gone[-1] * 0.98))
    counts = np.diff(gone[ends], prepend=0)
    expected = 1 - patience.cdf(times[ends] + waits.resolution / 2 + 1e-9) if patience else np.ones(len(ends))
    seen, expected = (
        np.maximum(s, 1e-12) / np.append(1, np.maximum(s[:-1], 1e-12)) for s in (survival[ends], expected)
    )
    expected, stayed = np.clip(expected, 1e-6, 1 - 1e-6), counts * seen / (1 - seen)
    return 2 * float(np.sum(xlogy(counts, (1 - seen) / (1 - expected)) + xlogy(stayed, seen / expected)))


def _synthetic_scores(
    replicas: Replicas, candidates: tuple[Candidate, ...], seed: int
) -> tuple[np.ndarray, Reproduction | None]:
    """All get a few runs on common random numbers, and those near the best get many more."""
    observed, floors = replicas.summariser.observed, replicas.summariser.floors

    def runs_of(places: Sequence[int], numbers: range) -> np.ndarray:
        jobs = [(candidates[place], ("score", seed, number)) for place in places for number in numbers]
        runs = replicas.simulate(jobs, "simulated logs to score the candidates")
        rows = [run.summary if run else np.full(len(observed), np.nan) for run in runs]
        return np.reshape(rows, (len(places), len(numbers), -1))

    first = runs_of(range(len(candidates)), range(_SCREENING_RUNS))
    means, counts = first.mean(axis=1), np.full(len(candidates), _SCREENING_RUNS)
    if not (ran := np.isfinite(means[:, 0])).any():
        return means[:, 0], None
    rough = np.maximum(np.median(first[ran].var(axis=1, ddof=1), axis=0), floors)
    best, reference = int(np.nanargmin(np.sum((means - observed) ** 2 / rough, axis=1))), -1

    def scored(white: np.ndarray) -> np.ndarray:
        """Less what the noise in a mean of so few runs adds."""
        distances = np.sum(((means - observed) @ white) ** 2, axis=1)
        return np.maximum(distances - len(observed) / counts, 0) / replicas.size

    for _ in range(2):
        if best == reference:
            break
        reference, runs = best, _runs(replicas, candidates[best], seed)
        if len(runs) < _COVARIANCE_RUNS / 2:
            return np.sum((means - observed) ** 2 / rough, axis=1), None
        white = whitener(runs - runs.mean(axis=0), floors)
        scores = scored(white)
        near = np.argsort(scores)[:_MOST_CONTENDERS]
        near = near[(scores[near] < 1.3 * scores[near[0]] + 30 / replicas.size) & (counts[near] == _SCREENING_RUNS)]
        if len(near):
            more = runs_of(near.tolist(), range(_SCREENING_RUNS, _CONTENDER_RUNS))
            means[near], counts[near] = np.append(first[near], more, axis=1).mean(axis=1), _CONTENDER_RUNS
        scores = scored(white)
        best = int(np.argmin(np.nan_to_num(scores, nan=np.inf)))
    return scores, _reproduction(replicas, runs if best == reference else _runs(replicas, candidates[best], seed))


def _runs(replicas: Replicas, candidate: Candidate, seed: int) -> np.ndarray:
    """With independent seeds: runs that shared random numbers would leave the covariance near singular."""
    jobs = [(candidate, ("check", seed, number)) for number in range(_COVARIANCE_RUNS)]
    return np.array([run.summary for run in replicas.simulate(jobs, "simulated logs to check the best") if run])


def _reproduction(replicas: Replicas, runs: np.ndarray) -> Reproduction | None:
    if len(runs) < _COVARIANCE_RUNS / 2:
        return None
    summariser, further, folds = replicas.summariser, 0, np.arange(len(runs)) % 8
    for fold in range(8):
        # A run that helped to set the covariance would seem nearer than a new log can.
        rest = runs[folds != fold]
        white = whitener(rest - rest.mean(axis=0), summariser.floors)
        distances = np.sum(
            ((np.vstack([summariser.observed, runs[folds == fold]]) - rest.mean(axis=0)) @ white) ** 2, 1
        )
        further += int(np.sum(distances[1:] >= distances[0]))
    rows = np.vstack([summariser.observed, np.quantile(runs, [0.5, 0.025, 0.975], axis=0)]) ** 2
    return Reproduction(
        (further + 1) / (len(runs) + 1),
        np.vstack([summariser.levels(summariser.join_groups), rows[:, summariser.joins]]),
        np.vstack([summariser.levels(summariser.renege_groups), rows[:, summariser.reneges]]),
    )


def _varied(candidates: Sequence[Candidate]) -> int:
    """How many parameters differ between the candidates. A table, or a change of family, counts as three at most."""
    count = 0
    for name in INPUTS:
        values = {getattr(candidate, name) for candidate in candidates}
        rows = [value.parameters + value.probabilities if value else () for value in values]
        if len({(value and value.family, len(row)) for value, row in zip(values, rows, strict=True)}) > 1:
            count += min(max(map(len, rows)), 3)
        else:
            count += min(sum(len(set(column)) > 1 for column in zip(*rows, strict=True)), 3)
    return max(count, 1)
