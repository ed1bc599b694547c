"""A table of results whose numbers are still numbers, so that it can be shown as text or written to a workbook."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from engine.estimate import Estimate
from engine.model.units import format_number


@dataclass(frozen=True)
class Share:
    """Shown as a percentage."""

    value: float | Estimate


@dataclass(frozen=True)
class Length:
    """A length of time, shown as people say it. A file gets the number, with the unit in a title."""

    value: float | Estimate
    unit: str


@dataclass(frozen=True)
class Change:
    """Shown with its sign."""

    value: Estimate | Share | Length


# None is for what does not apply, and NaN for what is not known.
Cell = str | int | float | Estimate | Share | Length | Change | None


@dataclass(frozen=True)
class Sheet:
    """A unit belongs in a `Length`, the `header` or a row's first cell. `tips` explain columns, by their titles."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    tips: Mapping[str, str] = field(default_factory=dict)

    def column(self, title: str) -> list[Cell]:
        place = self.header.index(title)
        return [row[place] for row in self.rows]

    def only(self, *titles: str) -> "Sheet":
        """Return those of the columns that it has, in the order given."""
        places = [self.header.index(title) for title in titles if title in self.header]
        return replace(
            self, header=[self.header[n] for n in places], rows=[[row[n] for n in places] for row in self.rows]
        )

    def without(self, *titles: str) -> "Sheet":
        return self.only(*(title for title in self.header if title not in titles))

    def spread_out(self) -> Iterator[list[Cell]]:
        """With the header, and with two more columns for each that has intervals."""
        wide = [any(math.isfinite(_ends(row[n])[1]) for row in self.rows) for n in range(len(self.header))]
        units = [_unit_of([row[n] for row in self.rows]) for n in range(len(self.header))]
        header = [f"{title} ({unit})" if unit else title for title, unit in zip(self.header, units, strict=True)]
        yield [
            name
            for title, three in zip(header, wide, strict=True)
            for name in (title, f"{title}, low", f"{title}, high")[: 1 + 2 * three]
        ]
        for row in self.rows:
            cells: list[Cell] = []
            for cell, three in zip(row, wide, strict=True):
                numbers = [Share(end) if isinstance(_unsigned(cell), Share) else end for end in _ends(cell)]
                cells += [cell if isinstance(cell, str) else numbers[0], *numbers[1:]][: 1 + 2 * three]
            if unit := _unit_of([cell for cell, own in zip(row, units, strict=True) if not own]):
                cells[0] = f"{cell_text(row[0])} ({unit})"
            yield cells


def of_kind(kind: str, value: float | Estimate, unit: str) -> Any:
    """Return the cell for a measure that is a 'share', a 'time' or else a number."""
    return Share(value) if kind == "share" else Length(value, unit) if kind == "time" else value


def cell_text(cell: Cell) -> str:
    if isinstance(cell, Change):
        return ("+" if cell_number(cell) > 0 else "") + cell_text(cell.value)
    if isinstance(cell, Share):
        return (cell.value if isinstance(cell.value, Estimate) else Estimate(float(cell.value))).text(percent=True)
    if isinstance(cell, Length):
        return (cell.value if isinstance(cell.value, Estimate) else Estimate(float(cell.value))).length_text(cell.unit)
    if isinstance(cell, Estimate):
        return cell.text()
    if isinstance(cell, float):
        return format_number(cell)
    return f"{cell:,}" if isinstance(cell, int) else cell or ""


def cell_number(cell: Cell) -> float:
    """Return the number by which a cell sorts, or NaN if it has none."""
    return _ends(cell)[0]


def _unit_of(cells: Sequence[Cell]) -> str:
    """Return the unit if every number is a length in it, or else an empty string."""
    numbers = [_unsigned(cell) for cell in cells if cell is not None and not isinstance(cell, str)]
    units = {cell.unit if isinstance(cell, Length) else "" for cell in numbers}
    return units.pop() if len(units) == 1 else ""


def _unsigned(cell: Cell) -> Cell:
    return cell.value if isinstance(cell, Change) else cell


def _ends(cell: Cell) -> tuple[float, float, float]:
    cell = _unsigned(cell)
    value = cell.value if isinstance(cell, Share | Length) else cell
    if isinstance(value, Estimate):
        return (value.value, value.low, value.high) if value.low < value.high else (value.value, math.nan, math.nan)
    return float(value) if isinstance(value, int | float) else math.nan, math.nan, math.nan
