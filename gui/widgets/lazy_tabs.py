"""Tabs that are built when they are first wanted, as building them all at once would hold the window."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QTabWidget, QWidget

from gui.widgets.basics import column, holder


class LazyTabs(QTabWidget):
    def __init__(self, *parts: tuple[str, Callable[[], QWidget]]) -> None:
        super().__init__()
        self._makers, self._made = [make for _, make in parts], dict[int, QWidget]()
        self._layouts = [column() for _ in parts]
        for (title, _), layout in zip(parts, self._layouts, strict=True):
            self.addTab(holder(layout), title)
        self.currentChanged.connect(self.part)
        self.part(0)

    @property
    def current(self) -> Any:
        return self.part(self.currentIndex())

    def part(self, place: int) -> Any:
        if place not in self._made:
            self._made[place] = made = self._makers[place]()
            self._layouts[place].addWidget(made)
            made.show()
        return self._made[place]
