"""The shapes on the canvas. They only show what they are told, and change nothing."""

import math
from dataclasses import dataclass

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter, QPainterPath, QPen, QPolygonF
from PySide6.QtWidgets import (
    QGraphicsItem,
    QGraphicsPathItem,
    QGraphicsPolygonItem,
    QGraphicsRectItem,
    QStyleOptionGraphicsItem,
    QWidget,
)

from engine.model.editing import Link
from gui.theme import colours, faded
from gui.widgets.basics import tooltip

WIDTH, HEIGHT = 172, 86
BODY = QRectF(-WIDTH / 2, -HEIGHT / 2, WIDTH, HEIGHT)
PORT, BADGE = QPointF(WIDTH / 2, 0), QPointF(WIDTH / 2 - 4, 4 - HEIGHT / 2)
REACH = 11
_MOST_DOTS = 12
_TOO_FAR_TO_READ = 0.55
_Flag = QGraphicsItem.GraphicsItemFlag
_CENTRED = Qt.AlignmentFlag.AlignCenter


@dataclass(frozen=True)
class Face:
    """What a node shows. `state` is the numbers waiting and in service, while a day is played back.

    A team has `held` in its place, which is the number in service with it.
    """

    title: str
    is_source: bool
    lines: tuple[str, ...]
    observed: bool = False
    problems: str = ""
    fatal: bool = False
    utilisation: float | None = None
    state: tuple[int, int] | None = None
    is_team: bool = False
    held: int | None = None


def _font(size: int, bold: bool = False) -> QFont:
    font = QFont()
    font.setPixelSize(size)
    font.setBold(bold)
    return font


class NodeItem(QGraphicsRectItem):
    def __init__(self, key: str) -> None:
        super().__init__(BODY.adjusted(-2, -REACH, REACH, 2))
        self.key, self.face = key, Face("", False, ())
        self.arrows: list[ArrowItem] = []
        self.setFlags(_Flag.ItemIsMovable | _Flag.ItemIsSelectable)
        self.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self.setZValue(2)

    def show_face(self, face: Face) -> None:
        if face != self.face:
            self.face = face
            self.setToolTip(tooltip("\n".join(filter(None, (face.title, *face.lines, face.problems)))))
            self.update()

    def is_at(self, spot: QPointF, scene_point: QPointF) -> bool:
        return QLineF(self.pos() + spot, scene_point).length() <= REACH

    def paint(self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None) -> None:
        c, face, chosen = colours(), self.face, self.isSelected()
        painter.setPen(QPen(QColor(c.accent if chosen else c.bad if face.fatal else c.muted), 2.5 if chosen else 1))
        painter.setBrush(QColor(c.selected if face.is_source else c.stripe if face.is_team else c.surface))
        corner = 24 if face.is_source else 14 if face.is_team else 6
        painter.drawRoundedRect(BODY, corner, corner)
        painter.setPen(QPen(QColor(c.accent), 1.5))
        painter.setBrush(QColor(c.surface))
        painter.drawEllipse(PORT, 5, 5)
        lines = (
            face.lines if face.state is None else (face.lines[0], "{:,} waiting, {:,} in service".format(*face.state))
        )
        lines = lines if face.held is None else (lines[0], f"{face.held:,} in service")
        if option.levelOfDetailFromTransform(painter.worldTransform()) < _TOO_FAR_TO_READ:
            self._write_large(painter, face.title)
        else:
            top = BODY.top() + (7 if len(lines) > 1 else 22)
            self._write(painter, face.title, top, _font(14, bold=True), c.text)
            for number, line in enumerate(lines[:3]):
                self._write(painter, line, top + 19 + 15 * number, _font(12), c.text if number else c.muted)
        if face.state is not None or face.held is not None:
            self._paint_queue(painter, face.state[0] if face.state else face.held or 0)
        elif face.utilisation is not None:
            track = QRectF(BODY.left() + 10, BODY.bottom() - 9, WIDTH - 20, 4)
            painter.fillRect(track, QColor(c.line))
            track.setWidth(track.width() * face.utilisation)
            painter.fillRect(track, QColor(c.bad if face.utilisation > 0.95 else c.accent))
        if face.observed:
            self._tag(painter, QRectF(BODY.left() + 8, BODY.top() - 9, 62, 15), "observed", c.good)
        if face.is_team:
            self._tag(painter, QRectF(BODY.left() + 12, BODY.top() - 9, 42, 15), "team", c.accent)
        if face.problems:
            self._tag(painter, QRectF(BADGE.x() - 9, BADGE.y() - 9, 18, 18), "!", c.bad if face.fatal else c.warning)

    def _write(self, painter: QPainter, text: str, top: float, font: QFont, colour: str) -> None:
        painter.setFont(font)
        painter.setPen(QColor(colour))
        text = QFontMetrics(font).elidedText(text, Qt.TextElideMode.ElideRight, WIDTH - 16)
        painter.drawText(QRectF(BODY.left(), top, WIDTH, 18), _CENTRED, text)

    def _write_large(self, painter: QPainter, text: str) -> None:
        painter.setFont(font := _font(22))
        painter.setPen(QColor(colours().text))
        text = QFontMetrics(font).elidedText(text, Qt.TextElideMode.ElideRight, int(2.2 * WIDTH))
        painter.drawText(BODY.adjusted(3, 0, -3, 0), _CENTRED | Qt.TextFlag.TextWordWrap, text)

    def _paint_queue(self, painter: QPainter, waiting: int) -> None:
        painter.setPen(Qt.PenStyle.NoPen)
        for place in range(_MOST_DOTS):
            long = place == _MOST_DOTS - 1 and waiting > _MOST_DOTS
            painter.setBrush(QColor(colours().bad if long else colours().accent if place < waiting else colours().line))
            painter.drawEllipse(QPointF(BODY.right() - 18 - 13 * place, BODY.bottom() - 14), 5, 5)

    def _tag(self, painter: QPainter, box: QRectF, text: str, colour: str) -> None:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        painter.drawRoundedRect(box, box.height() / 2, box.height() / 2)
        painter.setFont(_font(10, bold=True))
        painter.setPen(QColor(colours().surface))
        painter.drawText(box, _CENTRED, text)


