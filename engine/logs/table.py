"""Files, sheets or pasted text as one table with named columns, all still as typed."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from engine.errors import QueueLensError, choices
from engine.files import PathLike, read_bytes
from engine.logs.cells import Column, to_text
from engine.logs.forms import is_value, shape_of
from engine.logs.grid import MOST_MEGABYTES, Contents, Grid, check_size
from engine.logs.recipe import Recipe
from engine.logs.registry import file_format_named, file_format_of
from engine.logs.vocabulary import plain
from engine.progress import Progress

_HEADER_WITHIN = 60


@dataclass(frozen=True)
class Pasted:
    """Rows copied from a spreadsheet, in place of a file."""

    text: str
    name: str = "Pasted rows"


@dataclass(frozen=True)
class Table:
    """Each row has its number in its own file or sheet, and that one's place in `part_names`.

    `overlong` marks rows of a text file with more cells than its header, whose columns may have shifted.
    """

    name: str
    columns: tuple[Column, ...]
    rows: np.ndarray
    parts: np.ndarray
    overlong: np.ndarray
    part_names: tuple[str, ...]
    header_row: int
    encoding: str | None = None
    separator: str | None = None
    sheets: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def find(self, name: str) -> Column | None:
        """By its exact name, or else whatever its case, spacing and punctuation."""
        exact = [column for column in self.columns if column.name == name]
        return next(iter(exact or [column for column in self.columns if _key(column.name) == _key(name)]), None)

    def column(self, name: str, field: str) -> Column:
        if (column := self.find(name)) is None:
            raise QueueLensError(f"'{self.name}' has no column '{name}'. {choices(name, self.names)}", field)
        return column

    def take(self, rows: np.ndarray) -> "Table":
        columns = tuple(column.take(rows) for column in self.columns)
        return replace(
            self, columns=columns, rows=self.rows[rows], parts=self.parts[rows], overlong=self.overlong[rows]
        )


def read_table(sources: Sequence[PathLike | Pasted], recipe: Recipe, progress: Progress) -> Table:
    tables: list[Table] = []
    sheets: list[str] = []
    for source in sources:
        contents = _contents(source, recipe, progress)
        grids = contents.grids
        found = [table for grid in grids if (table := _with_header(grid, recipe.header_row, len(sources) > 1))]
        if not found:
            raise QueueLensError(
                f"'{grids[0].name if grids else source}' has no rows of data below a header. Check that the "
                "export is not empty, or choose another file."
            )
        tables.append(_combined(found, strict=bool(recipe.sheets)))
        sheets += contents.sheets
    table = _combined(tables, strict=True)
    name = tables[0].name + (f" and {len(tables) - 1} more" if len(tables) > 1 else "")
    return replace(table, name=name, sheets=tuple(dict.fromkeys(sheets)))


def _key(name: str) -> str:
    return plain(name).replace(" ", "") or name


def _contents(source: PathLike | Pasted, recipe: Recipe, progress: Progress) -> Contents:
    if isinstance(source, Pasted):
        content = source.text.encode(errors="replace")
        return file_format_named("delimited").read(content, source.name, recipe.replace(encoding=None), progress)
    content = read_bytes(source, MOST_MEGABYTES)
    name = Path(source).name
    return file_format_of(content, name).read(content, name, recipe, progress)


def _find_header(top: list[list[str]]) -> int:
    """The row's number, or 0 for none: the fullest row of words that has little but titles above it."""
    filled = [sum(map(bool, row)) for row in top]
    values = [sum(map(is_value, row)) for row in top]
    usual = np.median([count for count, value in zip(filled, values, strict=True) if value] or [1])
    best, data_above = 0, 0
    for number, (count, value) in enumerate(zip(filled, values, strict=True), 1):
        # A header may have a number in it, but not one that looks like those below it.
        cells = zip(top[number - 1], top[min(number, len(top) - 1)], strict=True)
        like_data = any(is_value(cell) and shape_of(cell) == shape_of(below) for cell, below in cells)
        wordy = count >= usual / 2 and (value == 0 or (value <= count / 4 and value < max(values) / 2))
        wordy = wordy and not like_data and not re.fullmatch(r"[0-9]{10}(\.[0-9]+)?", top[number - 1][0])
        if wordy and data_above < 4 and (not best or count > filled[best - 1]):
            best, data_above = number, 0
        data_above += bool(value) and not wordy and count >= usual * (0.5 if best else 0.9)
    return best


