"""How little a measured mean wait says: McNickle's Table 1, and his Figures 1 and 2 for any queue."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.errors import QueueLensError
from engine.formulas import markov
from engine.formulas.one_server import gamma_parts
from engine.model import Distribution
from engine.progress import Progress

_OBSERVERS = 1_000


def customers_needed(arrival_rate: float, service: Distribution, precision: float) -> float:
    """How many waits of an M/G/1 queue must be watched to know their mean to that share of itself, at 95%.

    Daley's formula. Service that is not constant or hyperexponential is taken as gamma.
    """
    if not 0 < precision < 1:
        raise QueueLensError(f"A precision of {precision:g} makes no sense. Give a share such as 0.05.", "precision")
    rate, load = arrival_rate, arrival_rate * service.mean
    if not 0 < load < 1:
        return math.inf
    parts = gamma_parts(service)
    s = [sum(w * math.prod((k + i) * scale for i in range(n)) for w, k, scale in parts) for n in range(5)]
    waits = [1.0]
    for n in range(1, 4):  # Takács's recursion.
        terms = (special.comb(n, i) * s[i + 1] / (i + 1) * waits[n - i] for i in range(1, n + 1))
        waits.append(rate / (1 - load) * sum(terms))
    variance = waits[2] - waits[1] ** 2
    memory = (1 + load) / (1 - load) + rate * (waits[3] - waits[1] * waits[2]) / ((1 - load) * variance)
    return float((1.96 / precision) ** 2 * variance / waits[1] ** 2 * memory)


@dataclass(frozen=True, eq=False)
class Observers:
    """What each of many observers finds from `customers`: by timing the waits, and by putting the rates that they
    saw into the formula. An unstable formula gives infinity.
    """

    customers: int
    measured: np.ndarray
    modelled: np.ndarray


def observers(
    rate: float,
    services: np.ndarray,
    servers: int,
    patience: float | None,
    customers: int,
    seed: int = 1,
    progress: Progress | None = None,
) -> Observers:
    """Poisson arrivals, service times drawn from `services`, and exponential patience if it has a mean."""
    rng, everyone, variability = np.random.default_rng(abs(seed)), np.arange(_OBSERVERS), services.var()
    free, sums = np.zeros((_OBSERVERS, servers)), np.zeros((3, _OBSERVERS))
    progress = progress or Progress()
    for number in range(-200 - 5 * servers, customers):
        progress.check()
        gaps, work = rng.exponential(1 / rate, _OBSERVERS), rng.choice(services, _OBSERVERS)
        free = np.maximum(free - gaps[:, None], 0)
        first, limits = free.argmin(axis=1), rng.exponential(patience, _OBSERVERS) if patience else np.inf
        offered = free[everyone, first]
        free[everyone, first] += work * (offered <= limits)
        sums += np.array([np.minimum(offered, limits), gaps, work]) * (number >= 0)
    waits, gaps, work = sums / customers
    variability = (1 + variability / services.mean() ** 2) / 2

    def formula(gap: float, service: float) -> float:
        progress.check()
        if patience:
            return markov.birth_and_death("", 1 / gap, service, servers, None, patience).mean_wait
        load = service / gap
        return markov.erlang_c(servers, load) * variability * service / (servers - load) if load < servers else math.inf

    return Observers(
        customers, waits, np.array([formula(*pair) for pair in zip(gaps, np.maximum(work, 1e-12), strict=True)])
    )
