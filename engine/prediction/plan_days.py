"""The kinds of day that a plan covers, each with its intervals, and a model under the staff planned for them."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engine.errors import QueueLensError
from engine.model import Model, Station
from engine.model.teams import teams_at_work
from engine.model.units import convert, round_step
from engine.model.week import Day, days_of
from engine.model.weekdays import alike
from engine.prediction.unrolling import day_after

Rows = Sequence[tuple[float, int]]

_MOST_INTERVALS = 200
# A piece of an interval that is shorter than this share of it joins its neighbour. Too few come in it to judge it.
_SLIVER = 0.2


@dataclass(frozen=True, eq=False)
class KindOfDay:
    """Weekdays that have the same hours and arrivals, and so share a plan.

    Attributes:
        weekdays: Such as ('mon', 'tue'), or (None,) if the model has no week.
        edges: The ends of the intervals, from the opening to the closing. The first interval takes in any warm-up.
        judged_from: The opening, or the end of the warm-up.
        arrivals: About how many customers the sources send.
    """

    weekdays: tuple[str | None, ...]
    edges: np.ndarray
    judged_from: float
    arrivals: float

    @property
    def judged_edges(self) -> np.ndarray:
        return np.append(self.judged_from, self.edges[1:])


def common_grid(model: Model, interval: float | None) -> np.ndarray:
    """Return the times at which the staff may change on any day, from the earliest opening or a little before it."""
    days, unit = days_of(model), model.time_unit
    opens, closes = min(day.opens for day in days), max(day.closes for day in days)
    length = closes - opens
    if interval is None:
        interval = round_step(max(length / 48, min(convert(30, "min", unit), length / 4)), unit, True)
    if not interval >= length / _MOST_INTERVALS:
        raise QueueLensError(f"That makes over {_MOST_INTERVALS} intervals in the day. Give a longer one.", "interval")
    interval = min(interval, 2 * length)
    in_an_hour = convert(1, "h", unit) / interval
    if model.run.opens is not None and math.isclose(in_an_hour, round(in_an_hour)):
        opens = math.floor((model.opens + opens) / interval + 1e-9) * interval - model.opens
    return (opens + np.arange(math.ceil((closes - opens) / interval) + 1) * interval).round(9)


def clipped(grid: np.ndarray, opens: float, closes: float, judged_from: float) -> np.ndarray:
    """Return the edges of the intervals between an opening and a closing, with none inside a warm-up."""
    sliver = _SLIVER * (grid[1] - grid[0])
    inner = grid[(grid >= judged_from + sliver) & (grid <= closes - sliver)]
    return np.concatenate([[opens], inner, [closes]])


def kinds_of_day(model: Model, teams: Collection[str], grid: np.ndarray) -> list[KindOfDay]:
    """Return them in the order of the week. The staff of those `teams` do not tell days apart: they are replaced."""

    def conditions(day: Day) -> tuple[object, ...]:
        others = {name: rows for name, rows in day.servers.items() if name not in teams}
        runs_on = day_after(model, day) is not None
        return (
            day.begins,
            day.opens,
            day.closes,
            day.rates,
            [own.times_on(day.weekday) for own in model.sources],
            others,
            runs_on,
        )

    days = {day.weekday or "": day for day in days_of(model)}
    kinds = []
    for names, _ in alike({name: conditions(day) for name, day in days.items()}):
        day = days[names[0]]
        edges = clipped(grid, day.opens, day.closes, day.counted_from)
        arrivals = sum(day.arrivals(source) for source in model.sources)
        kinds.append(KindOfDay(tuple(name or None for name in names), edges, day.counted_from, arrivals))
    return kinds


def rows_of(edges: np.ndarray, counts: np.ndarray) -> list[tuple[float, int]]:
    """Return a schedule as the model file has it. The opening is not rounded, which could leave it with nobody."""
    times = [float(edges[0]), *edges[1:-1].round(9).tolist()]
    return list(zip(times, counts.astype(int).tolist(), strict=True))


def with_station(model: Model, name: str, **changes: object) -> Model:
    changed: Station = model.station(name).replace(**changes)
    return model.replace(stations=[changed if station.name == name else station for station in model.stations])


def with_team(model: Model, name: str, **changes: object) -> Model:
    """Change a team, or the station whose own servers go by that name."""
    if name not in (team.name for team in model.teams):
        return with_station(model, name, **changes)
    # What is taken from a team must not come back from its stations.
    removed = {key: None for key in ("breakdowns", "staff_variation") if changes.get(key, True) is None}
    kept = {team.name: team for team in teams_at_work(model)}
    teams = [kept.get(team.name, team) for team in model.teams]
    return model.replace(
        teams=[team.replace(**changes) if team.name == name else team for team in teams],
        stations=[own.replace(**removed) if name in own.teams else own for own in model.stations],
    )


def with_staff(model: Model, team: str, usual: Rows, by_weekday: Mapping[str, Rows]) -> Model:
    """Return the model with exactly that staff at work. If some weekdays are given, its other open ones get nobody."""
    own: dict[str, Rows | int] = {}
    if by_weekday and model.run.week and not model.run.weekday:
        own = {day: by_weekday.get(day, 0) for day in model.run.week if by_weekday.get(day) != usual}
    return with_team(model, team, servers=usual, servers_by_weekday=own or None, staff_variation=None)
