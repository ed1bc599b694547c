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
_SIZE, _TITLE_SIZE, _LINE = 9, 11, 13
_LEGEND_ROWS = 3
_BEHIND = ("band", "histogram", "bars")


def drawings_of(block: Figures, width: float, height: float = HEIGHT) -> list[tuple[Figure, Drawing]]:
    """Return the figures that share a row of that width, each with its drawing."""
    figures = [figure for figure in block.figures if figure]
    each = (width + GAP) / max(len(figures), 1) - GAP
    return [(figure, drawing_of(figure, each, height)) for figure in figures]


def drawing_of(figure: Figure, width: float, height: float) -> Drawing:
    title = shortened(figure.title, width, _TITLE_SIZE, bold=True)
    legend, top = _legend(figure, width)
    shapes: list[Shape] = [Label(0, 12, title, _TITLE_SIZE, LIGHT.text, bold=True), *legend]
    across, up = ranges_of(figure)
    tall = height - top - (32 if figure.x.title else 19)
    levels = _ticks(figure.y, up, tall / (_SIZE + 1 if figure.y.names else 22))
    names = [shortened(figure.y.text(value), width / 3, _SIZE) for value in levels]
    left = max((width_of(name, _SIZE) for name in names), default=0) + (22 if figure.y.title else 6)
    frame = Frame(across, up, width - left - 14, tall)
    for value, name in zip(levels, names, strict=True):
        y = top + frame.at(0, value)[1]
        if not figure.y.names:
            shapes.append(Line([(left, y), (left + frame.width, y)], LIGHT.line, 0.5))
        shapes.append(Label(left - 4, y + 3, name, _SIZE, anchor="end"))
    layers = sorted(figure.layers, key=lambda layer: layer.kind not in _BEHIND)
    marks = [mark for layer in layers for mark in marks_of(layer, frame)]
    shapes.append(Placed(left, top, Drawing(frame.width, frame.height, marks)))
    shapes += _lower_axis(figure.x, frame, left, top + tall, width)
    if figure.y.title:
        words = shortened(figure.y.title, tall + 36, _SIZE)
        shapes.append(Label(9, top + tall / 2, words, _SIZE, anchor="middle", turned=True))
    return Drawing(width, height, shapes)


def _lower_axis(scale: Scale, frame: Frame, left: float, y: float, width: float) -> Iterator[Shape]:
    yield Line([(left, y), (left + frame.width, y)], LIGHT.muted, 0.5)
    samples = scale.names or [scale.text(value) for value in _ticks(scale, frame.x, 6)]
    room = min(max((width_of(text, _SIZE) for text in samples), default=0), frame.width / 3)
    for value in _ticks(scale, frame.x, frame.width / max(room + 10, 0 if scale.names else 36)):
        x, text = left + frame.at(value, 0)[0], shortened(scale.text(value), room + 8, _SIZE)
        yield Line([(x, y), (x, y + 3)], LIGHT.muted, 0.5)
        yield Label(min(x, width - width_of(text, _SIZE) / 2), y + 13, text, _SIZE, anchor="middle")
    if scale.title:
        yield Label(left + frame.width / 2, y + 27, shortened(scale.title, frame.width, _SIZE), _SIZE, anchor="middle")


def _legend(figure: Figure, width: float) -> tuple[list[Shape], float]:
    """Return its shapes, and where the plot may begin."""
    shapes: list[Shape] = []
    x, row = 0.0, 0
    for name, layer in {layer.name: layer for layer in figure.layers if layer.name}.items():
        words = shortened(name, width / 2, _SIZE)
        size = 16 + width_of(words, _SIZE)
        if x and x + size > width:
            x, row = 0, row + 1
        if row == _LEGEND_ROWS:
            row -= 1
            break
        y = 23 + row * _LINE
        shapes += [_key(layer, x, y), Label(x + 16, y + 3, words, _SIZE)]
        x += size + 10
    return shapes, 38 + row * _LINE if shapes else 24


def _key(layer: Layer, x: float, y: float) -> Shape:
    colour = colour_of(layer)
    if layer.kind in ("points", "dots"):
        return Box(x + 4, y - 2.5, 5, 5, colour, radius=2.5)
    if layer.kind in (*_BEHIND, "rows"):
        return Box(x + 2, y - 4, 10, 8, colour, opacity=BAND_OPACITY if layer.kind == "band" else 1)
    return Line([(x, y), (x + 13, y)], colour, 1.4, dashed=layer.kind in ("dashes", "mark"))


def _ticks(scale: Scale, ends: tuple[float, float], most: float) -> list[float]:
    low, high = sorted(ends)
    step = scale.step((high - low) / max(most, 2))
    places = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    values = [round(place * step, 10) for place in places]
    # The room above a curve of shares is not for shares that cannot be.
    return [value for value in values if scale.text(value) and not (scale.percent and 1 < value <= high < 1.25)]
