"""Working out whatever a project's report lacks or has out of date, with the settings that the project holds."""

from dataclasses import replace
from typing import Any

from engine.errors import QueueLensError
from engine.meanwhile import meanwhile
from engine.progress import Progress
from engine.project.analyses import all_analyses
from engine.project.analyses.proof import PROOF
from engine.project.analysis import Analysis, MissingInput
from engine.project.project import Project


def missing(project: Project) -> list[str]:
    """Return the titles of the analyses that are wanted and have no current result."""
    return [analysis.title for analysis in all_analyses() if _is_missing(analysis, project)]


def completed(project: Project, progress: Progress) -> tuple[Project, list[str]]:
    """Return the project with every wanted result current, and why any could not be worked out."""
    failures, given = [], project

    def with_a_model(progress: Progress) -> Project:
        return PROOF.complete(given, progress) if _is_missing(PROOF, given) else given

    # The model and its check use no other result, so they need not wait for the analyses that stand before them.
    with meanwhile(with_a_model, progress) as checked:
        for analysis in all_analyses():
            if not _is_missing(analysis, project):
                continue
            try:
                if analysis is PROOF:
                    project = replace(project, model=checked().model, proof=checked().proof)
                else:
                    project = analysis.complete(project, progress)
            except MissingInput:
                pass  # What it lacks failed earlier, and that has been said.
            except QueueLensError as error:
                failures.append(f"{analysis.title} could not be worked out. {error}")
    return project, failures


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
