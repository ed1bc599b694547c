"""A measure's number on a button, which chooses that measure for the charts."""

from collections.abc import Callable

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QPushButton, QSizePolicy

from engine.project.performance import Measure
from gui.theme import GAP
from gui.widgets.basics import column, explained, label

__all__ = ["Tile"]


class Tile(QPushButton):
    def __init__(self, on_click: Callable[[], object]) -> None:
        super().__init__(autoDefault=False)
        self.setCheckable(True)
        self.title, self.number, self.note = label(), label(role="headline"), label(role="muted", wrap=True)
        self.note.setTextInteractionFlags(Qt.TextInteractionFlag.NoTextInteraction)
        self.note.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.note.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 2)
        self._parts = column(self.title, self.number, self.note, gap=1)
        self._parts.setContentsMargins(GAP + 2, GAP, GAP, GAP // 2)
        self.setLayout(self._parts)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.clicked.connect(lambda: on_click())

    def sizeHint(self) -> QSize:
        """A button would ask for the size of its own text, and it has none."""
        return self._parts.sizeHint()

    def show_value(self, measure: Measure, number: str, note: str) -> None:
        self.title.setText(measure.title)
        self.number.setText(number)
        self.note.setText(note)
        self.setAccessibleName(f"{measure.title}: {number}, {note}")
        explained(self, measure.meaning)
