"""The kernel's state: one record, `SIM`, and the tables whose addresses it holds."""

from typing import Any, TypeAlias

import numpy as np

# Compiled code passes a row of a table by reference. These names say which table it is from.
Sim: TypeAlias = Any
Customer: TypeAlias = Any
Station: TypeAlias = Any
Source: TypeAlias = Any
Variate: TypeAlias = Any
Lane: TypeAlias = Any
Timer: TypeAlias = Any
Row: TypeAlias = Any

NONE = -1
ANY_SERVER = -2  # What a station with unlimited servers hands out.
UNLIMITED = 2**62

# What a timer does. The first two can be cancelled, and belong to a customer.
END, RENEGE, SHIFT, FAIL, REPAIR, ARRIVE, RETRY = range(7)
# The order of events at one instant: service end, change of count, renege, arrival.
RANKS = (0, 2, 1, 1, 1, 3, 3)

FREE, ABSENT, WAITING, WORKING, BLOCKED = range(5)
OUTCOME_COUNT = 5
SERVED, ABANDONED, BALKED, REJECTED, UNFINISHED = range(OUTCOME_COUNT)
FIFO, LIFO, RANDOM = range(3)
FINISH, RESUME, RESTART = range(3)
GAPS, RATES, TIMES = range(3)
CONST, EXP, UNIFORM, TRI, GAMMA, LOGNORMAL, WEIBULL, HYPEREXP, NORMAL, DISCRETE, EMPIRICAL = range(11)
RUNNING, DONE, PAUSED, ENOUGH, NEEDS_ROOM, DEADLOCK, TIME_STANDS, NEVER_EMPTIES = range(8)

# A drain that takes this many events, and a hundred times as many as the day did, will never end.
MOST_DRAIN_EVENTS = 1_000_000

# The most values that a stream draws before they are needed.
MOST_AHEAD = 64

# Waits are binned on a log scale from 2**-20 to 2**28 time units.
LOWEST_OCTAVE, OCTAVES = -20, 48


def _record(whole: str = "", real: str = "", bits: str = "") -> np.dtype:
    kinds = ((whole, "i8"), (real, "f8"), (bits, "u8"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


# A distribution with its own random stream. `first` and `count` give its rows of POINT, and `next` and `end` its
# rows of DRAWN, of which it last drew `ahead`.
VARIATE = _record("family first count next end ahead", "a b c", "key state")
DRAWN = _record(real="value")
# A value with its cumulative probability, or a rate or count with the time from which it holds.
POINT = _record(real="at value")
# Where a route leads: `count` rows of TARGET.
ROUTE = _record("first count")
TARGET = _record("station")
SOURCE = _record("index kind gap batch classes day_factor route first end cursor group", "factor")
STATION = _record(
    # Fixed. `gate` is the lane of those blocked on their way here.
    "index first_desk first_lane gate first_server servers first_word first end room order "
    "preempt shift_end pick retry retry_delay up repair watched "
    # Where the staff vary, each day's schedule is drawn from the rows at `usual`.
    "usual leader day_staff row_staff rounding "
    # Changing. `occupied` servers include the `blocked`; `waiting` includes interrupted customers.
    "cursor count most_to_come occupied blocked waiting impatient unsettled next_unsettled seen next_seen",
    "overtime_since follows",
)
# How one station treats one class.
DESK = _record("service patience threshold route lane front_lane priority first_bin")
LANE = _record("head tail")
SERVER = _record("station customer down")
WORD = _record(bits="idle")
CUSTOMER = _record(
    "index state number kind station desk server lane before after timer visit started target",
    "entered arrival since work remaining worked due",
)
TIMER = _record("order event who", "time")
TALLY = _record(
    real="arrivals balked rejected abandoned served no_wait waits wait_time service_time blocked_time "
    "queue_area work_area blocked_area overtime_area exits network_time"
)
BIN = _record(real="count total")
VISIT = _record("day customer kind station server outcome", "arrival start end leave")
INSTANT = _record("day joins starts abandons leaves waiting serving", "time")

TABLES = {
    "variates": VARIATE,
    "drawn": DRAWN,
    "points": POINT,
    "routes": ROUTE,
    "targets": TARGET,
    "sources": SOURCE,
    "stations": STATION,
    "desks": DESK,
    "lanes": LANE,
    "servers": SERVER,
    "words": WORD,
    "customers": CUSTOMER,
    "timers": TIMER,
    "tallies": TALLY,
    "bins": BIN,
    "visits": VISIT,
    "instants": INSTANT,
}

SIM = _record(
    " ".join(f"{table} {table}_size" for table in TABLES)
    # Fixed. `opening` draws how many are at the watched station when a day starts.
    + " drain bin_bits keeps_visits watched opening opening_classes most_at_one_instant "
    # Changing. `reserve` is the most customers that one event can bring.
    "status day end_day open fuel events events_by_closing at_this_instant sequence timer_count spent reserve "
    "used free alive numbered visit_count instant_count joins wanted_joins unsettled "
    "last_unsettled search culprit",
    "length warm_up resolution now overrun",
    "seed",
)
