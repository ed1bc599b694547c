"""Sheets that are laid out for the eye, with the days across the columns, put back to one record a row."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from engine.logs.cells import Column, to_cells
from engine.logs.forms import form_of, shape_of
from engine.logs.recipe import weekday_named
from engine.logs.vocabulary import TOTALS, plain

if TYPE_CHECKING:
    from engine.logs.table import Table

__all__ = [
    "CELLS_ARE_COUNTS",
    "SIDE_BY_SIDE",
    "row_of_days_or_times",
    "with_blocks_stacked",
    "with_counts_in_one_column",
]

CELLS_ARE_COUNTS = "Each cell is read as the number who came."
SIDE_BY_SIDE = "The days stand side by side, and are read one after another."

_CLOCK = re.compile(r"\d{1,2}(:\d\d){1,2}( ?[ap]\.?m\.?)?( ?(-|–|to) ?\d{1,2}(:\d\d){1,2}( ?[ap]\.?m\.?)?)?", re.I)
_COUNT = re.compile(r"\d[\d,.' ]*|-?")


def row_of_days_or_times(top: list[list[str]]) -> int:
    """Return the number of a row of days with times down the side, or the reverse, over counts. Otherwise 0."""
    for number, row in enumerate(top[:10], 1):
        across = [place for place, cell in enumerate(row) if place and cell and not TOTALS.match(plain(cell))]
        below = [own for own in top[number:] if any(own) and not TOTALS.match(plain(own[0]))]
        for is_across, is_down in ((_is_day, _is_time), (_is_time, _is_day)):
            places = [place for place in across if is_across(row[place])]
            if len(places) < max(2, len(across) - 2) or not below:
                continue
            has_side = any(np.mean([is_down(own[side]) for own in below]) > 0.8 for side in range(places[0]))
            if has_side and np.mean([bool(_COUNT.fullmatch(own[place])) for own in below for place in places]) > 0.95:
                return number
    return 0


def with_counts_in_one_column(table: "Table") -> "Table":
    """Return a table whose header `row_of_days_or_times` found, with a row for each of its cells."""
    by_day = sum(_is_day(_bare(name)) for name in table.names) > sum(_is_time(_bare(name)) for name in table.names)
    across = [column for column in table.columns if (_is_day if by_day else _is_time)(_bare(column.name))]
    first = next(place for place, column in enumerate(table.columns) if column is across[0])
    rows = np.tile(np.arange(len(table.rows)), len(across))
    titles = np.repeat(to_cells(_bare(column.name) for column in across), len(table.rows))
    counts = np.concatenate([column.cells for column in across])
    sides = [column.take(rows) for column in table.columns[:first]]
    is_down = _is_time if by_day else _is_day
    down = max(sides, key=lambda side: sum(is_down(text) for text in side.labels.categories[:50]) + _has_dates(side))
    days, times = (titles, down.cells) if by_day else (down.cells, titles)
    day = Column("Day", days)
    columns = (
        replace(day, name="Date") if _has_dates(day) else day,
        Column("Interval", times),
        *(side for side in sides if side is not down and plain(side.name) not in ("date", "day", "interval")),
        Column("Offered", counts),
    )
    note = f"The {'days' if by_day else 'times'} are across the columns. {CELLS_ARE_COUNTS}"
    stacked = replace(table.take(rows), columns=columns, notes=(*table.notes, note))
    return stacked.take(np.flatnonzero(counts != b""))


def with_blocks_stacked(table: "Table", header: list[str], above: list[list[str]]) -> "Table":
    """Return the table with its repeats of one set of columns below each other, or as it is if it has none.

    `header` has each column's name as typed, and `above` the cells over it, the nearest first.
    """
    keys = [plain(name) for name in header]
    width = keys.index(keys[0], 1) if keys[0] and keys[0] in keys[1:] else 0
    if width < 2 or keys != keys[:width] * (len(keys) // width):
        return table
    firsts = range(0, len(keys), width)
    titles = [_title([cells[first : first + width] for cells in above], n) for n, first in enumerate(firsts, 1)]
    columns = [
        Column(name, np.concatenate([table.columns[first + place].cells for first in firsts]))
        for place, name in enumerate(table.names[:width])
    ]
    # A block's rows are often numbered further than they are filled.
    filled = np.sum([column.cells != b"" for column in columns], axis=0) > 1
    if not any(plain(name) in ("date", "day") for name in header):
        day = Column("Day", np.repeat(to_cells(titles), len(table.rows)))
        columns.insert(0, replace(day, name="Date") if _has_dates(day) else day)
    rows = np.tile(np.arange(len(table.rows)), len(firsts))
    stacked = replace(table.take(rows), columns=tuple(columns), notes=(*table.notes, SIDE_BY_SIDE), former_names={})
    return stacked.take(np.flatnonzero(filled))


def _title(above: list[list[str]], number: int) -> str:
    return next((cell for cells in above for cell in cells if _is_day(cell)), str(number))


def _bare(name: str) -> str:
    """Without the number that a repeated name is given."""
    return re.sub(r" \(\d+\)$", "", name)


def _is_day(text: str) -> bool:
    form = form_of(shape_of(text))
    is_date = form.date is not None and (form.clock is None or form.either or "00:00" in text)
    return (
        is_date
        or weekday_named(text) is not None
        or re.fullmatch(r"(day|tag|jour|dia|d) ?\d+", plain(text)) is not None
    )


def _is_time(text: str) -> bool:
    return _CLOCK.fullmatch(text) is not None or re.fullmatch(r"\d{1,2} ?[ap]m", text, re.I) is not None


def _has_dates(column: Column) -> bool:
    return any(form_of(shape_of(text)).date for text in column.labels.categories[:5])
