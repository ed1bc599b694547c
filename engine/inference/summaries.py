"""The few numbers by which the synthetic likelihood compares a simulated log with the observed one.

They are the summary of equation 16 in docs/demand-method.md.
"""

from dataclasses import dataclass

import numpy as np

from engine.inference.numerics import NEGLIGIBLE, ROUNDING, TINY
from engine.inference.study import Study

# The most groups of states with a rate of joining. A short summary needs fewer runs for its covariance.
_MOST_JOIN_GROUPS = 12
# The most groups with a rate of giving up.
_MOST_RENEGE_GROUPS = 6
# The most groups whose gaps between joins are described.
_MOST_GAP_GROUPS = 4
# A group needs this many events, so that its rate is near normal.
_FEWEST_IN_A_GROUP = 30
# The shape of the gaps needs this many times as many joins as a rate does.
_JOINS_FOR_A_SHAPE = 5
# Even groups close at their fair share over this, as whole states make each one overshoot.
_EVEN_OVERSHOOT = 1.5
# The scales of the gaps' Laplace transforms, in mean gaps: short, middling and long.
_GAP_SCALES = (0.15, 0.5, 1.5)
# The waits at which giving up is counted, as multiples of their observed median, to show the spread of patience.
_AGE_SCALES = (0.6, 0.85, 1.1, 1.5)
# Each group's rate includes a mean gap over this at the observed rate, so that a group never visited has one.
_PSEUDO_TIME_DIVISOR = 10
# Added to the mean queue before its log is taken, as the queue may always be empty.
_QUEUE_OFFSET = 0.1
# The variance of a rate's root is at least this over its time: about half the Poisson value of 1/4.
_RATE_FLOOR = 0.12
# The variance of any other summary is at least this over joins ** `_FLOOR_EXPONENT`, so that none is 0.
_OTHER_FLOOR = 0.05
# Above 1, so that the floor shrinks faster than a real variance does.
_FLOOR_EXPONENT = 1.5


@dataclass(frozen=True)
class _Trace:
    """A log's instants after the first, as columns of shape (instants - 1,).

    Attributes:
        states: The state before each instant.
        after: The state after it.
        spent: How long the state before it lasted, which is 0 between days.
        time: When it happened, with the days laid end to end.
        joins: How many joined at it.
        abandons: How many gave up at it.
        waiting: The number waiting before it.
    """

    states: np.ndarray
    after: np.ndarray
    spent: np.ndarray
    time: np.ndarray
    joins: np.ndarray
    abandons: np.ndarray
    waiting: np.ndarray


