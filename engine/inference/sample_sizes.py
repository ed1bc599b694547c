"""How much data is needed: Negahban's three studies, and the estimate's precision, on the user's own queue.

The three studies are sections 5.1 to 5.3 of Negahban (2019).
"""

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
from engine.inference.simulators import starter_on_real_days
from engine.inference.study import Study
from engine.logs import Timeline
from engine.progress import Progress
from engine.simulation.batches import in_parallel

# Numbers of replications at which the interval for the mean MAPE is shown (section 5.1).
_REPLICATIONS = np.array([5, 10, 20, 50, 100, 200, 500])
# Numbers of simulated EIATs, as multiples of the log's (section 5.2). They must include 1.
_SIMULATED_SIZES = np.array([0.25, 0.5, 0.75, 1, 1.5, 2])
# Lengths of the observed log, as multiples of a replica's (section 5.3).
_OBSERVED_SIZES = np.array([0.25, 0.5, 1, 2, 4])
# Runs at each simulated size.
_RUNS = 30
# Pairs of logs at each observed size. They are fewer, since each pair needs an estimate of demand.
_LOGS = 11
# Particles for each of those estimates: fewer than for the log's own, as only the interval's width is used.
_PARTICLES = 300
# The median and the ends of the band that is drawn around it.
_BAND_QUANTILES = (0.5, 0.1, 0.9)
# The ends of a 95% interval.
_LOW_QUANTILE = 0.025
_HIGH_QUANTILE = 0.975


@dataclass(frozen=True, eq=False)
class SampleSizes:
    """Four curves, each of shape (4, points). The rows are the amount, then a value with its low and its high.

    Attributes:
        replications: By their number, the estimate's mean MAPE in percent, with its 95% interval.
        simulated: By simulated EIATs as a multiple of the log's, the median MAPE and its 10% and 90% quantiles.
        observed: The same by the number of joins in a log.
        precision: By that number, half the width of the 95% interval for demand, as a share of the demand.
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
    """Simulate how the MAPE and the interval for demand would change with more or less data.

    Args:
        study: The observed queue.
        estimate: Its estimate of demand, which is taken as the truth.
        seed: Fixes the random numbers.
        threads: How many to use, or None for every core.
        progress: Told of each run, and can cancel.
    """
    progress = progress or Progress()
    examination = examined(study, progress)
    replicas = Replicas(examination, threads, progress)
    if study.simulator is not None:
        threads = 1  # SimPy holds the GIL.
    errors = _errors_by_simulated_size(study, estimate, seed, threads, progress)
    joins, mapes, precision = _by_observed_size(examination, replicas, estimate, seed, threads, progress)
    if examination.obstacle:
        # A search for each log would take minutes, so the log's own interval is scaled by the square-root law.
        own_precision = (estimate.arrivals.high - estimate.arrivals.low) / 2 / estimate.arrivals.value
        precision = own_precision / np.sqrt(_OBSERVED_SIZES * replicas.size)[:, None]
    mean_joins = joins.mean(axis=1).round()
    return SampleSizes(
        replications=_by_replications(errors[_SIMULATED_SIZES == 1][0]),
        simulated=_band(_SIMULATED_SIZES, errors),
        observed=_band(mean_joins, mapes),
        precision=_band(mean_joins, precision),
    )


def _by_replications(errors: np.ndarray) -> np.ndarray:
    """Return the curve of t intervals for the mean MAPE, from the MAPEs of some runs, of shape (runs,)."""
    known = errors[np.isfinite(errors)]
    mean = sd = np.nan
    if len(known) > 1:
        mean = known.mean()
        sd = known.std(ddof=1)
    half_width = stdtrit(_REPLICATIONS - 1, _HIGH_QUANTILE) * sd / np.sqrt(_REPLICATIONS)
    return np.array([_REPLICATIONS, np.full(len(_REPLICATIONS), mean), mean - half_width, mean + half_width])


def _errors_by_simulated_size(
    study: Study, estimate: Demand, seed: int, threads: int | None, progress: Progress
) -> np.ndarray:
    """Return the estimate's MAPEs against the log, of shape (simulated sizes, runs). NaN with too few EIATs."""
    try:
        study.require_eiats()
    except QueueLensError:
        return np.full((len(_SIMULATED_SIZES), _RUNS), np.nan)
    start = starter_on_real_days(study, estimate.candidate)

    def error(job: tuple[float, int], inner: Progress) -> float:
        size, _ = job
        deciles = simulated_deciles(study, start, ("size", seed, job), inner, size)
        if isinstance(deciles, str):
            return np.nan
        return _mean_of_known(mape(study.deciles, deciles))

    jobs = [(size, n) for size in _SIMULATED_SIZES.tolist() for n in range(_RUNS)]
    errors = []
    with closing(in_parallel(error, jobs, threads, progress)) as results:
        for result in results:
            errors.append(result)
            progress.report("replications", len(errors), len(jobs))
    return np.reshape(errors, (-1, _RUNS))


