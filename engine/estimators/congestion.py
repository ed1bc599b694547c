"""Larson's queue inference engine, for one congestion period.

Those who waited arrived as ordered uniform times, each before their own start. The count of arrivals by each start is
then a Markov chain, worked backwards and forwards here in sums of positive terms.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import optimize, special

from engine.progress import Progress


@dataclass(frozen=True, eq=False)
class Congestion:
    """The expected time of each arrival and count of them by each start, and `draws` of all the times at once."""

    arrivals: np.ndarray
    arrived: np.ndarray
    draws: np.ndarray


def congestion(
    starts: np.ndarray, draws: int, rng: np.random.Generator, progress: Progress | None = None
) -> Congestion:
    """`starts` are those of the customers who waited, in order, from the start of the period."""
    count, progress = len(starts), progress or Progress()
    if count == 1:
        return Congestion(starts / 2, np.ones(1), starts * rng.random((draws, 1)))
    gaps = np.maximum(np.diff(starts, prepend=0), 1e-9 * max(starts[-1], 1e-9))
    # Any Poisson rate gives the same answer. These follow the likeliest path, which keeps the numbers in range.
    rates = optimize.isotonic_regression(1 / gaps, weights=gaps, increasing=False).x
    means, tilts = rates * gaps, np.append(rates[1:] / rates[:-1], 1)
    jumps = np.arange(min(int(means.max() + 9 * np.sqrt(means.max())) + 16, count + 1))
    # ahead[i, k] is in proportion to the chance of all that follows start i, if k have come by then.
    ahead, kernels = np.zeros((count, count + len(jumps))), np.zeros((count, len(jumps)))
    for first in range(0, count, 500):
        part = means[first : first + 500, None]
        kernels[first : first + 500] = np.exp(jumps * np.log(part) - part - special.gammaln(jumps + 1))
    ahead[-1, count] = 1
    for i in range(count - 2, -1, -1):
        row = np.correlate(ahead[i + 1, i + 1 :], kernels[i + 1]) * tilts[i] ** np.arange(count - i)
        ahead[i, i + 1 : count + 1] = row / row.max()
    windows = sliding_window_view(ahead, len(jumps), axis=1)
    chances: np.ndarray = np.ones(1)
    low, paths = 0, np.zeros((count + 1, draws), int)
    arrivals, arrived = np.zeros(count + len(jumps) + 1), np.zeros(count)
    for i in range(count):
        progress.check()
        moves = windows[i, low : low + len(chances)] * kernels[i]
        moves /= np.maximum(moves.sum(axis=1, keepdims=True), 1e-300)
        below = np.cumsum(moves, axis=1)[np.clip(paths[i] - low, 0, len(chances) - 1)]
        paths[i + 1] = np.clip(paths[i] + np.sum(below < rng.random((draws, 1)), axis=1), i + 1, count)
        moves *= chances[:, None]
        ends = (np.arange(len(chances))[:, None] + jumps).ravel()
        # Of d arrivals in a gap, the m-th comes on average m / (d + 1) of the way through it.
        within = jumps * np.cumsum((moves / (jumps + 1))[:, ::-1], axis=1)[:, ::-1]
        chances = np.bincount(ends, moves.ravel())
        still_to_come = np.cumsum(chances) - chances
        arrivals[low : low + len(chances)] += gaps[i] * (np.bincount(ends, within.ravel()) + still_to_come)
        arrivals[low + len(chances) :] += gaps[i]
        arrived[i] = low + chances @ np.arange(len(chances))
        kept = np.flatnonzero(chances > 1e-16)
        chances, low = chances[kept[0] : kept[-1] + 1], low + kept[0]
    where = np.repeat(np.tile(np.arange(count), draws), np.diff(paths, axis=0).T.ravel()).reshape(draws, count)
    times = np.sort(starts[where] - gaps[where] * rng.random(where.shape), axis=1)
    return Congestion(np.clip(arrivals[1 : count + 1], 0, starts), arrived, np.maximum(times, 0))
