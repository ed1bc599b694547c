"""How much data is needed: Negahban's three studies, and the estimate's precision, on the user's own queue."""

from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from engine.arrays import Array, require_shape
from engine.errors import QueueLensError
from engine.inference.demand import Demand, examined
from engine.inference.eiat import FEWEST, eiats_of, mape
from engine.inference.examination import Examination, examine
from engine.inference.posterior import exact_posterior
from engine.inference.ranking import simulated_deciles
from engine.inference.replicas import Replicas
from engine.inference.simulators import starter
from engine.inference.study import Study
from engine.logs import Timeline
from engine.progress import Progress
from engine.simulation.batches import in_parallel

_REPLICATIONS = np.array([5, 10, 20, 50, 100, 200, 500])
_SIMULATED_SIZES = np.array([0.25, 0.5, 0.75, 1, 1.5, 2])
_OBSERVED_SIZES = np.array([0.25, 0.5, 1, 2, 4])
_RUNS, _LOGS = 30, 11


@dataclass(frozen=True, eq=False)
class SampleSizes:
    """Each has four rows: the amount, then a value with its low and high.

    - `replications`: the estimate's mean MAPE, with its 95% interval.
    - `simulated`: by simulated EIATs as a multiple of the log's, the median MAPE and 10% to 90% of them.
    - `observed`: the same by the number of joins in a log.
    - `precision`: by that number, half the width of the interval for demand, as a share of it.
    """

    replications: Array
    simulated: Array
    observed: Array
    precision: Array

    def __post_init__(self) -> None:
        for rows in (self.replications, self.simulated, self.observed, self.precision):
            require_shape(rows, 4, rows.shape[-1])


def sample_sizes(
    study: Study, estimate: Demand, *, seed: int = 1, threads: int | None = None, progress: Progress | None = None
) -> SampleSizes:
    """The estimate is taken as the truth."""
    progress = progress or Progress()
    examination = examined(study, progress)
    replicas = Replicas(examination, threads, progress)
    threads = 1 if study.simulator else threads
    errors = _errors_by_simulated_size(study, estimate, seed, threads, progress)
    usual = errors[_SIMULATED_SIZES == 1][0]
    usual = usual[np.isfinite(usual)]
    mean, sd = (usual.mean(), usual.std(ddof=1)) if len(usual) > 1 else (np.nan, np.nan)
    half = stdtrit(_REPLICATIONS - 1, 0.975) * sd / np.sqrt(_REPLICATIONS)

    def pair(job: tuple[float, int], inner: Progress) -> tuple[float, float, float]:
        one, other = (replicas.logs(estimate.candidate, ("size", seed, job, n), job[0], inner) for n in range(2))
        return one["joins"].sum(), _mape_between(one, other), _precision(examination, one, seed, inner)

    jobs, found = [(size, n) for size in _OBSERVED_SIZES.tolist() for n in range(_LOGS)], []
    with closing(in_parallel(pair, jobs, threads, progress)) as results:
        for result in results:
            found.append(result)
            progress.report("logs of other sizes", len(found), len(jobs))
    joins, mapes, precision = np.reshape(found, (len(_OBSERVED_SIZES), _LOGS, 3)).transpose(2, 0, 1)
    if examination.obstacle:
        # A search for each log would take minutes, so the log's own interval is scaled.
        own = (estimate.arrivals.high - estimate.arrivals.low) / 2 / estimate.arrivals.value
        precision = own / np.sqrt(_OBSERVED_SIZES * replicas.size)[:, None]
    return SampleSizes(
        np.array([_REPLICATIONS, mean + 0 * half, mean - half, mean + half]),
        _spread(_SIMULATED_SIZES, errors),
        _spread(joins.mean(axis=1).round(), mapes),
        _spread(joins.mean(axis=1).round(), precision),
    )


def _errors_by_simulated_size(
    study: Study, estimate: Demand, seed: int, threads: int | None, progress: Progress
) -> np.ndarray:
    try:
        study.require_eiats()
    except QueueLensError:
        return np.full((len(_SIMULATED_SIZES), _RUNS), np.nan)
    start, errors = starter(study, study.model_of(estimate.candidate)), []

    def error(job: tuple[float, int], inner: Progress) -> float:
        deciles = simulated_deciles(study, start, ("size", seed, job), inner, job[0])
        return np.nan if isinstance(deciles, str) else _mean(mape(study.deciles, deciles))

    jobs = [(size, n) for size in _SIMULATED_SIZES.tolist() for n in range(_RUNS)]
    with closing(in_parallel(error, jobs, threads, progress)) as results:
        for result in results:
            errors.append(result)
            progress.report("replications", len(errors), len(jobs))
    return np.reshape(errors, (-1, _RUNS))


def _mape_between(one: np.ndarray, other: np.ndarray) -> float:
    observed, simulated = eiats_of(one), eiats_of(other)
    levels = np.array([level for level, count in observed.counts.items() if count >= FEWEST], int)
    levels = levels[observed.deciles(levels)[:, -1] > 0]
    return _mean(mape(observed.deciles(levels), simulated.deciles(levels)))


def _precision(examination: Examination, instants: np.ndarray, seed: int, progress: Progress) -> float:
    if examination.obstacle or instants["joins"].sum() < FEWEST:
        return np.nan
    timeline = Timeline(instants, tuple(map(str, range(instants["day"][-1] + 1))))
    study = replace(examination.study, timeline=timeline, tracked_abandons=None)
    lost = exact_posterior(examine(study, progress), seed, progress, particles=300).lost
    low, middle, high = np.quantile(lost + timeline.joins, [0.025, 0.5, 0.975])
    return (high - low) / 2 / middle


def _mean(errors: np.ndarray) -> float:
    return float(np.nanmean(errors)) if np.isfinite(errors).any() else np.nan


def _spread(amounts: np.ndarray, values: np.ndarray) -> np.ndarray:
    known = (row[np.isfinite(row)] for row in values)
    rows = [np.quantile(row, [0.5, 0.1, 0.9]) if len(row) else np.full(3, np.nan) for row in known]
    return np.vstack([amounts, np.transpose(rows)])
