"""A drawing as SVG, to stand inside a page of HTML."""

import base64
from collections.abc import Sequence
from html import escape

from gui.report.lettering import printable
from gui.report.shapes import Box, Drawing, Label, Line, Picture, Placed, Point, Polygon, Shape

__all__ = ["escaped", "svg_of"]

_DASHES = ' stroke-dasharray="5 3"'


def escaped(text: str) -> str:
    return escape(printable(text))


def svg_of(drawing: Drawing, title: str) -> str:
    """`title` is what a screen reader says."""
    return _svg(drawing, f'role="img" aria-label="{escaped(title)}"', scale=1)


def _svg(drawing: Drawing, attributes: str, scale: float) -> str:
    size = f'width="{drawing.width * scale:.1f}" height="{drawing.height * scale:.1f}"'
    view = f'viewBox="0 0 {drawing.width:.1f} {drawing.height:.1f}"'
    return f"<svg {attributes} {size} {view}>{''.join(map(_element, drawing.shapes))}</svg>"


def _element(shape: Shape) -> str:
    if isinstance(shape, Line):
        stroke = f'stroke="{shape.colour}" stroke-width="{shape.width:g}"{_DASHES if shape.dashed else ""}'
        return f'<polyline points="{_points(shape.points)}" fill="none" stroke-linejoin="round" {stroke}/>'
    if isinstance(shape, Polygon):
        return f'<polygon points="{_points(shape.points)}" fill="{shape.colour}" fill-opacity="{shape.opacity:g}"/>'
    place = f'x="{shape.x:.2f}" y="{shape.y:.2f}"'
    if isinstance(shape, Placed):
        return _svg(shape.drawing, place, shape.scale)
    if isinstance(shape, Label):
        look = f'font-size="{shape.size}" fill="{shape.colour}" text-anchor="{shape.anchor}"'
        if shape.bold:
            look += ' font-weight="bold"'
        if shape.turned:
            look += f' transform="rotate(-90 {shape.x:.2f} {shape.y:.2f})"'
        return f"<text {place} {look}>{escaped(shape.text)}</text>"
    place += f' width="{shape.width:.2f}" height="{shape.height:.2f}"'
    if isinstance(shape, Picture):
        return f'<image {place} href="data:image/png;base64,{base64.b64encode(shape.png).decode()}"/>'
    return f"<rect {place} {_look_of(shape)}/>"


def _look_of(box: Box) -> str:
    look = f'fill="{box.colour}"'
    if box.radius:
        look += f' rx="{box.radius:g}"'
    if box.opacity < 1:
        look += f' fill-opacity="{box.opacity:g}"'
    if box.outline:
        look += f' stroke="{box.outline}" stroke-width="1.5"{_DASHES if box.dashed else ""}'
    return look


def _points(points: Sequence[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
