"""Starting and interrupting service."""

from engine.simulation.kernel.agenda import cancel, schedule
from engine.simulation.kernel.layout import END, NONE, WAITING, WORKING, Customer, Sim, Station
from engine.simulation.kernel.lines import enter_lane_by_arrival, leave_lane, next_in_line
from engine.simulation.kernel.recording import close_spell, record_first_start
from engine.simulation.kernel.rows import compiled, customer_at, desk_at, inlined, server_at
from engine.simulation.kernel.servers import free_server, release, seize


@inlined
def start_service(sim: Sim, station: Station, customer: Customer, server: int) -> None:
    seize(sim, station, customer, server)
    if not customer.started:
        record_first_start(sim, station, customer)
    customer.state, customer.due = WORKING, sim.now + customer.remaining
    schedule(sim, customer.due, END, customer.index)
    customer.started = sim.sequence


@compiled
def leave_line(sim: Sim, station: Station, customer: Customer) -> None:
    close_spell(sim, customer)
    leave_lane(sim, customer)
    station.waiting -= 1


@inlined
def _call(sim: Sim, station: Station, customer: Customer, server: int) -> None:
    leave_line(sim, station, customer)
    if customer.timer != NONE:
        cancel(sim, customer)
        station.impatient -= 1
    start_service(sim, station, customer, server)


@compiled
def interrupt(sim: Sim, station: Station, customer: Customer, remaining: float) -> None:
    """Send a customer back to the front of the line, with that much work still to do."""
    close_spell(sim, customer)
    cancel(sim, customer)
    release(sim, station, customer)
    customer.state, customer.remaining = WAITING, remaining
    enter_lane_by_arrival(sim, customer, desk_at(sim, customer.desk).front_lane)
    station.waiting += 1


@compiled
def first_to_interrupt(sim: Sim, station: Station, better: int) -> int:
    """Of those with work left and a priority worse than `better`: the worst, then the latest to start."""
    chosen, worst, latest = NONE, better + 1, 0
    for server in range(station.first_server, station.first_server + station.servers):
        index = server_at(sim, server).customer
        if index != NONE and customer_at(sim, index).due > sim.now:
            customer = customer_at(sim, index)
            priority = desk_at(sim, customer.desk).priority
            if priority > worst or (priority == worst and customer.started > latest):
                chosen, worst, latest = index, priority, customer.started
    sim.fuel -= station.servers >> 4
    return chosen


@compiled
def _pre_empt(sim: Sim, station: Station) -> int:
    """Free a server for the head of the line if someone with a worse priority has one; else NONE."""
    if not station.preempt or station.occupied > station.count:
        return NONE
    index = first_to_interrupt(sim, station, desk_at(sim, next_in_line(sim, station).desk).priority)
    if index == NONE:
        return NONE
    victim = customer_at(sim, index)
    interrupt(sim, station, victim, victim.due - sim.now)
    return victim.server


@inlined
def dispatch(sim: Sim, station: Station) -> None:
    """Start every service that can start."""
    while station.waiting:
        server = free_server(sim, station)
        if server == NONE:
            server = _pre_empt(sim, station)
            if server == NONE:
                return
        _call(sim, station, next_in_line(sim, station), server)
