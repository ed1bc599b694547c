"""The event calendar: the coming events, in a tournament tree ordered by time and then by `order`.

Each event has a slot, which is a row of TIMER and a leaf of the tree. Every node holds the earlier of its two children,
so the root holds the next event. A change replays one path from a leaf to the root. Unlike in a heap, that path is
known beforehand and always as long, so the processor has no branch to guess.

The tree is an array: the root is node 1, the children of node n are 2n and 2n + 1, and slot s is node `slots` + s.
A customer knows the slot of their timer, so that it can be cancelled.
"""

from engine.simulation.kernel.layout import NONE, OVERFLOW, RANKS, Customer, Sim
from engine.simulation.kernel.rows import (
    bits_of,
    choose,
    compiled,
    customer_at,
    inlined,
    key_at,
    rarely,
    timer_at,
    winner_at,
)

# The ranks are packed into one integer, since a constant is quicker to read than a table.
_RANK_BITS = 2
_RANK_MASK = (1 << _RANK_BITS) - 1
_PACKED_RANKS = sum(rank << (_RANK_BITS * event) for event, rank in RANKS.items())
# A timer's order has its rank above this many bits of sequence number, so that one comparison covers both.
_SEQUENCE_BITS = 60

_ALL_BUT_THE_SIGN = 2**63 - 1
# An empty slot's key is this plus its number. That is above the key of any time, and ties with no other.
_EMPTY = 0x7FFF_0000_0000_0000
_ROOT = 1


@inlined
def _key_of(time: float) -> int:
    """Return an integer that sorts as `time` does. The bits of a negative float run backwards."""
    bits = bits_of(time + 0.0)  # Adding turns -0.0 into 0.0.
    return bits ^ ((bits >> 63) & _ALL_BUT_THE_SIGN)


@inlined
def _set(sim: Sim, node: int, slot: int, key: int) -> None:
    winner_at(sim, node).slot = slot
    key_at(sim, node).key = key


@inlined
def _replay(sim: Sim, slot: int, key: int) -> None:
    """Give `slot` that `key`, and find the winner anew at each node above it."""
    node = sim.slots + slot
    _set(sim, node, slot, key)
    while node != _ROOT:
        rival = winner_at(sim, node ^ 1).slot
        rival_key = key_at(sim, node ^ 1).key
        if rarely(rival_key == key):
            slot = _first_of(sim, slot, rival)
        else:
            slot = choose(rival_key < key, rival, slot)
            key = choose(rival_key < key, rival_key, key)
        node >>= 1
        _set(sim, node, slot, key)


@inlined
def _first_of(sim: Sim, slot: int, other: int) -> int:
    """Return which of two slots comes first, when their times are the same."""
    return slot if timer_at(sim, slot).order < timer_at(sim, other).order else other


@compiled
def clear_calendar(sim: Sim) -> None:
    """Leave one slot, which is empty."""
    sim.slots = 1
    sim.free_slot = 0
    sim.handled_slot = NONE
    timer_at(sim, 0).who = NONE
    _replay(sim, 0, _EMPTY)


@compiled
def _double(sim: Sim) -> None:
    """Add as many slots again. The tree so far becomes the root's left half, which moves it down one level."""
    width = sim.slots
    while width:
        for offset in range(width):
            old = width + offset
            _set(sim, old + width, winner_at(sim, old).slot, key_at(sim, old).key)
            first_below = sim.slots + offset * (sim.slots // width)
            _set(sim, old + 2 * width, first_below, _EMPTY + first_below)
        width >>= 1
    for slot in range(sim.slots, 2 * sim.slots):
        timer_at(sim, slot).who = slot + 1
    timer_at(sim, 2 * sim.slots - 1).who = NONE
    sim.free_slot = sim.slots
    sim.slots *= 2


@inlined
def calendar_is_empty(sim: Sim) -> bool:
    return key_at(sim, _ROOT).key >= _EMPTY


@inlined
def has_event_before(sim: Sim, time: float) -> bool:
    return key_at(sim, _ROOT).key < _key_of(time)


@inlined
def first_slot(sim: Sim) -> int:
    """Return the slot of the next event. There must be one."""
    return winner_at(sim, _ROOT).slot


@inlined
def schedule(sim: Sim, time: float, event: int, who: int) -> None:
    """Add an `event`, such as END, for `time`. `who` is the index of what it happens to, as `layout.TIMER` says."""
    slot = sim.handled_slot  # Taking the slot of the event in hand saves removing that.
    sim.handled_slot = NONE
    if slot == NONE:
        if rarely(sim.free_slot == NONE):
            _double(sim)
        slot = sim.free_slot
        sim.free_slot = timer_at(sim, slot).who
    sim.sequence += 1
    rank = (_PACKED_RANKS >> (_RANK_BITS * event)) & _RANK_MASK
    timer = timer_at(sim, slot)
    timer.time = time
    timer.order = (rank << _SEQUENCE_BITS) | sim.sequence
    timer.event = event
    timer.who = who
    if event <= OVERFLOW:  # END, RENEGE or OVERFLOW, which can be cancelled.
        customer_at(sim, who).timer = slot
    _replay(sim, slot, _key_of(time))


@inlined
def remove_timer(sim: Sim, slot: int) -> None:
    """Remove the event in `slot`."""
    timer_at(sim, slot).who = sim.free_slot
    sim.free_slot = slot
    _replay(sim, slot, _EMPTY + slot)


@inlined
def cancel(sim: Sim, customer: Customer) -> None:
    """Remove the pending timer of `customer`, who must have one."""
    remove_timer(sim, customer.timer)
    customer.timer = NONE
