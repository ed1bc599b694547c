"""The two tables that the exact likelihood needs: joins, and time spent, by day, period and state of the queue.

Equation numbers refer to docs/demand-method.md. The tables are N and T of equation 1.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.inference.numerics import NEGLIGIBLE, ROUNDING, SLACK, TINY
from engine.logs import Timeline
from engine.logs.profiles import period_edges
from engine.logs.timeline import pieces
from engine.model.units import convert

# With nobody waiting there are this many states: two or more servers free, one, and none.
EMPTY_LINE_STATES = 3
# Queue lengths are pooled into at most this many states, more widely as they grow, to bound the tables.
_MOST_LEVELS = 40
# A period needs this many joins over all days, so that it shows a rate.
_FEWEST_IN_A_PERIOD = 40
# It also needs this many times days ** `_DAYS_EXPONENT`, so that a single day's cell is not nearly empty.
_PERIOD_JOINS_PER_DAY = 12
# Below 1, so that more days allow somewhat finer periods.
_DAYS_EXPONENT = 0.75
# Days times periods is kept to about this, for the speed of the fit.
_MOST_CELLS = 20_000
# The limit on periods that `_MOST_CELLS` sets is held within this range.
_PERIOD_LIMITS = (12, 160)
# The shortest spell, in hours. Half hours find 1 to 5 points more demand in the bank's logs.
_SPELL_HOURS = 1
# A spell is lengthened until it expects this many joins, so that it shows its own rate.
_FEWEST_IN_A_SPELL = 30
# A spell is lengthened until a day has no more than this many, for the speed of the fit.
_MOST_SPELLS = 24
# A state needs this many joins before its share of waiters can stand for "a server was free".
_FEWEST_FOR_AN_ANCHOR = 30
# If this share waits in every state, the log cannot show who found a server free.
_MOST_WAITING_AT_AN_ANCHOR = 0.5
# An empty line with no join where more than this many were due is an outage. Chance does that 2 times in 10⁹.
_MISSING_IN_AN_OUTAGE = 20
# The floor on a chance of joining, so that a join where a curve allows none costs a finite deviance.
_LEAST_CHANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Exposure:
    """Joins and time at risk. Times are in the study's unit.

    Attributes:
        timeline: The queue over time, with call-backs and known redials taken out of its joins.
        edges: The periods' limits as times of day, shape (periods + 1,).
        spells: Each period's spell, the stretch within which a day may be busier than usual, shape (periods,).
        states: The state after each instant, shape (instants,).
        outages: Whether the time after each instant is left out, shape (instants,).
        waiting: The mean number waiting in each state, shape (states,).
        held: The share of each state's joiners who found no server free, h of equation 2, shape (states,).
        joins: Counts, shape (days, periods, states).
        time: Time spent, shape (days, periods, states).
        call_backs: Counts, shape (periods,). The site chooses when they come, so they are not among `joins`.
        redials: The same of the redials that are known, which come when the line has just been long.
    """

    timeline: Timeline
    edges: np.ndarray
    spells: np.ndarray
    states: np.ndarray
    outages: np.ndarray
    waiting: np.ndarray
    held: np.ndarray
    joins: np.ndarray
    time: np.ndarray
    call_backs: np.ndarray
    redials: np.ndarray

    @cached_property
    def state_joins(self) -> np.ndarray:
        """The joins in each state, shape (states,)."""
        return self.joins.sum(axis=(0, 1))

    @property
    def free_joins(self) -> int:
        """The number who came when nobody would balk, on whom the whole estimate rests."""
        return round(self.state_joins @ (1 - self.held))

    @property
    def held_share(self) -> float:
        """The share of the joiners who found no server free."""
        return float(self.state_joins @ self.held / max(self.state_joins.sum(), 1))

    def chances(self, curves: np.ndarray) -> np.ndarray:
        """Return the chance that an arrival joins in each state (equation 2).

        `curves` has the chance of joining a line of each state's length when no server is free. It and the result
        have shape (curves, states).
        """
        return 1 / (1 - self.held + self.held / np.maximum(curves, _LEAST_CHANCE))

    def pieces(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the instant, period and length of each piece of the timeline, each of shape (pieces,).

        A piece is the time between two instants, cut at the periods' edges. One in an outage has length 0.
        """
        rows, periods, lengths = pieces(self.timeline, self.edges)
        return rows, periods, np.where(self.outages[rows], 0.0, lengths)

    def without_outages(self) -> "Exposure":
        """Return the tables less each stretch with an empty line and no join, where many joins were due."""
        instants = self.timeline.instants
        rows, periods, lengths = self.pieces()
        days = instants["day"][rows]
        joins = self.joins.sum(axis=2)
        time = self.time.sum(axis=2)
        period_rates = joins.sum(axis=0) / np.maximum(time.sum(axis=0), TINY)
        day_factors = joins.sum(axis=1) / np.maximum(time @ period_rates, TINY)

        empty = instants["waiting"] == 0
        opens_a_day = np.diff(instants["day"], prepend=-1) != 0
        gap_numbers = np.cumsum((instants["joins"] > 0) | opens_a_day)
        due_in_piece = np.where(empty[rows], day_factors[days] * period_rates[periods] * lengths, 0.0)
        due_in_gap = np.bincount(gap_numbers[rows], due_in_piece)
        outages = empty & (due_in_gap[gap_numbers] > _MISSING_IN_AN_OUTAGE)
        if not outages.any():
            return self

        time = table_of(self.time.shape, days, periods, self.states[rows], np.where(outages[rows], 0.0, lengths))
        shortened = replace(self, outages=outages | self.outages, time=np.maximum(time, ROUNDING * self.time))
        # Without the outage that day's rate is higher, which may show up another.
        return shortened.without_outages()


