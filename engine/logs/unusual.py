"""Days with far fewer or far more records than their like: holidays, outages and rushes."""

import datetime
from collections.abc import Iterable
from statistics import NormalDist

import numpy as np
import pandas as pd

from engine.cautions import Caution
from engine.errors import counted
from engine.logs.log import Finding

# Less than a week does not show what a usual day is.
_FEWEST_DAYS = 7
# The chance that an ordinary log has a day reported, however many days it has.
_FALSE_ALARMS = 0.01
# Days of one weekday that are within this many standard deviations of each other agree.
_AGREEMENT = 3.5
# Undated days may mix weekdays, so they get a wider margin.
_UNDATED_DEVIATIONS = 4
# However steady the site, a day within this factor of the usual is not worth leaving out.
_LEAST_FACTOR = 1.6
# Weekdays differ by themselves, so a day that can only be compared with other weekdays needs a wider margin.
_LEAST_FACTOR_ACROSS_WEEKDAYS = 2.5
# Demand commonly varies by 8% to 15% from day to day, and a few weeks can look steadier than that by luck.
_LEAST_SPREAD = 0.12
# The standard deviation of a normal distribution, over its median absolute deviation.
_SD_PER_MAD = 1.48
# The same, over the lower quartile of its absolute values. One holiday spoils every pair of days that it is in, so a
# few of them would move the median of the pairs (the idea of Rousseeuw and Croux's Qn).
_SD_PER_LOWER_QUARTILE = 3.14
# Anscombe's offset, which steadies the variance of the root of a small count.
_ANSCOMBE = 3 / 8
# A spread from few days is rough, so it is averaged with the least spread, which counts as this many days.
_PRIOR_DAYS = 6
_MOST_LISTED = 5
_FRIDAY, _SATURDAY, _SUNDAY = 4, 5, 6


def unusual_day_counts(records: pd.DataFrame) -> dict[str, tuple[int, float]]:
    """Return the count of records, and the usual count, of each unusual day, by its label and in order.

    `records` is any frame with the categorical column `day`. A date is compared with the others of its weekday, and
    an undated day with all days. A day with no records is not judged. Totals count those offered.
    """
    counts = records["day"].value_counts(sort=False)
    if "offered" in records:
        by_day = records.groupby("day", observed=True)
        counts = by_day["offered"].sum().round()[by_day["length"].max() <= 86400]
    counts = counts[counts > 0]
    if len(counts) < _FEWEST_DAYS:
        return {}
    weekdays = _weekdays(counts.index)
    values = counts.to_numpy(float)
    usual, unusual = _among_all(values) if weekdays is None else _by_weekday(values, weekdays)
    return {str(counts.index[day]): (int(values[day]), float(usual[day])) for day in np.flatnonzero(unusual)}


def unusual_days(records: pd.DataFrame) -> list[Finding]:
    """Return one finding that lists the unusual days, or none."""
    days = unusual_day_counts(records)
    if not days:
        return []
    first = list(days.items())[:_MOST_LISTED]
    more = ", …" if len(days) > _MOST_LISTED else ""
    if _weekdays(days) is None:
        listed = ", ".join(f"{day} has {count:,}" for day, (count, _) in first)
        _, usual = days[first[0][0]]
        listed = f"{listed}{more}, where most have about {usual:,.0f} records"
    else:
        listed = ", ".join(f"{day} has {count:,} records (usually {usual:,.0f})" for day, (count, usual) in first)
        listed += more
    finding = f"{counted(len(days), 'unusual day')}: {listed}."
    return [Finding("unusual_days", Caution(finding, "Leave out those that are not typical (--skip-days)."))]


def _weekdays(labels: Iterable[object]) -> np.ndarray | None:
    """Return each day's weekday, from 0 for Monday, or None unless all are dates."""
    texts = [str(label) for label in labels]
    if not all("-" in text for text in texts):
        return None
    try:
        return np.array([datetime.date.fromisoformat(text).weekday() for text in texts])
    except ValueError:
        return None


