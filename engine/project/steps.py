"""How each step of a study stands: done, outdated, or in need of attention."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from engine.cautions import advice_of, finding_of
from engine.model import find_problems
from engine.project.analyses import NAMES, analysis_named
from engine.project.analyses.plan import doubt_about_the_model
from engine.project.completion import missing
from engine.project.project import Project

__all__ = ["Standing", "standings"]


@dataclass(frozen=True)
class Standing:
    mark: Literal["done", "outdated", "attention"]
    reason: str


def standings(project: Project) -> dict[str, Standing]:
    """Return those of the steps that have begun, by the name of their page."""
    doubt = doubt_about_the_model(project) if project.model else ""
    found = {
        "Data": project.log and _unless(_calling_for_action(project.log.warnings), "The log is read."),
        "Demand": _of_results(project, ("demand", "queues"), lambda: _on_the_estimate(project)),
        "Fit": _of_results(project, ("proof",), lambda: doubt),
        "Model": project.model and _unless(next(map(str, find_problems(project.model)), doubt), "The model can run."),
        "Predict": _of_results(project, ("waits", "comparison", "equations"), lambda: doubt),
        "Forecast": _of_results(project, ("forecast",), lambda: _on_the_result(project, "forecast")),
        "Staff": _of_results(project, ("plan", "shifts"), lambda: doubt),
        "Report": _of_results(project, NAMES, lambda: doubt) if not missing(project) else _if_outdated(project, NAMES),
    }
    return {step: own for step, own in found.items() if own}


def _of_results(project: Project, names: Iterable[str], concern: Callable[[], str]) -> Standing | None:
    if not (begun := [name for name in names if project.result(name)]):
        return None
    return _if_outdated(project, begun) or _unless(concern(), "It is up to date.")


def _if_outdated(project: Project, names: Iterable[str]) -> Standing | None:
    for name in names:
        if (result := project.result(name)) and not project.is_current(name):
            return Standing("outdated", f"{analysis_named(name).title}. {result.why_outdated}")
    return None


def _unless(concern: str, all_is_well: str) -> Standing:
    return Standing("attention", concern) if concern else Standing("done", all_is_well)


def _on_the_estimate(project: Project) -> str:
    return _calling_for_action(project.estimate.warnings) if project.estimate else ""


def _on_the_result(project: Project, name: str) -> str:
    result = project.result(name)
    return _calling_for_action(analysis_named(name).warnings(result.value)) if result else ""


def _calling_for_action(warnings: Iterable[str]) -> str:
    """Return the first finding that comes with advice. The others only inform."""
    return next((finding_of(own) for own in warnings if advice_of(own) and finding_of(own)), "")
