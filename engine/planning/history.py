"""A log as a table of dates by intervals, with the hours in which the site is open and its outages taken out."""

import datetime
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.arrays import runs_of
from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.logs import Log
from engine.logs.intervals import length_text
from engine.logs.stamps import DAY
from engine.model.units import SECONDS
from engine.planning.open_hours import THIN_DAY, follow_changes, opening_hours, take_out_outages, weekday_numbers

__all__ = ["History", "history_of"]

_USUAL_INTERVAL = 1800.0  # In seconds.
_MOST_INTERVALS = 600
# In days: the most history that is used, and the shortest stretch with nobody that is a gap in the log.
_LONGEST_HISTORY, _GAP = 800, 14
# A date after a gap has only strays if it has under this share of a typical day.
_STRAYS = 0.05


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
        warnings: On gaps, stray rows and changes in the hours.
    """

    dates: np.ndarray
    edges: np.ndarray
    counts: np.ndarray
    is_open: np.ndarray
    shut: np.ndarray
    handled: np.ndarray
    handle_time: np.ndarray
    outages: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def seen(self) -> np.ndarray:
        """Whether any interval of each date was open and observed."""
        return np.isfinite(self.counts).any(axis=1)

    def part(self, days: slice) -> "History":
        names = ("dates", "counts", "shut", "handled", "handle_time")
        return replace(self, **{name: getattr(self, name)[days] for name in names})

    def of_queue(self, log: Log, station: str) -> "History":
        """Return one queue's part, on the same dates and hours."""
        counts, handled, times = _tables(log, log.at(station), self.dates, self.edges)
        return replace(self, counts=np.where(np.isnan(self.counts), np.nan, counts), handled=handled, handle_time=times)


def history_of(log: Log, station: str | None, interval: float | None) -> History:
    """Return the history of one station, or with None of them all together. `interval` is in the log's unit."""
    _require_dated_arrivals(log)
    records = log.joined if station is None else log.at(station)
    dates, warnings = _dates(log)
    edges = _edges(log, records, interval and interval * SECONDS[log.time_unit])
    counts, handled, times = _tables(log, records, dates, edges)
    if not counts.any():
        raise QueueLensError("Nobody comes in the chosen part of the log. Choose another station or window.")
    is_chosen_weekday = np.isin(np.arange(7), list(log.recipe.weekday_numbers() or range(7)))
    wanted = is_chosen_weekday[weekday_numbers(dates)] & ~np.isin(dates.astype(str), log.recipe.skip_days)
    for gap in (own for own in runs_of(counts.sum(axis=1) == 0) if own.stop - own.start >= _GAP):
        if gap.stop == len(dates):
            raise QueueLensError(f"Nobody has come here since {dates[gap.start - 1]}. Choose another queue.", "station")
        if counts.sum() >= THIN_DAY * np.count_nonzero(counts.any(axis=1)):
            wanted[gap] = False
            if gap.start:
                warnings.append(f"The log has nobody from {dates[gap.start]} to {dates[gap.stop - 1]}.")
    is_open = opening_hours(dates[wanted], counts[wanted], edges)
    warnings += follow_changes(dates[wanted], counts[wanted], edges, is_open)
    is_open[~is_chosen_weekday] = False
    counts = np.where(is_open[weekday_numbers(dates)] & wanted[:, None], counts, np.nan)
    totals, due = np.nansum(counts, axis=1), np.isfinite(counts).any(axis=1)
    shut = due & (totals == 0) & (totals[totals > 0].mean() >= THIN_DAY)
    counts[shut] = np.nan
    outages = tuple(take_out_outages(dates, edges, counts))
    history = History(dates, edges, counts, is_open, shut, handled, times, outages, tuple(warnings))
    # A few calls after the last midnight do not make another day.
    only_strays = len(dates) > 1 and shut[-1] and wanted[-1]
    return history.part(slice(-1)) if only_strays else history


def _require_dated_arrivals(log: Log) -> None:
    if log.shape in ("readings", "services"):
        raise QueueLensError("This log does not show arrivals, so there is nothing to forecast. Open one that does.")
    if not log.dates:
        raise QueueLensError(
            Caution("A forecast needs dates, and this log has none.", "Choose its date column (--map date=COLUMN).")
        )
    if log.shape == "totals" and log.records["length"].median() > DAY:
        raise QueueLensError("These totals are by week or month, and show no dates within them. Export them by day.")


def _dates(log: Log) -> tuple[np.ndarray, list[str]]:
    """Return the calendar dates of the history, and a warning if stray rows long after it are left out."""
    own = np.array(log.dates, "datetime64[D]")
    whole = log.whole or log
    sizes = whole.records["offered"].fillna(0) if log.shape == "totals" else None
    totals = np.bincount(whole.records["day"].cat.codes, sizes, len(whole.dates or ()))
    dates = np.array(whole.dates, "datetime64[D]")
    last = dates.max()
    typical = totals @ totals / max(totals.sum(), 1)  # Weighted by the arrivals, so that empty dates do not count.
    ordinary = dates[totals >= _STRAYS * typical]
    strays = (dates >= ordinary.max(initial=dates.min()) + _GAP) & (totals > 0)
    warnings = []
    if strays.any():
        warnings.append(f"A few rows long after the others, on {last}, are left out.")
        last = ordinary.max()
    first = own[np.unique(log.selected["day"].cat.codes)].min()
    if last.item() > datetime.date.max - datetime.timedelta(2 * _LONGEST_HISTORY):
        raise QueueLensError(f"The log runs until {last}, which cannot be right. Leave that day out of the file.")
    return np.arange(max(first, last - _LONGEST_HISTORY + 1), max(first, last) + 1), warnings


def _edges(log: Log, records: pd.DataFrame, interval: float | None) -> np.ndarray:
    """Return the ends of a day's intervals in seconds since midnight. `interval` is in seconds too."""
    times, origin = records[log.time_column].to_numpy() * SECONDS[log.time_unit], 0.0
    if log.shape == "totals":
        row = float(records["length"].median())
        interval, origin = row if interval is None else interval, float(np.median(times % row))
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
    """Return three tables of shape (dates, intervals): the joins, those with a handle time, and their summed times."""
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
