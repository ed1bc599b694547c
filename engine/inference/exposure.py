"""The two tables that the exact likelihood needs: joins, and time spent, by day, period and state of the queue."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.logs import Timeline
from engine.logs.profiles import period_edges
from engine.logs.timeline import pieces
from engine.model.units import convert

_MOST_LEVELS = 40
_MOST_SPELLS = 24
_FEWEST_IN_A_SPELL = 30
_FEWEST_FOR_AN_ANCHOR = 30
_MISSING_IN_AN_OUTAGE = 20
# With nobody waiting, the states are: two or more servers free, one, and none.
EMPTY = 3


@dataclass(frozen=True, eq=False)
class Exposure:
    """A state has about `waiting` in line, and `held` is the share of its joiners who found no server free.

    `states` has the state after each of the timeline's instants, and `outages` marks those whose time is left out.
    `spells` groups the periods, whose limits are
    `edges`, into the stretches within which a day may be busier or quieter than usual. `call_backs` counts those in
    each period. They come when the site chooses, and so are in the queue but not among the joins.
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

    @cached_property
    def state_joins(self) -> np.ndarray:
        return self.joins.sum(axis=(0, 1))

    @property
    def free_joins(self) -> int:
        """Those who came when nobody would balk, on whom the whole estimate rests."""
        return round(self.state_joins @ (1 - self.held))

    def chances(self, curves: np.ndarray) -> np.ndarray:
        """From the chance of joining each state's line, to the chance of joining in that state."""
        return 1 / (1 - self.held + self.held / np.maximum(curves, 1e-4))

    def pieces(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows, periods, lengths = pieces(self.timeline, self.edges)
        return rows, periods, lengths * ~self.outages[rows]

    def without_outages(self) -> "Exposure":
        """An outage is a stretch with an empty line and no join, when the day and the hour promised dozens."""
        instants, (rows, periods, lengths) = self.timeline.instants, self.pieces()
        days, joins, time = instants["day"][rows], self.joins.sum(axis=2), self.time.sum(axis=2)
        rates = joins.sum(axis=0) / np.maximum(time.sum(axis=0), 1e-300)
        factors = joins.sum(axis=1) / np.maximum(time @ rates, 1e-300)
        empty = instants["waiting"] == 0
        gaps = np.cumsum((instants["joins"] > 0) | (np.diff(instants["day"], prepend=-1) != 0))
        promised = np.bincount(gaps[rows], factors[days] * rates[periods] * lengths * empty[rows])
        outages = empty & (promised[gaps] > _MISSING_IN_AN_OUTAGE)
        if not outages.any():
            return self
        time = _table(self.time.shape, days, periods, self.states[rows], lengths * ~outages[rows])
        # Without it the day's own rate is higher, which may show up more.
        return replace(self, outages=outages | self.outages, time=np.maximum(time, 1e-9 * self.time)).without_outages()


def exposure_of(
    timeline: Timeline, servers: int | None, unit: str, on_clock: bool, call_backs: np.ndarray | None = None
) -> Exposure:
    """`servers` is None where the number on duty is not known. `call_backs` has a count for each instant."""
    if call_backs is not None:
        timeline = Timeline(timeline.instants.copy(), timeline.days)
        timeline.instants["joins"] -= call_backs
    instants, days = timeline.instants, len(timeline.days)
    most = int(np.clip(timeline.joins / max(12 * days**0.75, 40), 1, np.clip(20_000 / days, 12, 160)))
    edges = period_edges(instants["time"].min(), instants["time"].max(), unit, on_clock, most)
    states = _states(instants, servers)
    shape = (days, len(edges) - 1, int(states.max()) + 1)
    rows, periods, lengths = pieces(timeline, edges)
    time = _table(shape, instants["day"][rows], periods, states[rows], lengths)
    rows = np.flatnonzero(instants["joins"])
    periods = np.clip(np.searchsorted(edges, instants["time"], side="right") - 1, 0, shape[1] - 1)
    joins = _table(shape, instants["day"][rows], periods[rows], states[rows - 1], instants["joins"][rows])
    placed = np.zeros(shape[1]) if call_backs is None else np.bincount(periods, call_backs, shape[1])
    time = np.maximum(time, 1e-9 * (edges[1] - edges[0]) * (joins > 0))
    spent = timeline.durations + 1e-12
    waiting = np.bincount(states, spent * instants["waiting"]) / np.maximum(np.bincount(states, spent), 1e-300)
    held = np.ones(shape[2])
    held[:EMPTY] = ((0, 0, 1) if servers else _held(instants, states))[: shape[2]]
    used = time.sum(axis=(0, 1)) > 0
    places = np.maximum(np.cumsum(used) - 1, 0)
    # A spell is an hour, but with enough joins to show its rate, and not so many spells that the fit is slow.
    spell = max(convert(1, "h", unit), _FEWEST_IN_A_SPELL * spent.sum() / timeline.joins, np.ptp(edges) / _MOST_SPELLS)
    spells = np.unique((edges[:-1] - edges[0]) / spell * (1 + 1e-9) // 1, return_inverse=True)[1]
    tables, outages = (joins[..., used], time[..., used], placed), np.zeros(len(states), bool)
    return Exposure(timeline, edges, spells, places[states], outages, waiting[used], held[used], *tables)


def _states(instants: np.ndarray, servers: int | None) -> np.ndarray:
    """An unknown number on duty is taken as the number in service when someone last waited."""
    waiting, serving = instants["waiting"], instants["serving"]
    if servers or not waiting.any():
        on_duty = np.full(len(waiting), servers or serving.max())
    else:
        latest = np.maximum.accumulate(np.where(waiting > 0, np.arange(len(waiting)), 0))
        on_duty = serving[np.maximum(latest, np.argmax(waiting > 0))]
    longest = max(int(waiting.max()), 1)
    power = max(np.log(longest) / np.log(_MOST_LEVELS), 1)
    firsts = np.unique(np.round(np.arange(1, _MOST_LEVELS + 1) ** power))
    return np.where(waiting > 0, np.searchsorted(firsts, waiting, "right"), np.clip(serving - on_duty, -2, 0)) + 2


def _held(instants: np.ndarray, states: np.ndarray) -> tuple[float, ...]:
    """Some wait even for a free server, as they walk up to it. So the emptiest state's share counts as none."""
    if not instants["waiting"].any():
        return 0, 0, 1
    before, joins = states[:-1], instants["joins"][1:]
    joined = np.bincount(before, joins, EMPTY)[:EMPTY]
    waited = np.bincount(before, np.minimum(joins, instants["waiting"][1:]), EMPTY)[:EMPTY]
    shares = (waited + 1e-6) / (joined + 1e-6)
    least = shares[joined >= min(_FEWEST_FOR_AN_ANCHOR, joined.max())].min()
    # Where most wait in every state, the log cannot show who found a server free.
    return tuple(np.clip((shares - least) / (1 - least), 0, 1)) if least < 0.5 else (0, 0, 0)


def _table(
    shape: tuple[int, ...], day: np.ndarray, period: np.ndarray, state: np.ndarray, by: np.ndarray
) -> np.ndarray:
    return np.bincount(np.ravel_multi_index((day, period, state), shape), by, int(np.prod(shape))).reshape(shape)
