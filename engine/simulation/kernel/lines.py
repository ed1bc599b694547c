"""Customers in the pool, and in lanes. A station's waiting line is its lanes, the best first."""

from engine.simulation.kernel.layout import ABSENT, FIFO, FREE, LIFO, NONE, Customer, Lane, Sim, Station
from engine.simulation.kernel.rows import compiled, customer_at, lane_at
from engine.simulation.kernel.variates import draw


@compiled
def new_customer(sim: Sim, kind: int) -> Customer:
    index = sim.free
    if index == NONE:
        index = sim.used
        sim.used += 1
    else:
        sim.free = customer_at(sim, index).after
    sim.alive += 1
    sim.numbered += 1
    customer = customer_at(sim, index)
    customer.index, customer.number, customer.kind = index, sim.numbered, kind
    customer.state, customer.timer, customer.entered = ABSENT, NONE, sim.now
    return customer


@compiled
def forget(sim: Sim, customer: Customer) -> None:
    customer.state, customer.after = FREE, sim.free
    sim.free = customer.index
    sim.alive -= 1


@compiled
def _link(sim: Sim, lane: Lane, before: int, after: int) -> None:
    if before == NONE:
        lane.head = after
    else:
        customer_at(sim, before).after = after
    if after == NONE:
        lane.tail = before
    else:
        customer_at(sim, after).before = before


@compiled
def enter_lane(sim: Sim, customer: Customer, index: int) -> None:
    lane = lane_at(sim, index)
    customer.lane = index
    _link(sim, lane, lane.tail, customer.index)
    _link(sim, lane, customer.index, NONE)


@compiled
def enter_lane_by_arrival(sim: Sim, customer: Customer, index: int) -> None:
    lane = lane_at(sim, index)
    before, after = lane.tail, NONE
    while before != NONE and customer_at(sim, before).visit > customer.visit:
        before, after = customer_at(sim, before).before, before
    customer.lane = index
    _link(sim, lane, before, customer.index)
    _link(sim, lane, customer.index, after)


@compiled
def leave_lane(sim: Sim, customer: Customer) -> None:
    _link(sim, lane_at(sim, customer.lane), customer.before, customer.after)


@compiled
def next_in_line(sim: Sim, station: Station) -> Customer:
    """Whom a station with someone waiting serves next. Interrupted customers go first under any order."""
    index = station.first_lane
    while lane_at(sim, index).head == NONE:
        index += 1
    lane = lane_at(sim, index)
    if station.order == FIFO or index == station.first_lane:
        return customer_at(sim, lane.head)
    if station.order == LIFO:
        return customer_at(sim, lane.tail)
    chosen, steps = lane.head, int(draw(sim, station.pick) * station.waiting)
    for _ in range(steps):
        chosen = customer_at(sim, chosen).after
    sim.fuel -= steps >> 4
    return customer_at(sim, chosen)
