"""The table of a source's rates or a station's servers, with a picker for the weekday whose rows it shows."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QMenu

from engine.model.week_editing import WeekRows
from engine.model.weekdays import FULL_NAMES, WEEKDAYS, weekdays_text
from gui.model.editor import Editor
from gui.model.tables import Rows, StepsField
from gui.widgets.basics import Choice, button, column, explained, holder, label, named, row

_PICKER_TIP = "A weekday follows the usual rows until you edit it here. It then has rows of its own."


class WeekdayRowsField(StepsField):
    """Its value is a `WeekRows`. With no week it is a plain table of the usual rows."""

    def __init__(self, title: str, editor: Editor) -> None:
        super().__init__(title, lambda: editor.model)
        self._editor = editor
        self._value = WeekRows(())
        self.weekday = explained(named(Choice(on_choice=self._pick), "Weekday of the rows"), _PICKER_TIP)
        self.note = label(role="muted", wrap=True)
        self.copy = button("Copy to", lambda: None, "Give other weekdays these rows")
        self.copy.setMenu(QMenu(self.copy))
        self.use_usual = button("Use the usual", self._use_usual, "Drop this weekday's own rows")
        self._picker = holder(column(self.weekday, self.note, row(self.copy, self.use_usual, None), gap=4))
        self._copy_targets: list[tuple[str, tuple[str, ...]]] = []
        self.box.insertWidget(0, self._picker)

    def show_value(self, value: Any) -> None:
        self._value = value
        week = self._editor.model.run.week or {}
        # A closed weekday is listed while it has rows, since a fault in them would otherwise be out of sight.
        weekdays = [day for day in WEEKDAYS if day in week or day in value.own]
        options = [("Usual rows", None), *((self._title_of(day), day) for day in weekdays)]
        self.weekday.offer(options, self._editor.weekday_shown)
        self.weekday.setMinimumContentsLength(8)
        self._picker.setVisible(bool(weekdays))
        day = self.weekday.value
        self.note.setText(self._note_on(day, list(week)))
        self.use_usual.setEnabled(day in value.own)
        self._offer_copies(day, list(week))
        self.hours = week.get(day)
        super().show_value(value.on(day))

    def _title_of(self, day: str) -> str:
        if day not in (self._editor.model.run.week or ()):
            return f"{FULL_NAMES[day]}: closed"
        return f"{FULL_NAMES[day]}: {'its own rows' if day in self._value.own else 'as usual'}"

    def _note_on(self, day: str | None, open_days: Sequence[str]) -> str:
        value = self._value
        if day is None:
            following = [other for other in open_days if other not in value.own]
            words = f"For {weekdays_text(following)}." if following else "No open day follows these."
            return f"{words} Other rows hold on {weekdays_text(value.own)}." if value.own else words
        if day not in value.own:
            return f"An edit here gives {FULL_NAMES[day]} its own rows."
        same = [other for other in open_days if other != day and value.on(other) == value.on(day)]
        words = f"An edit changes {FULL_NAMES[day]} alone."
        return f"The same as {weekdays_text(same)}. {words}" if same else words

    def _offer_copies(self, day: str | None, open_days: Sequence[str]) -> None:
        others = tuple(other for other in open_days if other != day)
        targets: list[tuple[str, tuple[str, ...]]] = [(FULL_NAMES[other], (other,)) for other in others]
        working = tuple(other for other in others if other in WEEKDAYS[:5])
        if len(working) > 1 and working != others:
            targets.append((weekdays_text(working), working))
        if len(others) > 1:
            targets.append(("Every open day", others))
        self.copy.setEnabled(bool(targets))
        if targets != self._copy_targets:
            self._copy_targets = targets
            menu = self.copy.menu()
            menu.clear()
            for title, days in targets:
                menu.addAction(title, partial(self._copy_to, days))

    def _offer(self, rows: Rows) -> None:
        self.commit(lambda: self._with(rows))

    def _with(self, rows: Rows) -> WeekRows:
        if rows == self.rows:
            return self._value
        steps, day = tuple(self._as_steps(rows)), self.weekday.value
        return self._value.with_rows(steps, [day]) if day else replace(self._value, usual=steps)

    def _pick(self, day: str | None) -> None:
        self._editor.weekday_shown = day
        self.error.say()
        self.show_value(self._value)

    def _copy_to(self, days: Sequence[str]) -> None:
        self.commit(lambda: self._value.with_rows(self._value.on(self.weekday.value), days))

    def _use_usual(self) -> None:
        self.commit(lambda: self._value.with_rows(self._value.usual, [self.weekday.value]))
