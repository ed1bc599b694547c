"""The inspector: a form for the selected node, or for the whole model."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from PySide6.QtWidgets import QFrame, QScrollArea

from engine.model import Model, Problem, Source
from engine.model.editing import Node, nodes_of
from gui.model.editor import Editor
from gui.model.forms import Entry, model_form, source_form, station_form
from gui.model.scene import key_for
from gui.theme import GAP
from gui.widgets.basics import column, explained, form, holder, label
from gui.widgets.fields import Field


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
        editor.renaming.connect(self._follow_name)

    def show_subject(self, key: str | None, problems: Sequence[Problem]) -> None:
        """The form is built again only when its lines change, so that the focus and half-typed text stay."""
        model = self._editor.model
        nodes = nodes_of(model)
        another, self.key = key != self.key, key if key in nodes else None
        subject = self._subject
        lines = list(
            model_form(model, self._editor)
            if isinstance(subject, Model)
            else source_form(subject, self._editor)
            if isinstance(subject, Source)
            else station_form(subject, self._editor)
        )
        self._entries = {line.name: line for line in lines if isinstance(line, Entry)}
        outline = [line if isinstance(line, str) else (line.name, line.title) for line in lines]
        if another or self._outline != (outline, model.class_names, model.time_unit):
            self._outline = outline, model.class_names, model.time_unit
            self._build(lines, type(subject).__name__, keep_place=not another)
        messages: dict[str | None, list[str]] = {}
        for problem in problems:
            if key_for(problem, nodes) == self.key:
                messages.setdefault(self._name_for(problem.field), []).append(problem.message)
        for name, entry in self._entries.items():
            self.fields[name].show_value(entry.get(subject) if entry.get else getattr(subject, name))
            self.fields[name].problem.say(" ".join(messages.get(name, [])))

    def go_to(self, field: str) -> None:
        if name := self._name_for(field):
            self.fields[name].setFocus()
            if layout := self.widget().layout():  # type: ignore[union-attr]
                layout.activate()
            self.ensureWidgetVisible(self.fields[name].problem)

    @property
    def _subject(self) -> Node | Model:
        model = self._editor.model
        return nodes_of(model).get(self.key or "", model)

    def _name_for(self, field: str) -> str | None:
        names = [name for name in self.fields if name.partition(":")[0] == field]
        return next(iter(names), "way" if field == "interarrival" and "way" in self.fields else None)

    def _build(self, lines: list[Entry | str], title: str, keep_place: bool) -> None:
        focused = next((name for name, field in self.fields.items() if field.hasFocus()), None)
        for field in self.fields.values():
            field.apply = lambda _: None  # Losing the focus must not apply old text to the new subject.
        layout, self.fields = form(), {}
        for line in lines:
            if isinstance(line, str):
                heading = label(line, "heading")
                heading.setContentsMargins(0, GAP, 0, 0)
                layout.addRow(heading)
                continue
            field = self.fields[line.name] = line.make()
            field.apply = partial(self._apply, line.name)
            field.control.setAccessibleName(line.title or line.name)
            if line.wide:
                layout.addRow(field)
            else:
                layout.addRow(explained(label(line.title[:18]), line.tip), explained(field, line.tip))
        place = self.verticalScrollBar().value()
        if old := self.takeWidget():
            old.deleteLater()
        contents = holder(column(label(title, "headline"), layout, None))
        contents.setContentsMargins(GAP, 0, GAP, 0)
        self.setWidget(contents)
        self.verticalScrollBar().setValue(place * keep_place)
        if keep_place and focused in self.fields:
            self.fields[focused].setFocus()

    def _apply(self, name: str, value: Any) -> None:
        subject, entry = self._subject, self._entries[name]
        if name == "observed":
            self._editor.observe(subject.name if value else None)
        elif changes := entry.put(subject, value) if entry.put else {name: value}:
            if isinstance(subject, Model):
                self._editor.replace_model(f"set {name.replace('_', ' ')}", subject.replace(**changes))
            else:
                self._editor.change(self.key or "", **changes)

    def _follow_name(self, old: str, new: str) -> None:
        if self.key == old:
            self.key = new
