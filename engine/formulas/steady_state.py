"""What a formula gives."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from engine.cautions import Caution

_Cdf = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class SteadyState:
    """Chances other than `p_block` are of those who join, and a wait lasts until service starts or they give up.

    `state_probabilities` are of the number present, from 0 until the rest is negligible. `wait_cdf` is the chance of
    waiting at most each time, and `served_within` that of being served as well. An unstable queue has infinite means.
    """

    name: str
    utilisation: float
    p_wait: float
    mean_wait: float
    mean_queue: float
    mean_present: float
    state_probabilities: np.ndarray
    wait_cdf: _Cdf = field(repr=False)
    served_within: _Cdf | None = field(default=None, repr=False)
    p_block: float = 0.0
    p_abandon: float = 0.0
    approximate: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def stable(self) -> bool:
        return math.isfinite(self.mean_queue)

    def service_level(self, within: float) -> float:
        """The share who are served after waiting no longer than that."""
        return float(np.clip((self.served_within or self.wait_cdf)(np.array([within], float))[0], 0, 1))


def unstable(name: str, load: float, servers: float) -> SteadyState:
    warning = Caution(
        f"The queue is unstable: {load:,.4g} erlangs arrive for {servers:,g} server{'s' * (servers != 1)}, so "
        "it grows without end.",
        "Add servers, limit the room, or let customers give up.",
    )
    return SteadyState(name, 1.0, 1.0, math.inf, math.inf, math.inf, np.empty(0), np.zeros_like, warnings=(warning,))


def trimmed(chances: np.ndarray) -> np.ndarray:
    """Without a tail that holds under 1e-12."""
    return chances[: max(int(np.count_nonzero(np.cumsum(chances[::-1]) > 1e-12)), 1)]