def _by_observed_size(
    examination: Examination, replicas: Replicas, estimate: Demand, seed: int, threads: int | None, progress: Progress
) -> np.ndarray:
    """Return the joins, the MAPE and the precision of simulated logs, stacked in shape (3, observed sizes, logs)."""

    def compare_pair(job: tuple[float, int], inner: Progress) -> tuple[float, float, float]:
        """One log of the pair stands for the observed log, and the other for a simulation of the true candidate."""
        size, _ = job
        observed = replicas.logs(estimate.candidate, ("size", seed, job, 0), size, inner)
        simulated = replicas.logs(estimate.candidate, ("size", seed, job, 1), size, inner)
        error = _mape_between(observed, simulated)
        return observed["joins"].sum(), error, _precision(examination, observed, seed, inner)

    jobs = [(size, n) for size in _OBSERVED_SIZES.tolist() for n in range(_LOGS)]
    found = []
    with closing(in_parallel(compare_pair, jobs, threads, progress)) as results:
        for result in results:
            found.append(result)
            progress.report("logs of other sizes", len(found), len(jobs))
    return np.reshape(found, (len(_OBSERVED_SIZES), _LOGS, -1)).transpose(2, 0, 1)


def _mape_between(observed_instants: np.ndarray, simulated_instants: np.ndarray) -> float:
    """Return the MAPE in percent between the EIATs of two logs, averaged over the levels that can be compared."""
    observed = eiats_of(observed_instants)
    simulated = eiats_of(simulated_instants)
    levels = np.array([level for level, count in observed.counts.items() if count >= FEWEST], int)
    top_deciles = observed.deciles(levels)[:, -1]
    levels = levels[top_deciles > 0]
    return _mean_of_known(mape(observed.deciles(levels), simulated.deciles(levels)))


def _precision(examination: Examination, instants: np.ndarray, seed: int, progress: Progress) -> float:
    """Return half the width of a log's 95% interval for demand, over its median. NaN without the exact likelihood."""
    if examination.obstacle or instants["joins"].sum() < FEWEST:
        return np.nan
    day_count = instants["day"][-1] + 1
    timeline = Timeline(instants, tuple(str(day) for day in range(day_count)))
    study = replace(examination.study, timeline=timeline, tracked_abandons=None)
    posterior = exact_posterior(examine(study, progress), seed, progress, particles=_PARTICLES)
    low, median, high = np.quantile(posterior.lost + timeline.joins, [_LOW_QUANTILE, 0.5, _HIGH_QUANTILE])
    return (high - low) / 2 / median


def _mean_of_known(errors: np.ndarray) -> float:
    return float(np.nanmean(errors)) if np.isfinite(errors).any() else np.nan


def _band(amounts: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return a curve of `SampleSizes`, from `amounts` of shape (points,) and `values` of shape (points, runs)."""
    quantiles = np.full((len(amounts), len(_BAND_QUANTILES)), np.nan)
    for point, row in enumerate(values):
        known = row[np.isfinite(row)]
        if len(known):
            quantiles[point] = np.quantile(known, _BAND_QUANTILES)
    return np.vstack([amounts, quantiles.T])
