"""A copy of unsaved work, which is offered back after a crash."""

import datetime
import json
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from engine import QueueLensError
from engine import project as projects
from engine.files import replacing
from engine.project.project import SUFFIX
from gui import settings
from gui.workspace import Workspace

SECONDS = 5


@dataclass(frozen=True)
class Leftover:
    """Work that a window left behind, which is no longer running."""

    path: Path
    name: str
    original: Path | None
    when: datetime.datetime

    def discard(self) -> None:
        _remove(self.path)


def leftovers() -> list[Leftover]:
    found = []
    for path in (settings.folder() / "recovery").glob(f"*{SUFFIX}"):
        lock = _lock(path)
        if lock.tryLock(0):
            lock.unlock()
            with suppress(OSError, ValueError, LookupError, TypeError):
                about = json.loads(path.with_suffix(".json").read_bytes())
                when = datetime.datetime.fromtimestamp(path.stat().st_mtime)
                found.append(Leftover(path, about["name"], Path(about["path"]) if about["path"] else None, when))
    return sorted(found, key=lambda leftover: leftover.when, reverse=True)


class Autosave(QObject):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self._path = settings.folder() / "recovery" / f"{uuid.uuid4().hex}{SUFFIX}"
        self._lock = _lock(self._path)
        self._warned = False
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.write)
        workspace.changed.connect(self._soon)
        workspace.saved.connect(self.write)

    def write(self) -> None:
        workspace = self._workspace
        if workspace.tasks.running("autosave"):
            self._soon()
        elif not workspace.unsaved:
            _remove(self._path)
        else:
            project, about = workspace.project, {"name": workspace.name, "path": str(workspace.path or "")}
            with suppress(OSError):  # The write then fails, and says so.
                self._path.parent.mkdir(parents=True, exist_ok=True)
            self._lock.tryLock(0)

            def work(_: object) -> None:
                with replacing(self._path.with_suffix(".json")) as stream:
                    stream.write(json.dumps(about).encode())
                projects.write_project(project, self._path)

            workspace.tasks.start("autosave", "", work, lambda _: None, self._warn, stoppable=False)

    def adopt(self, leftover: Leftover) -> None:
        """Recovered work stays on disk, as this window's own copy, until it is saved."""
        self._workspace.tasks.finish("autosave")
        self.close()
        self._path, self._lock = leftover.path, _lock(leftover.path)
        self._lock.tryLock(0)

    def close(self) -> None:
        """The window closed in good order, and no task is running any more."""
        self._timer.stop()
        _remove(self._path)
        self._lock.unlock()

    def _soon(self) -> None:
        if not self._timer.isActive():
            log = self._workspace.project.log
            self._timer.start(round(1000 * SECONDS * (1 + (len(log.records) if log else 0) / 100_000)))

    def _warn(self, error: QueueLensError) -> None:
        if not self._warned:
            self._warned = True
            self._workspace.failed.emit(f"Autosave is not working, so save often. {error}")


def _lock(path: Path) -> QLockFile:
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # It is stale when its process has gone, and never by age.
    return lock


def _remove(path: Path) -> None:
    for file in (path, path.with_suffix(".json")):
        with suppress(OSError):
            file.unlink()
