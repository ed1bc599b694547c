"""The strip at the foot of the window: what is running, how long it has left, and Stop."""

import time

from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from gui.tasks import Task, TaskRunner
from gui.theme import SMALL
from gui.widgets.basics import button, holder, label, named, row

# Work that is over sooner than this would only make the strip flicker.
_SHOWN_AFTER = 0.15


class StatusStrip(QStatusBar):
    def __init__(self, tasks: TaskRunner) -> None:
        super().__init__(sizeGripEnabled=False)
        self._tasks, self._idle = tasks, ""
        self.bar, self.text = named(QProgressBar(textVisible=False), "Progress"), label(role="muted")
        self.bar.setFixedWidth(220)
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.stop = button("Stop", tasks.stop, "Stop the work in progress (Esc)", "chip")
        strip = holder(row("", self.bar, (self.text, 1), self.stop, margin=SMALL // 2))
        strip.setFixedHeight(self.stop.sizeHint().height() + SMALL)
        self.addWidget(strip, 1)
        tasks.changed.connect(self._refresh)
        tasks.ticked.connect(self._refresh)
        self._refresh()

    def show_when_idle(self, text: str) -> None:
        self._idle = text
        self._refresh()

    def _refresh(self) -> None:
        shown = [task for task in self._tasks.tasks if task.title and time.monotonic() - task.began > _SHOWN_AFTER]
        self.bar.setVisible(bool(shown))
        self.stop.setVisible(any(task.stoppable for task in shown))
        self.text.setText(_wording(shown[-1]) if shown else self._idle)
        if shown:
            update = shown[-1].update
            self.bar.setMaximum(1000 if update.total else 0)
            self.bar.setValue(round(1000 * update.done / max(update.total, 1)))


def _wording(task: Task) -> str:
    """Steps that can be counted are named in lower case, such as 'replications'."""
    update, left = task.update, task.seconds_left
    text = update.what or task.title
    if update.what[:1].islower():
        text = f"{task.title}: {update.done:,} of {update.total:,} {update.what}"
    if left is None:
        return f"{text}…"
    return f"{text}, {max(left, 1):.0f} s left" if left < 100 else f"{text}, {left / 60:.0f} min left"
