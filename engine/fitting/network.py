"""A model of a log with several stations: each fitted alone, and then joined by their teams and their routes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from engine.fitting.arrival_rates import rates_of
from engine.fitting.grouping import grouping_of
from engine.fitting.journeys import Journeys, journeys_in
from engine.fitting.sharing import Sharing, order_of_queues, paces_at, preferred_order, sharing_of
from engine.fitting.site import Site, site_of, without_days
from engine.fitting.staff import staff_of
from engine.fitting.station import Unseen, differ_by_weekday, model_of, run_of
from engine.fitting.views import as_one_queue
from engine.logs import Log
from engine.model import CustomerClass, Model, Source, Station, Team
from engine.model.network import Schedule
from engine.model.week import days_of
from engine.progress import Progress

__all__ = ["Network", "has_several_queues", "network_model", "network_of", "queue_model"]

# A station has no source of its own if under this share of its visits come from outside.
_LEAST_FROM_OUTSIDE = 0.02
# From this share on, the few routed visits are not worth a second fit without them.
_NEARLY_ALL_FROM_OUTSIDE = 0.98
# A queue keeps the site's hours if they differ by less than this share of the day.
_SAME_HOURS = 0.01
_NO_STAFF = {"servers": 1, "servers_by_weekday": None, "staff_variation": None, "at_once": 1}
# The class of those who come to a queue that has no classes, where another queue has some.
_OTHERS = "Others"


@dataclass(frozen=True, eq=False)
class Network:
    """What a log shows of a site. All of it is on the calendar of `whole`, which has every visit in one queue."""

    log: Log
    whole: Site
    journeys: Journeys
    sharing: Sharing
    teams: Mapping[str, Site]
    queues: Mapping[str, Site]

    @cached_property
    def is_shared(self) -> bool:
        """Stations in sequence that share nobody keep servers of their own. All others have teams."""
        grouping = self.sharing.grouping
        has_own = all(not grouping.shares(name) and len(grouping.teams_at(name)) == 1 for name in self.queues)
        return not (has_own and len(self.journeys.origin))

    def is_entered_from_outside(self, station: str) -> bool:
        return self.journeys.from_outside(station) >= _NEARLY_ALL_FROM_OUTSIDE

    @property
    def staff(self) -> dict[str, Site]:
        """What each team saw, by its name in the model."""
        stations = self.sharing.grouping.stations
        return {team if self.is_shared else stations[team][0]: site for team, site in self.teams.items()}


def has_several_queues(log: Log) -> bool:
    """Return whether a model of the whole log can be built, and is more than one station."""
    return log.shape == "visits" and len(log.stations) > 1


def network_of(
    log: Log, teams: Mapping[str, str] | None = None, ring: float | None = None, wrap_up: float | None = None
) -> Network:
    """Return what a log shows of its queues, its teams and the routes between them.

    `teams` gives the team of some servers, by name. `ring` and `wrap_up` are means that the user gave.
    """
    whole = site_of(as_one_queue(log), None, None, ring=ring, wrap_up=wrap_up)
    log = without_days(log, tuple(whole.calendar.set_aside))
    # Time blocked is no part of a service here, as the model has the station that blocks.
    worked = replace(log, records=log.records.assign(leave=log.records["end"].fillna(log.records["leave"])), whole=None)
    journeys = journeys_in(log)
    sharing = sharing_of(log, grouping_of(log, teams), ring)
    blocking = [name for name in log.stations if journeys.blocks(name)]
    blocked = set(journeys.origin[journeys.target.isin(blocking)])
    times: dict[str, Any] = {"ring": ring, "wrap_up": wrap_up}
    sites = {
        team: site_of(sharing.view_of(team), None, None, calendar=whole.calendar, **times)
        for team in sharing.grouping.stations
    }
    queues = {name: site_of(worked if name in blocked else log, name, None, **times) for name in log.stations}
    return Network(log, whole, journeys, sharing, sites, queues)


def queue_model(network: Network, station: str, progress: Progress, unseen: Unseen | None = None) -> list[Model]:
    """Return the station alone, and then, if it has arrivals from outside, a model whose sources are those."""
    site = network.queues[station]
    alone = model_of(site, progress, unseen)
    if network.is_entered_from_outside(station):
        return [alone, alone]
    if network.journeys.from_outside(station) < _LEAST_FROM_OUTSIDE:
        return [alone]
    records = network.log.records.drop(network.journeys.origin.index)
    from_outside = site_of(replace(network.log, records=records, whole=None), station, None)
    return [alone, model_of(from_outside, progress)]


def network_model(network: Network, queues: Mapping[str, list[Model]], on_call: bool = False) -> Model:
    """Join the results of `queue_model`. With `on_call`, the staff are those who were available, as in `staff_of`."""
    whole, calendar = network.whole, network.whole.calendar
    demand = rates_of(calendar, calendar.time).day_factors
    staff = {name: staff_of(site, demand, on_call, may_be_absent=True) for name, site in network.staff.items()}
    sources = [source for _, *entries in queues.values() for own in entries for source in _on_one_clock(own, whole)]
    stations = [_station(network, own, staff) for own, *_ in queues.values()]
    shared_cv, sources = _with_a_common_day_factor(network, sources)
    weekdays_differ = differ_by_weekday(sources) or any(own.get("servers_by_weekday") for own in staff.values())
    model = Model(
        name=network.log.name,
        time_unit=network.log.time_unit,
        sources=tuple(sources),
        stations=tuple(stations),
        teams=tuple(Team.model_validate({"name": name, **own}) for name, own in staff.items() if network.is_shared),
        run=run_of(whole, weekdays_differ),
        day_factor_cv=shared_cv,
    )
    return _with_classes(model, network, [own for models in queues.values() for own in models])


def _station(network: Network, alone: Model, staff: Mapping[str, dict[str, Any]]) -> Station:
    """Return the station of a queue's own model, on the site's clock, and with its routes and its staff or teams."""
    (station,) = alone.stations
    name = station.name
    sharing = network.sharing
    shift = alone.opens - network.whole.calendar.edges[0]
    changes: dict[str, Any] = {**_NO_STAFF, "routing": network.journeys.routing(name)}
    changes["service_by_time"] = station.service_by_time and _shifted(station.service_by_time, shift)
    if network.journeys.blocks(name):
        changes["waiting_room"] = network.queues[name].observed.timeline.instants["waiting"].max()
    if not network.is_shared:
        return station.replace(**changes | staff[name])
    changes["teams"] = preferred_order(sharing, name, network.teams)
    changes["service_by_team"] = paces_at(sharing, name)
    changes["overflow_after"] = sharing.overflow.get(name, ("", 0.0))[1]
    # A server's gaps show only among all of their calls.
    served_by = sharing.grouping.of_visits[network.log.at(name).index]
    main_team = max(changes["teams"], key=lambda team: (served_by == team).sum())
    of_queue = network.queues[name].handover
    of_team = network.teams[main_team].handover
    if of_queue and of_team and sharing.grouping.shares(name):
        changes["wrap_up_by_queue"] = None
        if of_queue.ring.evidence != "column":
            changes["ring"] = of_team.ring.distribution
        if of_queue.wrap_up.evidence != "column":
            changes["wrap_up"] = of_team.wrap_up.distribution
    return station.replace(**changes)


def _shifted(rows: Any, shift: float) -> tuple[Any, ...]:
    """Return rows of a time and a value, later by `shift`. Of those that land at or before 0, the last holds at 0."""
    return tuple({max(round(time + shift, 6), 0.0): value for time, value in rows}.items())


def _on_one_clock(alone: Model, whole: Site) -> list[Source]:
    """Return a queue's sources on the site's clock. They send nobody outside the queue's own hours."""
    hours, edges = whole.calendar.hours, whole.calendar.edges
    shift = alone.opens - edges[0]
    slack = _SAME_HOURS * np.ptp(edges)
    days = {day.weekday: day for day in days_of(alone.replace(run=alone.run.replace(lead_in=0)))}
    first = next(iter(days.values()))
    # The queue's day for each of the site's weekdays, or None where the queue is closed.
    own_days = {weekday: days.get(weekday, days.get(None)) if weekday else first for weekday in hours}

    def rates_on(source: Source, weekday: str | None) -> Schedule:
        if (day := own_days[weekday]) is None:
            return ((0.0, 0.0),)
        rows = day.rates.get(source.name) or ((day.opens, float(f"{source.mean_arrivals(1):.4g}")),)
        while_open = [(time, rate) for time, rate in rows if time < day.closes]
        closes_early = alone.opens + day.closes < hours[weekday][1] - slack
        closing = [(day.closes, 0.0)] if closes_early else []
        return _shifted([(-np.inf, 0.0), *while_open, *closing], shift)

    keeps_hours = all(
        day and np.allclose(alone.opens + np.array([day.opens, day.closes]), hours[weekday], rtol=0, atol=slack)
        for weekday, day in own_days.items()
    )
    sources = []
    for source in alone.sources:
        changes: dict[str, Any] = {"name": f"{source.to[0]} {source.name.lower()}"}
        changes["class_by_time"] = source.class_by_time and _shifted(source.class_by_time, shift)
        if source.times is not None:
            changes["times"] = [max(round(time + shift, 6), 0) for time in source.times]
        elif source.rates or not keeps_hours:
            rows = {weekday: rates_on(source, weekday) for weekday in hours}
            usual = max(rows.values(), key=list(rows.values()).count)
            others = {weekday: rates for weekday, rates in rows.items() if rates != usual}
            changes |= {"interarrival": None, "rates": usual, "rates_by_weekday": others or None}
        sources.append(source.replace(**changes))
    return sources


