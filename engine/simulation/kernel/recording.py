"""What a run leaves behind: tallies always, and visits and the watched station's instants on request."""

import math

import numpy as np

from engine.simulation.kernel import layout as at
from engine.simulation.kernel.layout import Customer, Row, Sim, Station
from engine.simulation.kernel.rows import (
    bin_at,
    bits_of,
    compiled,
    desk_at,
    inlined,
    instant_at,
    rarely,
    station_at,
    tally_at,
    team_at,
    visit_at,
)

# In ticks of the log's clock. Without it, rounding error could put a time that is on a tick into the tick before.
_TICK_TOLERANCE = 1e-9


@compiled
def counted_since(sim: Sim, since: float) -> float:
    """Return how much of the time from `since` to now lies between the warm-up and the run's length."""
    return max(min(sim.now, sim.length) - max(since, sim.warm_up), 0.0)


@inlined
def tally_time_in_state(sim: Sim, customer: Customer, state: int) -> None:
    """Tally the time that `customer` has spent in their `state`. Call it before that changes."""
    tally = tally_at(sim, customer.desk)
    time = counted_since(sim, customer.since)
    if state == at.WORKING:
        tally.work_area += time
        _tally_for_the_team(sim, customer, time)
        customer.worked += sim.now - customer.since
    elif state == at.WAITING:
        tally.queue_area += time
    elif state == at.BLOCKED:
        tally.blocked_area += time
    else:  # While it rings, the customer waits and the server is taken.
        tally.queue_area += time
        tally.work_area += time
        _tally_for_the_team(sim, customer, time)
    customer.since = sim.now


@inlined
def _tally_for_the_team(sim: Sim, customer: Customer, time: float) -> None:
    """A station's own servers have no tally apart from its desks'."""
    if rarely(station_at(sim, customer.station).shared):
        tally_at(sim, team_at(sim, customer.team).tally).work_area += time


@compiled
def tally_wrap_up(sim: Sim, customer: Customer) -> None:
    """Tally the whole of the wrap-up that follows `customer`, which starts now. Nothing can cut it short."""
    ends = min(sim.now + customer.wrap_up, sim.length)
    time = max(ends - max(sim.now, sim.warm_up), 0.0)
    tally_at(sim, customer.desk).work_area += time
    _tally_for_the_team(sim, customer, time)


@compiled
def open_instant(sim: Sim, time: float, waiting: int, serving: int) -> None:
    """Add an instant at `time` in which nothing has happened yet, with those numbers `waiting` and `serving`."""
    instant = instant_at(sim, sim.instant_count)
    sim.instant_count += 1
    instant.day = sim.day
    instant.time = time
    instant.waiting = waiting
    instant.serving = serving
    instant.joins = 0
    instant.starts = 0
    instant.abandons = 0
    instant.leaves = 0


@compiled
def _instant(sim: Sim) -> Row:
    """The row for now, on a clock as coarse as the log's."""
    time = sim.now
    if sim.resolution:
        time = np.floor(time / sim.resolution + _TICK_TOLERANCE) * sim.resolution
    last = instant_at(sim, sim.instant_count - 1)
    # A row in which nothing happens is the day's opening, and must stay as it is.
    if last.time != time or last.joins + last.starts + last.abandons + last.leaves == 0:
        open_instant(sim, time, last.waiting, last.serving)
    return instant_at(sim, sim.instant_count - 1)


@inlined
def record_arrival(sim: Sim, customer: Customer, appointment: float) -> None:
    """Record that `customer` has reached their station, which begins a visit."""
    customer.visit = sim.visit_count
    sim.visit_count += 1
    tally_at(sim, customer.desk).arrivals += sim.now >= sim.warm_up
    if sim.keeps_visits:
        visit = visit_at(sim, customer.visit)
        visit.day = sim.day
        visit.customer = customer.number
        visit.kind = customer.kind
        visit.station = customer.station
        visit.team = at.NONE
        visit.server = at.NONE
        visit.outcome = at.UNFINISHED
        visit.arrival = sim.now
        visit.appointment = appointment
        visit.ready = customer.due
        visit.start = math.nan
        visit.end = math.nan
        visit.leave = math.nan


