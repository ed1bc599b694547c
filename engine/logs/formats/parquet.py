"""Parquet. Its values become text, so that one parser reads every kind of file."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.errors import Cancelled, QueueLensError
from engine.logs.cells import to_cells
from engine.logs.grid import MOST_UNPACKED_MEGABYTES, Contents, Grid, check_size, stack
from engine.logs.recipe import Recipe
from engine.logs.registry import FileFormat, register
from engine.progress import Progress

__all__: list[str] = []

_BLOCK_ROWS = 2_048
# A file begins and ends with it.
_MARK = b"PAR1"


def _is_parquet(content: bytes) -> bool:
    return content.startswith(_MARK)


def _read(content: bytes, name: str, recipe: Recipe, progress: Progress) -> Contents:
    if not content.endswith(_MARK):  # The reader would print a panic before it failed.
        raise QueueLensError(f"'{name}' is a damaged Parquet file: its end is missing. Copy or export it again.")
    try:
        rows = _measured(content, name, progress)
        header: list[str] = []
        blocks: list[list[np.ndarray]] = []
        for batch in _batches(content):
            progress.report(f"Reading {name}", len(blocks) * _BLOCK_ROWS, rows)
            columns = [
                own for field, array in zip(batch.schema, batch.columns, strict=True) for own in _flat(field, array)
            ]
            header = [title for title, _ in columns]
            check_size(name, 0, len(header))
            blocks.append([cells for _, cells in columns])
    except (QueueLensError, Cancelled, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # The reader is in Rust, and a panic there is no Exception.
        raise QueueLensError(f"'{name}' is a damaged or encrypted Parquet file. Export it again, or as CSV.") from None
    columns_of_cells = stack([[to_cells([title]) for title in header], *blocks]) if header else []
    return Contents([Grid(name, columns_of_cells, header_row=1)])


def _batches(content: bytes) -> Any:
    from arro3.io import read_parquet  # Few files need it.

    return read_parquet(io.BytesIO(content), batch_size=_BLOCK_ROWS)


def _measured(content: bytes, name: str, progress: Progress) -> int:
    """Return the number of rows. A tiny file can hold billions, and this finds out far sooner than reading does."""
    rows = size = 0
    for batch in _batches(content):
        progress.check()
        rows, size = rows + batch.num_rows, size + batch.nbytes
        check_size(name, rows, batch.num_columns)
        if size > MOST_UNPACKED_MEGABYTES << 20:
            raise QueueLensError(f"'{name}' unpacks to over {MOST_UNPACKED_MEGABYTES:,} MB. Export fewer rows.")
    return rows


def _flat(field: Any, array: Any, prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    """A nested field becomes a column such as 'Queue.Name'. Lists, raw bytes and pandas' row numbers have no role."""
    from arro3.core import DataType, struct_field

    kind = field.type
    if DataType.is_struct(kind):
        for place, inner in enumerate(kind.fields):
            yield from _flat(inner, struct_field(array, place), f"{prefix}{field.name}.")
    elif not DataType.is_nested(kind) and not (field.name.startswith("__index_level") and DataType.is_integer(kind)):
        texts = array.cast(DataType.large_string()).to_pylist()
        yield prefix + field.name, to_cells(text or "" for text in texts)


register(FileFormat(name="parquet", recognises=_is_parquet, read=_read, patterns=("*.parquet",), offered_as="Parquet"))
