"""Doing one piece of work on another thread while the caller does its own.

An analysis alternates between fitting, which uses one core, and simulating, which uses all. Two at once fill the gaps.
"""

import contextvars
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from engine.progress import Progress, Update

__all__ = ["meanwhile"]

_Result = TypeVar("_Result")

_POLL_SECONDS = 0.05


class _Aside(Progress):
    """It is cancelled with `main`, and keeps its latest update for when the caller comes to wait."""

    def __init__(self, main: Progress) -> None:
        super().__init__(lambda update: setattr(self, "latest", update))
        self._main = main
        self.latest: Update | None = None

    @property
    def cancelled(self) -> bool:
        return super().cancelled or self._main.cancelled

    def check(self) -> None:
        self._main.check()
        super().check()


@contextmanager
def meanwhile(
    work: Callable[[Progress], _Result], progress: Progress, threads: int | None = None
) -> Iterator[Callable[[], _Result]]:
    """Start `work`, and yield a function that waits for its result or raises its error. Leaving the block stops it.

    With 1 for `threads`, that function does the work itself.
    """
    if threads == 1:
        yield lambda: work(progress)
        return
    aside = _Aside(progress)
    with ThreadPoolExecutor(1, "replications") as thread:
        future = thread.submit(contextvars.copy_context().run, work, aside)  # The context has the chosen cluster.

        def result() -> _Result:
            while not wait([future], _POLL_SECONDS).done:
                if update := aside.latest:
                    progress.report(update.what, update.done, update.total)
            return future.result()

        try:
            yield result
        finally:
            aside.cancel()
