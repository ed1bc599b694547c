"""The work that each station is offered, from the traffic equations and without simulating."""

import math
from collections.abc import Iterator

import numpy as np

from engine.cautions import Caution
from engine.model.network import Model, Station, Team, area_under, for_class
from engine.model.teams import shared_groups, teams_at_work
from engine.model.week import Day, days_of


def overload_warnings(model: Model) -> Iterator[str]:
    """One for each station that is offered more work than its servers can do."""
    for station, load in zip(model.stations, offered_loads(model), strict=True):
        if load > 0.9999 and math.isfinite(load):
            overloaded = f"'{station.name}' is overloaded: it is offered {load:.0%} of the work it can do."
            if station.loses_customers:
                yield f"{overloaded} Its queue is held down only by the customers whom it loses or blocks."
            else:
                yield Caution(
                    f"{overloaded} Its queue grows as long as the run lasts.", "Add servers, or shorten its service."
                )


def offered_loads(model: Model) -> np.ndarray:
    """For each station, the work that comes over a run as a share of its servers' time.

    With teams, it is the larger of that and of the load on all the stations that share with it.

    An overloaded station passes on only what it can serve. Other losses and retries are ignored, and a choice
    of the shortest queue is taken to share customers in proportion to what each station can serve.
    """
    days = days_of(model)
    of_teams = {team.name: _capacity(days, team) for team in teams_at_work(model)}
    capacity = np.array([sum(of_teams[name] for name in station.team_names) for station in model.stations])
    groups = [list(group) for group in shared_groups(model) if len(group) > 1]
    flows = [_flows(model, days, kind, capacity) for kind in model.class_names]
    passed, loads = np.ones(len(capacity)), np.zeros(len(capacity))
    for _ in range(20):
        work = sum(_arrivals(outside, routing * passed[:, None]) * means for outside, routing, means in flows)
        with np.errstate(divide="ignore", invalid="ignore"):
            loads = np.nan_to_num(work / capacity, posinf=math.inf)
        passed, before = 1 / np.maximum(loads, 1), passed
        if np.allclose(passed, before, rtol=1e-3):
            break
    for group in groups:
        together = sum(of_teams[name] for name in {name for place in group for name in model.stations[place].teams})
        loads[group] = np.maximum(loads[group], np.asarray(work)[group].sum() / together if together else math.inf)
    return loads


def handle_time(station: Station, kind: str) -> float:
    """Return the mean time for which a customer of that class takes a server: ringing, service and wrap-up."""
    parts = (station.ring, for_class(station.service, kind), for_class(station.wrap_up, kind))
    return sum(part.mean for part in parts if part)


def mean_handle_time(model: Model, station: Station) -> float:
    """Return that over the classes, as the sources that lead to the station mix them, or else as all sources do."""
    sources = [source for source in model.sources if station.name in source.to] or model.sources
    shares = [pair for source in sources for pair in model.shares(source).items()]
    return sum(share * handle_time(station, kind) for kind, share in shares) / max(len(sources), 1)


def _capacity(days: tuple[Day, ...], team: Team) -> float:
    breakdowns = team.breakdowns
    time = team.at_once * sum(area_under(day.servers[team.name], day.opens, day.closes) for day in days) / len(days)
    return time / (1 + breakdowns.repair.mean / breakdowns.up.mean) if breakdowns else time


def _flows(
    model: Model, days: tuple[Day, ...], kind: str, capacity: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For one class: arrivals from outside, routing probabilities, and mean handle times."""
    places = {station.name: place for place, station in enumerate(model.stations)}
    means = np.array([handle_time(station, kind) for station in model.stations])
    speed = np.clip(capacity / np.maximum(means, 1e-12), 1e-30, 1e30)

    def send(row: np.ndarray, names: tuple[str, ...], amount: float) -> None:
        targets = [places[name] for name in names]
        np.add.at(row, targets, amount * speed[targets] / speed[targets].sum())

    outside, routing = np.zeros(len(places)), np.zeros((len(places), len(places)))
    for source in model.sources:
        daily = sum(day.arrivals(source) for day in days) / len(days)
        send(outside, source.to, daily * model.shares(source).get(kind, 0))
    for row, station in zip(routing, model.stations, strict=True):
        for route in station.routes_for(kind):
            send(row, route.to, route.probability)
    return outside, routing, means


def _arrivals(outside: np.ndarray, routing: np.ndarray) -> np.ndarray:
    # The slight leak keeps a loop with no way out solvable.
    return np.linalg.solve(np.eye(len(outside)) - routing.T * (1 - 1e-8), outside) if routing.any() else outside
