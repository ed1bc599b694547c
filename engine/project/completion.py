"""Working out whatever a project's report lacks or has out of date, with the settings that the project holds."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from engine.errors import QueueLensError
from engine.inference.estimating_once import estimating_once
from engine.meanwhile import meanwhile
from engine.progress import Progress
from engine.project.analyses import all_analyses
from engine.project.analyses.proof import PROOF
from engine.project.analyses.waits import WAITS
from engine.project.analysis import Analysis, MissingInput
from engine.project.project import Project
from engine.simulation.compiling import start_compiling


def missing(project: Project) -> list[str]:
    """Return the titles of the analyses that are wanted and have no current result."""
    return [analysis.title for analysis in all_analyses() if _is_missing(analysis, project)]


def completed(
    project: Project, progress: Progress, aside: Callable[[Project, Progress], None] = lambda *_: None
) -> tuple[Project, list[str]]:
    """Return the project with every wanted result current, and why any could not be worked out.

    `aside` is other work, which is done while the model is being simulated.
    """
    analyses, failures = all_analyses(), list[str]()
    up_to_the_model = analyses.index(PROOF)
    given = project
    if missing(project):  # The simulator then loads while the log is being fitted.
        start_compiling()

    def with_a_model(progress: Progress) -> Project:
        return PROOF.complete(given, progress) if _is_missing(PROOF, given) else given

    # The model and its check use no other result, so they need not wait for the analyses that stand before them.
    with estimating_once(project.log, project.log_station), meanwhile(with_a_model, progress) as checked:
        for analysis in analyses[:up_to_the_model]:
            project = _with_result(analysis, project, progress, failures)
        with _noting_failure(PROOF, failures):
            if _is_missing(PROOF, project):
                project = replace(project, model=checked().model, proof=checked().proof)
    modelled, of_waits = project, list[str]()

    def with_waits(progress: Progress) -> Project:
        aside(modelled, progress)
        return _with_result(WAITS, modelled, progress, of_waits)

    # No analysis uses the waits. They take one core, and fill the gaps that the plan's trials leave.
    with meanwhile(with_waits, progress) as predicted:
        for analysis in analyses[up_to_the_model + 1 :]:
            if analysis is not WAITS:
                project = _with_result(analysis, project, progress, failures)
        project = replace(project, **new_results(modelled, predicted(), project))
    return project, [*failures, *of_waits]


def _with_result(
    analysis: Analysis[Any, Any, Any], project: Project, progress: Progress, failures: list[str]
) -> Project:
    with _noting_failure(analysis, failures):
        if _is_missing(analysis, project):
            return analysis.complete(project, progress)
    return project


@contextmanager
def _noting_failure(analysis: Analysis[Any, Any, Any], failures: list[str]) -> Iterator[None]:
    try:
        yield
    except MissingInput:
        pass  # What it lacks failed earlier, and that has been said.
    except QueueLensError as error:
        failures.append(f"{analysis.title} could not be worked out. {error}")


def _is_missing(analysis: Analysis[Any, Any, Any], project: Project) -> bool:
    return analysis.is_wanted(project) and not project.is_current(analysis.name)


def new_results(started: Project, done: Project, project: Project) -> dict[str, Any]:
    """Return the changes that bring to `project` the results that `done` has and `started` had not.

    One that the user has worked out again in the meantime is left alone.
    """
    changes: dict[str, Any] = {}
    for analysis in all_analyses():
        before, result = started.result(analysis.name), done.result(analysis.name)
        if result is not None and result is not before and project.result(analysis.name) is before:
            changes |= analysis.keeping(result, replace(project, **changes), started)
    return changes
