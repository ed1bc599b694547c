"""Finding stations that block each other for good."""

from engine.simulation.kernel.layout import DEADLOCK, NONE, Sim, Station
from engine.simulation.kernel.rows import compiled, customer_at, server_at, station_at


@compiled
def _is_stuck(station: Station) -> bool:
    """Only a departure can make room here: nobody works or can give up, and no server will be added."""
    return 0 < station.blocked == station.occupied >= station.most_to_come and not station.impatient


@compiled
def check_for_deadlock(sim: Sim, start: Station) -> None:
    """Follow the blocked customers from `start`. In a deadlock, its stations are left marked as seen."""
    if not _is_stuck(start):
        return
    sim.search += 1
    start.seen, start.next_seen, top = sim.search, NONE, start.index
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
                    target.seen, target.next_seen, top = sim.search, top, target.index
    sim.status = DEADLOCK
