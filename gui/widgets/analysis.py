"""A page that works out one of the project's results from a form, at the press of a button."""

import re
from collections.abc import Callable
from typing import Any

from engine import Progress, QueueLensError
from engine.model.units import parse_duration
from engine.project import Project, Result
from gui.widgets.basics import Message, button
from gui.widgets.form import Form
from gui.widgets.page import Page
from gui.workspace import Workspace

Work = Callable[[Project, dict[str, Any]], Callable[[Progress], Any]]


class Analysis(Page):
    """`name` is the project's field for the result, and the key of the form and of the task.

    `work` turns the form's values into the task. It touches no widget, so that a report can call it too.
    """

    def __init__(self, workspace: Workspace, name: str, form: Form, work: Work, verb: str, doing: str) -> None:
        super().__init__(workspace)
        self.name, self.form, self._work, self._doing = name, form, work, doing
        self.go, self.stop = button(verb, self.run, role="primary"), button("Stop", lambda: workspace.tasks.stop(name))
        self.outdated = Message("warning")
        workspace.tasks.changed.connect(self._enable)

    @property
    def value(self) -> Any:
        result = getattr(self.workspace.project, self.name)
        return result.value if result else None

    def refresh(self) -> None:
        self.show_body()
        self.form.refresh()
        self._enable()
        stale = self.value is not None and not self.workspace.project.is_current(self.name)
        self.outdated.say(f"Outdated: the inputs have changed. Press {self.go.text()} again." if stale else "")

    def run(self) -> None:
        if not self.go.isVisible():
            return
        self.workspace.settle()
        workspace, project = self.workspace, self.workspace.project

        def keep(value: object) -> None:
            workspace.store(**{self.name: Result(value, getattr(project, f"{self.name}_inputs"))})

        self.error.say()
        try:
            workspace.tasks.start(self.name, self._doing, self._work(project, self.form.values()), keep, self._fail)
        except QueueLensError as error:
            self._fail(error)

    def _enable(self) -> None:
        running = self.workspace.tasks.running(self.name)
        self.go.setEnabled(not running)
        self.stop.setEnabled(running)

    def _fail(self, error: QueueLensError) -> None:
        if error.field in self.form.texts:
            self.form.complain(error)
        else:
            self.error.say(error)


def length_in(text: str | None, unit: str, field: str) -> float | None:
    try:
        return parse_duration(re.sub(r",(?=[0-9]{1,2}(?![0-9]))", ".", text), unit) if text else None
    except QueueLensError as error:
        raise QueueLensError(str(error), field) from None
