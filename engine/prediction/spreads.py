"""The spread of waits among those who arrive in one bucket of time, after Smith and Nelson.

Their estimators give each day equal weight. A day with more arrivals also has longer waits, so that is biased low, and
by default each customer has equal weight instead.
"""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, require_shape
from engine.estimate import ratio_of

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


def fill(
    spread: Spread,
    cell: tuple[int, int],
    values: np.ndarray,
    days: np.ndarray,
    quantiles: np.ndarray,
    weights: np.ndarray | None = None,
) -> None:
    """`values` are in rising order. `weights` add up to 1, and with None each day has an equal share of that."""
    published, weights = weights is None, day_weights(days) if weights is None else weights
    shares = np.bincount(days, weights)
    sums, shares = np.bincount(days, weights * values)[shares > 0], shares[shares > 0]
    below, mean = np.cumsum(weights), ratio_of(sums, shares, skewed=not published)
    spread.mean[cell] = mean.value, mean.low, mean.high
    spread.sd[cell] = np.sqrt(weights @ (values - mean.value) ** 2)
    # As if all of a day's customers waited alike, which is the worst that can be.
    margin = 1.96 * np.sqrt(quantiles * (1 - quantiles) * (shares @ shares))
    lows = np.searchsorted(below, quantiles - margin - 1e-10) - 1
    ends = np.where(lows < 0, 0, values[lows]), weighted_quantiles(values, below, quantiles + margin)
    spread.quantiles[cell] = np.column_stack([weighted_quantiles(values, below, quantiles), *ends])
    spread.fan[cell] = weighted_quantiles(values, below, FAN)
    spread.daily_fan[cell] = np.sort(sums / shares)[np.ceil(FAN * len(sums)).astype(int) - 1]
    spread.top[cell] = top = weighted_quantiles(values, below, np.array([0.995]))[0] or values[-1] or 1
    inside = np.searchsorted(values, np.linspace(0, top, BARS + 1)[1:], "right")
    spread.histogram[cell] = np.diff(np.append(0, below)[inside], prepend=0)


def day_weights(days: np.ndarray) -> np.ndarray:
    """They add up to 1."""
    counts = np.bincount(days)
    return (1 / np.count_nonzero(counts) / np.maximum(counts, 1))[days]


def offered_weights(weights: np.ndarray, gave_up: np.ndarray) -> tuple[np.ndarray, float]:
    """Pass the weight of each who gave up to those who waited longer, as Kaplan and Meier's curve does.

    The waits are in rising order. Also returns the share that is left over, which the longest wait takes.
    """
    at_risk = np.cumsum(weights[::-1])[::-1]
    waiting = np.cumprod(1 - np.where(gave_up, 0, weights / at_risk))
    passed = -np.diff(waiting, prepend=1)
    passed[-1] += waiting[-1]
    return passed, float(waiting[-1])


def marked_weights(days: np.ndarray, kinds: np.ndarray, buckets: np.ndarray) -> np.ndarray:
    """Return a weight for each customer under which they stand for someone who picks a time on a random day.

    A busy day has more than its share of customers. So each weighs one over the arrivals due in their bucket on their
    kind of day, times the posterior mean of one over their day's gamma factor. `kinds` are by customer, like the rest.
    """
    counts = np.bincount(days)
    kind_of = np.zeros(len(counts), int)
    kind_of[days] = kinds
    seen = counts > 0
    of_a_kind = np.maximum(np.bincount(kind_of[seen]), 1)
    usual = (np.bincount(kind_of[seen], counts[seen]) / of_a_kind)[kind_of]
    freedom = max(seen.sum() - len(np.unique(kind_of[seen])), 1)
    excess = np.sum((counts - usual)[seen] ** 2 / usual[seen]) - freedom
    variance = excess / (freedom * usual[seen].mean()) if excess > 2 * np.sqrt(2 * freedom) else 0.0
    by_day = (1 + variance * usual) / (1 + variance * np.maximum(counts - 1, 0))
    cells = kinds * (int(buckets.max()) + 1) + buckets
    return by_day[days] * of_a_kind[kinds] / np.bincount(cells)[cells]


def weighted_quantiles(values: np.ndarray, below: np.ndarray, shares: np.ndarray) -> np.ndarray:
    return values[np.minimum(np.searchsorted(below, shares - 1e-10), len(values) - 1)]
