"""Compiling the kernel once, in the background, and keeping it in the user's cache folder."""

import hashlib
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any, NamedTuple

import platformdirs

from engine.progress import Progress

# While waiting, progress is reported this often, which is also how soon a cancellation is noticed.
_POLL_SECONDS = 0.05
# Loading from the cache takes about a second, so a wait longer than this is reported as compiling.
_LOADING_SECONDS = 2


class Kernel(NamedTuple):
    """The compiled forms of `loop.advance` and `loop.sample`."""

    advance: Callable[..., None]
    sample: Callable[..., None]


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
    while not wait([future], timeout=_POLL_SECONDS).done:
        waited += _POLL_SECONDS
        progress.report("Compiling the simulator, once" if waited > _LOADING_SECONDS else "Loading the simulator")
    return future.result()


def _compile_into(future: Future[Kernel]) -> None:
    try:
        folder = _cache_folder()
        try:
            kernel = _compile(folder)
        except Exception:
            if folder is None:
                raise
            shutil.rmtree(folder, ignore_errors=True)  # A damaged cache or a full disk only costs time.
            kernel = _compile(None)
        future.set_result(kernel)
    except BaseException as error:
        future.set_exception(error)


def _cache_folder() -> Path | None:
    """Named for the sources, as numba misses an edit to a function in another file. None if unwritable."""
    from engine.simulation.kernel.rows import CHECKED

    digest = hashlib.sha256(bytes([CHECKED]))
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    if getattr(sys, "frozen", False):  # numba ties the cache to the executable, and on Windows the two differ.
        digest.update(str(Path(sys.executable).stat().st_size).encode())
    root = os.environ.get("QUEUELENS_CACHE") or platformdirs.user_cache_dir("QueueLens", appauthor=False)
    folder = Path(root, f"kernel-{digest.hexdigest()[:16]}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def _compile(folder: Path | None) -> Kernel:
    import numba

    from engine.simulation.kernel import layout, loop

    def entry(function: Callable[..., None], *arguments: Any) -> Callable[..., None]:
        signature = numba.void(numba.from_dtype(layout.SIM)[::1], *arguments)
        return numba.njit(signature, nogil=True, cache=bool(folder), error_model="numpy")(function)

    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        return Kernel(entry(loop.advance), entry(loop.sample, numba.int64, numba.float64[::1]))
    finally:
        numba.config.CACHE_DIR = previous
