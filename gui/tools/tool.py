"""What the Tools page's tabs share."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from engine import Progress, QueueLensError
from engine.project.analysis import Analysis
from engine.project.settings import questions_of
from gui.widgets.basics import Part, column, holder, label, row, scrolled
from gui.widgets.form import Form
from gui.workspace import Workspace


class Tool(QWidget):
    help_page = "tools"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace, self.headline = workspace, label(role="headline", wrap=True)

    def refresh(self) -> None:
        """Show the project as it is now."""


class Calculator(Tool):
    """It works its answer out again, in the background, whenever its form changes."""

    def __init__(self, workspace: Workspace, form: Form) -> None:
        super().__init__(workspace)
        self.form = form
        self._asked: object = None

    def lay_out(self, below_the_form: list[Part], *answer: Part) -> None:
        questions = scrolled(holder(column(self.form, *below_the_form, None)))
        questions.setFixedWidth(24 * self.fontMetrics().height())
        self.answer = holder(column(*answer))
        policy = self.answer.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.answer.setSizePolicy(policy)
        self.setLayout(column(self.headline, (row(questions, (self.answer, 1), gap=16), 1)))

    def inputs(self) -> object:
        """What the answer depends on."""
        return self.form.texts

    def work(self, values: dict[str, Any]) -> Callable[[Progress], Any]:
        raise NotImplementedError

    def show_answer(self, answer: Any) -> None:
        raise NotImplementedError

    def refresh(self) -> None:
        self.form.refresh()
        if self._asked == (asked := self.inputs()):
            return
        self._asked = asked
        # The old answer must not pass for the new one's.
        self.answer.setEnabled(False)
        key = f"tool {id(self)}"
        self.workspace.tasks.stop(key)
        try:
            self.workspace.tasks.start(key, "Working", self.work(self.form.values()), self._take, self._fail)
        except QueueLensError as error:
            self._fail(error)

    def hideEvent(self, event: object) -> None:
        if not self.answer.isEnabled():
            self._asked = None

    def _take(self, answer: Any) -> None:
        self.answer.setEnabled(True)
        self.answer.show()
        self.show_answer(answer)

    def _fail(self, error: QueueLensError) -> None:
        self.headline.setText("An input needs mending")
        self.answer.hide()
        self.form.complain(error)


class DeclaredCalculator(Calculator):
    """Its form and its work are those of an analysis that is quick enough not to be saved."""

    def __init__(self, workspace: Workspace, analysis: Analysis[Any, Any, Any]) -> None:
        super().__init__(workspace, Form(workspace, analysis.name, questions_of(analysis.settings)))
        self.analysis = analysis

    def inputs(self) -> object:
        return self.workspace.project.inputs_of(self.analysis.name), self.form.texts

    def work(self, values: dict[str, Any]) -> Callable[[Progress], Any]:
        return partial(self.analysis.work_out, self.analysis.inputs(self.workspace.project))

    def refresh(self) -> None:
        self.form.ask(self.analysis.questions(self.workspace.project))
        super().refresh()
