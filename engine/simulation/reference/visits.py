"""A customer, one visit of theirs to a station, and the tally of visits."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np

from engine.model.week import Day
from engine.simulation.kernel import layout
from engine.simulation.reference.clock import Timer

if TYPE_CHECKING:
    from engine.simulation.reference.station import ServiceStation
    from engine.simulation.reference.team import ServiceTeam

State = Literal["queue", "ring", "work", "blocked"]


@dataclass(frozen=True)
class Customer:
    number: int
    kind: int
    entered: float


@dataclass(eq=False)
class Visit:
    customer: Customer
    station: "ServiceStation"
    number: int
    arrival: float
    work: float
    remaining: float
    ring: float
    wrap_up: float
    appointment: float = math.nan
    start: float = math.nan
    end: float = math.nan
    leave: float = math.nan
    outcome: int = layout.UNFINISHED
    first_team: int = layout.NONE
    first_server: int = layout.NONE
    team: "ServiceTeam | None" = None
    slowness: float = 1.0
    overflows: bool = True
    server: int = layout.NONE
    timer: Timer | None = None
    ringing: bool = False
    target: "ServiceStation | None" = None
    spells: list[tuple[State, float, "ServiceTeam | None"]] = field(default_factory=list)

    @property
    def started(self) -> bool:
        return not math.isnan(self.start)

    @property
    def waits_from(self) -> float:
        """The later of their arrival and any appointment."""
        return self.appointment if self.appointment > self.arrival else self.arrival

    @property
    def ready(self) -> float:
        """The same, unless they were seen or had left by then."""
        return float(np.nanmin([self.waits_from, self.start, self.leave]))

    @property
    def due(self) -> float:
        """When the service under way ends."""
        return self.timer.time if self.timer else self.end

    def cancel_timer(self) -> None:
        if self.timer:
            self.timer.cancelled = True
        self.timer = None

    def row(self, day: int) -> tuple[float, ...]:
        who = (day, self.customer.number, self.customer.kind, self.station.index, self.first_team, self.first_server)
        return (*who, self.outcome, self.arrival, self.appointment, self.ready, self.start, self.end, self.leave)


def counted_time(day: Day, since: float, until: float) -> float:
    return max(min(until, day.closes) - max(since, day.counted_from), 0.0)


def add_to_tally(tally: np.void, visit: Visit, day: Day) -> None:
    """Time averages cover the counted time, and counts cover those who came in it."""
    ends = [since for _, since, _ in visit.spells[1:]] + [math.inf if math.isnan(visit.leave) else visit.leave]
    worked = 0.0
    for (state, since, team), until in zip(visit.spells, ends, strict=False):
        for area in ("queue", "work") if state == "ring" else (state,):
            tally[f"{area}_area"] += counted_time(day, since, until)
        worked += until - since if state == "work" else 0
        if team and state in ("ring", "work"):
            team.work += counted_time(day, since, until)
    if visit.team and visit.outcome == layout.SERVED:
        tally["work_area"] += counted_time(day, visit.leave, visit.leave + visit.wrap_up)
        visit.team.work += counted_time(day, visit.leave, visit.leave + visit.wrap_up)
    if visit.outcome == layout.SERVED and visit.target is None and visit.customer.entered >= day.counted_from:
        tally["exits"] += 1
        tally["network_time"] += visit.leave - visit.customer.entered
    if visit.arrival < day.counted_from:
        return
    tally["arrivals"] += 1
    if visit.outcome != layout.UNFINISHED:
        tally[("served", "abandoned", "balked", "rejected")[visit.outcome]] += 1
    if visit.started or visit.outcome == layout.ABANDONED:
        tally["waits"] += 1
        tally["wait_time"] += (visit.start if visit.started else visit.leave) - visit.ready
        tally["no_wait"] += visit.start == visit.ready
    if visit.outcome == layout.SERVED:
        tally["service_time"] += worked
        tally["blocked_time"] += visit.leave - visit.end
