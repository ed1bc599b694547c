"""The diagram of a model, kept in step with it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QObject, QPointF
from PySide6.QtWidgets import QGraphicsScene

from engine.errors import counted
from engine.model import Distribution, Model, Problem, Source, Station, Team
from engine.model.describing import counts_while_open, range_text
from engine.model.editing import Link, Node, links_of, nodes_of
from engine.model.units import format_length, format_number
from engine.model.week import Day, days_of
from engine.model.weekdays import FULL_NAMES
from engine.simulation import Simulation, StationResult
from engine.simulation.results import TeamResult
from gui.model.items import HEIGHT, WIDTH, ArrowItem, Face, NodeItem

Positions = Mapping[str, tuple[float, float]]

_LATER_TEAM_WEIGHT = 0.4
# In pixels, between arrows that share a pair of nodes.
_BOW = 44.0
# A source and a station may share a name. A problem with one of these fields is the source's.
_SOURCE_FIELDS = {
    "to",
    "class",
    "interarrival",
    "batch",
    "day_factor_cv",
    "rates_by_weekday",
    "class_by_time",
    "rushes",
    "booking",
}


def key_for(problem: Problem, nodes: Mapping[str, Node]) -> str | None:
    """The node that a problem is on."""
    kinds: tuple[str, ...] = ("source", "station") if problem.field in _SOURCE_FIELDS else ("station", "source")
    kinds = ("team",) if problem.of_a_team else kinds
    return next((key for kind in kinds if problem.node and (key := f"{kind}:{problem.node}") in nodes), None)


class Diagram(QGraphicsScene):
    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.setItemIndexMethod(QGraphicsScene.ItemIndexMethod.NoIndex)  # An index slows moving, and gains little.
        self.nodes: dict[str, NodeItem] = {}
        self.arrows: dict[Link, ArrowItem] = {}

    def show_model(
        self,
        model: Model,
        positions: Positions,
        observed: str | None = None,
        problems: Sequence[Problem] = (),
        results: Simulation | None = None,
    ) -> None:
        nodes, links, days = nodes_of(model), links_of(model), days_of(model)
        self._drop(self.nodes.keys() - nodes.keys(), self.arrows.keys() - set(links))
        by_node = defaultdict(list)
        for problem in problems:
            by_node[key_for(problem, nodes)].append(problem)
        for key, node in nodes.items():
            if key not in self.nodes:
                self.nodes[key] = NodeItem(key)
                self.addItem(self.nodes[key])
            if self.nodes[key].pos() != QPointF(*positions[key]):
                self.nodes[key].setPos(*positions[key])
            face = replace(
                _face(node, days, results, model.time_unit),
                observed=key == f"station:{observed}",
                problems="\n".join(problem.message for problem in by_node[key]),
                fatal=any(problem.fatal for problem in by_node[key]),
            )
            self.nodes[key].show_face(face)
            self.nodes[key].arrows = []
        for link, bend in zip(links, _bends(links, positions), strict=True):
            self._show_arrow(link, nodes, bend)

    def show_states(self, states: Mapping[str, tuple[int, int]]) -> None:
        for key, item in self.nodes.items():
            if key.startswith("station:"):
                item.show_face(replace(item.face, state=states.get(item.face.title)))

    def show_held(self, held: Mapping[str, int]) -> None:
        for item in self.nodes.values():
            if item.face.is_team:
                item.show_face(replace(item.face, held=held.get(item.face.title)))

    def recolour(self) -> None:
        for arrow in self.arrows.values():
            arrow.recolour()
            arrow.update()
        for node in self.nodes.values():
            node.update()

    def _show_arrow(self, link: Link, nodes: Mapping[str, Node], bend: float) -> None:
        if link not in self.arrows:
            arrow = self.arrows[link] = ArrowItem(link, self.nodes[link.origin], self.nodes[link.target])
            for part in (arrow, arrow.line, arrow.head):
                self.addItem(part)
        arrow = self.arrows[link]
        arrow.origin.arrows.append(arrow)
        arrow.target.arrows.append(arrow)
        arrow.show_text(*_label(nodes[link.origin], nodes[link.target], link.route))
        arrow.bend = bend
        arrow.follow_nodes()

    def _drop(self, keys: Iterable[str], links: Iterable[Link]) -> None:
        for link in list(links):
            arrow = self.arrows.pop(link)
            for part in (arrow.line, arrow.head, arrow):
                self.removeItem(part)
        for key in list(keys):
            self.nodes[key].arrows = []
            self.removeItem(self.nodes.pop(key))


def _team_face(team: Team, days: tuple[Day, ...], result: TeamResult | None) -> Face:
    busy = result.utilisation.value if result and not math.isinf(team.most_servers) else None
    lines = [_servers_line(team, days)]
    if team.at_once > 1:
        lines.append(f"{team.at_once} at once each")
    if busy is not None:
        lines.append(f"{busy:.0%} busy")
    return Face(team.name, is_source=False, lines=tuple(lines), utilisation=busy, is_team=True)


def _face(node: Node, days: tuple[Day, ...], results: Simulation | None, unit: str) -> Face:
    if isinstance(node, Source):
        return Face(node.name, is_source=True, lines=_source_lines(node, days, unit))
    if isinstance(node, Team):
        return _team_face(node, days, results.teams.get(node.name) if results else None)
    return _station_face(node, days, results.stations.get(node.name) if results else None, unit)


def _station_face(station: Station, days: tuple[Day, ...], result: StationResult | None, unit: str) -> Face:
    """It shows the station's inputs until there are results, and then those."""
    servers = counted(len(station.teams), "team") if station.teams else _servers_line(station, days)
    if result is None or not result.arrivals.value:
        service = "service by class"
        if isinstance(station.service, Distribution):
            service = f"mean service {format_length(station.service.mean, unit)}"
        return Face(station.name, is_source=False, lines=(servers, service, *_between_customers(station, unit)))
    busy = None if station.teams else result.utilisation.value
    if busy is not None and not math.isinf(station.most_servers):
        servers += f", {busy:.0%} busy"
    lost = (result.balked.value + result.rejected.value + result.abandoned.value) / result.arrivals.value
    wait = f"mean wait {format_length(result.mean_wait.value, unit)}"
    lines = servers, wait, f"{lost:.1%} lost" if lost else "none lost"
    return Face(station.name, is_source=False, lines=lines, utilisation=busy)


