"""The ways of forecasting a history, from a plain profile to one with every effect that it is long enough to show."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betainc, nbdtrik

from engine.planning.components import DRIFT_DAYS, Days, Fitted, fitted
from engine.planning.profiles import Profiles, levels_of, profiles_of

__all__ = [
    "FULL",
    "METHODS",
    "PLAIN",
    "RECENT",
    "Forecaster",
    "Prediction",
    "chance_below",
    "count_limits",
    "forecaster",
]

PLAIN, RECENT, FULL = "Weekday profile", "Profile and recent level", "Profile, level, trend and calendar"
# The prior standard deviation of each effect on the logarithm of a day's level. A few weeks of history outweigh the
# first few. They cannot show a drift or a trend, whose priors therefore keep a long forecast from being too sure.
_SIZES = {
    "day": 0.05,
    "weekday": 0.25,
    "reopening": 0.1,
    "each reopening": 0.05,
    "passing": 0.03,
    "spell": 0.03,
    "drift": 0.06,
    "weekday drift": 0.015,
    "trend": 0.3,
    "month": 0.03,
    "date": 0.015,
    "season": 0.05,
}
_ALWAYS = ("day", "weekday", "reopening", "each reopening")
_OF_LEVEL = (*_ALWAYS, "passing", "spell", "drift")
METHODS = {PLAIN: _ALWAYS, RECENT: _OF_LEVEL, FULL: tuple(_SIZES)}
# The days of history without which an effect is left out.
_LEAST_HISTORY = {"month": 63, "date": 120, "season": 400}
# The effects that also move the shape of the day.
_OF_SHAPE = ("day", "weekday", "reopening", "passing", "spell", "drift", "month")
# The shape is fitted to this many of the latest open days.
_SHAPE_DAYS = 130
# A day that is this many standard deviations from what the others predict is left out.
_SURPRISING = 4.5
# The most that the logarithm of a level is taken to be out by, which is a factor of four either way at 95%.
_LARGEST_ERROR = 0.7
# The chances below the two ends of a 95% interval.
_LOW, _HIGH = 0.025, 0.975


@dataclass(frozen=True, eq=False)
class Prediction:
    """The distribution of the counts on some days. The arrays by interval have the shape (days, intervals).

    Attributes:
        means: The expected counts, which are 0 where closed.
        covariance: That of the logarithms of the days' levels, of shape (days, days).
        shape_variances: The variance of the logarithm of each interval's share of its day.
        dispersion: The variance of a count whose mean is known, over that mean.
    """

    means: np.ndarray
    covariance: np.ndarray
    shape_variances: np.ndarray
    dispersion: float

    @property
    def variances(self) -> np.ndarray:
        """The variance of each count: that of chance, plus that of its lognormal mean."""
        relative_variances = np.expm1(np.diag(self.covariance)[:, None] + self.shape_variances)
        return self.dispersion * self.means + relative_variances * self.means**2

    def variances_of_totals(self) -> tuple[np.ndarray, float]:
        """Return the variance of each day's total, and that of them all together."""
        totals, relative_variances = self.means.sum(axis=1), np.expm1(self.covariance)
        by_day = self.dispersion * totals + totals * np.diag(relative_variances) * totals
        return by_day, float(self.dispersion * totals.sum() + totals @ relative_variances @ totals)

    def times(self, factors: np.ndarray) -> "Prediction":
        return replace(self, means=self.means * factors)

    def widened(self, factor: float) -> "Prediction":
        """Return it with every variance about that many times as large."""
        kept = np.minimum(_LARGEST_ERROR / np.sqrt(np.maximum(np.diag(self.covariance) * factor, 1e-12)), 1)
        covariance = self.covariance * factor * np.outer(kept, kept)
        return Prediction(
            self.means, covariance, np.minimum(self.shape_variances * factor, 1), self.dispersion * factor
        )


