"""Edits to a network. Each returns a new model, in which every reference follows the change."""

from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import count
from typing import Any, NamedTuple

from engine.errors import QueueLensError
from engine.model.distributions import Distribution
from engine.model.flows import stations_reached_from
from engine.model.network import ByClass, CustomerClass, Model, Route, Run, Source, Station, Team
from engine.model.units import TimeUnit, convert
from engine.model.week_editing import with_every_day_alike

Node = Source | Station | Team


class Link(NamedTuple):
    """One arrow. `origin` is a node's key, and `route` a place in its routing, which is 0 for a source.

    From a team, it is the team's place among those of the station that it serves.
    """

    origin: str
    route: int
    target: str


def key_of(node: Node) -> str:
    """A source, a station and a team may share a name, but not a key."""
    return f"{type(node).__name__.lower()}:{node.name}"


def nodes_of(model: Model) -> dict[str, Node]:
    nodes: dict[str, Node] = {}
    listed: list[Node] = [*model.sources, *model.stations, *model.teams]
    for node in listed:
        nodes.setdefault(key_of(node), node)
    return nodes


def links_of(model: Model) -> list[Link]:
    nodes = nodes_of(model)
    links = [
        Link(key, place, f"station:{name}")
        for key, node in nodes.items()
        for place, targets in enumerate(_targets_of(node))
        for name in targets
    ]
    links += [
        Link(f"team:{name}", place, key_of(own)) for own in model.stations for place, name in enumerate(own.teams)
    ]
    return [link for link in dict.fromkeys(links) if link.origin in nodes and link.target in nodes]


def empty_model(unit: TimeUnit = "min") -> Model:
    return Model(name="Model", time_unit=unit, sources=(), stations=(), run=Run(length=convert(8, "h", unit)))


def new_node(model: Model, kind: str) -> Node:
    """With times that give a load of 80% as they stand."""
    minute = convert(1, "min", model.time_unit)
    if kind == "source":
        name = _free_name("Source", {source.name for source in model.sources})
        return Source(name=name).replace(interarrival=f"exp({2.5 * minute:.3g})")
    if kind == "team":
        return Team(name=_free_name("Team", {own.name for own in (*model.teams, *model.stations)}), servers=2)
    name = _free_name("Station", {station.name for station in model.stations})
    return Station.model_validate({"name": name, "service": f"exp({2 * minute:.3g})"})


def with_nodes(model: Model, nodes: Iterable[Node]) -> Model:
    nodes = list(nodes)
    return model.replace(
        sources=(*model.sources, *(node for node in nodes if isinstance(node, Source))),
        stations=(*model.stations, *(node for node in nodes if isinstance(node, Station))),
        teams=(*model.teams, *(node for node in nodes if isinstance(node, Team))),
    )


def changed(model: Model, key: str, **changes: Any) -> Model:
    """One node with other values. Routes follow a station's new name, and stations a team's."""
    nodes = nodes_of(model)
    old = nodes[key]
    new = old.replace(**changes)
    if new.name != old.name and key_of(new) in nodes:
        raise QueueLensError(f"The name '{new.name}' is taken. Choose another.", "name")
    model = _each_node(model, lambda node: new if node is old else node)
    if new.name == old.name or isinstance(old, Source) or key in nodes_of(model):
        return model
    if isinstance(old, Team):
        return _each_node(model, lambda node: _with_teams(node, lambda _, name: new.name if name == old.name else name))
    return _each_node(model, lambda node: _retargeted(node, lambda _, name: new.name if name == old.name else name))


def connected(model: Model, origin: str, station: str) -> Model:
    """A new route takes what would have left, or else an equal share. One that closes a loop takes little.

    A team becomes the station's last choice, and takes the place of any servers of its own.
    """
    node = nodes_of(model)[origin]
    if isinstance(node, Source):
        return changed(model, origin, to=tuple(dict.fromkeys((*node.to, station))))
    if isinstance(node, Team):
        return changed(model, f"station:{station}", **teams_changes((*model.station(station).teams, node.name)))
    if any(station in route.to and route.customer_class is None for route in node.routing):
        return model
    spare = 1 - max(sum(route.probability for route in node.routes_for(kind)) for kind in model.class_names)
    loop = node.name in stations_reached_from(model, station)
    share = min(spare if spare > 1e-9 else 1 / (len(node.routing) + 1), 0.2 if loop else 1)
    share, scale = round(share, 9), 1 if spare > 1e-9 else 1 - share
    routes = [route.replace(probability=int(route.probability * scale * 1e9 + 1e-3) / 1e9) for route in node.routing]
    return changed(model, origin, routing=(*routes, Route(to=(station,), probability=share)))


def teams_changes(teams: Iterable[str]) -> dict[str, Any]:
    """Return the changes that give a station those teams, and no servers of its own."""
    own = {"servers": 1, "at_once": 1, "servers_by_weekday": None, "staff_variation": None}
    return {"teams": tuple(dict.fromkeys(teams)), **own}


def with_probability(model: Model, link: Link, probability: float) -> Model:
    node = nodes_of(model)[link.origin]
    assert isinstance(node, Station)
    routing = list(node.routing)
    routing[link.route] = routing[link.route].replace(probability=probability)
    return changed(model, link.origin, routing=tuple(routing))


