"""The Staff page: the servers that each interval needs, and the shifts that give them."""

from gui.staff.schedule import ScheduleTab
from gui.staff.shifts import ShiftsTab
from gui.widgets.lazy_tabs import TabbedPage
from gui.workspace import Workspace


class StaffPage(TabbedPage):
    help_page = "staff"
    schedule = property(lambda self: self.tabs.part(0))
    shifts = property(lambda self: self.tabs.part(1))

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, {"By interval": ScheduleTab, "Shifts": ShiftsTab})
