"""Text with a separator between its cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from engine.errors import QueueLensError
from engine.files import decode
from engine.logs.cells import LONGEST_CELL, tight
from engine.logs.grid import Contents, Grid, check_size, columns_of, stack
from engine.logs.recipe import Recipe
from engine.logs.registry import FileFormat, register
from engine.progress import Progress

_BLOCK = 1 << 20
_SAMPLE = 1 << 16
_SEPARATORS = "\t;|,"


def _may_be_delimited(content: bytes) -> bool:
    """Such text has no signature, so this takes whatever is not plainly something else, and is asked last."""
    return not content[:200].lstrip().startswith((b"{\\", b"%PDF"))


def _read(content: bytes, name: str, recipe: Recipe, progress: Progress) -> Contents:
    content, encoding = _as_utf8(content, name, recipe.encoding)
    check_size(name, content.count(b"\n"), 0)
    separator = recipe.separator or _guess_separator(content[:_SAMPLE].decode(errors="ignore"))
    blocks: list[list[np.ndarray]] = []
    widths, usual = [], 0
    for end, block in _blocks(content):
        progress.report(f"Reading {name}", end, len(content))
        columns = _regular(block, separator, blocks[-1]) if blocks else None
        if columns is None:
            rows = _rows(block.decode(errors="replace"), separator, name)
            usual = usual or Counter(map(len, filter(None, rows)) if any(rows) else [0]).most_common(1)[0][0]
            rows = [_mended(row, usual) for row in rows] if separator == "\t" else rows
            columns = columns_of(rows, name)
            widths.append(np.array([len(row) for row in rows], np.int16))
        else:
            widths.append(np.full(len(columns[0]), len(columns), np.int16))
        blocks.append(columns)
    return Contents([Grid(name, stack(blocks), np.concatenate(widths), None, encoding, separator)])


def _as_utf8(content: bytes, name: str, encoding: str | None) -> tuple[bytes, str]:
    if encoding:
        try:
            content = content.decode(encoding).removeprefix("\ufeff").encode(errors="replace")
        except (LookupError, ValueError):
            message = f"'{name}' cannot be read as {encoding}. Choose another encoding, such as utf-8 or cp1252."
            raise QueueLensError(message, "encoding") from None
    elif content.isascii() and b"\0" not in content[:200]:
        encoding = "utf-8"
    else:
        text, encoding = decode(content)
        content = text.encode(errors="replace")
    content = content.rstrip(b"\0\x1a")
    if len(re.findall(rb"[\x00-\x08\x0e-\x1a]", content[:4096])) > len(content[:4096]) / 50:
        raise QueueLensError(f"'{name}' is not a table. Export the log as CSV or as an Excel workbook.")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.replace(b"\0", b"") or b"\n", encoding


def _guess_separator(sample: str) -> str:
    """The one that gives most rows the same number of cells, the header included."""
    if declared := re.match(r'"?sep=(.)"?\n', sample, re.IGNORECASE):
        return declared[1]

    def score(separator: str) -> float:
        rows = [row for row in islice(csv.reader(io.StringIO(sample), delimiter=separator), 200) if row]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            return 0
        width, count = widths.most_common(1)[0]
        wordy = any(len(row) >= width and sum(map(_is_wordy, row)) > width / 2 for row in rows[:30])
        return (widths.total() + count) / len(rows) + 0.5 * wordy + min(width, 3) / 10

    best = max(_SEPARATORS, key=score)
    return best if score(best) > 1 or score(" ") < 2 else " "


def _is_wordy(cell: str) -> bool:
    return cell.strip()[:1].isalpha()


def _blocks(content: bytes) -> Iterator[tuple[int, bytes]]:
    """Whole lines, and where they end. A block does not end inside quotes, if they close soon."""
    start = 0
    while start < len(content):
        end = content.find(b"\n", start + (_BLOCK if start else _SAMPLE)) + 1 or len(content)
        if content.count(b'"', start, end) % 2 and (closing := content.find(b'"', end, end + _SAMPLE)) >= 0:
            end = content.find(b"\n", closing) + 1 or len(content)
        yield end, content[start:end]
        start = end


def _regular(block: bytes, separator: str, above: list[np.ndarray]) -> list[np.ndarray] | None:
    """numpy's reader is several times quicker, and gives the same cells where every line is one full row."""
    width = min(max(cells.itemsize for cells in above) + 8, LONGEST_CELL)
    if separator in ' "\n' or not separator.isascii() or b' "' in block or not block.strip():
        return None
    try:
        lines = block.decode("latin1").removesuffix("\n").split("\n")
        cells = np.loadtxt(lines, f"S{width}", delimiter=separator, quotechar='"', comments=None, ndmin=2)
    except ValueError:
        return None
    if len(cells) != len(lines) or cells.shape[1] != len(above):
        return None
    columns = [tight(column) for column in cells.T]
    return None if width < LONGEST_CELL and cells.view(np.uint8)[:, width - 1 :: width].any() else columns


def _rows(text: str, separator: str, name: str) -> list[list[str]]:
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    try:
        rows = list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))
    except (csv.Error, ValueError):
        rows = None
    if rows is None or any(_swallowed_rows(row, separator) for row in rows if '"' in text):
        # A quote that never closes would take every later row into its cell.
        rows = [_line(line, separator, name) for line in text.removesuffix("\n").split("\n")]
    return rows


def _swallowed_rows(row: list[str], separator: str) -> bool:
    return any("\n" in cell and len(re.findall(rf"\d{re.escape(separator)}\d", cell)) > 1 for cell in row)


def _line(line: str, separator: str, name: str) -> list[str]:
    quoting: Any = csv.QUOTE_NONE if line.count('"') % 2 else csv.QUOTE_MINIMAL
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True, quoting=quoting), [])
    except (csv.Error, ValueError):
        message = f"'{name}' cannot be split into cells. Check the separator, or export it again as CSV."
        raise QueueLensError(message, "separator") from None


def _mended(row: list[str], width: int) -> list[str]:
    """Some tab-separated files have a run of spaces where a tab belongs."""
    if 1 < len(row) < width:
        cells = [part for cell in row for part in re.split(r" {2,}", cell.strip())]
        cells = cells if len(cells) == width else " ".join(row).split()
        return cells if len(cells) == width else row
    return row


register(
    FileFormat(
        name="delimited",
        recognises=_may_be_delimited,
        read=_read,
        patterns=("*.csv", "*.tsv", "*.txt", "*.log"),
        offered_as="a CSV file",
    )
)
