"""Opening, importing and saving, and not losing unsaved work on the way."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QWidget

from engine import Progress, QueueLensError
from engine import project as projects
from engine.model import Model, read_model, write_model
from engine.project import Project
from engine.project.examples import open_example
from engine.project.project import SUFFIX
from gui import settings
from gui.autosave import Autosave, Leftover
from gui.loading import load_engine
from gui.widgets import dialogs
from gui.workspace import Workspace

if TYPE_CHECKING:
    from engine.logs import Log, Pasted, Recipe
    from gui.importing.wizard import ImportWizard


class Filing(QObject):
    def __init__(self, window: QWidget, workspace: Workspace) -> None:
        super().__init__(window)
        self._window, self._workspace = window, workspace
        self.wizard: ImportWizard | None = None

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        """macOS hands over a double-clicked file as an event, and not as an argument."""
        if isinstance(event, QFileOpenEvent):
            self.open([Path(event.file())])
        return False

    def may_discard(self) -> bool:
        """Whether the project may be closed, having asked about anything unsaved."""
        workspace = self._workspace
        workspace.tasks.finish("save")
        workspace.settle()
        if not workspace.unsaved:
            return True
        answer = dialogs.ask(self._window, f"Save the changes to '{workspace.name}'?", ["Save", "Don't save"])
        if answer == "Save":
            self.save()
            workspace.tasks.finish("save")
        return answer == "Don't save" or not workspace.unsaved

    def new(self) -> None:
        if self.may_discard():
            self._show(Project(), None)

    def choose_and_open(self) -> None:
        kinds = f"Projects, models and logs (*{SUFFIX} *.json {dialogs.log_files()})"
        self.open(dialogs.files_to_open(self._window, "Open", kinds))

    def open(self, paths: Sequence[Path], ask_about_logs: bool = True) -> None:
        """A project replaces the open one. A model or a log goes into it."""
        suffix = paths[0].suffix.lower() if paths else None
        if suffix == SUFFIX:
            self._load(f"Opening {paths[0].name}", lambda _: projects.read_project(paths[0]), paths[0])
        elif suffix == ".json" and _is_a_model(paths[0]):
            self._workspace.tasks.start("open", "", lambda _: read_model(paths[0]), self._take_model, self._fail)
        elif paths and ask_about_logs:
            self.import_log(paths)
        elif paths:
            self._import_unasked(paths)

    def open_example(self, name: str) -> None:
        self._load("Simulating the example", lambda progress: open_example(name, progress), None)

    def recover(self, leftover: Leftover, autosave: Autosave) -> None:
        def show(project: Project) -> None:
            if self.may_discard():
                autosave.adopt(leftover)
                self._show(project, leftover.original, saved=False)

        self._workspace.tasks.start(
            "open", "Recovering", lambda _: projects.read_project(leftover.path), show, self._fail
        )

    def choose_and_import(self) -> None:
        if paths := dialogs.files_to_open(self._window, "Open a log", f"Logs ({dialogs.log_files()})", several=True):
            self.import_log(paths)

    def import_again(self) -> None:
        project = self._workspace.project
        self.import_log([Path(name) for name in project.sources], project.log.recipe if project.log else None)

    def import_log(self, sources: Sequence[Path | Pasted], recipe: Recipe | None = None) -> None:
        load_engine()
        from engine.logs import Recipe
        from gui.importing.wizard import ImportWizard

        if self.wizard is not None:
            self.wizard.reject()
        self.wizard = wizard = ImportWizard(self._window, self._workspace.tasks, sources, recipe or Recipe())
        wizard.imported.connect(lambda log: self._take_log(log, wizard.sources))
        wizard.finished.connect(self._forget_wizard)
        wizard.open()

    def choose_model(self) -> None:
        if paths := dialogs.files_to_open(self._window, "Import a model", "Models (*.json)"):
            self._workspace.tasks.start("open", "", lambda _: read_model(paths[0]), self._take_model, self._fail)

    def export_model(self) -> None:
        if model := self._workspace.project.model:
            dialogs.export(self._window, model.name or "Model", "JSON", ".json", lambda path: write_model(model, path))

    def save(self, ask_where: bool = False) -> None:
        workspace = self._workspace
        workspace.tasks.finish("save")
        workspace.settle()
        path = None if ask_where else workspace.path
        path = path or dialogs.file_to_write(self._window, "Save", Path(workspace.name).stem, "Project", SUFFIX)
        if path is None:
            return
        project = workspace.project

        def saved(_: None) -> None:
            settings.add_recent_file(path)
            workspace.mark_saved(project, path)

        workspace.tasks.start(
            "save", "Saving", lambda _: projects.write_project(project, path), saved, self._fail, None, False
        )

    def _load(self, title: str, work: Callable[[Progress], Project], path: Path | None) -> None:
        def show(project: Project) -> None:
            # Asked now and not before, as the open project can still be edited while this one loads.
            if self.may_discard():
                self._show(project, path)

        self._workspace.tasks.start("open", title, work, show, self._fail)

    def _show(self, project: Project, path: Path | None, saved: bool = True) -> None:
        if path and saved:
            settings.add_recent_file(path)
        self._workspace.open(project, path, saved)
        self._workspace.page_wanted.emit("Data" if project.log else "Model" if project.model else "Start")

    def _import_unasked(self, paths: Sequence[Path]) -> None:
        """The wizard opens only if something must be settled."""

        def read(progress: Progress) -> Log:
            from engine.logs import read_log

            return read_log(paths, progress=progress)

        self._workspace.tasks.start(
            "open",
            "Importing",
            read,
            lambda log: self._take_log(log, paths),
            lambda error: self.import_log(paths) if error.field else self._fail(error),
        )

    def _take_log(self, log: Log, sources: Sequence[Path | Pasted]) -> None:
        workspace = self._workspace
        files = tuple(str(source.resolve()) for source in sources if isinstance(source, Path))
        if workspace.project.note and not workspace.unsaved:
            workspace.open(Project())  # An example's model and candidates are nothing to do with a real log.
        elif _is_of_another_log(workspace.project, files):
            question = f"This project has a model or results for '{workspace.name}'."
            answer = dialogs.ask(self._window, question, ["Start a new project", "Replace only the log"])
            if answer is None or (answer == "Start a new project" and not self.may_discard()):
                return
            if answer == "Start a new project":
                workspace.open(Project())
        workspace.edit("import a log", log=log, sources=files, note="")
        workspace.page_wanted.emit("Data")

    def _take_model(self, model: Model) -> None:
        self._workspace.edit("import a model", model=model, positions={})
        self._workspace.page_wanted.emit("Model")

    def _forget_wizard(self) -> None:
        if self.wizard is not None:
            self.wizard.deleteLater()
        self.wizard = None

    def _fail(self, error: QueueLensError) -> None:
        self._workspace.failed.emit(str(error))


def _is_of_another_log(project: Project, files: tuple[str, ...]) -> bool:
    return bool(project.log and (project.model or project.rounds) and not set(files) & set(project.sources))


def _is_a_model(path: Path) -> bool:
    from engine.logs.formats.json_records import is_a_model_file  # It loads pandas, which the first screen does not.

    return is_a_model_file(path)
