"""A seeded random walk over the real window: `python -m benchmarks.walk [STEPS] [SEED]`.

It presses, types and drags at random, whether or not tasks are running. It fails on any exception, a leaked thread, an
edit that undo and redo do not restore, a problem that no field shows, or a saved file that does not hold the project.
It ends by counting, for each page, the controls that it used, and by naming those that it never reached.
"""

import faulthandler
import os
import random
import sys
import tempfile
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any
from unittest.mock import patch

from PySide6.QtCore import QEvent, QEventLoop, QPoint, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QApplication,
    QComboBox,
    QDialog,
    QFileDialog,
    QGraphicsView,
    QLineEdit,
    QPlainTextEdit,
    QTabWidget,
    QWidget,
)

from benchmarks.fuzz_results import projects_with_results
from benchmarks.walk_reach import Reach, controls_in
from engine.model.editing import nodes_of
from engine.planning.given_rosters import EXAMPLE as ROSTER
from engine.planning.rosters import GIVEN
from engine.project import Project, read_project
from engine.project.examples import EXAMPLES
from gui.application import offscreen_application
from gui.model.page import ModelPage
from gui.model.scene import key_for
from gui.widgets import dialogs
from gui.window import PAGES, MainWindow
from tests.networks import call_centre_week, random_network, random_network_with_teams

_LEFT, _Key = Qt.MouseButton.LeftButton, Qt.Key
_HUNG = 90
_TEXTS = (
    *("", "0", "1", "2", "3", "12", "0.3", "-1", "1e9", "nan", "inf", "30%", "15min", "09:30", "1, 2, 3", "x"),
    *("<b>x</b>", "=1+1", "exp(2)", "const(0)", "tri(1, 2, 3)", "M/M/3", "80% within 1min", "Station", "Agents"),
    *("08:00 to 17:00", "9-26", "closed", "17:00 to 09:00", "Gold"),
    *(
        "3:21",
        "2h",
        "30min at 1h-2h",
        "US",
        "2025-04-01",
        "2025-04-01 +20%",
        "Both=inf",
        "Sales=2; Both=3",
        "M/G/1",
        "M/M/3+M",
    ),
)
_PASTED = (
    ROSTER,
    *("From\tTo\tPeople\n00:00\t24:00\t6", "4h\t15min\n6h", "exp(1)\nexp(2)", "0\t1\n60\t2", "<b>x</b>", ""),
)
_SAMPLES = Path(__file__).resolve().parent.parent / "tests/data/imports"
_KEYS = (_Key.Key_Delete, _Key.Key_Space, _Key.Key_Right, _Key.Key_Down, _Key.Key_Plus, _Key.Key_Escape)
_EDITED = ("model", "positions", "candidates", "scenarios", "tools", "seed", "station", "uses_model", "servers")
_LOG = "day,arrival_min,start_min,end_min\n" + "".join(f"1,{n},{n + n % 3 / 4},{n + 0.9}\n" for n in range(60))