def without(model: Model, keys: Collection[str], links: Collection[Link] = ()) -> Model:
    """Routes to a removed station go with it, and their customers then leave."""

    def cut(node: Node) -> Node | None:
        def kept(route: int, name: str) -> str | None:
            return None if f"station:{name}" in keys or (key_of(node), route, f"station:{name}") in links else name

        def serves(place: int, team: str) -> str | None:
            return None if f"team:{team}" in keys or (f"team:{team}", place, key_of(node)) in links else team

        return None if key_of(node) in keys else _with_teams(_retargeted(node, kept), serves)

    return _each_node(model, cut)


def pasted(model: Model, part: Model) -> tuple[Model, dict[str, str]]:
    """The model with a copy of another's nodes and classes, and each copied node's new key by its old one.

    A model with no week takes only their usual rates and servers.
    """
    part = part if model.run.week else with_every_day_alike(part)
    taken, names = set(nodes_of(model)), {}
    for key, node in nodes_of(part).items():
        prefix = key.removesuffix(node.name)
        used = {other.removeprefix(prefix) for other in taken if other.startswith(prefix)}
        names[key] = _free_name(node.name.rstrip("0123456789 ") or node.name, used, 2) if key in taken else node.name
        taken.add(prefix + names[key])
    copies = {
        key: _with_teams(
            _retargeted(node.replace(name=names[key]), lambda _, name: names.get(f"station:{name}")),
            lambda _, name: names.get(f"team:{name}"),
        )
        for key, node in nodes_of(part).items()
    }
    classes = (*model.classes, *(entry for entry in part.classes if entry.name not in model.class_names))
    return with_nodes(model.replace(classes=classes), copies.values()), {k: key_of(n) for k, n in copies.items()}


def with_classes(model: Model, classes: Iterable[CustomerClass], renamed: Mapping[str, str]) -> Model:
    """Whatever names a class follows its new name, or goes if the class has gone. The others then take its share."""
    model = model.replace(classes=tuple(classes))

    def follow(value: Any) -> Any:
        if not isinstance(value, Mapping):
            return value
        entries = {renamed.get(name, name): entry for name, entry in value.items()}
        return {name: entry for name, entry in entries.items() if name in model.class_names} or None

    def follow_shares(shares: Mapping[str, float] | None) -> Mapping[str, float] | None:
        kept = follow(shares)
        if not shares or not kept or len(kept) == len(shares):
            return kept
        total = sum(kept.values())
        return {name: round(share / total, 6) for name, share in kept.items()} if total else None

    def node_with(node: Node) -> Node:
        if isinstance(node, Team):
            return node
        if isinstance(node, Source):
            usual = follow_shares(node.class_shares)
            mixes = [(time, follow_shares(shares) or usual) for time, shares in node.class_by_time or ()]
            return node.replace(class_shares=usual, class_by_time=mixes if usual and mixes else None)
        routes = [r.replace(customer_class=renamed.get(r.customer_class or "", r.customer_class)) for r in node.routing]
        return node.replace(
            service=follow(node.service) or _first_of(node.service) or node.service,
            wrap_up=follow(node.wrap_up) if model.classes else _first_of(node.wrap_up),
            head_start=follow(node.head_start),
            patience=follow(node.patience),
            balk_threshold=follow(node.balk_threshold),
            balk_wait=follow(node.balk_wait),
            routing=tuple(route for route in routes if route.customer_class in (None, *model.class_names)),
        )

    return _each_node(model, node_with)


def _first_of(times: ByClass | None) -> Distribution | None:
    return next(iter(times.values()), None) if isinstance(times, Mapping) else times


def _free_name(stem: str, taken: Collection[str], first: int = 1) -> str:
    return next(name for number in count(first) if (name := f"{stem} {number}") not in taken)


def _each_node(model: Model, change: Callable[[Node], Node | None]) -> Model:
    parts = {kind: tuple(filter(None, map(change, getattr(model, kind)))) for kind in ("sources", "stations", "teams")}
    return model.replace(**parts)


def _targets_of(node: Node) -> list[tuple[str, ...]]:
    return [node.to] if isinstance(node, Source) else [] if isinstance(node, Team) else [own.to for own in node.routing]


def _with_teams(node: Node, rename: Callable[[int, str], str | None]) -> Node:
    """`rename` takes the place and the name of one of a station's teams, and gives its new name, or None to drop it."""
    if not (isinstance(node, Station) and node.teams):
        return node
    names = {team: new for place, team in enumerate(node.teams) if (new := rename(place, team))}
    paces = {names[team]: pace for team, pace in (node.service_by_team or {}).items() if team in names}
    return node.replace(teams=tuple(names.values()), service_by_team=paces or None)


def _retargeted(node: Node, rename: Callable[[int, str], str | None]) -> Node:
    """`rename` takes a route's place and a target, and gives the new target, or None to drop it."""
    before = _targets_of(node)
    after = [tuple(filter(None, (rename(place, name) for name in names))) for place, names in enumerate(before)]
    if after == before or isinstance(node, Team):
        return node
    if isinstance(node, Source):
        return node.replace(to=after[0])
    return node.replace(
        routing=tuple(route.replace(to=to) for route, to in zip(node.routing, after, strict=True) if to)
    )
