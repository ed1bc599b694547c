"""The numbers in a model that can be turned up or down, under keys such as 'Desk.servers'."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from engine.errors import QueueLensError, choices
from engine.model import Distribution, Model, Source, Station, Team
from engine.model.describing import counts_while_open, mean_rate
from engine.model.editing import changed, key_of, nodes_of
from engine.model.week import Day, days_of, with_rates_scaled

_TIME_TITLES = {"service": "service", "patience": "patience", "wrap_up": "wrap-up", "ring": "ringing"}


@dataclass(frozen=True)
class Factor:
    """`value` is the model's own, and `apply` gives a model with another."""

    title: str
    value: float
    apply: Callable[[Model, float], Model]
    whole: bool = False


def factors_of(model: Model) -> dict[str, Factor]:
    """A model with a week has no length to vary, as each weekday has its own hours."""
    factors, unit, days = {}, model.time_unit, days_of(model)
    for source in model.sources:
        rate = mean_rate(model, source)
        if source.times is None and 0 < rate < math.inf:
            change = _changing(source, lambda node, value, rate=rate: _busier(node, value / rate))
            factors[f"{source.name}.rate"] = Factor(f"{source.name}: arrivals per {unit}", rate, change)
    for station in model.stations:
        for name, factor in _of_station(station, days, unit).items():
            factors[f"{station.name}.{name}"] = factor
    for team in model.teams:
        factors |= {f"{team.name}.{name}": factor for name, factor in _of_staff(team, days).items()}
    if model.run.week:
        return factors
    length = Factor(
        f"Length of a day ({unit})", model.run.length, lambda m, value: m.replace(run=m.run.replace(length=value))
    )
    return {**factors, "run.length": length}


def with_factors(model: Model, values: Mapping[str, float]) -> Model:
    factors = factors_of(model)
    for key, value in values.items():
        if key not in factors:
            raise QueueLensError(f"'{key}' is not a factor of this model. {choices(key, factors)}", "factors")
        if not 0 <= value < 1e12 or (not value and not key.endswith(("_cv", "_room"))):
            raise QueueLensError(f"{factors[key].title} cannot be {value:g}. Give a number above 0.", "factors")
        model = factors[key].apply(model, round(value) if factors[key].whole else float(value))
    return model


def with_demand(model: Model, station: str, factor: float) -> Model:
    """The sources that lead to the station, or if none does then all, are that much busier."""
    feeding = [source for source in model.sources if station in source.to] or model.sources
    return model.replace(sources=[s.replace(**_busier(s, factor)) if s in feeding else s for s in model.sources])


def _changing(node: Source | Station | Team, changes: Callable[..., dict[str, Any]]) -> Callable[[Model, float], Model]:
    def apply(model: Model, value: float) -> Model:
        return changed(model, key_of(node), **changes(nodes_of(model)[key_of(node)], value))

    return apply


def _busier(source: Source, factor: float) -> dict[str, Any]:
    if source.rates is not None:
        scaled = with_rates_scaled(source, factor)
        return {"rates": scaled.rates, "rates_by_weekday": scaled.rates_by_weekday}
    return {"interarrival": source.interarrival and source.interarrival.scaled(1 / factor, digits=6)}


def _of_staff(station: Station | Team, days: tuple[Day, ...]) -> dict[str, Factor]:
    factors, name, most = {}, station.name, max(counts_while_open(days, station))
    if isinstance(station.servers, tuple) or station.servers_by_weekday:
        if 0 < most < math.inf:
            change = _changing(station, lambda node, value: _staff_scaled(node, value, most))
            factors["servers"] = Factor(f"{name}: servers at the peak", most, change, True)
    elif most < math.inf:
        factors["servers"] = Factor(f"{name}: servers", most, _changing(station, lambda _, n: {"servers": n}), True)
    return factors


def _of_station(station: Station, days: tuple[Day, ...], unit: str) -> dict[str, Factor]:
    factors, name = {} if station.teams else _of_staff(station, days), station.name
    factors |= _mean_time(station, "service", unit) | _mean_time(station, "patience", unit)
    if isinstance(service := station.service, Distribution) and service.mean:
        change = _changing(station, lambda node, cv: {"service": _with_cv(node.service, cv)})
        factors["service_cv"] = Factor(f"{name}: CV of service", service.sd / service.mean, change)
    if station.waiting_room is not None:
        change = _changing(station, lambda _, places: {"waiting_room": places})
        factors["waiting_room"] = Factor(f"{name}: waiting room", station.waiting_room, change, True)
    return factors | _mean_time(station, "wrap_up", unit) | _mean_time(station, "ring", unit)


def _mean_time(station: Station, key: str, unit: str) -> dict[str, Factor]:
    """Return the factor for the mean of one of a station's times, if it has that time."""
    given = getattr(station, key)
    parts = list(given.values()) if isinstance(given, Mapping) else [given] if given else []
    if not parts or not 0 < (mean := sum(part.mean for part in parts) / len(parts)) < math.inf:
        return {}
    change = _changing(station, lambda node, value: {key: _scaled(getattr(node, key), value / mean)})
    return {f"{key}_mean": Factor(f"{station.name}: mean {_TIME_TITLES[key]} ({unit})", mean, change)}


def _staff_scaled(station: Station | Team, peak: float, old_peak: float) -> dict[str, Any]:
    """Every weekday's schedule keeps its shape, and a row that has anyone keeps at least one."""
    digits = 2 if station.staff_variation else None

    def rows(weekday: str | None) -> list[tuple[float, float]]:
        schedule = station.schedule_on(weekday)
        return [(time, max(round(count * peak / old_peak, digits), 1) if count else 0) for time, count in schedule]

    by_weekday = {day: rows(day) for day in station.servers_by_weekday or ()}
    return {"servers": rows(None), "servers_by_weekday": by_weekday or None}


def _scaled(given: Any, factor: float) -> Any:
    if isinstance(given, Mapping):
        return {kind: own.scaled(factor, digits=6) for kind, own in given.items()}
    return given.scaled(factor, digits=6)


def _with_cv(service: Distribution, cv: float) -> Distribution:
    """A family that cannot take any CV becomes gamma."""
    if cv < 0.001:
        return Distribution("const", (service.mean,))
    family = service.family if service.family in ("lognormal", "weibull") else "gamma"
    return Distribution(family, (service.mean, service.mean * cv))
