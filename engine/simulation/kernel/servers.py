"""The seats of a team's servers. Those numbered below the count are on duty, and the lowest idle one is used."""

import numpy as np

from engine.simulation.kernel.layout import ANY_SERVER, NONE, WORD_BITS, WORD_SHIFT, Customer, Sim, Station, Team
from engine.simulation.kernel.recording import counted_since
from engine.simulation.kernel.rows import (
    compiled,
    inlined,
    lowest_bit,
    rarely,
    server_at,
    skill_at,
    tally_at,
    team_at,
    word_at,
)


@inlined
def free_server(sim: Sim, team: Team) -> int:
    """Return the server of `team` who may start a service now: their number within it, ANY_SERVER or NONE."""
    if team.occupied >= team.count:
        return NONE
    if not team.numbered:
        return ANY_SERVER
    word = 0
    while not word_at(sim, team.first_word + word).idle:
        word += 1
        if WORD_BITS * word >= team.count:
            return NONE
    server = WORD_BITS * word + lowest_bit(word_at(sim, team.first_word + word).idle)
    return server if server < team.count else NONE


@inlined
def skill_with_a_server(sim: Sim, station: Station) -> tuple[int, int]:
    """Return the first row of SKILL whose team can take someone who comes to `station` now, and its `free_server`."""
    skill = station.first_skill
    server = free_server(sim, team_at(sim, station.team))
    while server == NONE and skill + 1 < station.end_skill and not station.overflow_after:
        skill += 1
        server = free_server(sim, team_at(sim, skill_at(sim, skill).team))
    return skill, server


@inlined
def is_full(sim: Sim, station: Station) -> bool:
    """Return whether `station` has neither a free server nor room to wait."""
    return station.waiting >= station.room and skill_with_a_server(sim, station)[1] == NONE


@compiled
def on_duty(sim: Sim, station: Station) -> float:
    """Return the seats on duty in all the teams of `station`."""
    count = 0.0
    for skill in range(station.first_skill, station.end_skill):
        count += team_at(sim, skill_at(sim, skill).team).count
    return count


@compiled
def set_server(sim: Sim, team: Team, index: int, customer: int, down: int) -> None:
    """Give server number `index` of `team` a `customer` (an index, or NONE), and say whether it is broken `down`."""
    server = server_at(sim, team.first_server + index)
    server.customer = customer
    server.down = down
    word = word_at(sim, team.first_word + (index >> WORD_SHIFT))
    bit = np.uint64(1) << np.uint64(index & (WORD_BITS - 1))
    if customer == NONE and not down:
        word.idle |= bit
    else:
        word.idle &= ~bit


@compiled
def close_overtime(sim: Sim, team: Team) -> None:
    """Tally the time that `team` worked past its count. Call it before the count or the number occupied changes."""
    if rarely(team.occupied > team.count):
        time = counted_since(sim, team.overtime_since)
        tally_at(sim, team.tally).overtime_area += (team.occupied - team.count) * time
    team.overtime_since = sim.now


@inlined
def seize(sim: Sim, team: Team, customer: Customer, server: int) -> None:
    """Give `customer` the `server` of `team` that `free_server` returned."""
    team.occupied += 1
    customer.team = team.index
    customer.server = server
    if server != ANY_SERVER:
        set_server(sim, team, server, customer.index, 0)


@inlined
def release(sim: Sim, team: Team, server: int) -> None:
    """Free a `server` of `team`. One who has broken down stays down."""
    close_overtime(sim, team)
    team.occupied -= 1
    if server != ANY_SERVER:
        set_server(sim, team, server, NONE, server_at(sim, team.first_server + server).down)
