"""Loading the simulator ahead of its first run. It is compiled first if no compiled one was shipped or kept.

The window imports this before it opens, so importing it must not load numba, pandas or scipy.
"""

import importlib
from pathlib import Path

from engine.progress import Progress
from engine.simulation.kernel import compiler, shipping


def import_loader() -> None:
    """Import the library that loads the kernel. It is slow, so call it off the GUI thread."""
    importlib.import_module("llvmlite.binding")


def start_compiling() -> None:
    """Start to load or compile the simulator in the background. Later calls do nothing."""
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


def ship_compiled(folder: str | Path | None = None) -> Path:
    """Compile the simulator for a package to carry, so that its users need not, and return the file.

    It goes in `folder`, which the package must lay over `engine/simulation/kernel`, or by default straight there.
    """
    return shipping.ship(Path(folder) if folder else shipping.SOURCES)
