"""The log file of errors that nobody expected."""

import datetime
import os
import platform
import traceback
from pathlib import Path

import platformdirs

from engine import __version__

_MOST_BYTES = 1_000_000


def home() -> Path:
    """Where the product keeps what is the user's own."""
    return Path(os.environ.get("QUEUELENS_HOME") or platformdirs.user_data_dir("QueueLens", appauthor=False))


def log_fault(error: BaseException) -> tuple[str, str]:
    """Returns the details, and a sentence that says where they were written."""
    about = f"QueueLens {__version__}, {platform.platform()}, {datetime.datetime.now():%Y-%m-%d %H:%M:%S}"
    details, path = f"{about}\n{''.join(traceback.format_exception(error))}", home() / "errors.log"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and path.stat().st_size > _MOST_BYTES:
            path.replace(path.with_suffix(".old.log"))
        with path.open("a", encoding="utf-8", errors="replace") as stream:
            stream.write(details + "\n")
    except OSError:
        return details, ""
    return details, f"The details are in {path}."
