"""Taking a server, ringing, and starting and interrupting service."""

import math

from engine.simulation.kernel.event_calendar import cancel, schedule
from engine.simulation.kernel.layout import (
    ANSWER,
    ANY_SERVER,
    END,
    FINISH,
    NONE,
    RENEGE,
    RINGING,
    SCAN_COST_SHIFT,
    WAITING,
    WORKING,
    Customer,
    Sim,
    Station,
    Team,
)
from engine.simulation.kernel.lines import enter_lane_by_arrival, first_in_order, leave_lane, next_in_line, place_of
from engine.simulation.kernel.recording import record_first_start, tally_time_in_state
from engine.simulation.kernel.rows import (
    compiled,
    customer_at,
    desk_at,
    inlined,
    rarely,
    server_at,
    skill_at,
    station_at,
    target_at,
    team_at,
)
from engine.simulation.kernel.servers import free_server, release, seize


@inlined
def start_service(sim: Sim, station: Station, customer: Customer, skill: int, server: int) -> None:
    """Give `customer` a free `server` of the team of a `skill`, a row of SKILL. It rings only before a first start."""
    row = skill_at(sim, skill)
    seize(sim, team_at(sim, row.team), customer, server)
    station.serving += 1
    customer.slowness = row.slowness
    if not station.plain and not customer.started and customer.ring > 0:
        _ring(sim, customer)
    else:
        _begin_work(sim, station, customer)


@compiled
def _ring(sim: Sim, customer: Customer) -> None:
    customer.state = RINGING
    customer.service_end = sim.now  # With no work under way, they cannot be interrupted.
    schedule(sim, sim.now + customer.ring, ANSWER, customer.index)


@inlined
def _begin_work(sim: Sim, station: Station, customer: Customer) -> None:
    """Start or resume the service of `customer`, who has a server at `station`."""
    if not customer.started:
        record_first_start(sim, station, customer)
    customer.state = WORKING
    customer.service_end = sim.now + customer.remaining * customer.slowness
    schedule(sim, customer.service_end, END, customer.index)
    customer.started = sim.sequence


@inlined
def leave_line(sim: Sim, station: Station, customer: Customer) -> None:
    """Take `customer` out of the waiting line of `station`."""
    tally_time_in_state(sim, customer, WAITING)
    leave_lane(sim, customer)
    station.waiting -= 1


@inlined
def _call(sim: Sim, station: Station, customer: Customer, skill: int, server: int) -> None:
    """Take `customer` from the line into service, after which they can no longer renege."""
    leave_line(sim, station, customer)
    if customer.timer != NONE:
        cancel(sim, customer)
        station.impatient -= 1
    start_service(sim, station, customer, skill, server)


@compiled
def interrupt(sim: Sim, customer: Customer, restart: bool) -> None:
    """Send `customer` from service back to the front of their line, to resume it later or to `restart` it."""
    station = station_at(sim, customer.station)
    tally_time_in_state(sim, customer, customer.state)
    cancel(sim, customer)
    release(sim, team_at(sim, customer.team), customer.server)
    station.serving -= 1
    customer.state = WAITING
    customer.overflows = True
    customer.remaining = customer.work if restart else (customer.service_end - sim.now) / customer.slowness
    enter_lane_by_arrival(sim, customer, desk_at(sim, customer.desk).front_lane)
    station.waiting += 1


@compiled
def first_to_interrupt(sim: Sim, team: Team, better: int) -> int:
    """Return the index of the customer whose service by `team` should be interrupted first, or NONE.

    Of those with work left and a priority worse than `better`, at a station that pre-empts, it is the worst, and then
    the latest to start. With NONE for `better` a shift ends, and it is of those whose station lets that interrupt.
    """
    chosen = NONE
    worst = better + 1
    latest = 0
    for server in range(team.first_server, team.first_server + team.servers):
        index = server_at(sim, server).customer
        if index >= 0 and customer_at(sim, index).service_end > sim.now:
            customer = customer_at(sim, index)
            station = station_at(sim, customer.station)
            may_stop = station.shift_end != FINISH if better == NONE else station.preempt != 0
            priority = desk_at(sim, customer.desk).priority
            if may_stop and (priority > worst or (priority == worst and customer.started > latest)):
                chosen = index
                worst = priority
                latest = customer.started
    sim.event_budget -= team.servers >> SCAN_COST_SHIFT
    return chosen


