"""A one-station model from totals by interval, with the calls offered as its arrivals."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from engine.cautions import Caution
from engine.fitting.arrival_rates import Rates, rates_as_rows, rates_of
from engine.fitting.comparison import Comparison
from engine.fitting.totals_days import USUAL_HOURS, TotalsByDay
from engine.fitting.totals_inputs import Work, patience_of, ring_of, work_of
from engine.fitting.totals_staff import Staff, staff_by_agents, staff_by_waits, staff_to_stand_in
from engine.logs.totals import NO_BALKING, is_coarse
from engine.model import Distribution, Model, Run, Source, Station
from engine.model.units import format_clock, format_length, format_number
from engine.model.weekdays import WEEKDAYS

__all__ = ["TotalsFit", "fit_totals", "limits_of"]

_ROUNDS = 7
_NEAR = 0.02
# The share of the agents who are at work is sought between these. Outside the inner two, the report is in doubt.
_SHARES = (0.2, 2.0)
_BELIEVABLE = (0.75, 1.05)
_LEAD_IN_SERVICES = 12
_RING_CV = 0.5
# A level that has moved by this much between a long log's start and its end is worth a word.
_DRIFT = 0.1
_DAYS_FOR_DRIFT = 56


@dataclass(frozen=True, eq=False)
class TotalsFit:
    """`limits` are what must be said beside any promise. `share` is that of the report's agents who are at work."""

    model: Model
    notes: tuple[str, ...]
    limits: tuple[str, ...]
    share: float


@dataclass(frozen=True, eq=False)
class _Inputs:
    totals: TotalsByDay
    rates: Rates
    work: Work
    ring: float
    patience: float | None
    staff: Staff
    share: float = 1.0


def fit_totals(
    totals: TotalsByDay,
    servers: int | None,
    ring: float | None,
    wrap_up: float | None,
    check: Callable[[Model], Comparison] | None,
) -> TotalsFit:
    """Return the model. `check` simulates one beside the totals, by which the staff at work are found."""
    calendar, work = totals.calendar, work_of(totals, wrap_up)
    rates, handle = rates_of(calendar, calendar.time), work.service + work.wrap_up
    ring = ring_of(totals) if ring is None else ring
    gives_up = totals.rows["gave_up"].sum() > 0
    patience = patience_of(totals, ring) or (handle if gives_up else None)
    can_tell = totals.shows_waits or gives_up
    if servers:
        staff = Staff(calendar.edges, [tuple(calendar.hours)], np.full((1, len(calendar.edges) - 1), servers), None)
    elif _has_agents(totals):
        staff = staff_by_agents(totals, rates)
    elif can_tell:
        staff = staff_by_waits(totals, rates, handle, ring, patience)
    else:
        staff = staff_to_stand_in(totals, rates, handle)
    inputs = _Inputs(totals, rates, work, ring, patience, staff)
    if check and can_tell and not servers:
        inputs = _calibrated(inputs, check)
    model = _model(inputs, is_assumed=not (servers or can_tell or _has_agents(totals)))
    limits = (*limits_of(totals), *_doubts_about_the_agents(inputs))
    return TotalsFit(model, tuple(_notes(inputs, bool(servers))), limits, inputs.share)


def limits_of(totals: TotalsByDay) -> Iterator[str]:
    """Return what these totals cannot show of any model."""
    log, gives_up = totals.log, totals.rows["gave_up"].sum() > 0
    if is_coarse(log):
        hours = (log.recipe.open_hours or USUAL_HOURS).replace("-", " to ")
        days = " on Monday to Friday" if log.records["length"].max() > 86400 and not log.recipe.weekdays else ""
        yield (
            f"They do not show the time of day. Arrivals are spread evenly from {hours}{days}"
            f"{'' if log.recipe.open_hours else ', which is assumed'}, so a plan will be short at the real peaks."
        )
    if not totals.shows_waits and gives_up:
        yield "They have no waits, so patience is assumed to be as long as a service."
    elif not totals.shows_waits:
        staff = "" if _has_agents(totals) else " Today's staff are not known, and the model's only stand in for them."
        yield f"They have neither waits nor anyone who gave up.{staff}"


def _has_agents(totals: TotalsByDay) -> bool:
    """A day's agents are everyone who worked in it, and not those at work at once."""
    return bool((totals.rows["agents"] > 0).any()) and not is_coarse(totals.log)


def _calibrated(inputs: _Inputs, check: Callable[[Model], Comparison]) -> _Inputs:
    """Find the one share of the staff at which the model has the report's mean wait, by the secant on log scales.

    Without the waits of those who gave up, the patience is moved too, until as many give up for each second waited.
    """
    totals = inputs.totals
    measure = "mean_wait" if totals.shows_waits else "p_abandon"
    tried: list[tuple[float, float, _Inputs]] = []
    for _ in range(_ROUNDS):
        found = check(_model(inputs, is_assumed=False))
        seen, own = found.totals(False), found.totals(True)
        error = math.log((own[measure] + 1e-3 * (measure == "mean_wait") + 1e-6) / (seen[measure] + 1e-6))
        drift = 0.0
        if totals.waits[2] and totals.shows_waits and inputs.patience and own["p_abandon"] and seen["p_abandon"]:
            in_line = [max(side["mean_wait"] - inputs.ring, 0.1) / side["p_abandon"] for side in (seen, own)]
            drift = float(np.clip(math.log(in_line[0] / in_line[1]), -0.7, 0.7))
        tried.append((error, drift, inputs))
        if abs(error) < _NEAR and abs(drift) < _NEAR:
            break
        slope = -max(3.0, math.sqrt(inputs.staff.counts.mean()))
        if len(tried) > 1 and (step := math.log(inputs.share / tried[-2][2].share)):
            slope = float(np.clip((error - tried[-2][0]) / step, 4 * slope, slope / 4))
        share = float(np.clip(inputs.share * math.exp(np.clip(-error / slope, -0.35, 0.35)), *_SHARES))
        inputs = replace(inputs, share=share, patience=inputs.patience and inputs.patience * math.exp(drift))
    return min(tried, key=lambda entry: abs(entry[0]) + abs(entry[1]))[2]


