"""The open project, its undo stack and its tasks. Pages talk to this, and never to each other."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEvent, QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack
from PySide6.QtWidgets import QApplication

from engine.project import Project
from gui.tasks import TaskRunner


class Workspace(QObject):
    changed = Signal()
    replaced = Signal()
    saved = Signal()
    page_wanted = Signal(str)
    # The name of one of the window's actions, such as 'import'.
    action_wanted = Signal(str)
    file_wanted = Signal(str)
    example_wanted = Signal(str)
    recovery_wanted = Signal(object)
    failed = Signal(str)
    settling = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.project = Project()
        self.path: Path | None = None
        self.undo_stack = QUndoStack(self)
        self.undo_stack.setUndoLimit(500)
        self.tasks = TaskRunner(self)
        self._saved: Project | None = self.project

    @property
    def name(self) -> str:
        project = self.project
        subject = project.log or project.model
        return self.path.stem if self.path else (subject.name if subject else "") or "Untitled"

    @property
    def unsaved(self) -> bool:
        now = vars(self.project)
        return self._saved is None or any(now[n] is not getattr(self._saved, n) for n in Project.__dataclass_fields__)

    def edit(self, title: str, **changes: Any) -> None:
        """Change fields of the project, in a way that can be undone."""
        before = {name: getattr(self.project, name) for name in changes}
        if before != changes:
            self.undo_stack.push(_Edit(self, title, before, changes))

    def settle(self) -> None:
        """Apply whatever is being typed, which a field otherwise does when it is left."""
        if focused := QApplication.focusWidget():
            focused.clearFocus()
            focused.setFocus()
        QApplication.sendPostedEvents(None, QEvent.Type.MetaCall)  # A table's edit is queued.
        self.settling.emit()

    def store(self, **changes: Any) -> None:
        """Keep results. They arrive at any time, so they stay off the undo stack, where they would bar a redo."""
        self.project = replace(self.project, **changes)
        self.changed.emit()

    def open(self, project: Project, path: Path | None = None, saved: bool = True) -> None:
        self.tasks.finish("save")
        self.tasks.stop()
        self.project, self.path, self._saved = project, path, project if saved else None
        self.undo_stack.clear()
        self.replaced.emit()
        self.changed.emit()

    def mark_saved(self, project: Project, path: Path) -> None:
        self._saved, self.path = project, path
        self.saved.emit()


class _Edit(QUndoCommand):
    def __init__(self, workspace: Workspace, title: str, before: dict[str, Any], after: dict[str, Any]) -> None:
        super().__init__(title.replace("&", "&&"))
        self._workspace, self._before, self._after = workspace, before, after

    def redo(self) -> None:
        self._workspace.store(**self._after)

    def undo(self) -> None:
        self._workspace.store(**self._before)
