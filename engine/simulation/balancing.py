"""Day factors that are spread evenly over their distribution, in place of being drawn at random.

At a large site a busy day is far worse than a quiet one, so most of the noise in an average over days comes from which
days happened to be drawn. Stratified sampling takes that noise away.
"""

from functools import lru_cache

import numpy as np

_GOLDEN_RATIO = (5**0.5 - 1) / 2


@lru_cache(maxsize=32)  # Every trial of a search asks for the same.
def balanced_factors(cv: float, days: int, weekdays: int, source: int) -> tuple[float, ...]:
    """Return a gamma factor for each replication, about `days` in all, with mean 1 and that CV on each weekday.

    `source` is the source's place in the model. Each gets another order, so that their factors are not correlated.
    """
    from scipy.special import gammaincinv

    weeks = -(-days // weekdays)
    quantiles = gammaincinv(cv**-2, (np.arange(weeks) + 0.5) / weeks)
    factors = quantiles / quantiles.mean()
    if weeks > 1:  # Midpoints miss a little of the tails.
        factors = np.maximum(1 + (factors - 1) * cv / factors.std(), factors / 2)
    # In this order any run of successive weeks is spread out too, so that batches are alike.
    order = np.argsort(np.argsort(np.arange(weeks) * _GOLDEN_RATIO % 1))
    if source:
        order = np.random.default_rng(source).permutation(weeks)
    return tuple(np.column_stack([np.roll(factors[order], day) for day in range(weekdays)]).ravel().tolist())