def exposure_of(
    timeline: Timeline,
    servers: int | None,
    unit: str,
    on_clock: bool,
    call_backs: np.ndarray | None = None,
    redials: np.ndarray | None = None,
    free: np.ndarray | None = None,
) -> Exposure:
    """Tabulate a queue's joins and time. States that the queue never visits are left out.

    Args:
        timeline: The queue over time.
        servers: The number on duty, or None if it is not known.
        unit: The unit of the timeline's times, such as "min".
        on_clock: Whether those are times of day, so that periods should begin at round clock times.
        call_backs: How many of each instant's joins the site itself began, shape (instants,).
        redials: The same of those known to be trying again.
        free: Where servers are shared, how many were free after each instant, shape (instants,).
    """
    call_backs, redials = (
        np.zeros(len(timeline.instants), int) if own is None else own for own in (call_backs, redials)
    )
    timeline = Timeline(timeline.instants.copy(), timeline.days)
    instants = timeline.instants
    instants["joins"] -= call_backs + redials
    edges = period_edges(instants["time"].min(), instants["time"].max(), unit, on_clock, _most_periods(timeline))
    period_count = len(edges) - 1
    periods = np.clip(np.searchsorted(edges, instants["time"], side="right") - 1, 0, period_count - 1)
    states = _states(instants, on_duty(instants, servers) - instants["serving"] if free is None else free)
    joins, time = _joins_and_time(timeline, edges, periods, states)

    durations = timeline.durations + NEGLIGIBLE
    waiting = np.bincount(states, durations * instants["waiting"]) / np.maximum(np.bincount(states, durations), TINY)
    held = np.ones(len(waiting))
    held[:EMPTY_LINE_STATES] = _held_at_an_empty_line(instants, states, servers)[: len(held)]

    visited = time.sum(axis=(0, 1)) > 0
    renumbered = np.maximum(np.cumsum(visited) - 1, 0)
    return Exposure(
        timeline=timeline,
        edges=edges,
        spells=_spells(edges, unit, durations.sum(), timeline.joins),
        states=renumbered[states],
        outages=np.zeros(len(states), bool),
        waiting=waiting[visited],
        held=held[visited],
        joins=joins[..., visited],
        time=time[..., visited],
        call_backs=np.bincount(periods, call_backs, period_count),
        redials=np.bincount(periods, redials, period_count),
    )


