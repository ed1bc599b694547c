"""The coming events, in a binary heap. A customer knows the place of their timer, so it can be taken out."""

from engine.simulation.kernel.layout import NONE, RANKS, RENEGE, Customer, Sim, Timer
from engine.simulation.kernel.rows import compiled, customer_at, inlined, timer_at

# Two bits for each event, since a constant is quicker to read than a table.
_RANKS = sum(rank << 2 * event for event, rank in enumerate(RANKS))


@compiled
def _before(time: float, order: int, timer: Timer) -> bool:
    return (time < timer.time) | ((time == timer.time) & (order < timer.order))


@compiled
def _put(sim: Sim, place: int, time: float, order: int, event: int, who: int) -> None:
    timer = timer_at(sim, place)
    timer.time, timer.order, timer.event, timer.who = time, order, event, who
    if event <= RENEGE:
        customer_at(sim, who).timer = place


@compiled
def _move(sim: Sim, timer: Timer, place: int) -> None:
    _put(sim, place, timer.time, timer.order, timer.event, timer.who)


@compiled
def _rise(sim: Sim, place: int, time: float, order: int) -> int:
    while place > 0:
        parent = timer_at(sim, (place - 1) >> 1)
        if not _before(time, order, parent):
            break
        _move(sim, parent, place)
        place = (place - 1) >> 1
    return place


@compiled
def _sink_gap(sim: Sim, place: int) -> int:
    """Take the gap at `place` down to a leaf, which needs no comparison that is hard to predict."""
    while 2 * place + 1 < sim.timer_count:
        child = 2 * place + 1
        right = timer_at(sim, child + 1)
        child += (child + 1 < sim.timer_count) & _before(right.time, right.order, timer_at(sim, child))
        _move(sim, timer_at(sim, child), place)
        place = child
    return place


@inlined
def schedule(sim: Sim, time: float, event: int, who: int) -> None:
    sim.sequence += 1
    order = ((_RANKS >> 2 * event) & 3) << 60 | sim.sequence
    if sim.spent:  # The event being handled is still at the top, and taking its place saves removing it.
        sim.spent, place = False, _sink_gap(sim, 0)
    else:
        place = sim.timer_count
        sim.timer_count += 1
    _put(sim, _rise(sim, place, time, order), time, order, event, who)


@compiled
def remove_timer(sim: Sim, place: int) -> None:
    sim.timer_count -= 1
    if place < sim.timer_count:
        last = timer_at(sim, sim.timer_count)
        _move(sim, last, _rise(sim, _sink_gap(sim, place), last.time, last.order))


@compiled
def cancel(sim: Sim, customer: Customer) -> None:
    remove_timer(sim, customer.timer)
    customer.timer = NONE
