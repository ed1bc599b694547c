"""The model beside the log."""

from PySide6.QtWidgets import QAbstractItemView, QWidget

from engine.fitting import Comparison
from engine.inference import Proof
from engine.project.analyses.proof import parts_of, proof_table
from gui.widgets.basics import Message, Notes, column, holder, label, row, split, with_role
from gui.widgets.form import Form
from gui.widgets.plot import Plot
from gui.widgets.table import Table
from gui.widgets.weekday_choice import WeekdayChoice

_TIP = "The band holds 95% of the model's logs of this many days."


class ProofTab(QWidget):
    """`form` has the settings for building a model."""

    def __init__(self, form: Form) -> None:
        super().__init__()
        self._proof: Proof | None = None
        self.verdict, self.outdated, self.notes = label(), Message("warning"), Notes("")
        self.weekday = WeekdayChoice(self._draw)
        self.table = Table("The model beside the log", sortable=False)
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.table.row_chosen.connect(self._choose_part)
        self.plots = [Plot("Mean wait", _TIP), Plot("Abandonment", _TIP)]
        left = holder(column(form, row(self.verdict, None, self.weekday), self.table, (self.notes, 1)))
        right = holder(column(*((plot, 1) for plot in self.plots)))
        self.setLayout(column(self.outdated, (split((left, 1), (right, 1)), 1)))
        self._show()

    def show_proof(self, proof: Proof | None, outdated: str) -> None:
        """`outdated` is the reason, if it is."""
        self.outdated.say(outdated and f"{outdated} Press Check the model.")
        if proof is not self._proof:
            self._proof = proof
            self._show()

    @property
    def _part(self) -> Comparison | None:
        parts = list(parts_of(self._proof).values()) if self._proof else []
        return next((parts[place] for place in (*self.table.chosen_rows, 0) if place < len(parts)), None)

    def _show(self) -> None:
        proof = self._proof
        self.table.setVisible(proof is not None)
        if proof is None:
            self.verdict.clear()
            self.notes.show_notes([], ["Press Build a model. It is fitted to the log, and then simulated beside it."])
        else:
            self.verdict.setText(f"✓ {proof.verdict}" if proof.matches else proof.verdict)
            with_role(self.verdict, "good" if proof.matches else "heading")
            self.notes.show_notes([proof.doubt] if proof.doubt else [], proof.notes)
            self.table.show_sheet(proof_table(proof))
            self.table.fit_height()
            self.table.fit_width()
            self.table.choose_row(0)
        self._choose_part()

    def _choose_part(self) -> None:
        self.weekday.follow(self._part)
        self._draw()

    def _draw(self) -> None:
        found = self.weekday.part_of(self._part)
        for plot, figure in zip(self.plots, found.figures() if found else [None] * 2, strict=False):
            plot.show_figure(figure, "This is drawn once there is a model.")
