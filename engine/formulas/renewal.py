"""Independent gaps of any shape at one exponential server: G/M/1."""

import numpy as np
from scipy import optimize

from engine.formulas.one_server import gamma_parts
from engine.formulas.steady_state import SteadyState, trimmed, unstable
from engine.model import Distribution

_MOST_STATES = 20_000


def general_arrivals(name: str, gap: Distribution, service: float) -> SteadyState:
    """An arrival finds a geometric number there, whose ratio is the root of s = E exp(-gap (1 - s) / service)."""
    load = service / gap.mean
    if load >= 1 - 1e-12:
        return unstable(name, load, 1)

    def excess(free: float) -> float:
        """Over `free`, which is 1 - s, so that the root at s = 1 is taken out."""
        parts = (
            weight * np.expm1(-shape * np.log1p(scale * free / service)) for weight, shape, scale in gamma_parts(gap)
        )
        return float(sum(parts) / free + 1)

    free = optimize.brentq(excess, 1e-15, 1, xtol=1e-18) if excess(1) > 0 else 1.0
    waiting, delay = 1 - free, service / free
    states = trimmed(np.append(1 - load, load * free * waiting ** np.arange(_MOST_STATES)))
    queue = waiting * delay / gap.mean

    def cdf(times: np.ndarray) -> np.ndarray:
        return 1 - waiting * np.exp(-times / delay)

    return SteadyState(name, load, waiting, waiting * delay, queue, queue + load, states, cdf)
