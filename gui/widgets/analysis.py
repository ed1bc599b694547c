"""A page that works out a declared analysis from its form, at the press of a button."""

from collections.abc import Callable
from functools import partial
from typing import Any

from engine import QueueLensError
from engine.project import Project, Result
from engine.project.analysis import Analysis
from engine.project.settings import questions_of
from gui.widgets.basics import Message, button
from gui.widgets.form import Form
from gui.widgets.page import Page
from gui.workspace import Workspace


class AnalysisPage(Page):
    """It makes the `form`, the buttons `go` and `stop`, and the notice that a result is `outdated`.

    A page lays those out, and draws in `show_result`. It adds any further form to `forms`, so that an error can stand
    beside its fields too.
    """

    def __init__(
        self, workspace: Workspace, analysis: Analysis[Any, Any, Any], verb: str, across: bool = False
    ) -> None:
        super().__init__(workspace)
        self.analysis = analysis
        self.form = Form(workspace, analysis.name, questions_of(analysis.settings), across)
        self.forms = [self.form]
        self.go = button(verb, self.run, role="primary")
        self.stop = button("Stop", lambda: workspace.tasks.stop(analysis.name))
        self.outdated = Message("warning")
        self._shown: object = ()
        workspace.tasks.changed.connect(self._enable)

    @property
    def value(self) -> Any:
        result = self.workspace.project.result(self.analysis.name)
        return result.value if result else None

    def show_result(self, value: Any) -> None:
        """Draw a new result, or with None what stands in for one."""

    def refresh(self) -> None:
        project, name = self.workspace.project, self.analysis.name
        self.show_body()
        self.form.ask(self.analysis.questions(project))
        self.form.refresh()
        self._enable()
        result = project.result(name)
        if result is None or project.is_current(name):
            self.outdated.say()
        else:
            self.outdated.say(f"{result.why_outdated} Press {self.go.text()} again.")
        if self._shown is not self.value:
            self._shown = self.value
            self.show_result(self.value)

    def run(self) -> None:
        if self.go.isVisible():
            self.workspace.settle()
            self.error.say()
            for form in self.forms:
                form.complain(None)
            self.start()

    def start(self) -> None:
        """Start the work, once `run` has kept what was being typed and cleared the last errors."""
        start_analysis(self.workspace, self.analysis, self.show_error)

    def show_error(self, error: QueueLensError) -> None:
        """Show it beside the field that it blames, or else at the top of the page."""
        if blamed := next((form for form in self.forms if error.field in form.texts), None):
            blamed.complain(error)
        else:
            self.error.say(error)

    def _enable(self) -> None:
        running = self.workspace.tasks.running(self.analysis.name)
        self.go.setEnabled(not running)
        self.stop.setEnabled(running)


def start_analysis(
    workspace: Workspace,
    analysis: Analysis[Any, Any, Any],
    failed: Callable[[QueueLensError], None],
    kept: Callable[[], None] | None = None,
    partial_result: Callable[[Any], None] | None = None,
    project: Project | None = None,
) -> None:
    """Work the result out in the background, for `project` or else the open one, and keep it in the open one."""
    started = project or workspace.project

    def keep(result: Result[Any]) -> None:
        workspace.store(**analysis.keeping(result, workspace.project, started))
        if kept:
            kept()

    workspace.tasks.start(analysis.name, analysis.doing, partial(analysis.run, started), keep, failed, partial_result)
