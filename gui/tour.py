"""The self-test's walk through the window, with the results that it must find on the way."""

import sys
import time
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QLabel, QTabWidget

from gui import settings
from gui.application import warm_up
from gui.help import FOLDER
from gui.widgets.turns import any_waiting
from gui.window import PAGES, MainWindow

_LONGEST_WAIT = 600


class Tour:
    """Each step is a generator. At each `yield` the window's events run until no task is left."""

    def __init__(self, folder: Path, screenshots: Path | None, theme: str) -> None:
        self._folder, self._screenshots = folder, screenshots
        self.pages: list[str] = []
        self.failures: list[str] = []
        self.longest_stall, self._doing, self._beat = (0.0, ""), "", 0.0
        settings.remember("theme", theme)
        self._window = MainWindow()
        self._workspace = self._window.workspace

    def run(self) -> None:
        hook, sys.excepthook = sys.excepthook, lambda _, error, __: self._fail(error)
        window, pulse = self._window, QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer)
        window.resize(1366, 768)
        window.show()
        warm_up(window)
        pulse.timeout.connect(self._note_a_beat)
        self._doing = "warming up"
        pulse.start()
        self._settle()
        for step in (
            self._start,
            self._demand,
            self._fit,
            self._model,
            self._predict,
            self._staff,
            self._report,
            self._tools,
            self._the_rest,
        ):
            self._doing = step.__name__.strip("_")
            try:
                for _ in step():
                    self._settle()
            except Exception as error:
                self._fail(error)
        pulse.stop()
        self._expect(set(self.pages) == set(PAGES), "Not every page was reached")
        self._workspace.mark_saved(self._workspace.project, self._folder / "none")
        window.close()
        sys.excepthook = hook

    def _start(self) -> Iterator[None]:
        yield from self._see("Start")
        self._expect(all((FOLDER / f"{name}.md").is_file() for name in ("index", "demand")), "The manual is missing")
        self._page.examples["call-centre"].click()
        yield
        yield from self._see("Data")

    def _demand(self) -> Iterator[None]:
        self._page.onward.click()
        yield
        found = self._workspace.project.rounds[-1].value
        self._near("True demand", found.demand.value, found.known_demand or 0, 0.04)
        yield from self._see("Demand")

    def _fit(self) -> Iterator[None]:
        yield from self._open("Fit")
        self._near("Mean service", self._page.review.inputs["service"].mean.value, 3.3, 0.04)
        self._page.check.click()
        yield
        self._expect(self._result("proof").matches, "The example's model does not match its own log")
        yield from self._see("Fit")

    def _model(self) -> Iterator[None]:
        yield from self._open("Model")
        self._page.run_button.click()
        yield
        self._near("Arrivals a day", self._result("simulation").stations["Agents"].arrivals.value, 534, 0.08)
        yield from self._see("Model")

    def _predict(self) -> Iterator[None]:
        yield from self._open("Predict")
        self._page.run()
        yield
        means = self._result("waits").wait.mean[0, :, 0]
        self._expect(means[len(means) // 2] > 3 * means[0], "Waits do not peak with the arrivals")
        yield from self._see("Predict")

    def _staff(self) -> Iterator[None]:
        yield from self._open("Staff")
        self._page.schedule.go.click()
        yield
        plan = self._result("plan")
        self._expect(plan.outcome.missed == 0 and 9 <= plan.outcome.counts.max() <= 11, "The plan is not the known one")
        self._page.tabs.setCurrentIndex(1)
        yield
        self._page.shifts.go.click()
        yield
        shifts = self._workspace.project.result("shifts")
        self._expect(bool(shifts and shifts.value.weeks[0].paid_hours >= plan.hours()), "Shifts do not cover the need")
        yield from self._see("Staff")

    def _report(self) -> Iterator[None]:
        yield from self._open("Report")
        self._expect(len(self._page.pictures) >= 7, "The report lacks pages")
        project, starts = self._workspace.project, {".pdf": b"%PDF", ".html": b"<!DO", ".xlsx": b"PK\x03\x04"}

        for suffix, start in starts.items():
            self._page.export_to(path := self._folder / f"Büro 東京{suffix}")
            yield
            self._expect(path.read_bytes().startswith(start), f"The {suffix} file is not one")
        self._workspace.path = saved = self._folder / "Büro 東京.qlens"
        self._window.commands["save"].trigger()
        yield
        self._window.filing.open([saved])
        yield
        back = self._workspace.project
        self._expect(back is not project and back.is_current("plan"), "The project did not come back whole")
        yield from self._see("Report")

    def _tools(self) -> Iterator[None]:
        yield from self._see("Tools")
        page = self._page
        self._expect(page.formulas.table.cell(1, 1) == "88.84%", "Erlang C is wrong")
        self._expect(page.sessions.table.cell(0, 2) == "1.68", "The published session equation is wrong")
        self._near("Load", page.estimators.panel.found["load_by_busy_time"].value, 0.82, 0.05)

    def _the_rest(self) -> Iterator[None]:
        """A page with no known result of its own must still run without an error."""
        for name in [name for name in PAGES if name not in self.pages]:
            yield from self._open(name)
            self._page.run()
            yield
            yield from self._see(name)

    @property
    def _page(self) -> Any:
        return self._window.page

    def _result(self, name: str) -> Any:
        return getattr(self._workspace.project, name).value

    def _open(self, name: str) -> Iterator[None]:
        self._window.navigation.setCurrentRow(list(PAGES).index(name))
        yield

    def _see(self, name: str) -> Iterator[None]:
        """Visits every tab, and fails on any error that the page shows."""
        yield from self._open(name)
        for tabs in self._page.findChildren(QTabWidget):
            first = tabs.currentIndex()
            for place in (*range(tabs.count()), first) if tabs.isVisible() else ():
                tabs.setCurrentIndex(place)
                yield
        for message in self._window.findChildren(QLabel):
            self._expect(not (message.isVisible() and message.property("role") == "error"), f"{name}: {message.text()}")
        if self._screenshots:
            self._expect(
                self._window.grab().save(str(self._screenshots / f"{name.lower()}.png")), "A screenshot failed"
            )
            self._beat = 0.0  # That was the test's own work, and no stall of the window's.
        self.pages.append(name)

    def _settle(self) -> None:
        loop, deadline = QEventLoop(), time.monotonic() + _LONGEST_WAIT
        for _ in range(2):
            while True:
                QTimer.singleShot(15, loop.quit)
                loop.exec()
                if not (self._workspace.tasks.tasks or any_waiting()):
                    break
                if time.monotonic() > deadline:
                    raise TimeoutError("a task did not end")

    def _note_a_beat(self) -> None:
        now = time.perf_counter()
        if self._beat:
            self.longest_stall = max(self.longest_stall, (1000 * (now - self._beat), self._doing))
        self._beat = now

    def _expect(self, holds: object, otherwise: str) -> None:
        if not holds:
            self.failures.append(otherwise)

    def _near(self, what: str, found: float, known: float, share: float) -> None:
        self._expect(abs(found - known) <= share * known, f"{what} is {found:.4g}, and should be about {known:.4g}")

    def _fail(self, error: BaseException) -> None:
        self.failures.append(f"{self._doing}: {''.join(traceback.format_exception(error))}")
