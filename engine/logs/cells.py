"""A column of a file as it was typed. Cells are UTF-8 in fixed-width arrays: small, and quick to scan."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

# Longer cells are notes, which no role reads.
LONGEST_CELL = 200

_GUARDED = re.compile(r"^'(?='*[=+\-@])")
_DIGITS = {zero + n: str(n) for zero in (0x660, 0x6F0, 0xFF10) for n in range(10)}
_DIGITS |= {0xFEE0 + ord(mark): mark for mark in ".,:/-"}
_EDGES = " \t\r\n\u00a0\u200b\u200e\u200f\u202f\ufeff"


def to_cells(texts: Iterable[str]) -> np.ndarray:
    return np.array([text.strip(_EDGES).encode(errors="replace")[:LONGEST_CELL] for text in texts], "S")


def to_text(cell: bytes) -> str:
    """The apostrophe that keeps a spreadsheet from running a name such as =1+1 is no part of the name."""
    return _GUARDED.sub("", cell.decode(errors="ignore").strip(_EDGES))


def tight(cells: np.ndarray) -> np.ndarray:
    """Without padding, and no wider than the longest."""
    cells = np.strings.strip(cells)
    return cells.astype(f"S{max(np.strings.str_len(cells).max(initial=1), 1)}")


def same_rows(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a matrix of bytes: a code for each row that equal rows share, and the first row with each code."""
    words = np.zeros((len(matrix), -(-matrix.shape[1] // 8)), np.uint64)
    words.view(np.uint8)[:, : matrix.shape[1]] = matrix
    digest = words[:, 0].copy()
    for word in words.T[1:]:
        digest *= np.uint64(0x9E3779B97F4A7C15)
        digest ^= digest >> np.uint64(29)
        digest *= np.uint64(0xBF58476D1CE4E5B9)
        digest += word
    codes, distinct = pd.factorize(digest)
    firsts = np.empty(len(distinct), np.intp)
    firsts[codes[::-1]] = np.arange(len(codes))[::-1]
    return codes, firsts


@dataclass(frozen=True)
class Column:
    name: str
    cells: np.ndarray

    @property
    def matrix(self) -> np.ndarray:
        return np.ascontiguousarray(self.cells).view(np.uint8).reshape(len(self.cells), self.cells.itemsize)

    @cached_property
    def labels(self) -> pd.Categorical:
        """The cells as text, in the order in which each first appears. 'NA' and '007' stay as they are."""
        codes, firsts = same_rows(self.matrix)
        merged, texts = pd.factorize(np.array([to_text(cell) for cell in self.cells[firsts].tolist()], object))
        return pd.Categorical.from_codes(merged[codes], pd.Index(texts, dtype=str), validate=False)

    def text(self, row: int) -> str:
        return to_text(self.cells[row])

    def take(self, rows: np.ndarray) -> "Column":
        return Column(self.name, self.cells[rows])


def with_plain_digits(column: Column) -> Column:
    """Full-width and Arabic digits, as those keyboards type them, become 0 to 9."""
    if column.matrix.max(initial=0) < 0xD9:
        return column
    cells, rows = column.cells.copy(), np.isin(column.matrix, (0xD9, 0xDB, 0xEF)).any(axis=1)
    cells[rows] = to_cells(to_text(cell).translate(_DIGITS) for cell in cells[rows].tolist())
    return Column(column.name, cells)
