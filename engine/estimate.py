"""A number with its 95% interval, and the ways of getting one from replications."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Estimate:
    """`low` and `high` are NaN where there is no interval, as with one replication."""

    value: float
    low: float = math.nan
    high: float = math.nan

    def __contains__(self, number: float) -> bool:
        return self.low <= number <= self.high


def around(value: float, standard_error: float, count: int, ceiling: float = math.inf) -> Estimate:
    """Student's interval from `count` observations, kept between 0 and `ceiling`."""
    from scipy.special import stdtrit

    if count < 2 or math.isnan(value):
        return Estimate(value)
    half = float(stdtrit(count - 1, 0.975)) * standard_error
    return Estimate(value, max(value - half, 0.0), max(min(value + half, ceiling), value))


def ratio_of(sums: np.ndarray, counts: np.ndarray, ceiling: float = math.inf) -> Estimate:
    """The pooled ratio over independent replications, with the delta method's interval."""
    total, n = float(counts.sum()), len(sums)
    if total <= 0:
        return Estimate(math.nan)
    value = min(float(sums.sum()) / total, ceiling)
    spread = float(np.std(sums - value * counts, ddof=1)) if n > 1 else math.nan
    return around(value, spread * math.sqrt(n) / total, n, ceiling)


def mean_of(values: np.ndarray, ceiling: float = math.inf) -> Estimate:
    """The mean over independent replications of something that is never negative."""
    return ratio_of(values, np.ones(len(values)), ceiling)
