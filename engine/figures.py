"""A plot as plain data, so that an analysis can say what to draw without knowing of the window."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from numpy.typing import ArrayLike

from engine.model.units import SECONDS, format_clock, format_number, format_round_length, round_step


@dataclass(frozen=True)
class Scale:
    """`clock` is the unit of times of day, and `length` that of lengths of time. `names` stand for 0, 1 and so on."""

    title: str
    clock: str = ""
    percent: bool = False
    whole: bool = False
    names: Sequence[str] = ()
    length: str = ""

    def step(self, least: float) -> float:
        """Return the shortest round step between ticks that is at least that long."""
        unit = self.clock or self.length
        is_coarse = bool(self.clock) or (bool(unit) and least * SECONDS[unit] >= 1)
        step = (
            round_step(least, unit, True)
            if is_coarse
            else round_step(least * SECONDS[unit or "s"], "s", False) / SECONDS[unit or "s"]
        )
        return max(step, 1) if self.whole or self.names else step

    def text(self, value: float) -> str:
        if not math.isfinite(value):
            return "–"
        if self.names:
            return self.names[round(value)] if 0 <= round(value) < len(self.names) else ""
        if self.clock:
            return format_clock(value * SECONDS[self.clock]) if value >= 0 else ""
        if self.length:
            return format_round_length(value, self.length)
        if self.percent:
            return f"{100 * value:.3g}%"
        return f"{value:,.0f}" if value == round(value) else format_number(value, 4).rstrip("0").rstrip(".")


def time_scale(unit: str, on_clock: bool) -> Scale:
    return Scale("Time of day", clock=unit) if on_clock else Scale(f"Time ({unit})")


@dataclass(frozen=True, eq=False)
class Layer:
    """Steps and a histogram have one more `x` than `y`, and a band may. A mark is a line across, at its `x` or `y`.

    Rows are bars that lie on their side at `y`, between the ends of their `interval`, and `x` is their far end.
    A colour is a place in the theme's series.
    """

    kind: Literal["line", "dashes", "steps", "band", "points", "dots", "bars", "histogram", "mark", "rows"]
    name: str
    x: ArrayLike = ()
    y: ArrayLike = ()
    colour: int = 0
    interval: tuple[ArrayLike, ArrayLike] | None = None


@dataclass(frozen=True, eq=False)
class Figure:
    """`limits` may fix the range of 'x' or 'y'."""

    title: str
    x: Scale
    y: Scale
    layers: Sequence[Layer]
    limits: dict[str, tuple[float, float]] = field(default_factory=dict)
