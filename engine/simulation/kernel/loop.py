"""The event loop, and the two ways from Python into a run."""

from engine.simulation.kernel import layout as at
from engine.simulation.kernel.arrivals import FROM_OUTSIDE, arrive_rarely, on_arrival
from engine.simulation.kernel.days import close_day, day_is_over, open_day
from engine.simulation.kernel.deadlock import check_for_deadlock
from engine.simulation.kernel.departures import admit_blocked, on_ready, on_renege, on_service_end
from engine.simulation.kernel.event_calendar import first_slot, has_event_before, remove_timer
from engine.simulation.kernel.layout import NONE, Sim
from engine.simulation.kernel.rows import (
    compiled,
    customer_at,
    inlined,
    rarely,
    sample_at,
    server_at,
    source_at,
    station_at,
    team_at,
    timer_at,
)
from engine.simulation.kernel.service import on_answer, on_overflow
from engine.simulation.kernel.staffing import on_failure, on_repair, on_shift
from engine.simulation.kernel.variates import draw, restart_streams

# A batch may set off this many events for each customer at one instant, without being taken for an endless loop.
_INSTANT_EVENTS_PER_CUSTOMER = 100


@compiled
def _room(sim: Sim) -> int:
    """Return how much of the event budget may be spent, and the tables still take all that one more event might add.

    A unit of the budget adds at most one customer and one visit, beyond the visits of those who are already blocked.
    """
    room = min(
        sim.customers_size - sim.present - sim.largest_batch,
        (sim.instants_size - sim.instant_count) // at.MOST_NEW_INSTANTS - 1,
    )
    if sim.keeps_visits:
        return min(room, sim.visits_size - sim.visit_count - sim.present - sim.largest_batch)
    return room


@inlined
def _handle(sim: Sim, event: int, who: int) -> int:
    """Carry out one event. Returns the station at which it may have made room, or NONE."""
    if event == at.ARRIVE:
        on_arrival(sim, source_at(sim, who))
        return NONE
    if rarely(event == at.SHIFT):
        on_shift(sim, team_at(sim, who))
        return team_at(sim, who).station
    if event == at.READY or event == at.FAIL or event == at.REPAIR:
        team = team_at(sim, server_at(sim, who).team)
        if event == at.READY:
            on_ready(sim, team, who)
        elif event == at.FAIL:
            on_failure(sim, team, who)
        else:
            on_repair(sim, team, who)
        return team.station
    customer = customer_at(sim, who)
    station = station_at(sim, customer.station)
    customer.timer = NONE
    if event == at.END:
        on_service_end(sim, station, customer)
    elif event == at.RENEGE:
        on_renege(sim, station, customer)
    elif event == at.ANSWER:
        on_answer(sim, station, customer)
    elif event == at.OVERFLOW:
        on_overflow(sim, station, customer)
    else:  # RETRY
        arrive_rarely(sim, station, customer, FROM_OUTSIDE)
    return station.index


@compiled
def _move_clock(sim: Sim, time: float) -> None:
    """Set the clock to `time`, and fail the run if time stands still."""
    sim.events += 1
    if rarely(time == sim.now):
        sim.at_this_instant += 1
        if sim.at_this_instant > sim.most_at_one_instant + _INSTANT_EVENTS_PER_CUSTOMER * sim.largest_batch:
            sim.status = at.TIME_STANDS
    else:
        sim.at_this_instant = 0
    sim.now = time


@compiled
def _count_drain_event(sim: Sim) -> None:
    """Count an event from the day's length on, and fail the run if there have been too many."""
    sim.drain_events += 1
    if sim.events > at.MOST_DRAIN_EVENTS + at.DRAIN_EVENTS_FACTOR * (sim.events - sim.drain_events + sim.numbered):
        sim.status = at.NEVER_EMPTIES


@inlined
def _step(sim: Sim) -> None:
    """Handle the next event in the calendar, and then any unblocking or deadlock that follows from it."""
    sim.event_budget -= 1
    sim.handled_slot = first_slot(sim)
    timer = timer_at(sim, sim.handled_slot)
    event = timer.event
    who = timer.who
    _move_clock(sim, timer.time)
    sim.last_station = _handle(sim, event, who)
    if rarely(sim.blocked and sim.last_station != NONE):
        station = station_at(sim, sim.last_station)
        admit_blocked(sim, station)
        check_for_deadlock(sim, station)
    if sim.handled_slot != NONE:  # No new event took it.
        remove_timer(sim, sim.handled_slot)


@inlined
def _step_until_a_check_is_due(sim: Sim) -> None:
    """Handle one event, and then as many more as cannot change the answer to any test in `advance`."""
    if not has_event_before(sim, sim.length):
        _count_drain_event(sim)
    short_of_enough = sim.wanted_joins - sim.joins - sim.present - 1
    sim.next_check = sim.event_budget - min(_room(sim), short_of_enough, sim.event_budget - 1)
    while True:
        _step(sim)
        if rarely(
            sim.event_budget < sim.next_check or sim.status != at.RUNNING or not has_event_before(sim, sim.length)
        ):
            return


def advance(sim: Sim, event_budget: int) -> None:
    """Simulate until `status` gives a reason to return.

    It returns when `event_budget` is spent, because a flag set by another thread might never be read in here.
    """
    sim.event_budget = event_budget
    sim.status = at.RUNNING
    while sim.status == at.RUNNING:
        if sim.day == sim.end_day:
            sim.status = at.DONE
        elif sim.joins >= sim.wanted_joins:
            sim.status = at.ENOUGH
        elif sim.event_budget <= 0:
            sim.status = at.PAUSED
        elif _room(sim) < 0:
            sim.status = at.NEEDS_ROOM
        elif not sim.open:
            open_day(sim)
        elif day_is_over(sim):
            close_day(sim)
        else:
            _step_until_a_check_is_due(sim)


def sample(sim: Sim, variate: int) -> None:
    """Fill the table of samples from the stream of `variate`. With NONE, restart every stream for the day instead."""
    if variate == NONE:
        restart_streams(sim)
        return
    for place in range(sim.samples_size):
        sample_at(sim, place).value = draw(sim, variate)
