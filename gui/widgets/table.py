"""A table that sorts, copies and pastes, and asks only for the cells in view."""

import csv
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from PySide6.QtCore import QAbstractTableModel, QItemSelectionRange, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QColor, QContextMenuEvent, QFont, QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QMenu, QTableView

from engine import Estimate
from engine.model.units import format_number
from engine.project.exports import as_text, write_csv
from engine.project.tables import Cell, Sheet, cell_number, cell_text
from gui.glossary import hint
from gui.theme import colours
from gui.widgets.basics import tooltip
from gui.widgets.dialogs import export

_Index = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole
# Qt's roles as plain numbers, which compare faster. `data` is called for every cell and role of each repaint.
_DISPLAY, _EDIT, _TOOLTIP, _FONT, _ALIGNMENT, _COLOUR = 0, 2, 3, 6, 7, 9
_MOST_COPIED = 100_000


@dataclass(frozen=True)
class Field:
    """One column. It sorts by `values`, and shows `text` of each. `typed` gives what an editor starts with."""

    title: str
    values: Any
    text: Callable[[Any], str] = str
    tip: str = ""
    numeric: bool = False
    typed: Callable[[int], str] | None = None
    # For a row: the name of one of the theme's colours, and a tooltip.
    tone: Callable[[int], str] | None = None
    remark: Callable[[int], str] | None = None


def numbers(title: str, values: Any, digits: int = 3, tip: str = "") -> Field:
    return Field(title, values, lambda value: format_number(value, digits), tip, numeric=True)


def counts(title: str, values: Any, tip: str = "") -> Field:
    return Field(title, values, lambda value: f"{value:,.0f}" if value == value else "–", tip, numeric=True)


def estimates(title: str, values: Sequence[Estimate], percent: bool = False, tip: str = "") -> Field:
    """They sort by value. One that does not apply is left blank."""
    order = np.argsort([estimate.value for estimate in values])
    texts = ["" if np.isnan(values[row].value) else values[row].text(percent) for row in order]
    return Field(title, np.argsort(order), texts.__getitem__, tip, numeric=True)


def sheet_fields(sheet: Sheet, in_order: bool = False) -> list[Field]:
    """Return a result's table as fields. With `in_order`, the first column sorts as the rows stand, as times must."""
    fields = []
    for place, title in enumerate(sheet.header):
        cells, tip = [row[place] for row in sheet.rows], sheet.tips.get(title, "")
        is_text = any(isinstance(cell, str) for cell in cells)
        if in_order and place == 0:
            fields.append(_ranked(title, cells, np.arange(len(cells)), tip, numeric=False))
        elif is_text:
            fields.append(Field(title, [cell_text(cell) for cell in cells], tip=tip))
        else:
            fields.append(_ranked(title, cells, np.array([cell_number(cell) for cell in cells]), tip, numeric=True))
    return fields


def _ranked(title: str, cells: Sequence[Cell], keys: np.ndarray, tip: str, numeric: bool) -> Field:
    order = np.argsort(keys, kind="stable")
    return Field(title, np.argsort(order), lambda rank: cell_text(cells[order[rank]]), tip, numeric)


class _Model(QAbstractTableModel):
    edited = Signal(int, int, str)

    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.fields: Sequence[Field] = ()
        self.order = np.arange(0)
        self.bold: int | None = None

    def rowCount(self, parent: _Index | None = None) -> int:
        return len(self.order)

    def columnCount(self, parent: _Index | None = None) -> int:
        return len(self.fields)

    def text(self, row: int, column: int) -> str:
        field = self.fields[column]
        return field.text(field.values[self.order[row]])

    def data(self, index: _Index, role: int = 0) -> Any:
        field, row = self.fields[index.column()], int(self.order[index.row()])
        if role == _DISPLAY:
            return field.text(field.values[row])
        if role == _ALIGNMENT:
            return _alignment(field)
        if role == _COLOUR and field.tone and (tone := field.tone(row)):
            return QColor(getattr(colours(), tone))
        if role == _FONT and row == self.bold:
            font = QFont()
            font.setBold(True)
            return font
        if role == _EDIT and field.typed:
            return field.typed(row)
        return tooltip(field.remark(row)) if role == _TOOLTIP and field.remark else None

    def setData(self, index: _Index, value: Any, role: int = _Role.EditRole) -> bool:
        if value != self.data(index, _EDIT):
            self.edited.emit(int(self.order[index.row()]), index.column(), str(value))
        return True

    def flags(self, index: _Index) -> Qt.ItemFlag:
        plain = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        return plain | Qt.ItemFlag.ItemIsEditable if index.isValid() and self.fields[index.column()].typed else plain

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation == Qt.Orientation.Vertical or section >= len(self.fields):
            return None
        field = self.fields[section]
        if role == _Role.ToolTipRole:
            return tooltip(hint(field.title, field.tip))
        return {_DISPLAY: field.title, _ALIGNMENT: _alignment(field)}.get(role)


