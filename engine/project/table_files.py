"""Tables written as a workbook or as CSV, by the file's name."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from engine.errors import QueueLensError
from engine.files import PathLike
from engine.project.exports import write_csv
from engine.project.tables import Cell, Sheet, cell_number

__all__ = ["TABLE_KINDS", "require_a_table_name", "write_tables"]

TABLE_KINDS = {".xlsx": "Workbook", ".csv": "CSV"}
# The decimal places of a number in a CSV file.
_PLACES = 4


def require_a_table_name(path: PathLike) -> None:
    if Path(path).suffix.lower() not in TABLE_KINDS:
        raise QueueLensError(f"'{Path(path).name}' is not a kind of table. End its name in {' or '.join(TABLE_KINDS)}.")


def write_tables(sheets: Sequence[Sheet], path: PathLike) -> None:
    """A CSV file gets only the first."""
    require_a_table_name(path)
    if Path(path).suffix.lower() == ".xlsx":
        from engine.project.workbooks import write_sheets  # It is slow to import.

        write_sheets(sheets, path)
    else:
        write_csv([[_plain(cell) for cell in row] for row in sheets[0].spread_out()], path)


def _plain(cell: Cell) -> object:
    if isinstance(cell, str) or not np.isfinite(number := cell_number(cell)):
        return cell if isinstance(cell, str) else None
    return int(number) if number.is_integer() else round(number, _PLACES)
