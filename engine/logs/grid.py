"""A sheet or text file as rows and columns, before anything is known of its header."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from engine.errors import QueueLensError
from engine.logs.cells import to_cells

MOST_MEGABYTES = 1_000
MOST_UNPACKED_MEGABYTES = 2_000
MOST_ROWS = 10_000_000
MOST_COLUMNS = 1_000


@dataclass(frozen=True)
class Grid:
    """Entry i of each column is from row i + 1, as a spreadsheet counts. `widths` is for text files.

    `header_row` is given by a format that knows it. `notes` say how the file was read. `from_1904` marks a workbook
    whose day numbers count from that year.
    """

    name: str
    columns: list[np.ndarray]
    widths: np.ndarray | None = None
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    header_row: int | None = None
    notes: tuple[str, ...] = ()
    from_1904: bool = False

    @property
    def length(self) -> int:
        return len(self.columns[0]) if self.columns else 0


@dataclass(frozen=True)
class Contents:
    """The grids read from one file. `sheets` names every sheet that the user could choose, read or not."""

    grids: Sequence[Grid]
    sheets: Sequence[str] = ()


def columns_of(rows: Sequence[Sequence[str]], name: str) -> list[np.ndarray]:
    check_size(name, len(rows), max(map(len, rows), default=0))
    return [to_cells(cells) for cells in zip_longest(*rows, fillvalue="")] or [np.zeros(len(rows), "S1")]


def stack(blocks: Sequence[Sequence[np.ndarray]]) -> list[np.ndarray]:
    """Blocks of columns, one below the other. Columns that a block lacks are empty there."""
    return [
        np.concatenate([block[n] if n < len(block) else np.zeros(len(block[0]), "S1") for block in blocks])
        for n in range(max(map(len, blocks), default=0))
    ]


def check_size(name: str, rows: int, columns: int) -> None:
    for count, most, what in ((rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns")):
        if count > most:
            raise QueueLensError(f"'{name}' is over the limit of {most:,} {what}. Export fewer {what}.")
