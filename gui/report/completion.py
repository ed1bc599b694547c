"""Working out whatever a report lacks or has out of date, with the settings that the pages hold."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from engine import Progress, QueueLensError
from engine.fitting import compare
from engine.inference import Proof, infer, match
from engine.project import Project, Result
from gui.predict import scenarios, waits
from gui.staff import page as staff
from gui.widgets.form import answers


def completed(project: Project, progress: Progress) -> tuple[Project, list[str]]:
    """Also returns why anything could not be worked out."""
    failures = []
    steps: dict[str, Callable[[Project, Progress], Project]] = {
        "Demand": _with_demand,
        "The model": _with_a_model,
        "Waits": _with("waits", waits),
        "Scenarios": _with("comparison", scenarios),
        "Staffing": _with("plan", staff),
    }
    for what, step in steps.items():
        try:
            project = step(project, progress)
        except QueueLensError as error:
            failures.append(f"{what} could not be worked out. {error}")
    return project, failures


def _with_demand(project: Project, progress: Progress) -> Project:
    if project.log is None or project.estimate:
        return project
    found = infer(
        project.study(), project.own_candidates, project.replications, search=True, seed=project.seed, progress=progress
    )
    return replace(project, candidates=found.candidates, rounds=(*project.rounds, Result(found, project.study_inputs)))


def _with_a_model(project: Project, progress: Progress) -> Project:
    if (log := project.log) is None or project.is_current("proof"):
        return project
    if project.model is None:
        model, proof = match(log, project.log_station, project.servers, seed=project.seed, progress=progress)
        project = replace(project, model=model)
    else:
        proof = Proof(compare(project.model, log, project.log_station, seed=project.seed, progress=progress), None, ())
    return replace(project, proof=Result(proof, project.proof_inputs))


def _with(name: str, page: Any) -> Callable[[Project, Progress], Project]:
    def step(project: Project, progress: Progress) -> Project:
        possible = {"waits": project.model or project.log, "comparison": project.scenarios[1:], "plan": project.model}
        if project.is_current(name) or not possible[name]:
            return project
        value = page.work(project, answers(project, name, page.QUESTIONS))(progress)
        return replace(project, **{name: Result(value, getattr(project, f"{name}_inputs"))})  # type: ignore[arg-type]

    return step
