"""Fitting, waits, sessions and staffing."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from benchmarks.speed.timing import Row, peak_megabytes, seconds
from engine.model import Model, model_from_dict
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


def teams() -> Iterator[Row]:
    from engine.prediction import plan_staff

    model = _five_queues()
    yield (
        "A week's plan for five queues and four teams",
        f"{seconds(lambda: plan_staff(model, '80% within 20s', 30), 1):.0f} s",
        "under 120 s",
    )


def _five_queues() -> Model:
    """About 3,000 calls a day, in a week with four kinds of day."""
    serves = {
        "A": ["One", "All"],
        "B": ["One", "All"],
        "C": ["Two", "All"],
        "D": ["Two", "Three"],
        "E": ["Three", "All"],
    }

    def rates(size: float) -> list[list[float]]:
        return [[60 * hour, size * (1 + 0.4 * np.sin(hour))] for hour in range(10)]

    sources = [
        {
            "name": f"To {name}",
            "to": name,
            "rates": rates(size),
            "rates_by_weekday": {
                day: rates(size * factor) for day, factor in (("mon", 1.3), ("fri", 0.85), ("sat", 0.5))
            },
        }
        for name, size in zip(serves, (1.8, 1.2, 1.0, 0.6, 0.4), strict=True)
    ]
    stations = [
        {"name": name, "teams": own, "service": "lognormal(4, 3)", "patience": "exp(5)", "wrap_up": "exp(0.5)"}
        for name, own in serves.items()
    ]
    return model_from_dict(
        {
            "format": 1,
            "time_unit": "min",
            "day_factor_cv": 0.08,
            "sources": sources,
            "stations": stations,
            "teams": [{"name": name, "servers": 7} for name in ("One", "Two", "Three", "All")],
            "run": {"length": 600, "opens": "08:00", "drain": True, "week": {"mon-fri": [0, 600], "sat": [60, 360]}},
        }
    )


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


STUDIES = (predicting, teams, session_memory, all_sessions)
