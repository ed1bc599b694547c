"""The two things that a log of totals may need to be told."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from engine.logs import Log, Recipe
from engine.logs.totals import is_coarse
from gui.widgets.basics import explained, holder, label, named, row


class TotalsSettings(QWidget):
    """`changed` carries the fields of the recipe that the user has changed."""

    changed = Signal(dict)

    def __init__(self) -> None:
        super().__init__()
        self.handle_time, self.open_hours = QLineEdit(), QLineEdit(placeholderText="09:00-17:00?")
        self._recipe = Recipe()
        parts = []
        for field, title, tip in (
            ("handle_time", "Handle time", "The mean time that a customer takes a server, with wrap-up, such as 5min"),
            ("open_hours", "Open", "The hours in which the customers came, such as 08:00-18:00"),
        ):
            edit = named(explained(getattr(self, field), tip), title)
            edit.setMaximumWidth(170)
            edit.editingFinished.connect(self._change)
            parts.append(holder(row(label(title), edit)))
        self._hours = parts[1]
        self.setLayout(row(*parts, None))

    def show_log(self, log: Log, recipe: Recipe) -> None:
        self._recipe, records = recipe, log.records
        self.setVisible(log.shape == "totals")
        if log.shape == "totals":
            self._hours.setVisible(is_coarse(log) or bool(recipe.open_hours))
            has_own = records[["service", "handle"]].notna().any(axis=None)
            self.handle_time.setPlaceholderText("from the log" if has_own else "needed, such as 5min")
            self.handle_time.setText(recipe.handle_time or "")
            self.open_hours.setText(recipe.open_hours or "")

    def _change(self) -> None:
        typed = {field: getattr(self, field).text().strip() or None for field in ("handle_time", "open_hours")}
        if any(text != getattr(self._recipe, field) for field, text in typed.items()):
            self._recipe = self._recipe.replace(**typed)
            self.changed.emit(typed)
