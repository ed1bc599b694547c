"""The rate of arrivals by weekday and period, and how much whole days vary about it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.fitting.opening_hours import Calendar
from engine.fitting.pooling import Group, places_in, pooled_weekdays

_TINY = 1e-300
_FITTING_ROUNDS = 10
_MOST_DAY_CV = 3
# A period that was open for less than this share of its length is too noisy to compare weekdays by.
_LEAST_OPEN = 0.2


@dataclass(frozen=True, eq=False)
class Rates:
    """Rates are per unit of the log's time.

    Attributes:
        groups: The weekdays that share their rates.
        by_group: Of shape (groups, periods).
        usual: Over all the days, of shape (periods,).
        day_factors: How busy each day was beside its group's usual, of shape (days,).
        day_cv: The coefficient of variation of a future day's factor.
    """

    groups: list[Group]
    by_group: np.ndarray
    usual: np.ndarray
    day_factors: np.ndarray
    day_cv: float


def rates_of(calendar: Calendar, exposure: np.ndarray, rush_dispersion: float = 1.0) -> Rates:
    """Return the rates that fit the calendar's joins.

    `exposure` is each day's time in each period, weighted by the joins per customer, of shape (days, periods).
    Rushes give a day's count `rush_dispersion` times Poisson's variance, which is then no part of the day factor.
    """
    joins = calendar.joins
    lengths = np.diff(calendar.edges)
    whole_periods = exposure > _LEAST_OPEN * lengths
    # The square root evens out the noise of Poisson counts.
    table = np.where(whole_periods, np.sqrt(joins * lengths / np.maximum(exposure, _TINY) + 0.25), np.nan)
    groups = pooled_weekdays(calendar, table)
    places = places_in(calendar, groups)
    group_joins = np.array([joins[places == place].sum(axis=0) for place in range(len(groups))])
    group_time = np.array([exposure[places == place].sum(axis=0) for place in range(len(groups))])
    usual = joins.sum(axis=0) / np.maximum(exposure.sum(axis=0), _TINY)
    by_group = _shrunk_to_one_shape(group_joins, group_time, _dispersion(joins, exposure, places))
    counts = joins.sum(axis=1)
    expected = np.sum(exposure * by_group[places], axis=1)
    factors, day_cv = _day_factors(counts / rush_dispersion, expected / rush_dispersion, len(groups))
    return Rates(groups, by_group, usual, factors, day_cv)


def rates_as_rows(calendar: Calendar, rates: Rates) -> dict[str, Any]:
    """Return a source's `rates` and `rates_by_weekday`."""

    def rows(group: Group, own: np.ndarray) -> list[tuple[float, float]]:
        is_open = np.any([calendar.time[calendar.days_on(weekday)].any(axis=0) for weekday in group], axis=0)
        starts = (calendar.edges[:-1] - calendar.edges[0]).round(6).tolist()
        return [(start, float(f"{rate:.4g}")) for start, rate in zip(starts, own * is_open, strict=True)]

    by_weekday = {
        day: rows(group, own) for group, own in zip(rates.groups, rates.by_group, strict=True) for day in group
    }
    return {
        "rates": rows(tuple(calendar.hours), rates.usual),
        "rates_by_weekday": by_weekday if len(rates.groups) > 1 else None,
    }


def _shrunk_to_one_shape(joins: np.ndarray, time: np.ndarray, dispersion: float) -> np.ndarray:
    """Return each group's rates: its level times the common shape, moved towards its own as far as that shows.

    The ratio of its own to the common is taken as gamma with mean 1, and a variance found by moments (empirical Bayes).
    """
    levels = np.ones(len(joins))
    for _ in range(_FITTING_ROUNDS):
        shape = joins.sum(axis=0) / np.maximum(levels @ time, _TINY)
        levels = joins.sum(axis=1) / np.maximum(time @ shape, _TINY)
    rates = np.outer(levels, shape)
    expected = rates * time
    excess = np.sum(
        (joins - expected) ** 2 - dispersion * expected * (1 - expected / (expected.sum(axis=0) + _TINY)), axis=1
    )
    strength = np.maximum(excess, 0)[:, None] / (np.sum(expected**2, axis=1)[:, None] + _TINY) / dispersion
    rates *= (1 + strength * joins) / (1 + strength * expected)
    return rates * (joins.sum(axis=1) / np.maximum(np.sum(rates * time, axis=1), _TINY))[:, None]


def _dispersion(joins: np.ndarray, exposure: np.ndarray, places: np.ndarray) -> float:
    """Return the variance of a period's count over Poisson's, given its day's total and its group's shape."""
    squares, freedom = 0.0, 0
    for place in np.unique(places):
        own, time = joins[places == place], exposure[places == place]
        expected = time * own.sum(axis=0) / np.maximum(time.sum(axis=0), _TINY)
        expected *= (own.sum(axis=1) / np.maximum(expected.sum(axis=1), _TINY))[:, None]
        used = expected > 1
        squares += np.sum((own - expected)[used] ** 2 / expected[used])
        freedom += max(used.sum() - used.any(axis=0).sum() - used.any(axis=1).sum() + 1, 0)
    return max(squares / freedom, 1.0) if freedom else 1.0


def _day_factors(counts: np.ndarray, expected: np.ndarray, groups: int) -> tuple[np.ndarray, float]:
    """Return each day's factor, and their CV beyond Poisson noise. It is 0 unless that is clear."""
    expected = expected + 1e-9
    freedom = len(counts) - groups
    excess = np.sum((counts - expected) ** 2 / np.maximum(expected, 1)) - freedom
    is_real = freedom > 0 and excess > 2 * np.sqrt(2 * freedom)  # Two standard deviations of chi-square.
    variance = excess / (expected.sum() - groups * expected @ expected / expected.sum()) if is_real else 0.0
    variance = variance if variance > 0 else 0.0
    factors = (1 + variance * counts) / (1 + variance * expected)
    # A future day also differs from the estimate by the error in its group's level.
    return factors, round(min(float(np.sqrt(variance * (1 + groups / len(counts)))), _MOST_DAY_CV), 3)
