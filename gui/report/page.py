"""The Report page: choose what goes in, see it, and export it."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QImage, QPixmap
from PySide6.QtWidgets import QCheckBox, QPlainTextEdit

from engine import Progress, QueueLensError
from engine.errors import counted
from engine.files import refuse_to_overwrite
from engine.project import Project
from engine.project.analyses import all_analyses
from engine.project.analyses.plan import USUAL_TARGET
from engine.project.completion import completed, missing, new_results
from engine.project.settings import Question
from engine.report.contents import all_sections, chosen_sections, document_of, write_ahead
from engine.report.document import PAPERS
from gui.report.logos import read_logo
from gui.report.printing import KINDS, Draft, draft_of, pdf_steps, picture_steps, write_file, write_report
from gui.theme import GAP
from gui.widgets import dialogs
from gui.widgets.basics import Message, button, clear, column, holder, label, named, row, scrolled
from gui.widgets.form import Form
from gui.widgets.page import Page
from gui.widgets.turns import in_turn, step_by_step
from gui.workspace import Workspace

_QUESTIONS = [
    Question("title", "Title", read=str, empty="Queue study"),
    Question("client", "Client", read=str, empty="optional"),
    Question("paper", "Paper", options=[(title, name) for name, title in PAPERS.items()]),
]
_MOST_PREVIEWED = 30
# The notes are kept once typing has paused for this long.
_PAUSE_MS = 700


class ReportPage(Page):
    help_page = "report"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._previewed: Project | None = None
        self.pictures: list[QImage] = []
        self.form, self.notes = Form(workspace, "report", _QUESTIONS), named(QPlainTextEdit(), "Notes")
        self.notes.setTabChangesFocus(True)
        self.notes.setPlaceholderText("Notes for the client. They follow the summary.")
        self._typing = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._typing.timeout.connect(self._keep_notes)
        self.notes.textChanged.connect(self._typing.start)
        workspace.settling.connect(self._keep_notes)
        self.logo = button("Add a logo…", self._change_logo)
        self.ticks = {name: QCheckBox(title) for name, (title, _) in all_sections().items()}
        for tick in self.ticks.values():
            tick.clicked.connect(self._choose_sections)
        self.go = button("Complete it", self.complete, "Work out whatever is missing or outdated", "primary")
        self.exports = {
            suffix: button(f"{kind}…", partial(self._export, suffix), f"Export as {kind}")
            for suffix, kind in KINDS.items()
        }
        self.failures, self._pages = Message("warning"), column(gap=2 * GAP)
        left = holder(
            column(self.form, row(self.logo, None), label("Sections", "heading"), *self.ticks.values(), (self.notes, 1))
        )
        left.setFixedWidth(21 * self.fontMetrics().height())
        preview = named(scrolled(holder(column(self._pages, None))), "Preview")
        self.lay_out([*self.exports.values(), self.go], self.failures, (row(left, (preview, 1), gap=2 * GAP), 1))
        workspace.tasks.changed.connect(self._enable)

    def refresh(self) -> None:
        project = self.workspace.project
        if project.log is None and project.model is None:
            self.show_need_for_a_log("A report is written from a log, a model, or both.")
            return
        self.show_body()
        self.form.refresh()
        if not self._typing.isActive() and self.notes.toPlainText() != (notes := project.tools.get("report.notes", "")):
            self.notes.setPlainText(notes)
            self._typing.stop()
        self.logo.setText("Remove the logo" if project.tools.get("report.logo") else "Add a logo…")
        unused = [own.name for own in all_analyses() if own.own_section and not project.result(own.name)]
        for name, tick in self.ticks.items():
            tick.setChecked(name in chosen_sections(project))
            tick.setVisible(name not in unused)
        self._enable()
        in_turn(self, self._preview)

    def _preview(self) -> None:
        """A moment later, as opening a project refreshes this page just before it turns to another."""
        project = self.workspace.project
        if self._previewed is not project and self.isVisible():
            self._previewed, scale = project, self.devicePixelRatioF()
            lacking = [title.lower() for title in missing(project)]
            self.headline.setText("The report is not complete yet" if lacking else "The report is ready")
            self.subline.setText(f"Missing or outdated: {', '.join(lacking)}." if lacking else _reminder(project))

            def lay_out(draft: Draft) -> None:
                step_by_step(self, picture_steps(draft, scale), self._show_pages, lambda: self._previewed is project)

            work = partial(_draft, project)
            self.workspace.tasks.start("preview", "Laying out", work, lay_out, self.error.say, stoppable=False)

    def reset(self) -> None:
        super().reset()
        self._typing.stop()
        self.failures.say()
        clear(self._pages)

    def run(self) -> None:
        self.complete()

    def complete(self) -> None:
        """Work out whatever is missing or outdated, unless that is under way."""
        workspace = self.workspace
        workspace.settle()
        if not self._can_complete():
            return
        project = workspace.project

        def take(result: tuple[Project, list[str]]) -> None:
            done, failures = result
            if done.model is not project.model and workspace.project.model is None:
                workspace.edit("build a model from the log", model=done.model)
            workspace.store(**new_results(project, done, workspace.project))
            self.failures.say("\n".join(failures))

        self.error.say()
        work = partial(completed, project, aside=write_ahead)
        workspace.tasks.start("complete", "Completing the report", work, take, self.error.say)

    def _enable(self) -> None:
        self.go.setEnabled(self._can_complete())

    def _can_complete(self) -> bool:
        return not self.workspace.tasks.running("complete") and bool(missing(self.workspace.project))

    def _show_pages(self, pictures: list[QImage]) -> None:
        self.pictures = pictures
        clear(self._pages)
        for number, picture in enumerate(pictures[:_MOST_PREVIEWED], 1):
            picture.setDevicePixelRatio(self.devicePixelRatioF())
            page = named(label(), f"Page {number}")
            page.setPixmap(QPixmap.fromImage(picture))
            self._pages.addWidget(page, alignment=Qt.AlignmentFlag.AlignHCenter)
        if not missing(self.workspace.project):
            self.headline.setText(f"The report is ready: {counted(len(pictures), 'page')}")

    def _keep_notes(self) -> None:
        if self._typing.isActive() or self.sender() is self._typing:
            self._typing.stop()
            self.form.fill({"notes": self.notes.toPlainText()}, "edit the notes")

    def _choose_sections(self) -> None:
        without = " ".join(name for name, tick in self.ticks.items() if not tick.isChecked())
        self.form.fill({"without": without}, "choose the sections")

    def _change_logo(self) -> None:
        if self.workspace.project.tools.get("report.logo"):
            self.form.fill({"logo": ""}, "remove the logo")
            return
        for path in dialogs.files_to_open(self, "Add a logo", "Pictures (*.png *.jpg *.jpeg *.svg)"):
            try:
                self.form.fill({"logo": read_logo(path)}, "add a logo")
                self.error.say()
            except QueueLensError as error:
                self.error.say(error)

    def _export(self, suffix: str) -> None:
        self.workspace.settle()
        project = self.workspace.project
        name = project.tools.get("report.title") or "Queue study"
        if path := dialogs.file_to_write(self, f"Export as {KINDS[suffix]}", name, KINDS[suffix], suffix):
            self.export_to(path)

    def export_to(self, path: Path) -> None:
        """Write the report in the background. A PDF is laid out there, painted on this thread, and saved there."""
        project, start = self.workspace.project, partial(self.workspace.tasks.start, f"export {path}", "Exporting")

        def write(content: bytes | None, progress: Progress) -> None:
            refuse_to_overwrite(path, project.sources)
            if content:
                write_file(path, content)
            else:
                write_report(document_of(project, progress), path, progress)

        def save(content: bytes | None) -> None:
            start(partial(write, content), lambda _: self.subline.setText(f"Saved as {path}"), self.error.say)

        def print_out(draft: Draft) -> None:
            step_by_step(self, pdf_steps(draft), save, lambda: True)

        self.error.say()
        if path.suffix.lower() == ".pdf":
            start(partial(_draft, project), print_out, self.error.say)
        else:
            save(None)


def _reminder(project: Project) -> str:
    """Page one judges the client against the target, so an analyst who has not chosen one should know."""
    if project.plan is None or "plan.target" in project.tools:
        return ""
    return f"It uses the usual target, {USUAL_TARGET}. Set the client's own target and costs on the Staff page."


def _draft(project: Project, progress: Progress) -> Draft:
    return draft_of(document_of(project, progress), progress)