@dataclass(frozen=True, eq=False)
class Forecaster:
    """A method, fitted to a history.

    Attributes:
        level: The process for the logarithm of a day's total.
        profiles: How that total is shared among the intervals.
        is_open: By weekday and interval.
        left_out: The dates that were too surprising to learn from.
    """

    level: Fitted
    profiles: Profiles
    is_open: np.ndarray
    left_out: np.ndarray

    def predict(self, days: Days) -> Prediction:
        logs, covariance = self.level.predict(days)
        logs = logs + self._damping(days)
        shares, shape_variances = self.profiles.predict(days, self.is_open)
        # What the history cannot tell of a weekday or a drift widens the interval, and must not raise the mean.
        levels = np.exp(logs + self.level.variances["day"] / 2)
        if "drift" not in self.level.variances:  # A method that fits no drift must still allow for one to come.
            ahead = np.maximum((days.dates - self.level.days.dates[-1]).astype(int), 0) / DRIFT_DAYS
            covariance = covariance + 2 * _SIZES["drift"] ** 2 * -np.expm1(-np.minimum.outer(ahead, ahead))
        dispersion = self.profiles.dispersion * (1 + 0.5 / len(self.level.days))
        return Prediction(levels[:, None] * shares, covariance, shape_variances, dispersion)

    def _damping(self, days: Days) -> np.ndarray:
        """Return what to add to the logarithms, so that a trend fades and does not compound."""
        past = self.level.days
        ahead = np.maximum((days.dates - past.dates[-1]).astype(int), 0)
        span = max(np.ptp(past.dates).astype(int), 1)
        # Time slows down, so that the trend is never followed for longer than the history has shown it.
        slowed_dates = past.dates[-1] + np.round(-span * np.expm1(-ahead / span)).astype(int)
        now = self.level.effect("trend", past[-1:])
        undamped = self.level.effect("trend", days)
        change = self.level.effect("trend", replace(days, dates=slowed_dates)) - now
        # Growth is made linear. A decline stays exponential, so that it cannot pass 0.
        return now + np.where(change > 0, np.log1p(np.abs(change)), change) - undamped


def forecaster(
    method: str,
    days: Days,
    counts: np.ndarray,
    is_open: np.ndarray,
    like: Forecaster | None = None,
) -> Forecaster:
    """Fit a method to the ordinary `days` of a history, whose `counts` have the shape (days, intervals).

    To save time, the sizes of the effects may be taken from one that it is `like`.
    """
    span = int((days.dates[-1] - days.dates[0]).astype(int)) + 1
    effects = [name for name in METHODS[method] if span >= _LEAST_HISTORY.get(name, 0)]
    recent = slice(-_SHAPE_DAYS, None)
    of_shape = [name for name in _OF_SHAPE if name in effects]
    profiles = profiles_of(days[recent], counts[recent], of_shape, like.profiles if like else None)
    share_seen = np.isfinite(counts) @ profiles.usual
    logs = np.log((np.nansum(counts, axis=1) + 0.5) / share_seen)  # Half an arrival keeps an empty day finite.
    same_weekday = np.equal.outer(days.calendar_weekdays, days.calendar_weekdays)
    expected = same_weekday @ levels_of(counts, profiles.usual) / same_weekday.sum(axis=1) * share_seen
    noise = 1 / np.maximum(expected, 1)  # The variance of the logarithm of a Poisson count.
    known: Mapping[str, float] = like.level.variances if like else {}
    learns = not set(effects) <= set(known)
    sizes = {name: _SIZES[name] if learns else known[name] ** 0.5 for name in effects}
    level = fitted(days, logs, noise, sizes, learns)
    kept = np.abs(level.surprises) < _SURPRISING
    kept |= kept.mean() < 0.5  # If most days are odd, none is.
    if not kept.all():
        level = fitted(days[kept], logs[kept], noise[kept], sizes, learns)
    return Forecaster(level, profiles, is_open, days.dates[~kept])


def count_limits(means: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Return the means with the ends of their 95% intervals, on a new first axis. A mean of 0 gives NaN.

    Counts are negative binomial. A count is inside if its middle probability is, so that small ones are covered 95% of
    the time on average, and not always more.
    """
    size, chance = _negative_binomial(means, variances)
    low, high = (np.ceil(np.nan_to_num(nbdtrik(tail, size, chance)) - 1e-9) for tail in (_LOW, _HIGH))
    low = low + (chance_below(low, means, variances) < _LOW)
    high = high - (chance_below(high, means, variances) > _HIGH)
    return np.where(means > 0, [means, np.minimum(low, np.floor(means)), np.maximum(high, np.ceil(means))], np.nan)


def chance_below(counts: np.ndarray, means: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Return the middle probability of each count: the chance of fewer, and half that of as many."""
    size, chance = _negative_binomial(means, variances)
    fewer = np.where(counts > 0, betainc(size, np.maximum(counts, 1), chance), 0)
    return (fewer + betainc(size, counts + 1, chance)) / 2


def _negative_binomial(means: np.ndarray, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the negative binomial's number of successes, and the chance of one."""
    means = np.maximum(means, 1e-6)
    chance = np.clip(means / np.maximum(variances, 1e-300), 1e-12, 0.999)
    return means * chance / (1 - chance), chance
