"""Speed and memory, each beside its peer in the same run: `python -m benchmarks.speed [STUDY...]`."""

import os
import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from engine.cli.output import print_table
from engine.inference import cross, prepare, rank
from engine.model import Model, model_from_dict
from engine.project.examples import example_model
from engine.simulation import simulate
from engine.simulation.logs import simulated_log

# What is measured, the figure, and its target.
Row = tuple[str, str, str]


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The best of a few tries, which is the one that the machine disturbed least."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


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


def workshop_beside_ciw() -> Iterator[Row]:
    from benchmarks.peers import run_on_ciw

    model = example_model("workshop")
    arrivals = simulate(model, 40).stations["Intake"].arrivals.value
    ciw = seconds(lambda: run_on_ciw(model, 1))
    one, two = (seconds(lambda n=threads: simulate(model, 200, threads=n)) / 200 for threads in (1, 2))  # type: ignore[misc]
    yield "Workshop, one thread", f"{arrivals / one / 1e6:.2f} million arrivals a second", ""
    yield "Workshop, beside Ciw", f"{ciw / one:.0f} times", "150 or more"
    yield "Two threads, beside one", f"{one / two:.2f} times", "1.7 or more"


def papers_study() -> Iterator[Row]:
    model = example_model("workshop")
    study = prepare(simulated_log(model, 1), model)
    candidates = cross(
        [f"exp({mean})" for mean in (1.1, 1.2, 1.3, 1.4, 1.5)],
        ["tri(2, 6, 10)", "tri(3, 6, 9)", "tri(4, 6, 8)"],
        ["tri(5, 8, 14)", "tri(6, 9, 15)", "tri(7, 10, 16)"],
    )
    yield (
        "Ranking 45 candidates, 20 times 5,000 EIATs",
        f"{seconds(lambda: rank(study, candidates, 20), 1):.1f} s",
        "under 10 s",
    )
    yield "Its peak memory", f"{peak_megabytes():.0f} MB", "under 500 MB"


def predicting() -> Iterator[Row]:
    from engine.fitting import Sample, fit_input
    from engine.prediction import Session, plan_staff, predict_session, waits_of_model

    airport, session = example_model("airport"), Session(5, 85, 15, 0.5, 375)
    yield "Waits over 500 airport days", f"{seconds(lambda: waits_of_model(airport, 500)):.2f} s", "under 1 s"
    plan = seconds(lambda: plan_staff(airport, "90% within 10min", 30), 1)
    yield "A 32-interval staffing plan", f"{plan:.1f} s", "under 30 s"
    values = Sample(np.random.default_rng(1).gamma(2, 5, 100_000))
    yield "Fitting 100,000 values", f"{seconds(lambda: fit_input(replace(values))):.2f} s", "under 5 s"
    yield "20,000 sessions", f"{seconds(lambda: predict_session(session)):.2f} s", "under 1 s"


def session_memory() -> Iterator[Row]:
    from engine.prediction import Session, predict_session

    peaks = []
    for count in (20_000, 400_000):
        predict_session(Session(5, 85, 15, 0.5, 375), sessions=count)
        peaks.append(peak_megabytes())
    yield "Memory for 20,000 and 400,000 sessions", f"{peaks[0]:.0f} MB and {peaks[1]:.0f} MB", "no growth"


def all_sessions() -> Iterator[Row]:
    from engine.prediction import Session, predict_session
    from engine.prediction.sessions import DESIGN

    cases = [Session(int(servers), load, 1, cv, length) for servers, load, length, cv in product(*DESIGN)]
    yield (
        "750 cases of 20,000 sessions",
        f"{seconds(lambda: list(map(predict_session, cases)), 1):.0f} s",
        "under 300 s",
    )


def importing() -> Iterator[Row]:
    import pandas as pd

    from engine.logs import read_log

    with TemporaryDirectory() as folder:
        path = Path(folder, "calls.csv")
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            process.submit(_write_large_log, path).result()
        ours, peak = seconds(lambda: read_log(path), 2), peak_megabytes()
        theirs = seconds(lambda: pd.read_csv(path), 2)
    figure = f"{ours:.1f} s, where `pandas.read_csv` takes {theirs:.1f} s"
    yield "Importing 1.2 million calls", figure, f"under {4 * theirs + 2:.1f} s"
    yield "Its peak memory", f"{peak:.0f} MB", "under 1,500 MB"


def _write_large_log(path: Path, rows: int = 1_200_000) -> None:
    import pandas as pd

    rng = np.random.default_rng(1)
    arrival = np.datetime64("2025-01-01T00:00:00") + np.sort(rng.integers(0, 365 * 86400, rows))
    start, served = arrival + rng.exponential(40, rows).astype(int), rng.random(rows) < 0.9
    end = start + served * rng.exponential(200, rows).astype(int)
    table = {
        "Call ID": np.arange(rows),
        "Arrived": arrival,
        "Answered": pd.Series(start).where(served),
        "Ended": end,
        "Agent": np.where(served, np.char.add("A", rng.integers(1, 60, rows).astype(str)), ""),
        "Outcome": np.where(served, "Answered", "Abandoned"),
    }
    pd.DataFrame(table).to_csv(path, index=False)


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


STUDIES = (workshop_beside_ciw, papers_study, importing, predicting, session_memory, all_sessions, dragging)


def _rows(study: Callable[[], Iterator[Row]]) -> list[Row]:
    return list(study())


def main() -> None:
    """Each study has a process of its own, so that its memory is its own."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    rows = []
    for study in (study for study in STUDIES if study.__name__ in sys.argv[1:] or not sys.argv[1:]):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            rows += process.submit(_rows, study).result()
    print_table(rows, ("Work", "Measured", "Target"), left=3)


if __name__ == "__main__":
    main()
