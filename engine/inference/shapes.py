"""The shapes that a balking curve may have: the chance of joining against the number waiting.

These are the curves of equation 13 in docs/demand-method.md. A shape's parameters come from numbers between 0 and 1,
so its prior is uniform on a cube. They are scaled by `reach`, one more than the longest line seen.

In the private curves, `u` has shape (parameters, points, 1), `q` is the number waiting, shape (levels,), and the
result has shape (points, levels).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from engine.inference.numerics import NEGLIGIBLE
from engine.model import Distribution

_Curve = Callable[[np.ndarray, np.ndarray, float], np.ndarray]
_Parameters = Callable[[np.ndarray, float], tuple[np.ndarray, ...]]

# A curve is tabulated at no more than this many queue lengths above 0, to keep a table of thresholds short.
_MOST_STEPS = 60
# Curves are drawn out to this many reaches, since a simulated line may grow longer than any seen.
DRAWN_REACHES = 1.5
# A shape with no named family is written as a table out to this many reaches.
_TABULATED_REACHES = 2
# Decimals of a chance in a table of thresholds, and significant digits of a family's parameters, for reading.
_DIGITS = 3

# Triangular and uniform: the lowest threshold is `_START_STRETCH` * u - this, cut at 0, times the longest line.
_START_OFFSET = 0.1
# With `_START_OFFSET`, this gives a chance of 1 in 11 that the lowest threshold is exactly 0.
_START_STRETCH = 1.1
# Triangular and uniform: the thresholds span at least this many customers, which is a sudden step.
_NARROWEST_SPAN = 0.5
# Their span is log-uniform from reach over the first of these to reach times the second: a step to a slight slope.
_SPAN_RANGE = (20, 4)
# Geometric: the mean threshold is log-uniform from reach over the first to reach times the second.
_MEAN_RANGE = (10, 20)
# Logistic: the midpoint is uniform from 0 to this many reaches, so it may lie past the longest line.
_FURTHEST_MIDPOINT = 1.5
# Logistic: the width is log-uniform from reach over the first to reach over the second.
_WIDTH_DIVISORS = (40, 2)
# Weibull curves: the scale is log-uniform, from reach over this.
_SCALE_DIVISOR = 40
# Weibull curves: the scale is at least this many customers, at which nearly all balk at a line of one.
_LEAST_SCALE = 0.4
# Weibull curves: the exponent is log-uniform in this range, from a slow decay to a sudden step.
_EXPONENT_RANGE = (0.8, 8)
# Any wait: the share who balk at any wait is log-uniform in this range. A smaller one is left to the other shapes.
_ANY_WAIT_SHARES = (0.03, 0.8)
# Any wait: the prior chance that the rest follow a triangular curve, and not a Weibull one.
_ANY_WAIT_TRIANGULAR = 0.5
# Any wait: the Weibull scale goes up to this many reaches, so that the rest may hardly balk.
_ANY_WAIT_REACHES = 8
# Two groups: the second group's Weibull scale goes up to this many reaches.
_SECOND_GROUP_REACHES = 3
# Two groups: the second group's curve is moved by this many customers, so that some balk at an empty line.
_SECOND_GROUP_SHIFT = 0.5
# Winding: evenly spaced knots are raised to this power, which draws them towards short lines.
_KNOT_POWER = 1.3
# Winding: the share lost at the first knot is u to this power, so it is seldom large (its mean is 1/9).
_FIRST_LOSS_POWER = 8
# Winding: the share lost at each later knot is u to this power, which favours small losses (a mean of 1/3).
_LOSS_POWER = 2
# Levelling off: the whole fall is u to this power, which favours small falls. The bank's curve levels off near 0.88.
_FALL_POWER = 2


@dataclass(frozen=True)
class Shape:
    """A family of balking curves.

    Attributes:
        name: As the user sees it.
        prior: Its prior probability, π of equation 14.
        size: The number of its parameters.
        curve: The chances of joining, from points of the cube, queue lengths and the reach.
        family: The distribution of thresholds that has this shape, if any: its name, and its parameters at a point.
    """

    name: str
    prior: float
    size: int
    curve: _Curve
    family: tuple[str, _Parameters] | None = None

    def chances(self, points: np.ndarray, waiting: np.ndarray, reach: float) -> np.ndarray:
        """Return the chances of joining, shape (points, levels).

        Args:
            points: Points of the unit cube, shape (points, size).
            waiting: Numbers waiting, shape (levels,).
            reach: One more than the longest line seen.
        """
        return np.broadcast_to(self.curve(points.T[..., None], waiting, reach), (len(points), len(waiting)))

    def threshold(self, point: np.ndarray, reach: float) -> Distribution | None:
        """Return the balk thresholds at `point`, shape (size,), or None if nobody balks. `reach` is as above."""
        if self.family is None:
            levels = levels_to(_TABULATED_REACHES * reach)
            return threshold_of(self.chances(point[None], levels, reach)[0], levels)
        name, parameters = self.family
        return Distribution(name, tuple(float(f"{value:.{_DIGITS}g}") for value in parameters(point, reach)))


def levels_to(longest: float) -> np.ndarray:
    """Return whole queue lengths from 0 to `longest`, shape (levels,). Too many are thinned as they grow."""
    power = max(np.log(max(longest, 1)) / np.log(_MOST_STEPS), 1)
    levels = np.round(np.arange(_MOST_STEPS + 1) ** power)
    return np.unique(np.minimum(levels, np.ceil(longest)))


def threshold_of(chances: np.ndarray, levels: np.ndarray) -> Distribution | None:
    """Return the table of balk thresholds that gives a curve, or None if nobody balks.

    `chances` are those of joining when `levels` are waiting, both of shape (levels,). Past the last level, the chance
    stays as it is.
    """
    chances = np.minimum.accumulate(np.clip(chances, 0, 1).round(_DIGITS))
    shares = (-np.diff(np.concatenate([[1], chances, [0]]))).round(_DIGITS)
    thresholds = np.append(levels, np.inf)
    if chances[-1] < 1:
        return Distribution("discrete", tuple(thresholds[shares > 0]), tuple(shares[shares > 0]))
    return None


def _log_uniform(u: np.ndarray, low: float, high: float) -> np.ndarray:
    return low * (high / low) ** u


def _uniform_parameters(u: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    low = np.maximum(_START_STRETCH * u[0] - _START_OFFSET, 0) * (reach - 1)
    divisor, multiple = _SPAN_RANGE
    span = _log_uniform(u[1], max(_NARROWEST_SPAN, reach / divisor), multiple * reach)
    return low, low + span


def _triangular_parameters(u: np.ndarray, reach: float) -> tuple[np.ndarray, ...]:
    low, high = _uniform_parameters(u, reach)
    return low, low + u[2] * (high - low), high


def _geometric_parameters(u: np.ndarray, reach: float) -> tuple[np.ndarray]:
    divisor, multiple = _MEAN_RANGE
    return (_log_uniform(u[0], reach / divisor, multiple * reach),)


def _no_balking(u: np.ndarray, q: np.ndarray, reach: float) -> np.ndarray:
    return np.ones(len(q))


def _triangular(u: np.ndarray, q: np.ndarray, reach: float) -> np.ndarray:
    low, mode, high = _triangular_parameters(u, reach)
    q = np.clip(q, low, high)
    before_the_mode = 1 - (q - low) ** 2 / ((high - low) * (mode - low) + NEGLIGIBLE)
    after_the_mode = (high - q) ** 2 / ((high - low) * (high - mode) + NEGLIGIBLE)
    return np.where(q <= mode, before_the_mode, after_the_mode)


def _uniform(u: np.ndarray, q: np.ndarray, reach: float) -> np.ndarray:
    low, high = _uniform_parameters(u, reach)
    return np.clip((high - q) / (high - low), 0, 1)


def _logistic(u: np.ndarray, q: np.ndarray, reach: float) -> np.ndarray:
    """Scaled to be 1 at q = -1, which stands for a free server."""
    midpoint = _FURTHEST_MIDPOINT * reach * u[0]
    narrowest, widest = (reach / divisor for divisor in _WIDTH_DIVISORS)
    width = _log_uniform(u[1], narrowest, widest)
    return expit((midpoint - q) / width) / expit((midpoint + 1) / width)


def _geometric(u: np.ndarray, q: np.ndarray, reach: float) -> np.ndarray:
    (mean,) = _geometric_parameters(u, reach)
    return np.exp(-q / mean)


def _steady(u: np.ndarray, q: np.ndarray, reach: float) -> np.ndarray:
    """Geometric from a free server on, as when exponential thresholds meet an expected wait that grows with q + 1."""
    return _geometric(u, q + 1, reach)


def _weibull(u: np.ndarray, q: np.ndarray, reach: float, most_reaches: float = 1) -> np.ndarray:
    """A Weibull survival curve, from the first two of `u`. Its scale is at most `most_reaches` times `reach`."""
    scale = _log_uniform(u[0], max(_LEAST_SCALE, reach / _SCALE_DIVISOR), most_reaches * reach)
    exponent = _log_uniform(u[1], *_EXPONENT_RANGE)
    return np.exp(-((q / scale) ** exponent))


def _levelling(u: np.ndarray, q: np.ndarray, reach: float) -> np.ndarray:
    fall = u[2] ** _FALL_POWER
    return 1 - fall + fall * _weibull(u, q, reach)


def _any_wait(u: np.ndarray, q: np.ndarray, reach: float) -> np.ndarray:
    """u[1] chooses the curve of those who do not balk at once, and is then reused as a triangular's first number."""
    at_once = _log_uniform(u[0], *_ANY_WAIT_SHARES)
    triangular = _triangular(np.array([u[1] / _ANY_WAIT_TRIANGULAR, u[2], u[3]]), q, reach)
    weibull = _weibull(u[2:], q, reach, _ANY_WAIT_REACHES)
    return (1 - at_once) * np.where(u[1] < _ANY_WAIT_TRIANGULAR, triangular, weibull)


