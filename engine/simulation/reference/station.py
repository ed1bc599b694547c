"""One station: its line, and what happens to a visit there."""

import math
from collections import deque
from typing import TYPE_CHECKING, NamedTuple

from engine.model import Station
from engine.model.loads import mean_handle_time
from engine.model.network import Schedule
from engine.simulation.kernel import layout
from engine.simulation.kernel.tables import priorities, ranks
from engine.simulation.reference.clock import Rank
from engine.simulation.reference.team import Process, ServiceTeam
from engine.simulation.reference.visits import Customer, Visit

if TYPE_CHECKING:
    from engine.simulation.reference.day import Day

__all__ = ["Process", "ServiceStation"]


def _factor(rows: Schedule | None, place: float) -> float:
    """The factor of the last row that starts at or before `place`, or 1 if none does."""
    return next((factor for since, factor in reversed(rows or ()) if since <= place), 1.0)


class _Offer(NamedTuple):
    """The first in a station's line whom a team could take now."""

    visit: Visit
    team: ServiceTeam


class ServiceStation:
    def __init__(self, day: "Day", index: int, rules: Station) -> None:
        self.day, self.clock, self.index, self.rules = day, day.clock, index, rules
        self.teams = [day.teams[name] for name in rules.team_names]
        self.peers = [self]  # With all whom teams link to it.
        self.line: list[Visit] = []
        self.gate: deque[Visit] = deque()  # Blocked at other stations on their way here.
        self._overflow_after = rules.overflow_after if len(self.teams) > 1 else 0.0
        self._takers = self.teams[:1] if self._overflow_after else self.teams  # Of someone who has just come.
        self._priorities, self._handle_time = priorities(day.model, rules), mean_handle_time(day.model, rules)

    @property
    def present(self) -> int:
        return len(self.line) + sum(visit.station is self for team in self.teams for visit in team.serving.values())

    @property
    def full(self) -> bool:
        room = self.rules.waiting_room
        return room is not None and len(self.line) >= room and self._free_team() is None

    @property
    def active(self) -> bool:
        """One of its servers is at work, or someone may give up or overflow."""
        return any(team.at_work for team in self.teams) or any(visit.timer for visit in self.line)

    @property
    def can_progress(self) -> bool:
        wanted = self.teams if self.line else self._takers if self.gate else []
        return self.active or any(team.most_to_come > team.occupied for team in wanted)

    def priority(self, visit: Visit) -> int:
        return self._priorities[visit.customer.kind]

    def arrive(self, customer: Customer, from_outside: bool, appointment: float = math.nan) -> None:
        kind = self.day.model.class_names[customer.kind]
        threshold, patience, work = (self._draw(kind, what) for what in ("threshold", "patience", "service"))
        work *= _factor(self.rules.service_by_time, self.clock.now)
        visit = self.day.new_visit(customer, self, work, self._draw("ring"), self._draw(kind, "wrap-up"))
        visit.appointment = appointment
        # The expected wait is the work of those ahead and one more, shared among the servers.
        on_duty = sum(min(team.count, layout.UNLIMITED) for team in self.teams)
        too_slow = (len(self.line) + 1) * self._handle_time > self._draw(kind, "balk wait") * on_duty
        if team := self._free_team():
            self._take(visit, team, team.free_server())
        elif from_outside and self.full:
            self._lose(visit, layout.REJECTED)
        elif len(self.line) >= threshold or too_slow:
            self._lose(visit, layout.BALKED)
        else:
            self._wait(visit, patience)

    def move_on(self, visit: Visit) -> None:
        """Take a served customer to their target. Those who wait for the server whom they leave go first."""
        assert visit.team
        visit.leave, visit.outcome = self.clock.now, layout.SERVED
        visit.team.release(visit)
        visit.wrap_up *= _factor(self.rules.wrap_up_by_queue, len(self.line))
        visit.team.wrap_up(visit.server, visit.wrap_up)
        if visit.target in self.peers:
            self.dispatch()
        if visit.target is not None:
            visit.target.arrive(visit.customer, from_outside=False)
        self.dispatch()

    def dispatch(self) -> None:
        """Start every service that can start, here and at the peers. Pre-emption comes after the free servers."""
        while True:
            server: int | None
            if offer := self._best_offer(pre_empting=False):
                (visit, team), server = offer, offer.team.free_server()
                if team in visit.station._takers:  # Overflow goes in order.
                    visit = visit.station._next_in_line()
            elif (offer := self._best_offer(pre_empting=True)) and (victim := offer.team.victim_of(offer.visit)):
                (visit, team), server = offer, victim.server
                victim.station.interrupt(victim)
            else:
                return
            visit.station.line.remove(visit)
            visit.cancel_timer()
            visit.station._take(visit, team, server)

    def interrupt(self, visit: Visit, restart: bool = False) -> None:
        assert visit.team
        visit.remaining = visit.work if restart else (visit.due - self.clock.now) / visit.slowness
        visit.cancel_timer()
        visit.team.release(visit)
        visit.overflows = True
        visit.spells.append(("queue", self.clock.now, None))
        self.line.append(visit)

    def _draw(self, *purpose: str) -> float:
        return self.day.draw("station", self.rules.name, *purpose)

    def _free_team(self) -> ServiceTeam | None:
        return next((team for team in self._takers if team.free_server() is not None), None)

    def _best_offer(self, pre_empting: bool) -> _Offer | None:
        """Between stations, it is the best priority and then the longest wait."""

        def order(offer: _Offer) -> tuple[float, ...]:
            visit = offer.visit
            return ranks(self.day.model)[visit.customer.kind], visit.station._place(visit), visit.number

        return min(filter(None, (peer._offer(pre_empting) for peer in self.peers)), key=order, default=None)

    def _offer(self, pre_empting: bool) -> _Offer | None:
        if not self.line or (pre_empting and not self.rules.preempt):
            return None
        for team in self.teams:
            if pre_empting or team.free_server() is not None:
                line = [visit for visit in self.line if visit.overflows or team in self._takers]
                first = min(line, key=self._order, default=None)
                if first and (not pre_empting or team.victim_of(first)):
                    return _Offer(first, team)
        return None

    def _next_in_line(self) -> Visit:
        if not any(visit.started for visit in self.line):
            if self.rules.discipline == "random":
                return self.line[int(self._draw("pick") * len(self.line))]
            if self.rules.discipline == "lifo":
                return self.line[-1]
        return min(self.line, key=self._order)

    def _order(self, visit: Visit) -> tuple[float, ...]:
        """Interrupted work goes first; under pre-emption, only within its own priority."""
        if visit.started:
            return self.priority(visit) if self.rules.preempt else -1, -math.inf, visit.number
        in_order = self.rules.discipline in ("fifo", "priority")
        return self.priority(visit), self._place(visit) if in_order else 0, visit.number

    def _place(self, visit: Visit) -> float:
        """When the wait began, less any head start."""
        return visit.waits_from - (self.rules.head_start or {}).get(self.day.model.class_names[visit.customer.kind], 0)

    def _wait(self, visit: Visit, patience: float) -> None:
        visit.spells.append(("queue", visit.waits_from, None))
        self.line.append(visit)
        visit.overflows, gives_up = not self._overflow_after, visit.waits_from + patience
        if 0 < self._overflow_after <= patience:
            time = visit.waits_from + self._overflow_after
            visit.timer = self.clock.at(time, Rank.CHANGE_OF_COUNT, lambda: self._overflow(visit, gives_up))
        else:
            self._give_up_at(visit, gives_up)
        self.dispatch()

    def _give_up_at(self, visit: Visit, time: float) -> None:
        visit.timer = self.clock.at(time, Rank.RENEGE, lambda: self._renege(visit)) if time < math.inf else None

    def _overflow(self, visit: Visit, gives_up: float) -> None:
        visit.overflows = True
        self._give_up_at(visit, gives_up)
        self.dispatch()
        self.day.settle(self)

    def _take(self, visit: Visit, team: ServiceTeam, server: int | None) -> None:
        assert server is not None
        visit.team, visit.server, team.serving[server] = team, server, visit
        visit.slowness = (self.rules.service_by_team or {}).get(team.rules.name, 1.0)
        if visit.started or not visit.ring:
            self._start(visit, team)
            return
        visit.ringing = True
        visit.spells.append(("ring", self.clock.now, team))
        self.clock.at(self.clock.now + visit.ring, Rank.SERVICE_END, lambda: self._answer(visit, team))

    def _answer(self, visit: Visit, team: ServiceTeam) -> None:
        visit.ringing = False
        team.serving[visit.server] = team.serving.pop(visit.server)  # They are now the latest to start.
        self._start(visit, team)
        if visit.server in team.down:
            self.interrupt(visit, restart=True)
        self.dispatch()
        self.day.settle(self)

    def _start(self, visit: Visit, team: ServiceTeam) -> None:
        now = self.clock.now
        if not visit.started:
            visit.start, visit.first_team = now, team.index
            visit.first_server = visit.server // team.rules.at_once if team.count < math.inf else layout.NONE
        visit.spells.append(("work", now, team))
        ends = now + visit.remaining * visit.slowness
        visit.timer = self.clock.at(ends, Rank.SERVICE_END, lambda: self._finish(visit))

    def _finish(self, visit: Visit) -> None:
        visit.end, visit.timer = self.clock.now, None
        route = int(self._draw(self.day.model.class_names[visit.customer.kind], "route"))
        visit.target = None if route == layout.NONE else self.day.destination(route, leaving=self)
        if visit.target and visit.target is not self and visit.target.full:
            visit.spells.append(("blocked", self.clock.now, None))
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
