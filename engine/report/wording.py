"""Words and blocks that several sections share."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from engine.cautions import finding_of, without_flags
from engine.model import Distribution
from engine.project import Project
from engine.project.analysis import Analysis
from engine.report.document import Block, Figures, Text

_MOST_CLASSES, _LONGEST_TABLE = 4, 30
_FIGURES_ACROSS = 2


def for_the_client(warnings: Iterable[str]) -> list[str]:
    """Return what the warnings found, without their advice for the analyst."""
    return [without_flags(finding) for warning in warnings if (finding := finding_of(warning))]


def if_outdated(project: Project, name: str) -> Iterator[Block]:
    """Yield a warning if that analysis's result is not current."""
    if (result := project.result(name)) and not project.is_current(name):
        yield Text(result.why_outdated, "warning")


def as_declared(project: Project, analysis: Analysis[Any, Any, Any]) -> Iterator[Block]:
    """Yield the section of an analysis that has no words of its own here."""
    if (result := project.result(analysis.name)) is None:
        return
    value = analysis.shown(result.value, project)
    yield from if_outdated(project, analysis.name)
    yield Text(f"{analysis.headline(value)}.")
    yield from map(Text, filter(None, analysis.summary(value)))
    yield Text(" ".join(for_the_client(analysis.warnings(value))), "small")
    figures = [figure for figure in analysis.figures(value) if figure]
    for first in range(0, len(figures), _FIGURES_ACROSS):
        yield Figures(figures[first : first + _FIGURES_ACROSS])
    yield from analysis.tables(value)


def at(project: Project, station: str) -> str:
    """Return ' at Desk', where the project has more than one station."""
    several = (project.model and project.model.stations[1:]) or (project.log and project.log.stations[1:])
    return f" at {station}" if several and station else ""


def distribution_text(given: Distribution | Mapping[str, Distribution] | None) -> str:
    """Return a distribution, or one for each class, with a long table of values cut down to its median."""
    if isinstance(given, Mapping):
        return "; ".join(f"{distribution_text(own)} for {kind}" for kind, own in list(given.items())[:_MOST_CLASSES])
    if given is None or given.continuous or len(str(given)) < _LONGEST_TABLE:
        return str(given or "none")
    values, probabilities = given.atoms()
    median = values[np.searchsorted(np.cumsum(probabilities), 0.5)]
    return f"a table, median {median:,.4g}" if np.isfinite(median) else "a table; most never do"
