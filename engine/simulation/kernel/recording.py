"""What a run leaves behind: tallies always, and visits and the watched station's instants on request."""

import math

import numpy as np

from engine.simulation.kernel import layout as at
from engine.simulation.kernel.layout import Customer, Row, Sim, Station
from engine.simulation.kernel.rows import bin_at, bits_of, compiled, desk_at, inlined, instant_at, tally_at, visit_at


@compiled
def counted_since(sim: Sim, since: float) -> float:
    """How much of the time from `since` to now lies between the warm-up and the run's length."""
    return max(min(sim.now, sim.length) - max(since, sim.warm_up), 0.0)


@compiled
def close_spell(sim: Sim, customer: Customer) -> None:
    """Add the time that the customer has spent in their state, which is about to change."""
    tally, time = tally_at(sim, customer.desk), counted_since(sim, customer.since)
    if customer.state == at.WORKING:
        tally.work_area += time
        customer.worked += sim.now - customer.since
    elif customer.state == at.WAITING:
        tally.queue_area += time
    else:
        tally.blocked_area += time
    customer.since = sim.now


@compiled
def open_instant(sim: Sim, time: float, waiting: int, serving: int) -> None:
    instant = instant_at(sim, sim.instant_count)
    sim.instant_count += 1
    instant.day, instant.time, instant.waiting, instant.serving = sim.day, time, waiting, serving
    instant.joins = instant.starts = instant.abandons = instant.leaves = 0


@compiled
def _instant(sim: Sim) -> Row:
    """The row for now, on a clock as coarse as the log's."""
    time = np.floor(sim.now / sim.resolution + 1e-9) * sim.resolution if sim.resolution else sim.now
    last = instant_at(sim, sim.instant_count - 1)
    if last.time != time or last.joins + last.starts + last.abandons + last.leaves == 0:
        open_instant(sim, time, last.waiting, last.serving)
    return instant_at(sim, sim.instant_count - 1)


@compiled
def record_arrival(sim: Sim, customer: Customer) -> None:
    customer.visit = sim.visit_count
    sim.visit_count += 1
    tally_at(sim, customer.desk).arrivals += sim.now >= sim.warm_up
    if sim.keeps_visits:
        visit = visit_at(sim, customer.visit)
        visit.day, visit.customer, visit.kind = sim.day, customer.number, customer.kind
        visit.station, visit.server, visit.outcome = customer.station, at.NONE, at.UNFINISHED
        visit.arrival, visit.start, visit.end, visit.leave = sim.now, math.nan, math.nan, math.nan


@compiled
def _record_outcome(sim: Sim, customer: Customer, outcome: int) -> None:
    if sim.keeps_visits:
        visit = visit_at(sim, customer.visit)
        visit.outcome, visit.leave = outcome, sim.now


@compiled
def record_refusal(sim: Sim, customer: Customer, outcome: int) -> None:
    if sim.now >= sim.warm_up:
        tally = tally_at(sim, customer.desk)
        tally.balked += outcome == at.BALKED
        tally.rejected += outcome == at.REJECTED
    _record_outcome(sim, customer, outcome)


@compiled
def record_join(sim: Sim, station: Station) -> None:
    if station.watched:
        instant = _instant(sim)
        instant.joins += 1
        instant.waiting += 1
        sim.joins += 1


@compiled
def _record_wait(sim: Sim, customer: Customer) -> None:
    if customer.arrival < sim.warm_up:
        return
    tally, wait = tally_at(sim, customer.desk), sim.now - customer.arrival
    tally.waits += 1
    tally.wait_time += wait
    if sim.bins_size and wait > 0:
        place = (bits_of(wait) >> (52 - sim.bin_bits)) - ((1023 + at.LOWEST_OCTAVE) << sim.bin_bits)
        place = min(max(place, 0), (at.OCTAVES << sim.bin_bits) - 1)
        wait_bin = bin_at(sim, desk_at(sim, customer.desk).first_bin + place)
        wait_bin.count += 1
        wait_bin.total += wait


@inlined
def record_first_start(sim: Sim, station: Station, customer: Customer) -> None:
    _record_wait(sim, customer)
    tally_at(sim, customer.desk).no_wait += (sim.now == customer.arrival) & (sim.now >= sim.warm_up)
    if sim.keeps_visits:
        visit = visit_at(sim, customer.visit)
        visit.start, visit.server = sim.now, max(customer.server, at.NONE)
    if station.watched:
        instant = _instant(sim)
        instant.starts += 1
        instant.waiting -= 1
        instant.serving += 1


@compiled
def record_abandonment(sim: Sim, station: Station, customer: Customer) -> None:
    _record_wait(sim, customer)
    tally_at(sim, customer.desk).abandoned += customer.arrival >= sim.warm_up
    _record_outcome(sim, customer, at.ABANDONED)
    if station.watched:
        instant = _instant(sim)
        instant.abandons += 1
        instant.waiting -= 1


@compiled
def record_end(sim: Sim, customer: Customer) -> None:
    if sim.keeps_visits:
        visit_at(sim, customer.visit).end = sim.now


@compiled
def record_leave(sim: Sim, station: Station, customer: Customer) -> None:
    if customer.arrival >= sim.warm_up:
        tally = tally_at(sim, customer.desk)
        tally.served += 1
        tally.service_time += customer.worked
        tally.blocked_time += sim.now - customer.due
    _record_outcome(sim, customer, at.SERVED)
    if station.watched:
        instant = _instant(sim)
        instant.leaves += 1
        instant.serving -= 1


@compiled
def record_exit(sim: Sim, customer: Customer) -> None:
    """The customer was served at their last station, and leaves the network."""
    if customer.entered >= sim.warm_up:
        tally = tally_at(sim, customer.desk)
        tally.exits += 1
        tally.network_time += sim.now - customer.entered
