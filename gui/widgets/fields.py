"""The kinds of field in a form. Each shows a value, and hands back what the user makes of it."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from engine import QueueLensError
from engine.model import Distribution, parse_distribution
from engine.model.families import FAMILIES
from engine.model.units import SECONDS, UNIT_NAMES, format_clock, format_length, parse_duration
from engine.project.typed import length_in, number_text, parse_number
from gui.widgets.basics import Choice, Message, column, explained
from gui.widgets.density import DensityPreview


class Field(QWidget):
    """`apply` takes a value to the project. If it refuses, the reason stands under the field and the text stays."""

    def __init__(self, control: QWidget) -> None:
        super().__init__()
        self.control, self.error, self.problem = control, Message(), Message("warning")
        self.apply: Callable[[Any], None] = lambda _: None
        self.hint = ""  # How to type the value, for the tooltip.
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


def clock_with_seconds(seconds: float) -> str:
    """Return such as '09:30:00'. The seconds are always there, so that the text keeps its width."""
    clock = format_clock(seconds)
    return clock if clock.count(":") == 2 else f"{clock}:00"


def length_as_typed(length: float, unit: str) -> str:
    """Return a length as people say it, such as '44 s', '3:21' or '8 h', but never rounded."""
    seconds = length * SECONDS[unit]
    if not 0 <= seconds < math.inf:
        return number_text(length)
    whole = round(seconds)
    if not math.isclose(seconds, whole, rel_tol=1e-12):
        in_seconds = seconds < 60 and float(number_text(seconds)) / SECONDS[unit] == length
        return f"{number_text(seconds)} s" if in_seconds else f"{str(length).removesuffix('.0')} {unit}"
    hours, minutes = divmod(whole // 60, 60)
    if whole % 60 or not whole:
        return f"{hours}:{minutes:02}:{whole % 60:02}" if hours else format_length(whole, "s")
    if hours > 24 and not whole % 86400:
        return f"{hours // 24} days"
    # Whole minutes are spelt out, as 8:00 in a field could be taken for hours.
    return f"{hours} h {minutes:02} min".removesuffix(" 00 min") if hours else f"{minutes} min"


def length_field(unit: str, empty: str = "") -> TextField:
    field = TextField(
        empty, lambda text: length_in(text.strip(), unit, "") or 0.0, lambda length: length_as_typed(length, unit)
    )
    field.hint = f"Type a length such as 45 s, 3:21 or 8 h. A plain number is in {UNIT_NAMES[unit]}."
    return field


class DistributionField(TextField):
    """Shows the density, the mean and the spread as the text is typed. With `empty`, it may be left blank.

    With a `unit` it is of a length of time, and takes lengths as people say them, as in exp(3:21).
    """

    def __init__(self, empty: str = "", unit: str = "") -> None:
        super().__init__(empty or "such as exp(2)", lambda text: self._read(text, optional=bool(empty)))
        self._unit, self.preview = unit, DensityPreview()
        self.box.insertWidget(1, self.preview)
        if unit:
            self.hint = f"Type lengths as in exp(3:21) or exp(45 s). A plain number is in {UNIT_NAMES[unit]}."
        families = (f"{n}({', '.join(f.parameters)})" if f.parameters else f.example for n, f in FAMILIES.items())
        explained(self.edit, "\n".join([*families, self.hint]).strip())
        self.edit.textChanged.connect(self._preview)

    def _read(self, text: str, optional: bool) -> Distribution | None:
        if optional and text.strip().lower() in ("", "none"):
            return None
        if self._unit and re.fullmatch(r"\s*[0-9.][^(),]*", text):
            text = f"const({text})"
        if self._unit and (call := re.fullmatch(r"\s*(?!discrete)([a-z_]+)\s*\(([^()]*)\)\s*", text, re.IGNORECASE)):
            text = f"{call[1]}({', '.join(map(self._as_a_number, call[2].split(',')))})"
        return parse_distribution(f"const({text})" if re.fullmatch(r"\s*[0-9.]+\s*", text) else text)

    def _as_a_number(self, term: str) -> str:
        """What is no length is left for the distribution's own reader, whose message gives an example."""
        try:
            is_plain = re.fullmatch(r"[-+0-9.e ]*", term)
            return term.strip() if is_plain else f"{parse_duration(term, self._unit):.12g}"
        except QueueLensError:
            return term.strip()

    def _preview(self, text: str) -> None:
        try:
            self.preview.show_distribution(distribution := self._read(text, optional=True))
            if distribution and self._unit:
                mean, sd = (format_length(own, self._unit) for own in (distribution.mean, distribution.sd))
                self.preview.caption = f"mean {mean}\nsd {sd}"
                self.preview.setAccessibleName(self.preview.caption)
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
