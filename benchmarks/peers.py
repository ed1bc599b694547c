"""Independent simulators. The tests compare results with them, and `speed` the time."""

import math
import random
from collections.abc import Callable, Generator
from typing import Any

import ciw
import numba
import numpy as np
import simpy

from engine.model import Distribution, Model, Station
from engine.model.network import for_class


def run_on_ciw(model: Model, seed: int) -> list[Any]:
    """Ciw's records of one day. It covers one class, fixed servers, balking, reneging and blocking."""
    names = [station.name for station in model.stations]
    gaps = {source.to[0]: source.interarrival for source in model.sources}
    routes = [{route.to[0]: route.probability for route in station.routing} for station in model.stations]
    network = ciw.create_network(
        arrival_distributions=[_distribution(gaps.get(name)) for name in names],
        service_distributions=[_distribution(for_class(s.service, "")) for s in model.stations],
        reneging_time_distributions=[_distribution(for_class(s.patience, "")) for s in model.stations],
        baulking_functions=[_balking(station) for station in model.stations],
        number_of_servers=[station.servers for station in model.stations],
        queue_capacities=[math.inf if s.waiting_room is None else s.waiting_room for s in model.stations],
        routing=[[row.get(name, 0.0) for name in names] for row in routes],
    )
    ciw.seed(seed)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(model.run.length)
    return simulation.get_all_records()


def _distribution(distribution: Distribution | None) -> Any:
    if distribution is None:
        return None
    if distribution.family == "exp":
        return ciw.dists.Exponential(1 / distribution.mean)
    return {"tri": ciw.dists.Triangular, "const": ciw.dists.Deterministic}[distribution.family](
        *distribution.parameters
    )


def _balking(station: Station) -> Callable[..., float] | None:
    threshold, servers = for_class(station.balk_threshold, ""), int(station.most_servers)
    if threshold is None:
        return None
    # Ciw counts those in service. The table spares it a call to scipy for each arrival.
    chances = [0.0] * servers + threshold.cdf(range(1000)).tolist()
    return lambda present, **_: chances[present]


def workshop_on_simpy(length: float, seed: int) -> list[float]:
    """The waits at the intake, from the workshop as one would write it by hand."""
    clock, rng, waits = simpy.Environment(), random.Random(seed), []
    intake, machining, rework, packing = (simpy.Resource(clock) for _ in range(4))
    places = simpy.Resource(clock, 3)

    def work(low: float, mode: float, high: float) -> simpy.Event:
        return clock.timeout(rng.triangular(low, high, mode))

    def customer() -> Generator[simpy.Event, Any, None]:
        if intake.count and len(intake.queue) >= rng.triangular(3, 9, 6):
            return
        with intake.request() as turn:
            came = clock.now
            served = turn in (yield turn | work(6, 9, 15))
            waits.append(clock.now - came)
            if not served:
                return
            yield work(1, 1.75, 2.5)
            yield (place := places.request())
        with place, machining.request() as turn:
            yield turn
            yield work(0.5, 1.5, 3.1)
        for station, times in [(rework, (2, 4, 6)), (packing, (0.8, 1.2, 1.9))][rng.random() >= 0.15 :]:
            with station.request() as turn:
                yield turn
                yield work(*times)

    def arrivals() -> Generator[simpy.Event, Any, None]:
        while True:
            yield clock.timeout(rng.expovariate(1 / 1.3))
            clock.process(customer())

    clock.process(arrivals())
    clock.run(length)
    return waits


@numba.njit
def mean_wait_by_recursion(rate: float, servers: int, customers: int) -> float:
    """Kiefer and Wolfowitz's, for M/M/c with a mean service of 1 and nothing else."""
    free, now, total = np.zeros(servers), 0.0, 0.0
    for _ in range(customers):
        now += np.random.exponential(1 / rate)  # noqa: NPY002
        first = np.argmin(free)
        start = max(now, free[first])
        free[first] = start + np.random.exponential(1.0)  # noqa: NPY002
        total += start - now
    return total / customers
