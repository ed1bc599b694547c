"""The two questions that a customer asks. Times are on the scale of the result's `edges`."""

import math

import numpy as np

from engine.errors import QueueLensError
from engine.estimate import Estimate
from engine.model.units import SECONDS, convert, format_clock, format_number, parse_clock, parse_duration
from engine.prediction.waits import SHARES, Waits

# For a 95% interval: the normal quantile, and its square to two places.
_Z, _Z_SQUARED = 1.96, 3.84


def chance_of_being_done(waits: Waits, arrival: float, deadline: float, kind: int = 0) -> Estimate:
    """Return the chance that someone who comes at `arrival` has been served and left by the `deadline`.

    `kind` is an index into `waits.classes`. Between the middles of two buckets, their chances are blended. The interval
    is Wilson's, on the days.
    """
    if not waits.edges[0] <= arrival <= waits.edges[-1]:
        first, last = (time_text(waits, edge) for edge in waits.edges[[0, -1]])
        raise QueueLensError(f"Customers arrive from {first} to {last}. Give a time within that.", "arrival")
    if deadline < arrival:
        raise QueueLensError("The arrival is after the time to be done by. Give an earlier one.", "arrival")
    bucket = min(int(np.searchsorted(waits.edges, arrival, "right")) - 1, len(waits.edges) - 2)
    chance = float(_chances(waits, np.array([arrival]), deadline, kind)[0])
    days = waits.days[kind, bucket]
    if math.isnan(chance):
        raise QueueLensError("Nobody arrives at that time, so it cannot be judged. Give another.", "arrival")
    middle = (chance + _Z_SQUARED / 2 / days) / (1 + _Z_SQUARED / days)
    half = _Z * math.sqrt(chance * (1 - chance) / days + _Z_SQUARED / 4 / days**2) / (1 + _Z_SQUARED / days)
    return Estimate(chance, max(float(middle - half), 0), min(float(middle + half), 1))


def latest_arrival(waits: Waits, deadline: float, sure: float, kind: int = 0) -> float | None:
    """Return the latest arrival with a chance `sure` of being done by the `deadline`, or None if there is none."""
    if not 0 < sure <= 0.999:
        raise QueueLensError("Give a chance above 0 and at most 99.9%, such as 95%.", "sure")
    first, last = waits.edges[0], min(deadline, waits.edges[-1])
    minute = convert(1, "min", waits.time_unit)
    step = minute if waits.on_clock and 10 < (last - first) / minute < 1e5 else (last - first) / 2000
    times = np.arange(first, last, step) if last > first else np.empty(0)
    enough = times[_chances(waits, times, deadline, kind) >= sure - 1e-9]
    return float(enough[-1]) if len(enough) else None


def read_time(waits: Waits, text: str) -> float:
    """A clock time, or a time on the model's or the log's own scale."""
    if ":" in text:
        time = convert(parse_clock(text), "s", waits.time_unit) - waits.opens
        day = convert(24, "h", waits.time_unit)
        return time + day if time < waits.edges[0] and time + day <= waits.edges[-1] + day / 8 else time
    return parse_duration(text, waits.time_unit)


def time_text(waits: Waits, time: float) -> str:
    if waits.on_clock:
        return format_clock((waits.opens + time) * SECONDS[waits.time_unit])
    return f"{format_number(time, 4)} {waits.time_unit}"


def _chances(waits: Waits, arrivals: np.ndarray, deadline: float, kind: int) -> np.ndarray:
    """Return for each arrival the chance of being done by the `deadline`, or NaN if nobody comes in its bucket."""
    middles = (waits.edges[1:] + waits.edges[:-1]) / 2
    done = waits.done[kind]
    known = np.flatnonzero(np.isfinite(waits.stay.sd[kind]))
    own = np.clip(np.searchsorted(waits.edges, arrivals, "right") - 1, 0, len(middles) - 1)
    chances = np.where(np.isin(own, known), 0.0, np.nan)
    for bucket in known:
        weights = np.interp(arrivals, middles[known], known == bucket)
        reached = np.isfinite(done[bucket])
        near = weights > 0
        curve = np.append(0, done[bucket, reached]), np.append(0, SHARES[reached])
        chances[near] += weights[near] * np.interp(deadline - arrivals[near], *curve, left=0)
    return np.minimum(chances, 1)
