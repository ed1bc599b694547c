"""Starting Qt, with a window or without a display."""

import importlib
import os
import signal
import sys
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from engine import Progress, QueueLensError

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

    from gui.window import MainWindow

# What the pages load when they are first used. Loading it beforehand, on another thread, spares them the wait.
_LIBRARIES = ("pyqtgraph", "scipy.stats", "gui.importing.wizard")


def open_window(*names: str) -> int:
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        print("There is no display to open the window on. Run a command instead: see --help.", file=sys.stderr)
        return 2
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    application = _application()
    from engine.simulation.compiling import is_compiling
    from gui.faults import FaultHandler
    from gui.window import MainWindow

    window = MainWindow()
    FaultHandler(window, window.autosave.write)
    if sys.platform == "darwin":
        application.installEventFilter(window.filing)
    window.show()
    window.filing.open([Path(name) for name in names], ask_about_logs=False)
    warm_up(window)
    status = application.exec()
    if is_compiling():
        os._exit(status)  # The compiler cannot be stopped, and crashes if Python shuts down around it.
    return status


def offscreen_application() -> "QApplication":
    if sys.platform == "linux":  # Elsewhere the offscreen platform has no fonts, and there is always a display.
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    os.environ.setdefault("QT_LOGGING_RULES", "default.warning=false")
    try:
        return _application()
    except ImportError as error:
        raise QueueLensError(f"Qt cannot start: {error}. Install its system libraries, as the manual lists.") from None


def warm_up(window: "MainWindow") -> None:
    from engine.simulation.compiling import import_loader, start_compiling
    from gui.widgets.turns import in_turn
    from gui.window import PAGES

    # Each call from Qt into Python waits this long for a busy worker, and one repaint makes hundreds.
    sys.setswitchinterval(0.0002)

    def load(progress: Progress) -> None:
        for module in _modules(PAGES):
            progress.check()
            importlib.import_module(module)
        progress.check()
        import_loader()

    steps = window.building()

    def build() -> None:
        for _ in steps:
            in_turn(window, build)
            return
        start_compiling()  # Last, as it would slow the building.

    window.workspace.tasks.start("warm up", "", load, lambda _: build(), lambda _: None, stoppable=False)


def _modules(pages: dict[str, str]) -> Iterator[str]:
    yield from _LIBRARIES
    yield from (f"gui.{name.lower()}.page" for name in pages)


def _application() -> "QApplication":
    from PySide6.QtGui import QIcon
    from PySide6.QtWidgets import QApplication

    from gui.garbage import Collector

    if isinstance(existing := QApplication.instance(), QApplication):
        return existing
    application = QApplication(sys.argv[:1])
    application.setApplicationName("QueueLens")
    application.setDesktopFileName("queuelens")
    application.setWindowIcon(QIcon(str(files("resources") / "icon.svg")))
    Collector(application)
    return application
