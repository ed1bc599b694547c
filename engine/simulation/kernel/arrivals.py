"""Arrivals: from a source or after a retry, and at a station, where they join, balk or are rejected."""

import math

from engine.simulation.kernel import layout as at
from engine.simulation.kernel.agenda import schedule
from engine.simulation.kernel.layout import NONE, Customer, Sim, Source, Station
from engine.simulation.kernel.lines import enter_lane, forget, new_customer
from engine.simulation.kernel.recording import record_arrival, record_join, record_refusal
from engine.simulation.kernel.rows import compiled, desk_at, inlined, point_at, route_at, station_at, target_at
from engine.simulation.kernel.servers import free_server
from engine.simulation.kernel.service import dispatch, start_service
from engine.simulation.kernel.variates import draw

# How someone comes to a station. Those there at the opening neither balk nor are rejected.
FROM_OUTSIDE, FROM_A_STATION, AT_OPENING = range(3)


@compiled
def _next_poisson_time(sim: Sim, source: Source) -> float:
    """The time by which the rate adds up to one exponential draw."""
    time, need = sim.now, draw(sim, source.gap) / source.factor
    while True:
        rate = point_at(sim, source.cursor).value
        until = point_at(sim, source.cursor + 1).at if source.cursor + 1 < source.end else math.inf
        if rate > 0:
            if time + need / rate < until:
                return time + need / rate
            need = max(need - (until - time) * rate, 0.0)
        if until == math.inf:
            return until
        time = until
        source.cursor += 1


@inlined
def schedule_arrival(sim: Sim, source: Source) -> None:
    if source.kind == at.GAPS:
        time = sim.now + draw(sim, source.gap) / source.factor
    elif source.kind == at.RATES:
        time = _next_poisson_time(sim, source)
    else:
        time = point_at(sim, source.cursor).at if source.cursor < source.end else math.inf
        source.cursor += 1
    if time < sim.length:
        source.group = int(draw(sim, source.batch) + 0.5)
        sim.reserve = max(sim.reserve, source.group)
        schedule(sim, time, at.ARRIVE, source.index)


@inlined
def destination(sim: Sim, index: int, leaving: int) -> Station:
    """The route's station with the fewest present, not counting someone who is `leaving` one of them."""
    route = route_at(sim, index)
    chosen = target_at(sim, route.first).station
    if route.count > 1:
        fewest = at.UNLIMITED
        for target in range(route.first, route.first + route.count):
            station = station_at(sim, target_at(sim, target).station)
            present = station.waiting + station.occupied - (station.index == leaving)
            if present < fewest:
                chosen, fewest = station.index, present
    return station_at(sim, chosen)


@compiled
def retry_or_go(sim: Sim, station: Station, customer: Customer) -> None:
    if draw(sim, station.retry):
        time = sim.now + draw(sim, station.retry_delay)
        if time < sim.length:
            customer.state = at.ABSENT
            schedule(sim, time, at.RETRY, customer.index)
            return
    forget(sim, customer)


@inlined
def _wait(sim: Sim, station: Station, customer: Customer, patience: float) -> None:
    customer.state = at.WAITING
    enter_lane(sim, customer, desk_at(sim, customer.desk).lane)
    station.waiting += 1
    if patience < math.inf:
        schedule(sim, sim.now + patience, at.RENEGE, customer.index)
        station.impatient += 1
    if station.preempt:
        dispatch(sim, station)


@compiled
def arrive(sim: Sim, station: Station, customer: Customer, how: int) -> None:
    customer.station, customer.desk = station.index, station.first_desk + customer.kind
    customer.arrival, customer.since, customer.started, customer.worked = sim.now, sim.now, 0, 0.0
    record_arrival(sim, customer)
    # Everyone draws all three, so that a customer has the same ones under every candidate.
    desk = desk_at(sim, customer.desk)
    threshold, patience = draw(sim, desk.threshold), draw(sim, desk.patience)
    customer.work = customer.remaining = draw(sim, desk.service)
    server = free_server(sim, station)
    if server != NONE:
        record_join(sim, station)
        start_service(sim, station, customer, server)
    elif how == FROM_OUTSIDE and station.waiting >= station.room:
        record_refusal(sim, customer, at.REJECTED)
        retry_or_go(sim, station, customer)
    elif how != AT_OPENING and station.waiting >= threshold:
        record_refusal(sim, customer, at.BALKED)
        retry_or_go(sim, station, customer)
    else:
        record_join(sim, station)
        _wait(sim, station, customer, patience)


@inlined
def on_arrival(sim: Sim, source: Source) -> None:
    station = destination(sim, source.route, NONE)
    for _ in range(source.group):
        arrive(sim, station, new_customer(sim, int(draw(sim, source.classes))), FROM_OUTSIDE)
    sim.fuel -= source.group
    schedule_arrival(sim, source)
