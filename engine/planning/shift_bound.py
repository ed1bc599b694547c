"""A lower bound on the cost of a roster: the least cost if no interval were left a queue by those around it."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace

import numpy as np

from engine.planning.covering import Cover
from engine.planning.needs import Reading

__all__ = ["least_cost"]

# The neighbours of an interval get this many square roots more servers, which clears their queues.
_GENEROUS = 2.0


def least_cost(
    cover: Cover, counts: np.ndarray, allowed: np.ndarray, simulate: Callable[[np.ndarray], Reading]
) -> float:
    """Return the bound. Each interval gets the benefit of a standard error, in the simulation and in the lines.

    Args:
        cover: The programs that choose shifts.
        counts: Those at work near the need, of shape (teams, cells).
        allowed: The cap on the mean of the summed misses, of shape (rows, spans).
        simulate: Gives the reading of some counts.
    """
    needs = cover.needs
    generous = counts + np.ceil(_GENEROUS * np.sqrt(counts)).astype(int)
    hopeful = copy(needs)
    # The even and the odd intervals are measured in turn, each with the others generously staffed.
    for parity in (0, 1):
        is_measured = np.arange(counts.shape[1]) % 2 == parity
        reading = simulate(np.where(is_measured, counts, generous))
        change = reading.shortfalls - reading.shortfall_errors - needs.shortfalls(counts)
        hopeful.levels = hopeful.levels + np.where(is_measured, np.minimum(change, 0), 0)
    _, bound = replace(cover, needs=hopeful).cheapest(-np.sqrt(needs.variances), allowed)
    return bound
