"""The Tools page: calculators and estimators that need no model."""

from functools import partial

from gui.theme import MARGIN
from gui.tools.estimators import Estimators
from gui.tools.formulas import Formulas
from gui.tools.recorder import Recorder
from gui.tools.sessions import Sessions
from gui.widgets.basics import column, holder
from gui.widgets.lazy_tabs import LazyTabs
from gui.widgets.page import Page
from gui.workspace import Workspace


class ToolsPage(Page):
    formulas = property(lambda self: self.tabs.part(0))
    estimators = property(lambda self: self.tabs.part(1))
    sessions = property(lambda self: self.tabs.part(2))
    recorder = property(lambda self: self.tabs.part(3))

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        kinds = {"Formulas": Formulas, "Estimators": Estimators, "Opening and closing": Sessions, "Recorder": Recorder}
        self.tabs = LazyTabs(*((title, partial(kind, workspace)) for title, kind in kinds.items()))
        self.tabs.currentChanged.connect(self.refresh)
        self.show_instead(holder(column(self.tabs, margin=MARGIN)))

    def refresh(self) -> None:
        tool = self.tabs.current
        self.help_page = tool.help_page
        tool.refresh()
