"""Poisson arrivals at one server, with fixed, Erlang, hyperexponential or gamma service.

Every recursion adds positive terms only. The textbook ones subtract, and fail in a long queue.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import linalg, special

from engine.errors import QueueLensError
from engine.formulas.steady_state import SteadyState, trimmed, unstable
from engine.model import Distribution, families

_MOST_STATES, _MOST_STAGES = 10_000, 400_000
_GRID = 2**17


def gamma_parts(service: Distribution) -> list[tuple[float, float, float]]:
    """The service as a mixture of gammas: each one's weight, shape and scale. A constant has a huge shape."""
    if service.family == "hyperexp":
        chance, short, long = families.hyperexp_phases(*service.parameters)
        return [(chance, 1, short), (1 - chance, 1, long)]
    shape = (service.mean / service.sd) ** 2 if service.sd else 1e13
    return [(1, shape, service.mean / shape)]


def general_service(name: str, rate: float, service: Distribution, move_up: float = 0.0) -> SteadyState:
    """Pollaczek and Khinchine, as Welch extends it: one who has waited also takes `move_up` to reach the server."""
    first, later = service.mean, service.mean + move_up
    if rate * later >= 1 - 1e-12:
        return unstable(name, rate * later, 1)
    idle = (1 - rate * later) / (1 - rate * move_up)
    wait = rate * (service.sd**2 + idle * first**2 + (1 - idle) * later**2) / (2 * (1 - rate * later))
    states = _states(rate, service, move_up, idle)
    if move_up or service.family not in ("const", "hyperexp"):
        cdf = _numerical_cdf(rate, service, move_up, idle, wait)
    else:
        cdf = _fixed_cdf(rate, first, states) if service.family == "const" else _hyperexp_cdf(rate, service)
    return SteadyState(name, 1 - idle, 1 - idle, wait, rate * wait, rate * wait + 1 - idle, states, cdf)


def erlang_service(name: str, rate: float, mean: float, stages: int, places: int | None) -> SteadyState:
    """McNickle's direct method, on the number of stages of work present."""
    load, speed = rate * mean, stages / mean
    if places is None:
        exact = general_service(name, rate, Distribution("erlang", (mean, stages)))
        if not exact.stable or (len(exact.state_probabilities) + 1) * stages > _MOST_STAGES:
            return exact
    room = places or len(exact.state_probabilities) + 1
    if room * stages > _MOST_STAGES:
        raise QueueLensError(f"The room times the stages is over the limit of {_MOST_STAGES:,}. Use fewer of either.")
    chances, open_to = np.zeros(room * stages + 1), (room - 1) * stages + 1
    chances[0] = 1
    for n in range(1, len(chances)):
        chances[n] = rate / speed * chances[max(n - stages, 0) : min(n, open_to)].sum()
        if chances[n] > 1e200:
            chances /= 1e200
    chances /= chances.sum()
    states, found = np.append(chances[0], chances[1:].reshape(room, stages).sum(axis=1)), chances[:open_to]
    joining, found, ahead = found.sum(), found[1:] / found.sum(), np.arange(1, open_to)
    wait = float(found @ ahead) / speed if places else exact.mean_wait

    def cdf(times: np.ndarray) -> np.ndarray:
        return np.array([1 - found @ special.gammaincc(ahead, speed * time) for time in times])

    queue, busy = rate * joining * wait, min(load * joining, 1.0)
    blocked = float(states[-1]) if places else 0.0
    return SteadyState(name, busy, float(found.sum()), wait, queue, queue + busy, states, cdf, p_block=blocked)


def _states(rate: float, service: Distribution, move_up: float, idle: float) -> np.ndarray:
    """From the queue that each departure leaves behind, by the balance of crossings of each level."""
    counts, during = np.arange(_MOST_STATES), np.zeros(_MOST_STATES)
    for weight, shape, scale in gamma_parts(service):
        steps = np.log((shape + counts[:-1]) * rate * scale / (1 + rate * scale) / counts[1:])
        during += weight * np.exp(np.append(0, np.cumsum(steps)) - shape * math.log1p(rate * scale))
    walking = np.exp(special.xlogy(counts[:40], rate * move_up) - rate * move_up - special.gammaln(counts[:40] + 1))
    later = np.convolve(during, walking)[:_MOST_STATES]
    more_first, more_later = (np.append(np.cumsum(part[:0:-1])[::-1], 0) for part in (during, later))
    states, total = np.zeros(_MOST_STATES), idle
    states[0] = idle
    for n in range(1, _MOST_STATES):
        states[n] = (idle * more_first[n - 1] + states[1:n] @ more_later[n - 1 : 0 : -1]) / later[0]
        total += states[n]
        if states[n] < 1e-15 and total > 0.5:
            break
    return trimmed(states)


def _fixed_cdf(rate: float, service: float, states: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Franx's formula."""
    queue_at_most = np.cumsum(np.append(states, 0))[1:]

    def one(time: float) -> float:
        turns = int(min(time / service, 1e9)) + 1
        others, mean = np.arange(min(turns, 40)), rate * max(turns * service - time, 0)
        chances = np.exp(special.xlogy(others, mean) - mean - special.gammaln(others + 1))
        return chances @ queue_at_most[np.minimum(turns - 1 - others, len(queue_at_most) - 1)]

    return lambda times: np.array([one(time) for time in times])


def _hyperexp_cdf(rate: float, service: Distribution) -> Callable[[np.ndarray], np.ndarray]:
    """The wait is of phase type, on the same two phases as the service."""
    weights, _, means = np.transpose(gamma_parts(service))
    start = rate * weights * means
    generator = np.outer(1 / means, start) - np.diag(1 / means)
    return lambda times: np.array([1 - start @ linalg.expm(generator * time).sum(axis=1) for time in times])


def _numerical_cdf(
    rate: float, service: Distribution, move_up: float, idle: float, wait: float
) -> Callable[[np.ndarray], np.ndarray]:
    """A wait is a geometric number of residual services, added up here by Fourier transform."""

    @cache
    def table() -> tuple[np.ndarray, np.ndarray]:
        step = 30 * max(wait / (1 - idle), service.mean + move_up) / _GRID
        edges = np.maximum(np.arange(_GRID + 1) - 0.5, 0) * step
        damping = np.exp(-15 * np.arange(_GRID) / _GRID)  # Or the tail would wrap round to the start.
        first, later = (
            np.fft.rfft(rate * damping * np.diff(np.minimum(edges, shift) + _limited_mean(service, edges - shift)))
            for shift in (0, move_up)
        )
        chances = np.fft.irfft(idle * first / (1 - later)) / damping
        return edges, np.minimum(idle + np.append(0, np.cumsum(chances)), 1)

    return lambda times: np.interp(times, *table())


def _limited_mean(service: Distribution, limits: np.ndarray) -> np.ndarray:
    limits = np.maximum(limits, 0)
    if not service.sd:
        return np.minimum(limits, service.mean)
    parts = (
        weight * (k * scale * special.gammainc(k + 1, limits / scale) + limits * special.gammaincc(k, limits / scale))
        for weight, k, scale in gamma_parts(service)
    )
    return np.sum(list(parts), axis=0)
