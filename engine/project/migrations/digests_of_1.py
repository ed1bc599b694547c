"""The digests as format 1 took them, which alone can tell whether its results were current. They must not change."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from engine.logs import Log, Recipe, select
from engine.model import Model, model_from_dict

_TIMES = ("arrival", "start", "end", "leave", "time", "queue_length")
_LABELS = ("day", "station", "class", "outcome", "event", "call_back")


def digests_of(
    project: Mapping[str, Any], log: Mapping[str, Any] | None, records: pd.DataFrame | None
) -> dict[str, str]:
    """Return the digest that a current result has, by the name of its analysis."""
    model = model_from_dict(project["model"]) if project["model"] else None
    text, seed, tools = model and _text(model), project["seed"], project["tools"]
    of_the_log = _digest(*_log_parts(project["station"], log, records), seed)
    known = _text(_without_the_unknowns(model, project["station"])) if model and project["uses_model"] else None
    of_the_study = _digest(of_the_log, known, project["station"], project["servers"])
    scenarios = {name: _text(model_from_dict(own)) if own else text for name, own in project["scenarios"]}

    def with_form(tool: str, *inputs: object) -> str:
        return _digest(*inputs, seed, sorted(pair for pair in tools.items() if pair[0].startswith(f"{tool}.")))

    value = project["value_per_customer"]
    return {
        "simulation": _digest(text, seed, project["days_to_simulate"]),
        "demand": of_the_study,
        "selection": of_the_study,
        "sample_sizes": of_the_study,
        "proof": _digest(of_the_log, text),
        "waits": with_form("waits", of_the_log if model is None or tools.get("waits.source") == "log" else text),
        "comparison": with_form("comparison", [pair for pair in scenarios.items() if pair[1]]),
        "equations": with_form("equations", text),
        "plan": with_form("plan", text, None if value is None else float(value)),
    }


def _log_parts(station: str | None, log: Mapping[str, Any] | None, records: pd.DataFrame | None) -> tuple[Any, ...]:
    if log is None or records is None:
        return None, None
    recipe = Recipe.model_validate(log["recipe"])
    if station is not None:
        whole = Log(log["name"], log["shape"], records, log["time_unit"], log["on_clock"], recipe=recipe)
        station = station if station in select(whole, recipe).stations else None
    digest = hashlib.sha256(log["time_unit"].encode())
    for name, column in records.items():
        if name in _TIMES:
            digest.update(np.nan_to_num(column.to_numpy("<f8"), nan=-1).tobytes())
        elif name in _LABELS:
            digest.update(column.cat.codes.to_numpy("<i4").tobytes())
    chosen = [recipe.window, recipe.weekdays, recipe.skip_days, recipe.hide_abandons_within]
    return (digest.hexdigest(), chosen), station


def _without_the_unknowns(model: Model, station: str | None) -> Model:
    name = station or next((name for source in model.sources for name in source.to), None)
    feeding = [source for source in model.sources if name in source.to]
    total = sum(source.mean_arrivals(model.run.length) for source in feeding) or 1
    shares = {s.name: round(s.mean_arrivals(model.run.length) / total, 2) for s in feeding[:-1]}
    blank = dict.fromkeys(("interarrival", "rates", "times"))
    sources = [
        s.model_copy(update={**blank, "day_factor_cv": shares.get(s.name, 0.0)}) if s in feeding else s
        for s in model.sources
    ]
    stations = [s.replace(balk_threshold=None, patience=None) if s.name == name else s for s in model.stations]
    return model.model_copy(update={"sources": tuple(sources), "stations": tuple(stations)})


def _text(model: Model) -> str:
    return model.model_dump_json(exclude_defaults=True, exclude={"name"})


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
