"""A one-station model from a log, with its joins as the arrivals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.errors import QueueLensError
from engine.fitting.appointments import booked_sources
from engine.fitting.arrival_rates import Rates, rates_as_rows, rates_of
from engine.fitting.by_hour import class_mix, service_factors
from engine.fitting.checks import FEWEST, assumption_checks
from engine.fitting.classes import Classes, classes_of
from engine.fitting.comparison import CANNOT_CONFIRM
from engine.fitting.distributions import empirical, fit_input
from engine.fitting.observed import Observed
from engine.fitting.patience import patience_of, patience_sample
from engine.fitting.proof import compare
from engine.fitting.samples import Sample
from engine.fitting.site import Site, site_of
from engine.fitting.staff import staff_of
from engine.fitting.totals_days import totals_by_day
from engine.fitting.totals_model import fit_totals
from engine.logs import Log
from engine.logs.profiles import period_edges
from engine.model import Distribution, Model, Retry, Run, Rushes, Source, Station
from engine.model.units import SECONDS, convert, format_clock
from engine.model.weekdays import WEEKDAYS, weekdays_key
from engine.progress import Progress

# A lead-in lasts this many mean stays, by when a queue that is not overloaded has forgotten its start.
_LEAD_IN_STAYS = 12
# With fewer than this many present at the opening, on average, a day starts empty.
_FEWEST_AT_THE_OPENING = 0.5
# An hour needs this many services for its pace to show.
_FEWEST_IN_AN_HOUR = 100


@dataclass(frozen=True, eq=False)
class Unseen:
    """What the estimate of demand found. The rest are as a model has them.

    Attributes:
        joins_per_customer: Lowered by balking and raised by redials, of shape (days, periods). It says when the
            hidden demand came.
        customers_per_join: Over the whole log. It says how much there was.
        dispersion: The variance of a day's count over Poisson's, from the rushes alone.
    """

    joins_per_customer: np.ndarray | float = 1.0
    customers_per_join: float = 1.0
    balk_threshold: Distribution | None = None
    balk_wait: Distribution | None = None
    retry: Retry | None = None
    rushes: Rushes | None = None
    dispersion: float = 1.0

    @property
    def shapes_the_gaps(self) -> bool:
        """Whether the gaps between joins differ from those between first attempts."""
        return bool(self.balk_threshold or self.balk_wait or self.retry or self.rushes)


class Customers(NamedTuple):
    """What is slow to fit, and the same whatever demand is hidden. All but the first are as a model has them."""

    classes: Classes
    class_by_time: Any
    service: Any
    service_by_time: Any
    patience: Any


def model_from_log(
    log: Log,
    station: str | None = None,
    servers: int | None = None,
    *,
    quick: bool = False,
    progress: Progress | None = None,
    ring: float | None = None,
    wrap_up: float | None = None,
) -> Model:
    """Return one station as the log shows it, with its joins as the arrivals.

    Args:
        log: Visits, events or totals, with the days and the window that are to be modelled.
        station: The station's name, or None for the log's first.
        servers: Their number, or None to take it from the log.
        quick: For inference, which supplies the arrivals and the patience. It has one kind of day, no time between
            calls, and fits no distribution.
        progress: Can cancel.
        ring: The mean time of ringing, in the log's unit, or None to take it from the log.
        wrap_up: The same of wrap-up.
    """
    if log.shape == "totals" and not quick:
        check = partial(compare, log=log, station=station, progress=progress)
        found = fit_totals(totals_by_day(log, station), servers, ring, wrap_up, check)
        return found.model.replace(doubt=" ".join((f"{CANNOT_CONFIRM}.", *found.limits)) if found.limits else "")
    site = site_of(log, station, servers, ring=ring, wrap_up=wrap_up, as_recorded=quick)
    return model_of(site, progress or Progress(), quick=quick)


def model_of(site: Site, progress: Progress, unseen: Unseen | None = None, quick: bool = False) -> Model:
    return model_with(site, customers_of(site, progress, quick), unseen or Unseen(), progress, quick)


def customers_of(site: Site, progress: Progress, quick: bool = False) -> Customers:
    progress.check()
    log, observed = site.log, site.observed
    kinds = classes_of(log.at(observed.station), head_starts=not quick) if log.shape == "visits" else Classes()
    pace, mix, services = (None, None, observed.services) if quick else _by_hour(site, kinds.shares)
    service = _by_class(services, kinds.shares, lambda rows: _service(observed, rows, quick, progress))
    patience = None if quick else _patience(site.seen, kinds.shares, progress)
    return Customers(kinds, mix, service, pace, patience)


def model_with(site: Site, customers: Customers, unseen: Unseen, progress: Progress, quick: bool = False) -> Model:
    log, calendar, kinds = site.log, site.calendar, customers.classes
    name = site.observed.station or "Queue"
    rates = rates_of(calendar, _exposure(site, unseen), unseen.dispersion)
    source = {
        "name": "Arrivals",
        "to": name,
        "class": kinds.shares or None,
        "class_by_time": customers.class_by_time,
        "day_factor_cv": rates.day_cv,
        "rushes": unseen.rushes,
        **_arrivals(site, rates, unseen.shapes_the_gaps, quick, progress),
    }
    station = {
        "name": name,
        **staff_of(site, rates.day_factors),
        "service": customers.service,
        "service_by_time": customers.service_by_time,
        "patience": customers.patience,
        "balk_threshold": unseen.balk_threshold,
        "balk_wait": unseen.balk_wait,
        "retry": unseen.retry,
        "discipline": "priority" if len({entry.priority for entry in kinds.classes}) > 1 else "fifo",
        "head_start": kinds.head_starts or None,
        "ring": site.handover and site.handover.ring.distribution,
        "wrap_up": site.handover and site.handover.wrap_up.distribution,
        "wrap_up_by_queue": site.handover and site.handover.wrap_up_by_queue,
    }
    sources = [Source.model_validate(source)]
    if site.has_appointments and not quick:
        sources = _with_appointments(site, sources[0])
    differs = differ_by_weekday(sources) or bool(station.get("servers_by_weekday"))
    return Model(
        name=log.name,
        time_unit=log.time_unit,
        classes=kinds.classes,
        sources=tuple(sources),
        stations=(Station.model_validate(station),),
        run=run_of(site, differs, quick),
    )


def _with_appointments(site: Site, everyone: Source) -> list[Source]:
    """Return a source for each book of appointments, and one for any walk-ins."""
    calendar, station = site.calendar, site.observed.station
    plain = everyone.replace(interarrival=None, rates=None, rates_by_weekday=None, rushes=None, day_factor_cv=0)
    books = booked_sources(site.log, station, calendar)
    names = [f"Appointments {weekdays_key(own['booking'].weekdays or ())}".strip() for own in books]
    sources = [plain.replace(name=name, **own) for name, own in zip(names, books, strict=True)]
    walked = site.log.at(station).query("appointment.isna()", engine="python")
    if len(walked):
        periods = pd.cut(
            walked["arrival"].clip(*calendar.edges[[0, -1]]), calendar.edges, include_lowest=True, labels=False
        )
        joins = pd.crosstab(walked["day"].astype(str), periods)
        joins = joins.reindex(index=list(calendar.days), columns=range(len(calendar.edges) - 1), fill_value=0)
        rates = rates_of(replace(calendar, joins=joins.to_numpy(float)), calendar.time)
        sources.append(plain.replace(name="Walk-ins", day_factor_cv=rates.day_cv, **rates_as_rows(calendar, rates)))
    return sources


def differ_by_weekday(sources: Sequence[Source]) -> bool:
    return any(source.rates_by_weekday or (source.booking and source.booking.weekdays) for source in sources)


def run_of(site: Site, weekdays_differ: bool, quick: bool = False) -> Run:
    log, edges, hours = site.log, site.calendar.edges, site.calendar.hours
    length = round(float(np.ptp(edges)), 6)
    opens = format_clock(edges[0] * SECONDS[log.time_unit]) if log.on_clock else round(float(edges[0]), 6) or None
    week = {day: tuple(round(float(time - edges[0]), 6) for time in ends) for day, ends in hours.items() if day}
    is_uneven = weekdays_differ or len(week) < len(WEEKDAYS) or len(set(week.values())) > 1
    lead_in = 0.0 if quick else min(_lead_in(site), length)
    return Run(length=length, drain=True, opens=opens, week=week if week and is_uneven else None, lead_in=lead_in)


def _lead_in(site: Site) -> float:
    """Return a lead-in if customers are there when the day opens, as in a window or at a site that never closes."""
    timeline = site.seen.timeline
    opens = site.calendar.edges[0]
    at_the_opening = timeline.openings[timeline.openings["time"] <= opens + np.ptp(site.calendar.edges) / 100]
    if (
        not len(at_the_opening)
        or np.mean(at_the_opening["waiting"] + at_the_opening["serving"]) < _FEWEST_AT_THE_OPENING
    ):
        return 0.0
    stay = timeline.durations @ (timeline.instants["waiting"] + timeline.instants["serving"]) / timeline.joins
    return float(f"{_LEAD_IN_STAYS * stay:.2g}")


def _exposure(site: Site, unseen: Unseen) -> np.ndarray:
    """Return the open time of each day and period, weighted by the joins that each customer then made."""
    calendar = site.calendar
    if not unseen.shapes_the_gaps:
        return calendar.time
    exposure = calendar.time * np.maximum(unseen.joins_per_customer, 0.05)
    customers = calendar.joins.sum(axis=0) / np.maximum(exposure.sum(axis=0), 1e-300) @ calendar.time.sum(axis=0)
    return exposure * customers / (unseen.customers_per_join * calendar.joins.sum())


def _arrivals(site: Site, rates: Rates, hidden: bool, quick: bool, progress: Progress) -> dict[str, Any]:
    """Return one distribution of gaps where arrivals are steady, and otherwise rates by period."""
    calendar, observed = site.calendar, site.observed
    rate = rates.usual @ calendar.time.sum(axis=0) / calendar.time.sum()
    gap = Distribution("exp", (observed.time / len(observed.arrivals) if quick else 1 / rate,)).scaled(1, digits=4)
    if quick:
        return {"interarrival": gap}
    if len(rates.groups) > 1 or calendar.time.mean(axis=0).sum() < 0.9 * np.ptp(calendar.edges):
        return rates_as_rows(calendar, rates)
    statuses = {check.name: check.status for check in assumption_checks(observed)}
    if statuses["steady_arrivals"] != "fails" or len(rates.usual) == 1:
        not_poisson = statuses["poisson_arrivals"] == "fails" and not hidden
        fitted = fit_input(observed.gaps, progress).recommended if not_poisson else None
        return {"interarrival": fitted.scaled(gap.mean / fitted.mean, digits=4) if fitted and fitted.mean else gap}
    return rates_as_rows(calendar, rates)


def _by_hour(site: Site, shares: dict[str, float]) -> tuple[Any, Any, pd.DataFrame]:
    """Return the rows of `service_by_time` and of `class_by_time`, and the services with those factors taken out."""
    log, services, (first, last) = site.log, site.observed.services, site.calendar.edges[[0, -1]]
    if log.shape != "visits" or not len(services):
        return None, None, services
    most = min(len(services) / _FEWEST_IN_AN_HOUR, convert(last - first, log.time_unit, "h") * 1.001, 24)
    edges = np.unique(np.clip(period_edges(first, last, log.time_unit, log.on_clock, max(most, 1)), first, last))
    starts = (edges[:-1] - first).round(6).tolist()
    visits = log.at(site.observed.station)
    periods = pd.Series(
        np.clip(np.searchsorted(edges, visits["arrival"], "right") - 1, 0, len(starts) - 1), visits.index
    )
    kinds = visits["class"].astype(str).str.strip() if shares else pd.Series("", visits.index)
    served = periods[services.index].to_numpy()
    factors = service_factors(served, services["length"].to_numpy(), kinds[services.index].to_numpy(), len(starts))
    mix = class_mix(periods.to_numpy(), kinds.to_numpy(), list(shares), len(starts)) if shares else None
    pace = None if factors is None else list(zip(starts, factors.round(3).tolist(), strict=True))
    mixes = (
        None
        if mix is None
        else [(t, dict(zip(shares, own.round(4).tolist(), strict=True))) for t, own in zip(starts, mix, strict=True)]
    )
    return pace, mixes, services if factors is None else services.assign(length=services["length"] / factors[served])


def with_staff_on_call(model: Model, site: Site) -> Model | None:
    """Return the model with the servers who were available in place of those at work, if the log shows a difference."""
    station = model.stations[0]
    if station.staff_variation is None or site.presence is None or site.presence.available is None:
        return None
    demand = rates_of(site.calendar, site.calendar.time).day_factors
    staff = {"servers_by_weekday": None, **staff_of(site, demand, on_call=True)}
    differs = differ_by_weekday(model.sources) or bool(staff["servers_by_weekday"])
    return model.replace(stations=(station.replace(**staff),), run=run_of(site, differs, quick=False))


def _by_class(rows: pd.DataFrame, shares: dict[str, float], fit: Callable[[pd.DataFrame], Any]) -> Any:
    if not shares:
        return fit(rows)
    kinds = rows["class"].map(str.strip)
    parts = {name: rows[kinds == name] for name in shares}
    found = {name: fit(part if len(part) >= FEWEST else rows) for name, part in parts.items()}
    return {name: value for name, value in found.items() if value} or None


def _service(observed: Observed, rows: pd.DataFrame, quick: bool, progress: Progress) -> Distribution:
    instants, lengths = observed.timeline.instants, rows["length"].to_numpy()
    if len(lengths):
        sample = Sample(lengths, resolution=observed.log.resolution)
        found = None if quick else fit_input(sample, progress).recommended
        # Waits are far more sensitive to the mean than to the shape.
        return found.scaled(lengths.mean() / found.mean, digits=4) if found and found.continuous else empirical(lengths)
    if observed.log.shape == "events" and instants["leaves"].any():
        mean = observed.timeline.durations @ instants["serving"] / instants["leaves"].sum()
        return Distribution("exp", (max(mean, 1e-9),)).scaled(1, digits=4)
    everyone = instants["abandons"].sum() >= 0.9 * observed.timeline.joins
    cure = (
        "Check which outcomes mean giving up" if everyone else "Choose its column for the end or the length of service"
    )
    raise QueueLensError(
        f"The log shows no finished service, so no model can be built from it. {cure}, or give a model.",
        "model",
    )


def _patience(observed: Observed, shares: dict[str, float], progress: Progress) -> Any:
    def fit(rows: pd.DataFrame) -> Distribution | None:
        return patience_of(patience_sample(rows, log.resolution), progress)

    log, instants = observed.log, observed.timeline.instants
    if log.shape == "visits":
        return _by_class(log.at(observed.station), shares, fit)
    waited = observed.timeline.durations @ instants["waiting"] + 1e-9
    return Distribution("exp", (waited / gone,)).scaled(1, digits=4) if (gone := instants["abandons"].sum()) else None
