"""Random numbers. Each variate has its own SplitMix64 stream, restarted every day from the seed."""

import math

import numpy as np

from engine.simulation.kernel import layout as at
from engine.simulation.kernel.layout import Sim, Variate
from engine.simulation.kernel.logarithm import logarithm
from engine.simulation.kernel.rows import (
    choose,
    compiled,
    drawn_at,
    inlined,
    point_at,
    rarely,
    singly,
    square_at,
    variate_at,
)

# SplitMix64's published constants: the step of its counter, and the multipliers and shifts that scramble the counter.
_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)
_FIRST_SHIFT = np.uint64(30)
_SECOND_SHIFT = np.uint64(27)
_LAST_SHIFT = np.uint64(31)
# A uniform number keeps 52 of the 64 bits, so that a double holds the middle of each step exactly.
_DROPPED_BITS = np.uint64(64 - at.MANTISSA_BITS)
_UNIFORM_STEP = 2.0**-at.MANTISSA_BITS
# Each time that a stream runs out, it draws this many more than the last time.
_MORE_AHEAD = 4


@compiled
def _mix(x: np.uint64) -> np.uint64:
    x = (x ^ (x >> _FIRST_SHIFT)) * _FIRST_MULTIPLIER
    x = (x ^ (x >> _SECOND_SHIFT)) * _SECOND_MULTIPLIER
    return x ^ (x >> _LAST_SHIFT)


@compiled
def restart_streams(sim: Sim) -> None:
    """Set every stream to its start, which depends only on its key, `sim.seed` and `sim.day`."""
    day_key = _mix(sim.seed + np.uint64(sim.day) * _STEP)
    for index in range(sim.variates_size):
        variate = variate_at(sim, index)
        variate.state = _mix(variate.key ^ day_key)
        variate.next = 0
        variate.end = 0
        variate.ahead = 0


@compiled
def _uniform(variate: Variate) -> float:
    """Return a uniform number that is never 0 and never 1."""
    variate.state += _STEP
    return (np.int64(_mix(singly(variate.state)) >> _DROPPED_BITS) + 0.5) * _UNIFORM_STEP


@compiled
def _normal(variate: Variate) -> float:
    """Return a standard normal number, by Marsaglia's polar method."""
    while True:
        x = 2 * _uniform(variate) - 1
        y = 2 * _uniform(variate) - 1
        square = x * x + y * y
        if square < 1:
            return x * math.sqrt(-2 * math.log(square) / square)


@compiled
def _gamma(variate: Variate, shape: float) -> float:
    """Return a gamma number of that `shape` and scale 1, by Marsaglia and Tsang's method and in their notation."""
    scale = 1.0
    if shape < 1:  # The method needs a shape of 1 or more, and Gamma(a) = Gamma(a + 1) * U^(1/a).
        scale = _uniform(variate) ** (1 / shape)
        shape += 1
    d = shape - 1 / 3
    while True:
        x = _normal(variate)
        root = 1 + x / math.sqrt(9 * d)
        v = root * root * root
        if v > 0 and math.log(_uniform(variate)) < x * x / 2 + d - d * v + d * math.log(v):
            return scale * d * v


@compiled
def _triangular(u: float, low: float, mode: float, high: float) -> float:
    """Return the quantile `u` of a triangular distribution."""
    width = high - low
    on_the_left = u * width < mode - low
    root = math.sqrt(u * width * (mode - low) if on_the_left else (1 - u) * width * (high - mode))
    return low + root if on_the_left else high - root


@compiled
def _discrete(sim: Sim, variate: Variate) -> float:
    """Return the first value whose cumulative probability reaches a uniform number, by binary search."""
    u = _uniform(variate)
    row = variate.first
    left = variate.count
    while left > 1:  # It always takes as many steps, so the processor can guess when it ends.
        half = left >> 1
        row = choose(point_at(sim, row + half - 1).at < u, row + half, row)
        left -= half
    return point_at(sim, row).value


