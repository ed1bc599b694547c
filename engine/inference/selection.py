"""Subset selection (Boesel, Nelson and Kim): which candidates cannot be told from the best."""

import numpy as np
from scipy.special import stdtrit

# The best candidate is kept with probability 1 - ALPHA or more. It is the level of Negahban (2019), section 4.
ALPHA = 0.05
# A variance needs two replications.
_FEWEST_REPLICATIONS = 2


def moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the count, the mean and the sample variance along axis 1 of `values`, leaving NaN out.

    For `values` of shape (a, b, ...), each result has shape (a, ...).
    """
    known = ~np.isnan(values)
    count = known.sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.where(known, values, 0).sum(axis=1) / count
        squares = np.where(known, values - np.expand_dims(mean, 1), 0) ** 2
        return count, mean, squares.sum(axis=1) / (count - 1)


def kept(errors: np.ndarray, alpha: float = ALPHA) -> np.ndarray:
    """Return which candidates are in the subset that holds the best, as booleans of shape (candidates,).

    This is Algorithm 1 of Negahban (2019), which is printed for maximising and without its square root. Of k
    candidates, i is kept if, for every l,

        mean_i <= mean_l + sqrt(t_i² s_i² / n_i + t_l² s_l² / n_l),

    where t_i is the (1 - alpha)^(1 / (k - 1)) quantile of Student's t with n_i - 1 degrees of freedom.

    Args:
        errors: Shape (candidates, replications), NaN where there is no result. Less is better. A candidate with
            under two results is not kept, and does not count in k.
        alpha: The greatest chance of dropping the best.
    """
    count, mean, variance = moments(errors)
    compared = count >= _FEWEST_REPLICATIONS
    keep = np.zeros(len(errors), bool)
    if not compared.any():
        return keep
    count = count[compared]
    mean = mean[compared]
    variance = variance[compared]
    rivals = max(len(count) - 1, 1)
    t = stdtrit(count - 1, (1 - alpha) ** (1 / rivals))
    squared_half_width = t**2 * variance / count
    allowance = np.sqrt(squared_half_width[:, None] + squared_half_width)  # W_il, of step 2.
    keep[compared] = np.all(mean[:, None] <= mean + allowance, axis=1)
    return keep


def has_a_clear_best(errors: np.ndarray, alpha: float = ALPHA) -> bool:
    """Return whether one candidate beats every other, replication by replication, by more than chance would.

    `errors` has shape (candidates, replications), from shared random numbers. A NaN leaves the matter open.
    """
    count = errors.shape[1]
    if count < _FEWEST_REPLICATIONS or np.isnan(errors).any():
        return False
    best = errors.mean(axis=1).argmin()
    behind = np.delete(errors - errors[best], best, axis=0)
    t = stdtrit(count - 1, 1 - alpha / max(len(behind), 1))
    return bool(np.all(behind.mean(axis=1) > t * behind.std(axis=1, ddof=1) / np.sqrt(count)))
