"""Service, ringing and patience from a report's means and counts."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import nnls
from scipy.special import xlogy

from engine.errors import QueueLensError
from engine.fitting.totals_days import TotalsByDay
from engine.logs.totals import mean_of
from engine.model.network import Schedule

__all__ = ["Work", "patience_of", "ring_of", "work_of"]

# The spread of service shows in how the means of small intervals scatter, given this many intervals.
_FEWEST_ROWS = 60
_USUAL_CV = 1.0
_CV_LIMITS = (0.3, 2.0)
# Hours differ in pace only if that is this many standard errors beyond noise, and by this much.
_BEYOND_CHANCE = 3
_LEAST_SPREAD = 0.02
# Ringing is no longer than the speed of answer in the quietest intervals, and one under a second is rounding.
_QUIETEST = 0.05
_FEWEST_ANSWERED = 5
_LEAST_RING = 1.0


@dataclass(frozen=True)
class Work:
    """Means in seconds. `has_wrap_up` says whether the report or the user has accounted for it."""

    service: float
    wrap_up: float
    cv: float
    is_cv_measured: bool
    has_wrap_up: bool
    pace: Schedule | None


def work_of(totals: TotalsByDay, wrap_up: float | None) -> Work:
    """`wrap_up` is the user's. Where the handle time is known, it is a part of that."""
    rows, typed = totals.rows, totals.log.recipe.seconds_of("handle_time")
    service, handle = mean_of(rows, "service"), typed or mean_of(rows, "handle")
    has_handle = handle > 0
    if not (has_handle or service > 0):
        raise QueueLensError(
            "These totals do not say how long a customer takes, so no model can be built yet. Give the mean handle "
            "time, as in --handle-time 5min.",
            "handle_time",
        )
    after = wrap_up if wrap_up is not None else max(handle - service, 0) if has_handle and service > 0 else 0.0
    if has_handle and after >= handle:
        raise QueueLensError("The wrap-up is part of the handle time, so it must be shorter. Lower it.", "wrap_up")
    means = rows["handle"].fillna(rows["service"])
    sizes = rows["answered"].fillna(rows["offered"])
    known = (means > 0) & (sizes >= 1) & (typed is None)
    cv, pace = _spread_and_pace(totals, means[known], sizes[known])
    talk = handle - after if has_handle else service
    own_cv = cv * (talk + after) / talk if cv and has_handle else cv  # The wrap-up adds little to the spread.
    found = float(np.clip(own_cv, *_CV_LIMITS)) if own_cv else _USUAL_CV
    return Work(talk, after, found, bool(cv), has_handle or wrap_up is not None, pace)


def _spread_and_pace(totals: TotalsByDay, means: pd.Series, sizes: pd.Series) -> tuple[float | None, Schedule | None]:
    """The variance of a mean of n is CV²/n, and whatever does not fall with n is real change between intervals."""
    if len(means) < _FEWEST_ROWS:
        return None, None
    ratios, opens = means / np.average(means, weights=sizes), totals.calendar.edges[0]
    hours = ((totals.rows["time"][means.index] - opens).clip(lower=0) // 3600).astype(int)
    counts = sizes.groupby(hours).sum()
    by_hour = (ratios * sizes).groupby(hours).sum() / counts
    squares = ((ratios / by_hour[hours].to_numpy() - 1) ** 2).to_numpy()
    terms, weights = np.column_stack([1 / sizes, np.ones(len(sizes))]), sizes.to_numpy()
    (variance, between), _ = nnls(terms * weights[:, None], squares * weights)
    noise = variance / counts + between / sizes.groupby(hours).size()
    excess = float((((by_hour - 1) ** 2) / np.maximum(noise, 1e-12)).sum()) - (len(counts) - 1)
    spread = np.average((by_hour - 1) ** 2 - noise, weights=counts)
    pace = None
    if len(counts) > 1 and excess > _BEYOND_CHANCE * math.sqrt(2 * (len(counts) - 1)) and spread > _LEAST_SPREAD**2:
        factors = 1 + (by_hour - 1) * spread / (spread + noise)
        factors /= np.average(factors, weights=counts)
        pace = tuple(zip([0.0, *(3600.0 * factors.index[1:])], factors.round(3).tolist(), strict=True))
    is_told_apart = variance > 0 and np.median(variance / sizes) > between and sizes.max() > 2 * sizes.min()
    return (math.sqrt(variance) if is_told_apart else None), pace


def ring_of(totals: TotalsByDay) -> float:
    """Return the part of the wait that everyone who is answered has, and in which nobody gives up.

    Those who give up are in proportion to the time spent in the line. So the ringing is what must be taken from the
    waits to make that fit best, but no more than the quietest intervals show.
    """
    rows, (waited, counted, _) = totals.rows, totals.waits
    answered = rows["answered"].fillna(rows["offered"])
    speeds = rows["answer_wait"].fillna(rows["wait"])[answered >= _FEWEST_ANSWERED].dropna()
    if len(speeds) < _FEWEST_ROWS / 3 or rows["length"].median() > 2 * 3600:
        return 0.0
    most = float(speeds.quantile(_QUIETEST))
    if not rows["gave_up"].sum():  # A floor shows as many intervals at nearly the same speed.
        return most if most >= _LEAST_RING and speeds.quantile(4 * _QUIETEST) < 1.3 * most else 0.0
    known = (counted > 0) & rows["gave_up"].notna()
    rings = np.linspace(0, most, 41)
    in_line = waited[known].to_numpy() - rings[:, None] * answered[known].to_numpy()
    in_line = np.maximum(in_line, 0) + 0.5 * answered[known].to_numpy() + 1e-9  # Means are rounded to a second.
    gone = rows["gave_up"][known].to_numpy()
    fit = xlogy(gone, in_line / in_line.sum(axis=1, keepdims=True)).sum(axis=1)
    ring = float(rings[np.argmax(fit)])
    return ring if ring >= _LEAST_RING and fit.max() - fit[0] > 2 else 0.0


def patience_of(totals: TotalsByDay, ring: float) -> float | None:
    """Return the time in the line for each one who gave up, which is the mean of an exponential patience.

    Where the report lacks the waits of those who gave up, they are taken to be as long as the others'.
    """
    rows, (waited, counted, _) = totals.rows, totals.waits
    gone = rows["gave_up"].sum()
    if not gone or not counted.sum():
        return None
    answered = rows["answered"].fillna(rows["offered"])[counted > 0].sum()
    in_line = max(waited.sum() - ring * answered, 0.05 * waited.sum(), 0.5 * counted.sum())
    return float(in_line / counted.sum() * rows["offered"].sum() / gone)
