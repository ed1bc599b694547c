"""A station's servers. Those numbered below the count are on duty, and the lowest idle one is used."""

import numpy as np

from engine.simulation.kernel.layout import ANY_SERVER, NONE, Customer, Sim, Station
from engine.simulation.kernel.recording import counted_since
from engine.simulation.kernel.rows import compiled, lowest_bit, server_at, tally_at, word_at


@compiled
def free_server(sim: Sim, station: Station) -> int:
    """The server that may start a service now, or NONE."""
    if station.occupied >= station.count:
        return NONE
    if station.servers == 0:
        return ANY_SERVER
    for word in range((station.count + 63) >> 6):
        idle = word_at(sim, station.first_word + word).idle
        if idle:
            server = 64 * word + lowest_bit(idle)
            return server if server < station.count else NONE
    return NONE


@compiled
def is_full(sim: Sim, station: Station) -> bool:
    return station.waiting >= station.room and free_server(sim, station) == NONE


@compiled
def set_server(sim: Sim, station: Station, index: int, customer: int, down: int) -> None:
    server = server_at(sim, station.first_server + index)
    server.customer, server.down = customer, down
    word, bit = word_at(sim, station.first_word + (index >> 6)), np.uint64(1) << np.uint64(index & 63)
    word.idle = word.idle | bit if customer == NONE and not down else word.idle & ~bit


@compiled
def close_overtime(sim: Sim, station: Station) -> None:
    """Add the time worked past the count, before the count or the number occupied changes."""
    if station.occupied > station.count:
        time = counted_since(sim, station.overtime_since)
        tally_at(sim, station.first_desk).overtime_area += (station.occupied - station.count) * time
    station.overtime_since = sim.now


@compiled
def seize(sim: Sim, station: Station, customer: Customer, server: int) -> None:
    station.occupied += 1
    customer.server = server
    if server != ANY_SERVER:
        set_server(sim, station, server, customer.index, 0)


@compiled
def release(sim: Sim, station: Station, customer: Customer) -> None:
    close_overtime(sim, station)
    station.occupied -= 1
    if customer.server != ANY_SERVER:
        down = server_at(sim, station.first_server + customer.server).down
        set_server(sim, station, customer.server, NONE, down)