@compiled
def _record_outcome(sim: Sim, customer: Customer, outcome: int) -> None:
    if sim.keeps_visits:
        visit = visit_at(sim, customer.visit)
        visit.outcome = outcome
        visit.leave = sim.now
        visit.ready = min(visit.ready, sim.now)


@compiled
def record_refusal(sim: Sim, customer: Customer, outcome: int) -> None:
    """Record that `customer` did not join. `outcome` is BALKED or REJECTED."""
    if sim.now >= sim.warm_up:
        tally = tally_at(sim, customer.desk)
        tally.balked += outcome == at.BALKED
        tally.rejected += outcome == at.REJECTED
    _record_outcome(sim, customer, outcome)


@compiled
def record_join(sim: Sim, station: Station) -> None:
    """Record that someone has joined `station`, even if only to start at once."""
    if rarely(station.watched):
        instant = _instant(sim)
        instant.joins += 1
        instant.waiting += 1
        sim.joins += 1


@inlined
def _record_wait(sim: Sim, customer: Customer) -> None:
    """Tally the wait of `customer`, which ends now, unless it began in the warm-up."""
    if rarely(customer.arrival < sim.warm_up):
        return
    tally = tally_at(sim, customer.desk)
    wait = max(sim.now - customer.due, 0.0)
    tally.waits += 1
    tally.wait_time += wait
    if sim.bins_size and wait > 0:
        place = min(max(bits_of(wait) >> sim.bin_shift, sim.lowest_bin), sim.highest_bin) - sim.lowest_bin
        wait_bin = bin_at(sim, desk_at(sim, customer.desk).first_bin + place)
        wait_bin.count += 1
        wait_bin.total += wait


@inlined
def record_first_start(sim: Sim, station: Station, customer: Customer) -> None:
    """Record that `customer` starts service at `station`. Resuming after an interruption is not recorded."""
    _record_wait(sim, customer)
    tally_at(sim, customer.desk).no_wait += (sim.now <= customer.due) & (customer.arrival >= sim.warm_up)
    if sim.keeps_visits:
        visit = visit_at(sim, customer.visit)
        visit.start = sim.now
        visit.ready = min(visit.ready, sim.now)
        visit.team = customer.team
        if customer.server != at.ANY_SERVER:
            at_once = team_at(sim, customer.team).at_once
            visit.server = customer.server if at_once == 1 else customer.server // at_once
    if rarely(station.watched):
        instant = _instant(sim)
        instant.starts += 1
        instant.waiting -= 1
        instant.serving += 1


@compiled
def record_abandonment(sim: Sim, station: Station, customer: Customer) -> None:
    """Record that `customer` has reneged at `station`."""
    _record_wait(sim, customer)
    tally_at(sim, customer.desk).abandoned += customer.arrival >= sim.warm_up
    _record_outcome(sim, customer, at.ABANDONED)
    if rarely(station.watched):
        instant = _instant(sim)
        instant.abandons += 1
        instant.waiting -= 1


@compiled
def record_end(sim: Sim, customer: Customer) -> None:
    """Record that the service of `customer` has ended. They may still be blocked."""
    if sim.keeps_visits:
        visit_at(sim, customer.visit).end = sim.now


@inlined
def record_leave(sim: Sim, station: Station, customer: Customer) -> None:
    """Record that `customer` leaves `station`, served."""
    if customer.arrival >= sim.warm_up:
        tally = tally_at(sim, customer.desk)
        tally.served += 1
        tally.service_time += customer.worked
        tally.blocked_time += sim.now - customer.service_end
    _record_outcome(sim, customer, at.SERVED)
    if rarely(station.watched):
        instant = _instant(sim)
        instant.leaves += 1
        instant.serving -= 1


@compiled
def record_exit(sim: Sim, customer: Customer) -> None:
    """Record that `customer` was served at their last station, and leaves the network."""
    if customer.entered >= sim.warm_up:
        tally = tally_at(sim, customer.desk)
        tally.exits += 1
        tally.network_time += sim.now - customer.entered
