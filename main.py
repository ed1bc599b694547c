"""Opens the window, or runs a command."""

import atexit
import ctypes
import gc
import os
import sys
from pathlib import Path

# These need Qt, of which the engine knows nothing.
_WITH_QT = {
    "report": ("gui.report.command", "write the client's report"),
    "self-test": ("gui.self_test", "drive the window through every page, and check known results"),
}
# Two settings of glibc's allocator, and how much freed memory it is to keep for reuse.
_M_TOP_PAD, _M_MMAP_THRESHOLD = -2, -3
_KEPT_BYTES = 32 << 20


def main() -> int:
    _tune_the_process()
    # A windowed program on Windows has no standard streams, and the first word printed would end it.
    for name in ("stdin", "stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("r" if name == "stdin" else "w", encoding="utf-8"))  # noqa: SIM115
    from engine.cli import COMMANDS, run
    from engine.faults import log_fault

    arguments, commands = sys.argv[1:], COMMANDS | _WITH_QT
    if "--json" in arguments:
        _keep_the_output_to_python()
    try:
        if not arguments or (len(arguments) == 1 and arguments[0] not in commands and _is_a_file(arguments[0])):
            from gui.application import open_window

            return open_window(*arguments)
        atexit.register(gc.freeze)  # Python would spend a third of a second in looking for garbage before it ends.
        return run(arguments, commands)
    except Exception as error:
        details, where = log_fault(error)
        print(f"A fault in QueueLens stopped this: {error!r}. {where or details}", file=sys.stderr)
        return 1


def _tune_the_process() -> None:
    """These hold for the whole process, so the engine leaves them to the program that uses it."""
    # The product's own threads fill the cores, and its matrices are too small to share out.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A thread that comes back from the kernel waits this long for the GIL, and its core is idle meanwhile.
    sys.setswitchinterval(0.0005)
    # Importing makes a great many objects and no garbage.
    gc.set_threshold(50_000)
    # glibc would hand each large array back to the system, and fault the next one in page by page.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, _KEPT_BYTES)
        mallopt(_M_TOP_PAD, _KEPT_BYTES)


def _keep_the_output_to_python() -> None:
    """Discard what C libraries print. The solver of integer programs can print a line, which would spoil the JSON."""
    own = sys.__stdout__
    if own is None or sys.stdout is not own or own.isatty():
        return
    sys.stdout = os.fdopen(os.dup(1), "w", encoding=own.encoding, errors=own.errors)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)


def _is_a_file(argument: str) -> bool:
    """A mistyped command has no dot in it, and gets the list of commands and not a window."""
    return not argument.startswith("-") and (os.path.exists(argument) or bool(Path(argument).suffix))  # noqa: PTH110


if __name__ == "__main__":
    sys.exit(main())
