"""Edits to a model's week, and to the rates and servers of its weekdays."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from engine.errors import QueueLensError
from engine.model.network import Model, Schedule, Source, Station, Team
from engine.model.weekdays import WEEKDAYS

_WORKING_DAYS = WEEKDAYS[:5]


@dataclass(frozen=True)
class WeekRows:
    """A source's rates or a station's servers: the `usual` rows, and the weekdays that have their `own`."""

    usual: Schedule
    own: Mapping[str, Schedule] = field(default_factory=dict)

    def on(self, weekday: str | None) -> Schedule:
        return self.own.get(weekday or "", self.usual)

    def with_rows(self, rows: Schedule, weekdays: Iterable[str]) -> "WeekRows":
        """Return these with `rows` on those weekdays. Given the usual rows, a weekday follows them again."""
        own = dict(self.own)
        for day in weekdays:
            if rows == self.usual:
                own.pop(day, None)
            else:
                own[day] = rows
        return replace(self, own=own)


def rates_of(source: Source) -> WeekRows:
    return WeekRows(source.rates or (), source.rates_by_weekday or {})


def servers_of(station: Station | Team) -> WeekRows:
    """A plain number of servers becomes one row."""

    def rows(servers: float | Schedule) -> Schedule:
        return servers if isinstance(servers, tuple) else ((0.0, servers),)

    return WeekRows(rows(station.servers), {day: rows(own) for day, own in (station.servers_by_weekday or {}).items()})


def rates_changes(rows: WeekRows) -> dict[str, Any]:
    """Return the changes that give a source those rates."""
    return {"rates": rows.usual, "rates_by_weekday": rows.own or None}


def servers_changes(station: Station | Team, rows: WeekRows) -> dict[str, Any]:
    """Return the changes that give a station those servers. A plain number that was not edited stays one."""
    before = servers_of(station)
    given = station.servers_by_weekday or {}
    own = {day: given[day] if before.own.get(day) == new else new for day, new in rows.own.items()}
    return {"servers": station.servers if rows.usual == before.usual else rows.usual, "servers_by_weekday": own or None}


def whole_servers_changes(station: Station | Team) -> dict[str, Any]:
    """Return the changes that round every count. A row that has anyone keeps at least one."""

    def rounded(rows: Schedule) -> Schedule:
        return tuple((time, max(round(count), 1) if 0 < count < math.inf else count) for time, count in rows)

    rows = servers_of(station)
    return servers_changes(station, WeekRows(rounded(rows.usual), {day: rounded(own) for day, own in rows.own.items()}))


def with_a_week(model: Model) -> Model:
    """Return the model open for the whole run from Monday to Friday, and on any other weekday that it names."""
    if model.run.length <= 0:
        raise QueueLensError("The run has no length. Give one first.", "week")
    named = [day for source in model.sources for day in source.rates_by_weekday or ()]
    named += [day for own in (*model.stations, *model.teams) for day in own.servers_by_weekday or ()]
    named += [model.run.weekday] if model.run.weekday else []
    return model.replace(run=model.run.replace(week=dict.fromkeys((*_WORKING_DAYS, *named), (0, model.run.length))))


def with_every_day_alike(model: Model) -> Model:
    """Return the model with no week and only its usual rows. Its lead-in stays."""
    return model.replace(
        sources=[
            source.replace(rates_by_weekday=None, booking=source.booking and source.booking.replace(weekdays=None))
            for source in model.sources
        ],
        stations=[station.replace(servers_by_weekday=None) for station in model.stations],
        teams=[team.replace(servers_by_weekday=None) for team in model.teams],
        run=model.run.replace(week=None, weekday=None),
    )


def has_weekday_rows(model: Model) -> bool:
    return any(s.rates_by_weekday for s in model.sources) or any(
        s.servers_by_weekday for s in (*model.stations, *model.teams)
    )


def with_hours(model: Model, weekday: str, hours: tuple[float, float] | None) -> Model:
    """Return the model with a weekday's opening and closing, or with None closed. The run grows to hold the day."""
    run = model.run
    week = {day: own for day, own in {**(run.week or {}), weekday: hours}.items() if own}
    if not week:
        raise QueueLensError("This is the last open day. Open another first.", "week")
    length = max(run.length, hours[1]) if hours else run.length
    return model.replace(
        run=run.replace(week=week, length=length, weekday=run.weekday if run.weekday in week else None)
    )


def with_length(model: Model, length: float) -> Model:
    """Return the model with a run of that length. Weekdays that closed at the run's end still do."""
    run = model.run
    week = {
        day: (opens, length if closes == run.length and length > opens else closes)
        for day, (opens, closes) in (run.week or {}).items()
    }
    return model.replace(run=run.replace(length=length, week=week or None))
