"""Maximum-likelihood fits of each continuous family, allowing for censoring and rounding."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from engine.fitting.samples import Groups, Sample
from engine.model import Distribution, families
from engine.progress import Progress

FITTED_FAMILIES = ("exp", "erlang", "gamma", "lognormal", "weibull", "hyperexp", "normal", "uniform", "tri")

_TIED = 4.0
_CV_RANGES = {"gamma": (0.001, 20), "lognormal": (0.001, 500), "weibull": (0.002, 50), "hyperexp": (1, 100)}


@dataclass(frozen=True)
class Fit:
    distribution: Distribution
    log_likelihood: float

    @property
    def aic(self) -> float:
        return 2 * len(self.distribution.parameters) - 2 * self.log_likelihood


def fit_all(sample: Sample, progress: Progress | None = None) -> list[Fit]:
    """Every family's fit, the best by AIC first."""
    progress, gamma = progress or Progress(), fit_family("gamma", sample)
    fits = []
    for family in FITTED_FAMILIES:
        progress.check()
        fits.append(gamma if family == "gamma" else _fit_family(family, sample, gamma))
    return sorted(fits, key=lambda fit: fit.aic)


def simplest(ranking: Sequence[Fit]) -> Distribution:
    """Of those tied with the first, the one with the fewest parameters: a spare one extrapolates wildly."""
    tied = [fit.distribution for fit in ranking if fit.aic <= ranking[0].aic + _TIED]
    return min(tied, key=lambda option: len(option.parameters))


def refit(near: Distribution, sample: Sample) -> Distribution:
    """The same family on a similar sample, from one start."""
    family, p = near.family, near.parameters
    if family in ("uniform", "tri"):
        return fit_family(family, sample).distribution
    start, k = [0.0] if family in ("exp", "erlang") else [0.0, math.log(p[1] / p[0])], 1
    if family == "erlang":
        free = refit(Distribution("gamma", (near.mean, near.sd)), sample)
        k = min(max(round((free.mean / free.sd) ** 2), 1), 10**6)
    return Distribution(family, _rounded(family, _best(family, sample.groups, p[0], start, k, rough=True)[1]))


def fit_family(family: str, sample: Sample) -> Fit:
    """Parameters are given to four digits, which is finer than any log can tell."""
    return _fit_family(family, sample, None)


def _fit_family(family: str, sample: Sample, gamma: Fit | None) -> Fit:
    """An Erlang fit starts from the `gamma` one, which is made here if it is not given."""
    groups = sample.groups
    scale = max((sample.values.sum() + sample.censored.sum()) / len(sample.values), groups.highs[0] / 2)
    if family == "erlang":
        mean, sd = (gamma or fit_family("gamma", sample)).distribution.parameters
        near = min((mean / sd) ** 2, 1e6)
        options = [
            _best(family, groups, scale, [math.log(mean / scale)], k) for k in {max(int(near), 1), math.ceil(near)}
        ]
    else:
        options = [_best(family, groups, scale, start) for start in _starts(family, sample, scale)]
    _, parameters = min(options)
    rounded = _rounded(family, parameters)
    return Fit(Distribution(family, rounded), log_likelihood(family, parameters, groups))


def log_likelihood(family: str, parameters: tuple[float, ...], groups: Groups) -> float:
    count, (ends, places) = len(groups.counts), groups.distinct_ends
    with np.errstate(all="ignore"):
        beyond = survival(family, parameters, ends)[places]
    chances = np.concatenate([beyond[:count] - beyond[count : 2 * count], beyond[2 * count :]])
    return float(np.log(np.fmax(chances, 1e-300)) @ np.concatenate([groups.counts, groups.censored_counts]))


