"""The report's first page, in plain words."""

from collections.abc import Iterator
from dataclasses import astuple

import numpy as np

from engine import Estimate
from engine.inference import Demand, Inference
from engine.inference.plots import arrivals_figure
from engine.inference.wording import balking_text, has_redials, hourly, hourly_customers, people
from engine.logs.totals import NO_BALKING
from engine.model.units import format_number
from engine.prediction import Plan
from engine.prediction.plan_plots import plan_figures
from engine.prediction.plan_wording import (
    beside_today,
    chance_text,
    goal_text,
    period,
    plan_headline,
    promise,
    recorded_gap,
)
from engine.prediction.wording import waits_headline, worst_weekday_text
from engine.project import Project
from engine.project.analyses.plan import doubt_about_the_model, plan_to_show
from engine.project.analyses.queues import QUEUES
from engine.project.analyses.waits import WAITS
from engine.project.tables import Cell, Share, Sheet
from engine.report.document import Block, Figures, Text
from engine.report.staffing import doubt_beside_the_promise
from engine.report.wording import at, for_the_client, if_outdated


def summary(project: Project) -> Iterator[Block]:
    rows: list[list[Cell]] = []
    figures = []
    if site := project.result(QUEUES.name):
        lost = f"{QUEUES.headline(site.value)}. Of those, {people(site.value.whole.customers_lost)} were lost for good."
        yield from _finding(project, QUEUES.name, "Demand at the whole site", lost)
    if project.rounds:
        found = project.rounds[-1].value
        where = at(project, found.estimate.station)
        yield from _finding(
            project, "demand", f"True demand{where}", _placed(where, _demand(found)), _trust_in_demand(found)
        )
        yield from _finding(
            project, "demand", f"Customers lost{where}", _placed(where, _losses(found, project.value_per_customer))
        )
        estimate, figures = found.estimate, [arrivals_figure(found.estimate)]
        if has_redials(estimate):
            rows.append([f"Customers an hour{where}", hourly_customers(estimate)])
        rows += [
            [f"Arrivals an hour{where}", hourly(estimate)],
            [f"Share lost{where}", Share(_share_lost(estimate))],
        ]
    if project.log and project.log.shape == "totals":
        yield Text(f"This study rests on totals by interval. {NO_BALKING}")
    if project.waits or project.plan:
        yield from (Text(doubt, "warning") for doubt in _doubts_about_the_model(project))
    if project.waits:
        waits = project.waits.value
        if WAITS.from_the_log(project):
            trust = "These come from the log's own days."
        else:
            trust = f"These come from the model. {_trust_in_the_model(project)}"
        where = at(project, waits.station)
        words = f"{waits_headline(waits)}. {worst_weekday_text(waits)}".strip()
        yield from _finding(project, "waits", f"Waits{where}", _placed(where, words), trust)
        mean = np.nansum(waits.wait.mean[0, :, 0] * waits.counts[0]) / waits.counts[0].sum()
        rows.append([f"Mean wait{where} over the day ({waits.time_unit})", float(mean)])
    if plan := plan_to_show(project):
        yield from _recommended_staff(project, plan)
        figures.append(plan_figures(plan)[0])
        rows.append([f"Server-hours {period(plan)}", plan.hours()])
        rows += [[f"Server-hours {period(plan)}, today", plan.hours("today")]] if plan.today else []
    if not rows:
        yield Text("Nothing has been estimated or predicted yet.")
        return
    yield Figures(figures)
    yield Sheet("Summary", ["Key figure", "Estimate"], rows)
    yield Text("A range in brackets is a 95% interval: the truth is very likely to lie within it.", "small")


def _doubts_about_the_model(project: Project) -> Iterator[str]:
    # A plan has the doubt beside its own promise.
    if project.model and not project.plan and (doubt := doubt_about_the_model(project)):
        yield f"{doubt} So treat the waits below as rough."
    balks = project.model is None or any(station.balks for station in project.model.stations)
    if (estimate := project.estimate) and estimate.balked.value > 0.02 * estimate.observed and not balks:
        yield "The waits and staffing below are for the demand in the log, without those who may have been put off."


