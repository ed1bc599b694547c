"""Customers in the pool, and in lanes. A station's waiting line is its lanes, the best first."""

from engine.simulation.kernel.layout import (
    ABSENT,
    FIFO,
    FREE,
    LIFO,
    NONE,
    SCAN_COST_SHIFT,
    Customer,
    Lane,
    Sim,
    Station,
)
from engine.simulation.kernel.rows import compiled, customer_at, desk_at, inlined, lane_at
from engine.simulation.kernel.variates import draw


@compiled
def new_customer(sim: Sim, kind: int) -> Customer:
    """Return a new customer of the class `kind`, who is at no station yet. A FREE row is reused if there is one."""
    index = sim.free
    if index == NONE:
        index = sim.used
        sim.used += 1
    else:
        sim.free = customer_at(sim, index).after
    sim.present += 1
    sim.numbered += 1
    customer = customer_at(sim, index)
    customer.index = index
    customer.number = sim.numbered
    customer.kind = kind
    customer.state = ABSENT
    customer.timer = NONE
    customer.entered = sim.now
    return customer


@compiled
def discard_customer(sim: Sim, customer: Customer) -> None:
    """Free the row of `customer`, who has left the network."""
    customer.state = FREE
    customer.after = sim.free
    sim.free = customer.index
    sim.present -= 1


@compiled
def _link(sim: Sim, lane: Lane, before: int, after: int) -> None:
    """Make the customers `before` and `after` neighbours in `lane`. NONE stands for the lane's end."""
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
    """Put `customer` at the tail of the lane `index`."""
    lane = lane_at(sim, index)
    customer.lane = index
    _link(sim, lane, lane.tail, customer.index)
    _link(sim, lane, customer.index, NONE)


@compiled
def enter_lane_by_arrival(sim: Sim, customer: Customer, index: int) -> None:
    """Put `customer` into the lane `index`, ahead of those who reached the station later."""
    lane = lane_at(sim, index)
    before = lane.tail
    after = NONE
    while before != NONE and customer_at(sim, before).visit > customer.visit:
        after = before
        before = customer_at(sim, before).before
    customer.lane = index
    _link(sim, lane, before, customer.index)
    _link(sim, lane, customer.index, after)


@compiled
def place_of(sim: Sim, customer: Customer) -> float:
    """Return the time by which `customer` stands in a line."""
    return customer.due - desk_at(sim, customer.desk).head_start


@compiled
def enter_lane_with_head_start(sim: Sim, customer: Customer, index: int) -> None:
    """Put `customer`, who has just come, into the lane `index` by when each is due, less their head start."""
    lane = lane_at(sim, index)
    place = place_of(sim, customer)
    before = lane.tail
    after = NONE
    passed = 0
    while before != NONE:
        other = customer_at(sim, before)
        if place_of(sim, other) <= place:
            break
        after = before
        before = other.before
        passed += 1
    sim.event_budget -= passed >> SCAN_COST_SHIFT
    customer.lane = index
    _link(sim, lane, before, customer.index)
    _link(sim, lane, customer.index, after)


@compiled
def leave_lane(sim: Sim, customer: Customer) -> None:
    """Take `customer` out of their lane, wherever in it they are."""
    _link(sim, lane_at(sim, customer.lane), customer.before, customer.after)


@inlined
def next_in_line(sim: Sim, station: Station) -> Customer:
    """Return whom `station`, at which someone must be waiting, serves next. They stay in the line.

    Interrupted customers go first under any discipline.
    """
    index = station.first_lane
    while lane_at(sim, index).head == NONE:
        index += 1
    lane = lane_at(sim, index)
    if station.discipline == FIFO or index == station.first_lane:
        return customer_at(sim, lane.head)
    if station.discipline == LIFO:
        return customer_at(sim, lane.tail)
    chosen = lane.head
    steps = int(draw(sim, station.pick) * station.waiting)
    for _ in range(steps):
        chosen = customer_at(sim, chosen).after
    sim.event_budget -= steps >> SCAN_COST_SHIFT
    return customer_at(sim, chosen)


@compiled
def first_in_order(sim: Sim, station: Station, overflowing: bool) -> int:
    """Return the index of the first in the lanes of `station`, or of the first who is `overflowing`, or NONE."""
    for lane in range(station.first_lane, station.blocked_lane):
        index = lane_at(sim, lane).head
        while index != NONE:
            customer = customer_at(sim, index)
            if customer.overflows or not overflowing:
                return index
            index = customer.after
    return NONE
