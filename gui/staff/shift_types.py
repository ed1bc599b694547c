"""What the Shifts tab is told: the table of shift types, or a pasted roster."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from engine import QueueLensError
from engine.model.units import format_round_length
from engine.planning.given_rosters import EXAMPLE
from engine.planning.shift_types import parse_length
from engine.project.analyses.shifts import ROSTER, TYPES, types_text
from engine.project.shift_table import COLUMNS, rows_in, text_of
from gui.widgets.basics import button, column, label, row
from gui.widgets.table import Field, Table
from gui.workspace import Workspace

__all__ = ["RosterBox", "TypesEditor"]

_EMPTY = {"Breaks": "none", "Starts": "any", "Every": "interval", "Team": "any", "Cost": "by the hour"}
_HINT = (
    "Double-click a cell to change it. Write lengths as 8h or 30min. In this table, 7:30 means 7 hours and 30 minutes. "
    "Breaks are paid, and are within the length."
)


class TypesEditor(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._shown = workspace, ""
        self.table = Table("Kinds of shift", sortable=False)
        self.table.edited.connect(self._edit)
        self.table.pasted.connect(lambda rows: self._keep("paste kinds of shift", [*self._rows, *rows]))
        self.table.delete_pressed.connect(self._remove)
        self.add = button("Add", lambda: self._keep("add a kind of shift", [*self._rows, ["8h"]]))
        self.remove = button("Remove", self._remove, "The selected rows")
        hint = label(_HINT, "muted", wrap=True)
        self.setLayout(column(hint, (self.table, 1), row(None, self.add, self.remove)))

    @property
    def _rows(self) -> list[list[str]]:
        return rows_in(types_text(self._workspace.project))

    def refresh(self) -> None:
        if self._shown != (text := types_text(self._workspace.project)):
            self._shown, rows = text, self._rows
            self.table.show_fields([_field(title, [own[place] for own in rows]) for place, title in enumerate(COLUMNS)])

    def _edit(self, place: int, cell: int, text: str) -> None:
        rows = self._rows
        rows[place][cell] = text
        self._keep("change a kind of shift", rows)

    def _remove(self) -> None:
        if chosen := self.table.chosen_rows:
            self._keep("remove kinds of shift", [own for place, own in enumerate(self._rows) if place not in chosen])

    def _keep(self, title: str, rows: Sequence[Sequence[str]]) -> None:
        self._workspace.edit(title, tools={**self._workspace.project.tools, TYPES: text_of(rows)})


def _cell_text(title: str, typed: str) -> str:
    """Spell out a length such as 7:30, which on other pages would be minutes and seconds."""
    if title in ("Length", "Every") and ":" in typed:
        with suppress(QueueLensError):  # Planning reports it.
            return f"{typed} ({format_round_length(parse_length(typed), 's')})"
    return typed or _EMPTY.get(title, "–")


def _field(title: str, cells: list[str]) -> Field:
    return Field(
        title,
        cells,
        partial(_cell_text, title),
        COLUMNS[title],
        typed=cells.__getitem__,
        tone=lambda place: "text" if cells[place] else "muted",
    )


class RosterBox(QPlainTextEdit):
    """What is typed is kept when the focus leaves, or on `keep`."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._shown = workspace, ""
        self.setAccessibleName("Roster")
        self.setTabChangesFocus(True)
        self.setPlaceholderText(
            f"Paste a roster from a spreadsheet, with its header, or type one like this:\n{EXAMPLE}"
        )

    def refresh(self) -> None:
        if self._shown != (text := self._workspace.project.tools.get(ROSTER, "")):
            self._shown = text
            self.setPlainText(text)

    def keep(self) -> None:
        if self.document().isModified():
            self.document().setModified(False)
            self._shown = self.toPlainText()
            self._workspace.edit("change the roster", tools={**self._workspace.project.tools, ROSTER: self._shown})

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self.keep()