def _two_groups(u: np.ndarray, q: np.ndarray, reach: float) -> np.ndarray:
    first = _weibull(u[1:], q, reach)
    second = _weibull(u[3:], q + _SECOND_GROUP_SHIFT, reach, _SECOND_GROUP_REACHES)
    return u[0] * first + (1 - u[0]) * second


def _winding(u: np.ndarray, q: np.ndarray, reach: float) -> np.ndarray:
    """Straight between knots, at each of which a share of its own is lost."""
    count = len(u)
    knots = np.linspace(0, 1, count) ** _KNOT_POWER * max(reach - 1, count - 1)
    powers = np.append(_FIRST_LOSS_POWER, np.full(count - 1, _LOSS_POWER))
    at_knots = np.cumprod(1 - u[..., 0].T ** powers, axis=1)
    interpolation = np.array([np.interp(q, knots, row) for row in np.eye(count)])
    return at_knots @ interpolation


# The priors are a judgement. No balking has the largest, so that a log must show balking before any is reported.
NO_BALKING = Shape("no balking", prior=0.3, size=0, curve=_no_balking)
SHAPES = (
    NO_BALKING,
    Shape("triangular", prior=0.19, size=3, curve=_triangular, family=("tri", _triangular_parameters)),
    Shape("uniform", prior=0.07, size=2, curve=_uniform, family=("uniform", _uniform_parameters)),
    Shape("logistic", prior=0.06, size=2, curve=_logistic),
    Shape("geometric", prior=0.05, size=1, curve=_geometric, family=("exp", _geometric_parameters)),
    Shape("steady fall", prior=0.04, size=1, curve=_steady),
    Shape("levelling off", prior=0.09, size=3, curve=_levelling),
    Shape("some balk at any wait", prior=0.05, size=4, curve=_any_wait),
    Shape("two groups", prior=0.07, size=5, curve=_two_groups),
    Shape("winding", prior=0.08, size=6, curve=_winding),
)
