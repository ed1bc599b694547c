"""Finding stations that block each other for good."""

from engine.simulation.kernel.layout import DEADLOCK, NONE, Sim, Station
from engine.simulation.kernel.rows import compiled, customer_at, server_at, skill_at, station_at, target_at, team_at


@compiled
def _is_stuck(sim: Sim, station: Station) -> bool:
    """Only a departure can make room here: none of its teams works or will grow, and nobody can give up."""
    blocked = 0
    for skill in range(station.first_skill, station.end_skill):
        team = team_at(sim, skill_at(sim, skill).team)
        if team.blocked < max(team.occupied, team.peak_count_ahead):
            return False
        blocked += team.blocked
    return blocked > 0 and not station.impatient


@compiled
def _leads_only_to_the_stuck(sim: Sim, start: Station) -> bool:
    """The search is depth first. It leaves the stations with `seen` equal to `sim.search`, for the message."""
    sim.search += 1
    start.seen = sim.search
    start.next_seen = NONE
    top = start.index
    while top != NONE:
        station = station_at(sim, top)
        top = station.next_seen
        for skill in range(station.first_skill, station.end_skill):
            team = team_at(sim, skill_at(sim, skill).team)
            for server in range(team.first_server, team.first_server + team.servers):
                index = server_at(sim, server).customer
                if index != NONE:
                    target = station_at(sim, customer_at(sim, index).target)
                    if not _is_stuck(sim, target):
                        return False
                    if target.seen != sim.search:
                        target.seen = sim.search
                        target.next_seen = top
                        top = target.index
    return True


@compiled
def check_for_deadlock(sim: Sim, group: Station) -> None:
    """Set the status to DEADLOCK if a peer of `group`, and every station that its blocked lead to, is stuck."""
    for peer in range(group.first_peer, group.end_peer):
        station = station_at(sim, target_at(sim, peer).station)
        if _is_stuck(sim, station) and _leads_only_to_the_stuck(sim, station):
            sim.status = DEADLOCK
            return
