"""The model beside the log."""

from dataclasses import replace

from PySide6.QtWidgets import QWidget

from engine.errors import counted
from engine.fitting.proof import MEASURES
from engine.inference import Proof
from engine.project.analyses.proof import COLUMNS, proof_table
from gui.widgets.basics import Choice, Message, Notes, column, grid, holder, label, named, row, with_role
from gui.widgets.plot import Plot
from gui.widgets.table import Table


class ProofTab(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._proof: Proof | None = None
        self.verdict, self.outdated, self.notes = label(), Message("warning"), Notes("")
        self.days = named(Choice(on_choice=lambda _: self._draw()), "Days")
        self.table = Table("The model beside the log", sortable=False)
        self.table.setFixedHeight(4 * self.fontMetrics().height() + 44)
        self.plots = [
            Plot(title, "The band holds 95% of the model's logs of this many days.") for title in MEASURES.values()
        ]
        summary = holder(column(row(self.verdict, None, self.days), self.table, (self.notes, 1)))
        self.setLayout(column(self.outdated, (grid([summary, *self.plots]), 1)))
        self._draw()

    def show_proof(self, proof: Proof | None, outdated: str) -> None:
        """`outdated` is the reason, if it is."""
        self.outdated.say(outdated and f"{outdated} Press Check the model.")
        if proof is not self._proof:
            self._proof = proof
            self.days.offer([("All days", False), *([("Days held out", True)] if proof and proof.held_out else [])])
            self._draw()

    def _draw(self) -> None:
        proof = self._proof
        found = proof and (proof.held_out if self.days.value else proof.fitted)
        self.days.setVisible(bool(proof and proof.held_out))
        self.table.setVisible(bool(found))
        if not (proof and found):
            self.verdict.clear()
            self.notes.show_notes([], ["Press Build a model. It is fitted to the log, and then simulated beside it."])
            for plot in self.plots:
                plot.say("This is drawn once there is a model.")
            return
        self.verdict.setText(f"✓ {found.verdict}" if found.matches else found.verdict)
        with_role(self.verdict, "good" if found.matches else "heading")
        self.notes.show_notes([], proof.notes)
        seen, simulated = COLUMNS[bool(self.days.value)]
        table = proof_table(proof, ranges=True).only("Measure", seen, simulated)
        header = [f"Over {counted(found.days, 'day')}", "Log", "Model (95% of its logs)"]
        self.table.show_sheet(replace(table, header=header))
        for plot, figure in zip(self.plots, found.figures(), strict=True):
            plot.show_figure(figure)
