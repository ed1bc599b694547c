"""The few numbers by which the synthetic likelihood compares a simulated log with the observed one."""

from dataclasses import dataclass

import numpy as np

from engine.inference.study import Study

_MOST_JOIN_GROUPS, _MOST_RENEGE_GROUPS, _MOST_GAP_GROUPS = 12, 6, 4
_FEWEST_IN_A_GROUP = 30
_GAP_SCALES = np.array([0.15, 0.5, 1.5])
_AGE_SCALES = np.array([0.6, 0.85, 1.1, 1.5])


@dataclass(frozen=True)
class _Trace:
    """A log's instants as plain columns. `states` are from before each instant, and lasted `spent`."""

    states: np.ndarray
    after: np.ndarray
    spent: np.ndarray
    time: np.ndarray
    joins: np.ndarray
    abandons: np.ndarray
    waiting: np.ndarray


class Summariser:
    """A state is the number waiting, plus one if the count of servers is known and none is free.

    Neighbouring states are grouped until each group has enough to count in a log `size` times the study's.
    A rate's square root is used, which is near normal even when the count is small.
    """

    def __init__(self, study: Study, size: float) -> None:
        self._servers, self._reading_gap = study.servers, study.reading_gap
        self._readings = study.reading_gap is not None
        self.offset, self._top = int(bool(study.servers)), int(study.timeline.instants["waiting"].max()) + 1
        trace = self._trace(study.timeline.instants)
        self.time, joins, abandons = (self._by_state(trace, n) for n in (trace.spent, trace.joins, trace.abandons))
        self._gap = self.time.sum() / max(joins.sum(), 1)
        self.join_groups = _groups(size * self.time / self._gap, _MOST_JOIN_GROUPS, evenly=False)
        self.renege_groups = _groups(size * abandons, _MOST_RENEGE_GROUPS, evenly=not self._readings)
        self._gap_groups = _groups(size * joins / 5, _MOST_GAP_GROUPS, evenly=True)
        self._ages = np.empty(0)
        if study.patience_is_hidden and not self._readings:
            self._ages = _AGE_SCALES * (np.median(_oldest_waits(trace)) + 1e-9)
        self._usual = [np.zeros(groups[-1] + 1) for groups in (self.join_groups, self.renege_groups)]
        self._usual = [part**2 for part in self._rates(trace, self.time)]
        self.observed = self._summary(trace)
        # A candidate may never vary where the log does, and no difference counts as if it were infinitely sure.
        times = [np.bincount(groups, self.time) for groups in (self.join_groups, self.renege_groups)]
        self.floors = np.full(len(self.observed), 0.05 / (size * joins.sum() + 1) ** 1.5)
        self.floors[: sum(map(len, times))] = 0.12 / (size * np.concatenate(times) + self._gap)
        self.joins, self.reneges = slice(len(times[0])), slice(len(times[0]), sum(map(len, times)))

    def __call__(self, instants: np.ndarray) -> np.ndarray:
        return self._summary(self._trace(_read(instants, self._reading_gap) if self._readings else instants))

    def levels(self, groups: np.ndarray) -> np.ndarray:
        """The mean number waiting in each group."""
        waiting, time = np.maximum(np.arange(len(groups)) - self.offset, 0), self.time + 1e-12
        return np.bincount(groups, time * waiting) / np.bincount(groups, time)

    def _trace(self, instants: np.ndarray) -> _Trace:
        waiting, time = instants["waiting"].copy(), instants["time"].copy()
        states = np.minimum(waiting, self._top)
        if self._servers:
            states += (waiting > 0) | (instants["serving"] >= self._servers)
        spent = np.diff(time) * (np.diff(instants["day"]) == 0)
        counts = (instants[name][1:].copy() for name in ("joins", "abandons"))
        return _Trace(states[:-1], states[1:], spent, np.cumsum(spent), *counts, waiting[:-1])  # type: ignore[call-arg]

    def _by_state(self, trace: _Trace, values: np.ndarray) -> np.ndarray:
        return np.bincount(trace.states, values, self._top + self.offset + 1)

    def _rates(self, trace: _Trace, time: np.ndarray) -> list[np.ndarray]:
        """A group that a simulated log never visits takes the observed rate, and is judged by the other numbers."""
        rates, little = [], self._gap / 10
        pairs = (self.join_groups, trace.joins), (self.renege_groups, trace.abandons)
        for (groups, events), usual in zip(pairs, self._usual, strict=True):
            counts, spent = np.bincount(groups, self._by_state(trace, events)), np.bincount(groups, time)
            rates.append(np.sqrt((counts + little * usual) / (spent + little)))
        return rates

    def _summary(self, trace: _Trace) -> np.ndarray:
        time = self._by_state(trace, trace.spent)
        total = time.sum() + 1e-300
        shares = np.sqrt(np.bincount(self.join_groups, time) / total)
        parts = [*self._rates(trace, time), np.log([0.1 + trace.spent @ trace.waiting / total])]
        if self._readings:
            return np.concatenate([*parts, shares[:-1]])
        parts += [shares[:1], self._gap_shapes(trace)]
        if len(self._ages):
            ages = np.sort(_oldest_waits(trace))
            parts.append(np.sqrt(np.searchsorted(ages, self._ages) * self._gap / total))
        return np.concatenate(parts)

    def _gap_shapes(self, trace: _Trace) -> np.ndarray:
        """Laplace transforms of the gaps between joins, by the state that the first left. Unlike quantiles, they
        move smoothly on a coarse clock.
        """
        rows = np.repeat(np.arange(len(trace.joins)), trace.joins)
        gaps, groups = np.diff(trace.time[rows]) / self._gap, self._gap_groups[trace.after[rows[:-1]]]
        count = self._gap_groups[-1] + 1
        sums = [np.bincount(groups, np.exp(-gaps / scale), count) for scale in _GAP_SCALES]
        return np.ravel(sums / np.maximum(np.bincount(groups, minlength=count), 1))