def survival(family: str, p: tuple[float, ...], x: np.ndarray) -> np.ndarray:
    """The chance of exceeding `x`. A fit calls this thousands of times, too often for `scipy.stats`."""
    match family:
        case "exp":
            return np.exp(-x / p[0])
        case "erlang":
            return special.gammaincc(p[1], x * p[1] / p[0])
        case "gamma":
            shape, scale = families.gamma_shape_and_scale(*p)
            return special.gammaincc(shape, x / scale)
        case "lognormal":
            log_mean, log_sd = families.log_mean_and_sd(*p)
            return special.ndtr((log_mean - np.log(x)) / log_sd)
        case "weibull":
            shape, scale = families.weibull_shape_and_scale(*p)
            return np.exp(-((x / scale) ** shape))
        case "hyperexp":
            chance, short, long = families.hyperexp_phases(*p)
            return chance * np.exp(-x / short) + (1 - chance) * np.exp(-x / long)
        case "normal":
            return special.ndtr((p[0] - x) / p[1]) / special.ndtr(p[0] / p[1])
        case "uniform":
            return np.clip((p[1] - x) / (p[1] - p[0]), 0, 1)
    low, mode, high = p
    x = np.clip(x, low, high)
    rising = 1 - (x - low) ** 2 / max((high - low) * (mode - low), 1e-300)
    return np.where(x < mode, rising, (high - x) ** 2 / max((high - low) * (high - mode), 1e-300))


def _starts(family: str, sample: Sample, scale: float) -> list[list[float]]:
    """Under heavy censoring the observed values say little of the spread, so two starts are tried."""
    values, longest = sample.values, max(sample.groups.highs[-1], sample.censored.max(initial=0))
    if family == "exp":
        return [[0.0]]
    if family in ("uniform", "tri"):
        low, width = sample.groups.lows[0], longest - sample.groups.lows[0]
        ends = [math.sqrt(max(low - 0.02 * width, 0) / scale), math.log(1.1 * width / scale)]
        return [ends] if family == "uniform" else [[*ends, 0.4], [*ends, 1.0]]
    mean = max(values.mean(), scale * 1e-3)
    seen = [math.log(mean / scale), math.log(max(values.std() / mean, 1.2 if family == "hyperexp" else 0.01))]
    return [seen, [0.0, 0.2]] if len(sample.censored) else [seen]


def _parameters(family: str, free: np.ndarray, scale: float, k: int) -> tuple[float, ...]:
    """From numbers with no bounds to parameters that the family allows."""
    first, *rest = (min(max(value, -12), 12) for value in free.tolist())
    if family in ("uniform", "tri"):
        low, width = first**2 * scale, math.exp(rest[0]) * scale
        return (low, low + width) if family == "uniform" else (low, low + width * math.sin(rest[1]) ** 2, low + width)
    mean = math.exp(first) * scale
    if family in ("exp", "erlang"):
        return (mean,) if family == "exp" else (mean, k)
    least, most = _CV_RANGES.get(family, (1e-4, 1e4))
    return mean, mean * min(max(math.exp(rest[0]), least), most)


def _best(
    family: str, groups: Groups, scale: float, start: list[float], k: int = 1, rough: bool = False
) -> tuple[float, tuple[float, ...]]:
    def cost(free: np.ndarray) -> float:
        return -log_likelihood(family, _parameters(family, free, scale, k), groups)

    simplex = np.vstack([start, start + 0.1 * np.eye(len(start))])
    options = {
        "initial_simplex": simplex,
        "xatol": 1e-2 if rough else 1e-4,
        "fatol": 0.01 if rough else 1e-3,
        "maxfev": 600,
    }
    found = optimize.minimize(cost, start, method="Nelder-Mead", options=options)
    return found.fun, _parameters(family, found.x, scale, k)


def _rounded(family: str, parameters: tuple[float, ...]) -> tuple[float, ...]:
    if family in ("uniform", "tri"):
        digits = 3 - math.floor(math.log10(parameters[-1] - parameters[0]))
        return tuple(min(round(value, min(digits, 12)), 1e12) for value in parameters)
    mean, *rest = (min(max(float(f"{value:.4g}"), 1e-12), 1e12) for value in parameters)
    if family in _CV_RANGES:  # Rounding must not push the CV out of the family's range.
        least, most = _CV_RANGES[family]
        rest = [min(max(rest[0], least * mean), most * mean)]
    return (mean, parameters[1]) if family == "erlang" else (mean, *rest)