def _with_header(grid: Grid, header_row: int | None, several_files: bool) -> Table | None:
    if not grid.length:
        return None
    filled = [cells != b"" for cells in grid.columns]
    used = np.flatnonzero(np.logical_or.reduce(filled))
    if header_row is None:
        top = [[to_text(cells[row]) for cells in grid.columns] for row in used[:_HEADER_WITHIN]]
        found = _find_header(top) if top else 0
        header_row = int(used[found - 1]) + 1 if found else 0
    rows = used[used >= header_row]
    if not len(rows):
        return None
    header = [" ".join(to_text(cells[header_row - 1]).split()) if header_row else "" for cells in grid.columns]
    width = len(header) if grid.widths is None or not header_row else int(grid.widths[header_row - 1])
    overlong = np.logical_or.reduce([np.zeros(grid.length, bool), *filled[width:]])[rows]
    whole = slice(header_row, None) if len(rows) == grid.length - header_row else rows
    columns, seen = [], Counter[str]()
    for place, name in enumerate(header[:width]):
        if name or filled[place][whole].any():
            name = name or f"Column {place + 1}"
            seen[_key(name)] += 1
            name += f" ({seen[_key(name)]})" if seen[_key(name)] > 1 else ""
            columns.append(Column(name, grid.columns[place][whole]))
    part = f"{grid.name}, {grid.sheet}" if grid.sheet and several_files else grid.sheet or grid.name
    parts = np.zeros(len(rows), np.int32)
    return Table(
        grid.name,
        tuple(columns),
        rows + 1,
        parts,
        overlong,
        (part,),
        header_row,
        grid.encoding,
        grid.separator,
    )


def _combined(tables: list[Table], strict: bool) -> Table:
    """Line the columns up by name with the longest table's. A sheet of something else is left out."""
    if len(tables) == 1:
        return tables[0]
    main = max(tables, key=lambda table: len(table.rows))
    named = [name for name in main.names if not (main.header_row and name.startswith("Column "))]
    alike, warnings = [], [warning for table in tables for warning in table.warnings]
    for table in tables:
        lacking = [name for name in named if table.find(name) is None]
        if len(lacking) < len(named) / 2 or table is main:
            alike.append(table)
            warnings += [f"'{table.part_names[0]}' has no column '{name}'." for name in lacking]
        elif strict:
            raise QueueLensError(
                f"'{table.part_names[0]}' does not have the columns of '{main.part_names[0]}'. Give both the "
                "same header, or import them apart."
            )
        else:
            warnings.append(f"The sheet '{table.part_names[0]}' has other columns, and is left out.")
    check_size(main.name, sum(len(table.rows) for table in alike), 0)

    def cells(table: Table, name: str) -> np.ndarray:
        column = table.find(name)
        return np.zeros(len(table.rows), "S1") if column is None else column.cells

    firsts = np.cumsum([0, *(len(table.part_names) for table in alike)])
    return replace(
        main,
        columns=tuple(Column(name, np.concatenate([cells(t, name) for t in alike])) for name in main.names),
        rows=np.concatenate([table.rows for table in alike]),
        parts=np.concatenate([table.parts + first for table, first in zip(alike, firsts, strict=False)]),
        overlong=np.concatenate([table.overlong for table in alike]),
        part_names=tuple(name for table in alike for name in table.part_names),
        warnings=tuple(warnings),
    )
