"""The list of checks, with the chosen one's verdict, plot and advice."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QAbstractItemView, QWidget

from engine.fitting import Check, Review
from engine.project.analyses.review import checks_table
from gui.widgets.basics import Message, button, clear, column, holder, label, row, split
from gui.widgets.plot import Plot
from gui.widgets.table import Field, Table

_WORDS = {"passes": "✓ passes", "slight": "✓ slightly off", "fails": "✗ fails", "unknown": "too little data"}
_TONES = {"passes": "good", "slight": "good", "fails": "bad", "unknown": "muted"}
_MOST_STRETCHES = 5


class ChecksTab(QWidget):
    window_chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._checks: Sequence[Check] = ()
        self.table, self.plot = Table("Checks", sortable=False), Plot("")
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.table.row_chosen.connect(self._show_chosen)
        self.verdict, self.advice, self.stretches = label(role="heading", wrap=True), Message("warning"), row()
        about = label("A check fails only if the departure is beyond chance and large enough to matter.", "muted", True)
        detail = column(self.verdict, self.advice, self.stretches, (self.plot, 1))
        self.setLayout(column(split((holder(column(self.table, about)), 1), (holder(detail), 2))))

    def show_checks(self, found: Review) -> None:
        if (checks := found.checks) is self._checks:
            return
        self._checks, table = checks, checks_table(found)
        statuses = [str(status) for status in table.column("Result")]
        self.table.show_fields(
            [
                Field("Check", table.column("Check"), remark=lambda row: checks[row].verdict),
                Field("p", table.column("p"), _p_text, table.tips["p"], numeric=True),
                Field("Verdict", statuses, _WORDS.__getitem__, tone=lambda row: _TONES[statuses[row]]),
            ]
        )
        if not self.table.chosen_rows:
            self.table.choose_row(next((row for row, check in enumerate(checks) if check.status == "fails"), 0))
        self._show_chosen()

    def _show_chosen(self) -> None:
        for check in (self._checks[place] for place in self.table.chosen_rows[:1]):
            self.verdict.setText(check.verdict)
            self.advice.say(check.advice if check.status == "fails" else "")
            self.plot.title.setText(check.title)
            self.plot.show_figure(check.figure, check.verdict)
            clear(self.stretches)
            largest = sorted(check.stretches, key=lambda stretch: -stretch.arrivals)[:_MOST_STRETCHES]
            if len(largest) > 1:
                self.stretches.addWidget(label("Study only"))
                for stretch in sorted(largest, key=lambda stretch: stretch.begins):
                    choose = partial(self.window_chosen.emit, stretch.window)
                    self.stretches.addWidget(button(stretch.window, choose, f"{stretch.arrivals:,} arrivals", "chip"))
                self.stretches.addStretch()


def _p_text(p_value: float | None) -> str:
    if p_value is None:
        return ""
    return f"{p_value:.3f}" if p_value >= 0.001 else "<0.001"
