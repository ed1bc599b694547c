"""A table of results whose numbers are still numbers, so that it can be shown as text or written to a workbook."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from engine.estimate import Estimate
from engine.model.units import format_number


@dataclass(frozen=True)
class Share:
    """Shown as a percentage."""

    value: float | Estimate


Cell = str | int | float | Estimate | Share | None


@dataclass(frozen=True)
class Sheet:
    """Units belong in the `header`, or in the first cell of a row."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def spread_out(self) -> Iterator[list[Cell]]:
        """With the header, and with two more columns for each that has intervals."""
        wide = [any(math.isfinite(_ends(row[n])[1]) for row in self.rows) for n in range(len(self.header))]
        yield [
            name
            for title, three in zip(self.header, wide, strict=True)
            for name in (title, f"{title}, low", f"{title}, high")[: 1 + 2 * three]
        ]
        for row in self.rows:
            cells: list[Cell] = []
            for cell, three in zip(row, wide, strict=True):
                numbers = [Share(end) if isinstance(cell, Share) else end for end in _ends(cell)]
                cells += [cell if isinstance(cell, str) else numbers[0], *numbers[1:]][: 1 + 2 * three]
            yield cells


def cell_text(cell: Cell) -> str:
    if isinstance(cell, Share):
        return (cell.value if isinstance(cell.value, Estimate) else Estimate(float(cell.value))).text(percent=True)
    if isinstance(cell, Estimate):
        return cell.text()
    if isinstance(cell, float):
        return format_number(cell)
    return f"{cell:,}" if isinstance(cell, int) else cell or ""


def _ends(cell: Cell) -> tuple[float, float, float]:
    value = cell.value if isinstance(cell, Share) else cell
    if isinstance(value, Estimate):
        return (value.value, value.low, value.high) if value.low < value.high else (value.value, math.nan, math.nan)
    return float(value) if isinstance(value, int | float) else math.nan, math.nan, math.nan
