"""Each method tried on the end of the history, from what was known before it, beside two rules of thumb."""

import math
from dataclasses import dataclass

import numpy as np

from engine.arrays import Number
from engine.planning.components import Z_95, Days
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
    """Return each method's scores on the last weeks of a history, and the method to use.

    With too short a history, that is the plain profile, and there are no scores.

    Args:
        days: The history's ordinary days.
        counts: Their arrivals, of shape (days, intervals), with NaN where not seen.
        is_open: By weekday and interval.
        horizon: The days that are to be forecast. The tests look as far ahead, if the history allows.
        progress: Told of each test, and can cancel.
    """
    ahead, tests = _tests(days, horizon)
    if not tests:
        return Backtest(PLAIN)
    predictions: dict[str, list[Prediction]] = {method: [] for method in METHODS}
    latest: dict[str, Forecaster] = {}
    for done, (past, held_out) in enumerate(tests):
        progress.report("weeks of the backtest", done, len(tests))
        for method in METHODS:
            latest[method] = forecaster(method, days[past], counts[past], is_open, latest.get(method))
            predictions[method].append(latest[method].predict(days[held_out]))

    actual = np.concatenate([counts[held_out] for _, held_out in tests])
    means = {method: np.concatenate([own.means for own in found]) for method, found in predictions.items()}
    variances = {method: np.concatenate([own.variances for own in found]) for method, found in predictions.items()}
    for rule, count in ((LAST_WEEK, 1), (LAST_FOUR, 4)):
        means[rule] = np.concatenate(
            [_mean_of_latest(days[past], counts[past], days[held_out], count) for past, held_out in tests]
        )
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
    days_tested = len(np.flatnonzero(np.any([held_out for _, held_out in tests], axis=0)))
    best = min(METHODS, key=lambda method: errors[method].mean())
    gains = errors[FULL] - errors[best]
    # The days of one week err together, so each week counts as about two.
    chosen = best if gains.mean() > _CLEARLY * gains.std() / np.sqrt(max(days_tested / 3, 1)) else FULL
    return Backtest(chosen, scores, days_tested, ahead, _widening(actual, means[chosen], variances[chosen]))


def _tests(days: Days, horizon: int) -> tuple[int, list[tuple[np.ndarray, np.ndarray]]]:
    """Return how many days each test looks ahead, and each test's masks of the days to fit and the days held out.

    The tests start a week apart, and the earliest is first.
    """
    ages = (days.dates[-1] - days.dates).astype(int)
    spare_weeks = max(round((int(ages[0]) - _LEAST_HISTORY) / 7), 0)
    weeks_ahead = max(min(math.ceil(horizon / 7), _FURTHEST // 7, spare_weeks // 3), 1)
    ahead = 7 * weeks_ahead
    tests = []
    for week in reversed(range(min(spare_weeks - weeks_ahead + 1, _MOST_STARTS))):
        start = ahead + 7 * week
        past = ages >= start
        is_a_known_weekday = np.isin(days.calendar_weekdays, days.calendar_weekdays[past])
        held_out = (ages < start) & (ages >= start - ahead) & is_a_known_weekday
        if held_out.any() and past.sum() > 1:
            tests.append((past, held_out))
    return ahead, tests


def _mean_of_latest(past: Days, counts: np.ndarray, days: Days, count: int) -> np.ndarray:
    """Return for each day the mean of the last few of its weekday. An outage reaches back to an earlier one."""
    means = np.zeros((7, counts.shape[1]))
    for weekday in range(7):
        own = counts[past.calendar_weekdays == weekday][::-1]
        used = np.isfinite(own) & (np.cumsum(np.isfinite(own), axis=0) <= count)
        means[weekday] = np.nansum(own * used, axis=0) / np.maximum(used.sum(axis=0), 1)
    return means[days.calendar_weekdays]


def _coverage(actual: np.ndarray, means: np.ndarray, variances: np.ndarray) -> float:
    """Return the share of the counts that lie within their 95% intervals."""
    seen = np.isfinite(actual) & (means > 0)
    return float(np.mean(np.abs(chance_below(actual[seen], means[seen], variances[seen]) - 0.5) <= 0.95 / 2))


def _widening(actual: np.ndarray, means: np.ndarray, variances: np.ndarray) -> float:
    """Return the factor on the variances with which the intervals would have held 95%, or 1 if they nearly did."""
    if _coverage(actual, means, variances) >= _LEAST_COVERAGE:
        return 1.0
    seen = np.isfinite(actual) & (means > 0)
    return max(float(np.quantile((actual - means)[seen] ** 2 / variances[seen], 0.95)) / Z_95**2, 1.0)
