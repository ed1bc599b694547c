"""The kernel's state: one record, `SIM`, and the tables whose addresses it holds.

Times are in the model's unit. A field that names a row of another table holds its index, or `NONE`.
"""

from typing import Any, TypeAlias

import numpy as np

# Compiled code passes a row of a table by reference. These names say which table it is from.
Sim: TypeAlias = Any
Customer: TypeAlias = Any
Station: TypeAlias = Any
Team: TypeAlias = Any
Source: TypeAlias = Any
Variate: TypeAlias = Any
Lane: TypeAlias = Any
Row: TypeAlias = Any

NONE = -1
ANY_SERVER = -2  # What a team hands out if its seats are unlimited or not numbered.
WRAPPING_UP = -3  # In the place of a server's customer, who has left.
VARIES = -4  # In the place of a class or a station that is not the same for every customer.
UNLIMITED = 2**62  # Larger than any count, with room to add to it in 64 bits.

# What a timer does. The first three can be cancelled, and belong to a customer.
# OVERFLOW lets every team take them, ANSWER ends the ringing, and READY ends the wrap-up.
END, RENEGE, OVERFLOW, ANSWER, READY, SHIFT, FAIL, REPAIR, ARRIVE, RETRY = range(10)
# The order of events at one instant, lowest first: service end, change in the servers, renege, arrival.
RANKS = {END: 0, ANSWER: 0, READY: 0, SHIFT: 1, FAIL: 1, REPAIR: 1, OVERFLOW: 1, RENEGE: 2, ARRIVE: 3, RETRY: 3}

# A customer's state. A FREE row holds nobody, the ABSENT are at no station, and from WAITING on they are at one.
FREE, ABSENT, WAITING, WORKING, BLOCKED, RINGING = range(6)
# How a visit ended, in the order of `engine.logs.log.OUTCOMES`.
OUTCOME_COUNT = 5
SERVED, ABANDONED, BALKED, REJECTED, UNFINISHED = range(OUTCOME_COUNT)
# The queue discipline within a lane.
FIFO, LIFO, RANDOM = range(3)
# What becomes of a service whose server goes off duty.
FINISH, RESUME, RESTART = range(3)
# What a source is given: a distribution of gaps, rates by time of day, or a list of times.
GAPS, RATES, TIMES = range(3)
# Families of distribution, each under the name that the model gives it.
CONST, EXP, UNIFORM, TRI, GAMMA, LOGNORMAL, WEIBULL, HYPEREXP, NORMAL, DISCRETE, EMPIRICAL = range(11)
# This one is not random: it has a value for each day.
BY_DAY = 11
# Why the event loop returned. The last three are failures.
RUNNING, DONE, PAUSED, ENOUGH, NEEDS_ROOM, DEADLOCK, TIME_STANDS, NEVER_EMPTIES = range(8)

# A drain will never end if it takes this many events, and so many more for each event and customer of the day.
MOST_DRAIN_EVENTS = 1_000_000
DRAIN_EVENTS_FACTOR = 100

# The most values that a stream draws before they are needed.
MOST_AHEAD = 64

# A scan of 2**4 rows counts as one event in the budget, so that long scans cannot delay the return to Python.
SCAN_COST_SHIFT = 4

# The most rows of INSTANT that one event adds. Opening a day, which adds the most, counts as an event.
MOST_NEW_INSTANTS = 3

# A WORD has one bit for each of 64 servers.
WORD_SHIFT = 6
WORD_BITS = 1 << WORD_SHIFT

# Waits are binned on a log scale from 2**-20 to 2**28 time units.
LOWEST_OCTAVE = -20
OCTAVES = 48
# The layout of an IEEE 754 double, whose exponent and leading mantissa bits are a wait's bin.
MANTISSA_BITS = 52
EXPONENT_BIAS = 1023

_INT = "i8"
_SMALL = "i4"
_REAL = "f8"
_BITS = "u8"


def _record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


