"""Where customers can go in a network, read from its routing alone."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from engine.model.network import Model


def classes_reaching(model: Model) -> dict[str, set[str]]:
    """For each station, the classes that can come to it."""
    reaching: dict[str, set[str]] = {station.name: set() for station in model.stations}
    for kind in model.class_names:
        doors = [name for source in model.sources if model.shares(source).get(kind) for name in source.to]
        for name in _reached(doors, _onward(model, kind)) & reaching.keys():
            reaching[name].add(kind)
    return reaching


def stations_with_no_way_out(model: Model, reaching: Mapping[str, set[str]]) -> list[str]:
    """The stations from which some class that comes there is routed on for ever."""
    trapped: set[str] = set()
    for kind in model.class_names:
        backward = defaultdict(list)
        for name, targets in _onward(model, kind).items():
            for target in targets:
                backward[target].append(name)
        exits = [s.name for s in model.stations if sum(r.probability for r in s.routes_for(kind)) < 1 - 1e-9]
        exits += backward.keys() - reaching.keys()  # A route to an unknown station is another problem.
        trapped |= {name for name in reaching if kind in reaching[name]} - _reached(exits, backward)
    return [station.name for station in model.stations if station.name in trapped]


def stations_reached_from(model: Model, station: str) -> set[str]:
    """By any class, the station itself included."""
    return _reached([station], {s.name: [name for route in s.routing for name in route.to] for s in model.stations})


def _onward(model: Model, kind: str) -> dict[str, list[str]]:
    return {
        station.name: [name for route in station.routes_for(kind) if route.probability for name in route.to]
        for station in model.stations
    }


def _reached(starts: Iterable[str], links: Mapping[str, list[str]]) -> set[str]:
    frontier = list(starts)
    reached = set(frontier)
    while frontier:
        new = set(links.get(frontier.pop(), ())) - reached
        reached |= new
        frontier += new
    return reached