def _groups(counts: np.ndarray, most: int, evenly: bool) -> np.ndarray:
    """Each state's group. Unless `evenly`, thin states are not swallowed by thick ones, as the ends tell most."""
    weights = counts if evenly else np.sqrt(counts)
    step = 0.0 if np.count_nonzero(counts) <= most and not evenly else weights.sum() / most / (1.5 if evenly else 1)
    groups, group, count, weight, left = np.zeros(len(counts), int), 0, 0.0, 0.0, counts.sum()
    for state in range(len(counts)):
        if min(count, left) >= _FEWEST_IN_A_GROUP and weight >= step and group < most - 1:
            group, count, weight = group + 1, 0.0, 0.0
        groups[state] = group
        count, weight, left = count + counts[state], weight + weights[state], left - counts[state]
    return groups


def _oldest_waits(trace: _Trace) -> np.ndarray:
    """When someone gives up, how long the head of the line has waited at the least."""
    rows = np.flatnonzero(trace.abandons)
    joined = np.repeat(trace.time, trace.joins)
    heads = (np.cumsum(trace.joins) - trace.joins)[rows] - np.maximum(trace.waiting[rows], 1)
    return trace.time[rows] - joined[np.maximum(heads, 0)] if len(joined) else np.zeros(len(rows))


def _read(instants: np.ndarray, gap: float | None) -> np.ndarray:
    """A simulated log as a counter of the queue would see it, every `gap` or with 0 at each change."""
    seen = instants.copy()
    if gap:
        ends = np.diff(seen["day"], prepend=-1, append=-1) != 0
        ends = ends[:-1] | ends[1:]
        seen["time"] = np.where(ends, seen["time"], np.minimum(np.ceil(seen["time"] / gap) * gap, seen["time"].max()))
        seen = seen[ends | (np.diff(seen["time"], append=np.inf) != 0)]
    change = np.diff(seen["waiting"], prepend=0) * (np.diff(seen["day"], prepend=-1) == 0)
    seen["joins"], seen["abandons"] = np.maximum(change, 0), np.maximum(-change, 0)
    return seen
