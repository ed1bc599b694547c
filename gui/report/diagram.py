"""The model's network as a drawing for print."""

from collections.abc import Iterator

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QPainterPath

from engine.model import Source, Station, Team
from engine.model.describing import counts_while_open, range_text
from engine.model.editing import links_of, nodes_of
from engine.model.week import Day, days_of
from engine.report.document import Diagram
from gui.report.lettering import shortened
from gui.report.shapes import Box, Drawing, Label, Line, Placed, Polygon, Shape
from gui.theme import LIGHT

# In pixels: a node's size, and that of its text, before the whole drawing is scaled.
_WIDTH, _HEIGHT = 160, 52
_FONT_SIZE = 13
_MARGIN = 8
# The drawing is scaled to fit this height, and never by more than the second.
_TALLEST, _LARGEST_SCALE = 400, 0.8
_CURVE_POINTS = 24
# An arrow that goes back or far bows out by this share of its length.
_BOW = 0.22
# In pixels and degrees.
_HEAD_LENGTH, _HEAD_ANGLE = 10, 22


def drawing_of_diagram(diagram: Diagram, width: float) -> Drawing:
    """Return the nodes and arrows, scaled to fit and centred in that width."""
    nodes, days = nodes_of(diagram.model), days_of(diagram.model)
    boxes = {key: QRectF(*diagram.positions[key], _WIDTH, _HEIGHT) for key in nodes}
    links = list(links_of(diagram.model))
    curves = [_curve(boxes[own.origin], boxes[own.target], isinstance(nodes[own.origin], Team)) for own in links]
    extent = QRectF()
    for part in (*boxes.values(), *(curve.boundingRect() for curve in curves)):
        extent = extent.united(part)
    extent.adjust(-_MARGIN, -_MARGIN, _MARGIN, _MARGIN)
    shapes: list[Shape] = []
    for link, curve in zip(links, curves, strict=True):
        origin = nodes[link.origin]
        chance = origin.routing[link.route].probability if isinstance(origin, Station) else 1
        text = "" if chance == 1 else f"{100 * chance:.3g}%"
        shapes += _arrow(curve.translated(-extent.topLeft()), text, dashed=isinstance(origin, Team))
    for key, node in nodes.items():
        shapes += _node(node, boxes[key].translated(-extent.topLeft()), days)
    scale = min(width / extent.width(), _TALLEST / extent.height(), _LARGEST_SCALE)
    whole = Drawing(extent.width(), extent.height(), shapes)
    return Drawing(width, whole.height * scale, [Placed((width - whole.width * scale) / 2, 0, whole, scale)])


def _node(node: Source | Station | Team, box: QRectF, days: tuple[Day, ...]) -> Iterator[Shape]:
    radius, outline = (24, LIGHT.good) if isinstance(node, Source) else (6, LIGHT.accent)
    yield Box(box.x(), box.y(), _WIDTH, _HEIGHT, LIGHT.stripe, radius, outline, dashed=isinstance(node, Team))
    name = shortened(node.name, _WIDTH - 16, _FONT_SIZE, bold=True)
    yield Label(box.center().x(), box.y() + 22, name, _FONT_SIZE, LIGHT.text, "middle", bold=True)
    caption = shortened(_caption(node, days), _WIDTH - 12, _FONT_SIZE)
    yield Label(box.center().x(), box.y() + 40, caption, _FONT_SIZE, anchor="middle")


def _caption(node: Source | Station | Team, days: tuple[Day, ...]) -> str:
    if isinstance(node, Source):
        arrivals = sum(day.arrivals(node) for day in days) / len(days)
        return f"{arrivals:,.0f} an open day" if len(days) > 1 else f"{arrivals:,.0f} a day"
    counts = counts_while_open(days, node)
    if isinstance(node, Team):
        return f"a team of {range_text(counts, places=0)}"
    if node.teams:
        return "a queue"
    return f"{range_text(counts)} {'server' if max(counts) == 1 else 'servers'}"


def _curve(origin: QRectF, target: QRectF, is_straight: bool) -> QPainterPath:
    """Return an arrow's path between two nodes. It bends where it might meet one that runs the other way."""
    if origin == target:
        start, end = (origin.center() + QPointF(side, -_HEIGHT / 2) for side in (25, -25))
        bend = origin.center() - QPointF(0, _HEIGHT / 2 + 55)
    else:
        along = target.center() - origin.center()
        forward = is_straight or 0 < along.x() < 2 * _WIDTH
        bend = origin.center() + along / 2 + QPointF(along.y(), -along.x()) * (0 if forward else _BOW)
        start, end = _edge(origin, bend), _edge(target, bend)
    path = QPainterPath(start)
    path.quadTo(bend, end)
    return path


def _arrow(curve: QPainterPath, text: str, dashed: bool) -> Iterator[Shape]:
    points = [curve.pointAtPercent(share) for share in np.linspace(0, 1, _CURVE_POINTS).tolist()]
    yield Line([(point.x(), point.y()) for point in points], LIGHT.muted, 1.2, dashed)
    end, angle = points[-1], QLineF(points[-1], points[-2]).angle()
    head = [end, *(end + QLineF.fromPolar(_HEAD_LENGTH, angle + turn).p2() for turn in (-_HEAD_ANGLE, _HEAD_ANGLE))]
    yield Polygon([(point.x(), point.y()) for point in head], LIGHT.muted)
    if text:
        middle = curve.pointAtPercent(0.5)
        yield Box(middle.x() - 21, middle.y() - 8, 42, 16, LIGHT.surface)
        yield Label(middle.x(), middle.y() + 5, text, _FONT_SIZE, anchor="middle")


def _edge(box: QRectF, towards: QPointF) -> QPointF:
    """Return where the line from a node's centre to a point leaves the node."""
    along = towards - box.center()
    return box.center() + along / max(abs(along.x()) / (_WIDTH / 2), abs(along.y()) / (_HEIGHT / 2), 1e-9)
