"""A table as text in columns that fit a page, for the PDF, the Word file and the HTML alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from engine.project.tables import Cell, Sheet, cell_text
from gui.report.lettering import printable, width_of

__all__ = ["PADDING", "Grid", "grids_of", "key_of"]

_Item = TypeVar("_Item")

# In pixels, on either side of a cell's text.
PADDING = 5
# What a column takes beyond its text. The two spare pixels keep a word that just fits from wrapping.
_AROUND_TEXT = 2 * PADDING + 2
# They are tried in this order.
_FONT_SIZES = (10, 9)
# A table that is cut keeps at least this many rows on each side, so one of under twice as many is never cut.
_FEWEST_ROWS = 7
# A narrow table with more rows than this is folded into parts of at most as many, which stand side by side.
_MOST_ROWS_UNFOLDED = 14
_MOST_PARTS = 3
_GUTTER = 18
# A column need not be wider than this for the sake of one long word.
_LONGEST_WORD = 150
# The share of its width that a title takes on two lines, since it seldom breaks in the middle.
_ON_TWO_LINES = 0.6
# A table of two narrow columns is hard to read across a whole page, and takes this share of it.
_NARROW_TABLE = 0.6


@dataclass(frozen=True)
class Grid:
    """`size` is the font's. `gutters` are the empty columns between parts that stand side by side."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    is_numeric: Sequence[bool]
    widths: Sequence[float]
    size: int
    gutters: Sequence[int] = ()

    def may_be_cut(self, rows_above: int) -> bool:
        """Return whether a page may end there. Parts that stand side by side would then be read out of order."""
        rows_below = len(self.rows) - rows_above
        return not rows_below or (not self.gutters and min(rows_above, rows_below) >= _FEWEST_ROWS)


def key_of(sheet: Sheet) -> str:
    """Return what the window says in the tooltips of a table's columns, as a note to go under it."""
    # Columns that share a tip have it once, under the first one's title.
    titles = {tip: title for title in reversed(sheet.header) if (tip := sheet.tips.get(title))}
    return " ".join(f"{title}: {tip[0].lower()}{tip[1:].rstrip('.')}." for tip, title in reversed(titles.items()))


def grids_of(sheet: Sheet, width: float) -> list[Grid]:
    """Return one grid, or several that each repeat the first column if the table is too wide for the page."""
    header = [printable(title) for title in sheet.header]
    rows = [[_text(cell) for cell in row] for row in sheet.rows]
    is_numeric = [any(not isinstance(row[n], str | None) for row in sheet.rows) for n in range(len(header))]
    for size in _FONT_SIZES:
        grid = Grid(header, rows, is_numeric, (), size)
        least, _ = _column_widths(grid)
        if sum(least) <= width:
            return [_fitted(_folded(grid, width), width)]
    groups = [[0]]  # The places of the columns in each grid.
    for place in range(1, len(header)):
        if groups[-1][1:] and sum(least[n] for n in groups[-1]) + least[place] > width:
            groups.append([0])
        groups[-1].append(place)
    return [_fitted(_folded(_columns(grid, places), width), width) for places in groups]


def _text(cell: Cell) -> str:
    return printable(cell) if isinstance(cell, str) else cell_text(cell).replace("-", "−")


def _columns(grid: Grid, places: Sequence[int]) -> Grid:
    header, *rows = ([row[n] for n in places] for row in (grid.header, *grid.rows))
    return replace(grid, header=header, rows=rows, is_numeric=[grid.is_numeric[n] for n in places])


def _column_widths(grid: Grid) -> tuple[list[float], list[float]]:
    """Return each column's least width, with its words wrapped, and the width at which only its title wraps."""
    least, wanted = [], []
    for place, title in enumerate(grid.header):
        cells = {row[place] for row in grid.rows}
        # A number never wraps.
        words = cells if grid.is_numeric[place] else {word for cell in cells for word in cell.split(" ")}
        sizes = [width_of(word, grid.size, bold=True) for word in title.split(" ")]
        sizes += [width_of(word, grid.size) for word in words]
        narrowest = min(max(sizes), _LONGEST_WORD)
        on_two_lines = _ON_TWO_LINES * width_of(title, grid.size, bold=True)
        whole = max([narrowest, on_two_lines, *(width_of(cell, grid.size) for cell in cells)])
        around = _GUTTER if place in grid.gutters else _AROUND_TEXT
        least.append(narrowest + around)
        wanted.append(whole + around)
    return least, wanted


def _folded(grid: Grid, width: float) -> Grid:
    """Return a long, narrow table as parts side by side, with an empty column between them. Any other is unchanged."""
    _, wanted = _column_widths(grid)
    parts_that_fit = int((width + _GUTTER) // (sum(wanted) + _GUTTER))
    parts = math.ceil(len(grid.rows) / _MOST_ROWS_UNFOLDED)
    if not 2 <= parts <= min(parts_that_fit, _MOST_PARTS):
        return grid
    length = math.ceil(len(grid.rows) / parts)
    blank_row = [""] * len(grid.header)
    padded = [*grid.rows, *[blank_row] * (length * parts - len(grid.rows))]
    return replace(
        grid,
        header=_side_by_side([grid.header] * parts, ""),
        rows=[_side_by_side(padded[place::length], "") for place in range(length)],
        is_numeric=_side_by_side([grid.is_numeric] * parts, False),
        gutters=[part * (len(grid.header) + 1) - 1 for part in range(1, parts)],
    )


def _side_by_side(rows: Sequence[Sequence[_Item]], gutter: _Item) -> list[_Item]:
    joined = list(rows[0])
    for row in rows[1:]:
        joined += [gutter, *row]
    return joined


def _fitted(grid: Grid, width: float) -> Grid:
    """Return the grid with widths that share out the page."""
    least, wanted = _column_widths(grid)
    if sum(wanted) <= width:
        titles = [width_of(title, grid.size, bold=True) + _AROUND_TEXT for title in grid.header]
        unwrapped = [max(pair) for pair in zip(wanted, titles, strict=True)]
        wanted = unwrapped if sum(unwrapped) <= width else wanted
        is_narrow = len(wanted) <= 2 and sum(wanted) < width / 2
        spare = ((_NARROW_TABLE if is_narrow else 1) * width - sum(wanted)) / len(wanted)
        return replace(grid, widths=[own + spare for own in wanted])
    widths, waiting = list(least), sorted(range(len(least)), key=lambda n: wanted[n] - least[n])
    # Those that lack least are satisfied first, so that it is the long texts that wrap.
    for done, place in enumerate(waiting):
        widths[place] += min(wanted[place] - least[place], max(width - sum(widths), 0) / (len(waiting) - done))
    return replace(grid, widths=[own * width / sum(widths) for own in widths])
