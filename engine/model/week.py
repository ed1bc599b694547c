"""A model's days, one for each open weekday, with the hours, rates and staff that hold on each.

Replications go through these days in turn. Times are in the model's unit, and count from the run's 0 on every day.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from engine.errors import QueueLensError, choices
from engine.model.network import Model, Schedule, Source, Station, area_under
from engine.model.teams import teams_at_work
from engine.model.units import convert
from engine.model.weekdays import WEEKDAYS, weekday


@dataclass(frozen=True)
class Day:
    """One kind of day.

    Attributes:
        weekday: Such as 'mon', or None if the model has no week.
        begins: When the simulation starts. It is before `opens` by the lead-in, and may be negative.
        opens: When the day's own customers start to come.
        counted_from: When statistics start, which is at the opening or after the warm-up.
        closes: When customers stop coming.
        rates: The rows of each source that has rates, by its name. The first row is at `begins`.
        servers: The schedule of each of `teams_at_work`, by its name. The first row is at `begins`.
    """

    weekday: str | None
    begins: float
    opens: float
    counted_from: float
    closes: float
    rates: Mapping[str, Schedule]
    servers: Mapping[str, Schedule]

    @property
    def counted_time(self) -> float:
        return max(self.closes - self.counted_from, 0.0)

    def server_time(self, team: str) -> float:
        """Return the area under the schedule of a team, or of a station's own servers, over the counted time."""
        return area_under(self.servers[team], self.counted_from, self.closes)

    def servers_at(self, station: Station) -> Schedule:
        """Return the schedule of all who may serve at a station."""
        schedules = [self.servers[name] for name in station.team_names if name in self.servers]
        if len(schedules) == 1:
            return schedules[0]
        times = sorted({self.begins, *(time for rows in schedules for time, _ in rows)})
        return tuple((time, sum(_from(rows, time)[0][1] for rows in schedules)) for time in times)

    def arrivals(self, source: Source, until: float = math.inf) -> float:
        """Return about how many customers a source sends from the opening to the closing, or to `until`."""
        end = max(min(until, self.closes), self.opens)
        if source.times and not source.times_on(self.weekday):
            return 0.0
        if source.name not in self.rates:
            return source.mean_arrivals(end) - (source.mean_arrivals(self.opens) if self.opens else 0.0)
        return area_under(self.rates[source.name], self.opens, end) * (source.batch.mean if source.batch else 1)


def open_weekdays(model: Model) -> tuple[str, ...]:
    """Return the weekdays that replications go through. A model with no week has none."""
    if model.run.week is None:
        return ()
    return (model.run.weekday,) if model.run.weekday else tuple(model.run.week)


def days_of(model: Model) -> tuple[Day, ...]:
    """Return the days in the order of replications. A model with no week has one."""
    weekdays: tuple[str | None, ...] = open_weekdays(model) or (None,)
    return tuple(_day(model, name) for name in weekdays)


def on_weekday(model: Model, name: str | None) -> Model:
    """Return the model with every replication on that weekday. With None it is returned as it is."""
    if name is None:
        return model
    if model.run.week is None:
        raise QueueLensError("This model has no week, so all its days are alike. Leave the weekday out.", "weekday")
    try:
        day = weekday(name)
    except ValueError as error:
        raise QueueLensError(str(error), "weekday") from None
    if day not in model.run.week:
        raise QueueLensError(f"The model is closed on '{name}'. {choices('', model.run.week)}", "weekday")
    return model.replace(run=model.run.replace(weekday=day))


def without_week(model: Model) -> Model:
    """Return the model with its usual rates and staff on every day, for a method that knows of one kind of day."""
    if model.run.week is None and not model.run.lead_in:
        return model
    return model.replace(
        sources=[
            source.replace(rates_by_weekday=None, booking=source.booking and source.booking.replace(weekdays=None))
            for source in model.sources
        ],
        stations=[station.replace(servers_by_weekday=None) for station in model.stations],
        teams=[team.replace(servers_by_weekday=None) for team in model.teams],
        run=model.run.replace(week=None, weekday=None, lead_in=0),
    )


def with_rates_scaled(source: Source, factor: float) -> Source:
    """Return a source that has rates, with those of every weekday that many times as high."""

    def scaled(rows: Schedule) -> Schedule:
        return tuple((time, float(f"{rate * factor:.6g}")) for time, rate in rows)

    by_weekday = {day: scaled(rows) for day, rows in (source.rates_by_weekday or {}).items()}
    return source.replace(rates=scaled(source.rates_on(None)), rates_by_weekday=by_weekday or None)


def arrivals_a_day(model: Model, source: Source | None = None) -> float:
    """Return about how many customers one source, or all of them, send on an average open day."""
    days = days_of(model)
    return sum(day.arrivals(own) for day in days for own in ([source] if source else model.sources)) / len(days)


def total_over(days: tuple[Day, ...], replications: range, amount: Callable[[Day], float]) -> float:
    """Return the sum of an `amount` over those replications, each of which is the day that its number gives."""
    counts = (len(replications[(place - replications.start) % len(days) :: len(days)]) for place in range(len(days)))
    return sum(count * amount(day) for count, day in zip(counts, days, strict=True) if count)


def never_closes(model: Model) -> bool:
    """Return whether the run lasts 24 hours, so that one day runs on into the next."""
    return math.isclose(model.run.length, convert(24, "h", model.time_unit), rel_tol=1e-6)


def _day(model: Model, name: str | None) -> Day:
    run = model.run
    opens, closes = _hours(model, name)
    before = WEEKDAYS[WEEKDAYS.index(name) - 1] if name else None
    runs_on = never_closes(model) and opens == 0
    # A day that follows a closed night starts empty.
    follows_a_closing = never_closes(model) and not (runs_on and _hours(model, before)[1] >= run.length * (1 - 1e-6))
    begins = opens if follows_a_closing else opens - run.lead_in

    def rows(on: Callable[[str | None], Schedule]) -> Schedule:
        own = _from(on(name), opens)
        if begins == opens:
            return own
        if not runs_on:
            return ((begins, own[0][1]), *own[1:])
        last_night = _from(on(before), run.length + begins)
        return (*((time - run.length, value) for time, value in last_night if time < run.length), *own)

    return Day(
        weekday=name,
        begins=begins,
        opens=opens,
        counted_from=max(opens, run.warm_up),
        closes=closes,
        rates={source.name: rows(source.rates_on) for source in model.sources if source.rates is not None},
        servers={team.name: _closed_after(rows(team.schedule_on), closes, name) for team in teams_at_work(model)},
    )


def _hours(model: Model, name: str | None) -> tuple[float, float]:
    if name is None or model.run.week is None:
        return 0.0, model.run.length
    return model.run.week.get(name, (0.0, 0.0))


def _from(rows: Schedule, time: float) -> Schedule:
    """Return the rows from `time` on. The value is 0 before the first of them."""
    earlier = [value for since, value in rows if since <= time]
    return ((time, earlier[-1] if earlier else 0), *(row for row in rows if row[0] > time))


def _closed_after(rows: Schedule, closes: float, name: str | None) -> Schedule:
    """A weekday's last staff finish its queue, whatever rows it shares with days that close later."""
    return tuple(row for row in rows if row[0] < closes) or rows[:1] if name else rows
