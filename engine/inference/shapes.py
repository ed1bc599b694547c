"""The shapes that a balking curve may have: the chance of joining against the number waiting.

A shape's parameters come from numbers between 0 and 1, so its prior is uniform on a cube. They are scaled by
`reach`, one more than the longest line seen.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from engine.model import Distribution

_Curve = Callable[[np.ndarray, np.ndarray, float], np.ndarray]
_MOST_STEPS = 60


@dataclass(frozen=True)
class Shape:
    """`family` names the distribution of thresholds that has this shape, and gives its parameters."""

    name: str
    prior: float
    size: int
    curve: _Curve
    family: tuple[str, Callable[[np.ndarray, float], tuple[np.ndarray, ...]]] | None = None

    def chances(self, points: np.ndarray, waiting: np.ndarray, reach: float) -> np.ndarray:
        """A row for each point of the cube."""
        return np.broadcast_to(self.curve(points.T[..., None], waiting, reach), (len(points), len(waiting)))

    def threshold(self, point: np.ndarray, reach: float) -> Distribution | None:
        if self.family is None:
            return threshold_of(self.chances(point[None], levels_to(2 * reach), reach)[0], levels_to(2 * reach))
        name, parameters = self.family
        return Distribution(name, tuple(float(f"{value:.3g}") for value in parameters(point, reach)))


def levels_to(longest: float) -> np.ndarray:
    """Whole numbers from 0, further apart as they grow if there would be too many."""
    power = max(np.log(max(longest, 1)) / np.log(_MOST_STEPS), 1)
    return np.unique(np.minimum(np.round(np.arange(_MOST_STEPS + 1) ** power), np.ceil(longest)))


def threshold_of(chances: np.ndarray, levels: np.ndarray) -> Distribution | None:
    """The thresholds that give those chances of joining. Past the last level, the chance stays as it is."""
    chances = np.minimum.accumulate(np.clip(chances, 0, 1).round(3))
    shares = (-np.diff(np.concatenate([[1], chances, [0]]))).round(3)
    values = np.append(levels, np.inf)
    return Distribution("discrete", tuple(values[shares > 0]), tuple(shares[shares > 0])) if chances[-1] < 1 else None


def _between(share: np.ndarray, low: float, high: float) -> np.ndarray:
    """Evenly on a log scale."""
    return low * (high / low) ** share


def _ends(u: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    low = np.maximum(1.1 * u[0] - 0.1, 0) * (reach - 1)
    return low, low + _between(u[1], max(0.5, reach / 20), 4 * reach)


def _corners(u: np.ndarray, reach: float) -> tuple[np.ndarray, ...]:
    low, high = _ends(u, reach)
    return low, low + u[2] * (high - low), high


def _mean(u: np.ndarray, reach: float) -> tuple[np.ndarray]:
    return (_between(u[0], reach / 10, 20 * reach),)


def _triangular(u: np.ndarray, q: np.ndarray, reach: float) -> np.ndarray:
    low, mode, high = _corners(u, reach)
    q = np.clip(q, low, high)
    early = 1 - (q - low) ** 2 / ((high - low) * (mode - low) + 1e-12)
    return np.where(q <= mode, early, (high - q) ** 2 / ((high - low) * (high - mode) + 1e-12))


def _uniform(u: np.ndarray, q: np.ndarray, reach: float) -> np.ndarray:
    low, high = _ends(u, reach)
    return np.clip((high - q) / (high - low), 0, 1)


def _logistic(u: np.ndarray, q: np.ndarray, reach: float) -> np.ndarray:
    middle, width = 1.5 * reach * u[0], _between(u[1], reach / 40, reach / 2)
    return expit((middle - q) / width) / expit((middle + 1) / width)


def _falling(u: np.ndarray, q: np.ndarray, reach: float, furthest: float = 1) -> np.ndarray:
    """A Weibull curve: anything from a slow decay to a sudden step."""
    return np.exp(-((q / _between(u[0], max(0.4, reach / 40), furthest * reach)) ** _between(u[1], 0.8, 8)))


def _levelling(u: np.ndarray, q: np.ndarray, reach: float) -> np.ndarray:
    fall = u[2] ** 2
    return 1 - fall + fall * _falling(u, q, reach)


def _any_wait(u: np.ndarray, q: np.ndarray, reach: float) -> np.ndarray:
    rest = np.where(u[1] < 0.5, _triangular(np.array([2 * u[1], u[2], u[3]]), q, reach), _falling(u[2:], q, reach, 8))
    return (1 - _between(u[0], 0.03, 0.8)) * rest


def _two_groups(u: np.ndarray, q: np.ndarray, reach: float) -> np.ndarray:
    return u[0] * _falling(u[1:], q, reach) + (1 - u[0]) * _falling(u[3:], q + 0.5, reach, 3)


def _winding(u: np.ndarray, q: np.ndarray, reach: float) -> np.ndarray:
    """Straight between knots, at each of which a share of its own is lost."""
    knots = np.linspace(0, 1, len(u)) ** 1.3 * max(reach - 1, len(u) - 1)
    losses = u[..., 0].T ** np.append(8, np.full(len(u) - 1, 2))
    return np.cumprod(1 - losses, axis=1) @ np.array([np.interp(q, knots, row) for row in np.eye(len(u))])


NO_BALKING = Shape("no balking", 0.3, 0, lambda u, q, reach: np.ones(len(q)))
SHAPES = (
    NO_BALKING,
    Shape("triangular", 0.19, 3, _triangular, ("tri", _corners)),
    Shape("uniform", 0.07, 2, _uniform, ("uniform", _ends)),
    Shape("logistic", 0.06, 2, _logistic),
    Shape("geometric", 0.07, 1, lambda u, q, reach: np.exp(-q / _mean(u, reach)[0]), ("exp", _mean)),
    Shape("levelling off", 0.09, 3, _levelling),
    Shape("some balk at any wait", 0.05, 4, _any_wait),
    Shape("two groups", 0.09, 5, _two_groups),
    Shape("winding", 0.08, 6, _winding),
)