def _among_all(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each day's usual count, and whether the day is far from it, where all days are taken as alike."""
    usual = np.median(counts)
    distances = np.abs(np.log(counts) - np.median(np.log(counts)))
    spread = max(_SD_PER_MAD * np.median(distances), 1 / np.sqrt(usual))
    return np.full(len(counts), usual), distances > max(_UNDATED_DEVIATIONS * spread, np.log(_LEAST_FACTOR))


def _by_weekday(counts: np.ndarray, weekdays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each day's usual count, and whether the day is far from it, where each weekday has its own level."""
    groups = {int(weekday): np.flatnonzero(weekdays == weekday) for weekday in np.unique(weekdays)}
    spread = _day_to_day_spread([counts[days] for days in groups.values()])
    typical = float(np.median(counts))
    cores = {weekday: _core(counts[days], typical, spread) for weekday, days in groups.items()}
    levels = {weekday: float(np.median(core)) for weekday, core in cores.items()}
    usual = np.array([levels[weekday] for weekday in weekdays])
    known_from = np.array([len(cores[weekday]) for weekday in weekdays])
    least_factor = np.full(len(counts), _LEAST_FACTOR)
    for weekday, days in groups.items():
        if len(days) == 1 and not _may_be_weekend(weekday, levels, typical):
            usual[days] = typical
            least_factor[days] = _LEAST_FACTOR_ACROSS_WEEKDAYS
    # The usual count is itself uncertain, the more so the fewer days it is known from.
    deviations = np.abs(_stabilised(counts, spread) - _stabilised(usual, spread)) / np.sqrt(1 + 1 / known_from)
    limit = NormalDist().inv_cdf(1 - _FALSE_ALARMS / (2 * len(counts)))  # Bonferroni's, on both sides.
    return usual, (deviations > limit) & (np.abs(np.log(counts / usual)) > np.log(least_factor))


def _day_to_day_spread(groups: list[np.ndarray]) -> float:
    """Return the coefficient of variation of demand between days of one weekday, without the noise of counting."""
    differences, noises = [], []
    for counts in groups:
        first, second = np.triu_indices(len(counts), 1)
        differences.append(np.abs(np.log(counts[first] / counts[second])))
        noises.append(1 / counts[first] + 1 / counts[second])
    difference, noise = np.concatenate(differences), np.concatenate(noises)
    if not len(difference):
        return _LEAST_SPREAD
    variance = ((_SD_PER_LOWER_QUARTILE * np.quantile(difference, 0.25)) ** 2 - np.median(noise)) / 2
    spread = np.sqrt(max(variance, _LEAST_SPREAD**2))
    degrees_of_freedom = sum(len(counts) - 1 for counts in groups)
    return float(np.average([spread, _LEAST_SPREAD], weights=[degrees_of_freedom, _PRIOR_DAYS]))


def _core(counts: np.ndarray, typical: float, spread: float) -> np.ndarray:
    """Return the largest set of one weekday's counts that agree with one of them.

    Where two sets are as large, as with one holiday in two weeks, the one nearer the log's `typical` day is usual.
    """
    scores = _stabilised(counts, spread)
    agree = np.abs(scores[:, None] - scores) <= _AGREEMENT
    best = np.lexsort((np.abs(np.log(counts / typical)), -agree.sum(axis=1)))[0]
    return counts[agree[best]]


def _stabilised(counts: np.ndarray, spread: float) -> np.ndarray:
    """Return the counts on a scale where a Poisson count whose rate varies by `spread` has a variance of 1."""
    return 2 / spread * np.arcsinh(spread * np.sqrt(counts + _ANSCOMBE))


def _may_be_weekend(weekday: int, levels: dict[int, float], typical: float) -> bool:
    """Friday counts where Sunday is a working day and Saturday is not."""
    working = {day for day, level in levels.items() if level > typical / _LEAST_FACTOR}
    if weekday == _FRIDAY:
        return _SUNDAY in working and _SATURDAY not in working
    return weekday in (_SATURDAY, _SUNDAY)
