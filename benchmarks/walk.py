"""A seeded random walk over the real window: `python -m benchmarks.walk [STEPS] [SEED]`.

It presses, types and drags at random, whether or not tasks are running. It fails on any exception, a leaked thread, an
edit that undo and redo do not restore, a problem that no field shows, or a saved file that does not hold the project.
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
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

from PySide6.QtCore import QEvent, QEventLoop, QPoint, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSlider,
    QApplication,
    QComboBox,
    QDialog,
    QFileDialog,
    QGraphicsView,
    QLineEdit,
    QScrollBar,
    QTabBar,
    QWidget,
)

from engine.model.editing import nodes_of
from engine.project import Project, read_project
from engine.project.examples import EXAMPLES
from gui.application import offscreen_application
from gui.model.page import ModelPage
from gui.model.scene import key_for
from gui.widgets import dialogs
from gui.window import PAGES, MainWindow
from tests.networks import call_centre_week, random_network

_LEFT, _Key = Qt.MouseButton.LeftButton, Qt.Key
_HUNG = 90
_TEXTS = (
    *("", "0", "1", "2", "3", "12", "0.3", "-1", "1e9", "nan", "inf", "30%", "15min", "09:30", "1, 2, 3", "x"),
    *("<b>x</b>", "=1+1", "exp(2)", "const(0)", "tri(1, 2, 3)", "M/M/3", "80% within 1min", "Station", "Agents"),
    *("08:00 to 17:00", "9-26", "closed", "17:00 to 09:00", "Gold"),
    *("3:21", "2h", "30min at 1h-2h", "US", "2025-04-01", "2025-04-01 +20%"),
)
_KEYS = (_Key.Key_Delete, _Key.Key_Space, _Key.Key_Right, _Key.Key_Down, _Key.Key_Plus, _Key.Key_Escape)
_EDITED = ("model", "positions", "candidates", "scenarios", "tools", "seed", "station", "uses_model", "servers")
_LOG = "day,arrival_min,start_min,end_min\n" + "".join(f"1,{n},{n + n % 3 / 4},{n + 0.9}\n" for n in range(60))


class Walk:
    def __init__(self, folder: Path, seed: int) -> None:
        self._folder, self._random = folder, random.Random(seed)
        self._recent: deque[str] = deque(maxlen=8)
        self.failures: list[str] = []
        (folder / "log.csv").write_text(_LOG)

    def run(self, steps: int, most_wait: float = 3) -> list[str]:
        self._most_wait = most_wait
        moves: dict[Callable[[], None], float] = {
            **{self._touch: 62, self._turn_the_page: 9, self._undo_and_redo: 7, self._command: 9, self._wait: 7},
            **{self._save: 2, self._open: 2.5, self._close_and_reopen: 0.5},
            **{self._open_a_week: 1.5, self._edit_the_model: 12},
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
            for move in self._random.choices(list(moves), list(moves.values()), k=steps):
                self._recent.append(move.__name__)
                faulthandler.dump_traceback_later(_HUNG, exit=True, file=2)
                try:
                    move()
                except Exception as error:
                    self._fail(error)
                _pause(2)
            self._close()
            faulthandler.cancel_dump_traceback_later()
        return self.failures

    def _touch(self, part: QWidget | None = None) -> None:
        shown = [own for own in self._window.findChildren(QDialog) if own.isVisible()]
        within = shown[-1] if shown else part or self._window.page
        kinds = QAbstractButton, QLineEdit, QComboBox, QTabBar, QAbstractItemView, QGraphicsView, QAbstractSlider
        widgets = [own for own in within.findChildren(QWidget) if isinstance(own, kinds) and own.isVisible()]
        if widgets := [own for own in widgets if own.isEnabled() and not isinstance(own, QScrollBar)]:
            widget = self._random.choices(widgets, [4 if isinstance(w, QGraphicsView) else 1 for w in widgets])[0]
            name = widget.text() if isinstance(widget, QAbstractButton) else widget.accessibleName()
            self._recent[-1] = f"{type(within).__name__}: {type(widget).__name__} {name}"
            self._use(widget)

    def _use(self, widget: QWidget) -> None:
        if isinstance(widget, QLineEdit):
            self._type(widget)
        elif isinstance(widget, QComboBox) and widget.count():
            QTest.keyClick(widget, self._random.choice((_Key.Key_Up, _Key.Key_Down, _Key.Key_Down)))
        elif isinstance(widget, QAbstractItemView):
            QTest.mouseClick(widget.viewport(), _LEFT, pos=self._point(widget.viewport(), 120))
            QTest.keyClick(widget, _Key.Key_F2)
            if isinstance(editor := widget.focusWidget(), QLineEdit):
                self._type(editor)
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

    def _wait(self) -> None:
        deadline = time.monotonic() + self._most_wait
        while self._window.workspace.tasks.tasks and time.monotonic() < deadline:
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
        models = [call_centre_week(), random_network(self._random.randrange(10_000))]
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
        failures = Walk(Path(folder), seed).run(steps)
    print(*failures, f"{steps:,} steps, {len(failures)} failures", sep="\n")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
