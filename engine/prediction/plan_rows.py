"""A plan as rows of weekdays and clock times, as a roster has them."""

import math
from dataclasses import dataclass

import numpy as np

from engine.model.units import SECONDS, format_clock
from engine.model.weekdays import WEEKDAYS, weekday_after
from engine.prediction.plans import Plan

_DAY = 86_400


@dataclass(frozen=True, eq=False)
class PlanRow:
    """One interval of one day, or the part of it on one side of midnight.

    Attributes:
        weekday: By the calendar, so the hours of Monday's run that are past midnight are on Tuesday. None is every day.
        start: In seconds since midnight.
        end: Likewise.
        day: The one day's plan that it comes from.
        place: The index of its interval in that plan.
        share: How much of that interval it is.
        team: Whose staff it counts.
    """

    weekday: str | None
    start: int
    end: int
    day: Plan
    place: int
    share: float
    team: str

    @property
    def clock_times(self) -> tuple[str, str]:
        return format_clock(self.start), format_clock(self.end)

    @property
    def at_work(self) -> int:
        return int(self.day.counts_of(self.team)[self.place])


def open_intervals(day: Plan) -> list[int]:
    """Return the places of the intervals in which someone comes, or the plan has someone at work."""
    return np.flatnonzero((day.arrivals > 0) | (day.outcome.counts > 0)).tolist()


def clock_time(plan: Plan, time: float) -> str:
    return format_clock((plan.opens + time) * SECONDS[plan.time_unit])


def plan_rows(plan: Plan) -> list[PlanRow]:
    """Return the rows of every day, with none for closed times. In a run of over 24 hours, the hours count on."""
    rows = []
    for day in plan.each_day:
        edges = np.round((day.opens + day.edges) * SECONDS[day.time_unit]).astype(int).tolist()
        wraps = edges[-1] - edges[0] <= _DAY
        for place in open_intervals(day):
            start, end = edges[place : place + 2]
            for midnights in range(start // _DAY, max(math.ceil(end / _DAY), start // _DAY + 1)) if wraps else [0]:
                since = max(start - midnights * _DAY, 0)
                until = min(end - midnights * _DAY, _DAY) if wraps else end
                weekday = day.weekday and weekday_after(day.weekday, midnights)
                share = (until - since) / (end - start) if end > start else 1.0
                rows += [PlanRow(weekday, since, until, day, place, share, team) for team in plan.teams]
    return sorted(rows, key=lambda row: (WEEKDAYS.index(row.weekday) if row.weekday else 0, row.start))