def _model(inputs: _Inputs, is_assumed: bool) -> Model:
    totals, work, calendar = inputs.totals, inputs.work, inputs.totals.calendar
    name, opens, length = totals.station or "Queue", calendar.edges[0], float(np.ptp(calendar.edges))

    def law(family: str, mean: float | None, cv: float | None = None) -> Distribution | None:
        return Distribution(family, (mean, *([mean * cv] if cv else []))).scaled(1, digits=4) if mean else None

    source = {
        "name": "Arrivals",
        "to": name,
        "day_factor_cv": inputs.rates.day_cv,
        **rates_as_rows(calendar, inputs.rates),
    }
    station = {
        "name": name,
        **inputs.staff.keys(inputs.share),
        "servers_assumed": is_assumed,
        "service": law("lognormal", work.service, work.cv),
        "service_by_time": work.pace,
        "patience": law("exp", inputs.patience),
        "ring": law("gamma", inputs.ring, _RING_CV),
        "wrap_up": law("exp", work.wrap_up),
    }
    week = {day: tuple(round(float(time - opens), 6) for time in ends) for day, ends in calendar.hours.items() if day}
    is_uneven = source["rates_by_weekday"] or station["servers_by_weekday"] or len(set(week.values())) > 1
    is_cut = length >= 86400 or (totals.log.window is not None and totals.log.records["time"].min() < opens)
    run = Run(
        length=length,
        drain=True,
        opens=format_clock(opens),
        week=week if week and (is_uneven or len(week) < len(WEEKDAYS)) else None,
        lead_in=min(float(f"{_LEAD_IN_SERVICES * (work.service + work.wrap_up):.2g}"), length) if is_cut else 0.0,
    )
    sources, stations = (Source.model_validate(source),), (Station.model_validate(station),)
    return Model(name=totals.log.name, time_unit="s", sources=sources, stations=stations, run=run)


def _doubts_about_the_agents(inputs: _Inputs) -> Iterator[str]:
    if _has_agents(inputs.totals) and inputs.share < _BELIEVABLE[0]:
        yield (
            f"The waits are those of only {inputs.share:.0%} of the report's agents. If the rest of their time is "
            "wrap-up that the handle time leaves out, a plan is too lean."
        )
    elif _has_agents(inputs.totals) and inputs.share > _BELIEVABLE[1]:
        yield (
            f"The waits need {inputs.share - 1:.0%} more agents than the report has. Others may help, agents may take "
            "several customers at once, or the handle time may be too long, and a plan is then too generous."
        )


def _notes(inputs: _Inputs, has_servers: bool) -> Iterator[str]:
    totals, work = inputs.totals, inputs.work
    yield NO_BALKING
    yield from totals.calendar.notes
    if not work.has_wrap_up:
        yield Caution(
            "The totals give no handle time or wrap-up, so the model has none, and a plan is too lean if there is any.",
            "If the site knows its wrap-up time, give it (--wrap-up).",
        )
    source = "from how the intervals' means scatter" if work.is_cv_measured else "which is assumed"
    yield f"Service is lognormal, with a standard deviation of {work.cv:.2f} times its mean, {source}."
    if inputs.ring:
        yield f"Ringing takes {format_number(inputs.ring, 2)} s of every answered call's wait."
    if inputs.patience and totals.shows_waits:
        mean = format_length(inputs.patience, "s")
        yield f"Patience is exponential with a mean of {mean}: the time waited for each who gave up."
    elif not totals.shows("gave_up"):
        yield "The totals do not say who gave up, so nobody does in the model, and a plan errs on the safe side."
    if has_servers or not (totals.shows_waits or inputs.patience):
        pass
    elif _has_agents(totals):
        yield Caution(
            f"Today's staff are {inputs.share:.0%} of the report's agents. That share is fitted to the waits, so only "
            "the hours, the weekdays and the days held out test the model.",
            "The rest are on breaks or other work, which is part of the shrinkage.",
        )
    else:
        yield "Today's staff are as many as the waits imply, so only the days held out test the model."
    factors = inputs.rates.day_factors
    if (
        len(factors) >= _DAYS_FOR_DRIFT
        and abs(drift := factors[-len(factors) // 4 :].mean() / factors.mean() - 1) > _DRIFT
    ):
        change = f"{abs(drift):.0%} {'busier' if drift > 0 else 'quieter'}"
        yield Caution(
            f"The model is of the whole log, whose last quarter is {change}.",
            "Leave out the older days to plan for today.",
        )
