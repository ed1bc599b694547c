"""A forecast as tables: by date, by interval, and how each method did."""

from collections.abc import Iterator

import numpy as np

from engine.estimate import Estimate
from engine.files import PathLike
from engine.model.units import format_clock
from engine.model.weekdays import FULL_NAMES, WEEKDAYS
from engine.planning.outlooks import Forecast, Outlook
from engine.project.table_files import write_tables
from engine.project.tables import Cell, Length, Share, Sheet

__all__ = ["backtest_table", "dates_table", "intervals_table", "write_forecast"]

_HANDLE = "Handle time"
_TIPS = {
    "Arrivals": "As the log would count them at today's service, with a 95% interval",
    "First attempts": "Customers: with those who balk, and without redials",
    "Error": "The absolute errors of the intervals, as a share of the arrivals",
    "Error by day": "The same, of the days' totals",
    "RMSE": "The root mean square error of an interval's count",
    "Covered": "The share of counts that were within their 95% intervals",
}


def dates_table(found: Forecast, outlook: Outlook | None = None) -> Sheet:
    """Return a row for each date that is open or special, for one queue's `outlook` or else the whole."""
    outlook = outlook or found.whole
    columns = {"Arrivals": outlook.arrivals, "First attempts": outlook.first_attempts}
    header = ["Date", "Weekday", *(title for title, own in columns.items() if own)]
    header += [_HANDLE] * (outlook.handle_time is not None)
    rows: list[list[Cell]] = []
    for day, date in enumerate(found.dates):
        note, is_open = found.special_days.get(str(date), ""), found.is_open[day]
        cells: list[Cell] = [Estimate(*own.by_date[:, day].tolist()) for own in columns.values() if own]
        if outlook.handle_time is not None:
            weights = np.nan_to_num(outlook.arrivals.by_interval[0, day])
            mean = np.nan_to_num(outlook.handle_time[0, day]) @ weights / max(weights.sum(), 1e-300)
            cells.append(Length(float(mean), found.time_unit))
        if note or is_open.any():
            cells = cells if is_open.any() else [None] * len(cells)
            rows.append([str(date), FULL_NAMES[WEEKDAYS[date.weekday()]], *cells, note])
    sheet = Sheet("By date", [*header, "Note"], rows, _TIPS)
    return sheet if found.special_days else sheet.without("Note")


def intervals_table(found: Forecast, outlook: Outlook | None = None, day: int | None = None) -> Sheet:
    """Return a row for each open interval, of one `day` or else of all."""
    columns, times = dict(_columns(outlook or found.whole)), [format_clock(edge) for edge in found.edges]
    dates = [str(date) for date in found.dates]

    def cell(title: str, ends: np.ndarray) -> Cell:
        estimate = Estimate(*ends.tolist())
        return Length(estimate, found.time_unit) if title == _HANDLE else estimate

    rows: list[list[Cell]] = [
        [
            dates[own],
            *times[place : place + 2],
            *(cell(title, table[:, own, place]) for title, table in columns.items()),
        ]
        for own, place in np.argwhere(found.is_open).tolist()
        if day in (None, own)
    ]
    return Sheet("By interval", ["Date", "From", "To", *columns], rows, _TIPS)


def backtest_table(found: Forecast) -> Sheet:
    rows: list[list[Cell]] = [
        [
            own.method + " (used)" * (own.method == found.backtest.method),
            Share(own.mean_error),
            Share(own.daily_error),
            own.rmse,
            Share(own.coverage) if np.isfinite(own.coverage) else None,
        ]
        for own in found.backtest.scores
    ]
    return Sheet("Backtest", ["Method", "Error", "Error by day", "RMSE", "Covered"], rows, _TIPS)


def write_forecast(found: Forecast, path: PathLike) -> None:
    """Write every interval, of each queue if there are several. A workbook has the summaries too."""
    sheet = intervals_table(found)
    if found.queues:
        parts = {
            name: intervals_table(found, own) for name, own in (("All queues", found.whole), *found.queues.items())
        }
        blank = [None] * len(sheet.header)
        rows = [[name, *row, *blank[len(row) :]] for name, own in parts.items() for row in own.rows]
        sheet = Sheet(sheet.title, ["Queue", *sheet.header], rows)
    write_tables([sheet, dates_table(found), backtest_table(found)], path)


def _columns(outlook: Outlook) -> Iterator[tuple[str, np.ndarray]]:
    yield "Arrivals", outlook.arrivals.by_interval
    if outlook.first_attempts:
        yield "First attempts", outlook.first_attempts.by_interval
    if outlook.handle_time is not None:
        yield _HANDLE, outlook.handle_time
