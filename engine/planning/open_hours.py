"""When a site is open, from its counts by date and interval: the usual hours, a recent change in them, and outages."""

from collections.abc import Iterator

import numpy as np

from engine.arrays import runs_of
from engine.model.units import format_clock
from engine.model.weekdays import WEEKDAYS, weekdays_text

__all__ = ["THIN_DAY", "follow_changes", "opening_hours", "take_out_outages", "weekday_numbers"]

# The latest days that show the opening hours.
_RECENT = 56
# An interval is quiet with under this many arrivals a half hour, and under this share of a typical interval's.
_STRAY_ARRIVALS, _STRAY_SHARE = 0.5, 0.05
# A weekday is closed if it has under this share of the busiest one's arrivals.
_TRICKLE = 0.01
# Nobody coming where this many were due is no chance: at a day's two ends, and at any of the gaps within it.
_DUE_AT_AN_END, _DUE_WITHIN = 10, 20
# With fewer than this many a day, a date with nobody may be a quiet day and not a closed one.
THIN_DAY = 6
# Hours have changed if they were empty on this many of one weekday in a row, or of all open days, or if they were busy
# on this many of one weekday. Christmas and the New Year fall on two of a weekday in a row.
_WEEKS_TO_CLOSE, _DAYS_TO_CLOSE, _WEEKS_TO_OPEN = 3, 5, 2
# The weeks before a possible closing that show what would have come.
_WEEKS_BEFORE = 4


def weekday_numbers(dates: np.ndarray) -> np.ndarray:
    """Return the weekday of each `datetime64[D]`, from 0 for Monday."""
    return (dates.astype(int) + 3) % 7  # Day 0, the first of January 1970, was a Thursday.


def follow_changes(dates: np.ndarray, counts: np.ndarray, edges: np.ndarray, is_open: np.ndarray) -> Iterator[str]:
    """Change `is_open` to the latest weeks' hours where those clearly differ, and yield a sentence on each change."""
    weekdays, changes = weekday_numbers(dates), dict[str, list[str]]()
    latest = np.flatnonzero(counts.any(axis=1))[-_DAYS_TO_CLOSE:]
    for weekday in range(7):
        days, was_open = np.flatnonzero(weekdays == weekday), is_open[weekday].copy()
        for last in (days[-_WEEKS_TO_CLOSE:], latest):
            before = counts[days[days < last.min(initial=len(dates))][-_WEEKS_BEFORE:]]
            for run in runs_of(is_open[weekday] & ~counts[last].any(axis=0)) if len(before) else ():
                is_open[weekday, run] = np.median(before[:, run].sum(axis=1)) < _DUE_AT_AN_END
        last = counts[days[-_WEEKS_TO_OPEN:]]
        if len(last) == _WEEKS_TO_OPEN and last.any():
            for run in runs_of(~was_open & _busy_enough(last, edges)):
                least = np.maximum(_STRAY_SHARE * last.sum(axis=1), _DUE_AT_AN_END)
                is_open[weekday, run] = (last[:, run].sum(axis=1) >= least).all()
        for word, changed in (("closed", was_open & ~is_open[weekday]), ("open", is_open[weekday] & ~was_open)):
            for run in runs_of(changed):
                hours = f"{word} from {format_clock(edges[run.start])} to {format_clock(edges[run.stop])}"
                changes.setdefault(hours, []).append(WEEKDAYS[weekday])
    for hours, names in changes.items():
        yield f"The site has lately been {hours} on {weekdays_text(names)}, and is taken to stay so."


def opening_hours(dates: np.ndarray, counts: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return whether each weekday and interval is open, of shape (7, intervals)."""
    recent = slice(max(np.flatnonzero(counts.any(axis=1))[-1] + 1 - _RECENT, 0), None)
    counts, weekdays = counts[recent], weekday_numbers(dates[recent])
    came = counts.any(axis=1)
    usual = _busy_enough(counts[came], edges)
    daily = [counts[weekdays == weekday].sum(axis=1) for weekday in range(7)]
    busiest = max(own.mean() for own in daily if len(own))
    is_open = np.zeros((7, len(usual)), bool)
    for weekday, totals in enumerate(daily):
        if not len(totals):  # A log of a few days: it is taken to be like the others of its kind.
            is_open[weekday] = usual & (weekday < 5 or (weekdays[came] >= 5).any())
        elif busiest < THIN_DAY / 2:  # So few come that an empty working day proves nothing.
            is_open[weekday] = usual & (totals.any() or (weekday < 5 and (weekdays[came] < 5).any()))
        elif 3 * np.count_nonzero(totals) > len(totals) and totals.mean() >= _TRICKLE * busiest:
            # It is open in over a third of its weeks, with more than a trickle.
            own = counts[came & (weekdays == weekday)]
            is_open[weekday] = _busy_enough(own, edges)
            # It is closed at a usual time only if far more were due then than came.
            due = counts.sum(axis=0) * own.sum() / counts.sum()
            for run in runs_of(usual & ~is_open[weekday]):
                is_open[weekday, run] = due[run].sum() < _DUE_AT_AN_END + 3 * own[:, run].sum()
    return is_open if is_open.any() else np.tile(usual, (7, 1))


def _busy_enough(counts: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return which intervals are open on those days. In a thin log, a few within the day may be empty by chance."""
    total = counts.sum(axis=0)
    typical = total @ total / total.sum()  # Weighted by the arrivals, so that closed intervals do not count.
    closed = total < np.minimum(_STRAY_ARRIVALS * len(counts) * np.diff(edges) / 1800, _STRAY_SHARE * typical)
    for run in runs_of(closed):
        is_an_end = run.start == 0 or run.stop == len(total)
        closed[run] = is_an_end or total[~closed].mean() * (run.stop - run.start) >= _DUE_AT_AN_END + total[run].sum()
    for run in runs_of(~closed):
        closed[run] = total[run].sum() < _TRICKLE * total.sum()
    return ~closed if not closed.all() else total > 0


def take_out_outages(dates: np.ndarray, edges: np.ndarray, counts: np.ndarray) -> Iterator[str]:
    """Find each stretch in which many were due and nobody came, and yield its date and times.

    Its `counts` are set to NaN in place, with those of the interval on either side.
    """
    weekdays, known = weekday_numbers(dates), np.nan_to_num(counts)
    totals = [known[weekdays == weekday].sum(axis=0) for weekday in range(7)]
    for day in np.flatnonzero((counts == 0).any(axis=1)).tolist():
        # The lower of the weekday's own share and everyone's, so that a weekday's quiet hours are no outage.
        tables = [own * np.isfinite(counts[day]) for own in (totals[weekdays[day]], sum(totals))]
        shares = np.min([own / max(own.sum(), 1) for own in tables], axis=0)
        due = shares * known[day].sum() / max(shares[known[day] > 0].sum(), 1e-9)
        # On a thin day most intervals are empty by chance, and that would make many seem due.
        alike = known[(weekdays == weekdays[day]) & known.any(axis=1)].sum(axis=1)
        due *= min(2 * np.median(alike) / max(due.sum(), 1e-9), 1) if len(alike) > 1 else 1
        first, last = np.flatnonzero(np.isfinite(counts[day]))[[0, -1]]
        for run in runs_of(counts[day] == 0):
            if due[run].sum() > (_DUE_AT_AN_END if run.start == first or run.stop > last else _DUE_WITHIN):
                counts[day, max(run.start - 1, 0) : run.stop + 1] = np.nan
                yield f"{dates[day]} from {format_clock(edges[run.start])} to {format_clock(edges[run.stop])}"
