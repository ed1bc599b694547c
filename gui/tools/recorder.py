"""Recording a queue that has no log, with one key for each event."""

import datetime
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QPushButton

from engine import QueueLensError
from engine.errors import counted
from engine.logs.recording import Recording
from gui.tools.tool import Tool
from gui.widgets import dialogs
from gui.widgets.basics import Message, button, column, label, row
from gui.widgets.table import Field, Table
from gui.workspace import Workspace

_KEYS = {
    "join": ("Arrives", "A"),
    "start": ("Starts service", "S"),
    "leave": ("Departs", "D"),
    "abandon": ("Gives up", "G"),
}
_ABOUT = (
    "Press a key, or its button, as each thing happens. Every press is saved at once. At one server, arrivals and "
    "departures are enough. Aim for at least 100 customers while the rate is steady."
)


class Recorder(Tool):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.recording: Recording | None = None
        self.error, self.place, self.table = Message(), label(role="muted"), Table("Recorded events", sortable=False)
        self.new = button("New recording…", self._begin, role="primary")
        self.resume = button("Carry on with one…", self._resume)
        self.finish = button("Open as a log", self._finish)
        self.keys = {
            event: self._key(f"{text} ({key})", key, partial(self._record, event))
            for event, (text, key) in _KEYS.items()
        }
        self.undo = self._key("Undo (Backspace)", "Backspace", lambda: self._act(Recording.undo))
        top = row((self.headline, 1), self.resume, self.new, self.finish)
        keys = row(*self.keys.values(), self.undo)
        self.setLayout(column(top, label(_ABOUT, "muted", wrap=True), keys, self.error, (self.table, 1), self.place))

    def refresh(self) -> None:
        recording = self.recording
        events = recording.events if recording else []
        for key in self.keys.values():
            key.setEnabled(recording is not None)
        for way in (self.undo, self.finish):
            way.setEnabled(bool(events))
        waiting, serving = recording.present if recording else (0, 0)
        arrivals = counted(sum(event == "join" for _, event in events), "arrival")
        self.headline.setText(
            f"{waiting} waiting, {serving} in service, {arrivals} so far" if recording else "Record a queue"
        )
        self.place.setText(f"Saved in {recording.path}" if recording else "")
        latest = events[:-201:-1]
        times = [f"{moment:%H:%M:%S}" for moment, _ in latest]
        self.table.show_fields([Field("Time", times), Field("Event", [_KEYS[event][0] for _, event in latest])])

    def _key(self, text: str, key: str, action: Callable[[], None]) -> QPushButton:
        widget = button(text, action)
        widget.setMinimumHeight(56)
        shortcut = QShortcut(QKeySequence(key), widget, action, context=Qt.ShortcutContext.WindowShortcut)
        shortcut.setAutoRepeat(False)  # A key held down is one customer.
        return widget

    def _record(self, event: str) -> None:
        self._act(lambda recording: recording.record(event))

    def _act(self, action: Callable[[Recording], None]) -> None:
        try:
            if self.recording:
                action(self.recording)
            self.error.say()
        except QueueLensError as error:
            self.error.say(error)
        self.refresh()

    def _begin(self) -> None:
        name = f"Recording {datetime.datetime.now():%Y-%m-%d %H%M}"
        if path := dialogs.file_to_write(self, "New recording", name, "CSV", ".csv"):
            self._open(str(path))

    def _resume(self) -> None:
        for path in dialogs.files_to_open(self, "Carry on with a recording", "Recordings (*.csv)"):
            self._open(str(path))

    def _open(self, path: str) -> None:
        try:
            self.recording = Recording(path)
            self.error.say()
        except QueueLensError as error:
            self.error.say(error)
        self.refresh()

    def _finish(self) -> None:
        if self.recording:
            self.workspace.file_wanted.emit(str(self.recording.path))
