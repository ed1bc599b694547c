"""The Predict page: waits by arrival time, scenarios, and equations."""

from gui.predict.equations import EquationsTab
from gui.predict.scenarios import ScenariosTab
from gui.predict.waits import WaitsTab
from gui.theme import GAP, MARGIN
from gui.widgets.basics import column, holder, tabs
from gui.widgets.page import Page
from gui.workspace import Workspace


class PredictPage(Page):
    help_page = "predict"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.waits, self.scenarios, self.equations = (
            WaitsTab(workspace),
            ScenariosTab(workspace),
            EquationsTab(workspace),
        )
        self.tabs = tabs(("Waits", self.waits), ("What if", self.scenarios), ("Equations", self.equations))
        self.tabs.setObjectName("outer")
        self.tabs.setStyleSheet(f"#outer::tab-bar {{ left: {MARGIN}px; }} #outer::pane {{ padding-top: 0; }}")
        layout = column(self.tabs)
        layout.setContentsMargins(0, GAP, 0, 0)
        self.show_instead(holder(layout))

    def run(self) -> None:
        (self.waits, self.scenarios, self.equations)[self.tabs.currentIndex()].run()
