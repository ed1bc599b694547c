"""One day of a whole network."""

from collections import deque
from collections.abc import Iterator
from functools import partial

from engine.model import Source, week
from engine.model.teams import shared_groups, teams_at_work
from engine.progress import Progress
from engine.simulation import failures
from engine.simulation.kernel.layout import DRAIN_EVENTS_FACTOR, MOST_DRAIN_EVENTS
from engine.simulation.kernel.machine import Machine
from engine.simulation.kernel.tables import Tables
from engine.simulation.reference.clock import Clock, Rank, Timer
from engine.simulation.reference.sources import arrivals
from engine.simulation.reference.station import ServiceStation
from engine.simulation.reference.team import Process, ServiceTeam
from engine.simulation.reference.visits import Customer, Visit


class Day:
    """`numbers` supplies the kernel's own random streams, so that one seed gives both the same visits."""

    def __init__(self, tables: Tables, numbers: Machine, plan: week.Day) -> None:
        self.model, self.plan, self.clock = tables.model, plan, Clock(plan.begins)
        self.visits: list[Visit] = []
        self._tables, self._numbers = tables, numbers
        self._streams: dict[tuple[str, ...], Iterator[float]] = {}
        self._customers = 0
        shared = self.draw("day")
        self.factors = {s.name: max(self.draw("source", s.name, "day") * shared, 1e-300) for s in self.model.sources}
        self.teams = {team.name: ServiceTeam(self, place, team) for place, team in enumerate(teams_at_work(self.model))}
        self.stations = [ServiceStation(self, *entry) for entry in enumerate(self.model.stations)]
        for group in shared_groups(self.model):
            for place in group:
                self.stations[place].peers = [self.stations[peer] for peer in group]
        for source, route in zip(self.model.sources, tables.arrays["sources"]["route"], strict=True):
            self.clock.process(self._send(source, route))

    def run(self, progress: Progress) -> None:
        events = by_closing = at_this_instant = 0
        most_at_one_instant = failures.most_at_one_instant(self.model)
        while (timer := self.clock.next_timer()) and self._goes_on_to(timer):
            progress.check()
            events += 1
            at_this_instant = at_this_instant + 1 if timer.time == self.clock.now else 0
            if at_this_instant > most_at_one_instant:
                where = self.visits[-1].station.rules.name if self.visits else None
                raise failures.time_stands(self.model, where, self.clock.now)
            if timer.time < self.plan.closes:
                by_closing = events
            elif events > MOST_DRAIN_EVENTS + DRAIN_EVENTS_FACTOR * (by_closing + self._customers):
                raise failures.never_empties()
            self.clock.step()
        for team in self.teams.values():
            team.close_overtime(self.plan.closes)

    def draw(self, *stream: str) -> float:
        if stream not in self._streams:
            self._streams[stream] = self._numbers.stream(*stream)
        return next(self._streams[stream])

    def new_visit(self, customer: Customer, station: ServiceStation, work: float, ring: float, wrap_up: float) -> Visit:
        if len(self.visits) >= failures.MOST_SIMPY_VISITS:
            raise failures.too_long_for_simpy()
        self.visits.append(Visit(customer, station, len(self.visits), self.clock.now, work, work, ring, wrap_up))
        return self.visits[-1]

    def destination(self, route: int, leaving: ServiceStation | None = None) -> ServiceStation:
        """The route's station with the fewest present, not counting the customer who is `leaving`."""
        options = (self.stations[index] for index in self._tables.targets(route))
        return min(options, key=lambda station: station.present - (station is leaving))

    def settle(self, first: ServiceStation) -> None:
        """Let in those blocked on their way to a station, then those for whom that makes room in turn."""
        unsettled = deque(first.peers)
        while unsettled:
            station = unsettled.popleft()
            while station.gate and not station.full:
                visit = station.gate.popleft()
                visit.station.move_on(visit)
                unsettled += [peer for peer in visit.station.peers if peer not in unsettled]
        for station in first.peers:
            self._check_for_deadlock(station)

    def _send(self, source: Source, route: int) -> Process:
        draw = partial(self.draw, "source", source.name)
        for time, appointment in arrivals(source, self.plan, self.factors[source.name], draw):
            if time >= self.plan.closes:
                return
            yield self.clock.at(time, Rank.ARRIVAL)
            station = self.destination(route)
            rows = [str(row) for row, (since, _) in enumerate(source.class_by_time or ()) if since <= time]
            for _ in range(int(draw("batch") + 0.5)):
                self._customers += 1
                customer = Customer(self._customers, int(draw("class", *rows[-1:])), time)
                station.arrive(customer, from_outside=True, appointment=appointment)

    def _goes_on_to(self, timer: Timer) -> bool:
        if timer.time < self.plan.closes:
            return True
        return self.model.run.drain and any(station.can_progress for station in self.stations)

    def _check_for_deadlock(self, first: ServiceStation) -> None:
        stuck = [first]
        for station in stuck:
            held = [visit for team in station.teams for visit in team.serving.values()]
            if not held or station.active or any(team.most_to_come > team.occupied for team in station.teams):
                return
            targets = dict.fromkeys(visit.target for visit in held)
            stuck += [target for target in targets if target and target not in stuck]
        names = [station.rules.name for station in self.stations if station in stuck]
        raise failures.deadlock(self.model, names, self.clock.now)
