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
# In pixels.
_LINE, _TALLEST_ROW = 20, 64
_LABEL_SIZE, _TITLE_SIZE = 12, 14
# The largest that fits is used in the cells.
_TEXT_SIZES = (12, 11, 10, 9)
# The colours run between these percentiles, so that one odd cell does not flatten the rest.
_RANGE = (2, 98)
# The weakest cell has this share of the strongest colour.
_PALEST = 0.08
# The light theme's accent is too pale to carry white text, so the strongest cell is darker.
_DEEP_BLUE = "#005a8f"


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
            corner = (
                f"{grid.measure.title} ({grid.measure.unit})" if grid.measure.kind == "length" else grid.measure.title
            )
            rows = [[name, *values] for name, values in zip(grid.rows, grid.values.tolist(), strict=True)]
            write_csv([[corner, *grid.columns], *rows], path)
            return

        def paint(painter: QPainter, box: QRectF) -> None:
            box = box.adjusted(GAP, GAP, -GAP, -GAP)
            _write(
                painter,
                QRectF(box.left(), box.top(), box.width(), _LINE),
                grid.title,
                colours().text,
                _TITLE_SIZE,
                _LEFT,
            )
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
    left = max(QFontMetrics(_font(_LABEL_SIZE)).horizontalAdvance(name) for name in grid.rows) + GAP
    height = min(box.height() - 2 * _LINE, _TALLEST_ROW * len(grid.rows))
    return QRectF(box.left() + left, box.top() + (box.height() - 2 * _LINE - height) / 2, box.width() - left, height)


def _paint(painter: QPainter, box: QRectF, grid: HeatMap) -> None:
    area = _area_of(box, grid)
    _paint_cells(painter, area, grid)
    _paint_labels(painter, box, area, grid)


def _paint_cells(painter: QPainter, area: QRectF, grid: HeatMap) -> None:
    theme, strengths = colours(), _strengths(grid)
    width, height = area.width() / len(grid.columns), area.height() / len(grid.rows)
    texts = {place: _brief(grid, value) for place, value in np.ndenumerate(grid.values)}
    longest = max(texts.values(), key=len)
    fitting = (size for size in _TEXT_SIZES if QFontMetrics(_font(size)).horizontalAdvance(longest) + 3 <= width)
    size = next(fitting, _TEXT_SIZES[-1])
    metrics = QFontMetrics(_font(size))
    for (down, along), text in texts.items():
        if not text or grid.thin[down, along]:
            fill, ink = QColor(theme.window if text else theme.stripe), theme.muted
        else:
            fill = _shade(float(strengths[down, along]))
            ink = LIGHT.text if _is_light(fill) else LIGHT.surface
        cell = QRectF(area.left() + along * width, area.top() + down * height, width - 1, height - 1)
        painter.fillRect(cell, fill)
        if metrics.horizontalAdvance(text) < width and size < height:
            _write(painter, cell, text, ink, size)


def _paint_labels(painter: QPainter, box: QRectF, area: QRectF, grid: HeatMap) -> None:
    """Write the rows' names to the left of the cells' `area`, and as many columns' names as fit below it."""
    ink = colours().muted
    width, height = area.width() / len(grid.columns), area.height() / len(grid.rows)
    for down, name in enumerate(grid.rows):
        spot = QRectF(box.left(), area.top() + down * height, area.left() - box.left(), height)
        _write(painter, spot, name, ink, _LABEL_SIZE, _LEFT)
    room = max(QFontMetrics(_font(_LABEL_SIZE)).horizontalAdvance(name) for name in grid.columns) + GAP
    for along in range(0, len(grid.columns), math.ceil(room / max(width, 1))):
        spot = QRectF(area.left() + (along + 0.5) * width - room / 2, area.bottom(), room, _LINE)
        spot.moveRight(min(spot.right(), box.right()))
        _write(painter, spot, grid.columns[along], ink, _LABEL_SIZE)
    _write(painter, QRectF(area.left(), area.bottom() + _LINE, area.width(), _LINE), grid.across, ink, _LABEL_SIZE)


def _strengths(grid: HeatMap) -> np.ndarray:
    """Return 0 to 1 for each cell. The strongest is where to look first, which for a service level is the lowest."""
    usual = grid.values[np.isfinite(grid.values) & ~grid.thin]
    low, high = np.percentile(usual, _RANGE) if len(usual) else (0, 0)
    if high <= low:
        return np.zeros(grid.values.shape)
    shares = np.clip((grid.values - low) / (high - low), 0, 1)
    return 1 - shares if grid.measure.name == "service_level" else shares


def _shade(strength: float) -> QColor:
    """Return the colour for a strength of 0 to 1."""
    share, c = _PALEST + (1 - _PALEST) * strength, colours()
    pale, full = QColor(c.surface), QColor(DARK.accent if c is DARK else _DEEP_BLUE)
    parts = ((pale.red(), full.red()), (pale.green(), full.green()), (pale.blue(), full.blue()))
    red, green, blue = (round(start + share * (end - start)) for start, end in parts)
    return QColor(red, green, blue)


def _is_light(colour: QColor) -> bool:
    """Return whether its luma, by ITU-R BT.601, is over a half."""
    return 0.299 * colour.redF() + 0.587 * colour.greenF() + 0.114 * colour.blueF() > 0.5


def _brief(grid: HeatMap, value: float) -> str:
    """Return a cell's value in as few characters as will do, or an empty string if it has none."""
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
