"""Opens the window, or runs a command."""

import os
import sys
from pathlib import Path


def main() -> int:
    # The product's own threads fill the cores, and its matrices are too small to share out.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from engine.cli import COMMANDS, run

    arguments = sys.argv[1:]
    if not arguments or (len(arguments) == 1 and arguments[0] not in COMMANDS and _is_a_file(arguments[0])):
        from gui.application import open_window

        return open_window(*arguments)
    return run(arguments)


def _is_a_file(argument: str) -> bool:
    """A mistyped command has no dot in it, and gets the list of commands and not a window."""
    return not argument.startswith("-") and (os.path.exists(argument) or bool(Path(argument).suffix))  # noqa: PTH110


if __name__ == "__main__":
    sys.exit(main())
