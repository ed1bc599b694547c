"""A plot's legend. It stands above the plot, where it cannot cover the data."""

from collections.abc import Iterator

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QWidget

from gui.theme import colours

_SAMPLE, _SPACE = 16, 12


class Legend(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.entries: dict[str, tuple[QColor, str]] = {}

    def add(self, name: str, colour: QColor | str, look: str) -> None:
        """`look` is line, dashes, dot or area. A series with no name has no entry."""
        if name:
            self.entries.setdefault(name, (QColor(colour), look))
            self._fit()

    def clear(self) -> None:
        self.entries = {}
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for box, (name, (colour, look)) in zip(self._boxes(), self.entries.items(), strict=True):
                left, middle = box.left(), box.center().y()
                if look == "area":
                    painter.fillRect(QRectF(left + 3, middle - 5, 10, 10), colour)
                elif look == "dot":
                    painter.setPen(QPen(colour, 7, c=Qt.PenCapStyle.RoundCap))
                    painter.drawPoint(QPointF(left + _SAMPLE / 2, middle))
                else:
                    painter.setPen(QPen(colour, 2, Qt.PenStyle.DotLine if look == "dashes" else Qt.PenStyle.SolidLine))
                    painter.drawLine(QPointF(left + 1, middle), QPointF(left + _SAMPLE - 1, middle))
                painter.setPen(QColor(colours().muted))
                painter.drawText(box.adjusted(_SAMPLE + 4, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, name)

    def _boxes(self) -> Iterator[QRectF]:
        metrics, left, top = self.fontMetrics(), 0, 0
        for name in self.entries:
            width = _SAMPLE + 6 + metrics.horizontalAdvance(name)
            if left and left + width > self.width():
                left, top = 0, top + metrics.height() + 2
            yield QRectF(left, top, width, metrics.height() + 2)
            left += width + _SPACE

    def _fit(self) -> None:
        self.setFixedHeight(int(max((box.bottom() for box in self._boxes()), default=0)))
        self.update()
