"""Tabs that are built when they are first wanted, as building them all at once would hold the window."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QTabWidget, QWidget

from gui.theme import GAP
from gui.widgets.basics import column, holder
from gui.widgets.page import Page
from gui.workspace import Workspace


class LazyTabs(QTabWidget):
    def __init__(self, *parts: tuple[str, Callable[[], QWidget]]) -> None:
        super().__init__()
        self._makers, self._made = [make for _, make in parts], dict[int, QWidget]()
        self._layouts = [column() for _ in parts]
        for (title, _), layout in zip(parts, self._layouts, strict=True):
            self.addTab(holder(layout), title)
        self.currentChanged.connect(self.part)

    @property
    def current(self) -> Any:
        return self.part(self.currentIndex())

    def part(self, place: int) -> Any:
        made = self._make(place)
        if self._layouts[place].indexOf(made) < 0:
            self._layouts[place].addWidget(made)
            made.show()
        return made

    def building(self) -> Iterator[None]:
        """Build every tab beforehand, in short steps."""
        for place in range(self.count()):
            self._make(place)
            yield
            self.part(place)
            yield

    def showEvent(self, event: QShowEvent) -> None:
        self.part(self.currentIndex())
        super().showEvent(event)

    def _make(self, place: int) -> QWidget:
        if place not in self._made:
            self._made[place] = self._makers[place]()
        return self._made[place]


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
