"""A forecast of the mean handle time in each interval: a level for the day, times a profile."""

import numpy as np

from engine.planning.components import Z_95, Days, fitted
from engine.planning.profiles import denoised

__all__ = ["handle_times"]

# The prior standard deviation of each effect on the logarithm of a day's mean.
_SIZES = {"day": 0.02, "weekday": 0.03, "spell": 0.02, "drift": 0.04}
_LATEST_DAYS, _FEWEST_CUSTOMERS = 130, 30
# The squared CV of one customer's time is shrunk towards 1 as if by this many intervals. Totals by day have only that.
_PRIOR_INTERVALS = 3
# The prior variance of an interval's mean over the day's, which pulls an interval with few customers towards 1.
_PROFILE_VARIANCE = 0.1
_LEAST_PROFILE = 0.1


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
    fitted_times = handled * shape * (times.sum(axis=1) / (handled @ shape))[:, None]
    cells = fitted_times > 0
    freedom = max(cells.sum() - len(days) - np.count_nonzero(by_interval) + 1, 0)
    squares = np.sum(handled[cells] * (times[cells] / fitted_times[cells] - 1) ** 2)
    squared_cv = (squares + _PRIOR_INTERVALS) / (freedom + _PRIOR_INTERVALS)
    smooth = denoised((shape - 1) * np.sqrt(by_interval), squared_cv)
    profile = np.maximum(1 + smooth / np.sqrt(by_interval + squared_cv / _PROFILE_VARIANCE), _LEAST_PROFILE)
    level = fitted(days, np.log(times.sum(axis=1) / (handled @ profile)), squared_cv / handled.sum(axis=1), _SIZES)
    logs, covariance = level.predict(coming)
    # A mean of logarithms runs low on thin days, so the level is put right over the whole history.
    scale = times.sum() / (np.exp(level.predict(days)[0]) @ (handled @ profile))
    means = np.where(expected > 0, scale * np.outer(np.exp(logs), profile), np.nan)
    variances = np.diag(covariance)[:, None] + np.log1p(squared_cv / np.maximum(expected, 1))
    return np.array([means, *(means * np.exp(z * np.sqrt(variances) - variances / 2) for z in (-Z_95, Z_95))])
