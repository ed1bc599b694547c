"""The grid builder: lists of values for the three hidden inputs, crossed into candidates."""

from collections.abc import Callable, Sequence

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QDialog, QDoubleSpinBox, QPlainTextEdit, QWidget

from engine import QueueLensError
from engine.errors import counted
from engine.inference import Candidate, cross
from engine.inference.candidates import INPUTS, parse_input
from engine.model import Distribution
from engine.model.units import UNIT_NAMES
from gui.demand.candidates import TIPS, TITLES
from gui.theme import MARGIN
from gui.widgets.basics import Count, Message, button, column, explained, label, named, row


class _Values(QWidget):
    """One input's distributions, one to a line."""

    def __init__(self, name: str, on_change: Callable[[], None]) -> None:
        super().__init__()
        self._name = name
        self.text = named(QPlainTextEdit(tabChangesFocus=True), TITLES[name])
        self.text.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.text.textChanged.connect(on_change)
        self.error, self.count = Message(), Count(2, 50)
        self.count.setSuffix(" values")
        self.count.show_value(5 if name == "interarrival" else 3)
        self.step = QDoubleSpinBox(minimum=0.5, maximum=100, value=10, decimals=1, suffix="% apart")
        self.spread = button("Spread", self._spread, "Scale the middle line up and down to make that many values")
        title = explained(label(TITLES[name], "heading"), TIPS[name])
        self.setLayout(column(title, (self.text, 1), self.error, row(self.count, self.step, self.spread)))

    def values(self) -> list[Distribution | None] | None:
        """None if a line is wrong, which is then said beside it."""
        try:
            lines = [line for line in self.text.toPlainText().splitlines() if line.strip()] or [""]
            values = [parse_input(self._name, line) for line in lines]
        except QueueLensError as error:
            self.error.say(error)
            return None
        self.error.say()
        return values

    def show_values(self, values: Sequence[Distribution | None]) -> None:
        self.text.setPlainText("\n".join(str(value or "none") for value in dict.fromkeys(values)))

    def _spread(self) -> None:
        if given := [value for value in self.values() or () if value]:
            steps = np.arange(self.count.value()) - self.count.value() // 2
            try:
                self.show_values([given[len(given) // 2].scaled(f, 3) for f in (1 + self.step.value() / 100) ** steps])
            except QueueLensError as error:
                self.error.say(error)


class GridDialog(QDialog):
    """`chosen` carries the candidates, and whether they are added to the table's or replace them."""

    chosen = Signal(tuple, bool)

    def __init__(self, parent: QWidget, start: Sequence[Candidate], unit: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Build a grid of candidates")
        self._candidates: tuple[Candidate, ...] = ()
        self.total, self.error = label(role="heading"), Message()
        self.add = button("Add to the table", lambda: self._choose(True))
        self.use = button("Replace the table", lambda: self._choose(False), role="primary")
        self.lists = {name: _Values(name, self._cross) for name in INPUTS}
        for name, values in self.lists.items():
            values.show_values([getattr(candidate, name) for candidate in start])
        about = f"Each combination is a candidate. Write one distribution to a line. Times are in {UNIT_NAMES[unit]}."
        foot = row(self.total, None, button("Cancel", self.reject), self.add, self.use)
        lists = row(*self.lists.values(), gap=MARGIN)
        self.setLayout(column(label(about, "muted", wrap=True), (lists, 1), self.error, foot, margin=MARGIN))
        self.resize(980, 400)
        self.finished.connect(self.deleteLater)

    def _cross(self) -> None:
        lists = [values.values() for values in self.lists.values()]
        self._candidates = ()
        self.error.say()
        try:
            self._candidates = () if None in lists else cross(*filter(None, lists))
        except QueueLensError as error:
            self.error.say(error)
        self.total.setText(counted(len(self._candidates), "candidate") if self._candidates else "")
        for way in (self.add, self.use):
            way.setEnabled(bool(self._candidates))

    def _choose(self, add: bool) -> None:
        self.chosen.emit(self._candidates, add)
        self.accept()
