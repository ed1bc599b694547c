"""Goodness of fit by parametric bootstrap, which allows for fitted parameters, censoring and a rounded clock."""

from dataclasses import dataclass

import numpy as np

from engine.estimate import Estimate
from engine.fitting.likelihood import refit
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
    """The p-value of a fit and, where they were asked for, its mean and parameters with 95% intervals."""

    p_value: float
    mean: Estimate | None = None
    parameters: tuple[Estimate, ...] = ()


def distance(distribution: Distribution, sample: Sample) -> float:
    """Return Kolmogorov's distance from the Kaplan-Meier curve. With censoring, it counts less where few are left."""
    times, after, error = sample.kaplan_meier
    with np.errstate(all="ignore"):
        fitted = families.survival(distribution.family, distribution.parameters, times + sample.resolution / 2)
    misses = np.abs(fitted - after)
    if not sample.resolution:  # With exact times, the top of each step counts too.
        misses = np.maximum(misses, np.abs(fitted - np.append(1, after[:-1])))
    if len(sample.censored):
        # Hall and Wellner's weight. It is 1 when nobody is censored.
        variance = sample.size * error**2
        misses *= np.where(after > 0, after / np.maximum(after**2 + variance, 1e-300), 0)
    return float(np.nanmax(misses))


def bootstrap(distribution: Distribution, sample: Sample, intervals: bool, seed: int, progress: Progress) -> Goodness:
    """Test a fitted distribution against refits to samples drawn from it. Without `intervals`, it may stop early."""
    rng = np.random.default_rng(abs(seed))
    seen = distance(distribution, sample)
    # An allowance for the distance that the clock's rounding alone can make.
    rounding = (sample.resolution / min(distribution.mean, distribution.sd)) ** 2 / 4
    if not intervals and (seen - rounding) * np.sqrt(sample.size) > _HOPELESS:
        return Goodness(1 / (RESAMPLES + 1))
    worse = 0
    fits: list[Distribution] = []
    while len(fits) < RESAMPLES and (intervals or worse < _ENOUGH):
        progress.check()
        again = _resample(distribution, sample, rng)
        can_be_fitted = len(again.values) > 1
        fits.append(refit(distribution, again) if can_be_fitted else distribution)
        if not can_be_fitted or distance(fits[-1], again) >= seen:
            worse += 1
    p_value = (worse + 1) / (RESAMPLES + 1) if len(fits) == RESAMPLES else worse / len(fits)
    if not intervals:
        return Goodness(p_value)
    values = (distribution.mean, *distribution.parameters)
    ends = np.quantile([(fit.mean, *fit.parameters) for fit in fits], [0.025, 0.975], axis=0).T.tolist()
    mean, *parameters = (Estimate(value, low, high) for value, (low, high) in zip(values, ends, strict=True))
    return Goodness(p_value, mean, tuple(parameters))


def quantiles(distribution: Distribution, shares: np.ndarray) -> np.ndarray:
    """Return the value below which each of `shares` of a continuous distribution lies."""
    parts = families.mixture(distribution.family, distribution.parameters)
    if len(parts) == 1:
        _, law, arguments = parts[0]
        return law.ppf(shares, *arguments)
    # A hyperexponential has no closed form, so invert its curve on a grid that reaches far into its longer phase.
    _, _, (_, longer_mean) = parts[1]
    grid = np.append(0, np.geomspace(1e-6, 40, 4000)) * longer_mean
    return np.interp(shares, distribution.cdf(grid), grid)


def _resample(distribution: Distribution, sample: Sample, rng: np.random.Generator) -> Sample:
    """Return draws from the distribution, as many as `sample` has, and censored and rounded as it was."""
    count = sample.size
    parts = families.mixture(distribution.family, distribution.parameters)
    sizes = rng.multinomial(count, [weight for weight, _, _ in parts])
    values = np.concatenate(
        [law.rvs(*given, size=size, random_state=rng) for (_, law, given), size in zip(parts, sizes, strict=True)]
    )
    tick = sample.resolution
    limits = np.full(count, np.inf)
    if len(sample.censored):
        # Draw each one's limit from the Kaplan-Meier curve of the censoring times.
        times, beyond, _ = sample.reversed.kaplan_meier
        limits = np.append(times, np.inf)[np.searchsorted(-beyond, -rng.random(count))]
        limits += tick * (rng.random(count) - 0.5)
    seen = np.minimum(values, limits)
    if tick:
        seen = np.floor(np.maximum(seen, 0) / tick + rng.random(count)) * tick  # A difference of two rounded times.
    return Sample(seen[values <= limits], seen[(values > limits) & (seen > 0)], tick)
