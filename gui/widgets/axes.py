"""A plot's axis, which can show clock times, percentages, whole numbers or names."""

import html
from collections.abc import Sequence

import pyqtgraph

from engine.figures import Scale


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
        self.resizeEvent()  # Or a longer title keeps the last one's place, and is cut off.

    def tickSpacing(self, minVal: float, maxVal: float, size: float) -> list[tuple[float, float]]:
        scale = self.own_scale
        longest = max(map(len, scale.names or [scale.text(round(maxVal)) + "00"]))
        room = 26 if self.orientation == "left" else 8 * longest + 14
        room = 15 if self.orientation == "left" and scale.names else room
        return [(scale.step(abs(maxVal - minVal) / max(size / room, 2)), 0)]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        return [self.own_scale.text(round(value, 10)) for value in values]
