"""One day's shifts as figures: as bars in the order of their starts, and as those at work beside the need."""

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
_AT_WORK, _NEED, _BREAK, _TODAY, _TEAMS = 4, 0, 2, 5, (4, 0, 1, 3)


def need_figure(found: Rosters, week: Roster, day: Plan) -> Figure:
    edges, need = _edges(day), week.needs[week.plan.each_day.index(day)]
    layers = [
        Layer("histogram", "At work", edges, day.outcome.counts, _AT_WORK),
        Layer("steps", "Erlang's formula" if found.question == GIVEN else "Needed", edges, need, _NEED),
    ]
    layers += [Layer("steps", "Today", edges, day.today.counts, _TODAY)] if day.today else []
    title = f"At work, beside the need: {day_title(week, day.weekday)}"
    return Figure(title, _CLOCK, Scale("Servers at work", whole=True), layers, {"x": (edges[0], edges[-1])})


def bars_figure(week: Roster, day: Plan) -> Figure:
    """A bar is one person."""
    edges, teams = _edges(day), list(day.teams)
    bars = []
    for own in week.shifts:
        for later in days_apart(own.weekday, day.weekday):
            if own.start + later < edges[-1] and own.end + later > edges[0]:
                breaks = tuple((start + later, end + later) for start, end in own.breaks)
                bars += [(teams.index(own.team), own.start + later, own.end + later, breaks)] * own.count
    bars.sort(reverse=True)

    def layer(name: str, spans: set[tuple[int, int, int]], colour: int) -> Layer:
        y, starts, ends = np.array(sorted(spans)).reshape(-1, 3).T
        return Layer("rows", name, ends, y, colour, (starts, ends))

    placed = list(enumerate(bars, 1))
    layers = [
        layer(
            team if teams[1:] else "Shift",
            {(y, *bar[1:3]) for y, bar in placed if bar[0] == n},
            _TEAMS[n % len(_TEAMS)],
        )
        for n, team in enumerate(teams)
    ]
    layers.append(layer("Break", {(y, *own) for y, bar in placed for own in bar[3]}, _BREAK))
    limits = {"x": (edges[0], edges[-1]), "y": (0.5, len(bars) + 0.5)}
    return Figure(
        f"Shifts: {day_title(week, day.weekday)}", _CLOCK, Scale("People on shifts", whole=True), layers, limits
    )


def _edges(day: Plan) -> np.ndarray:
    return (day.opens + day.edges) * SECONDS[day.time_unit]
