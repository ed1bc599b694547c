"""Files, sheets or pasted text as one table with named columns, all still as typed."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from engine.errors import QueueLensError, choices
from engine.files import PathLike, read_bytes
from engine.logs.cells import Column, to_text
from engine.logs.grid import MOST_MEGABYTES, Contents, Grid, check_size
from engine.logs.headers import find_header, joined_header
from engine.logs.recipe import Recipe
from engine.logs.registry import file_format_named, file_format_of
from engine.logs.reshaping import row_of_days_or_times, with_blocks_stacked, with_counts_in_one_column
from engine.logs.vocabulary import plain
from engine.model.fields import encodable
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

    `overlong` marks rows of a text file with more cells than its header, whose columns may have shifted. `notes` say
    how the file was read. `former_names` has the name of each column of a two-row header by one row's alone, which a
    recipe may hold.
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
    notes: tuple[str, ...] = ()
    from_1904: bool = False
    former_names: Mapping[str, str] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def find(self, name: str) -> Column | None:
        """By its exact name, or else whatever its case, spacing and punctuation."""
        exact = [column for column in self.columns if column.name == name]
        key = _key(name)
        alike = exact or [column for column in self.columns if _key(column.name) == key]
        return next(iter(alike or [own for own in self.columns if own.name == self.former_names.get(key)]), None)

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
    name = encodable(Path(source).name)
    return file_format_of(content, name).read(content, name, recipe, progress)


def _with_header(grid: Grid, header_row: int | None, several_files: bool) -> Table | None:
    if not grid.length:
        return None
    filled = [cells != b"" for cells in grid.columns]
    used = np.flatnonzero(np.logical_or.reduce(filled))

    def texts(row: int) -> list[str]:
        return [" ".join(to_text(cells[row]).split()) if 0 <= row < grid.length else "" for cells in grid.columns]

    top = [texts(row) for row in used[:_HEADER_WITHIN]]
    across = row_of_days_or_times(top)
    if header_row is None:
        found = across or grid.header_row or (find_header(top) if top else 0)
        header_row = int(used[found - 1]) + 1 if found else 0
    is_across = bool(across) and header_row == used[across - 1] + 1
    header = names = texts(header_row - 1)
    first = header_row
    if header_row and not is_across and not grid.header_row:
        has_data = [bool(own[header_row + 1 :].any()) for own in filled]
        names, takes_two = joined_header(texts(header_row - 2), header, texts(header_row), has_data)
        first += takes_two
    rows = used[used >= first]
    if not len(rows):
        return None
    width = len(header) if grid.widths is None or not header_row else int(grid.widths[header_row - 1 : first].max())
    overlong = np.logical_or.reduce([np.zeros(grid.length, bool), *filled[width:]])[rows]
    whole = slice(first, None) if len(rows) == grid.length - first else rows
    places = [place for place in range(width) if names[place] or filled[place][whole].any()]
    names, former = (_distinct({place: row[place] for place in places}) for row in (names, header))
    part = f"{grid.name}, {grid.sheet}" if grid.sheet and several_files else grid.sheet or grid.name
    table = Table(
        grid.name,
        tuple(Column(name, grid.columns[place][whole]) for name, place in zip(names, places, strict=True)),
        rows + 1,
        np.zeros(len(rows), np.int32),
        overlong,
        (part,),
        header_row,
        grid.encoding,
        grid.separator,
        notes=(*grid.notes, *(["The header takes two rows."] if names != former else [])),
        from_1904=grid.from_1904,
        former_names={_key(old): new for old, new in zip(former, names, strict=True) if old != new},
    )
    if is_across:
        return with_counts_in_one_column(table)
    above = [[row[place] for place in places] for row in map(texts, range(header_row - 2, header_row - 5, -1))]
    plain_table = replace(
        table, columns=tuple(map(Column, former, (own.cells for own in table.columns))), notes=grid.notes
    )
    stacked = with_blocks_stacked(plain_table, [header[place] for place in places], above)
    return table if stacked is plain_table else stacked


def _distinct(names: Mapping[int, str]) -> list[str]:
    """Return the names, which are by their column's place, with none empty or repeated."""
    found, seen = [], Counter[str]()
    for place, name in names.items():
        name = name or f"Column {place + 1}"
        seen[_key(name)] += 1
        found.append(name + (f" ({seen[_key(name)]})" if seen[_key(name)] > 1 else ""))
    return found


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
    if len({table.from_1904 for table in alike}) > 1:
        warnings.append("Some of the workbooks count their days from 1904. Check any dates that are plain numbers.")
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
        notes=tuple(dict.fromkeys(note for table in alike for note in table.notes)),
    )
