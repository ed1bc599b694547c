"""What the smoke tests share: a verdict for each step, and a screen for real windows."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager


def expect(holds: object, what: str, otherwise: str = "") -> None:
    """Print the verdict on `what`. If it fails, exit with the message `otherwise`."""
    print(f"{'ok' if holds else 'FAILED'}: {what}", flush=True)
    if not holds:
        sys.exit(otherwise or 1)


@contextmanager
def virtual_screen() -> Iterator[str]:
    """Yield the name of a display that nothing else is using."""
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        sys.exit("This needs Xvfb and xdotool. On Debian or Ubuntu, run:\n\n    sudo apt-get install xvfb xdotool\n")
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-ac", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as screen:
        assert screen.stdout
        try:
            yield f":{screen.stdout.readline().decode().strip()}"
        finally:
            screen.terminate()


def shows_a_window(display: str, title: str, seconds: float = 60) -> bool:
    """Return whether a window whose title matches the regular expression appears within that time."""
    search = ["xdotool", "search", "--sync", "--onlyvisible", "--name", title]
    environment = {**os.environ, "DISPLAY": display, "LC_ALL": "C.UTF-8"}
    try:
        return bool(subprocess.run(search, env=environment, capture_output=True, timeout=seconds).stdout)
    except subprocess.TimeoutExpired:
        return False
