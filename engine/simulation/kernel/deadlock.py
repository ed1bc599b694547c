"""Finding stations that block each other for good."""

from engine.simulation.kernel.layout import DEADLOCK, NONE, Sim, Station
from engine.simulation.kernel.rows import compiled, customer_at, server_at, station_at


@compiled
def _is_stuck(station: Station) -> bool:
    """Only a departure can make room here: nobody works or can give up, and no server will be added."""
    return (
        station.blocked > 0
        and station.blocked == station.occupied
        and station.occupied >= station.peak_count_ahead
        and not station.impatient
    )


@compiled
def check_for_deadlock(sim: Sim, start: Station) -> None:
    """Set the status to DEADLOCK if `start`, and every station that its blocked customers lead to, is stuck.

    The search is depth first. It leaves those stations with `seen` equal to `sim.search`, for the message.
    """
    if not _is_stuck(start):
        return
    sim.search += 1
    start.seen = sim.search
    start.next_seen = NONE
    top = start.index
    while top != NONE:
        station = station_at(sim, top)
        top = station.next_seen
        for server in range(station.first_server, station.first_server + station.servers):
            index = server_at(sim, server).customer
            if index != NONE:
                target = station_at(sim, customer_at(sim, index).target)
                if not _is_stuck(target):
                    return
                if target.seen != sim.search:
                    target.seen = sim.search
                    target.next_seen = top
                    top = target.index
    sim.status = DEADLOCK
