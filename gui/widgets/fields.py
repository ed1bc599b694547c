"""The kinds of field in a form. Each shows a value, and hands back what the user makes of it."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from engine import QueueLensError
from engine.model import Distribution, parse_distribution
from engine.model.families import FAMILIES
from engine.model.units import parse_duration
from engine.project.typed import number_text, parse_number
from gui.widgets.basics import Choice, Message, column, explained
from gui.widgets.density import DensityPreview


class Field(QWidget):
    """`apply` takes a value to the project. If it refuses, the reason stands under the field and the text stays."""

    def __init__(self, control: QWidget) -> None:
        super().__init__()
        self.control, self.error, self.problem = control, Message(), Message("warning")
        self.apply: Callable[[Any], None] = lambda _: None
        self.setFocusProxy(control)
        self.box = column(control, self.error, self.problem, gap=2)
        self.setLayout(self.box)

    def show_value(self, value: Any) -> None:
        raise NotImplementedError

    def commit(self, read: Callable[[], Any]) -> None:
        try:
            self.error.say()
            self.apply(read())
        except QueueLensError as error:
            self.error.say(re.sub(r"^[A-Z][a-z_, 0-9]*: ", "", str(error)))


class TextField(Field):
    def __init__(
        self, empty: str = "", parse: Callable[[str], Any] = str.strip, text: Callable[[Any], str] = str
    ) -> None:
        self.edit = QLineEdit(placeholderText=empty, maxLength=1_000_000)
        super().__init__(self.edit)
        self._parse, self._text = parse, text
        self._shown: str | None = None
        self.edit.editingFinished.connect(self._finish)

    def show_value(self, value: Any) -> None:
        """Text that is being typed is left alone, unless the value itself has changed."""
        text = "" if value is None else self._text(value)
        if text != self._shown:
            self._shown = text
            self.edit.setText(text)
            self.edit.setCursorPosition(0)
            self.error.say()

    def _finish(self) -> None:
        if self.edit.text() != self._shown:
            self.commit(lambda: self._parse(self.edit.text()))
        else:
            self.error.say()


def number_field(empty: str = "") -> TextField:
    return TextField(empty, parse_number, lambda value: "inf" if math.isinf(value) else number_text(value))


def length_field(unit: str, empty: str = "") -> TextField:
    return TextField(empty, lambda text: parse_duration(text, unit) if text.strip() else 0.0, number_text)


class DistributionField(TextField):
    """Shows the density, the mean and the spread as the text is typed. With `empty`, it may be left blank."""

    def __init__(self, empty: str = "") -> None:
        super().__init__(empty or "such as exp(2)", lambda text: self._read(text, optional=bool(empty)))
        self.preview = DensityPreview()
        self.box.insertWidget(1, self.preview)
        explained(
            self.edit,
            "\n".join(f"{n}({', '.join(f.parameters)})" if f.parameters else f.example for n, f in FAMILIES.items()),
        )
        self.edit.textChanged.connect(self._preview)

    def _read(self, text: str, optional: bool) -> Distribution | None:
        if optional and text.strip().lower() in ("", "none"):
            return None
        return parse_distribution(f"const({text})" if re.fullmatch(r"\s*[0-9.]+\s*", text) else text)

    def _preview(self, text: str) -> None:
        try:
            self.preview.show_distribution(self._read(text, optional=True))
            self.error.say()
        except QueueLensError:
            self.preview.show_distribution(None, unfinished=True)


class ChoiceField(Field):
    def __init__(self, options: Iterable[tuple[str, Any]]) -> None:
        self.choice = Choice(options, lambda value: self.commit(lambda: value))
        self.choice.setMinimumContentsLength(6)
        super().__init__(self.choice)

    def show_value(self, value: Any) -> None:
        self.choice.choose(value)


class CheckField(Field):
    def __init__(self, text: str) -> None:
        self.check = QCheckBox(text)
        super().__init__(self.check)
        self.check.clicked.connect(lambda: self.commit(self.check.isChecked))

    def show_value(self, value: Any) -> None:
        self.check.setChecked(bool(value))
