"""The paper's extensions, each in a dialog: picking one survivor, and how much data is needed."""

from collections.abc import Callable
from typing import Any

import numpy as np
from PySide6.QtWidgets import QDialog, QDoubleSpinBox, QWidget

from engine import Progress
from engine.figures import Scale
from engine.inference import Inference, SampleSizes, sample_sizes, select_best
from engine.inference.indifference import TOO_EARLY
from engine.project import Result
from gui.theme import MARGIN
from gui.widgets.basics import Message, button, column, explained, grid, label, named, row
from gui.widgets.plot import Plot
from gui.widgets.table import Field, Table, counts, numbers
from gui.workspace import Workspace


class _Study(QDialog):
    """Its result is the project's field `name`. Closing the dialog stops the work."""

    def __init__(self, parent: QWidget, workspace: Workspace, name: str, title: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.workspace, self._name = workspace, name
        self.answer, self.error = label(role="heading", wrap=True), Message()
        workspace.tasks.ticked.connect(self._show_progress)
        self.finished.connect(self._close)

    @property
    def kept(self) -> Any:
        result = getattr(self.workspace.project, self._name)
        return result.value if result and result.inputs == self.workspace.project.study_inputs else None

    def start(self, work: Callable[[Progress], object]) -> None:
        inputs = self.workspace.project.study_inputs

        def keep(value: object) -> None:
            self.workspace.store(**{self._name: Result(value, inputs)})
            self.show_result()

        def fail(error: Exception) -> None:
            self.answer.clear()
            self.error.say(error)

        self.error.say()
        self.workspace.tasks.start(self._name, self.windowTitle(), work, keep, fail)

    def show_result(self) -> None:
        raise NotImplementedError

    def _show_progress(self) -> None:
        for task in self.workspace.tasks.tasks:
            if task.title == self.windowTitle():
                update = task.update
                self.answer.setText(
                    f"{update.done:,} of {update.total:,} {update.what}…" if update.total else "Working…"
                )

    def _close(self) -> None:
        self.workspace.tasks.stop(self._name)
        self.deleteLater()


class SelectionDialog(_Study):
    def __init__(self, parent: QWidget, workspace: Workspace, result: Inference) -> None:
        super().__init__(parent, workspace, "selection", "Picking one survivor")
        self._result, self.table = result, Table("Survivors")
        self.zone = QDoubleSpinBox(minimum=0.05, maximum=10, singleStep=0.1, value=0.5, suffix=" points of MAPE")
        named(
            explained(self.zone, "A difference too small to care about. Half of it takes four times as long."), "Zone"
        )
        self.pick = button("Pick one", self._pick, role="primary")
        top = row("Indifferent to", self.zone, None, button("Close", self.reject), self.pick)
        warning = label(TOO_EARLY, "warning", wrap=True)
        self.setLayout(column(warning, self.answer, self.error, (self.table, 1), top, margin=MARGIN))
        self.resize(760, 440)
        self.show_result()

    def show_result(self) -> None:
        survivors, kept = self._result.survivors, self.kept
        kept = kept if kept and kept.candidates == survivors else None
        places = [self._result.candidates.index(candidate) + 1 for candidate in survivors]
        verdicts = [self._result.verdict.word(place - 1) for place in places]
        fields = [
            counts("No.", places),
            Field("Likelihood", verdicts),
            Field("Candidate", [str(candidate) for candidate in survivors]),
        ]
        if kept is None:
            self.answer.setText("Rinott's two-stage selection gives each survivor as many replications as it needs.")
            self.table.show_fields(fields)
            return
        winner = survivors.index(kept.winner)
        self.answer.setText(
            f"Candidate {places[winner]} is picked. With 95% confidence, no survivor's MAPE is lower by more than "
            f"{kept.zone:g}."
        )
        fields[1:1] = numbers("MAPE %", kept.mapes), counts("Replications", kept.replications)
        self.table.show_fields(fields, np.argsort(kept.mapes), winner)

    def _pick(self) -> None:
        project, survivors, zone = self.workspace.project, self._result.survivors, self.zone.value()
        self.start(lambda progress: select_best(project.study(), survivors, zone, seed=project.seed, progress=progress))


class SampleSizeDialog(_Study):
    def __init__(self, parent: QWidget, workspace: Workspace, result: Inference) -> None:
        super().__init__(parent, workspace, "sample_sizes", "How much data do I need?")
        self._joins = result.observed
        self.plots = {
            "precision": Plot("Precision of demand", "Half the width of its 95% interval, in logs of other sizes."),
            "observed": Plot("MAPE by the size of the log", "Of the true candidate, with 10% to 90% of logs."),
            "simulated": Plot("MAPE by the size of a replication", "With 10% to 90% of replications."),
            "replications": Plot("MAPE by the number of replications", "With the 95% interval of its mean."),
        }
        foot = row(label("The estimate is taken as the truth.", "muted"), None, button("Close", self.reject))
        self.setLayout(column(self.answer, self.error, (grid(list(self.plots.values())), 1), foot, margin=MARGIN))
        self.resize(980, 640)
        if self.kept:
            self.show_result()
        else:
            project = workspace.project
            self.start(
                lambda progress: sample_sizes(project.study(), result.estimate, seed=project.seed, progress=progress)
            )

    def show_result(self) -> None:
        sizes: SampleSizes = self.kept
        joins, half = sizes.precision[:2]
        self.answer.setText(
            f"A log of {round(joins[2], -2):,.0f} joins typically gives demand to ±{half[2]:.1%}, and one of "
            f"{round(joins[-1], -2):,.0f} to ±{half[-1]:.1%}. This log has {self._joins:,}."
        )
        mape, size = Scale("MAPE (%)"), Scale("Joins in the log", whole=True)
        scales = {
            "precision": (size, Scale("Plus or minus", percent=True)),
            "observed": (size, mape),
            "simulated": (Scale("Simulated EIATs, as a multiple of the log's"), mape),
            "replications": (Scale("Replications", whole=True), mape),
        }
        for name, plot in self.plots.items():
            rows = getattr(sizes, name)

            def add(plot: Plot, rows: np.ndarray = rows, name: str = name) -> None:
                plot.line("", rows[0], rows[1])
                plot.points("", rows[0], rows[1], interval=(rows[2], rows[3]))
                if scales[name][0] is size:
                    plot.mark("This log", x=self._joins)

            if np.isfinite(rows[1]).any():
                plot.draw(*scales[name], add)
            else:
                plot.say("There are too few EIATs for this.")
