"""Painting a drawing with Qt, onto a PDF or a picture."""

from collections.abc import Sequence

from PySide6.QtCore import QBuffer, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen, QPolygonF

from gui.report.lettering import font_of, printable, width_of
from gui.report.shapes import Box, Drawing, Label, Line, Picture, Placed, Point, Polygon
from gui.theme import LIGHT, faded

__all__ = ["image_of", "paint", "png_of"]

# The share of a label that lies to the left of its x.
_BEFORE_THE_ANCHOR = {"start": 0.0, "middle": 0.5, "end": 1.0}
# PNG loses nothing, so this only trades the size of the file for speed.
_PNG_QUALITY = 60


def image_of(drawing: Drawing, scale: float) -> QImage:
    width, height = (max(round(side * scale), 1) for side in (drawing.width, drawing.height))
    image = QImage(width, height, QImage.Format.Format_RGB32)
    image.fill(QColor(LIGHT.surface))
    with QPainter(image) as painter:
        painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
        painter.scale(scale, scale)
        paint(painter, drawing)
    return image


def png_of(image: QImage) -> bytes:
    buffer = QBuffer()
    image.save(buffer, "PNG", _PNG_QUALITY)  # type: ignore[call-overload]
    return bytes(buffer.data().data())


def paint(painter: QPainter, drawing: Drawing) -> None:
    painter.save()
    painter.setClipRect(QRectF(0, 0, drawing.width, drawing.height), Qt.ClipOperation.IntersectClip)
    for shape in drawing.shapes:
        match shape:
            case Label():
                _write(painter, shape)
            case Line():
                painter.setPen(_pen(shape.colour, shape.width, shape.dashed))
                painter.drawPolyline(_polygon(shape.points))
            case Polygon():
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(faded(shape.colour, shape.opacity))
                painter.drawPolygon(_polygon(shape.points))
            case Box():
                painter.setPen(_pen(shape.outline, 1.5, shape.dashed) if shape.outline else Qt.PenStyle.NoPen)
                painter.setBrush(faded(shape.colour, shape.opacity))
                painter.drawRoundedRect(QRectF(shape.x, shape.y, shape.width, shape.height), shape.radius, shape.radius)
            case Picture():
                painter.drawImage(QRectF(shape.x, shape.y, shape.width, shape.height), QImage.fromData(shape.png))
            case Placed():
                painter.save()
                painter.translate(shape.x, shape.y)
                painter.scale(shape.scale, shape.scale)
                paint(painter, shape.drawing)
                painter.restore()
    painter.restore()


def _write(painter: QPainter, label: Label) -> None:
    painter.setFont(font_of(label.size, label.bold))
    painter.setPen(QColor(label.colour))
    share = _BEFORE_THE_ANCHOR[label.anchor]
    back = share * width_of(label.text, label.size, label.bold) if share else 0.0
    if not label.turned:
        painter.drawText(QPointF(label.x - back, label.y), printable(label.text))
        return
    painter.save()
    painter.translate(label.x, label.y)
    painter.rotate(-90)
    painter.drawText(QPointF(-back, 0), printable(label.text))
    painter.restore()


def _pen(colour: str, width: float, dashed: bool) -> QPen:
    style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
    return QPen(QColor(colour), width, style, Qt.PenCapStyle.FlatCap, Qt.PenJoinStyle.RoundJoin)


def _polygon(points: Sequence[Point]) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in points])
