"""Time between calls: the ringing before each service and the wrap-up after it."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from engine.estimate import Estimate, mean_of
from engine.fitting.calls import Calls, Line, line_of
from engine.fitting.gaps import Gaps, gaps_of
from engine.fitting.hidden_gaps import hidden_gap
from engine.model import Distribution

Evidence = Literal["typed", "column", "waits", "gaps", "history", "none"]

_Z_95 = 1.96
# Fewer waits at a free server than this show no time of ringing.
_FEWEST_RINGS = 20
# This quantile stands for the longest ring, so that a few strays do not set it.
_LONGEST_RING_QUANTILE = 0.995
# Among those who found a server free, a wait over this many times the median is for one who was not free after all.
_LONGEST_OVER_MEDIAN = 3
# A longer usual wait at a free server, as a share of a service, is for something else, such as an appointment.
_LONGEST_RING = 0.25
# A server whose last service ended longer ago than this share of gaps last is taken to be ready.
_READY_QUANTILE = 0.9
# With no names, a server was surely free if under this share of the most seen lately were in service.
_CLEARLY_IDLE = 0.6
# In a team of more than this many, a higher share still leaves someone free.
_LARGE_TEAM = 10
_CLEARLY_IDLE_IN_A_LARGE_TEAM = 0.85
# That most is taken over this many neighbouring arrivals, or that many for each server if that is more.
_LATELY = 30
_LATELY_PER_SERVER = 4
# A time under this share of a service makes no difference to a plan, and is left out of the model.
_NEGLIGIBLE = 0.005
# If the next service starts at once this often, the few other gaps are changes of shift, and there is no wrap-up.
_NEARLY_ALWAYS = 0.95
# Servers hurry if wrap-up under the longest third of lines is clearly under this share of that under the shortest.
_CLEAR_HASTE = 0.85
# It takes this many services that end with someone waiting to show that.
_FEWEST_FOR_HASTE = 300
# The coefficient of variation of a wrap-up of which only the mean is known. Waits depend little on it.
_ASSUMED_CV = 0.75


@dataclass(frozen=True)
class Length:
    """A time of ringing or of wrap-up, in the log's unit. `mean` has a 95% interval, and `evidence` is its source."""

    mean: Estimate
    sd: float
    evidence: Evidence

    @property
    def distribution(self) -> Distribution | None:
        if not self.mean.value:
            return None
        if self.sd < 0.01 * self.mean.value:
            return Distribution("const", (self.mean.value,)).scaled(1, digits=3)
        family = "gamma" if self.sd < self.mean.value / 2 else "lognormal"
        return Distribution(family, (self.mean.value, self.sd)).scaled(1, digits=3)


NOTHING = Length(Estimate(0.0), 0.0, "none")


@dataclass(frozen=True, eq=False)
class Handover:
    """What a log shows of the time between calls.

    Attributes:
        longest_ring: The longest wait of someone who finds a server free.
        line: When someone had waited for longer than that.
        gaps: Between one server's services. None without the servers' names, or with too few gaps.
        wrap_up_by_queue: Rows of a number waiting and the factor on wrap-up from there on, if servers hurry.
    """

    ring: Length
    wrap_up: Length
    longest_ring: float
    line: Line
    gaps: Gaps | None
    wrap_up_by_queue: tuple[tuple[int, float], ...] | None = None


def handover_of(calls: Calls, ring: float | None = None, wrap_up: float | None = None) -> Handover:
    """Return what is typed, or else in the log's columns, or else shown by its times. Means are in the log's unit."""
    rings = calls.column("ring")
    evidence: Evidence = "waits" if rings is None else "column"
    rings = _waits_at_a_free_server(calls) if rings is None else rings[calls.served & np.isfinite(rings)]
    ringing = _length_of(rings, evidence, calls)
    longest = float(np.quantile(rings, _LONGEST_RING_QUANTILE)) if ringing.mean.value else 0.0
    if ring is not None:
        ringing = Length(Estimate(ring), 0.0, "typed")
        longest = max(ring, longest)
    longest += calls.log.resolution + 1e-9
    line = line_of(calls, longest)
    gaps = gaps_of(calls, line) if calls.names_servers else None
    if wrap_up is not None:
        wrapping = Length(Estimate(wrap_up), _ASSUMED_CV * wrap_up, "typed")
    elif (column := calls.column("wrap_up")) is not None:
        wrapping = _length_of(column[calls.served & np.isfinite(column)], "column", calls)
    elif gaps:
        wrapping = _from_gaps(gaps, ringing, calls)
    else:
        wrapping = NOTHING if calls.names_servers else _from_history(calls, line, ringing)
    haste = _haste(calls, line, gaps, ringing, wrapping) if wrapping.mean.value else None
    return Handover(ringing, wrapping, longest, line, gaps, haste)


