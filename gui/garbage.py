"""Collecting garbage on the GUI thread alone. A Qt object that is freed on another thread crashes the process."""

import gc

from PySide6.QtCore import QObject, QTimer


class Collector(QObject):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        gc.disable()
        self._timer = QTimer(self, interval=100)
        self._timer.timeout.connect(self._collect)
        self._timer.start()

    def _collect(self) -> None:
        """What outlives two collections is set aside: going through every library's objects stalls the window."""
        young, older, _ = gc.get_count()
        if young > 2_000:
            gc.collect(1 if older >= 2 or young > 50_000 else 0)
