"""How a long analysis reports its progress and learns that it was cancelled."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from engine.errors import Cancelled


@dataclass(frozen=True)
class Update:
    """`done` of `total` units of `what`. A total of 0 means that the size of the work is unknown."""

    what: str
    done: int = 0
    total: int = 0
    partial: object = None


class Progress:
    """Shared by an analysis and its caller. `listener` is called on the thread that runs the analysis."""

    def __init__(self, listener: Callable[[Update], None] | None = None) -> None:
        self._listener = listener
        self._cancelled = threading.Event()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """A copy on another machine has nobody to report to."""
        return Progress, ()

    @property
    def cancelled(self) -> bool:
        return self._cancelled.is_set()

    def cancel(self) -> None:
        """Ask the analysis to stop. Safe from any thread."""
        self._cancelled.set()

    def check(self) -> None:
        """Raise `Cancelled` if the caller asked to stop."""
        if self.cancelled:
            raise Cancelled

    def report(self, what: str, done: int = 0, total: int = 0, partial: object = None) -> None:
        self.check()
        if self._listener is not None:
            self._listener(Update(what, done, total, partial))
