"""The families of distribution: their parameters, their rules, and scipy's view of each."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Family:
    """`holds` says whether parameters that are finite and not negative are allowed; `rule` says why not."""

    parameters: tuple[str, ...]
    example: str
    rule: str = ""
    holds: Callable[..., bool] = lambda *_: True


def _by_moments(name: str, least_cv: float, most_cv: float) -> Family:
    return Family(
        ("mean", "sd"),
        f"{name}(10, 5)",
        f"the mean must be above 0, and the sd between {least_cv:g} and {most_cv:g} times the mean",
        lambda mean, sd: mean > 0 and least_cv <= sd / mean <= most_cv,
    )


FAMILIES = {
    "const": Family(("x",), "const(5)"),
    "exp": Family(("mean",), "exp(1.3)", "the mean must be above 0", lambda mean: mean > 0),
    "uniform": Family(("low", "high"), "uniform(2, 8)", "low must be below high", lambda a, b: a < b),
    "tri": Family(
        ("low", "mode", "high"),
        "tri(3, 6, 9)",
        "low, mode and high must be in that order, with low below high",
        lambda low, mode, high: low <= mode <= high and low < high,
    ),
    "erlang": Family(
        ("mean", "k"),
        "erlang(10, 3)",
        "the mean must be above 0, and k a whole number from 1 to 1,000,000",
        lambda mean, k: mean > 0 and 1 <= k <= 1e6 and k == int(k),
    ),
    "gamma": _by_moments("gamma", 0.0001, 30),
    "lognormal": _by_moments("lognormal", 0.0001, 1000),
    "weibull": _by_moments("weibull", 0.001, 100),
    "hyperexp": Family(
        ("mean", "sd"),
        "hyperexp(10, 20)",
        "the mean must be above 0, and the sd between 1 and 1000 times the mean (gamma allows a smaller sd)",
        lambda mean, sd: mean > 0 and 1 <= sd / mean <= 1000,
    ),
    "normal": Family(("mean", "sd"), "normal(10, 2)", "the sd must be above 0", lambda _, sd: sd > 0),
    "discrete": Family((), "discrete(2: 0.3, 5: 0.7)"),
    "empirical": Family((), "empirical(1.2, 3, 4.5)"),
}


def gamma_shape_and_scale(mean: float, sd: float) -> tuple[float, float]:
    return (mean / sd) ** 2, sd * (sd / mean)


def log_mean_and_sd(mean: float, sd: float) -> tuple[float, float]:
    variance = math.log1p((sd / mean) ** 2)
    return math.log(mean) - variance / 2, math.sqrt(variance)


def weibull_shape_and_scale(mean: float, sd: float) -> tuple[float, float]:
    from scipy.optimize import brentq

    target = math.log1p((sd / mean) ** 2)
    shape = brentq(lambda k: math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k) - target, 0.05, 5000)
    return shape, mean / math.gamma(1 + 1 / shape)


def hyperexp_phases(mean: float, sd: float) -> tuple[float, float, float]:
    """The chance of the short phase and both phases' means, balanced so that each carries half the mean."""
    squared_cv = (sd / mean) ** 2
    chance = (1 + math.sqrt((squared_cv - 1) / (squared_cv + 1))) / 2
    return chance, mean / (2 * chance), mean / (2 * (1 - chance))


def mixture(family: str, parameters: tuple[float, ...]) -> list[tuple[float, Any, tuple[float, ...]]]:
    """A continuous family as weighted scipy distributions, each with its arguments.

    They are left unfrozen because freezing costs more than evaluating, which shows in a fit.
    """
    from scipy import stats

    a, b, c = (*parameters, 0.0, 0.0)[:3]
    match family:
        case "exp":
            return [(1, stats.expon, (0, a))]
        case "uniform":
            return [(1, stats.uniform, (a, b - a))]
        case "tri":
            return [(1, stats.triang, ((b - a) / (c - a), a, c - a))]
        case "erlang":
            return [(1, stats.gamma, (b, 0, a / b))]
        case "gamma":
            shape, scale = gamma_shape_and_scale(a, b)
            return [(1, stats.gamma, (shape, 0, scale))]
        case "lognormal":
            log_mean, log_sd = log_mean_and_sd(a, b)
            return [(1, stats.lognorm, (log_sd, 0, math.exp(log_mean)))]
        case "weibull":
            shape, scale = weibull_shape_and_scale(a, b)
            return [(1, stats.weibull_min, (shape, 0, scale))]
        case "hyperexp":
            chance, short, long = hyperexp_phases(a, b)
            return [(chance, stats.expon, (0, short)), (1 - chance, stats.expon, (0, long))]
        case "normal":
            return [(1, stats.truncnorm, (-a / b, math.inf, a, b))]
    raise ValueError(f"{family} is not continuous")
