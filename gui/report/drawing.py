"""Figures as pictures for print. They are painted directly, as widgets cannot be made off the GUI thread."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QImage, QPainter, QPen, QPolygonF

from engine.figures import Figure, Layer, Scale
from engine.model.units import round_step
from gui.theme import LIGHT, faded

SHARPNESS = 3
_Align = Qt.AlignmentFlag


@contextmanager
def painting(image: QImage, size: float = 9) -> Iterator[QPainter]:
    image.fill(QColor(LIGHT.surface))
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(SHARPNESS, SHARPNESS)
        font = QFont()
        font.setPixelSize(round(size))
        painter.setFont(font)
        yield painter


def blank(width: float, height: float) -> QImage:
    return QImage(round(width * SHARPNESS), round(height * SHARPNESS), QImage.Format.Format_RGB32)


def write(
    painter: QPainter,
    box: QRectF,
    text: str,
    colour: str = LIGHT.muted,
    align: _Align = _Align.AlignCenter,
    bold: bool = False,
) -> None:
    painter.save()
    font = painter.font()
    font.setBold(bold)
    painter.setFont(font)
    painter.setPen(colour)
    painter.drawText(box, align, painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(box.width())))
    painter.restore()


def picture_of(figure: Figure, width: int, height: int) -> QImage:
    image = blank(width, height)
    with painting(image) as painter:
        write(painter, QRectF(0, 0, width, 14), figure.title, LIGHT.text, _Align.AlignLeft, bold=True)
        top = _legend(painter, figure, width)
        left = max([42, *map(painter.fontMetrics().horizontalAdvance, figure.y.names)]) + 6
        frame = _Frame(figure, QRectF(left, top + 6, width - left - 14, height - top - 36))
        frame.draw_axes(painter, figure)
        painter.setClipRect(frame.box.adjusted(-3, -3, 3, 3))
        for layer in sorted(figure.layers, key=lambda layer: layer.kind not in ("band", "histogram", "bars")):
            frame.draw(painter, layer)
    return image


class _Frame:
    def __init__(self, figure: Figure, box: QRectF) -> None:
        xs = _finite(*(layer.x for layer in figure.layers))
        ys = _finite([0], *(part for layer in figure.layers for part in (layer.y, *(layer.interval or ()))))
        room = 0.6 if any(layer.kind == "bars" for layer in figure.layers) else 0.0
        self.box = box
        self.x = figure.limits.get("x", (xs.min() - room, max(xs.max(), xs.min() + 1e-9) + room))
        self.y = figure.limits.get("y", (ys.min() * 1.05, ys.max() * 1.05 or 1))

    def at(self, x: float, y: float) -> QPointF:
        across, up = ((value - low) / (high - low) for value, (low, high) in ((x, self.x), (y, self.y)))
        return QPointF(self.box.left() + across * self.box.width(), self.box.bottom() - up * self.box.height())

    def draw_axes(self, painter: QPainter, figure: Figure) -> None:
        box = self.box
        for value in _ticks(figure.y, self.y, box.height() / (9 if figure.y.names else 20)):
            y = self.at(0, value).y()
            painter.setPen(QPen(QColor(LIGHT.line), 0.5))
            if not figure.y.names:
                painter.drawLine(QLineF(box.left(), y, box.right(), y))
            place = QRectF(0, y - 6, box.left() - 3, 12)
            write(painter, place, figure.y.text(value), align=_Align.AlignRight | _Align.AlignVCenter)
        for value in _ticks(figure.x, self.x, box.width() / 42):
            write(painter, QRectF(self.at(value, 0).x() - 30, box.bottom() + 2, 60, 12), figure.x.text(value))
        write(painter, QRectF(box.left(), box.bottom() + 15, box.width(), 13), figure.x.title)
        painter.save()
        painter.rotate(-90)
        write(painter, QRectF(-box.bottom() - 20, 0, box.height() + 40, 12), figure.y.title)
        painter.restore()

    def draw(self, painter: QPainter, layer: Layer) -> None:
        x, y, colour = np.asarray(layer.x, float), np.asarray(layer.y, float), LIGHT.series[layer.colour]
        low, high = (np.asarray(end, float) for end in layer.interval or (y * np.nan, y * np.nan))
        dashed = layer.kind in ("dashes", "mark")
        painter.setPen(QPen(QColor(colour), 1.2, Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine))
        if layer.kind in ("steps", "band") and len(x) > len(low):
            x, y, low, high = np.repeat(x, 2)[1:-1], np.repeat(y, 2), np.repeat(low, 2), np.repeat(high, 2)
            low, high = np.nan_to_num(low), np.nan_to_num(high)
        if layer.kind == "band":
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(faded(colour, 0.25))
            painter.drawPolygon(self._line(np.append(x, x[::-1]), np.append(low, high[::-1])))
        elif layer.kind in ("bars", "histogram"):
            edges = (
                (x - 0.4, x + 0.4) if layer.kind == "bars" else (x[:-1] + 0.03 * np.diff(x), x[1:] - 0.03 * np.diff(x))
            )
            for left, right, height in zip(*edges, np.nan_to_num(y), strict=True):
                painter.fillRect(QRectF(self.at(left, height), self.at(right, 0)).normalized(), QColor(colour))
        elif layer.kind == "rows":
            for row, start, end in zip(y, low, high, strict=True):
                painter.fillRect(QRectF(self.at(start, row + 0.35), self.at(end, row - 0.35)), QColor(colour))
        elif layer.kind == "mark":
            lines = [((a, self.y[0]), (a, self.y[1])) for a in x] + [((self.x[0], b), (self.x[1], b)) for b in y]
            for start, end in lines:
                painter.drawLine(self.at(*start), self.at(*end))
        elif layer.kind in ("points", "dots"):
            painter.setPen(QPen(QColor(colour), 0.6))
            painter.setBrush(QColor(colour))
            for point in zip(x, y, low, high, strict=True):
                painter.drawPolyline(self._line(np.full(2, point[0]), np.array(point[2:])))
                if math.isfinite(point[1]):
                    painter.drawEllipse(self.at(*point[:2]), 1.8, 1.8)
        else:
            for part in np.split(np.arange(len(y)), np.flatnonzero(np.isnan(y))):
                painter.drawPolyline(self._line(x[part], y[part]))

    def _line(self, x: np.ndarray, y: np.ndarray) -> QPolygonF:
        return QPolygonF([self.at(a, b) for a, b in zip(x.tolist(), y.tolist(), strict=True) if math.isfinite(a + b)])


def _legend(painter: QPainter, figure: Figure, width: int) -> float:
    """Returns its lower edge."""
    x, y = 0.0, 15.0
    for name, layer in {layer.name: layer for layer in figure.layers if layer.name}.items():
        size = painter.fontMetrics().horizontalAdvance(name) + 4
        x, y = (0, y + 12) if x and x + size + 14 > width else (x, y)
        colour, tall = LIGHT.series[layer.colour], layer.kind in ("band", "bars", "histogram", "points", "rows")
        box = QRectF(x + 2, y + 3, 6, 6) if tall else QRectF(x, y + 5, 10, 1.5)
        painter.fillRect(box, faded(colour, 0.3 if layer.kind == "band" else 1))
        write(painter, QRectF(x + 13, y, size, 12), name, align=_Align.AlignLeft | _Align.AlignVCenter)
        x += size + 18
    return y + 12


def _ticks(scale: Scale, ends: Sequence[float], most: float) -> list[float]:
    low, high = ends
    step = round_step((high - low) / max(most, 2), scale.clock or "s", bool(scale.clock))
    step = max(step, 1) if scale.whole or scale.names else step
    return (np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1) * step).round(10).tolist()


def _finite(*parts: object) -> np.ndarray:
    values = np.concatenate([np.ravel(np.asarray(part, float)) for part in parts])
    return values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
