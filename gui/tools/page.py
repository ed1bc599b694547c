"""The Tools page: calculators and estimators that need no model."""

from collections.abc import Callable
from functools import partial

from gui.theme import MARGIN
from gui.tools.booking import Booking
from gui.tools.estimators import Estimators
from gui.tools.formulas import Formulas
from gui.tools.recorder import Recorder
from gui.tools.sessions import Sessions
from gui.tools.tool import Tool
from gui.widgets.basics import column, holder
from gui.widgets.lazy_tabs import LazyTabs
from gui.widgets.page import Page
from gui.workspace import Workspace


class ToolsPage(Page):
    formulas = property(lambda self: self.tabs.part(0))
    estimators = property(lambda self: self.tabs.part(1))
    sessions = property(lambda self: self.tabs.part(2))
    booking = property(lambda self: self.tabs.part(3))
    recorder = property(lambda self: self.tabs.part(4))

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        kinds: dict[str, Callable[..., Tool]] = {
            "Formulas": Formulas,
            "Estimators": Estimators,
            "Opening and closing": partial(Sessions, show_booking=lambda: self.tabs.setCurrentIndex(3)),
            "Booking rules": Booking,
            "Recorder": Recorder,
        }
        self.tabs: LazyTabs = LazyTabs(*((title, partial(kind, workspace)) for title, kind in kinds.items()))
        self.tabs.currentChanged.connect(self.refresh)
        self.show_instead(holder(column(self.tabs, margin=MARGIN)))

    def refresh(self) -> None:
        tool = self.tabs.current
        self.help_page = tool.help_page
        tool.refresh()
