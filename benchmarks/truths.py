"""Simulated logs whose true demand is known, for the calibration benchmark and its quick part in the tests."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.inference import Candidate, Study, cross, prepare
from engine.logs import Log
from engine.model import Model, Run, model_from_dict
from engine.project.examples import example_model
from engine.simulation.logs import simulated_log, untracked

GAPS = [f"exp({mean})" for mean in (1.1, 1.2, 1.3, 1.4, 1.5)]
THRESHOLDS = ["tri(2, 6, 10)", "tri(3, 6, 9)", "tri(4, 6, 8)"]
PATIENCES = ["tri(5, 8, 14)", "tri(6, 9, 15)", "tri(7, 10, 16)"]
(TRUTH,) = cross(GAPS[2:3], THRESHOLDS[1:2], PATIENCES[1:2])


@dataclass(frozen=True)
class Case:
    study: Study
    demand: int


def workshop(seed: int, truth: Candidate = TRUTH, tracked: bool = True) -> Case:
    """One run that is long enough for about 5,000 EIATs."""
    model = example_model("workshop")
    intake = model.stations[0].replace(balk_threshold=truth.balk_threshold, patience=truth.patience)
    source = model.sources[0].replace(interarrival=truth.interarrival)
    model = model.replace(sources=(source,), stations=(intake, *model.stations[1:]))
    pilot = prepare(simulated_log(model.replace(run=Run(length=3000)), 1, seed=seed + 10**6), model)
    log = simulated_log(model.replace(run=Run(length=round(3000 * 5000 / len(pilot.eiats)))), 1, seed=seed)
    return _case(log, example_model("workshop"), tracked)


def random_workshop(seed: int, gaps: str = "exp({mean})") -> Case:
    rng = np.random.default_rng(seed)
    mean, mode = rng.uniform(1.1, 1.6), rng.uniform(4, 8)
    threshold = f"tri({mode - rng.uniform(1.5, 4):.2f}, {mode:.2f}, {mode + rng.uniform(1.5, 4):.2f})"
    patience = TRUTH.patience and TRUTH.patience.scaled(rng.uniform(0.85, 1.3), digits=3)
    return workshop(seed, cross([gaps.format(mean=f"{mean:.3f}", twice=f"{2 * mean:.3f}")], [threshold], [patience])[0])


def counter(seed: int, servers: int = 2, load: float = 1.0, free_joins: int = 2500, **station: Any) -> Case:
    """One station over days of 480 minutes, with about that many joins at a free server."""
    source: dict[str, Any] = {"name": "Door", "to": "Desk", "interarrival": f"exp({4 / servers / load:.4f})"}
    station = {"name": "Desk", "servers": servers, "service": "lognormal(4, 3)", "patience": "exp(20)", **station}
    data: dict[str, Any] = {"time_unit": "min", "sources": [source], "stations": [station], "run": {"length": 480}}
    source |= station.pop("source", {})
    if station.get("discipline") == "priority":
        data["classes"] = [{"name": "urgent", "priority": 0}, {"name": "usual", "priority": 1}]
        source["class"] = {"urgent": 0.3, "usual": 0.7}
    model = model_from_dict(data)
    pilot = simulated_log(model, 10, seed=seed + 10**6).records
    days = max(round(10 * free_joins / (pilot["start"] == pilot["arrival"]).sum()), 1)
    return _case(simulated_log(model, days, seed=seed), None)


def _case(log: Log, model: Model | None, tracked: bool = True) -> Case:
    records = log.records[log.records["station"] == log.stations[0]]
    study = prepare(log if tracked else untracked(log), model)
    return Case(replace(study, balks=study.balks[:0]), len(records))  # Marked losses would give the truth away.


def _pick(seed: int, *options: str) -> str:
    return options[seed % len(options)]


def _any_wait(seed: int) -> Case:
    shapes = "discrete(0: 0.2, inf: 0.8)", "discrete(0: 0.15, 3: 0.15, 4: 0.2, 5: 0.3, 7: 0.2)", "normal(1, 4)"
    return counter(seed, balk_threshold=_pick(seed, *shapes, "discrete(0: 0.35, 6: 0.65)"))


def _odd_shape(seed: int) -> Case:
    steps = "discrete(1: 0.3, 8: 0.7)", "discrete(2: 0.2, 5: 0.3, 9: 0.5)", "discrete(1: 0.1, 2: 0.1, 6: 0.5, inf: 0.3)"
    return counter(seed, load=1.15, balk_threshold=_pick(seed, *steps, "lognormal(5, 6)", "hyperexp(6, 12)"))


def _priorities(seed: int) -> Case:
    thresholds = {"urgent": "tri(4, 8, 12)", "usual": "tri(1, 3, 6)"}
    return counter(seed, 3, 1.1, discipline="priority", balk_threshold=thresholds)


FAMILIES: dict[str, Callable[[int], Case]] = {
    "workshop": random_workshop,
    "Erlang-2 arrivals": lambda seed: random_workshop(seed, "erlang({mean}, 2)"),
    "hyperexponential arrivals": lambda seed: random_workshop(seed, "hyperexp({mean}, {twice})"),
    "some balk at any wait": _any_wait,
    "shapes of no family": _odd_shape,
    "eight servers": lambda seed: counter(seed, 8, 1.1, balk_threshold=_pick(seed, "tri(1, 5, 10)", "exp(6)")),
    "priorities": _priorities,
    "one short day": lambda seed: counter(seed, 4, free_joins=200, balk_threshold="tri(0, 3, 7)"),
    "no balking": lambda seed: counter(seed, 4, 0.95, source={"day_factor_cv": 0.2}),
}
