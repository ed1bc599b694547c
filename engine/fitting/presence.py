"""When each server was taken, free or away, which a log shows only in part.

A server is at work from one service to the next unless they were passed over: others waited and they did not answer, or
their colleagues answered many calls and they none.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.fitting.calls import Calls
from engine.fitting.gaps import LONGEST_BREAK_MINUTES, USUAL_ABSENCE_MINUTES
from engine.fitting.handover import Handover
from engine.fitting.observed import time_before
from engine.logs import Log
from engine.model.units import convert

# A free server who takes their turn is passed over this many times for each colleague in under 5% of cases.
_PASSES_PER_COLLEAGUE = 3
# Nobody is taken to be away for that alone in a gap shorter than this.
_SHORTEST_UNSEEN_ABSENCE_MINUTES = 30


@dataclass(frozen=True, eq=False)
class Presence:
    """Times are on the axis of `calls`.

    Attributes:
        taken: When each visit's server was taken, which is when ringing began. NaN for those never served.
        freed: When that server had wrapped up.
        present: The beginnings and the ends of servers' spells at work, of shape (2, spells). Where the log leaves a
            gap's end open, it is drawn from the distribution of gaps. None with no names, as are those below.
        away: The same of their breaks within a shift.
        available: The same of the spells in which they would have answered, for all that the log shows. Someone who
            steps out while it is quiet, and is back when needed, is away and yet available.
        present_server: The server of each of the spells `present`, and `away_server` of each of those `away`.
    """

    calls: Calls
    taken: np.ndarray
    freed: np.ndarray
    present: np.ndarray | None = None
    away: np.ndarray | None = None
    available: np.ndarray | None = None
    present_server: np.ndarray | None = None
    away_server: np.ndarray | None = None

    @cached_property
    def as_servers_saw_it(self) -> Log:
        """The log with each service running from the ringing to the end of its wrap-up, and so with no time between."""
        calls = self.calls
        served = calls.served
        records = calls.log.records.copy()
        rows, midnight = calls.rows[served], calls.midnight[served]
        start = np.maximum(self.taken[served] - midnight, records.loc[rows, "arrival"])
        start = np.where(self.taken[served] <= calls.arrival[served], records.loc[rows, "arrival"], start)
        records.loc[rows, "start"] = start
        records.loc[rows, "end"] = records.loc[rows, "leave"] = np.maximum(self.freed[served] - midnight, start)
        return replace(calls.log, records=records, whole=None)


def presence_of(calls: Calls, handover: Handover) -> Presence:
    """Return when each server was taken, free and away. What the log leaves open is drawn, with a fixed seed."""
    rng = np.random.default_rng(0)
    line = handover.line
    unit = calls.log.time_unit
    ring, wrap_up = handover.ring.mean.value, handover.wrap_up.mean.value
    queued = calls.waited > handover.longest_ring
    taken = np.where(queued, np.maximum(calls.start - ring, calls.arrival), calls.arrival if ring else calls.start)
    taken = np.where(calls.served, taken, np.nan)
    freed = calls.leave + wrap_up
    if not calls.names_servers:
        return Presence(calls, taken, freed)

    # Each gap lasted at least until its server was last passed over, and at most until their next start.
    earlier, later = calls.turns
    ended = calls.leave[earlier]
    most = np.maximum(calls.start[later] - ended, 0)
    while_waiting = line.last_waited(calls.start[later]) - ended
    least = np.clip(np.maximum(while_waiting, _passed_by_colleagues(calls, calls.start[later], most) - ended), 0, most)
    if handover.gaps:
        gap = handover.gaps.draw_between(least, most, rng)
        longest = handover.gaps.longest_wrap_up
    else:
        gap = np.clip(ring + wrap_up, least, most)
        longest = convert(USUAL_ABSENCE_MINUTES, "min", unit)
    off_duty = calls.served_elsewhere | (most > convert(LONGEST_BREAK_MINUTES, "min", unit))
    on_a_break = (gap > longest) & ~off_duty
    ready = np.where(least >= most, taken[later], np.minimum(np.maximum(ended + gap - ring, ended), taken[later]))

    # Someone who comes on duty is free for about as long as anyone is before a call, unless customers were waiting.
    idle = (taken[later] - ready)[~(on_a_break | off_duty | queued[later])]
    came = taken - rng.choice(idle, len(taken)) if len(idle) else taken
    came = np.minimum(np.maximum(came, line.last_waited(np.nan_to_num(calls.start))), taken)
    came = np.where(calls.server >= 0, came, taken)
    ready = np.where(off_duty, np.maximum(came[later], ended), ready)
    freed[earlier] = np.where(on_a_break | off_duty, np.minimum(freed[earlier], ready), ready)
    present, servers = _spells(calls, came, freed, on_a_break | off_duty, freed[earlier], ready)

    # They are known to have been unavailable only if others waited for long, from the first to the last wait.
    by_the_line = ~off_duty & (while_waiting >= least - 1e-9)
    left = np.where(by_the_line, np.minimum(line.next_waited(freed[earlier]), ready), freed[earlier])
    back = np.where(by_the_line, np.clip(ended + least - ring, left, ready), ready)
    passed_over_for = line.time_waited(calls.start[later]) - line.time_waited(ended)
    is_gone = np.where(by_the_line, passed_over_for > longest, least > longest)
    available, _ = _spells(calls, came, freed, off_duty | is_gone, left, back)
    away = np.array([freed[earlier], ready])[:, on_a_break]
    return Presence(calls, taken, freed, present, away, available, servers, calls.server[earlier][on_a_break])


def _spells(
    calls: Calls, came: np.ndarray, freed: np.ndarray, cut: np.ndarray, left: np.ndarray, back: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each server's time from coming to their last wrap-up, as spells of shape (2, spells), and whose each is.

    `came` and `freed` are by visit. The rest are by turn: whether the gap is cut out, and from when until when.
    """
    earlier, later = calls.turns
    begins, ends = came.copy(), freed.copy()
    ends[earlier] = np.where(cut, left, np.nan)
    begins[later] = np.where(cut, back, np.nan)
    order = np.lexsort((calls.start, calls.server))
    order = order[calls.served[order]]
    first, last = order[np.isfinite(begins[order])], order[np.isfinite(ends[order])]
    return np.array([begins[first], ends[last]]), calls.server[first]


def _passed_by_colleagues(calls: Calls, starts: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Return, for each start that ends a gap, the last moment at which colleagues' calls show its server away."""
    all_starts = np.sort(calls.start[calls.served])
    before = np.searchsorted(all_starts, starts)
    in_service = before - np.searchsorted(np.sort(calls.leave[calls.served]), starts, "right")
    # Those in service, the server and one more who is free stand in for the colleagues at work.
    passes = _PASSES_PER_COLLEAGUE * (np.maximum(in_service, 0) + 2)
    is_long = gaps > convert(_SHORTEST_UNSEEN_ABSENCE_MINUTES, "min", calls.log.time_unit)
    return np.where(is_long & (before >= passes), all_starts[np.maximum(before - passes, 0)], -np.inf)


def time_in(spells: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return the total length of `spells`, of shape (2, spells), between successive `edges` along their last axis."""
    begins, ends = np.sort(spells, axis=1)
    return np.diff(time_before(edges.ravel(), begins, ends).reshape(edges.shape))