@inlined
def _draw_one(sim: Sim, variate: Variate, family: int) -> float:
    """Return one value of `variate`, whose parameters a, b and c depend on its `family`.

    UNIFORM    low, high
    GAMMA      shape, scale
    HYPEREXP   chance of the first phase, its mean, the second's mean
    NORMAL     mean and standard deviation before truncation
    """
    a = variate.a
    b = variate.b
    if family == at.DISCRETE:
        return _discrete(sim, variate)
    if family == at.EMPIRICAL:
        return point_at(sim, variate.first + int(_uniform(variate) * variate.count)).value
    if family == at.UNIFORM:
        return a + (b - a) * _uniform(variate)
    if family == at.GAMMA:
        return b * _gamma(variate, a)
    if family == at.HYPEREXP:
        mean = b if _uniform(variate) < a else variate.c
        return -mean * math.log(_uniform(variate))
    if family == at.BY_DAY:
        return point_at(sim, variate.first + sim.day % variate.count).value
    value = -1.0  # NORMAL, truncated at 0 by drawing again.
    while value < 0:
        value = a + b * _normal(variate)
    return value


@inlined
def _fill(sim: Sim, variate: Variate, family: int) -> None:
    for place in range(variate.next, variate.end):
        drawn_at(sim, place).value = _draw_one(sim, variate, family)


@inlined
def _fill_by_quantiles(sim: Sim, variate: Variate, family: int) -> None:
    """The quantiles have a loop of their own, which is vectorised.

    EXP has its mean, TRI its low, mode and high, and WEIBULL its shape and scale.
    """
    for place in range(variate.next, variate.end):
        drawn_at(sim, place).value = _uniform(variate)
    for place in range(variate.next, variate.end):
        drawn = drawn_at(sim, place)
        if family == at.EXP:
            drawn.value = -variate.a * logarithm(drawn.value)
        elif family == at.WEIBULL:
            drawn.value = logarithm(-logarithm(drawn.value)) / variate.a
        else:
            drawn.value = _triangular(drawn.value, variate.a, variate.b, variate.c)
    if family == at.WEIBULL:
        _exponentiate(sim, variate, variate.b)


@inlined
def _fill_lognormal(sim: Sim, variate: Variate) -> None:
    """The parameters are the logarithm's mean and deviation. It is `_normal` in stages, with no branch to guess."""
    count = 0
    while count < variate.ahead:
        x = 2 * _uniform(variate) - 1
        y = 2 * _uniform(variate) - 1
        square = x * x + y * y
        drawn_at(sim, variate.next + count).value = x
        square_at(sim, count).value = square
        count += square < 1
    for place in range(variate.ahead):
        drawn = drawn_at(sim, variate.next + place)
        square = square_at(sim, place).value
        drawn.value = variate.a + variate.b * (drawn.value * math.sqrt(-2 * logarithm(square) / square))
    _exponentiate(sim, variate, 1.0)


@inlined
def _exponentiate(sim: Sim, variate: Variate, scale: float) -> None:
    for place in range(variate.next, variate.end):
        drawn = drawn_at(sim, place)
        drawn.value = scale * math.exp(drawn.value)


@compiled
def _draw_ahead(sim: Sim, variate: Variate, first: int) -> None:
    """The processor overlaps draws that are made together. They start few, so that a short day wastes little."""
    variate.ahead = min(variate.ahead + _MORE_AHEAD, at.MOST_AHEAD)
    variate.next = first
    variate.end = first + variate.ahead
    # The commonest families each get a loop of their own, in which the family is not tested.
    if variate.family == at.EXP:
        _fill_by_quantiles(sim, variate, at.EXP)
    elif variate.family == at.TRI:
        _fill_by_quantiles(sim, variate, at.TRI)
    elif variate.family == at.WEIBULL:
        _fill_by_quantiles(sim, variate, at.WEIBULL)
    elif variate.family == at.LOGNORMAL:
        _fill_lognormal(sim, variate)
    elif variate.family == at.UNIFORM:
        _fill(sim, variate, at.UNIFORM)
    elif variate.family == at.DISCRETE:
        _fill(sim, variate, at.DISCRETE)
    elif variate.family == at.EMPIRICAL:
        _fill(sim, variate, at.EMPIRICAL)
    else:
        _fill(sim, variate, variate.family)


@inlined
def draw(sim: Sim, index: int) -> float:
    """Return the next value from the stream of the variate `index`. A constant uses no random number."""
    variate = variate_at(sim, index)
    if variate.family == at.CONST:
        return variate.a
    if rarely(variate.next == variate.end):
        _draw_ahead(sim, variate, index * at.MOST_AHEAD)
    variate.next += 1
    return drawn_at(sim, variate.next - 1).value
