"""Opening and closing a day, which is one replication."""

from engine.simulation.kernel.arrivals import AT_OPENING, arrive_rarely, draw_appointments, schedule_arrival
from engine.simulation.kernel.event_calendar import calendar_is_empty, clear_calendar, first_slot, has_event_before
from engine.simulation.kernel.layout import NONE, SHIFT, WAITING, Sim, Station, Team
from engine.simulation.kernel.lines import new_customer
from engine.simulation.kernel.recording import open_instant, tally_time_in_state
from engine.simulation.kernel.rows import (
    compiled,
    customer_at,
    day_at,
    instant_at,
    lane_at,
    skill_at,
    source_at,
    span_at,
    station_at,
    tally_at,
    team_at,
    timer_at,
)
from engine.simulation.kernel.servers import close_overtime, set_server
from engine.simulation.kernel.staffing import begin_shift, draw_schedule, schedule_failure
from engine.simulation.kernel.variates import draw, restart_streams

# Gaps are divided by the day's factor, and a very skewed gamma draw can underflow to 0.
_LEAST_DAY_FACTOR = 1e-300


@compiled
def _open_station(sim: Sim, station: Station) -> None:
    station.serving = 0
    station.waiting = 0
    station.impatient = 0
    station.pace = station.first_pace
    for index in range(station.first_lane, station.blocked_lane + 1):
        lane = lane_at(sim, index)
        lane.head = NONE
        lane.tail = NONE


@compiled
def _open_team(sim: Sim, team: Team, weekday: int) -> None:
    """Free the servers of `team`, and start its first shift. `weekday` is a row of DAY."""
    team.occupied = 0
    team.blocked = 0
    span = span_at(sim, team.first_span + weekday)
    team.first = span.first
    team.end = span.end
    if team.drawn_schedule != NONE:
        draw_schedule(sim, team)
    team.cursor = team.first
    begin_shift(sim, team)
    for seat in range(team.servers):
        set_server(sim, team, seat, NONE, 0)
    for seat in range(0, team.servers, team.at_once):
        schedule_failure(sim, team, team.first_server + seat)
    sim.event_budget -= 1 + team.servers


@compiled
def _fill_watched_station(sim: Sim) -> None:
    """Put there those who came before the day began. They are its first state, and count as no arrival."""
    station = station_at(sim, sim.watched)
    first_instant = sim.instant_count
    joins = sim.joins
    open_instant(sim, sim.now, 0, 0)
    for _ in range(int(draw(sim, sim.opening))):
        customer = new_customer(sim, int(draw(sim, sim.opening_classes)))
        arrive_rarely(sim, station, customer, AT_OPENING)
        if sim.now >= sim.warm_up:  # Only then was the arrival tallied.
            tally_at(sim, customer.desk).arrivals -= 1
    # Replace the instants that they made by one with the resulting state.
    last = instant_at(sim, sim.instant_count - 1)
    sim.instant_count = first_instant
    sim.joins = joins
    open_instant(sim, sim.now, last.waiting, last.serving)


@compiled
def open_day(sim: Sim) -> None:
    """Begin day `sim.day`: restart the streams, empty the network and schedule the first events."""
    restart_streams(sim)
    sim.event_budget -= 1
    sim.open = True
    weekday = sim.day % sim.days_size
    day = day_at(sim, weekday)
    sim.now = day.begins
    sim.warm_up = day.counted_from
    sim.length = day.closes
    sim.free = NONE
    sim.unsettled = NONE
    clear_calendar(sim)
    sim.used = 0
    sim.present = 0
    sim.blocked = 0
    sim.numbered = 0
    sim.events = 0
    sim.drain_events = 0
    sim.at_this_instant = 0
    shared_factor = draw(sim, sim.day_factor)
    for index in range(sim.sources_size):
        source = source_at(sim, index)
        span = span_at(sim, source.first_span + weekday)
        source.first = span.first
        source.end = span.end
        if source.drawn_times != NONE:
            draw_appointments(sim, source, day.last_moment)
        source.cursor = source.first
        source.mix = source.first_mix
        source.factor = max(draw(sim, source.day_factor) * shared_factor, _LEAST_DAY_FACTOR)
        source.rushing = 0
        source.next_start = (sim.now - source.rush_length) + draw(sim, source.start_gap)
        source.next_end = sim.now + draw(sim, source.end_gap)
    for index in range(sim.stations_size):
        _open_station(sim, station_at(sim, index))
    for index in range(sim.teams_size):
        _open_team(sim, team_at(sim, index), weekday)
    if sim.watched != NONE:
        _fill_watched_station(sim)
    for index in range(sim.sources_size):
        schedule_arrival(sim, source_at(sim, index))


@compiled
def _can_progress(sim: Sim) -> bool:
    """Whether anyone still inside will ever move. Breakdowns alone would keep a day open for ever."""
    for index in range(sim.stations_size):
        station = station_at(sim, index)
        if station.impatient:
            return True
        wanted = station.waiting or lane_at(sim, station.blocked_lane).head != NONE
        for skill in range(station.first_skill, station.end_skill):
            team = team_at(sim, skill_at(sim, skill).team)
            may_take = station.waiting or skill == station.first_skill or not station.overflow_after
            if team.occupied > team.blocked or (wanted and may_take and team.peak_count_ahead > team.occupied):
                return True
    return False


@compiled
def day_is_over(sim: Sim) -> bool:
    """Return whether the day has reached its length and, if it drains, nobody inside can move any more."""
    if has_event_before(sim, sim.length):
        return False
    if not sim.drain or calendar_is_empty(sim):
        return True
    is_for_a_customer = timer_at(sim, first_slot(sim)).event < SHIFT  # END, RENEGE, OVERFLOW, ANSWER or READY.
    return not (is_for_a_customer or _can_progress(sim))


@compiled
def close_day(sim: Sim) -> None:
    """Tally the time of those still inside, record the closing instant, and go on to the next day's number."""
    sim.now = max(sim.now, sim.length)
    sim.overrun += sim.now - sim.length
    for index in range(sim.used):
        customer = customer_at(sim, index)
        if customer.state >= WAITING:  # Still at a station.
            tally_time_in_state(sim, customer, customer.state)
    for index in range(sim.teams_size):
        close_overtime(sim, team_at(sim, index))
    if sim.watched != NONE:
        last = instant_at(sim, sim.instant_count - 1)
        open_instant(sim, sim.now, last.waiting, last.serving)
    sim.open = False
    sim.day += 1
