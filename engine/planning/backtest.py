"""Each method tried on the end of the history, from what was known before it, beside two rules of thumb."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Number
from engine.planning.components import Days
from engine.planning.methods import FULL, METHODS, PLAIN, Forecaster, Prediction, chance_below, forecaster
from engine.progress import Progress

__all__ = ["LAST_FOUR", "LAST_WEEK", "Backtest", "Score", "backtest"]

LAST_WEEK, LAST_FOUR = "The same weekday last week", "The mean of the last four such weekdays"
# In days: the least history to forecast from, and the furthest that a test looks ahead.
_LEAST_HISTORY, _FURTHEST = 13, 28
_MOST_STARTS = 8
# A simpler method is picked only if it is better by this many standard errors. The fullest one already leaves out what
# it cannot see, and a few weeks of errors are mostly luck.
_CLEARLY = 2.0
# Intervals are widened if they held less than this share, until they would have held 95%.
_LEAST_COVERAGE = 0.935


@dataclass(frozen=True)
class Score:
    """Errors are of the counts in the intervals, and are means over the days.

    Attributes:
        method: Its name.
        rmse: The root mean square error.
        mean_error: The absolute errors, as a share of the arrivals.
        daily_error: The same, of the days' totals.
        coverage: The share of counts within their 95% intervals, before any widening. A rule of thumb has NaN.
    """

    method: str
    rmse: Number
    mean_error: Number
    daily_error: Number
    coverage: Number


@dataclass(frozen=True)
class Backtest:
    """`days` were forecast, up to `ahead` days before they came. `widening` multiplies the method's variances."""

    method: str
    scores: tuple[Score, ...] = ()
    days: int = 0
    ahead: int = 0
    widening: float = 1.0

    def score(self, method: str) -> Score:
        return next(own for own in self.scores if own.method == method)


def backtest(days: Days, counts: np.ndarray, is_open: np.ndarray, horizon: int, progress: Progress) -> Backtest:
    """Try the methods on the ordinary `days` of a history. With too few, it has the plain profile and no scores."""
    ages = (days.dates[-1] - days.dates).astype(int)
    weeks = int(np.clip((ages[0] - _LEAST_HISTORY + 3) // 7, 0, None))
    ahead = 7 * max(min(-(-horizon // 7), _FURTHEST // 7, weeks // 3), 1)
    starts = [ahead + 7 * week for week in range(min(weeks - ahead // 7 + 1, _MOST_STARTS))]
    tests = [(ages >= start, (ages < start) & (ages >= start - ahead)) for start in reversed(starts)]
    tests = [(past, next_ & np.isin(days.calendar_weekdays, days.calendar_weekdays[past])) for past, next_ in tests]
    tests = [(past, next_) for past, next_ in tests if next_.any() and past.sum() > 1]
    if not tests:
        return Backtest(PLAIN)
    predictions: dict[str, list[Prediction]] = {method: [] for method in METHODS}
    latest: dict[str, Forecaster] = {}
    for done, (past, next_) in enumerate(tests):
        progress.report("weeks of the backtest", done, len(tests))
        for method in METHODS:
            latest[method] = forecaster(method, days[past], counts[past], is_open, latest.get(method))
            predictions[method].append(latest[method].predict(days[next_]))

    actual = np.concatenate([counts[next_] for _, next_ in tests])
    means = {method: np.concatenate([own.means for own in found]) for method, found in predictions.items()}
    variances = {method: np.concatenate([own.variances for own in found]) for method, found in predictions.items()}
    for rule, count in ((LAST_WEEK, 1), (LAST_FOUR, 4)):
        means[rule] = np.concatenate([_latest(days[past], counts[past], days[next_], count) for past, next_ in tests])
    errors = {method: np.sqrt(np.nanmean((own - actual) ** 2, axis=1)) for method, own in means.items()}
    scores = tuple(
        Score(
            method,
            float(errors[method].mean()),
            float(np.nansum(np.abs(own - actual)) / max(np.nansum(actual), 1)),
            float(np.abs(np.nansum(own - actual, axis=1)).sum() / max(np.nansum(actual), 1)),
            _coverage(actual, own, variances[method]) if method in variances else np.nan,
        )
        for method, own in means.items()
    )
    tested = len(np.flatnonzero(np.any([next_ for _, next_ in tests], axis=0)))
    best = min(METHODS, key=lambda method: errors[method].mean())
    gains = errors[FULL] - errors[best]
    # The days of one week err together, so each week counts as about two.
    chosen = best if gains.mean() > _CLEARLY * gains.std() / np.sqrt(max(tested / 3, 1)) else FULL
    return Backtest(chosen, scores, tested, ahead, _widening(actual, means[chosen], variances[chosen]))


def _latest(past: Days, counts: np.ndarray, days: Days, count: int) -> np.ndarray:
    """Return for each day the mean of the last few of its weekday. An outage reaches back to an earlier one."""
    means = np.zeros((7, counts.shape[1]))
    for weekday in range(7):
        own = counts[past.calendar_weekdays == weekday][::-1]
        used = np.isfinite(own) & (np.cumsum(np.isfinite(own), axis=0) <= count)
        means[weekday] = np.nansum(own * used, axis=0) / np.maximum(used.sum(axis=0), 1)
    return means[days.calendar_weekdays]


def _coverage(actual: np.ndarray, means: np.ndarray, variances: np.ndarray) -> float:
    seen = np.isfinite(actual) & (means > 0)
    return float(np.mean(np.abs(chance_below(actual[seen], means[seen], variances[seen]) - 0.5) <= 0.475))


def _widening(actual: np.ndarray, means: np.ndarray, variances: np.ndarray) -> float:
    if _coverage(actual, means, variances) >= _LEAST_COVERAGE:
        return 1.0
    seen = np.isfinite(actual) & (means > 0)
    return max(float(np.quantile((actual - means)[seen] ** 2 / variances[seen], 0.95)) / 1.96**2, 1.0)
