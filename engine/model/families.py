"""The families of distribution: their parameters, their rules, and scipy's view of each."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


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


def survival(family: str, parameters: tuple[float, ...], times: np.ndarray) -> np.ndarray:
    """The chance that a continuous family exceeds each time, which must not be negative.

    A fit calls this thousands of times, too often for `scipy.stats`, which is also slow to import.
    """
    import scipy.special

    match family:
        case "exp":
            return np.exp(-times / parameters[0])
        case "erlang":
            mean, phases = parameters
            return scipy.special.gammaincc(phases, times * phases / mean)
        case "gamma":
            shape, scale = gamma_shape_and_scale(*parameters)
            return scipy.special.gammaincc(shape, times / scale)
        case "lognormal":
            log_mean, log_sd = log_mean_and_sd(*parameters)
            return scipy.special.ndtr((log_mean - np.log(times)) / log_sd)
        case "weibull":
            shape, scale = weibull_shape_and_scale(*parameters)
            return np.exp(-((times / scale) ** shape))
        case "hyperexp":
            chance, short, long = hyperexp_phases(*parameters)
            return chance * np.exp(-times / short) + (1 - chance) * np.exp(-times / long)
        case "normal":  # Truncated at 0.
            mean, sd = parameters
            return scipy.special.ndtr((mean - times) / sd) / scipy.special.ndtr(mean / sd)
        case "uniform":
            low, high = parameters
            return np.clip((high - times) / (high - low), 0, 1)
    low, mode, high = parameters
    times = np.clip(times, low, high)
    before_mode = 1 - (times - low) ** 2 / max((high - low) * (mode - low), 1e-300)
    after_mode = (high - times) ** 2 / max((high - low) * (high - mode), 1e-300)
    return np.where(times < mode, before_mode, after_mode)


def mixture(family: str, parameters: tuple[float, ...]) -> list[tuple[float, Any, tuple[float, ...]]]:
    """A continuous family as weighted scipy distributions, each with its arguments.

    They are left unfrozen because freezing costs more than evaluating.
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
