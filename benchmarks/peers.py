"""A QueueLens model on Ciw, an independent simulator. The tests compare results, and `speed` the time."""

import math
from collections.abc import Callable
from typing import Any

import ciw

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
