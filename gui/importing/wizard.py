"""The import wizard: preview, columns, filters and quality. It can be finished from any step."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QDialog, QWidget

from engine import QueueLensError
from engine.logs import Pasted, Recipe, read_recipe, write_recipe
from gui.importing.attempt import Attempt, attempt
from gui.importing.columns import ColumnsStep
from gui.importing.steps import FiltersStep, PreviewStep, QualityStep
from gui.status import StatusStrip
from gui.tasks import TaskRunner
from gui.theme import MARGIN
from gui.widgets import dialogs
from gui.widgets.basics import Message, button, column, label, row, tabs

# The step in which each field of the recipe is set, which is where an error about it belongs.
_STEP_OF = {
    **dict.fromkeys(
        ("map", "abandoned", "time_unit", "date_order", "decimal", "time_zone", "layout", "totals_every"), 1
    ),
    **dict.fromkeys(("handle_time", "open_hours"), 2),
    **dict.fromkeys(("where", "call_backs", "window", "weekdays", "skip_days", "hide_abandons_within"), 2),
}


class ImportWizard(QDialog):
    imported = Signal(object)

    def __init__(self, parent: QWidget, tasks: TaskRunner, sources: Sequence[Path | Pasted], recipe: Recipe) -> None:
        super().__init__(parent)
        self.setWindowTitle("Import a log")
        self.setAcceptDrops(True)
        self.sources, self.recipe, self._tasks = list(sources), recipe, tasks
        self.attempt: Attempt | None = None
        self.preview, self.columns, self.filters, self.quality = (
            PreviewStep(),
            ColumnsStep(),
            FiltersStep(),
            QualityStep(),
        )
        steps = {"Preview": self.preview, "Columns": self.columns, "Filters": self.filters, "Quality": self.quality}
        self.steps = tabs(*((f"{number}  {name}", step) for number, (name, step) in enumerate(steps.items(), 1)))
        self.steps.currentChanged.connect(self._enable)
        for step in steps.values():
            step.changed.connect(self._change)
        self.headline, self.subline = label(role="headline", wrap=True), label(role="muted", wrap=True)
        self.error = Message()
        self.columns.failed.connect(self.error.say)
        self.next = button("Next", lambda: self.steps.setCurrentIndex(self.steps.currentIndex() + 1))
        self.finish = button("Import", self._finish, role="primary")
        self.retry = button("Read again", self._read)
        files = button("Add files…", self._add_files, "Several files with the same columns make one log")
        use = button("Use a recipe…", self._use_recipe, "The choices saved from an earlier file")
        save = button("Save the recipe…", self._save_recipe, "Keep these choices for next month's file")
        foot = row(files, use, save, None, self.retry, button("Cancel", self.reject), self.next, self.finish)
        body = column(column(self.headline, self.subline, gap=2), self.error, (self.steps, 1), foot, margin=MARGIN)
        self.setLayout(column((body, 1), StatusStrip(tasks), gap=0))
        self.resize(min(1280, parent.width() - 40), min(680, parent.height() - 30))
        tasks.changed.connect(self._enable)
        self.finished.connect(lambda: tasks.stop("import"))
        self.headline.setText(f"Reading {self._names}")
        self._read()

    @property
    def _names(self) -> str:
        return ", ".join(source.name for source in self.sources[:3]) + (", …" if len(self.sources) > 3 else "")

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self._add([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def _change(self, changes: dict[str, Any]) -> None:
        recipe = self.recipe.replace(**changes)
        if recipe != self.recipe:
            self.recipe = recipe
            self._read()

    def _read(self) -> None:
        arguments = tuple(self.sources), self.recipe, self.attempt
        self._tasks.start(
            "import", "Importing", lambda progress: attempt(*arguments, progress), self._show, self.error.say
        )

    def _show(self, now: Attempt) -> None:
        self.attempt, recipe = now, now.recipe
        self.preview.show_table(now.table, recipe)
        if now.table:
            self.columns.show_attempt(now)
            self.filters.show_filters(now.words, recipe, (now.whole or now).recipe.call_backs)
        self.filters.selection.setEnabled(now.whole is not None)
        if now.whole:
            self.filters.selection.show_log(now.whole, recipe)
        if now.overview:
            self.quality.show_overview(now.overview)
        warnings = len(now.overview.log.warnings) if now.overview else 0
        self.steps.setTabText(3, f"4  Quality ({warnings})" if warnings else "4  Quality")
        self.headline.setText(now.overview.headline if now.overview else "This cannot be imported yet")
        layout = f" ({now.layout})" if now.layout else ""
        self.subline.setText(f"{self._names}{layout}. {now.overview.subline if now.overview else ''}")
        self.error.say(now.error or "")
        for place, ready in enumerate((True, now.table, now.table, now.overview)):
            self.steps.setTabEnabled(place, bool(ready))
        if now.error:
            self.steps.setCurrentIndex(_STEP_OF.get(now.error.field or "", 0) if now.table else 0)

    def _enable(self) -> None:
        now, busy = self.attempt, self._tasks.running("import")
        current = now is not None and now.recipe == self.recipe and list(now.sources) == self.sources
        self.finish.setEnabled(bool(current and not busy and now and now.overview))
        self.retry.setVisible(not busy and (not current or bool(now and not now.table)))
        self.next.setEnabled(self.steps.isTabEnabled(self.steps.currentIndex() + 1) and self.steps.currentIndex() < 3)

    def _finish(self) -> None:
        if self.attempt and self.attempt.overview:
            self.imported.emit(self.attempt.overview.log)
            self.accept()

    def _add_files(self) -> None:
        self._add(dialogs.files_to_open(self, "Add files", f"Logs ({dialogs.log_files()})", several=True))

    def _add(self, paths: list[Path]) -> None:
        """Files that could not be read at all give way to the new ones."""
        if paths:
            kept = self.sources if self.attempt is None or self.attempt.table else []
            self.sources = list(dict.fromkeys([*kept, *paths]))
            self._read()

    def _use_recipe(self) -> None:
        for path in dialogs.files_to_open(self, "Use a recipe", "Recipes (*.json)"):
            try:
                recipe = read_recipe(path)
                recipe.check()
                self._change(dict(recipe))
            except QueueLensError as error:
                self.error.say(error)

    def _save_recipe(self) -> None:
        """The guessed columns are written too, so that next month's file cannot be guessed differently."""
        roles = self.attempt.roles if self.attempt else {}
        recipe = self.recipe.replace(map={**roles, **self.recipe.map})
        dialogs.export(self, "Recipe", "JSON", ".json", lambda path: write_recipe(recipe, path))