def _source_lines(source: Source, days: tuple[Day, ...], unit: str) -> tuple[str, ...]:
    if source.booking:
        way = counted(len(source.times or ()), "appointment")
    elif source.interarrival:
        way = f"mean gap {format_length(source.interarrival.mean, unit)}"
    elif source.rates:
        way = "rates by weekday" if source.rates_by_weekday else "rates by time"
    else:
        way = "listed times"
    if days[0].weekday is None:
        return (way,)
    arrivals = format_number(sum(day.arrivals(source) for day in days) / len(days))
    return way, f"{arrivals} an open day" if len(days) > 1 else f"{arrivals} on a {FULL_NAMES[days[0].weekday]}"


def _servers_line(station: Station | Team, days: tuple[Day, ...]) -> str:
    if math.isinf(station.most_servers):
        return "any number"
    if days[0].weekday is None:
        servers = counted(math.ceil(station.most_servers), "server")
        return f"≤ {servers}" if isinstance(station.servers, tuple) else servers
    span = range_text(counts_while_open(days, station), places=0).replace(" to ", "–")
    return "1 server" if span == "1" else f"{span} servers"


def _between_customers(station: Station, unit: str) -> list[str]:
    """Return a line on ringing and wrap-up, if the station has either."""
    parts = [f"ring {format_length(station.ring.mean, unit)}"] if station.ring else []
    wrap_ups = station.wrap_up.values() if isinstance(station.wrap_up, Mapping) else filter(None, [station.wrap_up])
    if means := [wrap_up.mean for wrap_up in wrap_ups]:
        parts.append("wrap-up " + "–".join(dict.fromkeys(format_length(own, unit) for own in (min(means), max(means)))))
    return [", ".join(parts)] if parts else []


def _label(origin: Node, target: Node, place: int) -> tuple[str, float]:
    """Return an arrow's text, and its weight from 0 to 1.

    `place` is that of the route among its station's, or of the team in its station's order of preference.
    """
    if isinstance(origin, Team):
        has_a_choice = isinstance(target, Station) and len(target.teams) > 1
        rank = ("1st", "2nd", "3rd")[place] if place < 3 else f"{place + 1}th"
        return rank if has_a_choice else "", _LATER_TEAM_WEIGHT if place else 1.0
    if isinstance(origin, Source):
        return "shortest" if len(origin.to) > 1 else "", 1.0
    route = origin.routing[place]
    whose = f"{route.customer_class[:12]}: " if route.customer_class else ""
    choice = ", shortest" if len(route.to) > 1 else ""
    return f"{whose}{100 * route.probability:.4g}%{choice}", route.probability


def _bends(links: list[Link], positions: Positions) -> list[float]:
    """Arrows that share a pair of nodes each bow to their own side, and one that would cross a node goes round."""
    pairs, seen = {(link.origin, link.target) for link in links}, Counter[tuple[str, str]]()
    centres, bends = np.array(list(positions.values())).reshape(-1, 2), []
    for origin, _, target in links:
        start, step = np.array(positions[origin]), np.subtract(positions[target], positions[origin])
        bend = _BOW * (seen[origin, target] + (origin != target and (target, origin) in pairs))
        seen[origin, target] += 1
        if (length := np.hypot(*step)) > 1.7 * WIDTH or abs(step[1]) > 2.5 * HEIGHT:
            along = (centres - start) @ step / length**2
            off = np.abs(centres - start - along[:, None] * step)
            crosses = (along > 0.05) & (along < 0.95) & (off[:, 0] < WIDTH / 2 + 6) & (off[:, 1] < HEIGHT / 2 + 6)
            bend += crosses.any() * (2 * HEIGHT + abs(step[1]) / length * WIDTH / 2 + length / 12)
        bends.append(bend)
    return bends
