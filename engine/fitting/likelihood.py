"""Maximum-likelihood fits of each continuous family, allowing for censoring and rounding."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from engine.fitting.samples import Groups, Sample
from engine.model import Distribution, families
from engine.progress import Progress

FITTED_FAMILIES = ("exp", "erlang", "gamma", "lognormal", "weibull", "hyperexp", "normal", "uniform", "tri")

# Families whose AIC is within this of the best cannot be told from it.
_TIED = 4.0
# A search stops when its corners are this near each other, in their logarithms and in their log likelihoods.
_CLOSE = {"xatol": 1e-4, "fatol": 1e-3}
_ROUGH = {"xatol": 1e-2, "fatol": 1e-2}
_SCREENING = {"xatol": 3e-2, "fatol": 1.0}
# After screening, a family whose log likelihood is this far behind will not catch up.
_HOPELESS = 25
_FIRST_STEP = 0.1
_MOST_EVALUATIONS = 600
_MOST_PHASES = 10**6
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


def simplest_of_all(sample: Sample, progress: Progress | None = None) -> Distribution:
    """Return what `simplest` would choose from `fit_all`. It is quicker, as hopeless families are fitted roughly."""
    progress, screened = progress or Progress(), dict[str, list[_Search]]()
    for family in sorted(FITTED_FAMILIES, key=lambda name: name == "erlang"):
        progress.check()
        gamma = _closest(screened["gamma"]) if family == "erlang" else None
        screened[family] = [search.continued(_SCREENING) for search in _searches(family, sample, gamma)]
    limit = min(search.cost for searches in screened.values() for search in searches) + _HOPELESS
    contenders = ([search for search in screened[family] if search.cost <= limit] for family in FITTED_FAMILIES)
    fits = [_closest([search.continued(_CLOSE) for search in searches]) for searches in contenders if searches]
    return simplest(sorted(fits, key=lambda fit: fit.aic))


def refit(near: Distribution, sample: Sample) -> Distribution:
    """The same family on a similar sample, from one start."""
    family, (mean, *others) = near.family, near.parameters
    if family in ("uniform", "tri"):
        return fit_family(family, sample).distribution
    start = [0.0] if family in ("exp", "erlang") else [0.0, math.log(others[0] / mean)]
    phases = 1
    if family == "erlang":
        free = refit(Distribution("gamma", (near.mean, near.sd)), sample)
        phases = min(max(round((free.mean / free.sd) ** 2), 1), _MOST_PHASES)
    return _Search(family, sample.groups, mean, _simplex(start), phases).continued(_ROUGH).distribution


def fit_family(family: str, sample: Sample) -> Fit:
    """Parameters are given to four digits, which is finer than any log can tell."""
    return _fit_family(family, sample, None)


def _fit_family(family: str, sample: Sample, gamma: Fit | None) -> Fit:
    """An Erlang fit starts from the `gamma` one, which is made here if it is not given."""
    if family == "erlang":
        gamma = gamma or fit_family("gamma", sample)
    return _closest([search.continued(_CLOSE) for search in _searches(family, sample, gamma)])


def _searches(family: str, sample: Sample, gamma: Fit | None) -> list["_Search"]:
    """Return a search from each start. Only Erlang's need the `gamma` fit."""
    groups = sample.groups
    scale = max((sample.values.sum() + sample.censored.sum()) / len(sample.values), groups.highs[0] / 2)
    if family != "erlang":
        return [_Search(family, groups, scale, _simplex(start)) for start in _starts(family, sample, scale)]
    assert gamma is not None
    mean, sd = gamma.distribution.parameters
    near = min((mean / sd) ** 2, _MOST_PHASES)
    simplex = _simplex([math.log(mean / scale)])
    return [_Search(family, groups, scale, simplex, phases) for phases in {max(int(near), 1), math.ceil(near)}]


def _closest(searches: Sequence["_Search"]) -> Fit:
    best = min(searches, key=lambda search: (search.cost, search.parameters))
    return Fit(best.distribution, -best.cost)


def log_likelihood(family: str, parameters: tuple[float, ...], groups: Groups) -> float:
    count, (ends, places) = len(groups.counts), groups.distinct_ends
    with np.errstate(all="ignore"):
        beyond = survival(family, parameters, ends)[places]
        beyond[count : 2 * count] -= beyond[:count]
    return float(np.log(np.fmax(beyond[count:], 1e-300)) @ groups.all_counts)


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


def _parameters(family: str, free: np.ndarray, scale: float, phases: int) -> tuple[float, ...]:
    """From numbers with no bounds to parameters that the family allows."""
    first, *rest = (min(max(value, -12), 12) for value in free.tolist())
    if family in ("uniform", "tri"):
        low, width = first**2 * scale, math.exp(rest[0]) * scale
        return (low, low + width) if family == "uniform" else (low, low + width * math.sin(rest[1]) ** 2, low + width)
    mean = math.exp(first) * scale
    if family in ("exp", "erlang"):
        return (mean,) if family == "exp" else (mean, phases)
    least, most = _CV_RANGES.get(family, (1e-4, 1e4))
    return mean, mean * min(max(math.exp(rest[0]), least), most)


def _simplex(start: list[float]) -> np.ndarray:
    return np.vstack([start, start + _FIRST_STEP * np.eye(len(start))])


@dataclass(frozen=True, eq=False)
class _Search:
    """Nelder and Mead's search for one family's parameters, as far as it has come.

    Attributes:
        scale: About the mean. The search is over numbers near 0, which `_parameters` turns into the family's.
        simplex: Its corners, the best first, of shape (parameters + 1, parameters).
        phases: Those of an Erlang distribution, which are held fixed.
        cost: Minus the log likelihood at the best corner.
    """

    family: str
    groups: Groups
    scale: float
    simplex: np.ndarray
    phases: int = 1
    cost: float = math.inf

    @property
    def parameters(self) -> tuple[float, ...]:
        return _parameters(self.family, self.simplex[0], self.scale, self.phases)

    @property
    def distribution(self) -> Distribution:
        return Distribution(self.family, _rounded(self.family, self.parameters))

    def continued(self, tolerances: Mapping[str, float]) -> "_Search":
        def cost(free: np.ndarray) -> float:
            return -log_likelihood(self.family, _parameters(self.family, free, self.scale, self.phases), self.groups)

        options = {"initial_simplex": self.simplex, "maxfev": _MOST_EVALUATIONS, **tolerances}
        found = optimize.minimize(cost, self.simplex[0], method="Nelder-Mead", options=options)
        return replace(self, simplex=found.final_simplex[0], cost=float(found.fun))


def _rounded(family: str, parameters: tuple[float, ...]) -> tuple[float, ...]:
    if family in ("uniform", "tri"):
        digits = 3 - math.floor(math.log10(parameters[-1] - parameters[0]))
        return tuple(min(round(value, min(digits, 12)), 1e12) for value in parameters)
    mean, *rest = (min(max(float(f"{value:.4g}"), 1e-12), 1e12) for value in parameters)
    if family in _CV_RANGES:  # Rounding must not push the CV out of the family's range.
        least, most = _CV_RANGES[family]
        rest = [min(max(rest[0], least * mean), most * mean)]
    return (mean, parameters[1]) if family == "erlang" else (mean, *rest)
