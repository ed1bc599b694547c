"""The event calendar: the coming events, in a binary heap ordered by time and then by `order`.

A place is an index into the heap. A customer knows the place of their timer, so that it can be cancelled.
"""

from engine.simulation.kernel.layout import NONE, OVERFLOW, RANKS, Customer, Sim, Timer
from engine.simulation.kernel.rows import compiled, customer_at, inlined, timer_at

# The ranks are packed into one integer, since a constant is quicker to read than a table.
_RANK_BITS = 2
_RANK_MASK = (1 << _RANK_BITS) - 1
_PACKED_RANKS = sum(rank << (_RANK_BITS * event) for event, rank in RANKS.items())
# A timer's order has its rank above this many bits of sequence number, so that one comparison covers both.
_SEQUENCE_BITS = 60


@compiled
def _before(time: float, order: int, timer: Timer) -> bool:
    """Return whether an event with that `time` and `order` comes before `timer`."""
    return (time < timer.time) | ((time == timer.time) & (order < timer.order))


@compiled
def _put(sim: Sim, place: int, time: float, order: int, event: int, who: int) -> None:
    timer = timer_at(sim, place)
    timer.time = time
    timer.order = order
    timer.event = event
    timer.who = who
    if event <= OVERFLOW:  # END, RENEGE or OVERFLOW, which can be cancelled.
        customer_at(sim, who).timer = place


@compiled
def _move(sim: Sim, timer: Timer, place: int) -> None:
    _put(sim, place, timer.time, timer.order, timer.event, timer.who)


@compiled
def _sift_up(sim: Sim, place: int, time: float, order: int) -> int:
    """Move the gap at `place` up to where an event with that `time` and `order` belongs, and return its place."""
    while place > 0:
        above = (place - 1) >> 1
        parent = timer_at(sim, above)
        if not _before(time, order, parent):
            break
        _move(sim, parent, place)
        place = above
    return place


@compiled
def _sink_gap(sim: Sim, place: int) -> int:
    """Move the gap at `place` down to a leaf, and return that. It needs no branch that is hard to predict."""
    while 2 * place + 1 < sim.timer_count:
        child = 2 * place + 1
        right = timer_at(sim, child + 1)  # The table has a spare row, so this can be read even past the heap's end.
        has_right = child + 1 < sim.timer_count
        child += has_right & _before(right.time, right.order, timer_at(sim, child))
        _move(sim, timer_at(sim, child), place)
        place = child
    return place


@inlined
def schedule(sim: Sim, time: float, event: int, who: int) -> None:
    """Add an `event`, such as END, for `time`. `who` is the index of what it happens to, as `layout.TIMER` says."""
    sim.sequence += 1
    rank = (_PACKED_RANKS >> (_RANK_BITS * event)) & _RANK_MASK
    order = (rank << _SEQUENCE_BITS) | sim.sequence
    if sim.top_is_handled:  # The event being handled is still at the top, and taking its place saves removing it.
        sim.top_is_handled = False
        place = _sink_gap(sim, 0)
    else:
        place = sim.timer_count
        sim.timer_count += 1
    place = _sift_up(sim, place, time, order)
    _put(sim, place, time, order, event, who)


@compiled
def remove_timer(sim: Sim, place: int) -> None:
    """Remove the event at `place` in the heap."""
    sim.timer_count -= 1
    if place < sim.timer_count:
        last = timer_at(sim, sim.timer_count)
        leaf = _sink_gap(sim, place)
        _move(sim, last, _sift_up(sim, leaf, last.time, last.order))


@compiled
def cancel(sim: Sim, customer: Customer) -> None:
    """Remove the pending timer of `customer`, who must have one."""
    remove_timer(sim, customer.timer)
    customer.timer = NONE
