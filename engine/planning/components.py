"""A daily series as a sum of random effects, such as the weekday's, a drift and a trend: a Gaussian process.

The size of each effect is fitted to the series. So one that the history does not show shrinks away, and the
uncertainty grows with the horizon as fast as the history has drifted.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack

from engine.planning.open_hours import weekday_numbers

__all__ = ["Days", "Fitted", "fitted"]

# In days: how long a passing change, a spell and a drift last, and how wide a feature of the season is.
_PASSING, _SPELL, _DRIFT, _SEASON = 2.0, 14.0, 120.0, 12.0
_YEAR = 365.25
# The prior size of an effect counts as this many observations of it.
_PRIOR_WEIGHT = 0.5
_ROUNDS = 12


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
    """`variances` has the size of each effect, and `surprises` how far each day is from what the others predict."""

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
    """Fit the effects that `sizes` names. Those are their prior standard deviations, or without `learn` their own.

    `noise` is the known variance of each value. The sizes follow MacKay's fixed point for the marginal likelihood.
    """
    kernels = {name: _kernel(name, days, days) for name in sizes}
    variances = {name: size**2 for name, size in sizes.items()}
    mean, ones = float(np.mean(values)), np.ones(len(values))
    for round_ in range(_ROUNDS * learn + 1):
        # The constant stands for the unknown mean, and is far larger than any effect.
        total = np.diag(noise) + 100 * max(sizes.values()) ** 2 * np.outer(ones, ones)
        total += sum(variances[name] * kernel for name, kernel in kernels.items())
        factor = cho_factor(total, lower=True, check_finite=False)
        weights, lower = cho_solve(factor, values - mean), np.tril(lapack.dpotri(factor[0], lower=True)[0])
        inverse = lower + np.tril(lower, -1).T
        for name, kernel in kernels.items() if learn and round_ < _ROUNDS else ():
            shown, freedom = (
                variances[name] ** 2 * weights @ kernel @ weights,
                variances[name] * np.vdot(inverse, kernel),
            )
            variances[name] = float((shown + _PRIOR_WEIGHT * sizes[name] ** 2) / (freedom + _PRIOR_WEIGHT))
    variances["mean"] = 100 * max(sizes.values()) ** 2
    return Fitted(days, mean, variances, weights / np.sqrt(np.diag(inverse)), inverse, weights)


def _covariance(variances: Mapping[str, float], days: Days, others: Days) -> np.ndarray:
    return np.sum([variance * _kernel(name, days, others) for name, variance in variances.items()], axis=0)


def _kernel(name: str, days: Days, others: Days) -> np.ndarray:
    """Return how alike an effect is on each pair of days."""
    apart = np.abs(np.subtract.outer(days.dates.astype(int), others.dates.astype(int)))
    lags = np.arange(apart.max(initial=0) + 1.0)
    match name:
        case "mean":
            return np.ones(apart.shape)
        case "day":
            return (apart == 0) * 1.0
        case "weekday":
            return np.equal.outer(days.weekdays, others.weekdays) * 1.0
        case "weekday drift":
            return np.equal.outer(days.weekdays, others.weekdays) * np.exp(-lags / _DRIFT)[apart]
        case "reopening":
            return np.outer(days.reopens, others.reopens) * 1.0
        case "each reopening":
            return np.outer(days.reopens, others.reopens) * (apart == 0.0)
        case "passing" | "spell" | "drift":
            return np.exp(-lags / {"passing": _PASSING, "spell": _SPELL, "drift": _DRIFT}[name])[apart]
        case "trend":  # Smooth over years, so that a slope carries on and then fades.
            return np.exp(-0.5 * (lags / (2 * _YEAR)) ** 2)[apart]
        case "month":
            return np.exp(-np.abs(np.subtract.outer(days.of_month, others.of_month)) / 2)
        case "date":
            dates = [(own.dates - own.dates.astype("datetime64[M]")).astype(int) for own in (days, others)]
            return np.equal.outer(*dates) * 1.0
        case "season":
            return np.exp(-0.5 * (_YEAR / np.pi * np.sin(np.pi * lags / _YEAR) / _SEASON) ** 2)[apart]
    raise ValueError(f"there is no effect '{name}'")
