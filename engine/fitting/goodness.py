"""Goodness of fit by parametric bootstrap, which allows for fitted parameters, censoring and a rounded clock."""

from dataclasses import dataclass

import numpy as np

from engine.estimate import Estimate
from engine.fitting.likelihood import refit, survival
from engine.fitting.samples import Sample
from engine.model import Distribution, families
from engine.progress import Progress

RESAMPLES = 199
# Besag and Clifford's rule: once this many resamples fit worse, the p-value is known well enough.
_ENOUGH = 12
# Past this scaled distance, even a test with no fitted parameters rejects at below the least p-value.
_HOPELESS = 1.8


@dataclass(frozen=True)
class Goodness:
    """The intervals are given only where they were asked for."""

    p_value: float
    mean: Estimate | None = None
    parameters: tuple[Estimate, ...] = ()


def distance(distribution: Distribution, sample: Sample) -> float:
    """Kolmogorov's, from the Kaplan-Meier curve. With censoring, it counts for less where few are left."""
    times, after, error = sample.kaplan_meier
    with np.errstate(all="ignore"):
        fitted = survival(distribution.family, distribution.parameters, times + sample.resolution / 2)
    misses = np.abs(fitted - after)
    if not sample.resolution:
        misses = np.maximum(misses, np.abs(fitted - np.append(1, after[:-1])))
    if len(sample.censored):
        # Hall and Wellner's weight. It is 1 when nobody is censored.
        variance = (len(sample.values) + len(sample.censored)) * error**2
        misses *= np.where(after > 0, after / np.maximum(after**2 + variance, 1e-300), 0)
    return float(np.nanmax(misses))


def bootstrap(distribution: Distribution, sample: Sample, intervals: bool, seed: int, progress: Progress) -> Goodness:
    rng, seen = np.random.default_rng(abs(seed)), distance(distribution, sample)
    count = len(sample.values) + len(sample.censored)
    rounding = (sample.resolution / min(distribution.mean, distribution.sd)) ** 2 / 4
    if not intervals and (seen - rounding) * np.sqrt(count) > _HOPELESS:
        return Goodness(1 / (RESAMPLES + 1))
    worse, fits = 0, list[Distribution]()
    while len(fits) < RESAMPLES and (intervals or worse < _ENOUGH):
        progress.check()
        again = _resample(distribution, sample, rng)
        fits.append(refit(distribution, again) if len(again.values) > 1 else distribution)
        worse += len(again.values) < 2 or distance(fits[-1], again) >= seen
    p_value = (worse + 1) / (RESAMPLES + 1) if len(fits) == RESAMPLES else worse / len(fits)
    if not intervals:
        return Goodness(p_value)
    ends = np.quantile([(fit.mean, *fit.parameters) for fit in fits], [0.025, 0.975], axis=0).T.tolist()
    mean, *rest = (
        Estimate(value, *end) for value, end in zip((distribution.mean, *distribution.parameters), ends, strict=True)
    )
    return Goodness(p_value, mean, tuple(rest))


def quantiles(distribution: Distribution, shares: np.ndarray) -> np.ndarray:
    """Of a continuous distribution."""
    parts = families.mixture(distribution.family, distribution.parameters)
    if len(parts) == 1:
        return parts[0][1].ppf(shares, *parts[0][2])
    grid = np.append(0, np.geomspace(1e-6, 40, 4000)) * parts[1][2][1]
    return np.interp(shares, distribution.cdf(grid), grid)


def _resample(distribution: Distribution, sample: Sample, rng: np.random.Generator) -> Sample:
    count, parts = (
        len(sample.values) + len(sample.censored),
        families.mixture(distribution.family, distribution.parameters),
    )
    sizes = rng.multinomial(count, [weight for weight, _, _ in parts])
    values = np.concatenate(
        [law.rvs(*given, size=n, random_state=rng) for (_, law, given), n in zip(parts, sizes, strict=True)]
    )
    tick, limits = sample.resolution, np.full(count, np.inf)
    if len(sample.censored):
        times, beyond, _ = sample.reversed.kaplan_meier
        limits = np.append(times, np.inf)[np.searchsorted(-beyond, -rng.random(count))]
        limits += tick * (rng.random(count) - 0.5)
    seen = np.minimum(values, limits)
    if tick:
        seen = np.floor(np.maximum(seen, 0) / tick + rng.random(count)) * tick  # A difference of two rounded times.
    return Sample(seen[values <= limits], seen[(values > limits) & (seen > 0)], tick)
