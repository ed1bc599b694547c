"""Who called again, and how soon, where the log tells callers apart."""

from dataclasses import dataclass

import numpy as np

from engine.estimate import Estimate
from engine.fitting.calls import Calls
from engine.fitting.samples import Sample
from engine.logs.callers import WITHHELD
from engine.model import Distribution
from engine.model.units import convert

# Someone who calls later than this after their last call is taken as a new customer.
HORIZON_HOURS = 4
# With fewer hang-ups from known callers, or a smaller share of callers known, they do not show how many try again.
_FEWEST_HANG_UPS = 20
_LEAST_KNOWN = 0.05
# A number that is this often on two calls at once is a switchboard's, and not one person's.
_MOST_OVERLAPPING = 0.1
_FEWEST_OVERLAPS = 5
_DELAY_VALUES = 40


@dataclass(frozen=True, eq=False)
class Returns:
    """The arrays have an entry for each of the calls. Times are in the log's unit.

    Attributes:
        known: Whether the caller can be followed.
        is_redial: Whether the same caller's last call, within the horizon, ended in hanging up.
        redialled: The share of those who hang up who are seen again, if the site stays open for long enough.
        delay: From hanging up to trying again. None if nobody did.
        came_back: The share of the served who are seen again likewise. They count as new customers.
    """

    known: np.ndarray
    is_redial: np.ndarray
    redialled: Estimate
    delay: Distribution | None
    came_back: Estimate


def returns_of(calls: Calls) -> Returns | None:
    """Return None unless the log follows enough of those who hang up. A call-back is not the caller's doing."""
    if "caller" not in calls.log.records:
        return None
    visits, horizon = calls.log.records.loc[calls.rows], convert(HORIZON_HOURS, "h", calls.log.time_unit)
    callers = np.where(visits.get("call_back", "") == "yes", WITHHELD, visits["caller"])
    known = (callers != WITHHELD) & ~_shared_numbers(calls, callers)
    hung_up = (visits["outcome"] == "abandoned").to_numpy()
    if np.count_nonzero(known & hung_up) < _FEWEST_HANG_UPS or known.mean() < _LEAST_KNOWN:
        return None
    earlier, later = _in_a_row(np.where(known, callers, WITHHELD))
    until_next = np.full(len(callers), np.inf)
    until_next[earlier] = np.maximum(calls.arrival[later] - np.fmax(calls.leave, calls.arrival)[earlier], 0)
    is_redial = np.zeros(len(callers), bool)
    is_redial[later] = hung_up[earlier] & (until_next[earlier] <= horizon)

    open_for = np.clip(_closings(calls.arrival, horizon) - np.fmax(calls.leave, calls.arrival), 0, horizon)
    redialled, delay = _returning(until_next[known & hung_up], open_for[known & hung_up])
    came_back, _ = _returning(until_next[known & calls.served], open_for[known & calls.served])
    return Returns(known, is_redial, redialled, delay, came_back)


def _in_a_row(callers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the places of each two calls in a row from one caller: the earlier ones, and the later."""
    order = np.argsort(callers, kind="stable")
    same = (np.diff(callers[order]) == 0) & (callers[order[1:]] != WITHHELD)
    return order[:-1][same], order[1:][same]


def _shared_numbers(calls: Calls, callers: np.ndarray) -> np.ndarray:
    earlier, later = _in_a_row(callers)
    overlapping = calls.arrival[later] < calls.leave[earlier] - calls.log.resolution
    counts = np.bincount(callers)
    overlaps = np.bincount(callers[later], overlapping, len(counts))
    return (overlaps >= np.maximum(_MOST_OVERLAPPING * counts, _FEWEST_OVERLAPS))[callers]


def _closings(arrivals: np.ndarray, horizon: float) -> np.ndarray:
    """Return, for each arrival, the last one before a lull too long for any redial to cross."""
    lasts = arrivals[np.diff(arrivals, append=np.inf) > horizon]
    return lasts[np.searchsorted(lasts, arrivals)]


def _returning(until_next: np.ndarray, open_for: np.ndarray) -> tuple[Estimate, Distribution | None]:
    """Return the share who return and their delays, by Kaplan-Meier, as closing cuts some short."""
    seen = until_next <= open_for
    if not seen.any():
        return Estimate(0.0, 0.0, min(3 / max(len(seen), 1), 1.0)), None  # The rule of three.
    times, survival, errors = Sample(until_next[seen], open_for[~seen]).kaplan_meier
    share, half = 1 - float(survival[-1]), 1.96 * float(np.nan_to_num(errors[-1]))
    middles = share * (np.arange(_DELAY_VALUES) + 0.5) / _DELAY_VALUES
    delays = times[np.searchsorted(1 - survival, middles)]
    delay = Distribution("empirical", tuple(delays.tolist())).scaled(1, digits=3)
    return Estimate(share, max(share - half, 0.0), min(share + half, 1.0)), delay
