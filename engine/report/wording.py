"""Words and blocks that several sections share."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from engine.cautions import finding_of, without_flags
from engine.figures import Figure
from engine.logs import Log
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
# With a higher CV, the mean lies beyond anything that a log shows, and the median is given instead.
_LONG_TAIL_CV = 3
# In minutes. Between these, a length in a sentence is rounded to whole minutes.
_ROUGH_FROM, _ROUGH_UNTIL = 10, 59.5
_FIGURES_ACROSS = 2
# A figure with more names along its axis needs the page's whole width.
_MOST_NAMES_IN_HALF = 40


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


def amount_text(amount: float) -> str:
    """Return a number that has been rounded already, with all its digits and no '.0'."""
    return f"{amount:,.12g}"


def window_text(log: Log) -> str:
    """Return such as 'from 09:00 to 17:00', or an empty string if the log's days are taken whole."""
    return f"from {log.recipe.window.replace('-', ' to ')}" if log.recipe.window else ""


def uncapitalised(words: str) -> str:
    """Return words to go in the middle of a sentence. An abbreviation such as 'CV' keeps its capitals."""
    return words if words[1:2].isupper() else words[:1].lower() + words[1:]


def at(project: Project, station: str) -> str:
    """Return ' at Desk', where the project has more than one station."""
    several = any(source and len(source.stations) > 1 for source in (project.model, project.log))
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
            continue
        row.append(figure)
        if len(row) == _FIGURES_ACROSS:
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
    return f"{minutes:.0f} min" if _ROUGH_FROM <= minutes < _ROUGH_UNTIL else format_length(length, unit)


def time_text(given: Distribution | None, unit: str) -> str:
    """Return the distribution of a length of time, such as 'mean 3:21, lognormal'."""
    if given is None:
        return "none"
    if given.family == "const" and math.isfinite(given.mean):
        return f"always {format_length(given.mean, unit)}"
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
