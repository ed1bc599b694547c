"""The model's network as a picture for print."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPainterPath, QPen, QPolygonF

from engine.model import Source, Station, Team
from engine.model.describing import counts_while_open, range_text
from engine.model.editing import links_of, nodes_of
from engine.model.week import Day, days_of
from engine.report.document import Diagram
from gui.report.drawing import blank, painting, write
from gui.theme import LIGHT

_WIDTH, _HEIGHT, _MARGIN, _TALLEST = 160, 52, 50, 700


def picture_of_diagram(diagram: Diagram, width: int) -> QImage:
    nodes, days = nodes_of(diagram.model), days_of(diagram.model)
    places = np.array([diagram.positions[key] for key in nodes])
    places = places - places.min(axis=0) + [10, _MARGIN]
    size = places.max(axis=0) + np.array([_WIDTH + 10, _HEIGHT + _MARGIN / 2])
    scale = min(width / size[0], _TALLEST / size[1], 0.8)
    boxes = {key: QRectF(x, y, _WIDTH, _HEIGHT) for key, (x, y) in zip(nodes, places.tolist(), strict=True)}
    image = blank(width, size[1] * scale)
    with painting(image, 13) as painter:
        painter.scale(scale, scale)
        for link in links_of(diagram.model):
            origin = nodes[link.origin]
            chance = origin.routing[link.route].probability if isinstance(origin, Station) else 1
            _arrow(
                painter,
                boxes[link.origin],
                boxes[link.target],
                "" if chance == 1 else f"{100 * chance:.3g}%",
                isinstance(origin, Team),
            )
        for key, node in nodes.items():
            box, source = boxes[key], isinstance(node, Source)
            style = Qt.PenStyle.DashLine if isinstance(node, Team) else Qt.PenStyle.SolidLine
            painter.setPen(QPen(QColor(LIGHT.good if source else LIGHT.accent), 1.5, style))
            painter.setBrush(QColor(LIGHT.stripe))
            radius = 24 if source else 6
            painter.drawRoundedRect(box, radius, radius)
            write(painter, box.adjusted(8, 5, -8, -25), node.name, LIGHT.text, bold=True)
            write(painter, box.adjusted(8, 25, -8, -5), _caption(node, days))
    return image


def _caption(node: Source | Station | Team, days: tuple[Day, ...]) -> str:
    if isinstance(node, Source):
        arrivals = sum(day.arrivals(node) for day in days) / len(days)
        return f"{arrivals:,.0f} an open day" if len(days) > 1 else f"{arrivals:,.0f} a day"
    counts = counts_while_open(days, node)
    if isinstance(node, Team):
        return f"a team of {range_text(counts, places=0)}"
    return "a queue" if node.teams else f"{range_text(counts)} server{'s' * (max(counts) != 1)}"


def _arrow(painter: QPainter, origin: QRectF, target: QRectF, text: str, dashed: bool) -> None:
    """Arrows bend, so that two between the same nodes stay apart."""
    if origin == target:
        start, end = (origin.center() + QPointF(side, -_HEIGHT / 2) for side in (25, -25))
        bend = origin.center() - QPointF(0, _HEIGHT / 2 + 55)
    else:
        along = target.center() - origin.center()
        forward = dashed or 0 < along.x() < 2 * _WIDTH
        bend = origin.center() + along / 2 + QPointF(along.y(), -along.x()) * (0 if forward else 0.22)
        start, end = _edge(origin, bend), _edge(target, bend)
    path = QPainterPath(start)
    path.quadTo(bend, end)
    painter.strokePath(path, QPen(QColor(LIGHT.muted), 1.2, Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine))
    angle = QLineF(end, bend).angle()
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(LIGHT.muted))
    painter.drawPolygon(QPolygonF([end, *(end + QLineF.fromPolar(10, angle + turn).p2() for turn in (-22, 22))]))
    if text:
        box = QRectF(path.pointAtPercent(0.5) - QPointF(19, 8), path.pointAtPercent(0.5) + QPointF(19, 8))
        painter.fillRect(box, QColor(LIGHT.surface))
        write(painter, box, text)


def _edge(box: QRectF, towards: QPointF) -> QPointF:
    along = towards - box.center()
    return box.center() + along / max(abs(along.x()) / (_WIDTH / 2), abs(along.y()) / (_HEIGHT / 2), 1e-9)
