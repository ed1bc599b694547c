"""The cheapest change to one day's teams, by an integer program on what one more in each team is worth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from engine.prediction.trials import Trial
from engine.progress import Progress

__all__ = [
    "FEW_MISSES",
    "MANY_TEAMS",
    "Limits",
    "cheapest_change",
    "probe_for",
    "shortfalls",
    "smoothed",
    "with_more_in",
]

# Many mixes are about as cheap, and nobody can roster one that jumps about. So each server by which a mix differs from
# that of the intervals around it has a price, which is this share of a server's.
_RELUCTANCE = 0.04
# The standard deviation, in intervals, of the weights by which neighbours count.
_NEIGHBOURHOOD = 2.5
# The price, in servers, of leaving a shortfall of 1. It is paid only where no change within reach would do.
_PRICE_OF_A_MISS = 1_000
# Below this share of the misses that are allowed, further gains do not count.
FEW_MISSES = 0.02
# A server's worth is measured by adding this many square roots of the interval's servers, or at least one.
_PROBE = 0.25
# Proving a mix the cheapest takes exponential time in the number of teams. A few teams need fewer nodes of branch and
# bound than this, and for twenty the best mix by then was within about 1% of what a thousand nodes found.
_MOST_NODES = 30
# From this many teams on, an integer program is too slow to solve whole and exactly.
MANY_TEAMS = 7
# A rough mix of so many is taken once it is within this share of the solver's bound.
_ROUGH_GAP = 0.05


@dataclass(frozen=True, eq=False)
class Limits:
    """What any mix of one day must keep to.

    Attributes:
        by_team: The most of each team, of shape (teams,).
        in_all: The most of them all.
        serves: Whether each team serves each station, of shape (stations, teams).
        is_open: Whether each station needs a server in each interval, of shape (stations, intervals).
    """

    by_team: np.ndarray
    in_all: int
    serves: np.ndarray
    is_open: np.ndarray

    def allow(self, counts: np.ndarray) -> np.ndarray:
        """Return whether each interval's counts are within them."""
        in_range = ((counts >= 0) & (counts <= self.by_team[:, None])).all(axis=0) & (counts.sum(axis=0) <= self.in_all)
        return in_range & (self.serves @ counts >= self.is_open).all(axis=0)


def shortfalls(trial: Trial, caution: float = 0.0) -> np.ndarray:
    """Return how far each target is missed at each queue after `caution` errors, by interval and then over the day.

    It is the logarithm of the misses over those allowed, which falls by about as much with each server.
    """
    rows = []
    for own in trial.judged:
        for target, values, errors in zip(own.targets, own.values, own.errors, strict=True):
            misses, allowed = target.misses(values)
            rows.append(np.log(np.maximum(np.nan_to_num(misses + caution * errors) / allowed, FEW_MISSES)))
    return np.array(rows)


def probe_for(counts: np.ndarray) -> np.ndarray:
    """Return the servers to add in each interval, to measure their worth. `counts` have a row for each team."""
    return np.maximum(np.round(_PROBE * np.sqrt(counts.sum(axis=0))), 1).astype(int)


def with_more_in(teams: Sequence[int], counts: np.ndarray) -> np.ndarray:
    """Return the `counts`, of shape (teams, intervals), with `probe_for` more in each of those `teams`."""
    return counts + np.outer(np.isin(range(len(counts)), teams), probe_for(counts))


def smoothed(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the weighted mean of each interval and those around it. Intervals are the last axis."""
    places = np.arange(len(weights))
    kernel = np.exp(-0.5 * ((places[:, None] - places) / _NEIGHBOURHOOD) ** 2) * (weights[:, None] + 1e-9)
    return values @ kernel / kernel.sum(axis=0)


def cheapest_change(
    counts: np.ndarray,
    prices: np.ndarray,
    short: np.ndarray,
    slopes: np.ndarray,
    reach: tuple[np.ndarray, np.ndarray],
    limits: Limits,
    progress: Progress,
    roughly: bool = False,
) -> np.ndarray:
    """Return the new counts. They, `prices`, and the fewest and most within `reach` have the shape (teams, intervals).

    `short` has the shape (rows, intervals), and `slopes`, of shape (rows, teams, intervals), is what one more server
    adds to it. Each row must come to 0 or less. A mix that later rounds will change again may be found `roughly`.
    """
    fewest, most = np.maximum(reach[0], 0), np.minimum(reach[1], limits.by_team[:, None])
    changed = counts.copy()
    total = counts.sum(axis=0)
    usual = smoothed(counts / np.maximum(total, 1), total) * total
    for place in np.flatnonzero((reach[0] < reach[1]).any(axis=0)):
        progress.check()
        effects = slopes[..., place]
        found = _solved(
            {"mip_rel_gap": _ROUGH_GAP} if roughly and len(counts) >= MANY_TEAMS else {},
            usual[:, place],
            prices[:, place],
            Bounds(fewest[:, place], np.maximum(most, fewest)[:, place]),
            LinearConstraint(effects, ub=effects @ counts[:, place] - short[:, place]),
            LinearConstraint(limits.serves, lb=limits.is_open[:, place]),
            LinearConstraint(np.ones((1, len(counts))), ub=limits.in_all),
        )
        changed[:, place] = counts[:, place] if found is None else found
    return changed


def _solved(
    options: dict[str, float],
    usual: np.ndarray,
    prices: np.ndarray,
    bounds: Bounds,
    soft: LinearConstraint,
    *hard: LinearConstraint,
) -> np.ndarray | None:
    """The unknowns are the counts, how far each is from the `usual`, and how far each `soft` row is broken."""
    size, rows = len(usual), len(soft.A)
    same = np.eye(size)
    unit = np.abs(prices).mean() + 1e-12

    def widened(matrix: np.ndarray, moved: np.ndarray | float = 0, broken: np.ndarray | float = 0) -> np.ndarray:
        """Return coefficients on all the unknowns, from those on each of the three blocks."""
        return np.hstack([matrix, moved + np.zeros((len(matrix), size)), broken + np.zeros((len(matrix), rows))])

    found = milp(
        np.concatenate([prices / unit, np.full(size, _RELUCTANCE), np.full(rows, _PRICE_OF_A_MISS)]),
        integrality=np.arange(2 * size + rows) < size,
        bounds=Bounds(np.pad(bounds.lb, (0, size + rows)), np.pad(bounds.ub, (0, size + rows), constant_values=1e9)),
        constraints=[
            LinearConstraint(widened(soft.A, broken=-np.eye(rows)), soft.lb, soft.ub),
            *(LinearConstraint(widened(own.A), own.lb, own.ub) for own in hard),
            *(LinearConstraint(widened(sign * same, moved=-same), ub=sign * usual) for sign in (1, -1)),
        ],
        options={"node_limit": _MOST_NODES, **options},
    )
    return None if found.x is None else np.round(found.x[:size]).astype(int)