class Table(QTableView):
    """Rows are always named by their place in the fields' values, however the table is sorted."""

    edited = Signal(int, int, str)
    pasted = Signal(list)
    delete_pressed = Signal()
    row_chosen = Signal()

    def __init__(self, name: str, sortable: bool = True) -> None:
        super().__init__(showGrid=False, wordWrap=False)
        self.setAccessibleName(name)
        self.setAlternatingRowColors(True)
        self._model = _Model(self)
        self._unsorted: np.ndarray | None = None
        self._showing = False
        self.setModel(self._model)
        # Queued, since an edit resets the table, which must not happen while its editor is closing.
        self._model.edited.connect(self._relay, Qt.ConnectionType.QueuedConnection)
        self.setTabKeyNavigation(False)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 9)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setSectionsClickable(sortable)
        header.setSortIndicatorShown(sortable)
        header.setSortIndicatorClearable(True)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.sortIndicatorChanged.connect(lambda: self.show_fields(self.fields, self._unsorted, self._model.bold))
        self.selectionModel().selectionChanged.connect(lambda: None if self._showing else self.row_chosen.emit())

    @property
    def fields(self) -> Sequence[Field]:
        return self._model.fields

    @property
    def chosen_rows(self) -> list[int]:
        spans = self._spans()
        rows = {row for span in spans for row in range(span.top(), min(span.bottom() + 1, span.top() + _MOST_COPIED))}
        return self._model.order[sorted(rows)].tolist()

    def show_fields(self, fields: Sequence[Field], order: np.ndarray | None = None, bold: int | None = None) -> None:
        """`order` is that of the rows until the user sorts them."""
        model, chosen, column = self._model, self.chosen_rows[:50], self.currentIndex().column()
        length = len(fields[0].values) if fields else 0
        same_titles = [field.title for field in fields] == [field.title for field in model.fields]
        self._unsorted, self._showing = order, True
        order = self._sorted(fields, np.arange(length) if order is None else order)
        if same_titles and len(order) == len(model.order) and np.array_equal(order, model.order):
            model.fields, model.bold = fields, bold  # An open editor and the selection stay as they are.
            self.viewport().update()
        else:
            scroll = self.verticalScrollBar().value()
            model.beginResetModel()
            model.fields, model.order, model.bold = fields, order, bold
            model.endResetModel()
            for row in chosen if same_titles else ():
                self.choose_row(row, column, add=True)
            self.verticalScrollBar().setValue(scroll if same_titles else 0)
        self._showing = False
        self._fit_columns(shrink=not same_titles or length <= 30)

    def fit_height(self) -> None:
        """Make room for every row of a short table, and no more."""
        rows = self.verticalHeader().defaultSectionSize() * len(self._model.order)
        self.setFixedHeight(self.horizontalHeader().sizeHint().height() + rows + 2 * self.frameWidth() + 2)

    def fit_width(self) -> None:
        """Make room for every column."""
        self.setMinimumWidth(self.horizontalHeader().length() + 2 * self.frameWidth() + 2)

    def show_sheet(self, sheet: Sheet | None, in_order: bool = False) -> None:
        self.show_fields(sheet_fields(sheet, in_order) if sheet else [])

    def _relay(self, row: int, column: int, text: str) -> None:
        if row < len(self._model.order) and column < len(self.fields):  # An undo may have taken the cell away.
            self.edited.emit(row, column, text)

    def choose_row(self, row: int, column: int = 0, add: bool = False) -> None:
        flags, selection = self.selectionModel().SelectionFlag, self.selectionModel()
        for place in np.flatnonzero(self._model.order == row):
            index = self._model.index(int(place), max(column, 0))
            whole = self.selectionBehavior() == QAbstractItemView.SelectionBehavior.SelectRows
            how = flags.Select if add else flags.ClearAndSelect
            selection.setCurrentIndex(index, how | flags.Rows if whole else how)

    def cell(self, row: int, column: int) -> str:
        """As shown, by its place on the screen."""
        return self._model.text(row, column)

    def copy(self) -> None:
        """The selection, or with none the whole table; with the header if every column is in it."""
        spans = self._spans()
        columns = sorted({n for span in spans for n in range(span.left(), span.right() + 1)})
        rows = sorted({n for span in spans for n in range(span.top(), span.bottom() + 1)})
        everything = not spans or len(rows) == self._model.rowCount() > 1
        lines = self._lines(rows or range(self._model.rowCount()), columns or range(len(self.fields)), everything)
        QGuiApplication.clipboard().setText(as_text(lines, "\t"))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        elif event.matches(QKeySequence.StandardKey.Paste):
            self._paste()
        elif event.matches(QKeySequence.StandardKey.Delete):
            self.delete_pressed.emit()
        else:
            super().keyPressEvent(event)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction("Copy", self.copy)
        if any(field.typed for field in self.fields):
            menu.addAction("Paste", self._paste)
        if self._model.rowCount() <= _MOST_COPIED:
            menu.addAction("Export as CSV…", self._export)
        menu.popup(event.globalPos())

    def _spans(self) -> list[QItemSelectionRange]:
        selection = self.selectionModel().selection()
        return [selection.at(place) for place in range(selection.count())]

    def _export(self) -> None:
        lines = self._lines(range(self._model.rowCount()), range(len(self.fields)), header=True)
        export(self, self.accessibleName(), "CSV", ".csv", lambda path: write_csv(lines, path))

    def _lines(self, rows: Sequence[int], columns: Sequence[int], header: bool) -> list[list[str]]:
        def whole(row: int, column: int) -> str:
            field = self.fields[column]
            return field.typed(int(self._model.order[row])) if field.typed else self._model.text(row, column)

        lines = [[whole(row, column) for column in columns] for row in rows[:_MOST_COPIED]]
        return [[self.fields[column].title for column in columns], *lines] if header else lines

    def _paste(self) -> None:
        lines = csv.reader(io.StringIO(QGuiApplication.clipboard().text()[:1_000_000], newline=None), delimiter="\t")
        try:
            rows = [[cell.strip() for cell in cells] for cells in lines if any(map(str.strip, cells))]
        except csv.Error:
            return
        if rows:
            self.pasted.emit(rows)

    def _sorted(self, fields: Sequence[Field], order: np.ndarray) -> np.ndarray:
        header = self.horizontalHeader()
        if not (header.isSortIndicatorShown() and 0 <= header.sortIndicatorSection() < len(fields)):
            return order
        values = pd.Series(fields[header.sortIndicatorSection()].values).iloc[order]
        rising = header.sortIndicatorOrder() == Qt.SortOrder.AscendingOrder
        return values.sort_values(ascending=rising, kind="stable").index.to_numpy()

    def _fit_columns(self, shrink: bool) -> None:
        metrics, model = self.fontMetrics(), self._model
        rows = np.unique(np.linspace(0, model.rowCount() - 1, min(model.rowCount(), 30)).astype(int))
        for column, field in enumerate(self.fields):
            widest = max((metrics.horizontalAdvance(model.text(row, column)[:70]) for row in rows), default=0)
            bold = "" if model.bold is None else field.text(field.values[model.bold])
            text = max(widest, 1.15 * metrics.horizontalAdvance(bold[:70]))
            width = int(max(text + 18, metrics.horizontalAdvance(field.title) + 16))
            self.setColumnWidth(column, width if shrink else max(width, self.columnWidth(column)))
        self.horizontalHeader().setStretchLastSection(bool(self.fields) and not self.fields[-1].numeric)


def _alignment(field: Field) -> Qt.AlignmentFlag:
    side = Qt.AlignmentFlag.AlignRight if field.numeric else Qt.AlignmentFlag.AlignLeft
    return side | Qt.AlignmentFlag.AlignVCenter
