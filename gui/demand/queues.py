"""The strip on the Demand page that has every queue, where the log has several."""

from collections.abc import Callable

from PySide6.QtWidgets import QAbstractItemView, QWidget

from engine import QueueLensError
from engine.project.analyses.queues import QUEUES
from gui.widgets.analysis import start_analysis
from gui.widgets.basics import Notes, column, label, row
from gui.widgets.table import Table
from gui.workspace import Workspace

# A longer table scrolls.
_MOST_ROWS = 6


class QueuesStrip(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._shown = workspace, object()
        self.headline, self.table, self.notes = label(role="heading", wrap=True), Table("Every queue", False), Notes("")
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setLayout(column(self.headline, row((self.table, 3), (self.notes, 2))))

    def start(self, failed: Callable[[QueueLensError], None]) -> None:
        project = self._workspace.project
        if QUEUES.is_wanted(project) and not project.is_current(QUEUES.name):
            start_analysis(self._workspace, QUEUES, failed)

    def refresh(self) -> None:
        project = self._workspace.project
        result = project.result(QUEUES.name) if QUEUES.is_wanted(project) else None
        self.setVisible(result is not None)
        if result is None:
            return
        outdated = "" if project.is_current(QUEUES.name) else f" {result.why_outdated}"
        self.headline.setText(f"{QUEUES.headline(result.value)}.{outdated}")
        if self._shown is not result.value:
            self._shown = result.value
            self.table.show_sheet(QUEUES.tables(result.value)[0])
            self.table.fit_height()
            height = min(self.table.height(), (_MOST_ROWS + 1) * self.table.verticalHeader().defaultSectionSize())
            self.table.setFixedHeight(height)
            self.notes.setFixedHeight(height)
            self.notes.show_notes(
                result.value.warnings, ["The rest of this page is of one queue. Settings chooses which."]
            )