def _most_periods(timeline: Timeline) -> int:
    days = len(timeline.days)
    joins_needed = max(_PERIOD_JOINS_PER_DAY * days**_DAYS_EXPONENT, _FEWEST_IN_A_PERIOD)
    limit = np.clip(_MOST_CELLS / days, *_PERIOD_LIMITS)
    return int(np.clip(timeline.joins / joins_needed, 1, limit))


def _joins_and_time(
    timeline: Timeline, edges: np.ndarray, periods: np.ndarray, states: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return both tables. `periods` and `states` are by instant, and a join counts in the state before it."""
    instants = timeline.instants
    shape = (len(timeline.days), len(edges) - 1, int(states.max()) + 1)
    rows, piece_periods, lengths = pieces(timeline, edges)
    time = table_of(shape, instants["day"][rows], piece_periods, states[rows], lengths)
    joined = np.flatnonzero(instants["joins"])
    joins = table_of(shape, instants["day"][joined], periods[joined], states[joined - 1], instants["joins"][joined])
    # A cell with a join needs some time, or its rate would be infinite.
    least_time = np.where(joins > 0, ROUNDING * (edges[1] - edges[0]), 0.0)
    return joins, np.maximum(time, least_time)


def _spells(edges: np.ndarray, unit: str, time: float, joins: int) -> np.ndarray:
    """Return each period's spell, numbered from 0. `time` and `joins` are the log's totals."""
    length = max(convert(_SPELL_HOURS, "h", unit), _FEWEST_IN_A_SPELL * time / joins, np.ptp(edges) / _MOST_SPELLS)
    spells_passed = np.floor((edges[:-1] - edges[0]) / length * (1 + ROUNDING))
    return np.unique(spells_passed, return_inverse=True)[1]


def _states(instants: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Return the state after each instant: first those of an empty line, then pools of queue lengths."""
    waiting = instants["waiting"]
    longest = max(int(waiting.max()), 1)
    power = max(np.log(longest) / np.log(_MOST_LEVELS), 1)
    pool_starts = np.unique(np.round(np.arange(1, _MOST_LEVELS + 1) ** power))
    pools = np.searchsorted(pool_starts, waiting, "right")
    none_free = EMPTY_LINE_STATES - 1
    return np.where(waiting > 0, none_free + pools, none_free - np.clip(free, 0, none_free))


def on_duty(instants: np.ndarray, servers: int | None) -> np.ndarray:
    """Return the servers at each instant. An unknown number is the number in service when someone last waited."""
    queued = instants["waiting"] > 0
    serving = instants["serving"]
    if servers or not queued.any():
        return np.full(len(instants), servers or serving.max())
    last_queued = np.maximum.accumulate(np.where(queued, np.arange(len(instants)), 0))
    first_queued = np.argmax(queued)
    return serving[np.maximum(last_queued, first_queued)]


def _held_at_an_empty_line(instants: np.ndarray, states: np.ndarray, servers: int | None) -> tuple[float, ...]:
    """Return the share of joiners who found no server free, in each state of an empty line.

    Some wait even for a free server, as they walk up to it. So the least share of waiters counts as none.
    """
    if servers or not instants["waiting"].any():
        return 0, 0, 1
    before = states[:-1]
    joins = instants["joins"][1:]
    waiters = np.minimum(joins, instants["waiting"][1:])
    joined = np.bincount(before, joins, EMPTY_LINE_STATES)[:EMPTY_LINE_STATES]
    waited = np.bincount(before, waiters, EMPTY_LINE_STATES)[:EMPTY_LINE_STATES]
    shares = (waited + SLACK) / (joined + SLACK)
    least = shares[joined >= min(_FEWEST_FOR_AN_ANCHOR, joined.max())].min()
    if least >= _MOST_WAITING_AT_AN_ANCHOR:
        return 0, 0, 0
    return tuple(np.clip((shares - least) / (1 - least), 0, 1))


def table_of(
    shape: tuple[int, ...], day: np.ndarray, period: np.ndarray, state: np.ndarray, amounts: np.ndarray
) -> np.ndarray:
    """Return the sum of `amounts` in each cell of a table of shape (days, periods, states)."""
    cells = np.ravel_multi_index((day, period, state), shape)
    return np.bincount(cells, amounts, int(np.prod(shape))).reshape(shape)
