"""Smith and Nelson's estimators, for those who arrive in one bucket of time. Each day counts equally."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from engine.arrays import Array, require_shape

FAN = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
BARS = 30


@dataclass(frozen=True, eq=False)
class Spread:
    """Of one measure, by class and bucket. A last axis of three has a value and its 95% interval.

    `sd` and `fan` are of one customer. `daily_fan` is of the days' averages, which vary far less, and so mislead.
    A `histogram` has the shares in equal bars from 0 to its `top`.
    """

    mean: Array
    sd: Array
    quantiles: Array
    fan: Array
    daily_fan: Array
    top: Array
    histogram: Array

    def __post_init__(self) -> None:
        cells = self.sd.shape
        for array, *rest in ((self.mean, 3), (self.fan, 5), (self.daily_fan, 5), (self.top,), (self.histogram, BARS)):
            require_shape(array, *cells, *rest)
        require_shape(self.quantiles, *cells, *self.quantiles.shape[2:3], 3)


def empty_spread(classes: int, buckets: int, quantiles: int) -> Spread:
    shapes = (3,), (), (quantiles, 3), (len(FAN),), (len(FAN),), (), (BARS,)
    return Spread(*(np.full((classes, buckets, *shape), np.nan) for shape in shapes))


def fill(spread: Spread, cell: tuple[int, int], values: np.ndarray, days: np.ndarray, quantiles: np.ndarray) -> None:
    """`values` are in rising order."""
    counts = np.bincount(days)
    means, weights = np.bincount(days, values)[counts > 0] / counts[counts > 0], day_weights(days)
    below, n, mean = np.cumsum(weights), len(means), means.mean()
    half = stdtrit(n - 1, 0.975) * means.std(ddof=1) / np.sqrt(n) if n > 1 else np.nan
    spread.mean[cell] = mean, np.maximum(mean - half, 0), mean + half
    spread.sd[cell] = np.sqrt(weights @ (values - mean) ** 2)
    margin = 1.96 * np.sqrt(quantiles * (1 - quantiles) / n)
    lows = np.searchsorted(below, quantiles - margin - 1e-10) - 1
    ends = np.where(lows < 0, 0, values[lows]), weighted_quantiles(values, below, quantiles + margin)
    spread.quantiles[cell] = np.column_stack([weighted_quantiles(values, below, quantiles), *ends])
    spread.fan[cell] = weighted_quantiles(values, below, FAN)
    spread.daily_fan[cell] = np.sort(means)[np.ceil(FAN * n).astype(int) - 1]
    spread.top[cell] = top = weighted_quantiles(values, below, np.array([0.995]))[0] or values[-1] or 1
    inside = np.searchsorted(values, np.linspace(0, top, BARS + 1)[1:], "right")
    spread.histogram[cell] = np.diff(np.append(0, below)[inside], prepend=0)


def day_weights(days: np.ndarray) -> np.ndarray:
    """They add up to 1."""
    counts = np.bincount(days)
    return (1 / np.count_nonzero(counts) / np.maximum(counts, 1))[days]


def weighted_quantiles(values: np.ndarray, below: np.ndarray, shares: np.ndarray) -> np.ndarray:
    return values[np.minimum(np.searchsorted(below, shares - 1e-10), len(values) - 1)]
