"""How many servers were at work, read from how many were in service while someone waited."""

from dataclasses import dataclass

import numpy as np

from engine.logs.timeline import Timeline, pieces
from engine.model import StaffVariation
from engine.model.network import Schedule

# A period with less waiting than this share of it leans on the most seen in service, which is a lower bound.
_LITTLE_WAITING = 0.02
# A count is fixed if it holds for this share of the time with a queue, and is exceeded for at most that share.
_NEARLY_ALWAYS = 0.95
_HARDLY_EVER = 0.01
# A roster is kept if the count is within this of its usual whole number, for over that share of the evidence.
_NEAR_THE_ROSTER = 0.35
_MOSTLY = 0.9
# To show whether staff follow demand takes this many days, whose log demand has that standard deviation.
_FEWEST_DAYS = 5
_LEAST_DEMAND_SPREAD = 0.02


def fixed_servers(timeline: Timeline) -> int | None:
    """Return the number of servers if the log shows the same one all through, and otherwise None."""
    instants, durations = timeline.instants, timeline.durations
    queued = durations * (instants["waiting"] > 0)
    if not queued.any():
        return None
    time_at = np.bincount(instants["serving"], queued)
    count = int(time_at.argmax())
    above = durations @ (instants["serving"] > count)
    is_fixed = time_at[count] >= _NEARLY_ALWAYS * queued.sum() and above <= _HARDLY_EVER * queued.sum()
    return count if count and is_fixed else None


def effective_servers(timeline: Timeline) -> float:
    """Return the mean number in service while someone waited or, if nobody ever did, the most seen."""
    instants = timeline.instants
    queued = timeline.durations * (instants["waiting"] > 0)
    return float(queued @ instants["serving"] / queued.sum() if queued.any() else instants["serving"].max())


def whole_servers(timeline: Timeline) -> int:
    """Return one number for the whole log, never so few that they could not have done the work that it shows."""
    busy = timeline.durations @ timeline.instants["serving"] / max(timeline.durations.sum(), 1e-300)
    least = min(int(busy) + 1, int(timeline.instants["serving"].max()))
    return fixed_servers(timeline) or max(round(effective_servers(timeline)), least, 1)


@dataclass(frozen=True, eq=False)
class Staffed:
    """How many were at work. Each array has shape (days, periods).

    Attributes:
        counts: The mean number at work.
        time: How long the log covers.
        evidence: How long the number was seen, which is while someone waited, and a little more.
        work: The time that servers were taken.
        most: The most who were taken at once.
    """

    counts: np.ndarray
    time: np.ndarray
    evidence: np.ndarray
    work: np.ndarray
    most: np.ndarray


def seen_while_waiting(timeline: Timeline, edges: np.ndarray, groups: np.ndarray) -> Staffed:
    """Return the number in service while someone waited. A period with little waiting leans on its group's days."""
    instants = timeline.instants
    rows, periods, lengths = pieces(timeline, edges)
    shape = (len(timeline.days), len(edges) - 1)
    cells = np.ravel_multi_index((instants["day"][rows], periods), shape)
    serving = instants["serving"][rows]
    waited = lengths * (instants["waiting"][rows] > 0)

    def table(amounts: np.ndarray) -> np.ndarray:
        return np.bincount(cells, amounts, np.prod(shape)).reshape(shape)

    time, queued, queued_work = table(lengths), table(waited), table(waited * serving)
    most = np.zeros(shape)
    np.maximum.at(most.reshape(-1), cells, serving * (lengths > 0))
    typical = np.zeros(shape)
    for days in (groups == group for group in np.unique(groups)):
        # The tiny terms make it the most seen, in a period in which nobody ever waited.
        work = queued_work[days].sum(axis=0) + 1e-9 * most[days].max(axis=0)
        typical[days] = work / (queued[days].sum(axis=0) + 1e-9)
    little = _LITTLE_WAITING * time + 1e-300
    counts = np.maximum((queued_work + little * np.maximum(most, typical)) / (queued + little), 0.5)
    return Staffed(counts, time, queued + little, table(lengths * serving), most)


def usual_counts(staffed: Staffed, groups: np.ndarray) -> np.ndarray:
    """Return each group's mean number at work, of shape (groups, periods). `groups` has each day's, from 0."""
    return np.maximum(_sums(staffed.time * staffed.counts, groups) / np.maximum(_sums(staffed.time, groups), 1e-300), 1)


def kept_roster(staffed: Staffed, groups: np.ndarray) -> np.ndarray | None:
    """Return each group's whole numbers, if the same are at work nearly every day. Otherwise None."""
    usual = usual_counts(staffed, groups)
    is_near = np.abs(staffed.counts - usual.round()[groups]) < _NEAR_THE_ROSTER
    is_kept = np.average(is_near, weights=staffed.evidence) > _MOSTLY
    if not is_kept and len(groups) > 1:
        return None
    # Some wait even for a free server, so a period has at least the servers that its work took.
    done = _sums(staffed.work, groups) / np.maximum(_sums(staffed.time, groups), 1e-300)
    most = np.array([staffed.most[groups == group].max(axis=0) for group in range(len(usual))])
    return np.maximum(usual, np.minimum(np.floor(done - 0.1) + 1, most)).round().astype(int)


def variation_of(staffed: Staffed, groups: np.ndarray, demand: np.ndarray) -> StaffVariation:
    """Return how days and periods differ from their group's usual. `demand` is each day's factor."""
    usual = usual_counts(staffed, groups)
    weights = staffed.time + 1e-300
    day_count, period_count = weights.shape
    logs = np.log(staffed.counts / usual[groups])
    days = np.average(logs, axis=1, weights=weights)
    busy = np.log(demand) - np.log(demand).mean()
    follows = 0.0  # The slope of a day's log staff on its log demand.
    if day_count >= _FEWEST_DAYS and busy.std() > _LEAST_DEMAND_SPREAD:
        follows = float(np.clip(busy @ days / (busy @ busy), 0, 1))
    within = np.average((logs - days[:, None]) ** 2, weights=weights) * period_count / max(period_count - 1, 1)
    between = np.var(days - follows * busy, ddof=min(len(usual), day_count - 1)) - within / period_count
    # Rounding at random supplies some of the variation: a variance of 1/6, on average.
    rounding = np.mean(usual[_sums(staffed.time, groups) > 0] ** -2.0) / 6
    day_cv, row_cv = (round(float(np.sqrt(np.clip(variance, 0, 1))), 3) for variance in (between, within - rounding))
    return StaffVariation(day_cv=day_cv, row_cv=row_cv, follows_demand=round(follows, 2))


def schedule_of(edges: np.ndarray, counts: np.ndarray) -> Schedule:
    """Return rows from the first edge. Whole counts get a row only where they change."""
    rows = list(zip((edges[:-1] - edges[0]).round(6).tolist(), counts.round(2).tolist(), strict=True))
    if counts.dtype.kind == "f":
        return tuple(rows)
    return tuple(row for row, change in zip(rows, np.diff(counts, prepend=-1), strict=True) if change)


def _sums(table: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Return the sums of a table of days by periods over each group's days, of shape (groups, periods)."""
    return np.array([table[groups == group].sum(axis=0) for group in range(groups.max() + 1)])
