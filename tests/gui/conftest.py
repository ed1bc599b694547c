import gc
import threading

import pytest
from PySide6.QtWidgets import QApplication

from gui.widgets import dialogs
from gui.window import MainWindow
from tests.gui.user import User


@pytest.fixture
def user(qtbot, tmp_path, monkeypatch):
    """Someone at a fresh window. Closing it must leave no thread and no window behind."""
    monkeypatch.setenv("QUEUELENS_HOME", str(tmp_path / "home"))
    gc.disable()  # As in the product: no widget may be freed on a worker's thread.
    user = User(qtbot, MainWindow(), monkeypatch)
    yield user
    monkeypatch.setattr(dialogs, "ask", lambda *_: "Don't save")
    for window in user.windows:
        assert window.close()
        window.deleteLater()
    qtbot.waitUntil(lambda: not [widget for widget in QApplication.topLevelWidgets() if widget.isVisible()])
    qtbot.wait(1)
    gc.enable()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith(("task", "replications"))]
