"""The paper's extensions, each in a dialog: picking one survivor, and how much data is needed."""

from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtWidgets import QDialog, QDoubleSpinBox, QWidget

from engine import Progress
from engine.inference import Inference
from engine.inference.indifference import TOO_EARLY
from engine.project import Result
from engine.project.analyses.sample_sizes import FIGURES, SAMPLE_SIZES
from engine.project.analyses.selection import SELECTION, USUAL_ZONE, survivors_table
from engine.project.analysis import Analysis
from engine.project.digests import digest_of
from gui.theme import MARGIN
from gui.widgets.basics import Message, button, column, explained, grid, label, named, row
from gui.widgets.plot import Plot
from gui.widgets.table import Table, sheet_fields
from gui.workspace import Workspace

_TIPS = {
    "precision": "Half the width of its 95% interval, in logs of other sizes.",
    "observed": "Of the true candidate, with 10% to 90% of logs.",
    "simulated": "With 10% to 90% of replications.",
    "replications": "With the 95% interval of its mean.",
}


class _Study(QDialog):
    """Closing the dialog stops the work."""

    def __init__(self, parent: QWidget, workspace: Workspace, analysis: Analysis[Any, Any, Any], title: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.workspace, self._analysis = workspace, analysis
        self.answer, self.error = label(role="heading", wrap=True), Message()
        workspace.tasks.ticked.connect(self._show_progress)
        self.finished.connect(self._close)

    @property
    def kept(self) -> Any:
        project, name = self.workspace.project, self._analysis.name
        return result.value if (result := project.result(name)) and project.is_current(name) else None

    def start(self, **chosen: object) -> None:
        """`chosen` are inputs that the dialog holds and the project does not."""
        workspace, analysis, started = self.workspace, self._analysis, self.workspace.project
        inputs = replace(analysis.inputs(started), **chosen)

        def work(progress: Progress) -> Result[Any]:
            return Result(analysis.work_out(inputs, progress), digest_of(inputs))

        def keep(result: Result[Any]) -> None:
            workspace.store(**analysis.keeping(result, workspace.project, started))
            self.show_result()

        def fail(error: Exception) -> None:
            self.answer.clear()
            self.error.say(error)

        self.error.say()
        self.workspace.tasks.start(self._analysis.name, self.windowTitle(), work, keep, fail)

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
        self.workspace.tasks.stop(self._analysis.name)
        self.deleteLater()


class SelectionDialog(_Study):
    def __init__(self, parent: QWidget, workspace: Workspace, result: Inference) -> None:
        super().__init__(parent, workspace, SELECTION, "Picking one survivor")
        self._result, self.table = result, Table("Survivors")
        self.zone = QDoubleSpinBox(minimum=0.05, maximum=10, singleStep=0.1, value=USUAL_ZONE, suffix=" points of MAPE")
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
        table = survivors_table(self._result, kept)
        fields = sheet_fields(table)
        if kept is None:
            self.answer.setText("Rinott's two-stage selection gives each survivor as many replications as it needs.")
            self.table.show_fields(fields)
            return
        winner = survivors.index(kept.winner)
        self.answer.setText(
            f"Candidate {table.column('No.')[winner]} is picked. With 95% confidence, no survivor's MAPE is lower "
            f"by more than {kept.zone:g}."
        )
        self.table.show_fields(fields, np.argsort(kept.mapes), winner)

    def _pick(self) -> None:
        self.start(candidates=self._result.survivors, zone=self.zone.value())


class SampleSizeDialog(_Study):
    def __init__(self, parent: QWidget, workspace: Workspace, result: Inference) -> None:
        super().__init__(parent, workspace, SAMPLE_SIZES, "How much data do I need?")
        self._joins = result.observed
        self.plots = {name: Plot(title, _TIPS[name]) for name, (title, _, _) in FIGURES.items()}
        foot = row(label("The estimate is taken as the truth.", "muted"), None, button("Close", self.reject))
        self.setLayout(column(self.answer, self.error, (grid(list(self.plots.values())), 1), foot, margin=MARGIN))
        self.resize(980, 640)
        if self.kept:
            self.show_result()
        else:
            self.start(estimate=result.estimate)

    def show_result(self) -> None:
        self.answer.setText(f"{SAMPLE_SIZES.headline(self.kept)}. This log has {self._joins:,}.")
        for plot, figure in zip(self.plots.values(), SAMPLE_SIZES.figures(self.kept, self._joins), strict=True):
            plot.show_figure(figure, "There are too few EIATs for this.")