def _with_a_common_day_factor(network: Network, sources: list[Source]) -> tuple[float, list[Source]]:
    """Split each queue's variation between days into a part that all share, and its own.

    Return the shared part's CV, and the sources with only their own. The two can be told apart because the site's
    total varies by all of the shared part, and by only a little of the others.
    """
    sites = [site for name, site in network.queues.items() if network.is_entered_from_outside(name)]
    fitted = {source.to[0]: source.day_factor_cv**2 for source in sources}
    if len(sites) < 2 or not any(fitted.values()):
        return 0.0, sources
    weights = np.array([site.calendar.joins.sum() for site in sites])
    weights = weights / weights.sum()
    whole, *own = (rates_of(site.calendar, site.calendar.time).day_cv ** 2 for site in (network.whole, *sites))
    # In squared CVs: whole = shared + sum(weights² × (own − shared)).
    shared = np.clip((whole - weights**2 @ own) / (1 - weights @ weights), 0, whole)
    # Balking hides some of the variation from the joins, but not from the fits.
    shared *= max(weights @ [fitted[site.observed.station] for site in sites] / max(weights @ own, 1e-12), 1)
    shared = min(shared, max(fitted.values()))
    rest = [
        source.replace(day_factor_cv=round(max(source.day_factor_cv**2 - shared, 0) ** 0.5, 3)) for source in sources
    ]
    return round(float(shared) ** 0.5, 3), rest


