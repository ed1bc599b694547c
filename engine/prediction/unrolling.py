"""One day of a model, with what comes before and after it, as a plain model of its own.

A plan must see the work that a lead-in leaves, and at a site that never closes the staff and the customers of the next
morning, who decide how long the last arrivals wait. Here those are all part of one run, whose visits are all kept.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from engine.model import Model, Run, Source, Station, Team
from engine.model.network import Schedule
from engine.model.week import Day, days_of, never_closes, on_weekday
from engine.model.weekdays import WEEKDAYS, weekday_after

_Value = TypeVar("_Value")
_Staffed = TypeVar("_Staffed", Station, Team)

# The next day is followed for as long as the lead-in, but for no more than this share of it, which bounds the effort.
_LONGEST_RUN_ON = 0.25


@dataclass(frozen=True)
class UnrolledDay:
    """A drained model with no lead-in, whose days are all alike.

    Attributes:
        model: Its tallies cover as much time as the day's own statistics do.
        shift: What to add to a time of the day, to get that time in `model`.
        runs_on: Whether the day runs on into the next, and so has no closing.
    """

    model: Model
    shift: float
    runs_on: bool


def day_after(model: Model, day: Day) -> Day | None:
    """Return the day into which this one runs on at a site that never closes, or None if it ends with a closing."""
    if not (model.run.lead_in and never_closes(model)):
        return None
    if day.weekday is None:
        return day
    name = weekday_after(day.weekday)
    if name not in (model.run.week or ()):
        return None
    (following,) = days_of(on_weekday(model, name))
    has_customers = any(following.arrivals(source) for source in model.sources)
    return following if following.begins < following.opens and has_customers else None


def unrolled(model: Model, weekday: str | None) -> UnrolledDay:
    """Return that weekday, or with None the one day of a model with no week."""
    if weekday is None and not model.run.lead_in:
        return UnrolledDay(model.replace(run=model.run.replace(drain=True)), 0.0, False)
    (day,) = days_of(on_weekday(model, weekday))
    following = day_after(model, day)
    run_on = min(model.run.lead_in, _LONGEST_RUN_ON * day.closes) if following else 0.0
    timeline = _Timeline(day, following, run_on)
    stations = [timeline.station(station) for station in model.stations]
    teams = [timeline.staffed(team) for team in model.teams if team.name in day.servers]
    run = Run(length=day.closes + run_on - day.begins, warm_up=day.counted_from + run_on - day.begins, drain=True)
    if not all(own.most_servers for own in (*stations, *teams)):
        # Only a model with a week may leave a station without servers for a whole day.
        stations, teams = list(map(_off_on_monday, stations)), list(map(_off_on_monday, teams))
        run = run.replace(week={WEEKDAYS[0]: (0, run.length)})
    sources = [timeline.source(source) for source in model.sources]
    whole = model.replace(sources=sources, stations=stations, teams=teams, run=run)
    return UnrolledDay(whole, -day.begins, following is not None)


@dataclass(frozen=True)
class _Timeline:
    """From the start of a day's lead-in to `run_on` after its closing."""

    day: Day
    following: Day | None
    run_on: float

    def source(self, source: Source) -> Source:
        changes: dict[str, Any] = {"rates_by_weekday": None}
        if source.rates is not None:
            changes["rates"] = self._joined(lambda day: day.rates[source.name])
        if source.times is not None:
            after = self.following.weekday if self.following else None
            changes["booking"] = source.booking and source.booking.replace(weekdays=None)
            own = [time for time in source.times_on(self.day.weekday) if self.day.opens <= time < self.day.closes]
            later = [time + self.day.closes for time in source.times_on(after) if time < self.run_on]
            # A source needs a time, and nobody comes at the end of the run.
            changes["times"] = [time - self.day.begins for time in own + later or [self.day.closes + self.run_on]]
        if source.class_by_time:
            changes["class_by_time"] = self._joined(lambda _: source.class_by_time or ())
        return source.replace(**changes)

    def station(self, station: Station) -> Station:
        station = station if station.teams else self.staffed(station)
        if station.service_by_time:
            return station.replace(service_by_time=self._joined(lambda _: station.service_by_time or ()))
        return station

    def staffed(self, own: _Staffed) -> _Staffed:
        rows: Schedule = self._joined(lambda day: day.servers[own.name])
        return own.replace(servers="inf" if math.isinf(rows[0][1]) else rows, servers_by_weekday=None)

    def _joined(self, rows_on: Callable[[Day], Sequence[tuple[float, _Value]]]) -> tuple[tuple[float, _Value], ...]:
        rows, closes = list(rows_on(self.day)), self.day.closes
        if self.following:
            rows = [row for row in rows if row[0] < closes]
            rows += [(closes + max(time, 0), value) for time, value in rows_on(self.following) if time < self.run_on]
        # Of several rows at one time, the last holds.
        by_time = {round(max(time - self.day.begins, 0), 9): value for time, value in rows}
        return tuple(by_time.items()) or ((closes + self.run_on - self.day.begins, rows_on(self.day)[0][1]),)


def _off_on_monday(own: _Staffed) -> _Staffed:
    return own if own.most_servers else own.replace(servers=1, servers_by_weekday={WEEKDAYS[0]: 0})