class ArrowItem(QGraphicsRectItem):
    """The item itself is the label, which is what gets selected. `line` and `head` are its companions."""

    def __init__(self, link: Link, origin: NodeItem, target: NodeItem) -> None:
        super().__init__()
        self.link, self.origin, self.target = link, origin, target
        self.text, self.bend, self.weight = "", 0.0, 1.0
        self.line, self.head = QGraphicsPathItem(), QGraphicsPolygonItem()
        self.line.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        self.setFlags(_Flag.ItemIsSelectable)
        self.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self.setZValue(1)

    def show_text(self, text: str, weight: float) -> None:
        if (text, weight) != (self.text, self.weight) or self.rect().isNull():
            self.text, self.weight = text, weight
            width = QFontMetrics(_font(12)).horizontalAdvance(text) + 14
            self.setRect(QRectF(-width / 2, -10, width, 20))
            self.update()
            self.recolour()

    def recolour(self) -> None:
        """Rare routes are fainter, which keeps a dense network legible."""
        chosen = self.isSelected()
        colour = QColor(colours().accent) if chosen else faded(colours().muted, 0.4 + 0.6 * min(self.weight * 2, 1))
        style = Qt.PenStyle.DashLine if self.origin.face.is_team else Qt.PenStyle.SolidLine
        self.line.setPen(QPen(colour, 2.5 if chosen else 1 + 0.8 * min(self.weight, 1), style))
        self.head.setPen(Qt.PenStyle.NoPen)
        self.head.setBrush(colour)

    def follow_nodes(self) -> None:
        start, end = self.origin.pos(), self.target.pos()
        if self.origin is self.target:
            top, rise = start + QPointF(30, -HEIGHT / 2), 44 + abs(self.bend)
            first, last, toward = top + QPointF(24, 0), top - QPointF(24, 0), top + QPointF(-40, -rise)
            path = QPainterPath(first)
            path.cubicTo(top + QPointF(40, -rise), toward, last)
        else:
            along = (end - start) / max(QLineF(start, end).length(), 1)
            toward = (start + end) / 2 + QPointF(along.y(), -along.x()) * self.bend
            path, last = QPainterPath(_edge(start, toward)), _edge(end, toward)
            path.quadTo(toward, last)
        back = (toward - last) / max(QLineF(toward, last).length(), 1e-6)
        side = QPointF(-back.y(), back.x()) * 5
        self.line.setPath(path)
        self.head.setPolygon(QPolygonF([last, last + back * 11 + side, last + back * 11 - side]))
        # Teams' lines cross in the middle, so their labels stand nearer the station.
        self.setPos(path.pointAtPercent(0.68 if self.origin.face.is_team else 0.5))

    def paint(self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None) -> None:
        if self.text:
            c = colours()
            painter.setPen(QPen(QColor(c.accent if self.isSelected() else c.line), 1))
            painter.setBrush(QColor(c.selected if self.isSelected() else c.surface))
            painter.drawRoundedRect(self.rect().adjusted(1, 1, -1, -1), 9, 9)
            painter.setFont(_font(12))
            painter.setPen(QColor(c.text))
            painter.drawText(self.rect(), _CENTRED, self.text)


def _edge(centre: QPointF, toward: QPointF) -> QPointF:
    """Where the line from a node's centre to a point leaves the node."""
    step = toward - centre
    reach = max(abs(step.x()) / (WIDTH / 2 + 1), abs(step.y()) / (HEIGHT / 2 + 1))
    return centre + step / reach if reach > 1e-9 and math.isfinite(reach) else centre
