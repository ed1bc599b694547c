"""Which weekdays cannot be told apart, and so share their data."""

from itertools import combinations

import numpy as np
from scipy.special import chdtrc, fdtrc

from engine.fitting.opening_hours import Calendar

# If weekdays differ at this level in an analysis of variance, two are pooled only where Akaike's criterion says so,
# which is at a t² under 2. Otherwise all are pooled but those that are three standard errors apart.
_SOME_DIFFER = 0.05
_AKAIKE = 2
_THREE_ERRORS = 9
# Two whose shapes over the day differ at this level are kept apart.
_SHAPES_DIFFER = 0.001
# A normal distribution's standard deviation, over its median absolute deviation.
_SD_PER_MAD = 1.48

Group = tuple[str | None, ...]


def pooled_weekdays(calendar: Calendar, table: np.ndarray, least_noise: float = 0.0) -> list[Group]:
    """Return groups of weekdays that have the same hours, and no clear difference in `table`.

    `table` has shape (days, periods), on a scale on which its noise is about even. It is ignored where a day was
    closed. The standard deviation of that noise is taken to be at least `least_noise`.
    """
    groups: list[Group] = [(weekday,) for weekday in calendar.hours]
    if len(groups) == 1:
        return groups
    test = _Differences(calendar, np.where(calendar.time > 0, table, np.nan), least_noise)
    limit = _AKAIKE if test.some_differ() else _THREE_ERRORS
    while pairs := [pair for pair in combinations(groups, 2) if test.may_pool(*pair, limit)]:
        first, second = min(pairs, key=lambda pair: test.t_squared(*pair))
        groups = [first + second if group == first else group for group in groups if group != second]
    return groups


def places_in(calendar: Calendar, groups: list[Group]) -> np.ndarray:
    """Return the place of each day's group, of shape (days,)."""
    places = {weekday: place for place, group in enumerate(groups) for weekday in group}
    return np.array([places[weekday] for weekday in calendar.weekdays])


def _mean(table: np.ndarray, axis: int) -> np.ndarray:
    """The mean of the known values, or NaN with no warning if there is none."""
    count = np.isfinite(table).sum(axis=axis)
    return np.nansum(table, axis=axis) / np.where(count, count, np.nan)


class _Differences:
    """Each day is a level and a shape. Their noise is measured among the days of one weekday."""

    def __init__(self, calendar: Calendar, table: np.ndarray, least_noise: float) -> None:
        self._calendar = calendar
        deviations = table - _mean(table, 0)
        self._levels = np.nan_to_num(_mean(deviations, 1))
        self._shapes = deviations - self._levels[:, None]
        weekdays = [calendar.days_on(weekday) for weekday in calendar.hours]
        self._freedom = len(table) - len(weekdays)
        if self._freedom >= 2:
            self._level_noise = sum(np.var(self._levels[days]) * days.sum() for days in weekdays) / self._freedom
            squares = sum(np.nansum((self._shapes[days] - _mean(self._shapes[days], 0)) ** 2) for days in weekdays)
            cells = sum(np.maximum(np.isfinite(table[days]).sum(axis=0) - 1, 0).sum() for days in weekdays)
            self._shape_noise = squares / max(cells, 1)
        else:  # With one week, the spread of all the days must do, and a robust measure lets a Saturday stand out.
            self._level_noise = (_SD_PER_MAD * np.median(np.abs(self._levels - np.median(self._levels)))) ** 2
            self._shape_noise = np.nanmean(self._shapes**2)
        self._shape_noise += least_noise**2 + 1e-9
        self._level_noise = max(self._level_noise, self._shape_noise / table.shape[1])

    def some_differ(self) -> bool:
        """Whether the levels differ among weekdays that keep the same hours."""
        hours = self._calendar.hours
        between = 0.0
        freedom = 0
        for own_hours in set(hours.values()):
            alike = [(weekday,) for weekday in hours if hours[weekday] == own_hours]
            levels = [self._levels[self._days(group)] for group in alike]
            between += sum(len(own) * (own.mean() - np.concatenate(levels).mean()) ** 2 for own in levels)
            freedom += len(alike) - 1
        if not freedom or self._freedom < 2:
            return False
        return bool(fdtrc(freedom, self._freedom, between / freedom / self._level_noise) < _SOME_DIFFER)

    def t_squared(self, first: Group, second: Group) -> float:
        one, other = (self._levels[self._days(group)] for group in (first, second))
        return float((one.mean() - other.mean()) ** 2 / (self._level_noise * (1 / len(one) + 1 / len(other))))

    def may_pool(self, first: Group, second: Group, limit: float) -> bool:
        if self._calendar.hours[first[0]] != self._calendar.hours[second[0]] or self.t_squared(first, second) > limit:
            return False
        one, other = (self._shapes[self._days(group)] for group in (first, second))
        counts = np.array([np.isfinite(own).sum(axis=0) for own in (one, other)])
        both = counts.all(axis=0)
        squares = (_mean(one, 0) - _mean(other, 0))[both] ** 2 / (self._shape_noise * (1 / counts[:, both]).sum(axis=0))
        return bool(chdtrc(max(both.sum() - 1, 1), squares.sum()) > _SHAPES_DIFFER)

    def _days(self, group: Group) -> np.ndarray:
        return np.any([self._calendar.days_on(weekday) for weekday in group], axis=0)
