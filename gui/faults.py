"""An error that nobody expected: it is logged and shown, and the project stays open and autosaved."""

import sys
import threading
from collections.abc import Callable
from types import TracebackType

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QDialog, QPlainTextEdit, QWidget

from engine.faults import log_fault
from gui.theme import MARGIN
from gui.widgets.basics import button, column, label, named, row


class FaultHandler(QObject):
    """Takes over Python's hooks until it is closed."""

    _happened = Signal(str, str)

    def __init__(self, window: QWidget, keep_the_project: Callable[[], object]) -> None:
        super().__init__(window)
        self._window, self._keep = window, keep_the_project
        self.dialog: FaultDialog | None = None
        self._hooks = sys.excepthook, threading.excepthook
        self._happened.connect(self._show, Qt.ConnectionType.QueuedConnection)
        sys.excepthook = self._catch
        threading.excepthook = lambda fault: self._catch(fault.exc_type, fault.exc_value or Exception(), None)

    def close(self) -> None:
        sys.excepthook, threading.excepthook = self._hooks

    def _catch(self, kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        self._happened.emit(*log_fault(error))

    def _show(self, details: str, where: str) -> None:
        # A fault while painting comes back with every repaint, and must not bury the window in dialogs.
        if self.dialog is None:
            self.dialog = FaultDialog(self._window, details, where)
            self.dialog.finished.connect(self._forget)
            self.dialog.show()
            self._keep()

    def _forget(self) -> None:
        if self.dialog:
            self.dialog.deleteLater()
        self.dialog = None


class FaultDialog(QDialog):
    def __init__(self, parent: QWidget, details: str, where: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Something went wrong")
        self.details = named(QPlainTextEdit(details, readOnly=True), "Details")
        self.copy = button("Copy the details", lambda: QGuiApplication.clipboard().setText(details))
        words = (
            f"That did not work, through a fault in QueueLens. Your project is still open, and can be saved. {where}"
        )
        foot = row(self.copy, None, button("Carry on", self.accept, role="primary"))
        self.setLayout(column(label(words, wrap=True), self.details, foot, margin=MARGIN))
        self.resize(720, 380)
