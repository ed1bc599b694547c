"""Words and blocks that several sections share."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from engine.cautions import finding_of, without_flags
from engine.figures import Figure
from engine.model import Distribution
from engine.model.units import convert, format_length
from engine.project import Project
from engine.project.analysis import Analysis
from engine.report.document import Block, Figures, Text

_SHAPES = {
    "const": "constant",
    "discrete": "non-parametric",
    "empirical": "non-parametric",
    "erlang": "Erlang",
    "exp": "exponential",
    "hyperexp": "hyperexponential",
    "tri": "triangular",
    "weibull": "Weibull",
}
_LONG_TAIL_CV = 3
_ROUGH_FROM_MINUTES = 10
_FIGURES_ACROSS, _MOST_NAMES_IN_HALF = 2, 40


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
    yield from in_pairs(analysis.figures(value))
    yield from analysis.tables(value)


def at(project: Project, station: str) -> str:
    """Return ' at Desk', where the project has more than one station."""
    several = (project.model and project.model.stations[1:]) or (project.log and project.log.stations[1:])
    return f" at {station}" if several and station else ""


def points(texts: Iterable[str]) -> Iterator[Block]:
    """Yield a list with bullets, which is easier to read than one long paragraph of unrelated sentences."""
    yield from (Text(text, "point") for text in texts if text)


def in_pairs(figures: Iterable[Figure | None]) -> Iterator[Block]:
    """Yield the figures two to a row, or alone if they need the width. One of nothing but zeros is left out."""
    row: list[Figure] = []
    for figure in filter(_shows_something, filter(None, figures)):
        if len(figure.x.names) > _MOST_NAMES_IN_HALF:
            yield Figures([figure])
        elif len(row := [*row, figure]) == _FIGURES_ACROSS:
            yield Figures(row)
            row = []
    if row:
        yield Figures(row)


def _shows_something(figure: Figure) -> bool:
    parts = (np.asarray(part, float) for layer in figure.layers for part in (layer.y, *(layer.interval or ())))
    return any((np.abs(part) > 0).any() for part in parts)


def shape_of(given: Distribution | None) -> str:
    """Return the name of a distribution's family, in full."""
    return _SHAPES.get(given.family, given.family) if given else "none"


def rough_length(length: float, unit: str) -> str:
    """Return a length for a sentence, in which '45:00' could be taken for a time of day."""
    minutes = convert(length, unit, "min")
    return f"{minutes:.0f} min" if _ROUGH_FROM_MINUTES <= minutes < 59.5 else format_length(length, unit)


def time_text(given: Distribution | None, unit: str) -> str:
    """Return the distribution of a length of time, such as 'mean 3:21, lognormal'."""
    if given is None:
        return "none"
    if given.family == "const" and math.isfinite(given.mean):
        return f"always {format_length(given.mean, unit)}"
    # The mean of a long tail lies beyond anything that a log shows.
    if math.isfinite(given.mean) and given.sd <= _LONG_TAIL_CV * given.mean:
        return f"mean {format_length(given.mean, unit)}, {shape_of(given)}"
    if math.isfinite(given.median):
        return f"median {format_length(given.median, unit)}, {shape_of(given)}"
    return "unlimited for most"


def patience_text(given: Distribution | None, unit: str) -> str:
    if given is None:
        return "nobody abandons"
    if not math.isfinite(given.median):
        return "most never abandon"
    return f"median {format_length(given.median, unit)}, {shape_of(given)}"


def balking_text(given: Distribution | None) -> str:
    """Return the distribution of the number waiting at which a customer balks."""
    if given is None:
        return "none"
    if not math.isfinite(given.median):
        return "most never balk"
    return f"{'all' if given.family == 'const' else 'half'} balk at {math.ceil(given.median - 1e-9):,} waiting"
