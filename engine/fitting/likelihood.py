"""Maximum-likelihood fits of each continuous family, allowing for censoring and rounding."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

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
# The size of a search's first simplex: about a tenth of each parameter.
_FIRST_STEP = 0.1
_MOST_EVALUATIONS = 600
# An Erlang distribution of this many phases has a CV of 0.001, the least of the gamma family.
_MOST_PHASES = 10**6
# A search's coordinates are kept within this of 0, so that their exponentials stay moderate.
_FURTHEST = 12
# The least and the most coefficient of variation that a fit of each family may have.
_CV_RANGES = {"gamma": (0.001, 20), "lognormal": (0.001, 500), "weibull": (0.002, 50), "hyperexp": (1, 100)}


@dataclass(frozen=True)
class Fit:
    distribution: Distribution
    log_likelihood: float

    @property
    def aic(self) -> float:
        return 2 * len(self.distribution.parameters) - 2 * self.log_likelihood


def fit_all(sample: Sample, progress: Progress | None = None) -> list[Fit]:
    """Return every family's fit, the best by AIC first."""
    progress = progress or Progress()
    gamma = fit_family("gamma", sample)
    fits = []
    for family in FITTED_FAMILIES:
        progress.check()
        fits.append(gamma if family == "gamma" else _fit_family(family, sample, gamma))
    return sorted(fits, key=lambda fit: fit.aic)


def simplest(ranking: Sequence[Fit]) -> Distribution:
    """Return the one with the fewest parameters among those tied with the first. A spare one extrapolates wildly."""
    tied = [fit.distribution for fit in ranking if fit.aic <= ranking[0].aic + _TIED]
    return min(tied, key=lambda option: len(option.parameters))


def simplest_of_all(sample: Sample, progress: Progress | None = None) -> Distribution:
    """Return what `simplest` would choose from `fit_all`. It is quicker, as hopeless families are fitted roughly."""
    progress = progress or Progress()
    screened: dict[str, list[_Search]] = {}
    for family in sorted(FITTED_FAMILIES, key=lambda name: name == "erlang"):  # Last, as it starts from gamma's fit.
        progress.check()
        gamma = _closest(screened["gamma"]) if family == "erlang" else None
        screened[family] = [search.continued(_SCREENING) for search in _searches(family, sample, gamma)]
    limit = min(search.cost for searches in screened.values() for search in searches) + _HOPELESS
    contenders = ([search for search in screened[family] if search.cost <= limit] for family in FITTED_FAMILIES)
    fits = [_closest([search.continued(_CLOSE) for search in searches]) for searches in contenders if searches]
    return simplest(sorted(fits, key=lambda fit: fit.aic))


def refit(near: Distribution, sample: Sample) -> Distribution:
    """Return a rough fit of `near`'s family to a similar sample, by one search that starts from `near`."""
    family = near.family
    mean, *others = near.parameters
    if family in ("uniform", "tri"):
        return fit_family(family, sample).distribution
    start = [0.0] if family in ("exp", "erlang") else [0.0, math.log(others[0] / mean)]
    phases = 1
    if family == "erlang":
        gamma = refit(Distribution("gamma", (near.mean, near.sd)), sample)
        phases = min(max(round((gamma.mean / gamma.sd) ** 2), 1), _MOST_PHASES)
    return _Search(family, sample.groups, mean, _simplex(start), phases).continued(_ROUGH).distribution


def fit_family(family: str, sample: Sample) -> Fit:
    """Return one family's fit. Its parameters have four digits, which is finer than any log can tell."""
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
    shape = min((mean / sd) ** 2, _MOST_PHASES)
    simplex = _simplex([math.log(mean / scale)])
    return [_Search(family, groups, scale, simplex, phases) for phases in {max(int(shape), 1), math.ceil(shape)}]


def _closest(searches: Sequence["_Search"]) -> Fit:
    """Return the fit of the search that has reached the highest likelihood."""
    best = min(searches, key=lambda search: (search.cost, search.parameters))
    return Fit(best.distribution, -best.cost)


