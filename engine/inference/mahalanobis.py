"""Candidates' scores under the synthetic likelihood, and the test of whether a model reproduces the log.

Equation numbers refer to docs/demand-method.md.
"""

from collections.abc import Sequence

import numpy as np

from engine.inference.candidates import Candidate
from engine.inference.replicas import Replicas, whitener

# Runs of every candidate, on common random numbers: enough to drop those that are far off.
_SCREENING_RUNS = 4
# Runs in all of a candidate near the best. The noise in their mean adds 1/36 to a log's own variance.
_CONTENDER_RUNS = 36
# Independent runs of the best, for the covariance. It takes 200 or more to show a chance of 1 in 200.
_COVARIANCE_RUNS = 240
# With fewer than this of them able to run, there is no covariance, and no test of the best.
_FEWEST_COVARIANCE_RUNS = 120
# Under the exact likelihood, no more than this many are run if the log is clearly not one of them.
_FIRST_RUNS = 80
# It is not if their p-value is no more than this.
_CLEARLY_NOT = 0.001
# The most candidates that get the further runs in one pass, which bounds the time.
_MOST_CONTENDERS = 12
# A contender's score is less than this many times the best's, plus `_CONTENDER_MARGIN`.
_CONTENDER_RATIO = 1.3
# That margin allows for the noise in a score from the screening runs. It is divided by the replicas' size.
_CONTENDER_MARGIN = 30
# If the best changes, the covariance is taken again at the new one, up to this many times in all.
_PASSES = 2
# Folds in the test of the best. A run that helped to set the covariance would seem nearer than a new log can.
_FOLDS = 8


def synthetic_scores(
    replicas: Replicas, candidates: Sequence[Candidate], seed: int
) -> tuple[np.ndarray, np.ndarray | None]:
    """Score candidates by equation 26. All get a few runs, and those near the best get many more.

    Args:
        replicas: Simulates logs like the observed one.
        candidates: Those to score.
        seed: Fixes the runs.

    Returns:
        The scores, shape (candidates,), with NaN for one that cannot be run; and the best's `independent_runs`.
    """
    observed = replicas.summariser.observed
    floors = replicas.summariser.floors
    screening = _common_runs(replicas, candidates, range(_SCREENING_RUNS), seed)
    means = screening.mean(axis=1)
    counts = np.full(len(candidates), _SCREENING_RUNS)
    ran = np.isfinite(means[:, 0])
    if not ran.any():
        return means[:, 0], None
    # With no covariance yet, the summaries are taken as independent.
    variances = np.maximum(np.median(screening[ran].var(axis=1, ddof=1), axis=0), floors)

    def rough_scores() -> np.ndarray:
        return np.sum((means - observed) ** 2 / variances, axis=1)

    def scores_under(whitening: np.ndarray) -> np.ndarray:
        distances = np.sum(((means - observed) @ whitening) ** 2, axis=1)
        # Subtract the Monte Carlo bias, d/n, of the squared Mahalanobis distance.
        return np.maximum(distances - len(observed) / counts, 0) / replicas.size

    best = int(np.nanargmin(rough_scores()))
    for _ in range(_PASSES):
        reference = best
        runs = independent_runs(replicas, candidates[reference], seed)
        if runs is None:
            return rough_scores(), None
        whitening = whitener(runs - runs.mean(axis=0), floors)
        near = _contenders(scores_under(whitening), replicas.size)
        near = near[counts[near] == _SCREENING_RUNS]
        if len(near):
            contenders = [candidates[place] for place in near]
            more = _common_runs(replicas, contenders, range(_SCREENING_RUNS, _CONTENDER_RUNS), seed)
            means[near] = np.append(screening[near], more, axis=1).mean(axis=1)
            counts[near] = _CONTENDER_RUNS
        scores = scores_under(whitening)
        best = int(np.argmin(np.nan_to_num(scores, nan=np.inf)))
        if best == reference:
            return scores, runs
    return scores, independent_runs(replicas, candidates[best], seed)


