"""Arrivals: from a source or after a retry, and at a station, where they join, balk or are rejected."""

import math

from engine.simulation.kernel import layout as at
from engine.simulation.kernel.event_calendar import schedule
from engine.simulation.kernel.layout import NONE, Customer, Sim, Source, Station
from engine.simulation.kernel.lines import discard_customer, enter_lane, enter_lane_with_head_start, new_customer
from engine.simulation.kernel.recording import record_arrival, record_join, record_refusal
from engine.simulation.kernel.rows import compiled, desk_at, inlined, point_at, rarely, route_at, station_at, target_at
from engine.simulation.kernel.servers import on_duty, skill_with_a_server
from engine.simulation.kernel.service import dispatch_rarely, start_service
from engine.simulation.kernel.variates import draw

# How someone comes to a station. Those there at the opening neither balk nor are rejected.
FROM_OUTSIDE, FROM_A_STATION, AT_OPENING = range(3)


@inlined
def _next_time_by_rates(sim: Sim, source: Source) -> float:
    """Return when the integral of the rate reaches one drawn gap, or infinity if it does not today.

    With exponential gaps, this is the inversion method for a non-homogeneous Poisson process.
    """
    time = sim.now
    unspent = draw(sim, source.gap) / source.factor
    while True:
        rate = point_at(sim, source.cursor).value * (source.calm + source.height * source.rushing)
        row_ends = point_at(sim, source.cursor + 1).at if source.cursor + 1 < source.end else math.inf
        until = max(min(row_ends, source.next_start, source.next_end), time)
        if rate > 0:
            if time + unspent / rate < until:
                return time + unspent / rate
            unspent = max(unspent - (until - time) * rate, 0.0)
        if until >= sim.length:
            return math.inf
        time = until
        if row_ends <= until:
            source.cursor += 1
        elif source.next_start <= until:
            source.rushing += 1
            source.next_start += draw(sim, source.start_gap)
        else:
            source.rushing -= 1
            source.next_end += draw(sim, source.end_gap)


@compiled
def row_for(sim: Sim, row: int, place: float) -> int:
    """Return the row of POINT that holds at `place`, which is `row` or a later one. Their list must end at infinity."""
    while point_at(sim, row + 1).at <= place:
        row += 1
    return row


@compiled
def draw_appointments(sim: Sim, source: Source, last_moment: float) -> None:
    """Draw when those booked with `source` come today, in that order. They come neither before nor after the day."""
    end = source.drawn_times
    for row in range(source.first, source.end):
        booked = point_at(sim, row).at
        comes, is_late = draw(sim, source.comes), draw(sim, source.is_late)
        early, late = draw(sim, source.early), draw(sim, source.late)
        if comes and booked < sim.length:
            time = min(max(booked + late if is_late else booked - early, sim.now), last_moment)
            place = end
            while place > source.drawn_times and point_at(sim, place - 1).at > time:
                point_at(sim, place).at = point_at(sim, place - 1).at
                point_at(sim, place).value = point_at(sim, place - 1).value
                place -= 1
            point_at(sim, place).at = time
            point_at(sim, place).value = booked
            end += 1
    source.first = source.drawn_times
    source.end = end


@inlined
def schedule_arrival(sim: Sim, source: Source) -> None:
    """Draw the next arrival of `source` and its batch size, and schedule it if it is before the day's length."""
    if source.kind == at.GAPS:
        time = sim.now + draw(sim, source.gap) / source.factor
    elif source.kind == at.RATES:
        time = _next_time_by_rates(sim, source)
    else:
        time = point_at(sim, source.cursor).at if source.cursor < source.end else math.inf
        if source.drawn_times != NONE and source.cursor < source.end:
            source.appointment = point_at(sim, source.cursor).value
        source.cursor += 1
    if time < sim.length:
        source.batch_size = int(draw(sim, source.batch) + 0.5)  # To the nearest whole number.
        if rarely(source.batch_size > sim.largest_batch):
            sim.largest_batch = source.batch_size
            sim.next_check = at.UNLIMITED  # The tables may have no room for it.
        schedule(sim, time, at.ARRIVE, source.index)


@inlined
def destination(sim: Sim, index: int, leaving: int) -> int:
    """Return the station on the route `index` with the fewest present, and of equals the first.

    `leaving` is the station that the customer is about to leave, where they are not counted, or NONE.
    """
    route = route_at(sim, index)
    chosen = target_at(sim, route.first).station
    if rarely(route.count > 1):
        fewest = at.UNLIMITED
        for target in range(route.first, route.first + route.count):
            station = station_at(sim, target_at(sim, target).station)
            present = station.waiting + station.serving - (station.index == leaving)
            if present < fewest:
                chosen = station.index
                fewest = present
    return chosen


