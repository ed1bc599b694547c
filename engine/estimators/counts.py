"""A queue that was counted every so often: its mean, and its arrival rate by moments and by likelihood."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from scipy import linalg, optimize

from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.estimate import Estimate
from engine.estimators.correlation import correlated_mean, drifts, effective_size, naive_mean
from engine.estimators.results import Estimated, Quantity, require_within, times_in
from engine.figures import Figure, Layer, Scale
from engine.formulas.markov import erlang_c
from engine.logs import Log
from engine.progress import Progress

_MOST_STATES, _FEW_WITH_ANYONE = 300, 15


def from_counts(
    log: Log | None = None,
    values: Sequence[float] = (),
    spacing: float | None = None,
    mean_service: float | None = None,
    service_cv: float = 1.0,
    servers: int = 1,
    only_waiting: bool = False,
    unit: str = "min",
    station: str | None = None,
    progress: Progress | None = None,
    with_service: bool = False,
) -> Estimated:
    """The counts are a log's, or `values` taken `spacing` apart.

    A log's queue length is the number waiting, unless `with_service`. Values count everyone, unless `only_waiting`.
    """
    if only_waiting and with_service:
        raise QueueLensError(
            "The counts cannot both leave out those in service and include them. Choose one.", "with_service"
        )
    only_waiting = only_waiting or (log is not None and not with_service)
    require_within(spacing=spacing, mean_service=mean_service)
    require_within(30, 0, service_cv=service_cv)
    require_within(100_000, 1, servers=servers)
    days, warnings = [np.asarray(values, float)], []
    if log is not None:
        if log.shape != "readings":
            raise QueueLensError("This needs a log of queue lengths. Choose its column for them, or type the counts.")
        readings, unit = log.at(station), log.time_unit
        days = [day.to_numpy(float) for _, day in readings.groupby("day", observed=True)["queue_length"]]
        gaps = readings.groupby("day", observed=True)["time"].diff().dropna()
        spacing = float(gaps.median()) if gaps.any() else None
        if spacing and gaps.std() > 0.25 * gaps.mean():
            spacing = None
            warnings.append(
                "The readings are not evenly spaced. If they were taken when the queue changed, their mean is biased."
            )
    counts = times_in(np.concatenate(days), "counts", 5)
    if np.any(counts % 1):
        raise QueueLensError("Some counts are not whole numbers. Check that they are numbers of people.", "values")
    mean, size = correlated_mean(counts), effective_size(counts)
    quantities = {"mean_length": Quantity(f"Mean number {'waiting' if only_waiting else 'present'}", mean)}
    quantities["naive_mean_length"] = Quantity("The same, if the counts were independent", naive_mean(counts))
    if mean_service:
        loads = (load_by_moments(end, servers, service_cv, only_waiting) for end in (mean.value, mean.low, mean.high))
        rate = Estimate(*loads).times(servers / mean_service)
        quantities["rate_by_moments"] = Quantity("Arrival rate, by moments", rate, f"per {unit}")
        top = int(counts.max()) + servers * only_waiting
        if spacing and service_cv == 1 and counts.any() and max(top, servers) < _MOST_STATES / 1.5:
            cost = _cost(
                [day.astype(int) for day in days], spacing / mean_service, servers, only_waiting, progress or Progress()
            )
            likely = _most_likely(cost).times(servers / mean_service)
            quantities["rate_by_likelihood"] = Quantity(
                f"Arrival rate, by likelihood for M/M/{servers}", likely, f"per {unit}"
            )
            if likely.high < rate.low or likely.low > rate.high:
                warnings.append(
                    f"The two rates disagree, so this may not be an M/M/{servers} queue with that service time."
                )
    if drifts(counts):
        warnings.append(Caution("The counts drift, so the queue is not in a steady state.", "Use a shorter stretch."))
    elif size < 10:
        warnings.append(
            Caution(
                f"The counts are so alike that they are worth about {size:.0f} independent ones.", "Count for longer."
            )
        )
    elif (seen := np.count_nonzero(counts)) < _FEW_WITH_ANYONE:
        finding = f"Only {seen} of the counts found anyone there, so the intervals may be too narrow."
        warnings.append(Caution(finding, "Count for longer."))
    if mean_service and servers > 1 and abs(service_cv - 1) > 0.05:
        warnings.append("With several servers and service that is not exponential, the rate rests on an approximation.")
    places = np.arange(1, len(counts) + 1)
    ends = np.full(2, mean.low), np.full(2, mean.high)
    layers = [
        Layer("line", "Counts", places, counts, 6),
        Layer("band", "The mean, at 95%", places[[0, -1]], interval=ends),
    ]
    figure = Figure(
        "The counts", Scale("Reading", whole=True), Scale("Customers", whole=True), layers, {"y": (0, counts.max() + 1)}
    )
    assumptions = (
        f"The counts {'leave out' if only_waiting else 'include'} those in service. The queue is in a steady state. "
        "For the rates, arrivals are Poisson and nobody balks or gives up."
    )
    return Estimated(quantities, figure, assumptions, warnings, {"effective_counts": size})


def load_by_moments(length: float, servers: int, cv: float, only_waiting: bool) -> float:
    """The load that gives that mean. For M/D/1 this is the survey's equation 13, or with `only_waiting` its 27."""

    def excess(load: float) -> float:
        waiting = erlang_c(servers, servers * load) * load / (1 - load) * (1 + cv**2) / 2
        return waiting + (0 if only_waiting else servers * load) - length

    if not length > 0:
        return length
    return optimize.brentq(excess, 0, 1 - 1e-12) if excess(1 - 1e-12) > 0 else 1.0


def _cost(
    days: list[np.ndarray], spacing: float, servers: int, only_waiting: bool, progress: Progress
) -> Callable[[float], float]:
    """Minus the log likelihood of a load, with a mean service of 1. An empty line hides how many are in service."""
    top = int(1.5 * max(max(day.max() for day in days) + servers * only_waiting, servers)) + 15
    hidden, states, moves = slice(servers + 1), np.arange(top + 1), Counter[tuple[int, int, int]]()
    for day in days:
        seen = np.flatnonzero(day > 0) if only_waiting else np.arange(len(day))
        shift = servers * only_waiting
        moves.update((day[a] + shift, b - a - 1, day[b] + shift) for a, b in pairwise(seen.tolist()))

    def cost(load: float) -> float:
        progress.check()
        rates = np.diag(np.full(top, servers * load), 1) + np.diag(np.minimum(states[1:], servers), -1)
        step = np.maximum(linalg.expm(spacing * (rates - np.diag(rates.sum(axis=1)))), 1e-300)
        unseen = {n: np.linalg.matrix_power(step[hidden, hidden], n - 1) for _, n, _ in moves if n}
        return -sum(
            count * math.log(max(step[a, hidden] @ unseen[n] @ step[hidden, b] if n else step[a, b], 1e-300))
            for (a, n, b), count in moves.items()
        )

    return cost


def _most_likely(cost: Callable[[float], float]) -> Estimate:
    least, most = 1e-4, 2.0
    best = optimize.minimize_scalar(cost, bounds=(least, most), options={"xatol": 1e-4})

    def end(limit: float) -> float:
        if cost(limit) < best.fun + 1.92:
            return limit
        return optimize.brentq(lambda load: cost(load) - best.fun - 1.92, best.x, limit, xtol=1e-4)

    return Estimate(float(best.x), end(least), end(most))
