"""A thumbnail of a distribution, with its mean and spread."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from engine.model import Distribution
from engine.model.units import format_number
from gui.theme import colours, faded

_POINTS = 60


class DensityPreview(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.caption, self.smooth = "", True
        self.places, self.heights = np.empty(0), np.empty(0)
        self.setFixedHeight(2 * self.fontMetrics().height() + 2)
        self.hide()

    def show_distribution(self, distribution: Distribution | None, unfinished: bool = False) -> None:
        """While the text is `unfinished` the space is kept, so that the form does not jump at each key."""
        self.caption, self.places, self.heights = "", np.empty(0), np.empty(0)
        if distribution is not None:
            mean, sd, self.smooth = distribution.mean, distribution.sd, distribution.continuous
            self.caption = f"mean {format_number(mean)}\nsd {format_number(sd)}"
            if self.smooth:
                edges = np.linspace(max(mean - 4 * sd, 0), mean + 4 * sd, _POINTS + 1)
                self.places, self.heights = np.linspace(0, 1, _POINTS), np.diff(distribution.cdf(edges))
            else:
                values, chances = distribution.atoms()
                finite = np.isfinite(values)
                self.places, self.heights = values[finite] / (values[finite].max(initial=0) * 1.1 or 1), chances[finite]
        self.setAccessibleName(self.caption)
        self.setVisible(distribution is not None or (unfinished and not self.isHidden()))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            width, floor = max(self.width() - 92, 20), self.height() - 2
            painter.setPen(QColor(colours().muted))
            painter.drawText(QRectF(width + 8, 0, 84, self.height()), Qt.AlignmentFlag.AlignVCenter, self.caption)
            if not self.heights.any():
                return
            tops = floor - self.heights / self.heights.max() * (floor - 2)
            points = [QPointF(1 + place * width, top) for place, top in zip(self.places[:400], tops, strict=False)]
            painter.setPen(QPen(QColor(colours().accent), 1.2))
            painter.setBrush(faded(colours().accent, 0.2))
            if self.smooth:
                painter.drawPolygon(QPolygonF([QPointF(1, floor), *points, QPointF(1 + width, floor)]))
            else:
                painter.drawLines([QLineF(1, floor, width, floor), *(QLineF(p, QPointF(p.x(), floor)) for p in points)])