def _haste(
    calls: Calls, line: Line, gaps: Gaps | None, ring: Length, wrap_up: Length
) -> tuple[tuple[int, float], ...] | None:
    """Return factors for the wrap-up by the number waiting, if servers clearly hurry when the line is long.

    Today's mean would then be too short for a better staffed site, and too long for today's worst hours.
    """
    queued = calls.waited > 0
    joined = calls.arrival[queued]
    left = np.sort(joined + np.maximum(calls.waited[queued] - ring.mean.value, 0))
    # How many were waiting as each visit ended.
    waiting = np.searchsorted(joined, calls.leave, "right") - np.searchsorted(left, calls.leave, "left")
    busy = waiting[calls.served & (waiting > 0)]
    if wrap_up.evidence not in ("gaps", "column") or len(busy) < _FEWEST_FOR_HASTE:
        return None
    starts = np.unique([0, *(np.quantile(busy, [1 / 3, 2 / 3], method="lower") + 1)])
    thirds = np.searchsorted(starts, waiting, "right") - 1
    means = []
    for third in range(len(starts)):
        if (column := calls.column("wrap_up")) is not None:
            means.append(mean_of(column[calls.served & np.isfinite(column) & (thirds == third)]))
        elif gaps and (own := gaps_of(calls, line, thirds[calls.turns[0]] == third)):
            means.append(_from_gaps(replace(own, longest_wrap_up=gaps.longest_wrap_up), ring, calls).mean)
        else:
            return None
    if not (means[-1].high < means[0].low and means[-1].value < _CLEAR_HASTE * means[0].value):
        return None
    return tuple(
        (int(start), max(round(mean.value / wrap_up.mean.value, 2), 0.01))
        for start, mean in zip(starts, means, strict=True)
    )


def _length_of(lengths: np.ndarray, evidence: Evidence, calls: Calls) -> Length:
    if not len(lengths):
        return NOTHING
    if lengths.mean() <= _NEGLIGIBLE * calls.mean_service:
        return Length(Estimate(0.0), 0.0, evidence)
    return Length(mean_of(lengths), float(lengths.std()), evidence)


def _waits_at_a_free_server(calls: Calls) -> np.ndarray:
    """Return the waits of those who found nobody waiting and a server ready, or none if too few did."""
    latest_wait_end = np.maximum.accumulate(calls.arrival + calls.waited)
    alone = calls.served & (np.append(-np.inf, latest_wait_end[:-1]) <= calls.arrival)
    found_idle = _found_their_server_idle(calls) if calls.names_servers else _found_many_idle(calls)
    waits = calls.waited[alone & found_idle]
    if len(waits) < _FEWEST_RINGS or (median := np.median(waits)) > _LONGEST_RING * calls.mean_service:
        return np.empty(0)
    return waits[waits <= _LONGEST_OVER_MEDIAN * median + (calls.log.resolution if median else 0)]


def _found_their_server_idle(calls: Calls) -> np.ndarray:
    """Return for each visit whether its server had been idle for long enough to have finished wrapping up."""
    earlier, later = (places[~calls.served_elsewhere] for places in calls.turns)
    idle_for = calls.arrival[later] - calls.leave[earlier]
    queued_gaps = (calls.start[later] - calls.leave[earlier])[idle_for < 0]
    ready_after = np.quantile(queued_gaps, _READY_QUANTILE) if len(queued_gaps) else 0.0
    found = np.zeros(len(calls.arrival), bool)
    found[later] = idle_for > ready_after
    return found


def _found_many_idle(calls: Calls) -> np.ndarray:
    """Return for each visit whether so few were in service on its arrival that some server must have been free."""
    from scipy.ndimage import maximum_filter1d

    starts, ends = np.sort(calls.start[calls.served]), np.sort(calls.leave[calls.served])
    in_service = np.searchsorted(starts, calls.arrival) - np.searchsorted(ends, calls.arrival, "right")
    most = maximum_filter1d(in_service, max(_LATELY, _LATELY_PER_SERVER * int(in_service.max(initial=0))))
    share = np.where(most > _LARGE_TEAM, _CLEARLY_IDLE_IN_A_LARGE_TEAM, _CLEARLY_IDLE)
    return in_service <= share * most - 0.5


def _from_gaps(gaps: Gaps, ring: Length, calls: Calls) -> Length:
    """Return the wrap-up as a short gap less the ringing. The two are taken to be independent."""
    mean, variance = gaps.short_moments()
    half = _Z_95 * math.sqrt(variance / gaps.count)
    mean -= ring.mean.value
    within_a_tick = gaps.chances[gaps.values <= calls.log.resolution + 1e-9].sum()
    at_once = within_a_tick / gaps.chances[gaps.values <= gaps.longest_wrap_up].sum()
    if mean <= max(_NEGLIGIBLE * calls.mean_service, half) or at_once >= _NEARLY_ALWAYS:
        return Length(Estimate(0.0), 0.0, "gaps")
    return Length(Estimate(mean, mean - half, mean + half), math.sqrt(max(variance - ring.sd**2, 0)), "gaps")


def _from_history(calls: Calls, line: Line, ring: Length) -> Length:
    """Return the wrap-up as `hidden_gap` less the ringing, for a log that does not name its servers."""
    if (gap := hidden_gap(calls, line)) is None:
        return NOTHING
    value, low, high = (max(end - ring.mean.value, 0.0) for end in (gap.value, gap.low, gap.high))
    if low <= 0 or value <= _NEGLIGIBLE * calls.mean_service:
        return Length(Estimate(0.0, 0.0, high), 0.0, "history")
    return Length(Estimate(value, low, high), _ASSUMED_CV * value, "history")