class Walk:
    def __init__(self, folder: Path, seed: int, projects: Sequence[Project] = ()) -> None:
        """`projects` are opened now and then. They should hold results that take too long to wait for."""
        self._projects = projects
        self._folder, self._random = folder, random.Random(seed)
        self._recent: deque[str] = deque(maxlen=8)
        self.failures: list[str] = []
        self.reach = Reach()
        (folder / "log.csv").write_text(_LOG)

    def run(self, steps: int, most_wait: float = 3) -> list[str]:
        self._most_wait = most_wait
        moves: dict[Callable[[], None], float] = {
            **{self._touch: 62, self._turn_the_page: 9, self._undo_and_redo: 7, self._command: 9, self._wait: 7},
            **{self._save: 2, self._open: 2.5, self._close_and_reopen: 0.5},
            **{self._open_a_week: 1.5, self._edit_the_model: 12, self._work_on_a_tab: 12, self._import: 3},
            self._open_results: 3 if self._projects else 0,
        }
        with ExitStack() as stack:
            for owner, name, answer in (
                (QFileDialog, "getOpenFileName", lambda *_: (self._a_file(), "")),
                (QFileDialog, "getOpenFileNames", lambda *_: ([self._a_file()], "")),
                (QFileDialog, "getSaveFileName", lambda *_: (str(self._folder / "written"), "")),
                (dialogs, "ask", lambda _, __, answers: answers[-1]),
                (sys, "excepthook", lambda _, error, __: self._fail(error)),
            ):
                stack.enter_context(patch.object(owner, name, answer))
            self._new_window()
            # Chance alone seldom reaches the tabs that only one kind of result has.
            with_a_roster = [replace(own, tools={**own.tools, "shifts.question": GIVEN}) for own in self._projects[-1:]]
            self._tours = list(product([*self._projects, *with_a_roster], PAGES))
            at_random = self._random.choices(list(moves), list(moves.values()), k=steps)
            for move in [self._tour_a_page] * len(self._tours) + at_random:
                self._recent.append(move.__name__)
                faulthandler.dump_traceback_later(_HUNG, exit=True, file=2)
                try:
                    move()
                except Exception as error:
                    self._fail(error)
                _pause(2)
            self._close()
            QApplication.clipboard().clear()  # Qt can crash at exit if it still holds what Python put there.
            faulthandler.cancel_dump_traceback_later()
        return self.failures

    def _touch(self, part: QWidget | None = None) -> None:
        shown = [own for own in self._window.findChildren(QDialog) if own.isVisible()]
        within = part or self._window.page
        if shown and not shown[-1].isAncestorOf(within):
            within = shown[-1]
        if widgets := [own for own in controls_in(within) if own.isVisible() and own.isEnabled()]:
            weights = [(4 if isinstance(own, QGraphicsView) else 1) * self.reach.novelty(own) for own in widgets]
            widget = self._random.choices(widgets, weights)[0]
            self.reach.note_existing(within)
            self.reach.note_use(widget)
            name = widget.text() if isinstance(widget, QAbstractButton) else widget.accessibleName()
            self._recent[-1] = f"{type(within).__name__}: {type(widget).__name__} {name}"
            self._use(widget)

    def _use(self, widget: QWidget) -> None:
        if isinstance(widget, QLineEdit):
            self._type(widget)
        elif isinstance(widget, QPlainTextEdit):
            widget.setFocus()
            widget.selectAll()
            self._paste(widget)
            widget.clearFocus()
        elif isinstance(widget, QComboBox) and widget.count():
            QTest.keyClick(widget, self._random.choice((_Key.Key_Up, _Key.Key_Down, _Key.Key_Down)))
        elif isinstance(widget, QAbstractItemView):
            QTest.mouseClick(widget.viewport(), _LEFT, pos=self._point(widget.viewport(), 120))
            QTest.keyClick(widget, _Key.Key_F2)
            if isinstance(editor := widget.focusWidget(), QLineEdit):
                self._type(editor)
            elif self._random.random() < 0.3:
                self._paste(widget)
        elif isinstance(widget, QGraphicsView):
            self._drag(widget)
        elif isinstance(widget, QAbstractButton):
            self._press(widget)
        else:
            QTest.mouseClick(widget, _LEFT, pos=self._point(widget))

    def _press(self, button: QAbstractButton) -> None:
        menu = getattr(button, "menu", lambda: None)()
        if menu is None:
            button.click()
        elif menu.actions():  # An open menu would wait for ever.
            self._random.choice(menu.actions()).trigger()

    def _edit_the_model(self) -> None:
        """Use a few of the inspector's fields for one node or for the run, and then look for each problem."""
        self._window.commands["Model"].trigger()
        page = self._window.page
        if not isinstance(page, ModelPage):
            return
        page.canvas.select(self._random.choice([[], *([key] for key in page.canvas.diagram.nodes)]))
        for _ in range(3):
            self._touch(page.inspector)
            _pause(2)
        self._window.workspace.settle()
        nodes = nodes_of(page.editor.model)
        for problem in (own for own in page.problems if own.field not in ("sources", "stations")):
            page.canvas.select(list(filter(None, [key_for(problem, nodes)])))
            shown = [field.problem.text() for field in page.inspector.fields.values() if not field.isHidden()]
            assert problem.message in " ".join(shown), f"no field shows: {problem}"

    def _work_on_a_tab(self) -> None:
        """Go to a tab, however deep, use a few of its controls, and perhaps run it and wait for the result."""
        self._close_dialogs()
        self._turn_the_page()
        self._turn_the_tabs(self._window.page)
        if self._random.random() < 0.4:
            self._window.commands["run"].trigger()
            self._wait()
        for _ in range(4):
            self._touch(self._turn_the_tabs(self._window.page) if self._random.random() < 0.5 else None)
            _pause(2)

    def _turn_the_tabs(self, within: QWidget) -> QWidget:
        """Choose a tab at each depth, and return the innermost."""
        _pause(2)
        tabs = next((own for own in within.findChildren(QTabWidget) if own.isVisible()), None)
        places = [n for n in range(tabs.count()) if tabs.isTabVisible(n) and tabs.isTabEnabled(n)] if tabs else []
        if tabs is None or not places:
            return within
        tabs.setCurrentIndex(self._random.choice(places))
        return self._turn_the_tabs(tabs.currentWidget())

    def _open_results(self) -> None:
        self._close_dialogs()
        self._window.workspace.open(self._random.choice(self._projects))
        self._window.commands[self._random.choice(("Demand", "Fit", "Predict", "Forecast", "Staff", "Staff"))].trigger()
        for _ in range(10):
            self._touch(self._turn_the_tabs(self._window.page))

    def _tour_a_page(self) -> None:
        """Use a control on every tab of the next page that is still to be toured."""
        project, page = self._tours.pop()
        self._close_dialogs()
        self._window.workspace.open(project)
        self._window.commands[page].trigger()
        self._tour(self._window.page)

    def _tour(self, within: QWidget) -> None:
        _pause(2)
        tabs = next((own for own in within.findChildren(QTabWidget) if own.isVisible()), None)
        if tabs is None:
            self._touch(within)
            return
        while not tabs.isEnabled() and self._window.workspace.tasks.tasks:  # Fit checks the log first.
            _pause(20)
        for place in range(tabs.count()):
            if tabs.isTabVisible(place) and tabs.isTabEnabled(place):
                tabs.setCurrentIndex(place)
                self._tour(tabs.currentWidget())

    def _import(self) -> None:
        """Take a sample of any format through the wizard, with a few of its choices changed."""
        self._close_dialogs()
        filing = self._window.filing
        pattern = self._random.choice(("*", "*", "*totals*"))
        filing.import_log([self._random.choice(sorted(_SAMPLES.glob(pattern)))])
        for _ in range(self._random.choice([0, 3, 8])):
            self._wait("import")
            if filing.wizard:
                self._touch(self._turn_the_tabs(filing.wizard))
        self._wait("import")
        if filing.wizard:
            filing.wizard.finish.click()

    def _close_dialogs(self) -> None:
        for dialog in self._window.findChildren(QDialog):
            if dialog.isVisible():
                dialog.reject()

    def _paste(self, widget: QWidget) -> None:
        QApplication.clipboard().setText(self._random.choice(_PASTED))
        QTest.keyClick(widget, _Key.Key_V, Qt.KeyboardModifier.ControlModifier)

    def _type(self, field: QLineEdit) -> None:
        field.setFocus()
        field.selectAll()
        QTest.keyClick(field, _Key.Key_Backspace)
        QTest.keyClicks(field, text := self._random.choice(_TEXTS))
        self._recent[-1] += f" {text!r}"
        if self._random.random() < 0.8:
            QTest.keyClick(field, _Key.Key_Return)

    def _drag(self, view: QGraphicsView) -> None:
        items = [item for item in view.items() if item.flags() & item.GraphicsItemFlag.ItemIsSelectable]
        start, end = self._point(view.viewport()), self._point(view.viewport())
        if items and self._random.random() < 0.8:
            one, other = (self._random.choice(items).sceneBoundingRect() for _ in range(2))
            start, end = view.mapFromScene(one.center()), view.mapFromScene(other.center())
            if self._random.random() < 0.4:  # From the dot on its right.
                start = view.mapFromScene(one.right() - 12, one.center().y())
        QTest.mousePress(view.viewport(), _LEFT, pos=start)
        for place in ((start + end) / 2, end):
            QTest.mouseMove(view.viewport(), place)
        QTest.mouseRelease(view.viewport(), _LEFT, pos=end)
        if self._random.random() < 0.3:
            QTest.keyClick(view, self._random.choice((_Key.Key_C, _Key.Key_V)), Qt.KeyboardModifier.ControlModifier)
        elif self._random.random() < 0.3:
            QTest.keyClick(view, self._random.choice(_KEYS))

    def _turn_the_page(self) -> None:
        self._window.commands[self._random.choice(list(PAGES))].trigger()

    def _command(self) -> None:
        self._recent[-1] = name = self._random.choice(
            ("run", "run", "run", "stop", "undo", "redo", "import_again", "study")
        )
        self._window.commands[name].trigger()

    def _undo_and_redo(self) -> None:
        workspace = self._window.workspace
        workspace.settle()
        before, count = _edits(workspace.project), min(workspace.undo_stack.index(), self._random.randint(1, 4))
        for name in ["undo"] * count + ["redo"] * count:
            self._window.commands[name].trigger()
        changed = [name for name, value in _edits(workspace.project).items() if value != before[name]]
        assert not changed, f"undo and redo lost {changed}"

    def _wait(self, task: str = "") -> None:
        """Wait a while for that task, or with no name for all."""
        deadline, tasks = time.monotonic() + self._most_wait, self._window.workspace.tasks
        while (tasks.running(task) if task else tasks.tasks) and time.monotonic() < deadline:
            _pause(20)

    def _save(self) -> None:
        workspace = self._window.workspace
        workspace.tasks.stop("open")  # Or another project may have replaced this one by the time it is compared.
        self._window.commands["save"].trigger()
        saved = _edits(workspace.project)
        workspace.tasks.finish("save")
        assert workspace.path and _edits(read_project(workspace.path)) == saved, "the file does not hold the project"

    def _open(self) -> None:
        if self._random.random() < 0.7:
            self._window.filing.open_example(self._random.choice(list(EXAMPLES)))
        else:
            self._window.commands[self._random.choice(("open", "open", "new"))].trigger()
        self._wait()

    def _open_a_week(self) -> None:
        seed = self._random.randrange(10_000)
        models = [call_centre_week(), random_network(seed), random_network_with_teams(seed)]
        self._window.workspace.open(Project(model=self._random.choice(models)))

    def _close_and_reopen(self) -> None:
        self._window.commands["run"].trigger()
        self._close()
        self._new_window()

    def _new_window(self) -> None:
        self._window = MainWindow()
        self._window.show()
        self._window.filing.open_example("call-centre")
        self._wait()

    def _close(self) -> None:
        closed = self._window.close()
        left = [thread.name for thread in threading.enumerate() if thread.name.startswith(("task", "replications"))]
        if left or not closed:
            self.failures.append(f"The window closed: {closed}. Threads left: {left}")
        self._window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def _a_file(self) -> str:
        return str(self._random.choice(sorted(path for path in self._folder.iterdir() if path.is_file())))

    def _point(self, widget: QWidget, lowest: int = 10_000) -> QPoint:
        sizes = widget.width(), min(widget.height(), lowest)
        return QPoint(*(self._random.randint(1, max(size - 1, 1)) for size in sizes))

    def _fail(self, error: BaseException) -> None:
        self.failures.append(f"After {list(self._recent)}:\n{''.join(traceback.format_exception(error, limit=-6))}")


def _edits(project: Project) -> dict[str, Any]:
    return {name: getattr(project, name) for name in _EDITED}


def _pause(milliseconds: int) -> None:
    """`QTest.qWait` would hold the GIL, and so hold up the tasks."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def main(steps: int = 3_000, seed: int = 1) -> int:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["QUEUELENS_HOME"] = str(Path(folder, "home"))
        offscreen_application()
        walk = Walk(Path(folder), seed, projects_with_results())
        failures = walk.run(steps)
    print(*walk.reach.lines(), *failures, f"{steps:,} steps, {len(failures)} failures", sep="\n")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