class Summariser:
    """Reduces a log to its summary, with groups and scales that the observed log fixes.

    A state is the number waiting, plus one if the count of servers is known and none is free. Neighbouring states are
    grouped until each group has enough to count. A rate's square root is used, which is near normal even when the
    count is small. Rates are per unit of the study's time.

    Args:
        study: The observed log.
        size: The length of a simulated log, as a share of the observed one.

    Attributes:
        offset: 1 if state 0 stands for a free server, and otherwise 0.
        time: The observed time in each state, shape (states,).
        join_groups: Each state's group for the rates of joining, shape (states,).
        renege_groups: The same for the rates of giving up.
        observed: The observed log's summary, shape (summaries,).
        floors: The least variance that each summary is allowed, shape (summaries,).
        joins: The slice of a summary that has the roots of the rates of joining.
        reneges: The same for giving up.
    """

    def __init__(self, study: Study, size: float) -> None:
        self._servers = study.servers
        self._reading_gap = study.reading_gap
        self._readings = study.reading_gap is not None
        self._longest = int(study.timeline.instants["waiting"].max()) + 1
        self.offset = 1 if study.servers else 0

        trace = self._trace(study.timeline.instants)
        self.time = self._by_state(trace, trace.spent)
        joins = self._by_state(trace, trace.joins)
        abandons = self._by_state(trace, trace.abandons)
        self._mean_gap = self.time.sum() / max(joins.sum(), 1)

        self.join_groups = _groups(size * self.time / self._mean_gap, _MOST_JOIN_GROUPS, evenly=False)
        self.renege_groups = _groups(size * abandons, _MOST_RENEGE_GROUPS, evenly=not self._readings)
        self._gap_groups = _groups(size * joins / _JOINS_FOR_A_SHAPE, _MOST_GAP_GROUPS, evenly=True)
        self._ages = np.empty(0)
        if study.patience_is_hidden and not self._readings:
            self._ages = np.array(_AGE_SCALES) * (np.median(_oldest_waits(trace)) + ROUNDING)

        self._observed_join_rates = self._root_rates(trace, trace.joins, self.join_groups, self.time, 0.0) ** 2
        self._observed_renege_rates = self._root_rates(trace, trace.abandons, self.renege_groups, self.time, 0.0) ** 2
        self.observed = self._summary(trace)

        join_times = np.bincount(self.join_groups, self.time)
        group_times = np.append(join_times, np.bincount(self.renege_groups, self.time))
        self.joins = slice(len(join_times))
        self.reneges = slice(len(join_times), len(group_times))
        # A candidate may never vary where the log does, and that difference must not count as infinitely sure.
        self.floors = np.full(len(self.observed), _OTHER_FLOOR / (size * joins.sum() + 1) ** _FLOOR_EXPONENT)
        self.floors[: len(group_times)] = _RATE_FLOOR / (size * group_times + self._mean_gap)

    def __call__(self, instants: np.ndarray) -> np.ndarray:
        """Return the summary of a simulated log, shape (summaries,). `instants` are as in a `Timeline`."""
        if self._readings:
            instants = _as_readings(instants, self._reading_gap)
        return self._summary(self._trace(instants))

    def levels(self, groups: np.ndarray) -> np.ndarray:
        """Return the observed mean number waiting in each group, shape (groups,). `groups` has each state's."""
        waiting = np.maximum(np.arange(len(groups)) - self.offset, 0)
        time = self.time + NEGLIGIBLE
        return np.bincount(groups, time * waiting) / np.bincount(groups, time)

    def _trace(self, instants: np.ndarray) -> _Trace:
        # Fields of a record array are copied, since contiguous columns are faster to count.
        waiting = instants["waiting"].copy()
        states = np.minimum(waiting, self._longest)
        if self._servers:
            states += (waiting > 0) | (instants["serving"] >= self._servers)
        spent = np.where(np.diff(instants["day"]) == 0, np.diff(instants["time"]), 0.0)
        return _Trace(
            states=states[:-1],
            after=states[1:],
            spent=spent,
            time=np.cumsum(spent),
            joins=instants["joins"][1:].copy(),
            abandons=instants["abandons"][1:].copy(),
            waiting=waiting[:-1],
        )

    def _by_state(self, trace: _Trace, values: np.ndarray) -> np.ndarray:
        return np.bincount(trace.states, values, self._longest + self.offset + 1)

    def _root_rates(
        self, trace: _Trace, events: np.ndarray, groups: np.ndarray, time: np.ndarray, usual: np.ndarray | float
    ) -> np.ndarray:
        """Return the root of the rate of `events` in each group. `groups` and `time` are by state.

        A group that a simulated log never visits takes the `usual` rate, and is judged by the other numbers.
        """
        pseudo_time = self._mean_gap / _PSEUDO_TIME_DIVISOR
        counts = np.bincount(groups, self._by_state(trace, events))
        spent = np.bincount(groups, time)
        return np.sqrt((counts + pseudo_time * usual) / (spent + pseudo_time))

    def _summary(self, trace: _Trace) -> np.ndarray:
        time = self._by_state(trace, trace.spent)
        total = time.sum() + TINY
        root_shares = np.sqrt(np.bincount(self.join_groups, time) / total)
        parts = [
            self._root_rates(trace, trace.joins, self.join_groups, time, self._observed_join_rates),
            self._root_rates(trace, trace.abandons, self.renege_groups, time, self._observed_renege_rates),
            np.log([_QUEUE_OFFSET + trace.spent @ trace.waiting / total]),
        ]
        if self._readings:
            return np.concatenate([*parts, root_shares[:-1]])
        parts += [root_shares[:1], self._gap_transforms(trace)]
        if len(self._ages):
            gave_up_sooner = np.searchsorted(np.sort(_oldest_waits(trace)), self._ages)
            parts.append(np.sqrt(gave_up_sooner * self._mean_gap / total))
        return np.concatenate(parts)

    def _gap_transforms(self, trace: _Trace) -> np.ndarray:
        """Return Laplace transforms of the gaps between joins, by scale and by the state that the first join left.

        Unlike quantiles, they move smoothly on a coarse clock.
        """
        rows = np.repeat(np.arange(len(trace.joins)), trace.joins)
        gaps = np.diff(trace.time[rows]) / self._mean_gap
        groups = self._gap_groups[trace.after[rows[:-1]]]
        count = self._gap_groups[-1] + 1
        sums = [np.bincount(groups, np.exp(-gaps / scale), count) for scale in _GAP_SCALES]
        return np.ravel(sums / np.maximum(np.bincount(groups, minlength=count), 1))


