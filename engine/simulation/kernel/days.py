"""Opening and closing a day, which is one replication."""

from engine.simulation.kernel.arrivals import AT_OPENING, arrive, schedule_arrival
from engine.simulation.kernel.layout import NONE, SHIFT, WAITING, Sim, Station
from engine.simulation.kernel.lines import new_customer
from engine.simulation.kernel.recording import close_spell, open_instant
from engine.simulation.kernel.rows import (
    compiled,
    customer_at,
    instant_at,
    lane_at,
    source_at,
    station_at,
    tally_at,
    timer_at,
)
from engine.simulation.kernel.servers import close_overtime, set_server
from engine.simulation.kernel.staffing import begin_shift, draw_schedule, schedule_failure
from engine.simulation.kernel.variates import draw, restart_streams


@compiled
def _open_station(sim: Sim, station: Station) -> None:
    station.occupied = station.blocked = station.waiting = station.impatient = 0
    station.cursor = station.first
    for index in range(station.first_lane, station.gate + 1):
        lane = lane_at(sim, index)
        lane.head = lane.tail = NONE
    if station.usual != NONE:
        draw_schedule(sim, station)
    begin_shift(sim, station)
    for server in range(station.servers):
        set_server(sim, station, server, NONE, 0)
        schedule_failure(sim, station, station.first_server + server)
    sim.fuel -= 1 + station.servers


@compiled
def _fill_watched_station(sim: Sim) -> None:
    """Put there those who came before the day began. They are its first state, and count as no arrival."""
    station, first, joins = station_at(sim, sim.watched), sim.instant_count, sim.joins
    open_instant(sim, 0.0, 0, 0)
    for _ in range(int(draw(sim, sim.opening))):
        customer = new_customer(sim, int(draw(sim, sim.opening_classes)))
        arrive(sim, station, customer, AT_OPENING)
        tally_at(sim, customer.desk).arrivals -= sim.warm_up == 0
    last = instant_at(sim, sim.instant_count - 1)
    sim.instant_count, sim.joins = first, joins
    open_instant(sim, 0.0, last.waiting, last.serving)


@compiled
def open_day(sim: Sim) -> None:
    restart_streams(sim)
    sim.open, sim.now, sim.free, sim.unsettled = True, 0.0, NONE, NONE
    sim.timer_count = sim.used = sim.alive = sim.numbered = 0
    sim.events = sim.events_by_closing = sim.at_this_instant = 0
    for index in range(sim.sources_size):
        source = source_at(sim, index)
        source.cursor, source.factor = source.first, max(draw(sim, source.day_factor), 1e-300)
    for index in range(sim.stations_size):
        _open_station(sim, station_at(sim, index))
    if sim.watched != NONE:
        _fill_watched_station(sim)
    for index in range(sim.sources_size):
        schedule_arrival(sim, source_at(sim, index))


@compiled
def _can_progress(sim: Sim) -> bool:
    """Whether anyone still inside will ever move. Breakdowns alone would keep a day open for ever."""
    for index in range(sim.stations_size):
        station = station_at(sim, index)
        if station.occupied > station.blocked or station.impatient:
            return True
        wanted = station.waiting or lane_at(sim, station.gate).head != NONE
        if wanted and station.most_to_come > station.occupied:
            return True
    return False


@compiled
def day_is_over(sim: Sim) -> bool:
    if sim.timer_count == 0:
        return True
    timer = timer_at(sim, 0)
    if timer.time < sim.length:
        return False
    return not (sim.drain and (timer.event < SHIFT or _can_progress(sim)))


@compiled
def close_day(sim: Sim) -> None:
    sim.now = max(sim.now, sim.length)
    sim.overrun += sim.now - sim.length
    for index in range(sim.used):
        if customer_at(sim, index).state >= WAITING:
            close_spell(sim, customer_at(sim, index))
    for index in range(sim.stations_size):
        close_overtime(sim, station_at(sim, index))
    if sim.watched != NONE:
        last = instant_at(sim, sim.instant_count - 1)
        open_instant(sim, sim.now, last.waiting, last.serving)
    sim.open = False
    sim.day += 1
