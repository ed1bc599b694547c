"""What varies through the day besides the arrivals: the length of service, and the mix of classes."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

# A difference between hours is kept if it is this unlikely by chance, and then only as far as it stands out from noise.
_BEYOND_CHANCE = 0.001
# Smaller differences than these, as a standard deviation over the hours, change no plan.
_LEAST_SERVICE_SPREAD = 0.02
_LEAST_SHARE_SPREAD = 0.01


def service_factors(periods: np.ndarray, lengths: np.ndarray, kinds: np.ndarray, count: int) -> np.ndarray | None:
    """Return a factor for each of `count` periods, with mean 1, or None if service does not clearly vary.

    The arguments have an entry for each service: its period, its length and its class. Each length is measured against
    its own class's mean, so that a changing mix does not pass for a changing pace.
    """
    class_means = pd.Series(lengths).groupby(kinds).transform("mean").to_numpy()
    ratios = lengths / np.maximum(class_means, 1e-300)
    factors = _shrunk_means(periods, ratios, count, _LEAST_SERVICE_SPREAD)
    return None if factors is None else factors / factors[periods].mean()


def class_mix(periods: np.ndarray, kinds: np.ndarray, names: list[str], count: int) -> np.ndarray | None:
    """Return the classes' shares, of shape (periods, classes), or None if none clearly varies."""
    known = np.isin(kinds, names)
    members = [(kinds[known] == name).astype(float) for name in names]
    found = [_shrunk_means(periods[known], member, count, _LEAST_SHARE_SPREAD) for member in members]
    if all(shares is None for shares in found):
        return None
    columns = [
        np.full(count, member.mean()) if own is None else own for member, own in zip(members, found, strict=True)
    ]
    return np.column_stack(columns) / np.sum(columns, axis=0)[:, None]


def _shrunk_means(periods: np.ndarray, values: np.ndarray, count: int, least_spread: float) -> np.ndarray | None:
    """Return each period's mean, shrunk towards the overall one by a random-effects model, or None if all are alike."""
    sizes = np.bincount(periods, minlength=count)
    freedom = np.count_nonzero(sizes) - 1
    if freedom < 1 or not (noise := values.var()):
        return None
    deviations = np.bincount(periods, values - values.mean(), count) / np.maximum(sizes, 1)
    statistic = sizes @ deviations**2 / noise
    between = (statistic - freedom) * noise / (sizes.sum() - sizes @ sizes / sizes.sum())
    if chdtrc(freedom, statistic) > _BEYOND_CHANCE or between < least_spread**2:
        return None
    return values.mean() + deviations * between * sizes / (between * sizes + noise)
