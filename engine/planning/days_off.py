"""Which days of a history were not ordinary, and how busy the holidays to come will be."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from engine.arrays import runs_of
from engine.planning.history import History
from engine.planning.open_hours import weekday_numbers

__all__ = ["AS_USUAL", "DaysOff", "days_off"]

# A day is quiet with under this share of its weekday's usual arrivals, if that is also this many deviations short.
_QUIET, _DEVIATIONS = 0.6, 4.0
# More quiet days in a row than this are a change of level, and no holiday.
_LONGEST_HOLIDAY = 4
# A holiday with more than this share of the usual arrivals leaves no backlog for the day after.
AS_USUAL = 0.75
# The standard deviation of the logarithm of a holiday's arrivals: one that has been seen, and one judged by others.
_SEEN_BEFORE, _JUDGED_BY_OTHERS = 0.15, 0.4
# The days on either side that show what is usual.
_AROUND = 28
# A site that works through minor holidays is at its quietest on these.
_MAJOR = re.compile(r"^(Christmas Day|New Year's Day|Thanksgiving Day|Easter Sunday)(?!.*observed)")


@dataclass(frozen=True, eq=False)
class DaysOff:
    """Each array covers the history and then the horizon.

    Attributes:
        shares: Of the usual arrivals. It is 1 on an ordinary day, and 0 on a closed one.
        errors: The standard deviation of the logarithm of a share that is to come.
        is_special: Whether it is listed, or was found to be closed or quiet.
        guessed: The coming holidays whose like the history does not have.
        has_examples: Whether it has any holiday to judge those by. Without one they are taken to be closed.
    """

    shares: np.ndarray
    errors: np.ndarray
    is_special: np.ndarray
    guessed: tuple[str, ...]
    has_examples: bool

    @property
    def is_off(self) -> np.ndarray:
        return self.shares < AS_USUAL


def days_off(history: History, dates: np.ndarray, names: Mapping[str, str]) -> DaysOff:
    """Return how busy each of the `dates` was or will be, as a share of the usual.

    The dates are the history's and then the coming ones. `names` has the listed special days, by date. A coming one is
    taken to be like past days of its name, or else like the history's other holidays.
    """
    past = len(history.dates)
    listed = np.isin(dates.astype(str), list(names)) & history.is_open[weekday_numbers(dates)].any(axis=1)
    totals, usual = np.nansum(history.counts, axis=1), _usual_totals(history, listed[:past])
    known = (history.seen | history.shut) & (usual > 0)
    ratios = np.divide(totals, usual, out=np.ones(past), where=known)
    quiet = history.shut | (known & (ratios < _QUIET) & (usual - totals > _DEVIATIONS * np.sqrt(usual)))
    places = np.flatnonzero(history.seen | history.shut)
    for run in runs_of((quiet & ~history.shut)[places]):
        quiet[places[run]] = run.stop - run.start <= _LONGEST_HOLIDAY
    is_special = listed | np.pad(quiet, (0, len(dates) - past))
    shares, errors = np.ones(len(dates)), np.zeros(len(dates))
    shares[:past] = np.where(is_special[:past], ratios * ~history.shut, 1)

    seen_listed = listed[:past] & known
    examples = shares[:past][seen_listed if seen_listed.any() else quiet]
    past_names = np.array([names.get(date, "") for date in history.dates.astype(str)])
    guessed = []
    for place in past + np.flatnonzero(listed[past:]):
        same = shares[:past][seen_listed & (past_names == names[str(dates[place])])]
        if len(same) and np.ptp(same) < _SEEN_BEFORE * 2:
            shares[place], errors[place] = np.median(same), _SEEN_BEFORE
            continue
        alike = same if len(same) else examples
        pick = np.min if _MAJOR.search(names[str(dates[place])]) else np.median
        shares[place], errors[place] = pick(alike) if len(alike) else 0.0, _JUDGED_BY_OTHERS
        guessed.append(str(dates[place]))
    return DaysOff(shares, errors, is_special, tuple(guessed), bool(len(examples)))


def _usual_totals(history: History, listed: np.ndarray) -> np.ndarray:
    """Return the median of each date's weekday in the weeks around it, over the intervals in which it was seen."""
    counts, weekdays = history.counts, weekday_numbers(history.dates)
    is_open = history.is_open[weekdays]
    whole = (np.isfinite(counts) == is_open).all(axis=1) & history.seen & ~listed
    usual = np.zeros(len(counts))
    for day in np.flatnonzero(history.seen | history.shut).tolist():
        near = [own for own in range(day - _AROUND, day + _AROUND + 1, 7) if 0 <= own < len(counts) and own != day]
        if near := [own for own in near if whole[own]]:
            hours = is_open[day] if history.shut[day] else np.isfinite(counts[day])
            # Of two weeks the lower counts, so that one busy day does not make its neighbour a holiday.
            usual[day] = np.quantile(counts[near][:, hours].sum(axis=1), 0.5, method="lower")
    return usual
