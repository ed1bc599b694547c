"""Running the engine off the GUI thread. Results are fetched by a timer, so no signal crosses a thread."""

import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QTimer, Signal

from engine import Cancelled, Progress, QueueLensError, Update
from engine.simulation.cluster import on_cluster
from gui.loading import load_engine

_Result = TypeVar("_Result")


class _YieldingProgress(Progress):
    """A loop of short NumPy calls drops the GIL and takes it back so often that the window never gets to ask for it."""

    _rested = 0.0

    def check(self) -> None:
        if time.perf_counter() - self._rested > 0.002:
            time.sleep(1e-5)
            self._rested = time.perf_counter()
        super().check()


@dataclass
class Task:
    title: str
    on_result: Callable[[Any], None]
    on_error: Callable[[QueueLensError], None]
    on_partial: Callable[[Any], None] | None
    stoppable: bool
    update: Update = field(default_factory=lambda: Update(""))
    # The latest of each type, so that a first answer is not lost behind the ranking that follows it.
    partials: dict[type, object] = field(default_factory=dict)
    began: float = field(default_factory=time.monotonic)
    _step: tuple[float, int] = (0.0, 0)

    def __post_init__(self) -> None:
        self.progress: Progress = _YieldingProgress(self._note)

    @property
    def seconds_left(self) -> float | None:
        since, done_then = self._step
        update, elapsed = self.update, time.monotonic() - since
        done = update.done - done_then
        return elapsed / done * (update.total - update.done) if update.total and done > 0 and elapsed > 0.3 else None

    def _note(self, update: Update) -> None:
        if update.what != self.update.what or update.done < self.update.done:
            self._step = time.monotonic(), update.done
        self.update = update
        if update.partial is not None:
            self.partials[type(update.partial)] = update.partial


class TaskRunner(QObject):
    """Starting a task cancels the one with the same key, whose result is then dropped."""

    changed = Signal()
    ticked = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._executor = ThreadPoolExecutor(8, "task", _give_way)
        self._tasks: dict[str, tuple[Task, Future[Any]]] = {}
        self._closed = False
        self.scheduler = ""
        self._timer = QTimer(self, interval=25)
        self._timer.timeout.connect(self._collect)

    @property
    def tasks(self) -> list[Task]:
        return [task for task, _ in self._tasks.values()]

    def running(self, key: str) -> bool:
        return key in self._tasks

    def start(
        self,
        key: str,
        title: str,
        work: Callable[[Progress], _Result],
        on_result: Callable[[_Result], None],
        on_error: Callable[[QueueLensError], None],
        on_partial: Callable[[Any], None] | None = None,
        stoppable: bool = True,
    ) -> None:
        """`work` runs on another thread and must touch no widget. The others are called on this one."""
        if self._closed:
            return
        self._drop(key)
        task = Task(title, on_result, on_error, on_partial, stoppable)
        self._tasks[key] = task, self._executor.submit(_run, work, task.progress, self.scheduler)
        self._timer.start()
        self.changed.emit()

    def stop(self, key: str | None = None) -> None:
        """One task, or with None every one that can be stopped."""
        for name in [key] if key else [name for name, (task, _) in self._tasks.items() if task.stoppable]:
            self._drop(name)
        self.changed.emit()

    def finish(self, key: str) -> None:
        """Wait for a task that must not be overtaken, such as a save."""
        if key in self._tasks:
            self._tasks[key][1].exception()
            self._collect()

    def close(self) -> None:
        """Cancel everything, and wait until no thread is left."""
        self._closed = True
        for key in list(self._tasks):
            self._drop(key)
        self._timer.stop()
        self._executor.shutdown(cancel_futures=True)

    def _drop(self, key: str) -> None:
        if key in self._tasks:
            self._tasks.pop(key)[0].progress.cancel()

    def _collect(self) -> None:
        self.ticked.emit()  # First, as a progress bar repaints at once all that a result has changed.
        for key, entry in list(self._tasks.items()):
            task, future = entry
            if self._tasks.get(key) is not entry:
                continue  # An earlier task's result replaced this one.
            if future.done():
                del self._tasks[key]
                try:
                    self._deliver(task, future)
                finally:
                    self.changed.emit()
            elif task.on_partial:
                for kind in list(task.partials):
                    task.on_partial(task.partials.pop(kind))
        if not self._tasks:
            self._timer.stop()

    def _deliver(self, task: Task, future: Future[Any]) -> None:
        error = future.exception()
        if error is None:
            task.on_result(future.result())
        elif isinstance(error, QueueLensError):
            task.on_error(error)
        elif isinstance(error, MemoryError):
            task.on_error(QueueLensError("There is not enough memory for this. Use less data, or a smaller run."))
        elif not isinstance(error, Cancelled):
            sys.excepthook(type(error), error, error.__traceback__)


def _give_way() -> None:
    """With every core busy, the window still gets one at once. On Linux this is of one thread and those it starts."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(5)


def _run(work: Callable[[Progress], _Result], progress: Progress, scheduler: str) -> _Result:
    load_engine()
    with on_cluster(scheduler):
        return work(progress)
