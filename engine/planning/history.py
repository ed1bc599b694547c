"""A log as a table of dates by intervals, with the hours in which the site is open and its outages taken out."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import pandas as pd

from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.logs import Log
from engine.logs.intervals import length_text
from engine.logs.stamps import DAY
from engine.model.units import SECONDS, format_clock

__all__ = ["History", "history_of", "runs_of", "weekday_numbers"]

_USUAL_INTERVAL, _MOST_INTERVALS = 1800.0, 600
# In days: the most history that is used, and the part of it that shows the opening hours.
_LONGEST_HISTORY, _RECENT = 800, 56
# An interval is quiet with under this many arrivals a half hour, and under this share of a typical interval's.
_STRAY_ARRIVALS, _STRAY_SHARE = 0.5, 0.05
# A weekday is closed if it has under this share of the busiest one's arrivals.
_TRICKLE = 0.01
# Nobody coming where this many were due is no chance: at a day's two ends, and at any of the gaps within it.
_DUE_AT_AN_END, _DUE_WITHIN = 10, 20
# With fewer than this many a day, a date with nobody may be a quiet day and not a closed one.
_THIN_DAY = 6


@dataclass(frozen=True, eq=False)
class History:
    """What came on each date, from the log's first to its last.

    Attributes:
        dates: Every calendar date, as `datetime64[D]`.
        edges: The ends of the intervals, in seconds since midnight.
        counts: Those who joined, of shape (dates, intervals). It is NaN where the site was closed, or is not seen.
        is_open: By weekday from Monday, of shape (7, intervals).
        shut: Whether nobody came on each date, although its weekday is open.
        handled: How many of `counts` have a handle time.
        handle_time: The sum of those times, in the log's unit.
        outages: Such as '2026-03-02 from 10:00 to 11:30'.
    """

    dates: np.ndarray
    edges: np.ndarray
    counts: np.ndarray
    is_open: np.ndarray
    shut: np.ndarray
    handled: np.ndarray
    handle_time: np.ndarray
    outages: tuple[str, ...] = ()

    @property
    def seen(self) -> np.ndarray:
        return np.isfinite(self.counts).any(axis=1)

    def part(self, days: slice) -> "History":
        names = ("dates", "counts", "shut", "handled", "handle_time")
        return replace(self, **{name: getattr(self, name)[days] for name in names})

    def of_queue(self, log: Log, station: str) -> "History":
        """Return one queue's part, on the same dates and hours."""
        counts, handled, times = _tables(log, log.at(station), self.dates, self.edges)
        return replace(self, counts=counts + 0 * self.counts, handled=handled, handle_time=times)


def weekday_numbers(dates: np.ndarray) -> np.ndarray:
    """From 0 for Monday."""
    return (dates.astype(int) + 3) % 7


def history_of(log: Log, station: str | None, interval: float | None) -> History:
    """With no `station` it is of them all together. `interval` is in the log's unit."""
    _require_dated_arrivals(log)
    records = log.joined if station is None else log.at(station)
    dates = _dates(log)
    edges = _edges(log, records, interval and interval * SECONDS[log.time_unit])
    counts, handled, times = _tables(log, records, dates, edges)
    if not counts.any():
        raise QueueLensError("Nobody comes in the chosen part of the log. Choose another station or window.")
    wanted = np.isin(weekday_numbers(dates), list(log.recipe.weekday_numbers() or range(7)))
    wanted &= ~np.isin(dates.astype(str), log.recipe.skip_days)
    is_open = _opening_hours(dates[wanted], counts[wanted], edges)
    is_open[~np.isin(np.arange(7), list(log.recipe.weekday_numbers() or range(7)))] = False
    counts = np.where(is_open[weekday_numbers(dates)] & wanted[:, None], counts, np.nan)
    totals, due = np.nansum(counts, axis=1), np.isfinite(counts).any(axis=1)
    shut = due & (totals == 0) & (totals[totals > 0].mean() >= _THIN_DAY)
    counts[shut] = np.nan
    outages = tuple(_take_out_outages(dates, edges, counts))
    history = History(dates, edges, counts, is_open, shut, handled, times, outages)
    # A few calls after the last midnight do not make another day.
    only_strays = len(dates) > 1 and shut[-1] and wanted[-1]
    return history.part(slice(len(dates) - only_strays))


def _require_dated_arrivals(log: Log) -> None:
    if log.shape in ("readings", "services"):
        raise QueueLensError("This log does not show arrivals, so there is nothing to forecast. Open one that does.")
    if not log.dates:
        raise QueueLensError(
            Caution("A forecast needs dates, and this log has none.", "Choose its date column (--map date=COLUMN).")
        )
    if log.shape == "totals" and log.records["length"].median() > DAY:
        raise QueueLensError("These totals are by week or month, and show no dates within them. Export them by day.")


def _dates(log: Log) -> np.ndarray:
    own = np.array(log.dates, "datetime64[D]")
    last = np.array((log.whole or log).dates or log.dates, "datetime64[D]").max()
    first = own[np.unique(log.selected["day"].cat.codes)].min()
    if last.item() > datetime.date.max - datetime.timedelta(2 * _LONGEST_HISTORY):
        raise QueueLensError(f"The log runs until {last}, which cannot be right. Leave that day out of the file.")
    return np.arange(max(first, last - _LONGEST_HISTORY + 1), last + 1)


