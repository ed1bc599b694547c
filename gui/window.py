"""The shell: menus, the list of pages, the page in view and the status strip."""

import importlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSize
from PySide6.QtGui import (
    QAction,
    QActionGroup,
    QCloseEvent,
    QCursor,
    QDragEnterEvent,
    QDropEvent,
    QGuiApplication,
    QKeySequence,
    QTextCursor,
)
from PySide6.QtWidgets import QApplication, QInputDialog, QMainWindow, QMenu, QStackedWidget, QToolTip

from gui import glossary, settings
from gui.autosave import Autosave
from gui.filing import Filing
from gui.help import HelpWindow
from gui.loading import load_engine
from gui.sidebar import Sidebar
from gui.status import StatusStrip
from gui.theme import GAP, THEMES, apply_theme
from gui.widgets.basics import Message, column, holder, row, tool
from gui.widgets.lazy_tabs import LazyTabs
from gui.widgets.page import Page
from gui.workspace import Workspace

# Each page's icon. Its class is `gui.<name>.page.<Name>Page`, which is imported when the page is first shown.
PAGES = {
    "Start": "home-outline",
    "Data": "table-large",
    "Demand": "account-search-outline",
    "Fit": "chart-bell-curve",
    "Model": "sitemap-outline",
    "Predict": "clock-time-four-outline",
    "Forecast": "calendar-arrow-right",
    "Staff": "account-group-outline",
    "Report": "file-document-outline",
    "Tools": "calculator-variant-outline",
}


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        apply_theme(settings.recall("theme", "system"))
        self.workspace = workspace = Workspace(self)
        workspace.tasks.scheduler = settings.recall("scheduler")
        self.filing, self.autosave = Filing(self, workspace), Autosave(workspace)
        self.pages: dict[str, Page] = {}
        self.commands: dict[str, QAction] = {}
        self.help: HelpWindow | None = None
        self._lay_out()
        self._add_menus()
        workspace.changed.connect(self._follow)
        workspace.saved.connect(self._follow)
        workspace.replaced.connect(lambda: self.show_error(""))
        workspace.failed.connect(self.show_error)
        workspace.page_wanted.connect(self.show_page)
        workspace.action_wanted.connect(lambda name: self.commands[name].trigger())
        workspace.file_wanted.connect(lambda name: self.filing.open([Path(name)]))
        workspace.example_wanted.connect(self.filing.open_example)
        workspace.recovery_wanted.connect(lambda leftover: self.filing.recover(leftover, self.autosave))
        self.resize(QSize(1366, 768).boundedTo(self.screen().availableSize() - QSize(0, 30)))
        self.show_page("Start")
        self._follow()

    @property
    def page(self) -> Page:
        return self.pages[self.navigation.currentItem().text()]

    def build_page(self, name: str) -> None:
        if self._stack.indexOf(page := self._make_page(name)) < 0:
            self._stack.addWidget(page)

    def building(self) -> Iterator[None]:
        """Build every page and its tabs beforehand, in short steps. Adding one takes about as long as making it."""
        for name in PAGES:
            self._make_page(name)
            yield
            self.build_page(name)
            yield
            for tabs in self.pages[name].findChildren(LazyTabs):
                yield from tabs.building()

    def show_page(self, name: str) -> Page:
        self.build_page(name)
        self.navigation.setCurrentRow(list(PAGES).index(name))
        self._stack.setCurrentWidget(self.pages[name])
        return self.pages[name]

    def run_study(self) -> None:
        self.workspace.settle()
        report: Any = self.show_page("Report")
        report.complete()

    def show_error(self, text: str) -> None:
        self.error.say(text)
        self._banner.setVisible(bool(text))

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.filing.open([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def closeEvent(self, event: QCloseEvent) -> None:
        self.workspace.settle()
        if not self.filing.may_discard():
            event.ignore()
            return
        self.workspace.tasks.close()
        self.autosave.close()
        if self.help:
            self.help.close()

    def _make_page(self, name: str) -> Page:
        if name not in self.pages:
            if name != "Start":
                load_engine()
            module = importlib.import_module(f"gui.{name.lower()}.page")
            self.pages[name] = getattr(module, f"{name}Page")(self.workspace)
        return self.pages[name]

    def _lay_out(self) -> None:
        self.sidebar = Sidebar(self.workspace, PAGES, self.run_study)
        self.navigation = self.sidebar.pages
        self.navigation.currentTextChanged.connect(self.show_page)
        self.error, self._stack = Message(), QStackedWidget()
        self._banner = holder(row((self.error, 1), tool("close", lambda: self.show_error(""), "Dismiss"), margin=GAP))
        self._banner.hide()
        self.setCentralWidget(holder(row(self.sidebar, (column(self._banner, (self._stack, 1), gap=0), 1), gap=0)))
        self.status = StatusStrip(self.workspace.tasks)
        self.setStatusBar(self.status)

    def _add(self, menu: QMenu, name: str, text: str, action: Callable[[], object], keys: str = "") -> QAction:
        self.commands[name] = command = menu.addAction(text)
        command.setShortcut(QKeySequence(keys))
        command.triggered.connect(lambda: action())
        return command

    def _add_menus(self) -> None:
        file, edit, run, view, help_ = (
            self.menuBar().addMenu(f"&{n}") for n in ("File", "Edit", "Run", "View", "Help")
        )
        self._add_file_menu(file)
        stack = self.workspace.undo_stack
        self.commands["undo"], self.commands["redo"] = stack.createUndoAction(self), stack.createRedoAction(self)
        self.commands["undo"].setShortcuts(QKeySequence.StandardKey.Undo)
        self.commands["redo"].setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])
        edit.addActions([self.commands["undo"], self.commands["redo"]])
        self._add(run, "run", "&Run this page", lambda: self.page.run(), "F5")
        self._add(run, "study", "Run the &whole study", self.run_study, "Ctrl+F5")
        stop = self._add(run, "stop", "&Stop", self.workspace.tasks.stop, "Esc")
        stop.setEnabled(False)
        self.workspace.tasks.changed.connect(
            lambda: stop.setEnabled(any(task.stoppable and task.title for task in self.workspace.tasks.tasks))
        )
        run.addSeparator()
        self._add(run, "cluster", "Use a &cluster…", self._choose_cluster)
        for number, name in enumerate(PAGES, 1):
            self._add(view, name, name, partial(self.show_page, name), f"Ctrl+{number % 10}" if number <= 10 else "")
        view.addSeparator()
        themes = QActionGroup(self)
        for theme in THEMES:
            command = self._add(view, theme, f"{theme.title()} theme", partial(self._use_theme, theme))
            themes.addAction(command).setCheckable(True)
            command.setChecked(theme == settings.recall("theme", "system"))
        self._add(help_, "help", "&Help on this page", lambda: self._show_help(self.page.help_page), "F1")
        self._add(help_, "manual", "&Manual", lambda: self._show_help("index"))
        self._add(help_, "glossary", "&Glossary", self._show_glossary, glossary.KEYS)

    def _add_file_menu(self, menu: QMenu) -> None:
        filing = self.filing
        self._add(menu, "new", "&New project", filing.new, "Ctrl+N")
        self._add(menu, "open", "&Open…", filing.choose_and_open, "Ctrl+O")
        self.recent = menu.addMenu("Open &recent")
        self.recent.aboutToShow.connect(self._list_recent)
        self._add(menu, "save", "&Save", filing.save, "Ctrl+S")
        self._add(menu, "save_as", "Save &as…", lambda: filing.save(ask_where=True), "Ctrl+Shift+S")
        menu.addSeparator()
        self._add(menu, "import", "&Import a log…", filing.choose_and_import, "Ctrl+I")
        self._add(menu, "paste", "&Paste a log", self._paste_log, "Ctrl+Shift+V")
        self._add(menu, "import_again", "Import the log a&gain…", filing.import_again)
        menu.addSeparator()
        self._add(menu, "import_model", "Import a &model…", filing.choose_model)
        self._add(menu, "export_model", "&Export the model…", filing.export_model)
        menu.addSeparator()
        self._add(menu, "quit", "&Quit", self.close, "Ctrl+Q")

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in settings.recent_files():
            self.recent.addAction(str(path).replace("&", "&&"), partial(self.filing.open, [path], True))
        if self.recent.isEmpty():
            self.recent.addAction("No recent projects").setEnabled(False)

    def _paste_log(self) -> None:
        load_engine()
        from engine.logs import Pasted

        if text := QGuiApplication.clipboard().text().strip("\r\n"):
            self.filing.import_log([Pasted(text)])
        else:
            self.show_error("There is nothing to paste. Copy the log's rows in the spreadsheet, with their header.")

    def _choose_cluster(self) -> None:
        question = (
            "The address of a Dask scheduler, such as tcp://host:8786.\nLeave it empty to use this computer alone."
        )
        tasks = self.workspace.tasks
        address, chosen = QInputDialog.getText(self, "Use a cluster", question, text=tasks.scheduler)
        if chosen:
            tasks.scheduler = address.strip()
            settings.remember("scheduler", tasks.scheduler)

    def _use_theme(self, theme: str) -> None:
        settings.remember("theme", theme)
        apply_theme(theme)

    def _show_help(self, page: str) -> HelpWindow:
        self.help = self.help or HelpWindow(self)
        self.help.show_page(page)
        return self.help

    def _show_glossary(self) -> None:
        """At the term in the tooltip that shows, or in that of the control under the pointer or with the focus."""
        widgets = filter(None, (QApplication.widgetAt(QCursor.pos()), self.focusWidget()))
        term = glossary.term_hinted_at(" ".join([QToolTip.text(), *(own.toolTip() for own in widgets)]))
        browser = self._show_help("glossary").browser
        block = browser.document().begin()
        while term and block.isValid() and block.text() != term:
            block = block.next()
        if term and block.isValid():
            cursor = QTextCursor(block)
            cursor.movePosition(QTextCursor.MoveOperation.EndOfBlock, QTextCursor.MoveMode.KeepAnchor)
            browser.setTextCursor(cursor)

    def _follow(self) -> None:
        workspace = self.workspace
        self.setWindowTitle(f"{workspace.name.replace('[*]', '')}[*] – QueueLens")
        self.setWindowModified(workspace.unsaved)
        self.status.show_when_idle(workspace.project.note)
        self.commands["import_again"].setEnabled(bool(workspace.project.sources))
        for control in (self.commands["study"], self.sidebar.run):
            control.setEnabled(bool(workspace.project.log or workspace.project.model))
        self.commands["export_model"].setEnabled(workspace.project.model is not None)
