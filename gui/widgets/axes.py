"""A plot's axis, which can show clock times, percentages, whole numbers or names."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass

import pyqtgraph

from engine.model.units import SECONDS, format_clock, format_number, round_step


@dataclass(frozen=True)
class Scale:
    """`clock` is the unit of values that are times of day. `names` stand for 0, 1, 2 and so on."""

    title: str
    clock: str = ""
    percent: bool = False
    whole: bool = False
    names: Sequence[str] = ()

    def text(self, value: float) -> str:
        if not math.isfinite(value):
            return "–"
        if self.names:
            return self.names[round(value)] if 0 <= round(value) < len(self.names) else ""
        if self.clock:
            return format_clock(value * SECONDS[self.clock]) if value >= 0 else ""
        if self.percent:
            return f"{100 * value:.3g}%"
        return f"{value:,.0f}" if value == round(value) else format_number(value, 4).rstrip("0").rstrip(".")


def time_scale(unit: str, on_clock: bool) -> Scale:
    return Scale("Time of day", clock=unit) if on_clock else Scale(f"Time ({unit})")


class Axis(pyqtgraph.AxisItem):
    def __init__(self, side: str) -> None:
        self.own_scale = Scale("")
        super().__init__(side)
        self.enableAutoSIPrefix(False)
        self.setStyle(tickLength=0, tickTextOffset=4, hideOverlappingLabels=side == "bottom" and 20)

    def show_scale(self, scale: Scale, line: str, text: str) -> None:
        self.own_scale, self.picture = scale, None
        self.setPen(line)
        self.setTextPen(text)
        self.setLabel(html.escape(scale.title), color=text)
        self.showLabel(bool(scale.title))

    def tickSpacing(self, minVal: float, maxVal: float, size: float) -> list[tuple[float, float]]:
        scale = self.own_scale
        longest = max(map(len, scale.names or [scale.text(round(maxVal)) + "00"]))
        room = 26 if self.orientation == "left" else 8 * longest + 14
        room = 15 if self.orientation == "left" and scale.names else room
        step = round_step(abs(maxVal - minVal) / max(size / room, 2), scale.clock or "s", bool(scale.clock))
        return [(max(step, 1) if scale.whole or scale.names else step, 0)]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        return [self.own_scale.text(round(value, 10)) for value in values]
