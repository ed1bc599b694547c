"""How soon the window starts, answers and stops."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from tempfile import TemporaryDirectory

from benchmarks.speed.timing import ROOT, Row, seconds
from engine import Progress
from engine.model import Model, model_from_dict
from engine.project.examples import open_example
from engine.simulation.compiling import ship_compiled

# The product's own start, which leaves once the window has been painted and its events are running.
_START = """
import os, main
from PySide6.QtCore import QTimer
from gui import application
warm_up = application.warm_up
application.warm_up = lambda window: (warm_up(window), QTimer.singleShot(0, lambda: (window.repaint(), os._exit(0))))
main.main()
"""
_FIRST_RESULT = ("main.py", "simulate", "resources/examples/workshop.json")


def starting() -> Iterator[Row]:
    ship_compiled()  # As installing does.
    with TemporaryDirectory() as folder:
        fresh = {"QUEUELENS_HOME": folder, "QUEUELENS_CACHE": folder, "QT_QPA_PLATFORM": "offscreen"}

        def python(*arguments: str) -> str:
            command = [sys.executable, *arguments]
            return subprocess.check_output(
                command, cwd=ROOT, env=os.environ | fresh, stderr=subprocess.DEVNULL, text=True
            )

        yield "Start to a usable window", f"{seconds(lambda: python('-c', _START)):.2f} s", "under 2 s"
        first = seconds(lambda: python(*_FIRST_RESULT), 1)
        yield "The first simulated result, with nothing cached", f"{first:.1f} s", "under 4 s"
        tour = json.loads(python("main.py", "self-test", "--json"))
        yield "The longest stall in the self-test", f"{tour['longest_stall_ms']} ms", "100 ms or less"


def stopping() -> Iterator[Row]:
    """The window frees itself at once. This is how long the work itself goes on."""
    from engine.estimators import input_uncertainty
    from engine.fitting import review
    from engine.inference import infer, match
    from engine.prediction import Session, plan_staff, predict_session, waits_of_model
    from engine.simulation import simulate

    project = open_example("call-centre")
    log, model = project.log, project.model
    assert log and model
    works: dict[str, Callable[[Progress], object]] = {
        "simulating": lambda progress: simulate(model, 10**6, progress=progress),
        "estimating demand": lambda progress: infer(project.study(), (), search=True, progress=progress),
        "fitting": lambda progress: review(log, progress=progress),
        "building a model": lambda progress: match(log, progress=progress),
        "predicting waits": lambda progress: waits_of_model(model, 20_000, progress=progress),
        "planning staff": lambda progress: plan_staff(model, "80% within 20s", progress=progress),
        "sessions": lambda progress: predict_session(Session(5, 85, 15, 0.5, 375), sessions=10**6, progress=progress),
        "resampling": lambda progress: input_uncertainty(model, log, progress=progress),
    }
    moments = (0.05, 0.15, 0.3, 0.5, 0.8, 1.2, 1.7, 2.3)
    delay, name = max((_delay(work, after), name) for name, work in works.items() for after in moments)
    yield f"Stop, at worst of {len(works) * len(moments)} tries", f"{delay:.2f} s, while {name}", "0.3 s or less"


def _delay(work: Callable[[Progress], object], after: float) -> float:
    with ThreadPoolExecutor(1) as thread:
        thread.submit(work, progress := Progress())
        time.sleep(after)
        progress.cancel()
        stopped = time.perf_counter()
    return time.perf_counter() - stopped


def chain(stations: int) -> Model:
    routes = [[{"to": f"S{n + 1}", "probability": 0.9}] for n in range(stations - 1)] + [[]]
    return model_from_dict(
        {
            "time_unit": "min",
            "sources": [{"name": "In", "to": "S0", "interarrival": "exp(1)"}],
            "stations": [{"name": f"S{n}", "service": "exp(0.5)", "routing": r} for n, r in enumerate(routes)],
            "run": {"length": 480},
        }
    )


def dragging() -> Iterator[Row]:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    from PySide6.QtCore import QPoint, Qt
    from PySide6.QtTest import QTest
    from PySide6.QtWidgets import QApplication, QWidget

    from gui.model.page import ModelPage
    from gui.workspace import Workspace

    application, owner = QApplication([]), QWidget()
    workspace = Workspace(owner)
    workspace.open(replace(workspace.project, model=chain(200)))
    page = ModelPage(workspace)
    page.resize(1240, 700)
    page.show()
    QTest.qWait(200)
    canvas, view = page.canvas, page.canvas.viewport()
    for what, keys in (("one", ["station:S90"]), ("all", list(canvas.diagram.nodes))):
        canvas.select(keys)
        start = canvas.mapFromScene(canvas.diagram.nodes["station:S90"].pos())
        QTest.mousePress(view, Qt.MouseButton.LeftButton, pos=start)
        began = time.perf_counter()
        for step in range(1, 31):
            QTest.mouseMove(view, start + QPoint(step, step))
            application.processEvents()
        moved = time.perf_counter()
        QTest.mouseRelease(view, Qt.MouseButton.LeftButton, pos=start + QPoint(30, 30))
        application.processEvents()
        figure = f"{(moved - began) / 0.03:.1f} ms a frame, {(time.perf_counter() - moved) * 1000:.0f} ms to drop"
        yield f"Dragging {what} of 200 stations", figure, "smooth"
    workspace.tasks.close()


STUDIES = (starting, stopping, dragging)
