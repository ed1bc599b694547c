"""Subset selection (Boesel, Nelson and Kim): which candidates cannot be told from the best."""

import numpy as np
from scipy.special import stdtrit

ALPHA = 0.05


def moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Along the second axis, leaving NaN out: the count, the mean and the variance."""
    known = ~np.isnan(values)
    count = known.sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.where(known, values, 0).sum(axis=1) / count
        squares = np.where(known, values - np.expand_dims(mean, 1), 0) ** 2
        return count, mean, squares.sum(axis=1) / (count - 1)


def kept(errors: np.ndarray, alpha: float = ALPHA) -> np.ndarray:
    """`errors` are by candidate and replication, and less is better. One with under two is not kept."""
    count, mean, variance = moments(errors)
    rivals, keep = count >= 2, np.zeros(len(errors), bool)
    if rivals.any():
        count, mean, variance = count[rivals], mean[rivals], variance[rivals]
        t = stdtrit(count - 1, (1 - alpha) ** (1 / max(len(count) - 1, 1)))
        allowance = t**2 * variance / count
        keep[rivals] = np.all(mean[:, None] <= mean + np.sqrt(allowance[:, None] + allowance), axis=1)
    return keep
