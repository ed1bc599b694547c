"""A forecast of the mean handle time in each interval: a level for the day, times a profile."""

import numpy as np

from engine.planning.components import Days, fitted
from engine.planning.profiles import denoised

__all__ = ["handle_times"]

# The prior standard deviation of each effect on the logarithm of a day's mean.
_SIZES = {"day": 0.02, "weekday": 0.03, "spell": 0.02, "drift": 0.04}
_LATEST_DAYS, _FEWEST_CUSTOMERS = 130, 30


def handle_times(
    days: Days, handled: np.ndarray, times: np.ndarray, coming: Days, expected: np.ndarray
) -> np.ndarray | None:
    """Return means with the ends of their 95% intervals, of shape (3, coming, intervals), or None if few are known.

    `handled` and their summed `times` have the shape (days, intervals). `expected` are those who will be handled.
    """
    used = np.flatnonzero(times.sum(axis=1) > 0)[-_LATEST_DAYS:]
    days, handled, times = days[used], handled[used], times[used]
    if handled.sum() < _FEWEST_CUSTOMERS:
        return None
    mean, by_interval = times.sum() / handled.sum(), handled.sum(axis=0)
    shape = np.divide(times.sum(axis=0), mean * by_interval, out=np.ones(len(by_interval)), where=by_interval > 0)
    due = handled * shape * (times.sum(axis=1) / (handled @ shape))[:, None]
    cells = due > 0
    freedom = max(cells.sum() - len(days) - np.count_nonzero(by_interval) + 1, 0)
    # The squared coefficient of variation of one customer's time. Totals by day do not show it, and get the usual 1.
    spread = (np.sum(handled[cells] * (times[cells] / due[cells] - 1) ** 2) + 3) / (freedom + 3)
    profile = 1 + denoised((shape - 1) * np.sqrt(by_interval), spread) / np.sqrt(by_interval + spread / 0.1)
    profile = np.maximum(profile, 0.1)
    level = fitted(days, np.log(times.sum(axis=1) / (handled @ profile)), spread / handled.sum(axis=1), _SIZES)
    logs, covariance = level.predict(coming)
    # A mean of logarithms runs low on thin days, so the level is put right over the whole history.
    scale = times.sum() / (np.exp(level.predict(days)[0]) @ (handled @ profile))
    means = np.where(expected > 0, scale * np.outer(np.exp(logs), profile), np.nan)
    variances = np.diag(covariance)[:, None] + np.log1p(spread / np.maximum(expected, 1))
    return np.array([means, *(means * np.exp(z * np.sqrt(variances) - variances / 2) for z in (-1.96, 1.96))])
