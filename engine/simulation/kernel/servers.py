"""A station's servers. Those numbered below the count are on duty, and the lowest idle one is used."""

import numpy as np

from engine.simulation.kernel.layout import ANY_SERVER, NONE, WORD_BITS, WORD_SHIFT, Customer, Sim, Station
from engine.simulation.kernel.recording import counted_since
from engine.simulation.kernel.rows import compiled, lowest_bit, server_at, tally_at, word_at


@compiled
def free_server(sim: Sim, station: Station) -> int:
    """Return the server of `station` who may start a service now: their number within it, ANY_SERVER or NONE."""
    if station.occupied >= station.count:
        return NONE
    if station.servers == 0:
        return ANY_SERVER
    for word in range((station.count + WORD_BITS - 1) >> WORD_SHIFT):
        idle = word_at(sim, station.first_word + word).idle
        if idle:
            server = WORD_BITS * word + lowest_bit(idle)
            return server if server < station.count else NONE
    return NONE


@compiled
def is_full(sim: Sim, station: Station) -> bool:
    """Return whether `station` has neither a free server nor room to wait."""
    return station.waiting >= station.room and free_server(sim, station) == NONE


@compiled
def set_server(sim: Sim, station: Station, index: int, customer: int, down: int) -> None:
    """Give server number `index` of `station` a `customer` (an index, or NONE), and say whether it is broken `down`."""
    server = server_at(sim, station.first_server + index)
    server.customer = customer
    server.down = down
    word = word_at(sim, station.first_word + (index >> WORD_SHIFT))
    bit = np.uint64(1) << np.uint64(index & (WORD_BITS - 1))
    if customer == NONE and not down:
        word.idle |= bit
    else:
        word.idle &= ~bit


@compiled
def close_overtime(sim: Sim, station: Station) -> None:
    """Tally the time that `station` worked past its count. Call it before the count or the number occupied changes."""
    if station.occupied > station.count:
        time = counted_since(sim, station.overtime_since)
        tally_at(sim, station.first_desk).overtime_area += (station.occupied - station.count) * time
    station.overtime_since = sim.now


@compiled
def seize(sim: Sim, station: Station, customer: Customer, server: int) -> None:
    """Give `customer` the `server` of `station` that `free_server` returned."""
    station.occupied += 1
    customer.server = server
    if server != ANY_SERVER:
        set_server(sim, station, server, customer.index, 0)


@compiled
def release(sim: Sim, station: Station, customer: Customer) -> None:
    """Free the server whom `customer` holds at `station`. One who has broken down stays down."""
    close_overtime(sim, station)
    station.occupied -= 1
    if customer.server != ANY_SERVER:
        down = server_at(sim, station.first_server + customer.server).down
        set_server(sim, station, customer.server, NONE, down)
