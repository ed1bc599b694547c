"""Changes in the servers at work: the schedule, breakdowns and repairs."""

import math

from engine.simulation.kernel import layout as at
from engine.simulation.kernel.event_calendar import schedule
from engine.simulation.kernel.layout import NONE, Sim, Station
from engine.simulation.kernel.rows import compiled, customer_at, point_at, server_at, source_at, tally_at
from engine.simulation.kernel.servers import close_overtime, set_server
from engine.simulation.kernel.service import dispatch, first_to_interrupt, interrupt
from engine.simulation.kernel.variates import draw


@compiled
def draw_schedule(sim: Sim, station: Station) -> None:
    """Draw today's counts for `station` from its usual ones. A row with anyone on it keeps at least one."""
    demand_factor = source_at(sim, station.leader).factor
    factor = draw(sim, station.day_staff) * demand_factor**station.follows
    rows = station.end - station.first
    for row in range(rows):
        usual = point_at(sim, station.first + row)
        expected = usual.value * factor * draw(sim, station.row_staff)
        count = int(expected + draw(sim, station.rounding))  # Rounding at random keeps the mean.
        drawn = point_at(sim, station.drawn_schedule + row)
        drawn.at = usual.at
        drawn.value = min(max(count, 1), station.servers) if usual.value else 0
        until = point_at(sim, station.first + row + 1).at if row + 1 < rows else math.inf
        counted = max(min(until, sim.length) - max(usual.at, sim.warm_up), 0.0)
        tally_at(sim, station.first_desk).extra_staff_area += (drawn.value - usual.value) * counted
    station.first = station.drawn_schedule
    station.end = station.drawn_schedule + rows


@compiled
def begin_shift(sim: Sim, station: Station) -> None:
    """Take the count of `station` from its schedule's next row, and schedule the change after that."""
    station.count = int(point_at(sim, station.cursor).value)
    # The peak ahead can change only when the shift that ends was at that peak.
    if station.cursor == station.first or point_at(sim, station.cursor - 1).value == station.peak_count_ahead:
        station.peak_count_ahead = station.count
        for row in range(station.cursor, station.end):
            station.peak_count_ahead = max(station.peak_count_ahead, int(point_at(sim, row).value))
    station.cursor += 1
    if station.cursor < station.end:
        schedule(sim, point_at(sim, station.cursor).at, at.SHIFT, station.index)


@compiled
def on_shift(sim: Sim, station: Station) -> None:
    """Handle SHIFT: change the count of `station`, and interrupt any surplus services unless they may finish."""
    close_overtime(sim, station)
    begin_shift(sim, station)
    while station.shift_end != at.FINISH and station.occupied > station.count:
        index = first_to_interrupt(sim, station, NONE)
        if index == NONE:
            break
        customer = customer_at(sim, index)
        remaining = customer.work if station.shift_end == at.RESTART else customer.service_end - sim.now
        interrupt(sim, station, customer, remaining)
    dispatch(sim, station)


@compiled
def schedule_failure(sim: Sim, station: Station, server: int) -> None:
    """Schedule the next breakdown, if any, of a `server` of `station`, given as a row of SERVER."""
    up = draw(sim, station.up)
    if up < math.inf:
        schedule(sim, sim.now + up, at.FAIL, server)


@compiled
def on_failure(sim: Sim, station: Station, server: int) -> None:
    """Handle FAIL: a `server` (a row of SERVER) of `station` breaks down. Its customer will resume their service."""
    index = server_at(sim, server).customer
    set_server(sim, station, server - station.first_server, index, 1)
    schedule(sim, sim.now + draw(sim, station.repair), at.REPAIR, server)
    if index >= 0 and customer_at(sim, index).state == at.WORKING:
        customer = customer_at(sim, index)
        interrupt(sim, station, customer, customer.service_end - sim.now)
        dispatch(sim, station)


@compiled
def on_repair(sim: Sim, station: Station, server: int) -> None:
    """Handle REPAIR: a `server` (a row of SERVER) of `station` is back at work."""
    set_server(sim, station, server - station.first_server, server_at(sim, server).customer, 0)
    schedule_failure(sim, station, server)
    dispatch(sim, station)
