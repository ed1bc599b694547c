"""Changes in the servers at work: the schedule, breakdowns and repairs."""

import math

from engine.simulation.kernel import layout as at
from engine.simulation.kernel.event_calendar import schedule
from engine.simulation.kernel.layout import NONE, Sim, Team
from engine.simulation.kernel.rows import compiled, customer_at, point_at, server_at, source_at, station_at, tally_at
from engine.simulation.kernel.servers import close_overtime, set_server
from engine.simulation.kernel.service import dispatch_rarely, first_to_interrupt, interrupt
from engine.simulation.kernel.variates import draw


@compiled
def draw_schedule(sim: Sim, team: Team) -> None:
    """Draw today's counts for `team` from its usual ones. A row with anyone on it keeps at least one."""
    demand_factor = source_at(sim, team.leader).factor
    factor = draw(sim, team.day_staff) * demand_factor**team.follows
    rows = team.end - team.first
    for row in range(rows):
        usual = point_at(sim, team.first + row)
        expected = usual.value * factor * draw(sim, team.row_staff)
        count = int(expected + draw(sim, team.rounding))  # Rounding at random keeps the mean.
        drawn = point_at(sim, team.drawn_schedule + row)
        drawn.at = usual.at
        drawn.value = min(max(count, 1), team.servers // team.at_once) if usual.value else 0
        until = point_at(sim, team.first + row + 1).at if row + 1 < rows else math.inf
        counted = max(min(until, sim.length) - max(usual.at, sim.warm_up), 0.0)
        tally_at(sim, team.tally).extra_staff_area += (drawn.value - usual.value) * counted
    team.first = team.drawn_schedule
    team.end = team.drawn_schedule + rows


@compiled
def begin_shift(sim: Sim, team: Team) -> None:
    """Take the count of `team` from its schedule's next row, and schedule the change after that."""
    team.count = int(point_at(sim, team.cursor).value) * team.at_once
    # The peak ahead can change only when the shift that ends was at that peak.
    if team.cursor == team.first or point_at(sim, team.cursor - 1).value * team.at_once == team.peak_count_ahead:
        team.peak_count_ahead = team.count
        for row in range(team.cursor, team.end):
            team.peak_count_ahead = max(team.peak_count_ahead, int(point_at(sim, row).value) * team.at_once)
    team.cursor += 1
    if team.cursor < team.end:
        schedule(sim, point_at(sim, team.cursor).at, at.SHIFT, team.index)


@compiled
def on_shift(sim: Sim, team: Team) -> None:
    """Handle SHIFT: change the count of `team`, and interrupt any surplus services unless they may finish."""
    close_overtime(sim, team)
    begin_shift(sim, team)
    while team.interrupts and team.occupied > team.count:
        index = first_to_interrupt(sim, team, NONE)
        if index == NONE:
            break
        customer = customer_at(sim, index)
        interrupt(sim, customer, station_at(sim, customer.station).shift_end == at.RESTART)
    dispatch_rarely(sim, station_at(sim, team.station))


@compiled
def schedule_failure(sim: Sim, team: Team, server: int) -> None:
    """Schedule the next breakdown, if any, of a `server` of `team`, given as their first row of SERVER."""
    up = draw(sim, team.up)
    if up < math.inf:
        schedule(sim, sim.now + up, at.FAIL, server)


@compiled
def on_failure(sim: Sim, team: Team, server: int) -> None:
    """Handle FAIL: a `server` (a row of SERVER) of `team` breaks down. Their customers will resume their service."""
    schedule(sim, sim.now + draw(sim, team.repair), at.REPAIR, server)
    for seat in range(server, server + team.at_once):
        index = server_at(sim, seat).customer
        set_server(sim, team, seat - team.first_server, index, 1)
        if index >= 0 and customer_at(sim, index).state == at.WORKING:
            interrupt(sim, customer_at(sim, index), False)
    dispatch_rarely(sim, station_at(sim, team.station))


@compiled
def on_repair(sim: Sim, team: Team, server: int) -> None:
    """Handle REPAIR: a `server` (a row of SERVER) of `team` is back at work."""
    for seat in range(server, server + team.at_once):
        set_server(sim, team, seat - team.first_server, server_at(sim, seat).customer, 0)
    schedule_failure(sim, team, server)
    dispatch_rarely(sim, station_at(sim, team.station))
