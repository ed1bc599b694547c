"""What a station's customers are like: their classes, their service times and their patience."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.errors import QueueLensError
from engine.fitting.by_hour import class_mix, service_factors
from engine.fitting.checks import FEWEST
from engine.fitting.classes import Classes, classes_of
from engine.fitting.distributions import empirical, fit_input
from engine.fitting.observed import Observed
from engine.fitting.patience import patience_of, patience_sample
from engine.fitting.samples import Sample
from engine.fitting.site import Site
from engine.logs.profiles import period_edges
from engine.model import Distribution
from engine.model.units import convert
from engine.progress import Progress

# An hour needs this many services for its pace to show.
_FEWEST_IN_AN_HOUR = 100
# If this share gave up and no service finished, the outcomes were probably misread.
_NEARLY_EVERYONE = 0.9


class Customers(NamedTuple):
    """The inputs that are slow to fit, and the same whatever demand is hidden.

    All but `classes` are values for the fields of the same names in `Source` and `Station`.
    """

    classes: Classes
    class_by_time: Any
    service: Any
    service_by_time: Any
    patience: Any


def customers_of(site: Site, progress: Progress, quick: bool = False) -> Customers:
    """Fit a site's customers. With `quick`, service times are empirical, and only they and the classes are found."""
    progress.check()
    log, observed = site.log, site.observed
    classes = classes_of(log.at(observed.station), head_starts=not quick) if log.shape == "visits" else Classes()
    if quick:
        service_by_time = class_by_time = None
        services = observed.services
    else:
        service_by_time, class_by_time, services = _by_hour(site, classes.shares)
    service = _by_class(services, classes.shares, lambda rows: _service(observed, rows, quick, progress))
    patience = None if quick else _patience(site.seen, classes.shares, progress)
    return Customers(classes, class_by_time, service, service_by_time, patience)


def _by_hour(site: Site, shares: dict[str, float]) -> tuple[Any, Any, pd.DataFrame]:
    """Return the rows of `service_by_time` and of `class_by_time`, and the services with those factors taken out."""
    services = site.observed.services
    if site.log.shape != "visits" or not len(services):
        return None, None, services
    edges = _hour_edges(site)
    starts = (edges[:-1] - site.calendar.edges[0]).round(6).tolist()
    visits = site.log.at(site.observed.station)
    places = np.searchsorted(edges, visits["arrival"], "right") - 1
    periods = pd.Series(np.clip(places, 0, len(starts) - 1), visits.index)
    kinds = visits["class"].astype(str).str.strip() if shares else pd.Series("", visits.index)

    service_by_time = None
    service_periods = periods[services.index].to_numpy()
    service_kinds = kinds[services.index].to_numpy()
    factors = service_factors(service_periods, services["length"].to_numpy(), service_kinds, len(starts))
    if factors is not None:
        service_by_time = list(zip(starts, factors.round(3).tolist(), strict=True))
        services = services.assign(length=services["length"] / factors[service_periods])

    class_by_time = None
    mix = class_mix(periods.to_numpy(), kinds.to_numpy(), list(shares), len(starts)) if shares else None
    if mix is not None:
        named = [dict(zip(shares, row.round(4).tolist(), strict=True)) for row in mix]
        class_by_time = list(zip(starts, named, strict=True))
    return service_by_time, class_by_time, services


def _hour_edges(site: Site) -> np.ndarray:
    """Return the limits of the day's hours, or of longer periods where services are few."""
    log = site.log
    first, last = site.calendar.edges[[0, -1]]
    hours = convert(last - first, log.time_unit, "h") * 1.001  # Rounding must not lose an hour.
    most_periods = min(len(site.observed.services) / _FEWEST_IN_AN_HOUR, hours, 24)
    edges = period_edges(first, last, log.time_unit, log.on_clock, max(most_periods, 1))
    return np.unique(np.clip(edges, first, last))


def _by_class(rows: pd.DataFrame, shares: dict[str, float], fit: Callable[[pd.DataFrame], Any]) -> Any:
    """Return each class's `fit` by its name, or one fit if there are no classes. A rare class gets everyone's."""
    if not shares:
        return fit(rows)
    kinds = rows["class"].map(str.strip)
    parts = {name: rows[kinds == name] for name in shares}
    found = {name: fit(part if len(part) >= FEWEST else rows) for name, part in parts.items()}
    return {name: value for name, value in found.items() if value} or None


def _service(observed: Observed, rows: pd.DataFrame, quick: bool, progress: Progress) -> Distribution:
    """Return the distribution of the services in `rows`. With none, events still give a mean, from the time busy."""
    instants = observed.timeline.instants
    lengths = rows["length"].to_numpy()
    if len(lengths):
        sample = Sample(lengths, resolution=observed.log.resolution)
        found = None if quick else fit_input(sample, progress).recommended
        # Waits are far more sensitive to the mean than to the shape.
        return found.scaled(lengths.mean() / found.mean, digits=4) if found and found.continuous else empirical(lengths)
    if observed.log.shape == "events" and instants["leaves"].any():
        mean = observed.timeline.durations @ instants["serving"] / instants["leaves"].sum()
        return Distribution("exp", (max(mean, 1e-9),)).scaled(1, digits=4)
    if instants["abandons"].sum() >= _NEARLY_EVERYONE * observed.timeline.joins:
        cure = "Check which outcomes mean giving up"
    else:
        cure = "Choose its column for the end or the length of service"
    raise QueueLensError(
        f"The log shows no finished service, so no model can be built from it. {cure}, or give a model.",
        "model",
    )


def _patience(observed: Observed, shares: dict[str, float], progress: Progress) -> Any:
    """Return the patience, by class if there are any, or None if nobody gave up. Events show only its mean."""
    log = observed.log

    def fit(rows: pd.DataFrame) -> Distribution | None:
        return patience_of(patience_sample(rows, log.resolution), progress)

    if log.shape == "visits":
        return _by_class(log.at(observed.station), shares, fit)
    instants = observed.timeline.instants
    waited = observed.timeline.durations @ instants["waiting"] + 1e-9
    gave_up = instants["abandons"].sum()
    return Distribution("exp", (waited / gave_up,)).scaled(1, digits=4) if gave_up else None
