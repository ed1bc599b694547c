"""One estimate of demand for two analyses that run side by side: the estimate itself, and the model that is built."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from engine.inference.demand import Demand, demand_of, examined
from engine.inference.examination import Examination
from engine.inference.study import prepare
from engine.logs import Log
from engine.progress import Progress

__all__ = ["estimate_from_log", "estimating_once"]

_Found = tuple[Examination, Demand]

_POLL_SECONDS = 0.05


class _Shared:
    """The estimates of one station of one log, by their settings."""

    def __init__(self, log: Log, station: str | None) -> None:
        self._log, self._station = log, station
        self._found: dict[object, _Found] = {}
        self._in_use = threading.Lock()

    def is_of(self, log: Log, station: str | None) -> bool:
        return log is self._log and log.station(station) == log.station(self._station)

    def estimate(self, settings: object, work: Callable[[], _Found], progress: Progress) -> _Found:
        """Whoever comes second waits for the first. If the first fails or is stopped, the second does the work."""
        while not self._in_use.acquire(timeout=_POLL_SECONDS):
            progress.report("Fitting the arrival rate")
        try:
            if settings not in self._found:
                self._found[settings] = work()
            return self._found[settings]
        finally:
            self._in_use.release()


_shared: ContextVar[_Shared | None] = ContextVar("shared estimates", default=None)


@contextmanager
def estimating_once(log: Log | None, station: str | None) -> Iterator[None]:
    """Within the block, `estimate_from_log` keeps what it finds of that station. It is large, so it goes afterwards."""
    token = _shared.set(None if log is None else _Shared(log, station))
    try:
        yield
    finally:
        _shared.reset(token)


def estimate_from_log(
    log: Log,
    station: str | None,
    servers: int | None,
    redial: float | None,
    seed: int,
    threads: int | None,
    progress: Progress,
) -> _Found:
    """Return the examination and the estimate of a study with no model. The arguments are those of `prepare`."""

    def work() -> _Found:
        examination = examined(prepare(log, None, station, servers, redial=redial), progress)
        return examination, demand_of(examination, seed, threads, progress)

    shared = _shared.get()
    return shared.estimate((servers, redial, seed), work, progress) if shared and shared.is_of(log, station) else work()
