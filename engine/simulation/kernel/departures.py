"""Leaving a station: after service, after being blocked, or by giving up."""

from engine.simulation.kernel.arrivals import FROM_A_STATION, arrive, destination, retry_or_go
from engine.simulation.kernel.layout import BLOCKED, NONE, Customer, Sim, Station
from engine.simulation.kernel.lines import enter_lane, forget, leave_lane
from engine.simulation.kernel.recording import (
    close_spell,
    record_abandonment,
    record_end,
    record_exit,
    record_leave,
)
from engine.simulation.kernel.rows import compiled, customer_at, desk_at, inlined, lane_at, station_at
from engine.simulation.kernel.servers import is_full, release
from engine.simulation.kernel.service import dispatch, leave_line
from engine.simulation.kernel.variates import draw


@inlined
def _move_on(sim: Sim, station: Station, customer: Customer) -> None:
    """Take a served customer to their target. For rework at one station, they go behind those waiting."""
    record_leave(sim, station, customer)
    release(sim, station, customer)
    if customer.target == NONE:
        record_exit(sim, customer)
        forget(sim, customer)
    else:
        if customer.target == station.index:
            dispatch(sim, station)
        arrive(sim, station_at(sim, customer.target), customer, FROM_A_STATION)
    dispatch(sim, station)


@inlined
def on_service_end(sim: Sim, station: Station, customer: Customer) -> None:
    close_spell(sim, customer)
    record_end(sim, customer)
    route = int(draw(sim, desk_at(sim, customer.desk).route))
    customer.target = NONE
    if route != NONE:
        target = destination(sim, route, station.index)
        customer.target = target.index
        if target.index != station.index and is_full(sim, target):
            customer.state = BLOCKED
            station.blocked += 1
            enter_lane(sim, customer, target.gate)
            return
    _move_on(sim, station, customer)


@compiled
def on_renege(sim: Sim, station: Station, customer: Customer) -> None:
    station.impatient -= 1
    leave_line(sim, station, customer)
    record_abandonment(sim, station, customer)
    retry_or_go(sim, station, customer)


@compiled
def _unsettle(sim: Sim, station: Station) -> None:
    if not station.unsettled:
        station.unsettled, station.next_unsettled = True, NONE
        if sim.unsettled == NONE:
            sim.unsettled = station.index
        else:
            station_at(sim, sim.last_unsettled).next_unsettled = station.index
        sim.last_unsettled = station.index


@compiled
def admit_blocked(sim: Sim, first: Station) -> None:
    """Let in those blocked on their way to a station, and then those for whom that makes room in turn."""
    _unsettle(sim, first)
    while sim.unsettled != NONE:
        station = station_at(sim, sim.unsettled)
        sim.unsettled, station.unsettled = station.next_unsettled, False
        gate = lane_at(sim, station.gate)
        while gate.head != NONE and not is_full(sim, station):
            customer = customer_at(sim, gate.head)
            origin = station_at(sim, customer.station)
            close_spell(sim, customer)
            leave_lane(sim, customer)
            origin.blocked -= 1
            _move_on(sim, origin, customer)
            _unsettle(sim, origin)
