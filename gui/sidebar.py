"""The list of pages in the order of the work, with a mark on each step, and the button that runs them all."""

from collections.abc import Callable, Mapping

import qtawesome
from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, QSize, Qt, QTimer
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QFrame, QListWidget, QListWidgetItem, QStyledItemDelegate, QStyleOptionViewItem

from gui.theme import GAP, colours, icon
from gui.widgets.basics import button, column, named, row, tooltip, with_role
from gui.workspace import Workspace

__all__ = ["MARK", "Sidebar"]

MARK = Qt.ItemDataRole.UserRole
# Each mark's icon, its colour in the theme, and its words. They differ in shape, so colour is not needed.
_MARKS = {
    "done": ("check", "good", "Done"),
    "outdated": ("history", "muted", "Outdated"),
    "attention": ("alert-outline", "warning", "Needs attention"),
}
_MARK_SIZE = 16
# In milliseconds. Edits come in bursts, and the marks take a digest of every result's inputs.
_PAUSE = 120


class Sidebar(QFrame):
    """`pages` has each one's icon."""

    def __init__(self, workspace: Workspace, pages: Mapping[str, str], run_study: Callable[[], None]) -> None:
        super().__init__()
        self._workspace = workspace
        self.pages = with_role(named(QListWidget(), "Pages"), "navigation")
        self.pages.setIconSize(QSize(20, 20))
        self.pages.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.pages.setItemDelegate(_Marker(self.pages))
        for name, symbol in pages.items():
            self.pages.addItem(QListWidgetItem(icon(symbol), name))
        self.run = button(
            "Run the study", run_study, "Work out all that is missing or outdated, up to the report", "primary"
        )
        with_role(self, "sidebar").setLayout(column((self.pages, 1), row(self.run, margin=GAP), gap=0))
        self.setFixedWidth(
            max(self.fontMetrics().horizontalAdvance("Forecast") + 88, self.run.sizeHint().width() + 3 * GAP)
        )
        self._timer = QTimer(self, singleShot=True, interval=_PAUSE)
        self._timer.timeout.connect(self.show_marks)
        workspace.changed.connect(self._timer.start)

    def show_marks(self) -> None:
        project, found = self._workspace.project, {}
        if project.log or project.model:
            from engine.project.steps import standings  # The window opens before the engine is loaded.

            found = standings(project)
        for item in map(self.pages.item, range(self.pages.count())):
            own = found.get(item.text())
            item.setData(MARK, own.mark if own else "")
            item.setToolTip(tooltip(own.reason) if own else "")
            item.setData(Qt.ItemDataRole.AccessibleDescriptionRole, _MARKS[own.mark][2] if own else "")


class _Marker(QStyledItemDelegate):
    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        super().paint(painter, option, index)
        if mark := index.data(MARK):
            symbol, tone, _ = _MARKS[mark]
            place = QRect(0, 0, _MARK_SIZE, _MARK_SIZE)
            place.moveCenter(option.rect.center())
            place.moveRight(option.rect.right() - GAP // 2)
            qtawesome.icon(f"mdi6.{symbol}", color=getattr(colours(), tone)).paint(painter, place)
