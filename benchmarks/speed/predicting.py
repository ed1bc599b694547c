"""Fitting, waits, sessions and staffing."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from benchmarks.speed.timing import Row, peak_megabytes, seconds
from engine.project.examples import example_model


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


STUDIES = (predicting, session_memory, all_sessions)