@compiled
def _victim(sim: Sim, team: Team, customer: Customer) -> int:
    """Return the index of someone from whom `customer` may take a server of `team`, or NONE."""
    if team.occupied > team.count:
        return NONE
    return first_to_interrupt(sim, team, desk_at(sim, customer.desk).priority)


@compiled
def _goes_before(sim: Sim, one: Customer, other: Customer) -> bool:
    """Between two stations, a team takes the best priority and then the longest wait."""
    own = desk_at(sim, one.desk).rank, place_of(sim, one), one.visit
    return own < (desk_at(sim, other.desk).rank, place_of(sim, other), other.visit)


@compiled
def _best_match(sim: Sim, changed: Station, pre_empting: bool) -> tuple[int, int]:
    """Return who should start next among the neighbours of `changed`, and with which row of SKILL, or NONE for both.

    Each station offers the first in its line whom a team can take, with the first such team.
    """
    best, best_skill = NONE, NONE
    for neighbour in range(changed.first_neighbour, changed.end_neighbour):
        station = station_at(sim, target_at(sim, neighbour).station)
        if not station.waiting or (pre_empting and not station.preempt):
            continue
        for skill in range(station.first_skill, station.end_skill):
            team = team_at(sim, skill_at(sim, skill).team)
            if not pre_empting and free_server(sim, team) == NONE:
                continue
            index = first_in_order(sim, station, skill != station.first_skill)
            if index == NONE or (pre_empting and _victim(sim, team, customer_at(sim, index)) == NONE):
                continue
            if best == NONE or _goes_before(sim, customer_at(sim, index), customer_at(sim, best)):
                best, best_skill = index, skill
            break
    return best, best_skill


@compiled
def dispatch_rarely(sim: Sim, changed: Station) -> None:
    """Do what `dispatch` does, at any station and its peers. It is not inlined, which would be slow to compile."""
    while True:
        index, skill = _best_match(sim, changed, False)
        pre_empting = index == NONE
        if pre_empting and changed.peers_preempt:
            index, skill = _best_match(sim, changed, True)
        if index == NONE:
            return
        customer = customer_at(sim, index)
        station = station_at(sim, customer.station)
        team = team_at(sim, skill_at(sim, skill).team)
        if pre_empting:
            victim = customer_at(sim, _victim(sim, team, customer))
            interrupt(sim, victim, False)
            server = victim.server
        else:
            server = free_server(sim, team)
            if skill == station.first_skill or not station.overflow_after:  # Overflow goes in order.
                customer = next_in_line(sim, station)
        _call(sim, station, customer, skill, server)


@inlined
def dispatch(sim: Sim, station: Station) -> None:
    """Start every service that can start at `station` and at its peers, pre-empting where that is allowed."""
    if rarely(station.shared | station.preempt):
        dispatch_rarely(sim, station)
        return
    while station.waiting:
        server = free_server(sim, team_at(sim, station.team))
        if server == NONE:
            return
        _call(sim, station, next_in_line(sim, station), station.first_skill, server)


@compiled
def on_overflow(sim: Sim, station: Station, customer: Customer) -> None:
    """Handle OVERFLOW: `customer` has waited for so long that any team of `station` may take them."""
    customer.overflows = True
    if customer.gives_up < math.inf:
        schedule(sim, customer.gives_up, RENEGE, customer.index)
    else:
        station.impatient -= 1
    dispatch_rarely(sim, station)


@compiled
def on_answer(sim: Sim, station: Station, customer: Customer) -> None:
    """Handle ANSWER: the service of `customer` starts. If their server broke down meanwhile, it is interrupted."""
    tally_time_in_state(sim, customer, RINGING)
    _begin_work(sim, station, customer)
    first_server = team_at(sim, customer.team).first_server
    is_down = customer.server != ANY_SERVER and server_at(sim, first_server + customer.server).down
    if is_down:
        interrupt(sim, customer, True)
    if is_down or station.preempt:
        dispatch_rarely(sim, station)