def _recommended_staff(project: Project, plan: Plan) -> Iterator[Block]:
    words = f"To meet the target of {goal_text(plan)}{at(project, plan.station)}, have {plan_headline(plan)}."
    words = " ".join(filter(None, [words, beside_today(plan), recorded_gap(plan)]))
    trust = f"{promise(plan)} {chance_text(plan)}".strip()
    yield from _finding(project, "plan", f"Recommended staff{at(project, plan.station)}", words, trust)
    yield from doubt_beside_the_promise(plan)


def _finding(project: Project, analysis: str, title: str, words: str, trust: str = "") -> Iterator[Block]:
    yield Text(title, "heading")
    yield from if_outdated(project, analysis)
    yield Text(words)
    if trust:
        yield Text(f"How far to trust it: {trust}", "small")


def _placed(where: str, words: str) -> str:
    """A sentence names its queue too, for it is quoted without its heading."""
    return f"At{where.removeprefix(' at')}, {words[0].lower()}{words[1:]}" if where else words


def _demand(found: Inference) -> str:
    estimate = found.estimate
    logged = f"The log shows {format_number(hourly(estimate).value * estimate.observed / found.demand.value)} an hour."
    if has_redials(estimate):
        attempts = f"With those who try again, they make {format_number(hourly(estimate).value)} attempts an hour."
        return f"Customers come at {hourly_customers(estimate).text(unit='an hour')}. {attempts} {logged}"
    return f"Customers come at {hourly(estimate).text(unit='an hour')}. {logged}"


def _losses(found: Inference, value: float | None) -> str:
    estimate = found.estimate
    words = f"About {people(estimate.balked)} saw or heard the queue and never joined it."
    if estimate.marks_counted:
        words = balking_text(estimate)
    elif not estimate.shows_balking:
        words = f"There is no clear sign that anyone is put off before joining, but up to {estimate.balked.high:,.0f} "
        words += "could be."
    words += f" Of the {estimate.observed:,} who joined, {people(estimate.abandoned)} gave up."
    lost, customers = estimate.customers_lost, estimate.first_attempts.value
    lead = f"Many tried again, so {people(lost)} were lost for good, or" if has_redials(estimate) else "In all, that is"
    words += f" {lead} {lost.value / customers:.0%} of the {customers:,.0f} customers over the whole log."
    return words + (f" At {value:,g} each, they are worth {estimate.lost_revenue(value).text()}." if value else "")


def _share_lost(estimate: Demand) -> Estimate:
    """Those who balked add to those who came as well as to those lost."""
    kept = estimate.arrivals.value - estimate.lost.value
    return Estimate(*(lost / max(lost + kept, 1) for lost in astuple(estimate.customers_lost)))


def _trust_in_demand(found: Inference) -> str:
    estimate, cautions = found.estimate, for_the_client(found.estimate.warnings)
    fit = (
        "The estimate fits the log." if found.verdict.adequate else "No candidate fits the log, so treat it with care."
    )
    if estimate.marks_counted or (estimate.opinion and estimate.opinion.weight):
        return cautions[0]
    return f"{fit} {cautions[0]}" if cautions else fit


def _trust_in_the_model(project: Project) -> str:
    if not (project.proof and project.is_current("proof")):
        return "It has not been checked against a log."
    proof = project.proof.value
    part = proof.held_out or proof.fitted
    if proof.limits:
        return f"{proof.verdict}."
    seen, own = (f"{format_number(part.totals(side)['mean_wait'])} {part.time_unit}" for side in (False, True))
    days = "On days kept out of the fit" if proof.held_out else "On the log's days"
    return f"{days}, the mean wait was {seen}, and the model gives {own}."
