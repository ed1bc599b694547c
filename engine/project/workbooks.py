"""Writing Excel workbooks, in which numbers are numbers and a user's text is never a formula."""

import io
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import xlsxwriter

from engine.files import PathLike, replacing
from engine.model.fields import encodable
from engine.prediction import Metamodel
from engine.project.tables import Share, Sheet


@contextmanager
def workbook(path: PathLike) -> Iterator[Any]:
    content = io.BytesIO()
    with xlsxwriter.Workbook(
        content, {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    ) as book:
        yield book
    with replacing(path) as stream:
        stream.write(content.getvalue())


def add_sheet(book: Any, title: str, rows: Sequence[Sequence[object]]) -> Any:
    """The first row is the header."""
    stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]", " ", title)
    stem = stem.encode("utf-16-le")[:54].decode("utf-16-le", "ignore").strip() or "Table"  # Excel counts so.
    taken = {"history", *(own.name.lower() for own in book.worksheets())}  # Excel keeps that name for itself.
    names = (f"{stem} {n}" if n > 1 else stem for n in range(1, len(taken) + 2))
    sheet = book.add_worksheet(next(name for name in names if name.lower() not in taken))
    bold, share = book.add_format({"bold": True, "bottom": 1}), book.add_format({"num_format": "0.0%"})
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            value = cell.value if isinstance(cell, Share) else cell
            if isinstance(value, str):
                sheet.write_string(row, column, encodable(value[:32_000]), None if row else bold)
            elif isinstance(value, int | float | np.number) and math.isfinite(value):
                sheet.write_number(row, column, float(value), share if isinstance(cell, Share) else None)
    for column, cells in enumerate(zip(*rows[:200], strict=False)):
        sheet.set_column(
            column, column, min(max([10, *(len(cell) + 2 for cell in cells if isinstance(cell, str))]), 70)
        )
    sheet.freeze_panes(1, 0)
    return sheet


def write_sheets(sheets: Sequence[Sheet], path: PathLike) -> None:
    with workbook(path) as book:
        for sheet in sheets:
            add_sheet(book, sheet.title, list(sheet.spread_out()))


def formula_rows(found: Metamodel, values: Sequence[float]) -> list[list[Any]]:
    """From cell A1: the factors with their values in column B, and under them each output's formula."""
    cells = [f"B{row + 2}" for row in range(len(values))]
    rows: list[list[Any]] = [["Quantity", "Value", "Valid from", "Valid to", "Typical error"]]
    rows += [
        [title, value, *ends] for title, value, ends in zip(found.titles, values, found.ranges.tolist(), strict=True)
    ]
    return rows + [
        [own.title, f"={own.equation.formula(cells)}", None, None, own.error] for own in found.outputs.values()
    ]


def write_equations(found: Metamodel, values: Sequence[float], path: PathLike) -> None:
    rows, first = formula_rows(found, values), len(values) + 1
    with workbook(path) as book:
        plain = [*rows[:first], *([row[0], None, None, None, Share(row[4])] for row in rows[first:])]
        sheet = add_sheet(book, "Equations", plain)
        for row, result in enumerate(found.predict(values).values(), first):
            sheet.write_formula(row, 1, rows[row][1], None, result)
        columns = [*found.points.T, *(own.simulated for own in found.outputs.values())]
        header = [*found.titles, *(own.title for own in found.outputs.values()), "Use"]
        uses = ("design" if row < found.fitted_on else "held out" for row in range(len(found.points)))
        add_sheet(book, "Simulated", [header, *zip(*columns, uses, strict=True)])
