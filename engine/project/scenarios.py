"""Edits to a project's scenarios. Each returns the changes to the project's fields. Scenarios go by their place."""

from itertools import count
from typing import Any

from engine.errors import QueueLensError
from engine.model import Model, find_problems
from engine.prediction import Plan
from engine.prediction.factors import Factor, factors_of, with_factors
from engine.prediction.scenarios import MOST_SCENARIOS
from engine.project.analysis import model_of
from engine.project.project import Project

_PLANNED = "Staffing plan"


def scenarios_of(project: Project) -> list[tuple[str, Model | None]]:
    """Return each name with its own model, or None for the project's. With none listed, the model is 'Today'."""
    return list(project.scenarios) or [("Today", None)]


def factors_by_scenario(project: Project) -> list[dict[str, Factor]]:
    """Return the numbers that can be changed in each. A model that cannot run has none."""
    models = [own or model_of(project) for _, own in scenarios_of(project)]
    return [{} if any(problem.fatal for problem in find_problems(model)) else factors_of(model) for model in models]


def with_a_copy(project: Project, place: int) -> dict[str, Any]:
    scenarios = scenarios_of(project)
    names = (f"Scenario {number}" for number in count(len(scenarios) + 1))
    name = next(name for name in names if name not in dict(scenarios))
    return {"scenarios": (*scenarios, (name, scenarios[place][1] or project.model))}


def without(project: Project, place: int) -> dict[str, Any]:
    """If that one is the project's model, the first of the others takes its place."""
    scenarios = scenarios_of(project)
    _, own = scenarios.pop(place)
    if own is not None:
        return {"scenarios": tuple(scenarios)}
    (name, model), *others = scenarios
    return {"scenarios": ((name, None), *others), "model": model}


def renamed(project: Project, place: int, name: str) -> dict[str, Any]:
    scenarios = scenarios_of(project)
    if not name or name in dict(scenarios):
        raise QueueLensError("Each scenario needs a name of its own. Type another.")
    scenarios[place] = name, scenarios[place][1]
    return {"scenarios": tuple(scenarios)}


def with_factor(project: Project, place: int, key: str, value: float) -> dict[str, Any]:
    scenarios = scenarios_of(project)
    name, own = scenarios[place]
    changed = with_factors(own or model_of(project), {key: value})
    if own is None:
        return {"scenarios": tuple(scenarios), "model": changed}
    scenarios[place] = name, changed
    return {"scenarios": tuple(scenarios)}


def with_plan(project: Project, plan: Plan) -> dict[str, Any]:
    """The model under that plan becomes the last scenario."""
    return with_scenario(project, _PLANNED, plan.applied_to(model_of(project)))


def with_scenario(project: Project, name: str, model: Model) -> dict[str, Any]:
    """It comes last, and replaces an earlier one of that name, unless that is the project's model."""
    scenarios = scenarios_of(project)
    name = f"{name} 2" if (name, None) in scenarios else name
    others = [scenario for scenario in scenarios if scenario[0] != name]
    if len(others) >= MOST_SCENARIOS:
        raise QueueLensError(f"There can be {MOST_SCENARIOS} scenarios at most. Remove one.")
    return {"scenarios": (*others, (name, model))}