def _groups(counts: np.ndarray, most: int, evenly: bool) -> np.ndarray:
    """Return each state's group, of at most `most`, from the `counts` of events in each state.

    Unless `evenly`, thin states are not swallowed by thick ones, as the ends of the curve tell most.
    """
    weights = counts if evenly else np.sqrt(counts)
    if evenly:
        least_weight = weights.sum() / most / _EVEN_OVERSHOOT
    elif np.count_nonzero(counts) > most:
        least_weight = weights.sum() / most
    else:
        least_weight = 0.0

    groups = np.zeros(len(counts), int)
    group = 0
    count = weight = 0.0
    remaining = counts.sum()
    for state in range(len(counts)):
        if min(count, remaining) >= _FEWEST_IN_A_GROUP and weight >= least_weight and group < most - 1:
            group += 1
            count = weight = 0.0
        groups[state] = group
        count += counts[state]
        weight += weights[state]
        remaining -= counts[state]
    return groups


def _oldest_waits(trace: _Trace) -> np.ndarray:
    """Return how long the head of the line had waited at the least, at each instant when someone gave up."""
    rows = np.flatnonzero(trace.abandons)
    join_times = np.repeat(trace.time, trace.joins)
    if not len(join_times):
        return np.zeros(len(rows))
    joined_before = (np.cumsum(trace.joins) - trace.joins)[rows]
    heads = joined_before - np.maximum(trace.waiting[rows], 1)
    return trace.time[rows] - join_times[np.maximum(heads, 0)]


def _as_readings(instants: np.ndarray, gap: float | None) -> np.ndarray:
    """Return a simulated log as a counter of the queue would see it, every `gap` or with 0 at each change."""
    seen = instants.copy()
    if gap:
        day_changes = np.diff(seen["day"], prepend=-1, append=-1) != 0
        opens_or_closes = day_changes[:-1] | day_changes[1:]
        next_reading = np.minimum(np.ceil(seen["time"] / gap) * gap, seen["time"].max())
        seen["time"] = np.where(opens_or_closes, seen["time"], next_reading)
        last_before_a_reading = np.diff(seen["time"], append=np.inf) != 0
        seen = seen[opens_or_closes | last_before_a_reading]
    same_day = np.diff(seen["day"], prepend=-1) == 0
    change = np.where(same_day, np.diff(seen["waiting"], prepend=0), 0)
    seen["joins"] = np.maximum(change, 0)
    seen["abandons"] = np.maximum(-change, 0)
    return seen
