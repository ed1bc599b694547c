"""One team, or one station's own servers: their schedule and their breakdowns.

A server has a seat for each customer whom they can hold at once, and all counts here are of seats.
"""

import math
from collections.abc import Generator
from itertools import count
from typing import TYPE_CHECKING

import simpy

from engine.model import Team
from engine.model.network import Schedule, area_under
from engine.model.teams import stations_of
from engine.simulation.kernel.tables import stream_node
from engine.simulation.reference.clock import Rank
from engine.simulation.reference.visits import Visit, counted_time

if TYPE_CHECKING:
    from engine.simulation.reference.day import Day
    from engine.simulation.reference.station import ServiceStation

Process = Generator[simpy.Event, None, None]


class ServiceTeam:
    def __init__(self, day: "Day", index: int, rules: Team) -> None:
        self.day, self.clock, self.index, self.rules = day, day.clock, index, rules
        self._streams = stream_node(day.model, rules.name)
        self._first_station = day.model.stations.index(stations_of(day.model, rules.name)[0])
        self._people = self._todays_schedule()
        self._schedule = [(time, people * rules.at_once) for time, people in self._people]
        self.count, self.most_to_come = self._schedule[0][1], max(seats for _, seats in self._schedule)
        self.serving: dict[int, Visit] = {}  # By seat, in the order of starting, with the ringing and the blocked.
        self.wrapping_up: set[int] = set()
        self.down: set[int] = set()
        self.work, self.overtime, self._overtime_since = 0.0, 0.0, day.plan.begins
        self.clock.process(self._follow_schedule())
        for server in range(int(rules.positions) if rules.breakdowns else 0):
            self.clock.process(self._break_down(range(server * rules.at_once, (server + 1) * rules.at_once)))

    @property
    def station(self) -> "ServiceStation":
        """The first that it serves."""
        return self.day.stations[self._first_station]

    @property
    def occupied(self) -> int:
        """The seats that are not free."""
        return len(self.serving) + len(self.wrapping_up)

    @property
    def at_work(self) -> bool:
        """Someone rings, serves or wraps up."""
        return bool(self.wrapping_up) or any(visit.timer or visit.ringing for visit in self.serving.values())

    @property
    def extra_staff(self) -> float:
        """The server time by which today's staff exceed the usual ones."""
        plan = self.day.plan
        if self.rules.staff_variation is None:
            return 0.0
        return area_under(self._people, plan.counted_from, plan.closes) - plan.server_time(self.rules.name)

    def free_server(self) -> int | None:
        if self.occupied >= self.count:
            return None
        server = next(n for n in count() if n not in self.serving and n not in self.wrapping_up | self.down)
        return server if server < self.count else None

    def victim_of(self, visit: Visit) -> Visit | None:
        """Whose service `visit` may interrupt."""
        if self.occupied > self.count:
            return None
        victim = self._first_to_interrupt([own for own in self.serving.values() if own.station.rules.preempt])
        return victim if victim and victim.station.priority(victim) > visit.station.priority(visit) else None

    def release(self, visit: Visit) -> None:
        self.close_overtime(self.clock.now)
        del self.serving[visit.server]

    def wrap_up(self, server: int, time: float) -> None:
        """Unlimited servers keep nobody waiting."""
        if time and self.count < math.inf:
            self.wrapping_up.add(server)
            self.clock.at(self.clock.now + time, Rank.SERVICE_END, lambda: self._become_ready(server))

    def close_overtime(self, until: float) -> None:
        extra = max(self.occupied - self.count, 0)
        self.overtime += extra * counted_time(self.day.plan, self._overtime_since, until)
        self._overtime_since = until

    def _draw(self, purpose: str) -> float:
        return self.day.draw(*self._streams, purpose)

    def _first_to_interrupt(self, visits: list[Visit]) -> Visit | None:
        """Of those with work left: the worst priority, then the latest to start."""
        working = [visit for visit in reversed(visits) if visit.due > self.clock.now]
        return max(working, key=lambda visit: visit.station.priority(visit), default=None)

    def _carry_on(self) -> None:
        self.station.dispatch()
        self.day.settle(self.station)

    def _become_ready(self, server: int) -> None:
        self.close_overtime(self.clock.now)
        self.wrapping_up.remove(server)
        self._carry_on()

    def _todays_schedule(self) -> Schedule:
        rules, model = self.rules, self.day.model
        if rules.staff_variation is None:
            return self.day.plan.servers[rules.name]
        leader = model.sources[model.leading_source(model.stations[self._first_station].name)]
        factor, rows = (
            self._draw("day staff") * self.day.factors[leader.name] ** rules.staff_variation.follows_demand,
            [],
        )
        for time, usual in self.day.plan.servers[rules.name]:
            servers = int(usual * factor * self._draw("row staff") + self._draw("rounding"))
            rows.append((time, min(max(servers, 1), rules.positions) if usual else 0))
        return tuple(rows)

    def _follow_schedule(self) -> Process:
        schedule = self._schedule
        for row, (time, seats) in enumerate(schedule[1:], 1):
            yield self.clock.at(time, Rank.CHANGE_OF_COUNT)
            self.close_overtime(time)
            self.count, self.most_to_come = seats, max(later for _, later in schedule[row:])
            while self.occupied > self.count:
                may_stop = [own for own in self.serving.values() if own.station.rules.shift_end != "finish"]
                if (visit := self._first_to_interrupt(may_stop)) is None:
                    break
                visit.station.interrupt(visit, restart=visit.station.rules.shift_end == "restart")
            self._carry_on()

    def _break_down(self, seats: range) -> Process:
        failure = self._next_failure()
        while failure:
            yield failure
            self.down.update(seats)
            repair = self.clock.at(self.clock.now + self._draw("repair"), Rank.CHANGE_OF_COUNT)
            for visit in [self.serving[seat] for seat in seats if seat in self.serving]:
                if visit.timer:
                    visit.station.interrupt(visit)
            self._carry_on()
            yield repair
            self.down.difference_update(seats)
            failure = self._next_failure()
            self._carry_on()

    def _next_failure(self) -> simpy.Event | None:
        up = self._draw("up")
        return self.clock.at(self.clock.now + up, Rank.CHANGE_OF_COUNT) if up < math.inf else None
