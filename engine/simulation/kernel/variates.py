"""Random numbers. Each variate has its own SplitMix64 stream, restarted every day from the seed."""

import math

import numpy as np

from engine.simulation.kernel import layout as at
from engine.simulation.kernel.layout import Sim, Variate
from engine.simulation.kernel.rows import compiled, point_at, variate_at

_STEP = np.uint64(0x9E3779B97F4A7C15)


@compiled
def _mix(x: np.uint64) -> np.uint64:
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@compiled
def restart_streams(sim: Sim) -> None:
    day_key = _mix(sim.seed + np.uint64(sim.day) * _STEP)
    for index in range(sim.variates_size):
        variate = variate_at(sim, index)
        variate.state = _mix(variate.key ^ day_key)


@compiled
def _uniform(variate: Variate) -> float:
    """Never 0 and never 1."""
    variate.state += _STEP
    return (np.int64(_mix(variate.state) >> np.uint64(12)) + 0.5) * 2.0**-52


@compiled
def _normal(variate: Variate) -> float:
    """Marsaglia's polar method."""
    while True:
        x, y = 2 * _uniform(variate) - 1, 2 * _uniform(variate) - 1
        square = x * x + y * y
        if square < 1:
            return x * math.sqrt(-2 * math.log(square) / square)


@compiled
def _gamma(variate: Variate, shape: float) -> float:
    """Marsaglia and Tsang's method."""
    scale = 1.0
    if shape < 1:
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
    width = high - low
    if u * width < mode - low:
        return low + math.sqrt(u * width * (mode - low))
    return high - math.sqrt((1 - u) * width * (high - mode))


@compiled
def _discrete(sim: Sim, variate: Variate) -> float:
    u, low, high = _uniform(variate), variate.first, variate.first + variate.count - 1
    while low < high:
        middle = (low + high) >> 1
        if point_at(sim, middle).at < u:
            low = middle + 1
        else:
            high = middle
    return point_at(sim, low).value


@compiled
def _draw_varying(sim: Sim, variate: Variate) -> float:
    family, a, b = variate.family, variate.a, variate.b
    if family == at.EXP:
        return -a * math.log(_uniform(variate))
    if family == at.TRI:
        return _triangular(_uniform(variate), a, b, variate.c)
    if family == at.DISCRETE:
        return _discrete(sim, variate)
    if family == at.EMPIRICAL:
        return point_at(sim, variate.first + int(_uniform(variate) * variate.count)).value
    if family == at.UNIFORM:
        return a + (b - a) * _uniform(variate)
    if family == at.LOGNORMAL:
        return math.exp(a + b * _normal(variate))
    if family == at.GAMMA:
        return b * _gamma(variate, a)
    if family == at.WEIBULL:
        return b * (-math.log(_uniform(variate))) ** (1 / a)
    if family == at.HYPEREXP:
        mean = b if _uniform(variate) < a else variate.c
        return -mean * math.log(_uniform(variate))
    value = -1.0
    while value < 0:
        value = a + b * _normal(variate)
    return value


@compiled
def draw(sim: Sim, index: int) -> float:
    variate = variate_at(sim, index)
    return variate.a if variate.family == at.CONST else _draw_varying(sim, variate)
