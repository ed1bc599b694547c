"""The 95% interval, and the small numbers that keep the arithmetic of inference finite."""

import numpy as np

# The estimate and its 95% interval. The median is used since the shapes that hide the most have long tails.
MEDIAN_AND_INTERVAL = (0.5, 0.025, 0.975)
# Standard errors either side of a normal estimate, for a 95% interval.
Z_95 = 1.96
# Stands in for a divisor of zero.
TINY = 1e-300
# Keeps a weight or a probability above zero.
NEGLIGIBLE = 1e-12
# Allows for floating-point error in a time or a ratio of times, and stands in for a time of zero.
ROUNDING = 1e-9
# Allows for floating-point error in a mean queue length, and keeps a share away from 0 and 1.
SLACK = 1e-6


def band_of(draws: np.ndarray) -> np.ndarray:
    """Return the median and the two ends of the 95% interval. `draws` has shape (draws, ...), the result (3, ...)."""
    return np.quantile(draws, MEDIAN_AND_INTERVAL, axis=0)


def rng_of(seed: int) -> np.random.Generator:
    """Return a fresh generator for a user's `seed`, which may be negative."""
    return np.random.default_rng(abs(seed))
