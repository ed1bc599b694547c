"""The Tools page: calculators and estimators that need no model."""

from gui.theme import MARGIN
from gui.tools.estimators import Estimators
from gui.tools.formulas import Formulas
from gui.tools.recorder import Recorder
from gui.tools.sessions import Sessions
from gui.tools.tool import Tool
from gui.widgets.basics import column, holder, tabs
from gui.widgets.page import Page
from gui.workspace import Workspace


class ToolsPage(Page):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.formulas, self.sessions, self.recorder = Formulas(workspace), Sessions(workspace), Recorder(workspace)
        self.estimators = Estimators(workspace)
        self.tabs = tabs(
            ("Formulas", self.formulas),
            ("Estimators", self.estimators),
            ("Opening and closing", self.sessions),
            ("Recorder", self.recorder),
        )
        self.tabs.currentChanged.connect(self.refresh)
        self.show_instead(holder(column(self.tabs, margin=MARGIN)))

    def refresh(self) -> None:
        tool = self.tabs.currentWidget()
        assert isinstance(tool, Tool)
        self.help_page = tool.help_page
        tool.refresh()
