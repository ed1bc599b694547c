"""Getting the kernel ready once, in the background."""

import threading
from concurrent.futures import Future, wait

from engine.progress import Progress
from engine.simulation.kernel.linking import Kernel
from engine.simulation.kernel.shipping import find_or_compile

# While waiting, progress is reported this often, which is also how soon a cancellation is noticed.
_POLL_SECONDS = 0.05
# Loading takes a fraction of a second, so a wait longer than this is reported as compiling.
_LOADING_SECONDS = 2

_lock = threading.Lock()
_started: list[Future[Kernel]] = []


def start_compiling() -> Future[Kernel]:
    """Return its future at once. The thread is a daemon, as compiling cannot be stopped and must not delay exit."""
    with _lock:
        if not _started:
            _started.append(Future())
            threading.Thread(target=_compile_into, args=_started, name="compiler", daemon=True).start()
        return _started[0]


def is_compiling() -> bool:
    """Return whether compiling has started and not yet finished."""
    return bool(_started) and not _started[0].done()


def load_kernel(progress: Progress) -> Kernel:
    """Return the kernel when it is ready, reporting the wait to `progress`, which can cancel it."""
    future = start_compiling()
    waited = 0.0
    while not (future.done() or wait([future], timeout=_POLL_SECONDS).done):
        waited += _POLL_SECONDS
        progress.report("Compiling the simulator, once" if waited > _LOADING_SECONDS else "Loading the simulator")
    return future.result()


def _compile_into(future: Future[Kernel]) -> None:
    try:
        future.set_result(Kernel(find_or_compile()))
    except BaseException as error:
        future.set_exception(error)
