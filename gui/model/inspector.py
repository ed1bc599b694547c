"""The inspector: a form for the selected node, or for the whole model."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QFormLayout, QFrame, QLabel, QPushButton, QScrollArea

from engine.model import Model, Problem, Source, Team
from engine.model.editing import Node, nodes_of
from gui.model.editor import Editor
from gui.model.forms.lines import Entry, Folded, Line
from gui.model.forms.source import source_form
from gui.model.forms.station import station_form, team_form
from gui.model.forms.whole import model_form
from gui.model.scene import key_for
from gui.theme import GAP
from gui.widgets.basics import button, column, explained, form, holder, label, row
from gui.widgets.fields import Field

# A class or a team may have a long name, which would squeeze every field.
_LONGEST_CAPTION = 18
# Where a problem goes when the form has no entry of its own name: to the first of these that it has.
_NEAREST_ENTRIES = {
    "interarrival": ("way",),
    "rates_by_weekday": ("rates", "way"),
    "servers_by_weekday": ("servers",),
}


class Inspector(QScrollArea):
    def __init__(self, editor: Editor) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setMinimumWidth(300)
        self._editor = editor
        self.key: str | None = None
        self.fields: dict[str, Field] = {}
        self._entries: dict[str, Entry] = {}
        self._outline: object = None
        self._form: QFormLayout = form()
        self._first_folded_row = 0
        self._unfolded = False
        self.fold: QPushButton | None = None
        self.in_use: QLabel | None = None
        editor.renaming.connect(self._follow_name)

    def show_subject(self, key: str | None, problems: Sequence[Problem]) -> None:
        """The form is built again only when its lines change, so that the focus and half-typed text stay."""
        model = self._editor.model
        nodes = nodes_of(model)
        is_another = key != self.key
        self.key = key if key in nodes else None
        subject = self._subject
        lines = list(_form_for(subject, self._editor))
        self._entries = {line.name: line for line in lines if isinstance(line, Entry)}
        outline = [_outline_of(line) for line in lines], model.class_names, model.time_unit
        if is_another or outline != self._outline:
            self._outline = outline
            self._build(lines, type(subject).__name__, keep_place=not is_another)
        messages: dict[str | None, list[str]] = {}
        for problem in problems:
            if key_for(problem, nodes) == self.key:
                messages.setdefault(self._name_for(problem.field), []).append(problem.message)
        for name, entry in self._entries.items():
            self.fields[name].show_value(entry.get(subject) if entry.get else getattr(subject, name))
            self.fields[name].problem.say(" ".join(messages.get(name, [])))
        in_use = next((line.in_use for line in lines if isinstance(line, Folded)), ())
        if self.in_use:
            self.in_use.setText(f"In use: {', '.join(in_use)}" if in_use else "")
        if any(name and self._is_folded(name) for name in messages):
            self._unfold(True)

    def go_to(self, field: str) -> None:
        if name := self._name_for(field):
            if self._is_folded(name):
                self._unfold(True)
            self.fields[name].setFocus()
            if layout := self.widget().layout():  # type: ignore[union-attr]
                layout.activate()
            self.ensureWidgetVisible(self.fields[name].problem)

    @property
    def _subject(self) -> Node | Model:
        model = self._editor.model
        return nodes_of(model).get(self.key or "", model)

    def _name_for(self, field: str) -> str | None:
        """Return the name of the entry at which a problem with that field is shown, if the form has one."""
        names = [name for name in self.fields if name.partition(":")[0] == field]
        names += [name for name in _NEAREST_ENTRIES.get(field, ()) if name in self.fields]
        return next(iter(names), None)

    def _is_folded(self, name: str) -> bool:
        return not self._form.isRowVisible(self.fields[name])

    def _unfold(self, unfolded: bool) -> None:
        self._unfolded = unfolded
        if self.fold:
            self.fold.setChecked(unfolded)
            for place in range(self._first_folded_row, self._form.rowCount()):
                self._form.setRowVisible(place, unfolded)

    def _toggle_fold(self) -> None:
        self._unfold(not self._unfolded)
        # It is at the foot of the form, so what it reveals would be out of sight.
        QTimer.singleShot(0, self, self._scroll_to_the_fold)

    def _scroll_to_the_fold(self) -> None:
        if self.fold and self._unfolded:
            self.verticalScrollBar().setValue(self.fold.y() - GAP)

    def _add_fold(self) -> None:
        self.fold = button("Expert", self._toggle_fold, "Settings that most models leave alone", symbol="tune")
        self.fold.setCheckable(True)
        self.in_use = label(role="muted", wrap=True)
        self._form.addRow(row(self.fold, (self.in_use, 1)))
        self._first_folded_row = self._form.rowCount()

    def _build(self, lines: list[Line], title: str, keep_place: bool) -> None:
        focused = next((name for name, field in self.fields.items() if field.hasFocus()), None)
        for field in self.fields.values():
            field.apply = lambda _: None  # Losing the focus must not apply old text to the new subject.
        layout, self.fields = form(), {}
        self._form, self.fold, self.in_use = layout, None, None
        for line in lines:
            if isinstance(line, Folded):
                self._add_fold()
                continue
            if isinstance(line, str):
                heading = label(line, "heading", wrap=True)
                heading.setContentsMargins(0, GAP, 0, 0)
                layout.addRow(heading)
                continue
            field = self.fields[line.name] = line.make()
            field.apply = partial(self._apply, line.name)
            field.control.setAccessibleName(line.title or line.name)
            tip = f"{line.tip}\n{field.hint}".strip()
            if line.wide:
                layout.addRow(explained(field, tip))
            else:
                layout.addRow(explained(label(line.title[:_LONGEST_CAPTION]), tip), explained(field, tip))
        place = self.verticalScrollBar().value()
        if old := self.takeWidget():
            old.deleteLater()
        contents = holder(column(label(title, "headline"), layout, None))
        contents.setContentsMargins(GAP, 0, GAP, 0)
        self._unfold(self._unfolded)
        self.setWidget(contents)
        self.verticalScrollBar().setValue(place if keep_place else 0)
        if keep_place and focused in self.fields:
            self.fields[focused].setFocus()

    def _apply(self, name: str, value: Any) -> None:
        subject, entry = self._subject, self._entries[name]
        if name == "observed":
            self._editor.observe(subject.name if value else None)
        elif changes := entry.put(subject, value) if entry.put else {name: value}:
            if isinstance(subject, Model):
                self._editor.replace_model(
                    f"set {name.partition(':')[0].replace('_', ' ')}", subject.replace(**changes)
                )
            else:
                self._editor.change(self.key or "", **changes)

    def _follow_name(self, old: str, new: str) -> None:
        if self.key == old:
            self.key = new


def _form_for(subject: Node | Model, editor: Editor) -> Iterator[Line]:
    if isinstance(subject, Model):
        return model_form(subject, editor)
    if isinstance(subject, Source):
        return source_form(subject, editor)
    if isinstance(subject, Team):
        return team_form(subject, editor)
    return station_form(subject, editor)


def _outline_of(line: Line) -> object:
    """What of a line cannot change without the form being built again."""
    if isinstance(line, Entry):
        return line.name, line.title
    return None if isinstance(line, Folded) else line
