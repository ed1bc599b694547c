"""The strip on What if that answers what cross-training would save."""

from PySide6.QtWidgets import QWidget

from engine import QueueLensError
from engine.project.analyses.training import TRAINING, teams_to_train
from engine.project.scenarios import with_scenario
from engine.project.settings import questions_of
from gui.widgets.analysis import start_analysis
from gui.widgets.basics import button, column, label, row
from gui.widgets.form import Form
from gui.workspace import Workspace


class TrainingStrip(QWidget):
    """It shows only for a model in which some team could learn another queue."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.form = Form(workspace, TRAINING.name, questions_of(TRAINING.settings), across=True)
        self.ask = button("What would it save?", self._ask, "In hours at today's service, by the Staff page's target")
        self.add = button("Add as a scenario", self._add, "A copy of the model with those people trained")
        self.answer = label(role="heading", wrap=True)
        self.setLayout(column(row(self.form, self.ask, self.add, None), self.answer))

    def refresh(self) -> None:
        project = self._workspace.project
        self.setVisible(bool(teams_to_train(project.model)))
        self.form.ask(TRAINING.questions(project))
        self.form.show_only(team=True)
        self.form.refresh()
        result = project.result(TRAINING.name) if project.is_current(TRAINING.name) else None
        self.answer.setText(f"{TRAINING.headline(result.value)}." if result else "")
        self.answer.setVisible(result is not None)

    def _ask(self) -> None:
        self._workspace.settle()
        self.form.complain(None)
        start_analysis(self._workspace, TRAINING, self.form.complain)

    def _add(self) -> None:
        self._workspace.settle()
        self.form.complain(None)
        project = self._workspace.project
        try:
            changes = with_scenario(project, "Cross-trained", TRAINING.inputs(project).trained)
        except QueueLensError as error:
            self.form.complain(error)
            return
        self._workspace.edit("add the training as a scenario", **changes)
