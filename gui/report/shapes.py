"""Drawings as plain data, so that one chart or page can become a PDF, an SVG or a picture.

Lengths are in pixels at 96 to the inch, from the top left.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from gui.theme import LIGHT

__all__ = ["Anchor", "Box", "Drawing", "Label", "Line", "Picture", "Placed", "Point", "Polygon", "Shape"]

Point = tuple[float, float]
Anchor = Literal["start", "middle", "end"]


@dataclass(frozen=True)
class Line:
    points: Sequence[Point]
    colour: str
    width: float = 1.0
    dashed: bool = False


@dataclass(frozen=True)
class Polygon:
    points: Sequence[Point]
    colour: str
    opacity: float = 1.0


@dataclass(frozen=True)
class Box:
    """With a `radius` of half its side, it is a dot."""

    x: float
    y: float
    width: float
    height: float
    colour: str
    radius: float = 0.0
    outline: str = ""
    dashed: bool = False
    opacity: float = 1.0


@dataclass(frozen=True)
class Label:
    """One line of text, whose baseline is at `y`. If it is `turned`, it reads upwards."""

    x: float
    y: float
    text: str
    size: int
    colour: str = LIGHT.muted
    anchor: Anchor = "start"
    bold: bool = False
    turned: bool = False


@dataclass(frozen=True)
class Picture:
    x: float
    y: float
    width: float
    height: float
    png: bytes


@dataclass(frozen=True)
class Drawing:
    """Whatever lies outside its width and height is cut off."""

    width: float
    height: float
    shapes: Sequence["Shape"]


@dataclass(frozen=True)
class Placed:
    x: float
    y: float
    drawing: Drawing
    scale: float = 1.0


Shape = Line | Polygon | Box | Label | Picture | Placed
