"""The model beside the log."""

from PySide6.QtWidgets import QWidget

from engine.fitting.proof import MEASURES
from engine.inference import Proof
from engine.model.units import format_number
from gui.widgets.basics import Choice, Message, Notes, column, grid, holder, label, named, row, with_role
from gui.widgets.plot import Plot
from gui.widgets.table import Field, Table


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

    def show_proof(self, proof: Proof | None, outdated: bool) -> None:
        self.outdated.say("Outdated: the log or the model has changed. Press Check the model." if outdated else "")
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

        def texts(values: list[float]) -> list[str]:
            return [f"{format_number(values[0])} {found.time_unit}", f"{values[1]:.1%}", format_number(values[2])]

        value, low, high = (texts(layer[:, -1].tolist()) for layer in found.simulated)
        self.table.show_fields(
            [
                Field(f"Over {found.days:,} day{'s' if found.days > 1 else ''}", list(MEASURES.values())),
                Field("Log", texts(found.observed[:, -1].tolist()), numeric=True),
                Field("Model", value, numeric=True),
                Field("95% of its logs", [f"{a} to {b}" for a, b in zip(low, high, strict=True)], numeric=True),
            ]
        )
        for plot, figure in zip(self.plots, found.figures(), strict=True):
            plot.show_figure(figure)
