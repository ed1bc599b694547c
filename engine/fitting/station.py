"""A one-station model from a log, with its joins as the arrivals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from engine.fitting.appointments import booked_sources
from engine.fitting.arrival_rates import Rates, rates_as_rows, rates_of
from engine.fitting.checks import assumption_checks
from engine.fitting.comparison import CANNOT_CONFIRM
from engine.fitting.customers import Customers, customers_of
from engine.fitting.distributions import fit_input
from engine.fitting.proof import compare
from engine.fitting.site import Site, site_of
from engine.fitting.staff import staff_of
from engine.fitting.totals_days import totals_by_day
from engine.fitting.totals_model import fit_totals
from engine.logs import Log
from engine.model import Distribution, Model, Retry, Run, Rushes, Source, Station
from engine.model.units import SECONDS, format_clock
from engine.model.weekdays import WEEKDAYS, weekdays_key
from engine.progress import Progress

# A lead-in lasts this many mean stays, by when a queue that is not overloaded has forgotten its start.
_LEAD_IN_STAYS = 12
# With fewer than this many present at the opening, on average, a day starts empty.
_FEWEST_AT_THE_OPENING = 0.5
# A floor, so that a period in which nearly everyone balked does not get a boundless rate.
_FEWEST_JOINS_PER_CUSTOMER = 0.05
# One distribution of gaps runs all day, so it will not do where the days cover less than this share of the hours.
_LEAST_COVER = 0.9


@dataclass(frozen=True, eq=False)
class Unseen:
    """What the estimate of demand found. Attributes not listed here are values for a model's fields of those names.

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
        wrap_up: The mean time of wrap-up, likewise.
    """
    if log.shape == "totals" and not quick:
        check = partial(compare, log=log, station=station, progress=progress)
        found = fit_totals(totals_by_day(log, station), servers, ring, wrap_up, check)
        doubt = " ".join((f"{CANNOT_CONFIRM}.", *found.limits)) if found.limits else ""
        return found.model.replace(doubt=doubt)
    site = site_of(log, station, servers, ring=ring, wrap_up=wrap_up, as_recorded=quick)
    return model_of(site, progress or Progress(), quick=quick)


def model_of(site: Site, progress: Progress, unseen: Unseen | None = None, quick: bool = False) -> Model:
    """Fit the site's customers, and return its model. `quick` is as in `model_from_log`."""
    return model_with(site, customers_of(site, progress, quick), unseen or Unseen(), progress, quick)


def model_with(site: Site, customers: Customers, unseen: Unseen, progress: Progress, quick: bool = False) -> Model:
    """Return the site's model from customers already fitted, so that one fit serves many values of `unseen`."""
    log, calendar = site.log, site.calendar
    kinds = customers.classes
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
    """Return a source for each book of appointments, and one for any walk-ins, to replace the source of `everyone`."""
    calendar = site.calendar
    station = site.observed.station
    plain = everyone.replace(interarrival=None, rates=None, rates_by_weekday=None, rushes=None, day_factor_cv=0)
    sources = []
    for book in booked_sources(site.log, station, calendar):
        name = f"Appointments {weekdays_key(book['booking'].weekdays or ())}".strip()
        sources.append(plain.replace(name=name, **book))
    walk_ins = site.log.at(station).query("appointment.isna()", engine="python")
    if len(walk_ins):
        arrivals = walk_ins["arrival"].clip(*calendar.edges[[0, -1]])
        periods = pd.cut(arrivals, calendar.edges, include_lowest=True, labels=False)
        joins = pd.crosstab(walk_ins["day"].astype(str), periods)
        joins = joins.reindex(index=list(calendar.days), columns=range(len(calendar.edges) - 1), fill_value=0)
        rates = rates_of(replace(calendar, joins=joins.to_numpy(float)), calendar.time)
        sources.append(plain.replace(name="Walk-ins", day_factor_cv=rates.day_cv, **rates_as_rows(calendar, rates)))
    return sources


def differ_by_weekday(sources: Sequence[Source]) -> bool:
    return any(source.rates_by_weekday or (source.booking and source.booking.weekdays) for source in sources)


