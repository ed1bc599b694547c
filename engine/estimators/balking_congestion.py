"""One congestion period where arrivals may balk, after Daley and Servi, and Jones.

With balking the rate of arrivals no longer cancels. The line's length is a Markov chain from one start to the next,
which is worked backwards and then drawn forwards, one would-be customer at a time.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.errors import QueueLensError
from engine.progress import Progress


@dataclass(frozen=True, eq=False)
class BalkingCongestion:
    """Draws of when each who waited arrived, of shape (draws, customers), and of how many balked, of shape (draws,)."""

    draws: np.ndarray
    balked: np.ndarray


def congestion_with_balking(
    starts: np.ndarray, joining: np.ndarray, draws: int, rng: np.random.Generator, progress: Progress
) -> BalkingCongestion:
    """Times are from the start of the period, on a clock with one arrival due in each unit.

    Args:
        starts: Those of the customers who waited, in order.
        joining: The chance of joining by the number waiting, which must end with 0.
        draws: How many.
        rng: Their source.
        progress: Can cancel.
    """
    gaps = np.maximum(np.diff(starts, prepend=0), 1e-9)
    after = np.eye(len(joining))[0]
    tables = []
    for gap in gaps[::-1].tolist():
        progress.check()
        comers = np.arange(int(gap + 6 * np.sqrt(gap)) + 4 + (len(joining) if gap < 1e-3 else 0))
        # Row k has the chance of all that follows, by the line's length, with k still to come before this start.
        table = np.empty((len(comers), len(joining)))
        table[0] = np.append(0, after[:-1])
        for k in comers[1:]:
            table[k] = (1 - joining) * table[k - 1] + joining * np.append(table[k - 1, 1:], 0)
        chances = np.exp(special.xlogy(comers, gap) - gap - special.gammaln(comers + 1))
        after = chances @ table
        after /= after.max() or 1
        tables.append((chances, table))
    if not after[0] > 0:
        raise QueueLensError(
            "More were served in a row than could have joined with that balking. Give a higher threshold.",
            "balk_threshold",
        )

    line, came, balked = np.zeros(draws, int), np.zeros(draws, int), np.zeros(draws)
    arrivals, everyone = np.zeros((draws, len(starts))), np.arange(draws)
    for start, gap, (chances, table) in zip(starts.tolist(), gaps.tolist(), reversed(tables), strict=True):
        progress.check()
        below = np.cumsum(chances * table[:, line].T, axis=1)
        left, now = np.sum(below < rng.random((draws, 1)) * below[:, -1:], axis=1), np.full(draws, start - gap)
        while len(own := everyone[left > 0]):
            now[own] += (start - now[own]) * (1 - rng.random(len(own)) ** (1 / left[own]))
            ahead = table[left[own] - 1, np.minimum(line[own] + 1, len(joining) - 1)]
            joins = rng.random(len(own)) * table[left[own], line[own]] < joining[line[own]] * ahead
            joined = own[joins]
            arrivals[joined, came[joined]] = now[joined]
            came[joined] += 1
            line[joined] += 1
            balked[own[~joins]] += 1
            left[own] -= 1
        line -= 1
    return BalkingCongestion(np.maximum(arrivals, 0), balked)
