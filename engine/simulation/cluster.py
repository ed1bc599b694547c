"""Sending replications to a Dask cluster. Nothing here runs, and no network is used, unless an address is given."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any

from engine import __version__
from engine.errors import QueueLensError
from engine.progress import Progress

_SECONDS_TO_CONNECT = 5
# A worker that dies is often restarted, so a cluster may have none for this long. It is asked once a second.
_SECONDS_WITHOUT_WORKERS = 20


class Cluster:
    """It connects when it is first given work."""

    def __init__(self, address: str) -> None:
        self.address = address
        self._client: Any = None
        self._connecting = threading.Lock()
        self._asked = self._had_workers = 0.0

    def executor(self) -> tuple[Executor, int]:
        """A standard executor, and how many jobs it runs at once."""
        with self._connecting:  # Two parts of a study may come at once.
            if self._client is None:
                self._client = self._connect()
        self._had_workers = time.monotonic()
        return self._client.get_executor(pure=False), max(sum(self._client.nthreads().values()), 1)

    def share(self, work: Callable[..., Any]) -> Any:
        """A handle on work that is sent once, and that the cluster rebuilds if the worker holding it dies."""
        import cloudpickle

        return self._client.submit(cloudpickle.loads, cloudpickle.dumps(work), pure=False)

    def check(self) -> None:
        if self._client.status != "running":
            raise self.lost()
        if (now := time.monotonic()) - self._asked < 1:
            return
        self._asked = now
        try:
            workers = _within(_SECONDS_WITHOUT_WORKERS, self._client.nthreads)
        except (OSError, CancelledError):
            raise self.lost() from None
        if workers:
            self._had_workers = now
        elif now - self._had_workers > _SECONDS_WITHOUT_WORKERS:
            raise QueueLensError(
                f"The cluster at {self.address} has lost all its workers. Start some, or run without it.", "scheduler"
            )

    def lost(self) -> QueueLensError:
        return QueueLensError(
            f"The cluster at {self.address} stopped answering. Restart it, or run without it.", "scheduler"
        )

    def close(self) -> None:
        if self._client is not None:
            self._client.close()

    def _connect(self) -> Any:
        try:
            from distributed import Client
        except ImportError:
            raise QueueLensError(
                "A cluster needs the 'cluster' extra, which this installation lacks. Install QueueLens with pip and "
                "that extra, or run without a scheduler.",
                "scheduler",
            ) from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            connect = partial(Client, self.address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
            client = _within(2 * _SECONDS_TO_CONNECT, connect)
        except (OSError, ValueError, RuntimeError, MemoryError):
            raise QueueLensError(
                f"No scheduler answers at '{self.address}'. Check that it is running, and write its address like "
                "tcp://host:8786, which is not the dashboard's port.",
                "scheduler",
            ) from None
        versions = set(client.run(_version, on_error="return").values())
        if versions != {__version__}:
            client.close()
            fault = "no workers" if not versions else f"a worker without QueueLens {__version__}"
            raise QueueLensError(f"The cluster at {self.address} has {fault}. Start workers that have it.", "scheduler")
        return client


chosen: ContextVar[Cluster | None] = ContextVar("cluster", default=None)


@contextmanager
def on_cluster(address: str | None) -> Iterator[None]:
    """Within this, on this thread, replications run on that scheduler's workers. The results are the same."""
    cluster = Cluster(address) if address else None
    token = chosen.set(cluster)
    try:
        yield
    finally:
        chosen.reset(token)
        if cluster:
            cluster.close()


def on_worker(work: Callable[[Any, Progress], Any], job: Any) -> Any:
    return work(job, Progress())


def _within(seconds: float, call: Callable[[], Any]) -> Any:
    """Return what the call does, or raise TimeoutError. Dask waits for ever on a port that is open and says nothing."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="cluster", daemon=True).start()
    return outcome.result(seconds)


def _version() -> str:
    import engine

    return engine.__version__
