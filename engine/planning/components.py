"""A daily series as a sum of random effects, such as the weekday's, a drift and a trend: a Gaussian process.

The size of each effect is fitted to the series. So one that the history does not show shrinks away, and the
uncertainty grows with the horizon as fast as the history has drifted.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack

from engine.planning.open_hours import weekday_numbers

__all__ = ["DRIFT_DAYS", "Z_95", "Days", "Fitted", "fitted"]

# The standard deviations on either side of a mean that hold 95% of a normal distribution.
Z_95 = 1.96

# In days: how long a passing change, a spell and a drift last, and how wide a feature of the season is.
_PASSING_DAYS, _SPELL_DAYS, DRIFT_DAYS, _SEASON_DAYS = 2.0, 14.0, 120.0, 12.0
_YEAR = 365.25
# The prior size of an effect counts as this many observations of it.
_PRIOR_WEIGHT = 0.5
_ROUNDS = 12
# The unknown mean is one more effect, with this many times the prior variance of the largest other.
_VAGUE_MEAN = 100


@dataclass(frozen=True, eq=False)
class Days:
    """What is known of some dates before they come.

    Attributes:
        dates: As `datetime64[D]`.
        weekdays: The weekday that each behaves as. After a long weekend, a Tuesday is like a Monday.
        reopens: Whether it is the first open day after a holiday.
        of_month: Its place among the month's open days: 0, 1, 2 from the start, and -1, -2 from the end.
    """

    dates: np.ndarray
    weekdays: np.ndarray
    reopens: np.ndarray
    of_month: np.ndarray

    def __getitem__(self, chosen: np.ndarray | slice) -> "Days":
        return Days(*(own[chosen] for own in vars(self).values()))

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def calendar_weekdays(self) -> np.ndarray:
        return weekday_numbers(self.dates)


@dataclass(frozen=True, eq=False)
class Fitted:
    """A Gaussian process, conditioned on a daily series.

    Attributes:
        days: Those of the series.
        mean: The series' plain mean, around which the effects vary.
        variances: The variance of each effect, by name.
        surprises: Each day's leave-one-out residual, in standard deviations.
        _inverse: The inverse of the series' covariance, of shape (days, days).
        _weights: That inverse times the series less its mean.
    """

    days: Days
    mean: float
    variances: Mapping[str, float]
    surprises: np.ndarray
    _inverse: np.ndarray
    _weights: np.ndarray

    def predict(self, days: Days) -> tuple[np.ndarray, np.ndarray]:
        """Return the means on other days, and their covariance."""
        across, own = (_covariance(self.variances, days, others) for others in (self.days, days))
        return self.mean + across @ self._weights, own - across @ self._inverse @ across.T

    def effect(self, name: str, days: Days) -> np.ndarray:
        """Return one effect's part of the mean on those days."""
        return self.variances.get(name, 0.0) * _kernel(name, days, self.days) @ self._weights


def fitted(days: Days, values: np.ndarray, noise: np.ndarray, sizes: Mapping[str, float], learn: bool = True) -> Fitted:
    """Return a Gaussian process for a daily series.

    Args:
        days: The dates of the series.
        values: One for each date.
        noise: The known variance of each value.
        sizes: The standard deviation of each effect to include, by its name in `_kernel`.
        learn: Whether the sizes are only priors, to be fitted to the series by maximum marginal likelihood.
    """
    kernels = {name: _kernel(name, days, days) for name in sizes}
    variances = {name: size**2 for name, size in sizes.items()}
    mean = float(np.mean(values))
    variance_of_mean = _VAGUE_MEAN * max(sizes.values()) ** 2

    def solve() -> tuple[np.ndarray, np.ndarray]:
        """Return the inverse of the covariance under the present variances, and the weights."""
        covariance = np.diag(noise) + variance_of_mean
        covariance += sum(variances[name] * kernel for name, kernel in kernels.items())
        factor = cho_factor(covariance, lower=True, check_finite=False)
        lower = np.tril(lapack.dpotri(factor[0], lower=True)[0])
        return lower + np.tril(lower, -1).T, cho_solve(factor, values - mean)

    inverse, weights = solve()
    for _ in range(_ROUNDS if learn else 0):
        # MacKay's fixed point: an effect's fitted sum of squares over its effective degrees of freedom.
        for name, kernel in kernels.items():
            squares = variances[name] ** 2 * weights @ kernel @ weights
            freedom = variances[name] * np.vdot(inverse, kernel)
            variances[name] = float((squares + _PRIOR_WEIGHT * sizes[name] ** 2) / (freedom + _PRIOR_WEIGHT))
        inverse, weights = solve()
    surprises = weights / np.sqrt(np.diag(inverse))
    return Fitted(days, mean, {**variances, "mean": variance_of_mean}, surprises, inverse, weights)


def _covariance(variances: Mapping[str, float], days: Days, others: Days) -> np.ndarray:
    return np.sum([variance * _kernel(name, days, others) for name, variance in variances.items()], axis=0)


def _kernel(name: str, days: Days, others: Days) -> np.ndarray:
    """Return an effect's correlation between each of the `days` and each of the `others`."""
    apart = np.abs(np.subtract.outer(days.dates.astype(int), others.dates.astype(int)))
    lags = np.arange(apart.max(initial=0) + 1.0)  # Each lag is worked out once, and then looked up.
    match name:
        case "mean":
            return np.ones(apart.shape)
        case "day":  # Each date's own.
            return (apart == 0) * 1.0
        case "weekday":
            return np.equal.outer(days.weekdays, others.weekdays) * 1.0
        case "weekday drift":
            return np.equal.outer(days.weekdays, others.weekdays) * np.exp(-lags / DRIFT_DAYS)[apart]
        case "reopening":  # What all first days after a holiday share.
            return np.outer(days.reopens, others.reopens) * 1.0
        case "each reopening":
            return np.outer(days.reopens, others.reopens) * (apart == 0.0)
        case "passing" | "spell" | "drift":
            return np.exp(-lags / {"passing": _PASSING_DAYS, "spell": _SPELL_DAYS, "drift": DRIFT_DAYS}[name])[apart]
        case "trend":  # Smooth over years, so that a slope carries on and then fades.
            return np.exp(-0.5 * (lags / (2 * _YEAR)) ** 2)[apart]
        case "month":  # The place among a month's open days.
            return np.exp(-np.abs(np.subtract.outer(days.of_month, others.of_month)) / 2)
        case "date":  # The day of the month, such as a pay day.
            dates = [(own.dates - own.dates.astype("datetime64[M]")).astype(int) for own in (days, others)]
            return np.equal.outer(*dates) * 1.0
        case "season":  # It repeats every year.
            return np.exp(-0.5 * (_YEAR / np.pi * np.sin(np.pi * lags / _YEAR) / _SEASON_DAYS) ** 2)[apart]
    raise ValueError(f"there is no effect '{name}'")
