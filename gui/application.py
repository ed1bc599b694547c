"""Starting the window."""

import os
import signal
import sys
from pathlib import Path


def open_window(*files: str) -> int:
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        print("There is no display to open the window on. Run a command instead: see --help.", file=sys.stderr)
        return 2
    from PySide6.QtCore import QTimer
    from PySide6.QtWidgets import QApplication

    from engine.simulation.kernel.compiler import is_compiling, start_compiling
    from gui.garbage import Collector
    from gui.window import MainWindow

    # Each call from Qt into Python waits this long for a busy worker, and one repaint makes hundreds.
    sys.setswitchinterval(0.0002)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    application = QApplication(sys.argv[:1])
    application.setApplicationName("QueueLens")
    application.setDesktopFileName("queuelens")
    Collector(application)
    window = MainWindow()
    window.show()
    window.filing.open([Path(file) for file in files], ask_about_logs=False)
    QTimer.singleShot(200, start_compiling)
    status = application.exec()
    if is_compiling():
        os._exit(status)  # The compiler cannot be stopped, and crashes if Python shuts down around it.
    return status
