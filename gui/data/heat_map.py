"""One measure by weekday and hour, as coloured cells with their values written in them."""

import math
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QHelpEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QMenu, QToolTip, QWidget

from engine.errors import counted
from engine.model.units import SECONDS, format_number
from engine.project.exports import write_csv
from engine.project.performance import HeatMap
from gui.theme import DARK, GAP, LIGHT, SMALL, colours
from gui.widgets.basics import column, label, row, tool, tooltip, with_role
from gui.widgets.dialogs import export
from gui.widgets.pictures import write_picture

__all__ = ["HeatMapCard"]

_CENTRED = Qt.AlignmentFlag.AlignCenter
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_LINE, _TALLEST_ROW = 20, 64
_TEXT_SIZES = (12, 11, 10, 9)
# The colours run between these percentiles, so that one odd cell does not flatten the rest.
_RANGE = (2, 98)
_PALEST = 0.08


class HeatMapCard(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Heat map")
        with_role(self, "card")
        self.title, self.cells = label(role="heading"), _Cells()
        self.nothing, self.note = label(role="muted", wrap=True), label(role="muted", wrap=True)
        self.nothing.setAlignment(_CENTRED)
        self._more = tool("dots-horizontal", self._offer_export, "Export this heat map")
        top = row(self.title, None, self._more)
        self.setLayout(column(top, (self.cells, 1), (self.nothing, 1), self.note, gap=SMALL // 2, margin=GAP))

    def show_map(self, grid: HeatMap | None, otherwise: str = "") -> None:
        self.cells.grid = grid
        self.cells.update()
        self.title.setText(grid.title if grid else "By weekday and hour")
        self.nothing.setText(otherwise)
        self.note.setText(_note_on(grid) if grid else "")
        self.nothing.setVisible(grid is None)
        self.cells.setVisible(grid is not None)
        self._more.setEnabled(grid is not None)

    def write(self, path: Path) -> None:
        """The suffix says which of PNG, SVG and CSV."""
        if (grid := self.cells.grid) is None:
            return
        if path.suffix.lower() == ".csv":
            corner = grid.measure.title + f" ({grid.measure.unit})" * (grid.measure.kind == "length")
            rows = [[name, *values] for name, values in zip(grid.rows, grid.values.tolist(), strict=True)]
            write_csv([[corner, *grid.columns], *rows], path)
            return

        def paint(painter: QPainter, box: QRectF) -> None:
            box = box.adjusted(GAP, GAP, -GAP, -GAP)
            _write(painter, QRectF(box.left(), box.top(), box.width(), _LINE), grid.title, colours().text, 14, _LEFT)
            _paint(painter, box.adjusted(0, _LINE + GAP, 0, 0), grid)

        write_picture(path, self.size(), grid.title, paint)

    def _offer_export(self) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for kind in ("PNG", "SVG", "CSV"):
            save = partial(export, self, self.title.text(), kind, f".{kind.lower()}", self.write)
            menu.addAction(f"Export as {kind}…", save)
        menu.popup(self._more.mapToGlobal(QPoint(0, self._more.height())))


class _Cells(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.grid: HeatMap | None = None

    def minimumSizeHint(self) -> QSize:
        return QSize(240, 7 * 12 + 2 * _LINE)

    def describe(self, point: QPointF) -> str:
        """Return the words for the cell at that point, if there is one."""
        if (grid := self.grid) is None or not (area := _area_of(QRectF(self.rect()), grid)).contains(point):
            return ""
        down = min(int((point.y() - area.top()) / area.height() * len(grid.rows)), len(grid.rows) - 1)
        along = min(int((point.x() - area.left()) / area.width() * len(grid.columns)), len(grid.columns) - 1)
        measure, value = grid.measure, grid.values[down, along]
        text = _brief(grid, value) if measure.kind == "count" else measure.text(value)
        customers = counted(round(grid.counts[down, along]), "customer")
        return f"{grid.rows[down]} {grid.columns[along]}\n{measure.title}: {text or '–'}\nFrom {customers} in all"

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            QToolTip.showText(event.globalPos(), tooltip(self.describe(QPointF(event.pos()))), self)
            return True
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.grid is not None:
            with QPainter(self) as painter:
                _paint(painter, QRectF(self.rect()), self.grid)


def _note_on(grid: HeatMap) -> str:
    is_level = grid.measure.name == "service_level"
    notes = ["On an average day." if grid.measure.kind == "count" else ""]
    notes.append(f"Strong colour marks the {'lowest' if is_level else 'highest'}.")
    if (grid.thin & np.isfinite(grid.values)).any():
        notes.append("Grey cells have few people.")
    if grid.outside:
        notes.append(f"Another {grid.outside:,} came outside these hours.")
    return " ".join(notes).strip()


def _area_of(box: QRectF, grid: HeatMap) -> QRectF:
    """Return the part of the box that the cells fill, with room for the labels to its left and below."""
    left = max(QFontMetrics(_font(12)).horizontalAdvance(name) for name in grid.rows) + GAP
    height = min(box.height() - 2 * _LINE, _TALLEST_ROW * len(grid.rows))
    return QRectF(box.left() + left, box.top() + (box.height() - 2 * _LINE - height) / 2, box.width() - left, height)


def _paint(painter: QPainter, box: QRectF, grid: HeatMap) -> None:
    c, area, strengths = colours(), _area_of(box, grid), _strengths(grid)
    wide, tall = area.width() / len(grid.columns), area.height() / len(grid.rows)
    texts = {place: _brief(grid, value) for place, value in np.ndenumerate(grid.values)}
    longest = max(texts.values(), key=len)
    fitting = (size for size in _TEXT_SIZES if QFontMetrics(_font(size)).horizontalAdvance(longest) + 3 <= wide)
    size = next(fitting, _TEXT_SIZES[-1])
    metrics = QFontMetrics(_font(size))
    for (down, along), text in texts.items():
        cell = QRectF(area.left() + along * wide, area.top() + down * tall, wide - 1, tall - 1)
        is_plain = not text or grid.thin[down, along]
        fill = QColor(c.window if text else c.stripe) if is_plain else _shade(float(strengths[down, along]))
        painter.fillRect(cell, fill)
        if metrics.horizontalAdvance(text) < wide and size < tall:
            ink = c.muted if is_plain else LIGHT.text if _is_light(fill) else LIGHT.surface
            _write(painter, cell, text, ink, size)
    for down, name in enumerate(grid.rows):
        _write(painter, QRectF(box.left(), area.top() + down * tall, 200, tall), name, c.muted, 12, _LEFT)
    room = max(QFontMetrics(_font(12)).horizontalAdvance(name) for name in grid.columns) + GAP
    for along in range(0, len(grid.columns), math.ceil(room / max(wide, 1))):
        spot = QRectF(area.left() + (along + 0.5) * wide - room / 2, area.bottom(), room, _LINE)
        _write(painter, spot.translated(min(box.right() - spot.right(), 0), 0), grid.columns[along], c.muted, 12)
    _write(painter, QRectF(area.left(), area.bottom() + _LINE, area.width(), _LINE), grid.across, c.muted, 12)


def _strengths(grid: HeatMap) -> np.ndarray:
    """Return 0 to 1 for each cell. The strongest is where to look first, which for a service level is the lowest."""
    usual = grid.values[np.isfinite(grid.values) & ~grid.thin]
    low, high = np.percentile(usual, _RANGE) if len(usual) else (0, 0)
    if high <= low:
        return np.zeros(grid.values.shape)
    shares = np.clip((grid.values - low) / (high - low), 0, 1)
    return 1 - shares if grid.measure.name == "service_level" else shares


def _shade(strength: float) -> QColor:
    share, c = _PALEST + (1 - _PALEST) * strength, colours()
    pale, full = QColor(c.surface), QColor(DARK.accent if c is DARK else "#005a8f")
    parts = ((pale.red(), full.red()), (pale.green(), full.green()), (pale.blue(), full.blue()))
    red, green, blue = (round(start + share * (end - start)) for start, end in parts)
    return QColor(red, green, blue)


def _is_light(colour: QColor) -> bool:
    return 0.299 * colour.redF() + 0.587 * colour.greenF() + 0.114 * colour.blueF() > 0.5


def _brief(grid: HeatMap, value: float) -> str:
    if not math.isfinite(value):
        return ""
    if grid.measure.kind == "count":
        return f"{value:,.0f}" if value >= 10 else format_number(value, 2 if value >= 1 else 1)
    if grid.measure.kind == "length" and np.nanmax(grid.values) * (seconds := SECONDS[grid.measure.unit]) >= 10:
        value = round(value * seconds) / seconds  # Fractions of a second would only crowd the cells.
    return f"{value:.0%}" if grid.measure.kind == "share" else grid.measure.text(value)


def _font(size: int) -> QFont:
    font = QFont()
    font.setPixelSize(size)
    return font


def _write(
    painter: QPainter, box: QRectF, text: str, colour: str, size: int, side: Qt.AlignmentFlag = _CENTRED
) -> None:
    painter.setFont(_font(size))
    painter.setPen(QColor(colour))
    painter.drawText(box, side, text)
