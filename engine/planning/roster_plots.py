"""One day's shifts as figures: as bars in the order of their starts, and as those at work beside the need."""

from typing import NamedTuple

import numpy as np

from engine.figures import Figure, Layer, Scale
from engine.model.units import SECONDS
from engine.planning.roster_wording import day_title
from engine.planning.rosters import GIVEN, Roster, Rosters
from engine.planning.timetable import days_apart
from engine.prediction.plans import Plan

__all__ = ["bars_figure", "need_figure"]

_CLOCK = Scale("Time of day", clock="s")
# Places in the theme's series of colours.
_AT_WORK, _NEED, _BREAK, _TODAY = 4, 0, 2, 5
_TEAMS = (4, 0, 1, 3)


def need_figure(found: Rosters, week: Roster, day: Plan) -> Figure:
    edges, need = _edges(day), week.needs[week.plan.each_day.index(day)]
    layers = [
        Layer("histogram", "At work", edges, day.outcome.counts, _AT_WORK),
        Layer("steps", "Erlang's formula" if found.question == GIVEN else "Needed", edges, need, _NEED),
    ]
    layers += [Layer("steps", "Today", edges, day.today.counts, _TODAY)] if day.today else []
    title = f"At work, beside the need: {day_title(week, day.weekday)}"
    return Figure(title, _CLOCK, Scale("Servers at work", whole=True), layers, {"x": (edges[0], edges[-1])})


class _Bar(NamedTuple):
    """One person's shift, in seconds since the midnight of the day that is drawn. `team` is a place in the plan's."""

    team: int
    start: int
    end: int
    breaks: tuple[tuple[int, int], ...]


def bars_figure(week: Roster, day: Plan) -> Figure:
    """Return a bar for each person at work on that day, by team and then from the earliest start down."""
    edges, teams = _edges(day), list(day.teams)
    bars = []
    for shift in week.shifts:
        for later in days_apart(shift.weekday, day.weekday):
            if shift.start + later < edges[-1] and shift.end + later > edges[0]:
                breaks = tuple((start + later, end + later) for start, end in shift.breaks)
                bars += [_Bar(teams.index(shift.team), shift.start + later, shift.end + later, breaks)] * shift.count
    by_height = list(enumerate(sorted(bars, reverse=True), 1))
    layers = []
    for place, team in enumerate(teams):
        spans = [(y, bar.start, bar.end) for y, bar in by_height if bar.team == place]
        layers.append(_rows(team if len(teams) > 1 else "Shift", spans, _TEAMS[place % len(_TEAMS)]))
    layers.append(_rows("Break", [(y, start, end) for y, bar in by_height for start, end in bar.breaks], _BREAK))
    limits = {"x": (edges[0], edges[-1]), "y": (0.5, len(bars) + 0.5)}
    title = f"Shifts: {day_title(week, day.weekday)}"
    return Figure(title, _CLOCK, Scale("People on shifts", whole=True), layers, limits)


def _rows(name: str, spans: list[tuple[int, int, int]], colour: int) -> Layer:
    """Each span is a height, a start and an end."""
    y, starts, ends = np.array(spans).reshape(-1, 3).T
    return Layer("rows", name, ends, y, colour, (starts, ends))


def _edges(day: Plan) -> np.ndarray:
    return (day.opens + day.edges) * SECONDS[day.time_unit]