@compiled
def retry_or_go(sim: Sim, station: Station, customer: Customer) -> None:
    """Have `customer`, who was lost at `station`, come back later or leave for good. Nobody retries after closing."""
    if draw(sim, station.retry):
        time = sim.now + draw(sim, station.retry_delay)
        if time < sim.length:
            customer.state = at.ABSENT
            schedule(sim, time, at.RETRY, customer.index)
            return
    discard_customer(sim, customer)


@inlined
def _wait(sim: Sim, station: Station, customer: Customer, patience: float) -> None:
    """Put `customer` in the line, from which they renege after `patience`, which may be infinite."""
    customer.state = at.WAITING
    lane = desk_at(sim, customer.desk).lane
    if rarely(station.head_starts):
        enter_lane_with_head_start(sim, customer, lane)
    else:
        enter_lane(sim, customer, lane)
    station.waiting += 1
    customer.since = customer.due
    customer.overflows = not station.overflow_after
    if rarely(station.overflow_after and station.overflow_after <= patience):
        customer.gives_up = customer.due + patience
        schedule(sim, customer.due + station.overflow_after, at.OVERFLOW, customer.index)
        station.impatient += 1
    elif patience < math.inf:
        schedule(sim, customer.due + patience, at.RENEGE, customer.index)
        station.impatient += 1
    if rarely(station.preempt):
        dispatch_rarely(sim, station)


@inlined
def arrive(sim: Sim, station: Station, customer: Customer, how: int, appointment: float) -> None:
    """Bring `customer` to `station`, where they start service, are rejected, balk or wait.

    `how` is FROM_OUTSIDE, FROM_A_STATION or AT_OPENING. `appointment` is NaN for someone who has none.
    """
    customer.station = station.index
    customer.desk = station.first_desk + customer.kind
    customer.arrival = sim.now
    customer.due = appointment if appointment > sim.now else sim.now
    customer.since = sim.now
    customer.started = 0
    customer.worked = 0.0
    record_arrival(sim, customer, appointment)
    # Everyone draws all three, so that a customer has the same ones under every candidate.
    desk = desk_at(sim, customer.desk)
    threshold = draw(sim, desk.threshold)
    patience = draw(sim, desk.patience)
    work = draw(sim, desk.service)
    too_slow = False
    if not station.plain:
        if rarely(station.handle_time > 0):  # It is 0 unless someone balks on the wait.
            too_slow = (station.waiting + 1) * station.handle_time > draw(sim, desk.balk_wait) * on_duty(sim, station)
        customer.ring = draw(sim, station.ring)
        customer.wrap_up = draw(sim, desk.wrap_up)
        station.pace = row_for(sim, station.pace, sim.now)
        work *= point_at(sim, station.pace).value
    customer.work = work
    customer.remaining = work
    skill, server = skill_with_a_server(sim, station)
    if server != NONE:
        record_join(sim, station)
        start_service(sim, station, customer, skill, server)
    elif how == FROM_OUTSIDE and station.waiting >= station.room:
        record_refusal(sim, customer, at.REJECTED)
        retry_or_go(sim, station, customer)
    elif how != AT_OPENING and (station.waiting >= threshold or too_slow):
        record_refusal(sim, customer, at.BALKED)
        retry_or_go(sim, station, customer)
    else:
        record_join(sim, station)
        _wait(sim, station, customer, patience)


@compiled
def arrive_rarely(sim: Sim, station: Station, customer: Customer, how: int) -> None:
    """Do what `arrive` does, for someone with no appointment. It is not inlined, which would be slow to compile."""
    arrive(sim, station, customer, how, math.nan)


@inlined
def _draw_class(sim: Sim, source: Source) -> int:
    if source.only_kind != at.VARIES:
        return source.only_kind
    source.mix = row_for(sim, source.mix, sim.now)
    return int(draw(sim, int(point_at(sim, source.mix).value)))


@inlined
def on_arrival(sim: Sim, source: Source) -> None:
    """Handle ARRIVE: send one batch from `source` to one station, and schedule the next."""
    target = source.only_target
    if rarely(target == at.VARIES):
        target = destination(sim, source.route, NONE)
    for _ in range(source.batch_size):
        customer = new_customer(sim, _draw_class(sim, source))
        arrive(sim, station_at(sim, target), customer, FROM_OUTSIDE, source.appointment)
    sim.event_budget -= source.batch_size
    schedule_arrival(sim, source)
