"""A model's hours and staff as a reader meets them: on the clock, and over the times when it is open."""

import math
from collections.abc import Sequence

from engine.model.network import Model, Source, Station, Team
from engine.model.units import SECONDS, format_clock
from engine.model.week import Day, days_of
from engine.model.weekdays import alike, weekdays_text


def counts_while_open(days: Sequence[Day], station: Station | Team) -> list[float]:
    """Return every count of servers that holds at some time between an opening and a closing of those days.

    With no week that is the whole schedule, as rows after the run's length serve a queue that is drained.
    """
    counts = []
    for day in days:
        if isinstance(station, Station):
            rows = day.servers_at(station)
        else:
            rows = day.servers.get(station.name) or station.schedule_on(day.weekday)
        if day.weekday is None:
            return [count for _, count in rows]
        ends = [*(time for time, _ in rows[1:]), math.inf]
        counts += [count for (_, count), end in zip(rows, ends, strict=True) if end > day.opens]
    return counts or [0]


def range_text(counts: Sequence[float], places: int = 1) -> str:
    """Return '6', '4 to 17.5' or 'unlimited', with at most that many decimal places."""
    fewest, most = (f"{round(count, places):,g}".replace("inf", "unlimited") for count in (min(counts), max(counts)))
    return most if fewest == most else f"{fewest} to {most}"


def mean_rate(model: Model, source: Source) -> float:
    """Return how many customers a source sends in one unit of time, on average over the time that the model is open."""
    days = days_of(model)
    open_time = sum(day.closes - day.opens for day in days)
    return sum(day.arrivals(source) for day in days) / open_time if open_time else 0.0


def hours_text(model: Model, hours: tuple[float, float]) -> str:
    """Return an opening and a closing as '08:00 to 17:30'."""
    return " to ".join(format_clock((model.opens + time) * SECONDS[model.time_unit]) for time in hours)


def week_text(model: Model) -> str:
    """Return 'Monday to Friday 08:00 to 18:00; Saturday 09:00 to 13:00', or nothing if the model has no week."""
    return "; ".join(f"{weekdays_text(days)} {hours_text(model, hours)}" for days, hours in alike(model.run.week or {}))
