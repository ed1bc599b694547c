"""The Predict page: waits by arrival time, scenarios, and equations."""

from gui.predict.equations import EquationsTab
from gui.predict.scenarios import ScenariosTab
from gui.predict.waits import WaitsTab
from gui.widgets.lazy_tabs import TabbedPage
from gui.workspace import Workspace


class PredictPage(TabbedPage):
    help_page = "predict"
    waits = property(lambda self: self.tabs.part(0))
    scenarios = property(lambda self: self.tabs.part(1))
    equations = property(lambda self: self.tabs.part(2))

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, {"Waits": WaitsTab, "What if": ScenariosTab, "Equations": EquationsTab})
