"""The report's appendix: methods, settings, seeds, version and the model file."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from engine import __version__
from engine.logs.recipe import Recipe, recipe_to_dict
from engine.model import Distribution, model_to_dict
from engine.model.units import UNIT_NAMES
from engine.project import Project
from engine.project.analyses import all_analyses
from engine.project.analyses.demand import nearest_candidates
from engine.project.tables import Cell, Sheet
from engine.report.document import Attachment, Block, Text
from engine.report.wording import uncapitalised

_MOST_CANDIDATES = 12
# In characters. A table of values that is written at greater length is summed up by its median.
_LONGEST_TABLE = 30
_DIGEST_SHOWN = 32
_INPUTS = {
    "service": "Service time",
    "ring": "Ringing",
    "wrap_up": "Wrap-up",
    "patience": "Patience",
    "balk_threshold": "Balks at a line of",
    "balk_wait": "Balks at a wait of",
}
# The titles of columns whose values may identify a customer.
_PERSONAL = r"customer|caller|client|patient|phone|name|\bid\b|_id"


def appendix(project: Project) -> Iterator[Block]:
    """Yield what someone would need to repeat the study."""
    yield Text("Methods", "heading")
    yield from (
        Text(analysis.method) for analysis in all_analyses() if analysis.method and project.result(analysis.name)
    )
    yield Text("Settings", "heading")
    settings = [
        ("QueueLens version", __version__),
        ("Seed", str(project.seed)),
        *_settings_of_the_log(project),
        *_settings_of_results(project),
        *_typed_settings(project),
    ]
    yield Sheet("Settings", ["Setting", "Value"], [list(setting) for setting in settings])
    same = "The same log, version, settings and seed give the same numbers. Any setting not listed has its default."
    yield Text(same, "small")
    yield from _candidates(project)
    yield from _models(project)


def _settings_of_the_log(project: Project) -> Iterator[tuple[str, str]]:
    if (log := project.log) is None:
        return
    yield "Log", log.name
    yield "Fingerprint of its records (SHA-256)", (log.whole or log).digest[:_DIGEST_SHOWN]
    for name, value in recipe_to_dict(log.recipe).items():
        if name != "format":
            yield f"Import: {name.replace('_', ' ')}", _import_setting(name, value, log.recipe)


def _settings_of_results(project: Project) -> Iterator[tuple[str, str]]:
    if project.rounds:
        found = project.rounds[-1].value
        yield "Demand: likelihood", found.estimate.route
        yield "Demand: station", found.estimate.station
        yield "Demand: simulated in", "the model" if project.uses_model else "a station built from the log"
        yield "Demand: servers", str(project.servers or "as the log shows")
        yield "Demand: seed", str(found.seed)
        if found.ranking:
            yield "Demand: replications", str(found.ranking.replications)
    if project.simulation:
        yield "Simulation: days", str(project.simulation.value.replications)
    if project.waits:
        yield "Waits: days", str(project.waits.value.days.max())
    if project.plan:
        yield "Staffing: confirming days", f"{project.plan.value.days:,}"
    if project.value_per_customer:
        yield "Value of a customer", f"{project.value_per_customer:g}"


def _typed_settings(project: Project) -> Iterator[tuple[str, str]]:
    """Yield what the user has typed into the form of each analysis that has a method to report."""
    for analysis in (analysis for analysis in all_analyses() if analysis.method):
        titles = {question.name: question.title for question in analysis.questions(project)}
        for key, text in sorted(project.tools.items()):
            tool, _, name = key.partition(".")
            if text.strip() and tool == analysis.name:
                title = titles.get(name, name.replace("_", " "))
                yield f"{analysis.title}: {uncapitalised(title)}", "; ".join(text.splitlines())


def _candidates(project: Project) -> Iterator[Block]:
    if not project.rounds:
        return
    found = project.rounds[-1].value
    table = nearest_candidates(found, _notation)
    yield Text(f"The candidates that came nearest, with times in {UNIT_NAMES[found.estimate.time_unit]}", "heading")
    yield replace(table, rows=table.rows[:_MOST_CANDIDATES], tips={})
    yield Text(" ".join([f"{found.fit_text}.", *found.explanations]), "small")


def _models(project: Project) -> Iterator[Block]:
    if (model := project.model) is None:
        return
    rows: list[list[Cell]] = []
    for station in model.stations:
        for name, title in _INPUTS.items():
            given = getattr(station, name)
            if given:
                by_class = given if isinstance(given, Mapping) else {"all": given}
                rows += [[station.name, title, kind, _notation(own)] for kind, own in by_class.items()]
    table = Sheet("The model's distributions", ["Station", "Input", "Class", "Distribution"], rows)
    if rows:
        yield Text(f"The model's distributions, with times in {UNIT_NAMES[model.time_unit]}", "heading")
        yield table if set(table.column("Class")) != {"all"} else table.without("Class")
    yield Text("The model file", "heading")
    # A scenario's name is the user's, and need not be fit for a file.
    for number, (name, own) in enumerate((project.scenario_models or {"": model}).items(), 1):
        content = json.dumps(model_to_dict(own), indent=2, ensure_ascii=False) + "\n"
        what, file = (f"The model of '{name}'", f"model-{number}.json") if name else ("The model", "model.json")
        yield Attachment(what, file, content)


def _notation(given: Distribution | None) -> str:
    """Return a distribution as it is typed, unless that is a long table of values."""
    if given is None or given.continuous or len(str(given)) < _LONGEST_TABLE:
        return str(given or "none")
    median = f"median {given.median:,.4g}" if math.isfinite(given.median) else "most never do"
    return f"non-parametric, {median}"


def _import_setting(name: str, value: object, recipe: Recipe) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{role}={column}" for role, column in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(_without_a_customer(item, recipe) if name == "where" else item for item in value)
    return _without_a_customer(str(value), recipe) if name == "call_backs" and value else str(value)


def _without_a_customer(condition: str, recipe: Recipe) -> str:
    """Return a condition such as 'Queue=Sales', without its value if that could be a customer's name or number."""
    column, _, value = condition.partition("=")
    is_mapped_to_people = column.strip("! ") in (recipe.map.get("customer"), recipe.map.get("caller"))
    may_be_a_number = len(value) > 2 and re.search(r"\d", value)
    if is_mapped_to_people or may_be_a_number or re.search(_PERSONAL, column, re.IGNORECASE):
        return f"{column}=…"
    return condition
