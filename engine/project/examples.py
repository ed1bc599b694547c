"""The bundled examples. Each is a model, and a log that the product simulates from it."""

from dataclasses import dataclass
from importlib.resources import files

import numpy as np
import pandas as pd

from engine.inference import Candidate, cross
from engine.logs import Log, Recipe, select
from engine.logs.log import TIMES
from engine.model import Model, model_from_dict
from engine.model.storage import parse_json
from engine.progress import Progress
from engine.project.project import Project
from engine.simulation import simulate


@dataclass(frozen=True)
class Example:
    title: str
    summary: str
    days: int
    uses_model: bool = False
    candidates: tuple[Candidate, ...] = ()


EXAMPLES = {
    "workshop": Example(
        "Workshop",
        "Four stations with rework and blocking. Customers balk and give up at the intake.",
        days=1,
        uses_model=True,
        candidates=cross(
            ["exp(1.1)", "exp(1.2)", "exp(1.3)", "exp(1.4)", "exp(1.5)"],
            ["tri(2, 6, 10)", "tri(3, 6, 9)", "tri(4, 6, 8)"],
            ["tri(6, 9, 15)"],
        ),
    ),
    "call-centre": Example(
        "Call centre", "Six agents over twenty mornings. Some callers hear the queue and hang up at once.", days=20
    ),
}


def example_model(name: str) -> Model:
    return model_from_dict(parse_json((files("resources") / "examples" / f"{name}.json").read_text("utf-8"), name))


def open_example(name: str, progress: Progress | None = None) -> Project:
    example, model = EXAMPLES[name], example_model(name)
    log = simulated_log(model, example.days, f"{example.title} (simulated)", progress=progress)
    return Project(
        note="An example: QueueLens simulated this log from the model, so the truth is known.",
        log=log,
        model=model,
        station=model.sources[0].to[0],
        uses_model=example.uses_model,
        candidates=example.candidates,
    )


def simulated_log(model: Model, days: int, name: str = "", seed: int = 1, progress: Progress | None = None) -> Log:
    """A model that opens at a clock time gets that clock, and working days for dates."""
    visits = simulate(model, days, seed=seed, keep_visits=True, progress=progress).visits
    on_clock = model.run.opens is not None
    labels = np.busday_offset(np.datetime64("2025-03-03"), np.arange(days)) if on_clock else np.arange(1, days + 1)
    records = visits.assign(
        day=pd.Categorical.from_codes(visits["day"] - 1, pd.Index(labels.astype(str), dtype=str)),
        customer=visits["customer"].astype("category").cat.rename_categories(str),
        **{time: visits[time] + model.opens for time in TIMES},
    )
    records.insert(0, "row", np.arange(len(records)) + 2)
    return select(Log(name or model.name, "visits", records, model.time_unit, on_clock), Recipe())
