"""Changes in the servers at work: the schedule, breakdowns and repairs."""

import math

from engine.simulation.kernel import layout as at
from engine.simulation.kernel.agenda import schedule
from engine.simulation.kernel.layout import NONE, Sim, Station
from engine.simulation.kernel.rows import compiled, customer_at, point_at, server_at, source_at
from engine.simulation.kernel.servers import close_overtime, set_server
from engine.simulation.kernel.service import dispatch, first_to_interrupt, interrupt
from engine.simulation.kernel.variates import draw


@compiled
def draw_schedule(sim: Sim, station: Station) -> None:
    """The day's own counts, where the staff at work vary. A row with anyone on it keeps at least one."""
    factor = draw(sim, station.day_staff) * source_at(sim, station.leader).factor ** station.follows
    for row in range(station.end - station.first):
        usual = point_at(sim, station.usual + row).value
        count = int(usual * factor * draw(sim, station.row_staff) + draw(sim, station.rounding))
        point_at(sim, station.first + row).value = min(max(count, 1), station.servers) if usual else 0


@compiled
def begin_shift(sim: Sim, station: Station) -> None:
    """Take the count from the schedule's next row."""
    station.count = int(point_at(sim, station.cursor).value)
    if station.cursor == station.first or point_at(sim, station.cursor - 1).value == station.most_to_come:
        station.most_to_come = station.count
        for row in range(station.cursor, station.end):
            station.most_to_come = max(station.most_to_come, int(point_at(sim, row).value))
    station.cursor += 1
    if station.cursor < station.end:
        schedule(sim, point_at(sim, station.cursor).at, at.SHIFT, station.index)


@compiled
def on_shift(sim: Sim, station: Station) -> None:
    close_overtime(sim, station)
    begin_shift(sim, station)
    while station.shift_end != at.FINISH and station.occupied > station.count:
        index = first_to_interrupt(sim, station, NONE)
        if index == NONE:
            break
        customer = customer_at(sim, index)
        remaining = customer.work if station.shift_end == at.RESTART else customer.due - sim.now
        interrupt(sim, station, customer, remaining)
    dispatch(sim, station)


@compiled
def schedule_failure(sim: Sim, station: Station, server: int) -> None:
    up = draw(sim, station.up)
    if up < math.inf:
        schedule(sim, sim.now + up, at.FAIL, server)


@compiled
def on_failure(sim: Sim, station: Station, server: int) -> None:
    index = server_at(sim, server).customer
    set_server(sim, station, server - station.first_server, index, 1)
    schedule(sim, sim.now + draw(sim, station.repair), at.REPAIR, server)
    if index != NONE and customer_at(sim, index).state == at.WORKING:
        customer = customer_at(sim, index)
        interrupt(sim, station, customer, customer.due - sim.now)
        dispatch(sim, station)


@compiled
def on_repair(sim: Sim, station: Station, server: int) -> None:
    set_server(sim, station, server - station.first_server, server_at(sim, server).customer, 0)
    schedule_failure(sim, station, server)
    dispatch(sim, station)