def _with_classes(model: Model, network: Network, parts: list[Model]) -> Model:
    """Return the model with all the classes that the queues' own models, `parts`, found."""
    classes = {entry.name: entry for part in reversed(parts) for entry in part.classes}
    if not classes:
        return _with_queues_as_classes(model, network)
    if not all(source.class_shares for source in model.sources):
        classes.setdefault(_OTHERS, CustomerClass(name=_OTHERS, priority=max(own.priority for own in classes.values())))

    def for_every_class(given: Any, seen: set[str]) -> Any:
        """A class that a station has not `seen` gets the value of its first. One that it has may rightly have none."""
        if not isinstance(given, Mapping):
            return given
        first = next(iter(given.values()))
        return {name: given.get(name, first) for name in classes if name in given or name not in seen}

    def with_every_class(station: Station) -> Station:
        alone = next(part for part in parts if part.stations[0].name == station.name)
        patience = for_every_class(station.patience, {entry.name for entry in alone.classes})
        return station.replace(service=for_every_class(station.service, set()), patience=patience)

    return model.replace(
        classes=tuple(classes.values()),
        sources=[source.replace(class_shares=source.class_shares or _OTHERS) for source in model.sources],
        stations=[with_every_class(station) for station in model.stations],
    )


def _with_queues_as_classes(model: Model, network: Network) -> Model:
    """Return the model with a class for each queue, if the teams take some queues first and nobody is routed."""
    order = order_of_queues(network.sharing)
    if not order.classes or len(network.journeys.origin):
        return model
    priorities = {entry.name: entry.priority for entry in order.classes}
    last = max(priorities.values())
    head_starts = {name: {name: time} for name, time in order.head_starts.items()}
    return model.replace(
        classes=[CustomerClass(name=own.name, priority=priorities.get(own.name, last)) for own in model.stations],
        sources=[source.replace(class_shares=source.to[0]) for source in model.sources],
        stations=[station.replace(head_start=head_starts.get(station.name)) for station in model.stations],
    )
