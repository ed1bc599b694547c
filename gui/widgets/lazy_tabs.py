"""Tabs that are built when they are first wanted, as building them all at once would hold the window."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QTabWidget, QWidget

from gui.theme import GAP
from gui.widgets.basics import column, holder
from gui.widgets.page import Page
from gui.widgets.turns import in_turn
from gui.workspace import Workspace


class LazyTabs(QTabWidget):
    def __init__(self, *parts: tuple[str, Callable[[], QWidget]]) -> None:
        super().__init__()
        self._makers, self._made = [make for _, make in parts], dict[int, QWidget]()
        self._layouts = [column() for _ in parts]
        for (title, _), layout in zip(parts, self._layouts, strict=True):
            self.addTab(holder(layout), title)
        self.currentChanged.connect(self.part)
        in_turn(self, self._build_current)

    @property
    def current(self) -> Any:
        return self.part(self.currentIndex())

    def part(self, place: int) -> Any:
        if place not in self._made:
            self._made[place] = made = self._makers[place]()
            self._layouts[place].addWidget(made)
            made.show()
        return self._made[place]

    def showEvent(self, event: QShowEvent) -> None:
        self._build_current()
        super().showEvent(event)

    def _build_current(self) -> None:
        self.part(self.currentIndex())


class TabbedPage(Page):
    """A page that is made of pages, each on a tab."""

    def __init__(self, workspace: Workspace, kinds: Mapping[str, Callable[[Workspace], Page]]) -> None:
        super().__init__(workspace)
        self.tabs = LazyTabs(*((title, partial(kind, workspace)) for title, kind in kinds.items()))
        self.tabs.setObjectName("outer")
        layout = column(self.tabs)
        layout.setContentsMargins(0, GAP, 0, 0)
        self.show_instead(holder(layout))

    def run(self) -> None:
        self.tabs.current.run()