def _edges(log: Log, records: pd.DataFrame, interval: float | None) -> np.ndarray:
    times, origin = records[log.time_column].to_numpy() * SECONDS[log.time_unit], 0.0
    if log.shape == "totals":
        row = float(records["length"].median())
        interval, origin = interval or row, float(np.median(times % row))
        if interval < row or abs(interval / row - round(interval / row)) > 1e-6:
            raise QueueLensError(
                f"The log has totals by {length_text(row)}. Give that as the interval, or a multiple of it.", "interval"
            )
    interval = _USUAL_INTERVAL if interval is None else interval
    if not (np.ptp(times) + 1) / _MOST_INTERVALS <= interval <= DAY:
        raise QueueLensError(f"A day must have 1 to {_MOST_INTERVALS} intervals. Give one such as 30min.", "interval")
    first, last = np.floor((np.array([times.min(), times.max()]) - origin) / interval + 1e-9)
    edges = origin + np.arange(first, last + 2) * interval
    limits = np.multiply(log.window, SECONDS[log.time_unit]) if log.window else (0, DAY if times.max() < DAY else None)
    return np.clip(edges, *limits)


def _tables(log: Log, records: pd.DataFrame, dates: np.ndarray, edges: np.ndarray) -> list[np.ndarray]:
    """Return those who joined, those with a handle time, and the sum of their handle times."""
    if log.shape == "events":
        records = records[records["event"] == "join"]
    days = (np.array(log.dates, "datetime64[D]") - dates[0]).astype(int)[records["day"].cat.codes]
    times = records[log.time_column].to_numpy() * SECONDS[log.time_unit]
    came, handled, lengths = np.ones(len(records)), np.ones(len(records)), np.full(len(records), np.nan)
    if log.shape == "totals":
        came, handled = records["offered"].to_numpy(), records["answered"].fillna(records["offered"]).to_numpy()
        lengths = records["handle"].fillna(records["service"]).to_numpy()
    elif log.shape == "visits":
        talk = (records["end"] - records["start"]).where(records["outcome"] == "served")
        lengths = (talk + records["wrap_up"].fillna(0) if "wrap_up" in records else talk).to_numpy()
    handled = handled * np.isfinite(lengths)
    bins = [np.arange(len(dates) + 1) - 0.5, edges - 1e-6]
    return [
        np.histogram2d(days, times, bins, weights=own)[0] for own in (came, handled, handled * np.nan_to_num(lengths))
    ]


def _opening_hours(dates: np.ndarray, counts: np.ndarray, edges: np.ndarray) -> np.ndarray:
    recent = dates > dates[counts.any(axis=1)][-1] - _RECENT
    counts, weekdays = counts[recent], weekday_numbers(dates[recent])
    came = counts.any(axis=1)
    usual = _busy_enough(counts[came], edges)
    daily = [counts[weekdays == weekday].sum(axis=1) for weekday in range(7)]
    busiest = max(own.mean() for own in daily if len(own))
    is_open = np.zeros((7, len(usual)), bool)
    for weekday, totals in enumerate(daily):
        if not len(totals):  # A log of a few days: it is taken to be like the others of its kind.
            is_open[weekday] = usual & (weekday < 5 or (weekdays[came] >= 5).any())
        elif 3 * np.count_nonzero(totals) > len(totals) and totals.mean() >= _TRICKLE * busiest:
            own = counts[came & (weekdays == weekday)]
            is_open[weekday] = _busy_enough(own, edges)
            due = counts.sum(axis=0) * own.sum() / counts.sum()
            for run in runs_of(usual & ~is_open[weekday]):
                is_open[weekday, run] = due[run].sum() < _DUE_AT_AN_END + 3 * own[:, run].sum()
    return is_open if is_open.any() else np.tile(usual, (7, 1))


def _busy_enough(counts: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return which intervals are open on those days. In a thin log, a few within the day may be empty by chance."""
    total = counts.sum(axis=0)
    typical = total @ total / total.sum()
    closed = total < np.minimum(_STRAY_ARRIVALS * len(counts) * np.diff(edges) / 1800, _STRAY_SHARE * typical)
    for run in runs_of(closed):
        is_an_end = run.start == 0 or run.stop == len(total)
        closed[run] = is_an_end or total[~closed].mean() * (run.stop - run.start) >= _DUE_AT_AN_END + total[run].sum()
    for run in runs_of(~closed):
        closed[run] = total[run].sum() < _TRICKLE * total.sum()
    return ~closed if not closed.all() else total > 0


def _take_out_outages(dates: np.ndarray, edges: np.ndarray, counts: np.ndarray) -> Iterator[str]:
    """Set to NaN each stretch in which many were due and nobody came, with the intervals at its two ends."""
    weekdays, known = weekday_numbers(dates), np.nan_to_num(counts)
    totals = [known[weekdays == weekday].sum(axis=0) for weekday in range(7)]
    for day in np.flatnonzero((counts == 0).any(axis=1)).tolist():
        # The lower of the weekday's own share and everyone's, so that a weekday's quiet hours are no outage.
        tables = [own * np.isfinite(counts[day]) for own in (totals[weekdays[day]], sum(totals))]
        shares = np.min([own / max(own.sum(), 1) for own in tables], axis=0)
        due = shares * known[day].sum() / max(shares[known[day] > 0].sum(), 1e-9)
        first, last = np.flatnonzero(np.isfinite(counts[day]))[[0, -1]]
        for run in runs_of(counts[day] == 0):
            if due[run].sum() > (_DUE_AT_AN_END if run.start == first or run.stop > last else _DUE_WITHIN):
                counts[day, max(run.start - 1, 0) : run.stop + 1] = np.nan
                yield f"{dates[day]} from {format_clock(edges[run.start])} to {format_clock(edges[run.stop])}"


def runs_of(flags: np.ndarray) -> list[slice]:
    """Return each stretch of flags that are set."""
    groups = (list(own) for flag, own in groupby(range(len(flags)), flags.tolist().__getitem__) if flag)
    return [slice(own[0], own[-1] + 1) for own in groups]
