"""A figure as a drawing for print: its title, legend and axes, around the marks of its layers."""

import math
from collections.abc import Iterator

from engine.figures import Figure, Layer, Scale
from engine.report.document import Figures
from gui.report.layers import BAND_OPACITY, Frame, colour_of, marks_of, ranges_of
from gui.report.lettering import shortened, width_of
from gui.report.shapes import Box, Drawing, Label, Line, Placed, Shape
from gui.theme import LIGHT

__all__ = ["GAP", "HEIGHT", "drawing_of", "drawings_of"]

# Between figures that stand side by side.
GAP = 16
HEIGHT = 205
# In pixels, as is every length here.
_FONT_SIZE, _TITLE_SIZE = 9, 11
_LEGEND_LINE, _LEGEND_ROWS = 13, 3
# From the top: the title's baseline, the legend's first row, and the plot with and without a legend.
_TITLE_Y, _LEGEND_Y, _TOP_WITH_LEGEND, _TOP = 12, 23, 38, 24
# Around the plot: for the ticks' labels below, for an axis's title below and on the left, and spare on the right.
_LABELS_BELOW, _TITLE_BELOW, _TITLE_LEFT, _RIGHT = 19, 13, 16, 14
# The least room for each tick of a numeric axis.
_TICK_HEIGHT, _TICK_WIDTH = 22, 36
# An axis of shares that ends under this has only passed 100% to leave room above the data.
_SHARES_END = 1.25
# The kinds of layer that are drawn first, so that they hide no line.
_BEHIND = ("band", "histogram", "bars")


def drawings_of(block: Figures, width: float, height: float = HEIGHT) -> list[tuple[Figure, Drawing]]:
    """Return the figures that share a row of that width, each with its drawing."""
    figures = [figure for figure in block.figures if figure]
    each = (width + GAP) / max(len(figures), 1) - GAP
    return [(figure, drawing_of(figure, each, height)) for figure in figures]


def drawing_of(figure: Figure, width: float, height: float) -> Drawing:
    title = shortened(figure.title, width, _TITLE_SIZE, bold=True)
    legend, top = _legend(figure, width)
    shapes: list[Shape] = [Label(0, _TITLE_Y, title, _TITLE_SIZE, LIGHT.text, bold=True), *legend]
    x_range, y_range = ranges_of(figure)
    plot_height = height - top - (_LABELS_BELOW + _TITLE_BELOW if figure.x.title else _LABELS_BELOW)
    y_ticks = _ticks(figure.y, y_range, plot_height / (_FONT_SIZE + 1 if figure.y.names else _TICK_HEIGHT))
    names = [shortened(figure.y.text(value), width / 3, _FONT_SIZE) for value in y_ticks]
    left = max((width_of(name, _FONT_SIZE) for name in names), default=0) + (6 + _TITLE_LEFT if figure.y.title else 6)
    frame = Frame(x_range, y_range, width - left - _RIGHT, plot_height)
    for value, name in zip(y_ticks, names, strict=True):
        y = top + frame.at(0, value)[1]
        if not figure.y.names:
            shapes.append(Line([(left, y), (left + frame.width, y)], LIGHT.line, 0.5))
        shapes.append(Label(left - 4, y + 3, name, _FONT_SIZE, anchor="end"))
    layers = sorted(figure.layers, key=lambda layer: layer.kind not in _BEHIND)
    marks = [mark for layer in layers for mark in marks_of(layer, frame)]
    shapes.append(Placed(left, top, Drawing(frame.width, frame.height, marks)))
    shapes += _lower_axis(figure.x, frame, left, top + plot_height, width)
    if figure.y.title:
        words = shortened(figure.y.title, plot_height + 36, _FONT_SIZE)
        shapes.append(Label(9, top + plot_height / 2, words, _FONT_SIZE, anchor="middle", turned=True))
    return Drawing(width, height, shapes)


def _lower_axis(scale: Scale, frame: Frame, left: float, y: float, width: float) -> Iterator[Shape]:
    """Yield the x axis along `y`, with its ticks and title. No label passes `width`."""
    yield Line([(left, y), (left + frame.width, y)], LIGHT.muted, 0.5)
    samples = scale.names or [scale.text(value) for value in _ticks(scale, frame.x, 6)]
    room = min(max((width_of(text, _FONT_SIZE) for text in samples), default=0), frame.width / 3)
    for value in _ticks(scale, frame.x, frame.width / max(room + 10, 0 if scale.names else _TICK_WIDTH)):
        x, text = left + frame.at(value, 0)[0], shortened(scale.text(value), room + 8, _FONT_SIZE)
        yield Line([(x, y), (x, y + 3)], LIGHT.muted, 0.5)
        yield Label(min(x, width - width_of(text, _FONT_SIZE) / 2), y + 13, text, _FONT_SIZE, anchor="middle")
    if scale.title:
        yield Label(
            left + frame.width / 2, y + 27, shortened(scale.title, frame.width, _FONT_SIZE), _FONT_SIZE, anchor="middle"
        )


def _legend(figure: Figure, width: float) -> tuple[list[Shape], float]:
    """Return the legend's shapes, and the y at which the plot may begin. Names beyond its rows are left out."""
    shapes: list[Shape] = []
    x, row = 0.0, 0
    for name, layer in {layer.name: layer for layer in figure.layers if layer.name}.items():
        words = shortened(name, width / 2, _FONT_SIZE)
        size = 16 + width_of(words, _FONT_SIZE)
        if x and x + size > width:
            x, row = 0, row + 1
        if row == _LEGEND_ROWS:
            row -= 1
            break
        y = _LEGEND_Y + row * _LEGEND_LINE
        shapes += [_key(layer, x, y), Label(x + 16, y + 3, words, _FONT_SIZE)]
        x += size + 10
    return shapes, _TOP_WITH_LEGEND + row * _LEGEND_LINE if shapes else _TOP


def _key(layer: Layer, x: float, y: float) -> Shape:
    """Return the sample of a layer's look that stands before its name in the legend."""
    colour = colour_of(layer)
    if layer.kind in ("points", "dots"):
        return Box(x + 4, y - 2.5, 5, 5, colour, radius=2.5)
    if layer.kind in (*_BEHIND, "rows"):
        return Box(x + 2, y - 4, 10, 8, colour, opacity=BAND_OPACITY if layer.kind == "band" else 1)
    return Line([(x, y), (x + 13, y)], colour, 1.4, dashed=layer.kind in ("dashes", "mark"))


def _ticks(scale: Scale, ends: tuple[float, float], most: float) -> list[float]:
    """Return at most about that many round values between the `ends` of an axis."""
    low, high = sorted(ends)
    step = scale.step((high - low) / max(most, 2))
    places = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    values = [round(place * step, 10) for place in places]
    return [value for value in values if scale.text(value) and not (scale.percent and 1 < value <= high < _SHARES_END)]
