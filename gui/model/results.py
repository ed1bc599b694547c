"""A run's results, a few measures at a time, as all of them side by side are far wider than the window."""

from dataclasses import replace

from engine.project.analyses.simulation import results_table
from engine.project.tables import Sheet
from engine.simulation import Simulation
from gui.widgets.basics import Choice, named
from gui.widgets.table import Table

__all__ = ["Results"]

_LABELS = ("Station", "Class")
_GROUPS = {
    "Summary": ("Mean wait", "Utilisation", "No wait", "Time through"),
    "Waits": ("Median wait", "90% wait under", "95% wait under", "Mean queue"),
    "Volume and service": ("Arrivals", "Served", "Mean service"),
    "Losses": ("Balked", "Abandoned", "Rejected", "Unfinished"),
    "Blocking": ("Mean time blocked", "Servers blocked"),
}
_EVERYTHING = "Every measure"


class Results(Table):
    """`group` picks the columns. The page gives it a place."""

    def __init__(self) -> None:
        super().__init__("Results")
        self._sheet: Sheet | None = None
        self.group = named(Choice([(_EVERYTHING, _EVERYTHING)], lambda _: self._show_group()), "Measures")

    def show_result(self, result: Simulation | None) -> None:
        chosen = self.group.value if self._sheet else None
        self._sheet = sheet = results_table(result) if result else None
        names = [name for name, titles in _GROUPS.items() if sheet and set(titles) & set(sheet.header)]
        self.group.offer([(name, name) for name in (*names, _EVERYTHING)], chosen)
        self._show_group()

    def _show_group(self) -> None:
        sheet, titles = self._sheet, _GROUPS.get(self.group.value)
        if sheet and titles:
            sheet = sheet.only(*_LABELS, *titles)
            labels = sum(title in _LABELS for title in sheet.header)
            sheet = replace(sheet, rows=[row for row in sheet.rows if any(own is not None for own in row[labels:])])
        self.show_sheet(sheet)
