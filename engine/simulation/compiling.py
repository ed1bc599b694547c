"""Compiling the simulator ahead of its first run.

The window imports this before it opens, so importing it must not load numba, pandas or scipy.
"""

import importlib

from engine.progress import Progress
from engine.simulation.kernel import compiler


def import_compiler() -> None:
    """Import numba and the kernel's sources without compiling them. It is slow, so call it off the GUI thread."""
    importlib.import_module("engine.simulation.kernel.loop")


def start_compiling() -> None:
    """Start to compile the simulator, or to load it from the cache, in the background. Later calls do nothing."""
    compiler.start_compiling()


def is_compiling() -> bool:
    """Return whether compiling has started and not yet finished."""
    return compiler.is_compiling()


def wait_until_compiled(progress: Progress | None = None) -> None:
    """Block until the simulator is ready, starting the compiler if nothing has.

    Every run waits by itself, but the jobs of `in_parallel` report to nobody. Call this before starting them, so that
    `progress` shows the wait. Cancelling `progress` ends the wait, though not the compiling.
    """
    compiler.load_kernel(progress or Progress())
