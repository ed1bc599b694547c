"""Taking a server, ringing, and starting and interrupting service."""

from engine.simulation.kernel.event_calendar import cancel, schedule
from engine.simulation.kernel.layout import (
    ANSWER,
    ANY_SERVER,
    END,
    NONE,
    RINGING,
    SCAN_COST_SHIFT,
    WAITING,
    WORKING,
    Customer,
    Sim,
    Station,
)
from engine.simulation.kernel.lines import enter_lane_by_arrival, leave_lane, next_in_line
from engine.simulation.kernel.recording import record_first_start, tally_time_in_state
from engine.simulation.kernel.rows import compiled, customer_at, desk_at, inlined, server_at
from engine.simulation.kernel.servers import free_server, release, seize


@inlined
def start_service(sim: Sim, station: Station, customer: Customer, server: int) -> None:
    """Give `customer` the `server` of `station` that `free_server` returned. It rings only before a first start."""
    seize(sim, station, customer, server)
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
    customer.service_end = sim.now + customer.remaining
    schedule(sim, customer.service_end, END, customer.index)
    customer.started = sim.sequence


@compiled
def leave_line(sim: Sim, station: Station, customer: Customer) -> None:
    """Take `customer` out of the waiting line of `station`."""
    tally_time_in_state(sim, customer)
    leave_lane(sim, customer)
    station.waiting -= 1


@inlined
def _call(sim: Sim, station: Station, customer: Customer, server: int) -> None:
    """Take `customer` from the line into service, after which they can no longer renege."""
    leave_line(sim, station, customer)
    if customer.timer != NONE:
        cancel(sim, customer)
        station.impatient -= 1
    start_service(sim, station, customer, server)


@compiled
def interrupt(sim: Sim, station: Station, customer: Customer, remaining: float) -> None:
    """Send `customer` from service back to the front of the line of `station`, with `remaining` time still to do."""
    tally_time_in_state(sim, customer)
    cancel(sim, customer)
    release(sim, station, customer)
    customer.state = WAITING
    customer.remaining = remaining
    enter_lane_by_arrival(sim, customer, desk_at(sim, customer.desk).front_lane)
    station.waiting += 1


@compiled
def first_to_interrupt(sim: Sim, station: Station, better: int) -> int:
    """Return the index of the customer whose service at `station` should be interrupted first, or NONE.

    Of those with work left and a priority worse than `better`, it is the worst, and then the latest to start. With
    NONE for `better`, every priority counts.
    """
    chosen = NONE
    worst = better + 1
    latest = 0
    for server in range(station.first_server, station.first_server + station.servers):
        index = server_at(sim, server).customer
        if index >= 0 and customer_at(sim, index).service_end > sim.now:
            customer = customer_at(sim, index)
            priority = desk_at(sim, customer.desk).priority
            if priority > worst or (priority == worst and customer.started > latest):
                chosen = index
                worst = priority
                latest = customer.started
    sim.event_budget -= station.servers >> SCAN_COST_SHIFT
    return chosen


@compiled
def _pre_empt(sim: Sim, station: Station) -> int:
    """Free a server for the head of the line if someone with a worse priority has one; else NONE."""
    if not station.preempt or station.occupied > station.count:
        return NONE
    head = next_in_line(sim, station)
    index = first_to_interrupt(sim, station, desk_at(sim, head.desk).priority)
    if index == NONE:
        return NONE
    victim = customer_at(sim, index)
    interrupt(sim, station, victim, victim.service_end - sim.now)
    return victim.server


@inlined
def dispatch(sim: Sim, station: Station) -> None:
    """Start every service that can start at `station`, pre-empting if it allows that."""
    while station.waiting:
        server = free_server(sim, station)
        if server == NONE:
            server = _pre_empt(sim, station)
            if server == NONE:
                return
        _call(sim, station, next_in_line(sim, station), server)


@compiled
def on_answer(sim: Sim, station: Station, customer: Customer) -> None:
    """Handle ANSWER: the service of `customer` starts. If their server broke down meanwhile, it is interrupted."""
    tally_time_in_state(sim, customer)
    _begin_work(sim, station, customer)
    is_down = customer.server != ANY_SERVER and server_at(sim, station.first_server + customer.server).down
    if is_down:
        interrupt(sim, station, customer, customer.remaining)
    if is_down or station.preempt:
        dispatch_rarely(sim, station)


@compiled
def dispatch_rarely(sim: Sim, station: Station) -> None:
    """The same as `dispatch`, for callers that are not worth the time that inlining it takes to compile."""
    dispatch(sim, station)
