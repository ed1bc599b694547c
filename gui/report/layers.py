"""The marks of a figure's layers, within the frame of its plot."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import runs_of
from engine.figures import Figure, Layer
from gui.report.shapes import Box, Line, Point, Polygon, Shape
from gui.theme import LIGHT

__all__ = ["BAND_OPACITY", "Frame", "colour_of", "marks_of", "ranges_of"]

BAND_OPACITY = 0.25
# In pixels. Bars on their side that are nearer than this would shimmer if they had gaps, so they overlap instead.
_CLOSE_ROWS = 5
# In frames. A point far outside the limits is brought this near, as a PDF cannot hold any number.
_FARTHEST = 100
# In steps of the axis: half of a bar's width, and the room kept on either side of its centre.
_HALF_BAR, _BAR_ROOM = 0.4, 0.6
# The y axis reaches this many times as far as the data, and the x axis this share further if points lie at its ends.
_HEADROOM, _SIDE_ROOM = 1.06, 0.03

_Range = tuple[float, float]


@dataclass(frozen=True)
class Frame:
    """The ranges of a plot, and its size."""

    x: _Range
    y: _Range
    width: float
    height: float

    def at(self, x: float, y: float) -> Point:
        """Return the pixel, from the plot's top left, of a point in the data's units."""
        across, up = (
            min(max((value - low) / (high - low), -_FARTHEST), _FARTHEST)
            for value, (low, high) in ((x, self.x), (y, self.y))
        )
        return float(across * self.width), float((1 - up) * self.height)

    def path(self, x: ArrayLike, y: ArrayLike) -> list[Point]:
        return [self.at(*point) for point in np.column_stack([x, y]).tolist()]

    def box(self, corner: Point, opposite: Point, colour: str) -> Box:
        (left, right), (top, bottom) = map(sorted, zip(self.at(*corner), self.at(*opposite), strict=True))
        return Box(left, top, right - left, bottom - top, colour)


def colour_of(layer: Layer) -> str:
    return LIGHT.series[layer.colour % len(LIGHT.series)]


def ranges_of(figure: Figure) -> tuple[_Range, _Range]:
    """Return the ranges of x and y. Unless the figure fixes them they cover the data, and y takes in 0."""
    rows = [layer for layer in figure.layers if layer.kind == "rows"]
    others = [layer for layer in figure.layers if layer.kind != "rows"]
    xs = [layer.x for layer in figure.layers] + [end for layer in rows for end in layer.interval or ()]
    xs += [np.add(layer.x, side) for layer in others if layer.kind == "bars" for side in (-_BAR_ROOM, _BAR_ROOM)]
    ys = [end for layer in others for end in ([0], layer.y, *(layer.interval or ()))]
    ys += [np.add(layer.y, side) for layer in rows for side in (-0.5, 0.5)]
    (left, right), (low, high) = _extent(xs), _extent(ys)
    has_points = any(layer.kind in ("points", "dots", "mark") for layer in figure.layers)
    room = _SIDE_ROOM * (right - left) if has_points else 0
    across = figure.limits.get("x", (left - room, right + room))
    up = figure.limits.get("y", (low, high) if rows else (_HEADROOM * low, _HEADROOM * high))
    return _not_empty(across), _not_empty(up)


def marks_of(layer: Layer, frame: Frame) -> Iterator[Shape]:
    """Yield the shapes of one layer. A value that is not finite leaves a gap."""
    x, y, colour = np.asarray(layer.x, float), np.asarray(layer.y, float), colour_of(layer)
    low, high = (np.asarray(end, float) for end in layer.interval or (y * np.nan, y * np.nan))
    match layer.kind:
        case "line" | "dashes" | "steps":
            if layer.kind == "steps":
                x, y = np.repeat(x, 2)[1:-1], np.repeat(y, 2)
            for run in _runs(x, y):
                yield Line(frame.path(x[run], y[run]), colour, 1.4, dashed=layer.kind == "dashes")
        case "band":
            if len(x) > len(low):
                x, low, high = np.repeat(x, 2)[1:-1], np.repeat(low, 2), np.repeat(high, 2)
            for run in _runs(x, low, high) if layer.interval else ():
                outline = frame.path(x[run], low[run]) + frame.path(x[run], high[run])[::-1]
                yield Polygon(outline, colour, BAND_OPACITY)
        case "bars" | "histogram":
            gap = 0.03 * np.diff(x)
            lefts, rights = (x - _HALF_BAR, x + _HALF_BAR) if layer.kind == "bars" else (x[:-1] + gap, x[1:] - gap)
            for left, right, height in _known(lefts, rights, y):
                if height:
                    yield frame.box((left, 0), (right, height), colour)
        case "rows":
            half = 0.6 if frame.height / abs(frame.y[1] - frame.y[0]) < _CLOSE_ROWS else 0.35
            for row, start, end in _known(y, low, high):
                yield frame.box((start, row - half), (end, row + half), colour)
        case "mark":
            yield from (Line(frame.path([at, at], frame.y), colour, 1.2, dashed=True) for (at,) in _known(x))
            yield from (Line(frame.path(frame.x, [at, at]), colour, 1.2, dashed=True) for (at,) in _known(y))
        case "points" | "dots":
            yield from (Line(frame.path([at, at], ends), colour, 0.7) for at, *ends in _known(x, low, high))
            radius = 2.2 if layer.kind == "points" else 1.1
            for across, down in (frame.at(*point) for point in _known(x, y)):
                yield Box(across - radius, down - radius, 2 * radius, 2 * radius, colour, radius)


def _known(*columns: np.ndarray) -> list[list[float]]:
    """Return the rows of those columns in which every value is finite."""
    table = np.column_stack(columns)
    return table[np.isfinite(table).all(axis=1)].tolist()


def _runs(*columns: np.ndarray) -> list[slice]:
    """Return each unbroken stretch of two or more finite rows, so that no line is drawn across a gap."""
    return [run for run in runs_of(np.isfinite(np.column_stack(columns)).all(axis=1)) if run.stop - run.start > 1]


def _extent(parts: list[ArrayLike]) -> _Range:
    values = np.concatenate([[], *(np.ravel(np.asarray(part, float)) for part in parts)])
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)


def _not_empty(ends: _Range) -> _Range:
    low, high = map(float, ends)
    if not np.isfinite([low, high]).all():
        return 0.0, 1.0
    if low != high:
        return low, high
    return (low - 1, high + 1) if low else (0.0, 1.0)