def independent_runs(replicas: Replicas, candidate: Candidate, seed: int) -> np.ndarray | None:
    """Return the summaries of many `replicas` of `candidate`, shape (runs, summaries), or None if too few can be run.

    Each has its own stream from `seed`: runs that shared random numbers would leave the covariance near singular.
    """
    summaries = _check_runs(replicas, candidate, range(_COVARIANCE_RUNS), seed)
    return np.array(summaries) if len(summaries) >= _FEWEST_COVARIANCE_RUNS else None


def runs_until_clear(replicas: Replicas, candidate: Candidate, seed: int) -> np.ndarray | None:
    """Return what `independent_runs` does, or only the first of them if the log lies far beyond all those."""
    summaries = _check_runs(replicas, candidate, range(_FIRST_RUNS), seed)
    observed, floors = replicas.summariser.observed, replicas.summariser.floors
    if len(summaries) == _FIRST_RUNS and share_further(observed, np.array(summaries), floors) <= _CLEARLY_NOT:
        return np.array(summaries)
    summaries += _check_runs(replicas, candidate, range(_FIRST_RUNS, _COVARIANCE_RUNS), seed)
    return np.array(summaries) if len(summaries) >= _FEWEST_COVARIANCE_RUNS else None


def _check_runs(replicas: Replicas, candidate: Candidate, numbers: range, seed: int) -> list[np.ndarray]:
    jobs = [(candidate, ("check", seed, number)) for number in numbers]
    return [run.summary for run in replicas.simulate(jobs, "simulated logs to check the best") if run]


def share_further(observed: np.ndarray, runs: np.ndarray, floors: np.ndarray) -> float:
    """Return the Monte Carlo p-value of equation 29: the share of runs that lie as far from their mean as the log does.

    Args:
        observed: The log's summary, shape (summaries,).
        runs: Independent simulated summaries, shape (runs, summaries).
        floors: The least variance of each summary, shape (summaries,).
    """
    folds = np.arange(len(runs)) % _FOLDS
    of_the_log, of_the_runs = np.empty(len(runs)), np.empty(len(runs))
    for fold in range(_FOLDS):
        training = runs[folds != fold]
        mean = training.mean(axis=0)
        whitening = whitener(training - mean, floors)
        tested = np.vstack([observed, runs[folds == fold]])
        distances = np.sum(((tested - mean) @ whitening) ** 2, axis=1)
        of_the_log[folds == fold], of_the_runs[folds == fold] = distances[0], distances[1:]
    share = (np.sum(of_the_runs >= of_the_log) + 1) / (len(runs) + 1)
    # Cantelli's inequality bounds the chance of a distance far beyond all the runs, whatever their distribution.
    variance, beyond = of_the_runs.var(ddof=1), of_the_log.min() - of_the_runs.mean()
    return float(min(share, variance / (variance + beyond**2)) if beyond > 0 else share)


def _common_runs(replicas: Replicas, candidates: Sequence[Candidate], numbers: range, seed: int) -> np.ndarray:
    """Return summaries on common random numbers, shape (candidates, runs, summaries), with NaN for a failed run."""
    jobs = [(candidate, ("score", seed, number)) for candidate in candidates for number in numbers]
    runs = replicas.simulate(jobs, "simulated logs to score the candidates")
    failed = np.full(len(replicas.summariser.observed), np.nan)
    rows = [run.summary if run else failed for run in runs]
    return np.reshape(rows, (len(candidates), len(numbers), -1))


def _contenders(scores: np.ndarray, replica_size: float) -> np.ndarray:
    """Return the places of the candidates near the best, in order of score."""
    leading = np.argsort(scores)[:_MOST_CONTENDERS]
    limit = _CONTENDER_RATIO * scores[leading[0]] + _CONTENDER_MARGIN / replica_size
    return leading[scores[leading] < limit]