# A distribution with its own random stream.
VARIATE = _record(
    family=_INT,
    first=_INT,  # Its first row of POINT, if it is DISCRETE, EMPIRICAL or BY_DAY.
    count=_INT,  # How many such rows it has.
    next=_INT,  # The row of DRAWN that it hands out next.
    end=_INT,  # One past its last filled row of DRAWN.
    ahead=_INT,  # How many values it drew last time.
    a=_REAL,  # The three parameters, as `variates._draw_one` lists them.
    b=_REAL,
    c=_REAL,
    key=_BITS,  # The hash of the stream's name.
    state=_BITS,  # The generator's state.
)
# A value drawn ahead. Each variate owns MOST_AHEAD rows.
DRAWN = _record(value=_REAL)
# A value with its cumulative probability, or a rate or count with the time from which it holds.
POINT = _record(at=_REAL, value=_REAL)
# Where a route leads: `count` rows of TARGET, of which the one with the fewest present is chosen.
ROUTE = _record(first=_INT, count=_INT)
TARGET = _record(station=_INT)
# One kind of day. Replications go through these rows in turn. `last_moment` is the float before `closes`.
DAY = _record(begins=_REAL, counted_from=_REAL, closes=_REAL, last_moment=_REAL)
# The rows of POINT that hold a source's rates or times, or a team's schedule. Each node has one for each DAY.
SPAN = _record(first=_INT, end=_INT)
SOURCE = _record(
    index=_INT,
    kind=_INT,  # GAPS, RATES or TIMES.
    gap=_INT,  # The variate of the gap between arrivals.
    batch=_INT,  # The variate of how many arrive together.
    first_mix=_INT,  # Rows of POINT give the variate of each one's class, by time. The last is at infinity.
    mix=_INT,  # The row of those that is in use.
    first_span=_INT,
    day_factor=_INT,  # The variate of `factor`.
    route=_INT,
    only_kind=_INT,  # Everyone's class, or VARIES. Reading this is quicker than drawing a constant.
    only_target=_INT,  # The same of the station on `route`.
    first=_INT,  # Today's rates or times are the rows of POINT from `first` up to `end`.
    end=_INT,
    cursor=_INT,  # The row of those that is in use.
    batch_size=_INT,  # How many its next arrival brings.
    factor=_REAL,  # Today's multiplier of its rate.
    # Rushes all last as long, so their ends are their starts over again. Two variates draw the same gaps for that.
    start_gap=_INT,
    end_gap=_INT,
    rushing=_INT,  # How many are under way.
    next_start=_REAL,
    next_end=_REAL,
    rush_length=_REAL,
    calm=_REAL,  # The multiplier of its rate with no rush.
    height=_REAL,  # What each rush adds to that.
    # With appointments, today's arrivals are drawn into rows of POINT: when each comes, and when they are due.
    drawn_times=_INT,  # The first of those rows, or NONE.
    comes=_INT,  # The variate of whether someone comes.
    is_late=_INT,  # The variate of whether they are late.
    early=_INT,  # The variate of how early they are otherwise.
    late=_INT,
    appointment=_REAL,  # That of its next arrival, or NaN.
)
# Servers who serve one station or several. Each has a seat for every customer whom they can hold at once.
TEAM = _record(
    # Fixed for the run.
    index=_INT,
    station=_INT,  # One of those that it serves.
    tally=_INT,  # The row of TALLY for its overtime: its own, or for a station's own servers the first desk's.
    first_server=_INT,
    servers=_INT,  # Its rows of SERVER, one for each seat: the most that it ever has, or 0 if they are unlimited.
    at_once=_INT,
    numbered=_INT,  # Whether it matters who has which seat. If not, they are only counted, which is quicker.
    interrupts=_INT,  # Whether the end of a shift interrupts work at any of its stations.
    first_word=_INT,
    first_span=_INT,
    up=_INT,  # The variate of a server's time to failure.
    repair=_INT,  # The variate of its time to repair.
    # Fixed, and used where the staff at work vary from day to day.
    drawn_schedule=_INT,  # The first row of POINT of the room in which today's schedule is drawn, or NONE.
    leader=_INT,  # The source whose day factor the staff follow.
    day_staff=_INT,  # The variate of the factor for the whole day.
    row_staff=_INT,  # The variate of the factor for one row of the schedule.
    rounding=_INT,  # The variate that rounds a count up or down at random.
    follows=_REAL,  # The power of the leader's day factor by which the staff are scaled.
    # Changing.
    first=_INT,  # Today's schedule is the rows of POINT from `first` up to `end`.
    end=_INT,
    cursor=_INT,  # The schedule's next row.
    count=_INT,  # Seats on duty now.
    peak_count_ahead=_INT,  # The most on duty from now on.
    occupied=_INT,  # Seats that are not free, including those that ring, are `blocked` or wrap up.
    blocked=_INT,
    overtime_since=_REAL,  # The time up to which its overtime is tallied.
)
# One of a station's teams, and the factor for its service times there.
SKILL = _record(team=_INT, slowness=_REAL)
STATION = _record(
    # Fixed for the run.
    index=_INT,
    first_desk=_INT,  # It has one row of DESK for each class.
    first_lane=_INT,  # Its waiting line is the lanes from here up to `blocked_lane`, the first served first.
    blocked_lane=_INT,  # Those who are blocked at other stations on their way here.
    team=_INT,  # Its first choice.
    shared=_INT,  # Whether it has teams, and not servers of its own.
    first_skill=_INT,  # Its teams are the rows of SKILL from here up to `end_skill`, in order of preference.
    end_skill=_INT,
    first_peer=_INT,  # The rows of TARGET from here up to `end_peer` have it, and all whom teams link to it.
    end_peer=_INT,
    first_neighbour=_INT,  # The same of the peers at which a change here can start a service.
    end_neighbour=_INT,
    peers_preempt=_INT,  # Whether any of its peers pre-empts.
    room=_INT,  # The most who can wait.
    discipline=_INT,  # FIFO, LIFO or RANDOM.
    preempt=_INT,  # Whether a better priority interrupts a service.
    shift_end=_INT,  # FINISH, RESUME or RESTART.
    pick=_INT,  # The variate that chooses under RANDOM.
    retry=_INT,  # The variate of whether someone who was lost comes back.
    retry_delay=_INT,  # The variate of how much later.
    watched=_INT,  # Whether its instants are recorded.
    plain=_INT,  # Whether it has no ringing, wrap-up, balking on the wait or factors for its service.
    ring=_INT,  # The variate of the time from taking a server to the start of service.
    first_pace=_INT,  # Rows of POINT give the factor for its service times, by time. The last is at infinity.
    first_haste=_INT,  # The same of the factor for its wrap-up, by the number waiting.
    head_starts=_INT,  # Whether some stand in the line out of their order of arriving.
    overflow_after=_REAL,
    handle_time=_REAL,  # The mean for which a customer takes a server, from which waits are expected.
    # Changing.
    pace=_INT,  # The row of the factors for its service that is in use.
    serving=_INT,  # Customers who hold a server.
    waiting=_INT,  # It includes interrupted customers.
    impatient=_INT,  # Those waiting who have a RENEGE or an OVERFLOW timer.
    unsettled=_INT,  # Whether it is on the list of stations that may have room for someone blocked.
    next_unsettled=_INT,
    seen=_INT,  # The number of the last search for a deadlock that reached it.
    next_seen=_INT,  # The station below it on that search's stack.
)
# A desk is how one station treats one class.
DESK = _record(
    service=_INT,  # The variate of the service time.
    patience=_INT,  # The variate of the longest wait.
    threshold=_INT,  # The variate of the number waiting at which a customer balks.
    route=_INT,  # The variate of the ROUTE after service, which gives NONE for leaving the network.
    only_target=_INT,  # The station to which that always leads, or NONE if they always leave, or VARIES.
    lane=_INT,  # Where they wait.
    front_lane=_INT,  # Where they wait after being interrupted.
    priority=_INT,  # From 0, the best. All are 0 unless the station serves by priority.
    rank=_INT,  # The class's priority in any case, by which a team chooses between stations.
    first_bin=_INT,  # Its histogram of waits starts at this row of BIN.
    wrap_up=_INT,  # The variate of the time from leaving until the server is free.
    balk_wait=_INT,  # The variate of the longest expected wait for which a customer joins.
    head_start=_REAL,
)
# A lane is one part of a waiting line, such as one priority's: a doubly linked list of customers.
LANE = _record(head=_INT, tail=_INT)
SERVER = _record(team=_INT, customer=_INT, down=_INT)
# A bit is set for each server who is neither occupied nor down.
WORD = _record(idle=_BITS)
CUSTOMER = _record(
    index=_INT,
    state=_INT,
    number=_INT,  # From 1, within the day.
    kind=_INT,  # The class, as an index into the model's.
    station=_INT,
    desk=_INT,
    team=_INT,
    server=_INT,  # Their seat, counted within the team, or ANY_SERVER.
    overflows=_INT,  # Whether any of the station's teams may take them, and not only the first.
    lane=_INT,
    before=_INT,  # The neighbours in that lane. `after` also links the FREE rows.
    after=_INT,
    timer=_INT,  # The slot of their END, RENEGE or OVERFLOW in the event calendar.
    visit=_INT,  # The number of this visit, which is its row of VISIT if those are kept.
    started=_INT,  # The sequence number of their latest start of service at this visit, or 0.
    target=_INT,  # The station to which they go after service.
    entered=_REAL,  # When they first came to the network.
    arrival=_REAL,  # When they came to this station.
    due=_REAL,  # When their wait began: the later of that and any appointment.
    gives_up=_REAL,  # When they will renege. It is set only while they wait to overflow.
    slowness=_REAL,  # Their team's factor for service times. `work` and `remaining` are before it.
    since=_REAL,  # When their state last changed.
    work=_REAL,  # The whole service time.
    remaining=_REAL,  # What was left of it at their latest start or interruption.
    worked=_REAL,  # The time spent in service so far.
    service_end=_REAL,  # When their service ends, unless it is interrupted.
    ring=_REAL,  # These two are set only at a station that is not plain.
    wrap_up=_REAL,
)
# A slot in the event calendar.
TIMER = _record(
    order=_INT,  # Breaks ties in time: by the event's rank, and then first scheduled first.
    event=_INT,
    # A team for SHIFT, a source for ARRIVE, a server for READY, FAIL and REPAIR, or a customer.
    # In an empty slot it is the next empty one.
    who=_INT,
    time=_REAL,
)
# A node of the calendar's tree has a row in each of these: the slot of the first event below it, and a key that sorts
# as that event's time does. A row of one word is the quickest to index.
WINNER = _record(slot=_INT)
KEY = _record(key=_INT)
# One for each desk, and then one for each of the model's teams.
# `engine.simulation.days.Tally` defines the fields. All are real, so they can be summed as one.
TALLY = _record(
    arrivals=_REAL,
    balked=_REAL,
    rejected=_REAL,
    abandoned=_REAL,
    served=_REAL,
    no_wait=_REAL,
    waits=_REAL,
    wait_time=_REAL,
    service_time=_REAL,
    blocked_time=_REAL,
    queue_area=_REAL,
    work_area=_REAL,
    blocked_area=_REAL,
    overtime_area=_REAL,
    extra_staff_area=_REAL,
    exits=_REAL,
    network_time=_REAL,
)
# The number and the sum of the waits in one bin of a histogram.
BIN = _record(count=_REAL, total=_REAL)
# One customer's stay at one station. A time is NaN until it happens.
VISIT = _record(
    day=_SMALL,
    customer=_SMALL,  # Their `number`.
    kind=_SMALL,
    station=_SMALL,
    team=_SMALL,  # That of the first who served them.
    server=_SMALL,  # That server, counted within the team.
    outcome=_SMALL,
    arrival=_REAL,
    appointment=_REAL,
    ready=_REAL,  # When their wait began: the later of those two, or when they were seen if that was earlier.
    start=_REAL,
    end=_REAL,  # Of the service. It is before `leave` if they were blocked.
    leave=_REAL,
)
# What happened at the watched station at one time, and its state afterwards. It equals `engine.logs.timeline.INSTANT`.
INSTANT = _record(
    day=_INT,
    joins=_INT,
    starts=_INT,
    abandons=_INT,
    leaves=_INT,
    waiting=_INT,
    serving=_INT,
    time=_REAL,
)
# The next three are for summing visits after a run. Periods lie between edges, which run from minus to plus infinity.
EDGE = _record(at=_REAL)
# The mean times for which a desk's server is taken before and after a service.
HANDOVER = _record(ring=_REAL, wrap_up=_REAL)
# Sums for one station and period. All but the areas are over those whose wait began in it.
PERIOD = _record(
    arrivals=_REAL,
    refused=_REAL,  # They balked or were rejected.
    abandoned=_REAL,
    abandoned_in_time=_REAL,
    wait_to_abandon=_REAL,
    started=_REAL,
    started_in_time=_REAL,
    wait_to_start=_REAL,
    work=_REAL,  # The time from taking a server to freeing them.
    queue_area=_REAL,  # The waiting within the period, of those whose wait ended.
    work_area=_REAL,  # The work within the period.
)

