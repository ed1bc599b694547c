"""Leaving a station: after service, after being blocked, or by giving up; and the wrap-up that follows."""

import math

from engine.simulation.kernel.arrivals import FROM_A_STATION, arrive, destination, retry_or_go, row_for
from engine.simulation.kernel.event_calendar import schedule
from engine.simulation.kernel.layout import (
    ANY_SERVER,
    BLOCKED,
    NONE,
    READY,
    VARIES,
    WORKING,
    WRAPPING_UP,
    Customer,
    Sim,
    Station,
    Team,
)
from engine.simulation.kernel.lines import discard_customer, enter_lane, leave_lane
from engine.simulation.kernel.recording import (
    record_abandonment,
    record_end,
    record_exit,
    record_leave,
    tally_time_in_state,
    tally_wrap_up,
)
from engine.simulation.kernel.rows import (
    compiled,
    customer_at,
    desk_at,
    inlined,
    lane_at,
    point_at,
    rarely,
    server_at,
    station_at,
    target_at,
    team_at,
)
from engine.simulation.kernel.servers import is_full, release
from engine.simulation.kernel.service import dispatch, dispatch_rarely, leave_line
from engine.simulation.kernel.variates import draw


@inlined
def _wrap_up(sim: Sim, station: Station, customer: Customer) -> None:
    """Keep the server of `customer`, who is leaving, for a while. Unlimited servers keep nobody waiting."""
    customer.wrap_up *= point_at(sim, row_for(sim, station.first_haste, station.waiting)).value
    tally_wrap_up(sim, customer)
    team = team_at(sim, customer.team)
    if not team.servers:
        release(sim, team, ANY_SERVER)
        return
    server = team.first_server
    if team.numbered:
        server += customer.server
        server_at(sim, server).customer = WRAPPING_UP
    schedule(sim, sim.now + customer.wrap_up, READY, server)


@compiled
def on_ready(sim: Sim, team: Team, server: int) -> None:
    """Handle READY: a `server` (a row of SERVER) of `team` has wrapped up. Unless they are numbered, it is any."""
    release(sim, team, server - team.first_server if team.numbered else ANY_SERVER)
    dispatch(sim, station_at(sim, team.station))


@inlined
def _move_on(sim: Sim, station: Station, customer: Customer) -> None:
    """Take a served customer to their target. Those who wait for the server whom they leave go first."""
    record_leave(sim, station, customer)
    station.serving -= 1
    if not station.plain and customer.wrap_up > 0:
        _wrap_up(sim, station, customer)
    else:
        release(sim, team_at(sim, customer.team), customer.server)
    if customer.target == NONE:
        record_exit(sim, customer)
        discard_customer(sim, customer)
    else:
        target = station_at(sim, customer.target)
        if rarely(target.first_peer == station.first_peer):
            dispatch_rarely(sim, station)
        arrive(sim, target, customer, FROM_A_STATION, math.nan)
    dispatch(sim, station)


@inlined
def _next_station(sim: Sim, customer: Customer) -> int:
    """Return where `customer` goes after service, or NONE if they leave the network."""
    desk = desk_at(sim, customer.desk)
    if desk.only_target != VARIES:
        return desk.only_target
    route = int(draw(sim, desk.route))
    return NONE if route == NONE else destination(sim, route, customer.station)


@inlined
def on_service_end(sim: Sim, station: Station, customer: Customer) -> None:
    """Handle END: route `customer` on from `station`. If their next station is full, they block their server."""
    tally_time_in_state(sim, customer, WORKING)
    record_end(sim, customer)
    customer.target = _next_station(sim, customer)
    if customer.target != NONE:
        target = station_at(sim, customer.target)
        if rarely(target.index != station.index and is_full(sim, target)):
            customer.state = BLOCKED
            team_at(sim, customer.team).blocked += 1
            sim.blocked += 1
            enter_lane(sim, customer, target.blocked_lane)
            return
    _move_on(sim, station, customer)


@compiled
def on_renege(sim: Sim, station: Station, customer: Customer) -> None:
    """Handle RENEGE: `customer` leaves the line of `station` unserved, and may retry."""
    station.impatient -= 1
    leave_line(sim, station, customer)
    record_abandonment(sim, station, customer)
    retry_or_go(sim, station, customer)


@compiled
def _unsettle(sim: Sim, group: Station) -> None:
    """Append the peers of `group` to the list of stations that may have room for someone blocked, if not there."""
    for peer in range(group.first_peer, group.end_peer):
        station = station_at(sim, target_at(sim, peer).station)
        if not station.unsettled:
            station.unsettled = True
            station.next_unsettled = NONE
            if sim.unsettled == NONE:
                sim.unsettled = station.index
            else:
                station_at(sim, sim.last_unsettled).next_unsettled = station.index
            sim.last_unsettled = station.index


@compiled
def admit_blocked(sim: Sim, first: Station) -> None:
    """Let in those blocked on their way to the station `first`, then those for whom that makes room in turn."""
    _unsettle(sim, first)
    while sim.unsettled != NONE:
        station = station_at(sim, sim.unsettled)
        sim.unsettled = station.next_unsettled
        station.unsettled = False
        blocked = lane_at(sim, station.blocked_lane)
        while blocked.head != NONE and not is_full(sim, station):
            customer = customer_at(sim, blocked.head)
            origin = station_at(sim, customer.station)
            tally_time_in_state(sim, customer, BLOCKED)
            leave_lane(sim, customer)
            team_at(sim, customer.team).blocked -= 1
            sim.blocked -= 1
            _move_on(sim, origin, customer)
            _unsettle(sim, origin)
