"""Poisson arrivals at exponential servers: Erlang's B, C and A, and a finite room. All in logs, for any size."""

import math

import numpy as np
from scipy import special

from engine.errors import QueueLensError
from engine.formulas.steady_state import SteadyState, trimmed, unstable

MOST_STATES = 5_000_000
_LONGEST_TAIL = 20_000


def erlang_c(servers: int, load: float) -> float:
    """The chance of waiting, with `load` in erlangs."""
    if load >= servers:
        return 1.0
    if load <= 0:
        return 0.0
    blocked = math.exp(special.xlogy(servers, load) - load - math.lgamma(servers + 1)) / special.pdtr(servers, load)
    return float(blocked / (1 - load / servers * (1 - blocked)))


def many_servers(
    name: str, rate: float, service: float, servers: int, gap_cv: float = 1.0, cv: float = 1.0
) -> SteadyState:
    """M/M/c. With other CVs, the mean of their squares scales the mean wait: Allen and Cunneen's rule."""
    load, variability, irregularity = rate * service, (gap_cv**2 + cv**2) / 2, (gap_cv**2 + cv**2) / (1 + cv**2)
    if load >= servers * (1 - 1e-12):
        return unstable(name, load, servers)
    chance = erlang_c(servers, load)
    # Regular arrivals wait less often, and not only less long.
    p_wait = chance ** (1 / irregularity) if irregularity else 0.0
    delay = variability * service / (servers - load) * (chance / p_wait if p_wait > 1e-200 else 1)
    idle = special.softmax(special.xlogy(np.arange(servers), load) - special.gammaln(np.arange(servers) + 1))
    queue = rate * p_wait * delay
    # With every server busy as often as in M/M/c, the mean in service is the load. The tail then gives the mean queue.
    ratio = queue / (chance + queue) if queue else 0.0
    states = trimmed(np.append((1 - chance) * idle, chance * (1 - ratio) * ratio ** np.arange(_LONGEST_TAIL)))

    def cdf(times: np.ndarray) -> np.ndarray:
        return 1 - p_wait * np.exp(-times / max(delay, 1e-100))

    return SteadyState(name, load / servers, p_wait, p_wait * delay, queue, queue + load, states, cdf)


def birth_and_death(
    name: str, rate: float, service: float, servers: int, places: int | None, patience: float | None
) -> SteadyState:
    """With `places` for that many in all, or exponential `patience`, or both."""
    quits, serves = 1 / patience if patience else 0.0, servers / service
    if quits:
        peak = max(rate - serves, 0) / quits
        reach = servers + peak + 12 * math.sqrt(rate / quits) + 40
        reach = min(reach, servers + 40 / math.log(serves / rate) + 1) if 0 < rate < serves else reach
    top = int(min(places or math.inf, reach if quits else math.inf))
    if top > MOST_STATES:
        raise QueueLensError(
            f"This queue would hold over {MOST_STATES:,} customers. Add servers, or shorten the patience or the room."
        )
    present = np.arange(top + 1)
    waiting, serving = np.maximum(present - servers, 0), np.minimum(present, servers)
    chances = special.softmax(np.append(0, np.cumsum(np.log(rate / (serving / service + waiting * quits)[1:]))))
    admitted = chances[:-1] if top == places else chances
    joining, found = rate * admitted.sum(), admitted[servers:] / admitted.sum()
    ahead = np.flatnonzero(found > 1e-15)
    found, shape, queue = found[ahead], serves / quits if quits else 0.0, float(chances @ waiting)

    def cdf(times: np.ndarray) -> np.ndarray:
        if not quits:
            return np.array([1 - found @ special.gammaincc(ahead + 1, serves * time) for time in times])
        # exp(-offered wait / patience) has a beta distribution.
        stays = np.exp(-quits * times)
        return 1 - stays * [found @ special.betainc(shape, ahead + 1, share) for share in stays]

    def served_within(times: np.ndarray) -> np.ndarray:
        served = found * shape / (shape + ahead + 1)
        later = [served @ special.betainc(ahead + 1, shape + 1, -math.expm1(-quits * time)) for time in times]
        return 1 - found.sum() + np.array(later)

    return SteadyState(
        name=name,
        utilisation=float(chances @ serving) / servers,
        p_wait=min(float(found.sum()), 1.0),
        mean_wait=queue / joining,
        mean_queue=queue,
        mean_present=float(chances @ present),
        state_probabilities=chances if top == places else trimmed(chances),
        wait_cdf=cdf,
        served_within=served_within if quits else None,
        p_block=float(chances[-1]) if top == places else 0.0,
        p_abandon=queue * quits / joining,
    )


def unlimited_servers(name: str, load: float) -> SteadyState:
    if load > MOST_STATES / 2:
        raise QueueLensError(f"This queue would hold over {MOST_STATES // 2:,} customers. Check the rate's unit.")
    present = np.arange(int(load + 10 * math.sqrt(load)) + 30)
    chances = trimmed(special.softmax(special.xlogy(present, load) - special.gammaln(present + 1)))
    return SteadyState(name, 0.0, 0.0, 0.0, 0.0, load, chances, np.ones_like)
