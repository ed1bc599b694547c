"""The report's first page, in plain words."""

from collections.abc import Iterator

import numpy as np

from engine import Estimate
from engine.inference import Inference
from engine.inference.plots import arrivals_figure
from engine.inference.wording import hourly
from engine.model.units import convert, format_number
from engine.prediction.plots import plan_figures
from engine.prediction.wording import plan_headline, plan_summary, waits_headline
from engine.project import Project
from engine.project.tables import Cell, Share, Sheet
from gui.report.document import Block, Figures, Text

OUTDATED = "Outdated: this was worked out before the inputs last changed."


def summary(project: Project) -> Iterator[Block]:
    rows: list[list[Cell]] = []
    figures = []
    if project.rounds:
        found = project.rounds[-1].value
        yield from _finding("True demand", _demand(found), _trust_in_demand(found), project.estimate is not None)
        yield from _finding(
            "Customers lost", _losses(found, project.value_per_customer), "", project.estimate is not None
        )
        estimate, figures = found.estimate, [arrivals_figure(found.estimate)]
        rows += [
            ["Arrivals an hour", hourly(estimate)],
            ["Share lost", Share(estimate.lost.times(1 / found.demand.value))],
        ]
    if project.waits:
        waits = project.waits.value
        source = (
            "the log's own days" if project.model is None or project.tools.get("waits.source") == "log" else "the model"
        )
        trust = f"These come from {source}. {_trust_in_the_model(project) if source == 'the model' else ''}"
        yield from _finding("Waits", f"{waits_headline(waits)}.", trust, project.is_current("waits"))
        mean = np.nansum(waits.wait.mean[0, :, 0] * waits.counts[0]) / waits.counts[0].sum()
        rows.append([f"Mean wait over the day ({waits.time_unit})", float(mean)])
    if project.plan:
        plan = project.plan.value
        target = project.tools.get("plan.target", "80% within 20s")
        sentences = plan_summary(plan)
        gap = sentences.pop(0) if plan.recorded else ""
        words = f"To meet the target of {target} all through the day, have {plan_headline(plan)}. {gap}"
        yield from _finding("Recommended staff", words, " ".join(sentences), project.is_current("plan"))
        figures.append(plan_figures(plan)[0])
        rows.append(["Server-hours a day", convert(plan.outcome.server_time, plan.time_unit, "h")])
    if not rows:
        yield Text("Nothing has been estimated or predicted yet.")
        return
    yield Figures(figures)
    yield Sheet("Summary", ["Key figure", "Estimate"], rows)
    yield Text("A range in brackets is a 95% interval: the truth is very likely to lie within it.", "small")


def _finding(title: str, words: str, trust: str, current: bool) -> Iterator[Block]:
    yield Text(title, "heading")
    if not current:
        yield Text(OUTDATED, "warning")
    yield Text(words)
    if trust:
        yield Text(f"How far to trust it: {trust}", "small")


def _demand(found: Inference) -> str:
    estimate = found.estimate
    logged = hourly(estimate).value * estimate.observed / found.demand.value
    return f"Customers come at {hourly(estimate).text(unit='an hour')}. The log shows {format_number(logged)} an hour."


def _losses(found: Inference, value: float | None) -> str:
    estimate = found.estimate
    balked = f"About {_count(estimate.balked)} saw or heard the queue and never joined it"
    if estimate.balked.low == 0:
        balked = f"There is no clear sign that anyone is put off before joining (at most {estimate.balked.high:,.0f})"
    words = f"{balked}, and {_count(estimate.abandoned)} joined and gave up."
    share = estimate.lost.value / found.demand.value
    words += f" In all, that is {share:.0%} of the {found.demand.value:,.0f} who came over the whole log."
    return words + (f" At {value:,g} each, they are worth {estimate.lost_revenue(value).text()}." if value else "")


def _count(count: Estimate) -> str:
    return f"{count.value:,.0f}" + (f" ({count.low:,.0f} to {count.high:,.0f})" if count.low < count.high else "")


def _trust_in_demand(found: Inference) -> str:
    cautions = found.estimate.warnings
    fit = (
        "The estimate fits the log." if found.verdict.adequate else "No candidate fits the log, so treat it with care."
    )
    return f"{fit} {cautions[0]}" if cautions else fit


def _trust_in_the_model(project: Project) -> str:
    if not (project.proof and project.is_current("proof")):
        return "It has not been checked against a log."
    proof = project.proof.value
    part = proof.held_out or proof.fitted
    seen, own = (f"{format_number(part.totals(side)['mean_wait'])} {part.time_unit}" for side in (False, True))
    days = "On days kept out of the fit" if proof.held_out else "On the log's days"
    return f"{days}, the mean wait was {seen}, and the model gives {own}."
