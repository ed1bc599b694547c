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

_FEWEST_RINGS = 20
# Among those who found a server free, a wait over this many times the median is for one who was not free after all.
_LONGEST_OVER_MEDIAN = 3
# A longer usual wait at a free server, as a share of a service, is for something else, such as an appointment.
_LONGEST_RING = 0.25
# A server whose last service ended longer ago than this share of gaps last is taken to be ready.
_READY_QUANTILE = 0.9
# With no names, a server was surely free if under this share of the most seen lately were in service.
_CLEARLY_IDLE, _LATELY = 0.6, 30
# A time under this share of a service makes no difference to a plan, and is left out of the model.
_NEGLIGIBLE = 0.005
# If the next service starts at once this often, the few other gaps are changes of shift, and there is no wrap-up.
_NEARLY_ALWAYS = 0.95
# Servers hurry if wrap-up under the longest third of lines is clearly under this share of that under the shortest.
_CLEAR_HASTE, _FEWEST_FOR_HASTE = 0.85, 300
# The coefficient of variation of a wrap-up of which only the mean is known. Waits depend little on it.
_ASSUMED_CV = 0.75


@dataclass(frozen=True)
class Length:
    """One of the two, in the log's unit: its mean with a 95% interval, its standard deviation, and what showed it."""

    mean: Estimate
    sd: float
    evidence: Evidence

    @property
    def distribution(self) -> Distribution | None:
        if not self.mean.value:
            return None
        if self.sd < 0.01 * self.mean.value:
            return Distribution("const", (self.mean.value,)).scaled(1, digits=3)
        return Distribution(
            "gamma" if self.sd < self.mean.value / 2 else "lognormal", (self.mean.value, self.sd)
        ).scaled(1, digits=3)


NOTHING = Length(Estimate(0.0), 0.0, "none")


@dataclass(frozen=True, eq=False)
class Handover:
    """`longest_ring` is the longest wait of someone who finds a server free. `gaps` needs the servers' names."""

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
    longest = float(np.quantile(rings, 0.995)) if ringing.mean.value else 0.0
    if ring is not None:
        ringing, longest = Length(Estimate(ring), 0.0, "typed"), max(ring, longest)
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
    joined, left = (
        calls.arrival[queued],
        np.sort(calls.arrival[queued] + np.maximum(calls.waited[queued] - ring.mean.value, 0)),
    )
    waiting = np.searchsorted(joined, calls.leave, "right") - np.searchsorted(left, calls.leave, "left")
    busy = waiting[calls.served & (waiting > 0)]
    if wrap_up.evidence not in ("gaps", "column") or len(busy) < _FEWEST_FOR_HASTE:
        return None
    starts = np.unique([0, *(np.quantile(busy, [1 / 3, 2 / 3], method="lower") + 1)])
    classes, means = np.searchsorted(starts, waiting, "right") - 1, []
    for place in range(len(starts)):
        if (column := calls.column("wrap_up")) is not None:
            means.append(mean_of(column[calls.served & np.isfinite(column) & (classes == place)]))
        elif gaps and (own := gaps_of(calls, line, classes[calls.turns[0]] == place)):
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
    waits = calls.waited[alone & (_found_their_server_idle(calls) if calls.names_servers else _found_many_idle(calls))]
    if len(waits) < _FEWEST_RINGS or (median := np.median(waits)) > _LONGEST_RING * calls.mean_service:
        return np.empty(0)
    return waits[waits <= _LONGEST_OVER_MEDIAN * median + (calls.log.resolution if median else 0)]


def _found_their_server_idle(calls: Calls) -> np.ndarray:
    earlier, later = (places[~calls.served_elsewhere] for places in calls.turns)
    idle_for = calls.arrival[later] - calls.leave[earlier]
    queued_gaps = (calls.start[later] - calls.leave[earlier])[idle_for < 0]
    ready_after = np.quantile(queued_gaps, _READY_QUANTILE) if len(queued_gaps) else 0.0
    found = np.zeros(len(calls.arrival), bool)
    found[later] = idle_for > ready_after
    return found


def _found_many_idle(calls: Calls) -> np.ndarray:
    from scipy.ndimage import maximum_filter1d

    starts, ends = np.sort(calls.start[calls.served]), np.sort(calls.leave[calls.served])
    in_service = np.searchsorted(starts, calls.arrival) - np.searchsorted(ends, calls.arrival, "right")
    most = maximum_filter1d(in_service, max(_LATELY, 4 * int(in_service.max(initial=0))))
    return in_service <= np.where(most > 10, 0.85, _CLEARLY_IDLE) * most - 0.5


def _from_gaps(gaps: Gaps, ring: Length, calls: Calls) -> Length:
    """A short gap is wrap-up and ringing, which are taken to be independent."""
    mean, variance = gaps.short_moments()
    half = 1.96 * math.sqrt(variance / gaps.count)
    mean -= ring.mean.value
    at_once = (
        gaps.chances[gaps.values <= calls.log.resolution + 1e-9].sum()
        / gaps.chances[gaps.values <= gaps.longest_wrap_up].sum()
    )
    if mean <= max(_NEGLIGIBLE * calls.mean_service, half) or at_once >= _NEARLY_ALWAYS:
        return Length(Estimate(0.0), 0.0, "gaps")
    return Length(Estimate(mean, mean - half, mean + half), math.sqrt(max(variance - ring.sd**2, 0)), "gaps")


def _from_history(calls: Calls, line: Line, ring: Length) -> Length:
    if (gap := hidden_gap(calls, line)) is None:
        return NOTHING
    value, low, high = (max(end - ring.mean.value, 0.0) for end in (gap.value, gap.low, gap.high))
    if low <= 0 or value <= _NEGLIGIBLE * calls.mean_service:
        return Length(Estimate(0.0, 0.0, high), 0.0, "history")
    return Length(Estimate(value, low, high), _ASSUMED_CV * value, "history")
