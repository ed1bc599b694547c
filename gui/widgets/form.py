"""A calculator's inputs. What is typed is kept in the project as text, so it is saved and can be undone."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QFormLayout, QWidget

from engine import QueueLensError
from engine.project.settings import Question
from gui.widgets.basics import Message, column, explained, form, label, row
from gui.widgets.fields import ChoiceField, Field, TextField
from gui.workspace import Workspace


class Form(QWidget):
    def __init__(self, workspace: Workspace, tool: str, questions: Sequence[Question], across: bool = False) -> None:
        """With `across`, the fields are in one row, and any complaint is under it."""
        super().__init__()
        self._across, self._hidden = across, set[str]()
        self._workspace, self._tool, self._questions = workspace, tool, {q.name: q for q in questions}
        self.fields: dict[str, Field] = {}
        for question in questions:
            field: Field = ChoiceField(question.options) if question.options else TextField(question.empty)
            field.apply = partial(self.type, question.name)
            explained(field.control, question.tip, question.title).setAccessibleName(question.title)
            self.fields[question.name] = field
        self.error, self._titles = Message(), {q.name: label(q.title) for q in questions}
        self._rows = row() if across else form()
        for question in questions:
            title, field = self._titles[question.name], self.fields[question.name]
            if isinstance(self._rows, QFormLayout):
                self._rows.addRow(title, field)
                continue
            self._rows.addWidget(title)
            self._rows.addWidget(field)
            letters = 16 if question.options else max(len(question.usual), len(question.empty), 4) + 4
            field.setFixedWidth(letters * self.fontMetrics().horizontalAdvance("0"))
        self.setLayout(column(row(self._rows, None) if across else self._rows, self.error))

    def line_up_with(self, other: "Form") -> None:
        """Give the titles of two forms one width, so that they read as one."""
        titles = [*self._titles.values(), *other._titles.values()]
        for title in titles:
            title.setMinimumWidth(max(own.sizeHint().width() for own in titles))

    def text(self, name: str) -> str:
        return self._questions[name].text_in(self._workspace.project.tools, self._tool)

    @property
    def texts(self) -> dict[str, str]:
        return {name: self.text(name) for name in self.fields if name not in self._hidden}

    def type(self, name: str, text: str) -> None:
        self.fill({name: text}, f"set {self._questions[name].title.lower()}")

    def fill(self, texts: dict[str, str], title: str) -> None:
        changes = {f"{self._tool}.{name}": text for name, text in texts.items()}
        self._workspace.edit(title, tools={**self._workspace.project.tools, **changes})

    def show_only(self, **shown: bool) -> None:
        for name, visible in shown.items():
            self._hidden = self._hidden - {name} if visible else self._hidden | {name}
            if isinstance(self._rows, QFormLayout):
                self._rows.setRowVisible(self.fields[name], visible)
            else:
                self._titles[name].setVisible(visible)
                self.fields[name].setVisible(visible)

    def offer(self, name: str, options: Sequence[tuple[str, str]]) -> None:
        """A choice with one option is hidden."""
        field = self.fields[name]
        assert isinstance(field, ChoiceField)
        self._questions[name] = replace(self._questions[name], options=options)
        field.choice.offer(options)
        self.show_only(**{name: len(options) > 1})

    def ask(self, questions: Sequence[Question]) -> None:
        """Show only these of the form's questions, each with the options and the usual text that it now has."""
        asked = {question.name: question for question in questions}
        self.show_only(**{name: name in asked for name in self.fields if name not in asked or not asked[name].options})
        for question in questions:
            self._questions[question.name] = replace(self._questions[question.name], usual=question.usual)
            if question.options:
                self.offer(question.name, question.options)

    def refresh(self) -> None:
        for name, field in self.fields.items():
            field.show_value(self.text(name))

    def values(self) -> dict[str, Any]:
        """Of the fields on show. One that is left empty is None, if it may be."""
        self.complain(None)
        return {name: self._questions[name].answer(text) for name, text in self.texts.items()}

    def complain(self, error: QueueLensError | None) -> None:
        """Beside the field at fault, or else under the form."""
        blamed = error.field if error and error.field in self.texts and not self._across else None
        for name, field in self.fields.items():
            field.problem.say(error if name == blamed else "")
        title = f"{self._questions[error.field].title}: " if error and error.field in self._questions else ""
        self.error.say(f"{title}{error}" if error and not blamed else "")