def run_of(site: Site, weekdays_differ: bool, quick: bool = False) -> Run:
    """Return the site's day. Each weekday's hours are listed only if the weekdays differ, or some are closed."""
    log = site.log
    edges = site.calendar.edges
    length = round(float(np.ptp(edges)), 6)
    opens = format_clock(edges[0] * SECONDS[log.time_unit]) if log.on_clock else (round(float(edges[0]), 6) or None)
    week = {
        weekday: tuple(round(float(time - edges[0]), 6) for time in hours)
        for weekday, hours in site.calendar.hours.items()
        if weekday
    }
    is_uneven = weekdays_differ or len(week) < len(WEEKDAYS) or len(set(week.values())) > 1
    lead_in = 0.0 if quick else min(_lead_in(site), length)
    return Run(length=length, drain=True, opens=opens, week=week if week and is_uneven else None, lead_in=lead_in)


def _lead_in(site: Site) -> float:
    """Return a lead-in if customers are there when the day opens, as in a window or at a site that never closes."""
    timeline = site.seen.timeline
    edges = site.calendar.edges
    # Days whose records begin later than the first hundredth of the day do not show the opening.
    openings = timeline.openings[timeline.openings["time"] <= edges[0] + np.ptp(edges) / 100]
    if not len(openings) or np.mean(openings["waiting"] + openings["serving"]) < _FEWEST_AT_THE_OPENING:
        return 0.0
    present = timeline.instants["waiting"] + timeline.instants["serving"]
    mean_stay = timeline.durations @ present / timeline.joins  # Little's law.
    return float(f"{_LEAD_IN_STAYS * mean_stay:.2g}")


def _exposure(site: Site, unseen: Unseen) -> np.ndarray:
    """Return the open time, weighted by the joins that each customer then made, of shape (days, periods)."""
    calendar = site.calendar
    if not unseen.shapes_the_gaps:
        return calendar.time
    exposure = calendar.time * np.maximum(unseen.joins_per_customer, _FEWEST_JOINS_PER_CUSTOMER)
    # Rescale, so that the rates fitted to this exposure add up to the total that `customers_per_join` implies.
    customers = calendar.joins.sum(axis=0) / np.maximum(exposure.sum(axis=0), 1e-300) @ calendar.time.sum(axis=0)
    return exposure * customers / (unseen.customers_per_join * calendar.joins.sum())


def _arrivals(site: Site, rates: Rates, has_hidden_demand: bool, quick: bool, progress: Progress) -> dict[str, Any]:
    """Return a source's fields: one distribution of gaps where arrivals are steady, and otherwise rates by period."""
    calendar, observed = site.calendar, site.observed
    rate = rates.usual @ calendar.time.sum(axis=0) / calendar.time.sum()
    mean_gap = observed.time / len(observed.arrivals) if quick else 1 / rate
    exponential = Distribution("exp", (mean_gap,)).scaled(1, digits=4)
    if quick:
        return {"interarrival": exponential}
    if len(rates.groups) > 1 or calendar.time.mean(axis=0).sum() < _LEAST_COVER * np.ptp(calendar.edges):
        return rates_as_rows(calendar, rates)
    statuses = {check.name: check.status for check in assumption_checks(observed)}
    if statuses["steady_arrivals"] == "fails" and len(rates.usual) != 1:
        return rates_as_rows(calendar, rates)
    if statuses["poisson_arrivals"] == "fails" and not has_hidden_demand:
        fitted = fit_input(observed.gaps, progress).recommended
        if fitted and fitted.mean:
            return {"interarrival": fitted.scaled(exponential.mean / fitted.mean, digits=4)}
    return {"interarrival": exponential}


def with_staff_on_call(model: Model, site: Site) -> Model | None:
    """Return the model with the servers who were available in place of those at work, if the log shows a difference."""
    station = model.stations[0]
    if station.staff_variation is None or site.presence is None or site.presence.available is None:
        return None
    demand = rates_of(site.calendar, site.calendar.time).day_factors
    staff = {"servers_by_weekday": None, **staff_of(site, demand, on_call=True)}
    differs = differ_by_weekday(model.sources) or bool(staff["servers_by_weekday"])
    return model.replace(stations=(station.replace(**staff),), run=run_of(site, differs, quick=False))
