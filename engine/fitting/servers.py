"""How many servers were at work, read from how many were in service while someone waited."""

import numpy as np

from engine.logs.timeline import Timeline, pieces
from engine.model import StaffVariation
from engine.model.network import Schedule

# A period with less waiting than this share of it leans on the most seen in service, which is a lower bound.
_LITTLE_WAITING = 0.02


def fixed_servers(timeline: Timeline) -> int | None:
    """The count, if the log shows the same one all through."""
    instants, durations = timeline.instants, timeline.durations
    queued = durations * (instants["waiting"] > 0)
    if not queued.any():
        return None
    time_at = np.bincount(instants["serving"], queued)
    count = int(time_at.argmax())
    above = durations @ (instants["serving"] > count)
    return count if count and time_at[count] >= 0.95 * queued.sum() and above <= 0.01 * queued.sum() else None


def effective_servers(timeline: Timeline) -> float:
    """Servers on the roster are not servers at work. Where nobody ever waited, there were at least the most seen."""
    instants = timeline.instants
    queued = timeline.durations * (instants["waiting"] > 0)
    return float(queued @ instants["serving"] / queued.sum() if queued.any() else instants["serving"].max())


def whole_servers(timeline: Timeline) -> int:
    """One number for the whole log: never so few that they could not have done the work that it shows."""
    busy = timeline.durations @ timeline.instants["serving"] / max(timeline.durations.sum(), 1e-300)
    least = min(int(busy) + 1, int(timeline.instants["serving"].max()))
    return fixed_servers(timeline) or max(round(effective_servers(timeline)), least, 1)


def servers_at_work(
    timeline: Timeline, edges: np.ndarray, demand: np.ndarray
) -> tuple[Schedule, StaffVariation | None]:
    """The average in each period, and how days and periods differ from it. `demand` is each day's factor."""
    instants, (rows, periods, lengths) = timeline.instants, pieces(timeline, edges)
    shape = (len(timeline.days), len(edges) - 1)
    cells, serving = np.ravel_multi_index((instants["day"][rows], periods), shape), instants["serving"][rows]
    waited = lengths * (instants["waiting"][rows] > 0)
    time, queued, work = (
        np.bincount(cells, v, np.prod(shape)).reshape(shape) for v in (lengths, waited, waited * serving)
    )
    most = np.zeros(shape)
    np.maximum.at(most.reshape(-1), cells, serving * (lengths > 0))
    typical = (work.sum(axis=0) + 1e-9 * most.max(axis=0)) / (queued.sum(axis=0) + 1e-9)
    little = _LITTLE_WAITING * time + 1e-300
    counts = np.maximum((work + little * np.maximum(most, typical)) / (queued + little), 0.5)
    usual = np.maximum(np.sum(time * counts, axis=0) / np.maximum(time.sum(axis=0), 1e-300), 1)
    starts, logs = (edges[:-1] - edges[0]).round(6).tolist(), np.log(counts / usual)
    # A roster that is kept every day shows as the same whole number nearly always.
    if np.average(np.abs(counts - usual.round()) < 0.35, weights=queued + little) > 0.9 or shape[0] == 1:
        # Some wait even for a free server, so a period has at least the servers that its work took.
        done = np.bincount(periods, lengths * serving, shape[1]) / np.maximum(time.sum(axis=0), 1e-300)
        usual = np.maximum(usual, np.minimum(np.floor(done - 0.1) + 1, most.max(axis=0)))
        rows_kept = zip(starts, usual.round().astype(int).tolist(), np.diff(usual.round(), prepend=-1), strict=True)
        return tuple((start, count) for start, count, change in rows_kept if change), None
    days, busy = np.average(logs, axis=1, weights=time + 1e-300), np.log(demand) - np.log(demand).mean()
    follows = float(np.clip(busy @ days / (busy @ busy), 0, 1)) if shape[0] >= 5 and busy.std() > 0.02 else 0.0
    within = np.average((logs - days[:, None]) ** 2, weights=time + 1e-300) * shape[1] / max(shape[1] - 1, 1)
    between = np.var(days - follows * busy, ddof=1) - within / shape[1]
    # Rounding at random supplies some of the variation.
    day_cv, row_cv = (round(float(np.sqrt(np.clip(v, 0, 1))), 3) for v in (between, within - np.mean(usual**-2) / 6))
    variation = StaffVariation(day_cv=day_cv, row_cv=row_cv, follows_demand=round(follows, 2))
    return tuple(zip(starts, usual.round(2).tolist(), strict=True)), variation
