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


class Kernel(NamedTuple):
    advance: Callable[..., None]
    sample: Callable[..., None]


_lock = threading.Lock()
_started: list[Future[Kernel]] = []


def start_compiling() -> Future[Kernel]:
    """Return at once. The thread is a daemon, since compiling cannot be stopped and must not delay exit."""
    with _lock:
        if not _started:
            _started.append(Future())
            threading.Thread(target=_compile_into, args=_started, name="compiler", daemon=True).start()
        return _started[0]


def is_compiling() -> bool:
    return bool(_started) and not _started[0].done()


def load_kernel(progress: Progress) -> Kernel:
    future = start_compiling()
    waited = 0.0
    while not wait([future], timeout=0.05).done:
        waited += 0.05
        progress.report("Compiling the simulator, once" if waited > 2 else "Loading the simulator")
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

    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        return Kernel(entry(loop.advance), entry(loop.sample, numba.int64, numba.float64[::1]))
    finally:
        numba.config.CACHE_DIR = previous