def log_likelihood(family: str, parameters: tuple[float, ...], groups: Groups) -> float:
    """Return the log of the chance that values fall within their groups, and censored ones past their limits."""
    count = len(groups.counts)
    ends, places = groups.distinct_ends
    with np.errstate(all="ignore"):
        # The chances of exceeding the highs, the lows and the limits, end to end.
        chances = families.survival(family, parameters, ends)[places]
        # In place, for speed: the lows' part becomes the chance of each group.
        chances[count : 2 * count] -= chances[:count]
    return float(np.log(np.fmax(chances[count:], 1e-300)) @ groups.all_counts)


def _starts(family: str, sample: Sample, scale: float) -> list[list[float]]:
    """Return the points from which to search, in the coordinates that `_parameters` takes."""
    if family == "exp":
        return [[0.0]]
    if family in ("uniform", "tri"):
        low = sample.groups.lows[0]
        width = max(sample.groups.highs[-1], sample.censored.max(initial=0)) - low
        # A little wider than the data, as a value outside the range has no likelihood.
        ends = [math.sqrt(max(low - 0.02 * width, 0) / scale), math.log(1.1 * width / scale)]
        if family == "uniform":
            return [ends]
        return [[*ends, 0.4], [*ends, 1.0]]  # Modes at 15% and 71% of the range.
    mean = max(sample.values.mean(), scale * 1e-3)
    least_cv = 1.2 if family == "hyperexp" else 0.01  # Clear of the family's bound, past which the cost is flat.
    by_moments = [math.log(mean / scale), math.log(max(sample.values.std() / mean, least_cv))]
    if not len(sample.censored):
        return [by_moments]
    # Under heavy censoring the observed values say little of the spread, so also start near an exponential.
    return [by_moments, [0.0, 0.2]]


def _parameters(family: str, free: np.ndarray, scale: float, phases: int) -> tuple[float, ...]:
    """Return the parameters at the point `free` of a search. Every point gives some that the family allows.

    For a uniform or a triangle, the coordinates are sqrt(low / scale), log(width / scale), and an angle that places
    the mode. For the others they are log(mean / scale) and, where the spread is free, log(CV).
    """
    first, *rest = (min(max(value, -_FURTHEST), _FURTHEST) for value in free.tolist())
    if family in ("uniform", "tri"):
        low = first**2 * scale
        width = math.exp(rest[0]) * scale
        if family == "uniform":
            return low, low + width
        return low, low + width * math.sin(rest[1]) ** 2, low + width
    mean = math.exp(first) * scale
    if family == "exp":
        return (mean,)
    if family == "erlang":
        return mean, phases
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
        """Return the search after it has run on until it meets `tolerances`."""

        def cost(free: np.ndarray) -> float:
            return -log_likelihood(self.family, _parameters(self.family, free, self.scale, self.phases), self.groups)

        options = {"initial_simplex": self.simplex, "maxfev": _MOST_EVALUATIONS, **tolerances}
        found = optimize.minimize(cost, self.simplex[0], method="Nelder-Mead", options=options)
        return replace(self, simplex=found.final_simplex[0], cost=float(found.fun))


def _rounded(family: str, parameters: tuple[float, ...]) -> tuple[float, ...]:
    """Return the parameters to four digits. Those of a uniform or a triangle are to four digits of its width."""
    if family in ("uniform", "tri"):
        digits = 3 - math.floor(math.log10(parameters[-1] - parameters[0]))
        return tuple(min(round(value, min(digits, 12)), 1e12) for value in parameters)
    mean, *rest = (min(max(float(f"{value:.4g}"), 1e-12), 1e12) for value in parameters)
    if family in _CV_RANGES:  # Rounding must not push the CV out of the family's range.
        least, most = _CV_RANGES[family]
        rest = [min(max(rest[0], least * mean), most * mean)]
    return (mean, parameters[1]) if family == "erlang" else (mean, *rest)
