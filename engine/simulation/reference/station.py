"""One station: its line, its servers, and what happens to a visit there."""

import math
from collections import deque
from collections.abc import Generator
from itertools import count
from typing import TYPE_CHECKING

import simpy

from engine.model import Station
from engine.model.loads import mean_handle_time
from engine.model.network import Schedule, area_under
from engine.simulation.kernel import layout
from engine.simulation.kernel.tables import priorities
from engine.simulation.reference.clock import Rank
from engine.simulation.reference.visits import Customer, Visit, counted_time

if TYPE_CHECKING:
    from engine.simulation.reference.day import Day

Process = Generator[simpy.Event, None, None]


def _factor(rows: Schedule | None, place: float) -> float:
    """The factor of the last row that starts at or before `place`, or 1 if none does."""
    return next((factor for since, factor in reversed(rows or ()) if since <= place), 1.0)


class ServiceStation:
    def __init__(self, day: "Day", index: int, rules: Station) -> None:
        self.day, self.clock, self.index, self.rules = day, day.clock, index, rules
        self._schedule = self._todays_schedule()
        self.count, self.most_to_come = self._schedule[0][1], max(servers for _, servers in self._schedule)
        self.line: list[Visit] = []
        self.serving: dict[int, Visit] = {}  # By server, in the order of starting, with the ringing and the blocked.
        self.wrapping_up: set[int] = set()
        self.down: set[int] = set()
        self.gate: deque[Visit] = deque()  # Blocked at other stations on their way here.
        self.overtime, self._overtime_since = 0.0, day.plan.begins
        self._priorities, self._handle_time = priorities(day.model, rules), mean_handle_time(day.model, rules)
        self.clock.process(self._follow_schedule())
        for server in range(int(rules.positions) if rules.breakdowns else 0):
            self.clock.process(self._break_down(server))

    @property
    def present(self) -> int:
        return len(self.line) + len(self.serving)

    @property
    def occupied(self) -> int:
        """The servers who are not free."""
        return len(self.serving) + len(self.wrapping_up)

    @property
    def full(self) -> bool:
        room = self.rules.waiting_room
        return room is not None and len(self.line) >= room and self._free_server() is None

    @property
    def active(self) -> bool:
        """A server here is at work, or someone may give up."""
        return bool(self.wrapping_up) or any(v.timer or v.ringing for v in (*self.serving.values(), *self.line))

    def arrive(self, customer: Customer, from_outside: bool) -> None:
        kind = self.day.model.class_names[customer.kind]
        threshold, patience, work = (self._draw(kind, what) for what in ("threshold", "patience", "service"))
        work *= _factor(self.rules.service_by_time, self.clock.now)
        visit = self.day.new_visit(customer, self, work, self._draw("ring"), self._draw(kind, "wrap-up"))
        # The expected wait is the work of those ahead and one more, shared among the servers.
        too_slow = (len(self.line) + 1) * self._handle_time > self._draw(kind, "balk wait") * self.count
        if (server := self._free_server()) is not None:
            self._take(visit, server)
        elif from_outside and self.full:
            self._lose(visit, layout.REJECTED)
        elif len(self.line) >= threshold or too_slow:
            self._lose(visit, layout.BALKED)
        else:
            self._wait(visit)
            if patience < math.inf:
                visit.timer = self.clock.at(self.clock.now + patience, Rank.RENEGE, lambda: self._renege(visit))
            self._dispatch()

    def move_on(self, visit: Visit) -> None:
        """Take a served customer to their target. For rework here, they go behind those waiting."""
        visit.leave, visit.outcome = self.clock.now, layout.SERVED
        self._release(visit)
        visit.wrap_up *= _factor(self.rules.wrap_up_by_queue, len(self.line))
        if visit.wrap_up and self.count < math.inf:
            self.wrapping_up.add(server := visit.server)
            self.clock.at(self.clock.now + visit.wrap_up, Rank.SERVICE_END, lambda: self._become_ready(server))
        if visit.target is self:
            self._dispatch()
        if visit.target is not None:
            visit.target.arrive(visit.customer, from_outside=False)
        self._dispatch()

    def close_overtime(self, until: float) -> None:
        extra = max(self.occupied - self.count, 0)
        self.overtime += extra * counted_time(self.day.plan, self._overtime_since, until)
        self._overtime_since = until

    @property
    def extra_staff(self) -> float:
        """The server time by which today's staff exceed the usual ones."""
        plan = self.day.plan
        if self.rules.staff_variation is None:
            return 0.0
        return area_under(self._schedule, plan.counted_from, plan.closes) - plan.server_time(self.rules.name)

    def _draw(self, *purpose: str) -> float:
        return self.day.draw("station", self.rules.name, *purpose)

    def _priority(self, visit: Visit) -> int:
        return self._priorities[visit.customer.kind]

    def _free_server(self) -> int | None:
        if self.occupied >= self.count:
            return None
        server = next(n for n in count() if n not in self.serving and n not in self.wrapping_up | self.down)
        return server if server < self.count else None

    def _next_in_line(self) -> Visit:
        """Interrupted work goes first; under pre-emption, only within its own priority."""
        if self.rules.preempt:
            return min(self.line, key=lambda visit: (self._priority(visit), not visit.started, self._place(visit)))
        if interrupted := [visit for visit in self.line if visit.started]:
            return min(interrupted, key=lambda visit: visit.number)
        if self.rules.discipline == "random":
            return self.line[int(self._draw("pick") * len(self.line))]
        if self.rules.discipline == "lifo":
            return self.line[-1]
        return min(self.line, key=lambda visit: (self._priority(visit), self._place(visit)))

    def _place(self, visit: Visit) -> tuple[float, int]:
        """The order of arriving, after any head start. Interrupted work has no need of one."""
        head_start = (self.rules.head_start or {}).get(self.day.model.class_names[visit.customer.kind], 0.0)
        return visit.arrival - (0.0 if visit.started else head_start), visit.number

    def _first_to_interrupt(self) -> Visit | None:
        """Of those with work left: the worst priority, then the latest to start."""
        working = [visit for visit in reversed(self.serving.values()) if visit.due > self.clock.now]
        return max(working, key=self._priority, default=None)

    def _pre_empt(self) -> int | None:
        if not self.rules.preempt or self.occupied > self.count:
            return None
        victim = self._first_to_interrupt()
        if victim is None or self._priority(victim) <= self._priority(self._next_in_line()):
            return None
        self._interrupt(victim)
        return victim.server

    def _dispatch(self) -> None:
        while self.line:
            server = self._free_server()
            if server is None and (server := self._pre_empt()) is None:
                return
            visit = self._next_in_line()
            self.line.remove(visit)
            visit.cancel_timer()
            self._take(visit, server)

    def _wait(self, visit: Visit) -> None:
        visit.spells.append(("queue", self.clock.now))
        self.line.append(visit)

    def _take(self, visit: Visit, server: int) -> None:
        visit.server, self.serving[server] = server, visit
        if visit.started or not visit.ring:
            self._start(visit)
            return
        visit.ringing = True
        visit.spells.append(("ring", self.clock.now))
        self.clock.at(self.clock.now + visit.ring, Rank.SERVICE_END, lambda: self._answer(visit))

    def _answer(self, visit: Visit) -> None:
        visit.ringing = False
        self.serving[visit.server] = self.serving.pop(visit.server)  # They are now the latest to start.
        self._start(visit)
        if visit.server in self.down:
            self._interrupt(visit, restart=True)
        self._dispatch()
        self.day.settle(self)

    def _start(self, visit: Visit) -> None:
        now = self.clock.now
        if not visit.started:
            visit.start, visit.first_server = now, visit.server if self.count < math.inf else layout.NONE
        visit.spells.append(("work", now))
        visit.timer = self.clock.at(now + visit.remaining, Rank.SERVICE_END, lambda: self._finish(visit))

    def _become_ready(self, server: int) -> None:
        self.close_overtime(self.clock.now)
        self.wrapping_up.remove(server)
        self._dispatch()
        self.day.settle(self)

    def _release(self, visit: Visit) -> None:
        self.close_overtime(self.clock.now)
        del self.serving[visit.server]

    def _interrupt(self, visit: Visit, restart: bool = False) -> None:
        visit.remaining = visit.work if restart else visit.due - self.clock.now
        visit.cancel_timer()
        self._release(visit)
        self._wait(visit)

    def _finish(self, visit: Visit) -> None:
        visit.end, visit.timer = self.clock.now, None
        route = int(self._draw(self.day.model.class_names[visit.customer.kind], "route"))
        visit.target = None if route == layout.NONE else self.day.destination(route, leaving=self)
        if visit.target and visit.target is not self and visit.target.full:
            visit.spells.append(("blocked", self.clock.now))
            visit.target.gate.append(visit)
        else:
            self.move_on(visit)
        self.day.settle(self)

    def _renege(self, visit: Visit) -> None:
        visit.timer = None
        self.line.remove(visit)
        self._lose(visit, layout.ABANDONED)
        self.day.settle(self)

    def _lose(self, visit: Visit, outcome: int) -> None:
        visit.leave, visit.outcome = self.clock.now, outcome
        if self._draw("retry") and (time := self.clock.now + self._draw("delay")) < self.day.plan.closes:
            self.clock.at(time, Rank.ARRIVAL, lambda: self.arrive(visit.customer, from_outside=True))

    def _todays_schedule(self) -> Schedule:
        rules, model = self.rules, self.day.model
        if rules.staff_variation is None:
            return self.day.plan.servers[rules.name]
        demand = self.day.factors[model.sources[model.leading_source(rules.name)].name]
        factor, rows = self._draw("day staff") * demand**rules.staff_variation.follows_demand, []
        for time, usual in self.day.plan.servers[rules.name]:
            servers = int(usual * factor * self._draw("row staff") + self._draw("rounding"))
            rows.append((time, min(max(servers, 1), rules.positions) if usual else 0))
        return tuple(rows)

    def _follow_schedule(self) -> Process:
        schedule = self._schedule
        for row, (time, servers) in enumerate(schedule[1:], 1):
            yield self.clock.at(time, Rank.CHANGE_OF_COUNT)
            self.close_overtime(time)
            self.count, self.most_to_come = servers, max(later for _, later in schedule[row:])
            while self.rules.shift_end != "finish" and self.occupied > self.count:
                if (visit := self._first_to_interrupt()) is None:
                    break
                self._interrupt(visit, restart=self.rules.shift_end == "restart")
            self._dispatch()
            self.day.settle(self)

    def _break_down(self, server: int) -> Process:
        failure = self._next_failure()
        while failure:
            yield failure
            self.down.add(server)
            repair = self.clock.at(self.clock.now + self._draw("repair"), Rank.CHANGE_OF_COUNT)
            if (visit := self.serving.get(server)) and visit.timer:
                self._interrupt(visit)
                self._dispatch()
            self.day.settle(self)
            yield repair
            self.down.remove(server)
            failure = self._next_failure()
            self._dispatch()
            self.day.settle(self)

    def _next_failure(self) -> simpy.Event | None:
        up = self._draw("up")
        return self.clock.at(self.clock.now + up, Rank.CHANGE_OF_COUNT) if up < math.inf else None
