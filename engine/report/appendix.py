"""The report's appendix: methods, settings, seeds and version."""

import json
import re
from collections.abc import Iterator

from engine import __version__
from engine.logs.recipe import Recipe, recipe_to_dict
from engine.model import model_to_dict
from engine.project import Project
from engine.project.analyses import all_analyses
from engine.project.tables import Cell, Sheet
from engine.report.document import Block, Text

_LONGEST_MODEL = 30_000
_PERSONAL = r"customer|caller|client|patient|phone|name|\bid\b|_id"


def appendix(project: Project) -> Iterator[Block]:
    yield Text("Methods", "heading")
    reported = [analysis for analysis in all_analyses() if analysis.method]
    yield from (Text(analysis.method) for analysis in reported if project.result(analysis.name))
    yield Text("Settings", "heading")
    yield Text(
        "The same log, version, settings and seed give the same numbers. Any setting not listed has its default."
    )
    rows: list[list[Cell]] = [["QueueLens version", __version__], ["Seed", str(project.seed)]]
    if log := project.log:
        rows += [["Log", log.name], ["Fingerprint of its records (SHA-256)", (log.whole or log).digest[:32]]]
        for name, value in recipe_to_dict(log.recipe).items():
            if name != "format":
                rows.append([f"Import: {name.replace('_', ' ')}", _setting(name, value, log.recipe)])
    if project.rounds:
        found = project.rounds[-1].value
        rows += [["Demand: likelihood", found.estimate.route], ["Demand: station", found.estimate.station]]
        rows += [["Demand: simulated in", "the model" if project.uses_model else "a station built from the log"]]
        rows += [["Demand: servers", str(project.servers or "as the log shows")], ["Demand: seed", str(found.seed)]]
        rows += [["Demand: replications", str(found.ranking.replications)]] if found.ranking else []
    rows += [["Simulation: days", str(project.simulation.value.replications)]] if project.simulation else []
    rows += [["Waits: days", str(project.waits.value.days.max())]] if project.waits else []
    rows += [["Staffing: confirming days", str(project.plan.value.days)]] if project.plan else []
    rows += [["Value of a customer", f"{project.value_per_customer:g}"]] if project.value_per_customer else []
    for key, text in sorted(project.tools.items()):
        if text and any(key.startswith(f"{analysis.name}.") for analysis in reported):
            rows.append([key.replace(".", ": ").replace("_", " ").capitalize(), text])
    yield Sheet("Settings", ["Setting", "Value"], rows)
    for name, model in (project.scenario_models or ({"": project.model} if project.model else {})).items():
        text = json.dumps(model_to_dict(model), ensure_ascii=False)
        yield Text(f"The model file of '{name}'" if name else "The model file", "heading")
        yield Text(text, "code") if len(text) < _LONGEST_MODEL else Text("It is too long to print. See the project.")


def _setting(name: str, value: object, recipe: Recipe) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{role}={column}" for role, column in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(_without_a_customer(item, recipe) if name == "where" else item for item in value)
    return _without_a_customer(str(value), recipe) if name == "call_backs" and value else str(value)


def _without_a_customer(condition: str, recipe: Recipe) -> str:
    column, _, value = condition.partition("=")
    named = column.strip("! ") in (recipe.map.get("customer"), recipe.map.get("caller")) or re.search(
        _PERSONAL, column, re.IGNORECASE
    )
    return f"{column}=…" if named or (len(value) > 2 and re.search(r"\d", value)) else condition
