"""A run's results, a few measures at a time, as all of them side by side are far wider than the window."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtGui import QResizeEvent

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
    """`group` picks the columns, and the page gives it a place. A group that is too wide is offered in parts."""

    def __init__(self) -> None:
        super().__init__("Results")
        self._sheet: Sheet | None = None
        self._widths: dict[str, int] = {}  # Of every column, by its title.
        self._groups: dict[str, list[str]] = {}
        self.group = named(Choice([(_EVERYTHING, _EVERYTHING)], lambda _: self._show_group()), "Measures")

    def show_result(self, result: Simulation | None) -> None:
        chosen = self.group.value if self._sheet else None
        self._sheet = results_table(result) if result else None
        self.show_sheet(self._sheet)  # Whole at first, to measure its columns.
        self._widths = {field.title: self.columnWidth(place) for place, field in enumerate(self.fields)}
        self._offer_groups(chosen)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self._groups_that_fit() != self._groups:
            self._offer_groups(self.group.value)

    def _offer_groups(self, chosen: str | None) -> None:
        self._groups = self._groups_that_fit()
        self.group.offer([(name, name) for name in (*self._groups, _EVERYTHING)], chosen)
        self._show_group()

    def _groups_that_fit(self) -> dict[str, list[str]]:
        """Return the titles of the measures in each group, with names such as 'Waits, part 2' for what overflows."""
        # Room is always left for the scroll bar, or its coming and going would change the groups.
        room = self.width() - 2 * self.frameWidth() - self.verticalScrollBar().sizeHint().width()
        room -= sum(self._widths.get(title, 0) for title in _LABELS)
        return {
            name if number == 1 else f"{name}, part {number}": part
            for name, titles in _GROUPS.items()
            for number, part in enumerate(self._in_parts(titles, room), 1)
        }

    def _in_parts(self, titles: Sequence[str], room: int) -> list[list[str]]:
        parts: list[list[str]] = []
        for title in (title for title in titles if title in self._widths):
            if parts and sum(self._widths[own] for own in (*parts[-1], title)) <= room:
                parts[-1].append(title)
            else:
                parts.append([title])
        return parts

    def _show_group(self) -> None:
        sheet, titles = self._sheet, self._groups.get(self.group.value)
        if sheet and titles:
            sheet = sheet.only(*_LABELS, *titles)
            labels = sum(title in _LABELS for title in sheet.header)
            sheet = replace(sheet, rows=[row for row in sheet.rows if any(own is not None for own in row[labels:])])
        self.show_sheet(sheet)
