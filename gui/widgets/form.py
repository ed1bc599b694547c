"""A calculator's inputs. What is typed is kept in the project as text, so it is saved and can be undone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from engine import QueueLensError
from gui.widgets.basics import Message, column, explained, form
from gui.widgets.fields import ChoiceField, Field, TextField, parse_number
from gui.workspace import Workspace


@dataclass(frozen=True)
class Question:
    """`name` is also the field that the engine blames. With `options`, the answer is one of their values."""

    name: str
    title: str
    usual: str = ""
    tip: str = ""
    read: Callable[[str], Any] = parse_number
    options: Sequence[tuple[str, str]] = ()
    empty: str = ""


class Form(QWidget):
    def __init__(self, workspace: Workspace, tool: str, questions: Sequence[Question]) -> None:
        super().__init__()
        self._workspace, self._tool, self._questions = workspace, tool, {q.name: q for q in questions}
        self.fields: dict[str, Field] = {}
        for question in questions:
            field = ChoiceField(question.options) if question.options else TextField(question.empty)
            field.apply = partial(self.type, question.name)
            explained(field.control, question.tip).setAccessibleName(question.title)
            self.fields[question.name] = field
        self.error, self._rows = Message(), form(*((q.title, self.fields[q.name]) for q in questions))
        self.setLayout(column(self._rows, self.error))

    def text(self, name: str) -> str:
        return self._workspace.project.tools.get(f"{self._tool}.{name}", self._questions[name].usual)

    @property
    def texts(self) -> dict[str, str]:
        return {name: self.text(name) for name, field in self.fields.items() if self._rows.isRowVisible(field)}

    def type(self, name: str, text: str) -> None:
        self.fill({name: text}, f"set {self._questions[name].title.lower()}")

    def fill(self, texts: dict[str, str], title: str) -> None:
        changes = {f"{self._tool}.{name}": text for name, text in texts.items()}
        self._workspace.edit(title, tools={**self._workspace.project.tools, **changes})

    def show_only(self, **shown: bool) -> None:
        for name, visible in shown.items():
            self._rows.setRowVisible(self.fields[name], visible)

    def refresh(self) -> None:
        for name, field in self.fields.items():
            field.show_value(self.text(name))

    def values(self) -> dict[str, Any]:
        """Of the fields on show. One that is left empty is None, if it may be."""
        self.complain(None)
        values = {}
        for name, text in self.texts.items():
            question = self._questions[name]
            try:
                values[name] = text if question.options else question.read(text) if text else None
            except QueueLensError as error:
                raise QueueLensError(str(error), name) from None
            if values[name] is None and not question.empty:
                raise QueueLensError(f"This is needed. Give a value, such as {question.usual or 1}.", name)
        return values

    def complain(self, error: QueueLensError | None) -> None:
        """Beside the field at fault, or else under the form."""
        blamed = error.field if error and error.field in self.texts else None
        for name, field in self.fields.items():
            field.problem.say(error if name == blamed else "")
        self.error.say(error if error and not blamed else "")


def whole(text: str) -> int:
    number = parse_number(text)
    if number is None or not 0 <= number < 1e12 or number % 1:
        raise QueueLensError(f"'{text[:40]}' is not a whole number. Write it like 12.")
    return int(number)
