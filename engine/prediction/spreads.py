"""The spread of waits among those who arrive in one bucket of time, after Smith and Nelson.

Their estimators give each day equal weight. A day with more arrivals also has longer waits, so that is biased low, and
by default each customer has equal weight instead.
"""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Array, require_shape
from engine.estimate import ratio_of

# The quantiles of a fan chart, and the number of bars in a histogram.
FAN = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
BARS = 30
# A 95% interval reaches this many standard errors either way.
Z_95 = 1.96
# A histogram ends at this quantile, so that a few long waits do not squeeze the rest into one bar.
_TOP_QUANTILE = 0.995
# A running sum of weights that is this near to a share has reached it.
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Spread:
    """The distribution of one measure. Each array's shape starts with (classes, buckets), and goes on as below.

    Attributes:
        mean: The value, and the ends of its 95% interval: (3,).
        sd: The standard deviation among customers.
        quantiles: Each value, and the ends of its 95% interval: (quantiles, 3).
        fan: The quantiles at `FAN` among customers: (5,).
        daily_fan: The same among the days' averages, which vary far less, and so mislead: (5,).
        top: Where the histogram ends.
        histogram: The shares in equal bars from 0 to `top`: (BARS,).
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
        require_shape(self.mean, *cells, 3)
        require_shape(self.fan, *cells, len(FAN))
        require_shape(self.daily_fan, *cells, len(FAN))
        require_shape(self.top, *cells)
        require_shape(self.histogram, *cells, BARS)
        require_shape(self.quantiles, *cells, *self.quantiles.shape[2:3], 3)


def empty_spread(classes: int, buckets: int, quantiles: int) -> Spread:
    """Return a spread that is NaN throughout, for `fill` to write in."""

    def blank(*shape: int) -> np.ndarray:
        return np.full((classes, buckets, *shape), np.nan)

    return Spread(
        mean=blank(3),
        sd=blank(),
        quantiles=blank(quantiles, 3),
        fan=blank(len(FAN)),
        daily_fan=blank(len(FAN)),
        top=blank(),
        histogram=blank(BARS),
    )


def fill(
    spread: Spread,
    cell: tuple[int, int],
    values: np.ndarray,
    days: np.ndarray,
    quantiles: np.ndarray,
    weights: np.ndarray | None = None,
) -> None:
    """Write the figures of some customers into one cell of the `spread`.

    Args:
        spread: Is changed in place.
        cell: The indices of the class and the bucket.
        values: Each customer's time, in rising order.
        days: The number of each customer's day.
        quantiles: The shares at which to give quantiles.
        weights: Each customer's, adding up to 1. With None each day has an equal share, as published.
    """
    published = weights is None
    if weights is None:
        weights = day_weights(days)
    day_shares = np.bincount(days, weights)
    day_sums = np.bincount(days, weights * values)[day_shares > 0]
    day_shares = day_shares[day_shares > 0]
    below = np.cumsum(weights)

    mean = ratio_of(day_sums, day_shares, skewed=not published)
    spread.mean[cell] = mean.value, mean.low, mean.high
    spread.sd[cell] = np.sqrt(weights @ (values - mean.value) ** 2)

    # The binomial error of a share, as if all of a day's customers waited alike, which is the worst that can be.
    margin = Z_95 * np.sqrt(quantiles * (1 - quantiles) * (day_shares @ day_shares))
    low_places = np.searchsorted(below, quantiles - margin - _ROUNDING) - 1
    lows = np.where(low_places < 0, 0, values[low_places])
    highs = weighted_quantiles(values, below, quantiles + margin)
    spread.quantiles[cell] = np.column_stack([weighted_quantiles(values, below, quantiles), lows, highs])

    spread.fan[cell] = weighted_quantiles(values, below, FAN)
    day_means = np.sort(day_sums / day_shares)
    spread.daily_fan[cell] = day_means[np.ceil(FAN * len(day_means)).astype(int) - 1]

    # The bars need a width even if hardly anyone waits, or nobody.
    top = weighted_quantiles(values, below, np.array([_TOP_QUANTILE]))[0] or values[-1] or 1
    spread.top[cell] = top
    up_to_each_bar = np.searchsorted(values, np.linspace(0, top, BARS + 1)[1:], "right")
    spread.histogram[cell] = np.diff(np.append(0, below)[up_to_each_bar], prepend=0)


def day_weights(days: np.ndarray) -> np.ndarray:
    """Return a weight for each customer, given the day of each, such that the days have equal shares of 1."""
    counts = np.bincount(days)
    return (1 / np.count_nonzero(counts) / np.maximum(counts, 1))[days]


def offered_weights(weights: np.ndarray, gave_up: np.ndarray) -> tuple[np.ndarray, float]:
    """Pass the weight of each who gave up to those who waited longer, as Kaplan and Meier's curve does.

    The customers are in rising order of wait. Returns their new weights, and the share that is left over, which the
    longest wait takes.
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
    seen = counts > 0
    kind_by_day = np.zeros(len(counts), int)
    kind_by_day[days] = kinds
    days_by_kind = np.maximum(np.bincount(kind_by_day[seen]), 1)
    usual = (np.bincount(kind_by_day[seen], counts[seen]) / days_by_kind)[kind_by_day]
    variance = _day_factor_variance(counts[seen], usual[seen], len(np.unique(kind_by_day[seen])))
    inverse_factors = (1 + variance * usual) / (1 + variance * np.maximum(counts - 1, 0))
    cells = kinds * (int(buckets.max()) + 1) + buckets  # A number for each pair of a kind of day and a bucket.
    return inverse_factors[days] * days_by_kind[kinds] / np.bincount(cells)[cells]


def _day_factor_variance(counts: np.ndarray, usual: np.ndarray, kinds: int) -> float:
    """Return the variance of the days' gamma factor, from how far their `counts` stray from the `usual` ones."""
    freedom = max(len(counts) - kinds, 1)
    # For Poisson counts, Pearson's chi-squared has a mean of `freedom`, and a variance of twice that.
    excess = np.sum((counts - usual) ** 2 / usual) - freedom
    is_beyond_chance = excess > 2 * np.sqrt(2 * freedom)
    return excess / (freedom * usual.mean()) if is_beyond_chance else 0.0


def weighted_quantiles(values: np.ndarray, below: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return for each share the first of the sorted `values` at which `below`, the running weight, reaches it.

    A share that is never reached gets the last value.
    """
    return values[np.minimum(np.searchsorted(below, shares - _ROUNDING), len(values) - 1)]
