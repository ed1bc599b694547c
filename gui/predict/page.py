"""The Predict page: waits by arrival time, scenarios, and equations."""

from functools import partial

from gui.predict.equations import EquationsTab
from gui.predict.scenarios import ScenariosTab
from gui.predict.waits import WaitsTab
from gui.theme import GAP, MARGIN
from gui.widgets.basics import column, holder
from gui.widgets.lazy_tabs import LazyTabs
from gui.widgets.page import Page
from gui.workspace import Workspace


class PredictPage(Page):
    help_page = "predict"
    waits = property(lambda self: self.tabs.part(0))
    scenarios = property(lambda self: self.tabs.part(1))
    equations = property(lambda self: self.tabs.part(2))

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        kinds = {"Waits": WaitsTab, "What if": ScenariosTab, "Equations": EquationsTab}
        self.tabs = LazyTabs(*((title, partial(kind, workspace)) for title, kind in kinds.items()))
        self.tabs.setObjectName("outer")
        self.tabs.setStyleSheet(f"#outer::tab-bar {{ left: {MARGIN}px; }} #outer::pane {{ padding-top: 0; }}")
        layout = column(self.tabs)
        layout.setContentsMargins(0, GAP, 0, 0)
        self.show_instead(holder(layout))

    def run(self) -> None:
        self.tabs.current.run()