TABLES = {
    "variates": VARIATE,
    "drawn": DRAWN,
    "samples": DRAWN,  # What `loop.sample` hands to Python.
    "squares": DRAWN,  # Working space for drawing lognormal numbers.
    "points": POINT,
    "routes": ROUTE,
    "targets": TARGET,
    "days": DAY,
    "spans": SPAN,
    "sources": SOURCE,
    "stations": STATION,
    "teams": TEAM,
    "skills": SKILL,
    "desks": DESK,
    "lanes": LANE,
    "servers": SERVER,
    "words": WORD,
    "customers": CUSTOMER,
    "timers": TIMER,
    "winners": WINNER,
    "keys": KEY,
    "tallies": TALLY,
    "bins": BIN,
    "visits": VISIT,
    "instants": INSTANT,
    "edges": EDGE,
    "handovers": HANDOVER,
    "periods": PERIOD,
}

SIM = _record(
    # Each table's address, and its length in rows. These come first.
    **{field: _INT for table in TABLES for field in (table, f"{table}_size")},
    # Fixed for the run.
    day_factor=_INT,  # The variate of the factor that all sources share.
    drain=_INT,  # Whether a day goes on past its length until those inside have left.
    bin_shift=_INT,  # A wait's bits, shifted right by this many, number its bin. They count from `lowest_bin`.
    lowest_bin=_INT,
    highest_bin=_INT,
    keeps_visits=_INT,
    watched=_INT,  # The station whose instants are recorded.
    opening=_INT,  # The variate of how many are there when a day starts.
    opening_classes=_INT,  # The variate of their classes.
    most_at_one_instant=_INT,  # More events than this with no time passing are an endless loop.
    classes=_INT,  # For summing visits: how many the model has.
    in_time=_REAL,  # For the same: the longest wait that is in time.
    # Changing.
    status=_INT,
    day=_INT,
    end_day=_INT,  # One past the last day's number.
    open=_INT,  # Whether the day has begun.
    event_budget=_INT,  # How many more events may be handled before returning to Python.
    next_check=_INT,  # The limits of the run and its tables are checked when the budget falls below this.
    events=_INT,  # Handled today.
    drain_events=_INT,  # Of those, how many were from the day's length on.
    at_this_instant=_INT,  # Handled since the clock last moved.
    sequence=_INT,  # How many events have been scheduled.
    slots=_INT,  # How many the calendar has, which is a power of two.
    free_slot=_INT,  # The first of those that is empty.
    handled_slot=_INT,  # That of the event in hand, until a new event takes it.
    largest_batch=_INT,  # The most customers that one event can bring.
    used=_INT,  # Rows of CUSTOMER that have been used today.
    free=_INT,  # The first of those that is FREE.
    present=_INT,  # Customers in the network, including those who will retry.
    blocked=_INT,  # Those of them who are blocked.
    numbered=_INT,  # Customers who have come today.
    visit_count=_INT,
    instant_count=_INT,
    joins=_INT,  # At the watched station, over all days.
    wanted_joins=_INT,  # The loop returns when there are this many.
    unsettled=_INT,  # The head of the list of stations that may have room for someone blocked.
    last_unsettled=_INT,
    search=_INT,  # How many searches for a deadlock there have been.
    last_station=_INT,  # Where the latest event happened, or NONE after an arrival from a source.
    length=_REAL,  # When today closes.
    warm_up=_REAL,  # Today, nothing before it is tallied.
    resolution=_REAL,  # Fixed: the tick to which the times of instants are rounded down, or 0.
    now=_REAL,
    overrun=_REAL,  # How long the days have lasted past their length, in all.
    seed=_BITS,  # Fixed.
)
