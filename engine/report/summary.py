"""The report's first page: what is wrong today, what that costs, what to change, and how sure that is."""

from collections.abc import Iterable, Iterator

import numpy as np

from engine.inference.plots import arrivals_figure
from engine.inference.wording import has_redials, hourly, hourly_customers, people
from engine.logs.totals import NO_BALKING
from engine.prediction.plan_wording import period
from engine.prediction.wording import waits_headline, worst_weekday_text
from engine.project import Project
from engine.project.analyses.plan import doubt_about_the_model
from engine.project.analyses.queues import QUEUES
from engine.project.analyses.shifts import SHIFTS
from engine.project.analyses.waits import WAITS
from engine.project.tables import Cell, Length, Share, Sheet
from engine.report import advice, findings
from engine.report.beside_today import comparison_note, comparison_table, staff_figure
from engine.report.document import Block, Figures, Text
from engine.report.proposal import Proposal, proposal_of, shifts_to_show
from engine.report.staffing import doubts_of
from engine.report.wording import amount_text, at, if_outdated, uncapitalised

# With more balking than this in the estimate, a model that has none is short of demand.
_NOTABLE_BALKING = 0.02


def summary(project: Project) -> Iterator[Block]:
    """Yield page one. With a proposal it opens with the answer, and without one it ends with key figures."""
    proposal = proposal_of(project)
    if proposal:
        yield from _answer(project, proposal)
    elif not (project.rounds or project.waits or shifts_to_show(project)):
        yield Text(findings.log_text(project))
        yield Text("Nothing has been estimated or predicted yet.")
        return
    is_short = proposal and proposal.today and proposal.plan.target_over == "interval" and proposal.today.outcome.missed
    yield from _under("What is wrong today" if is_short else "Service today", _today(project, proposal))
    yield from _under("What it costs", _losses(project, proposal))
    yield from _under("What to change", _changes(project, proposal))
    yield from _under("What that costs and gains", [Text(advice.cost_and_gain(proposal))] if proposal else [])
    yield from _under("How sure this is", _sureness(project, proposal))
    if proposal:
        yield Figures([staff_figure(proposal)])
        return
    yield from _under("Key figures", _key_figures(project))
    if project.rounds:
        yield Figures([arrivals_figure(project.rounds[-1].value.estimate)])


def _under(heading: str, blocks: Iterable[Block]) -> Iterator[Block]:
    """Yield the heading only if something goes under it. Sentences that follow each other make one paragraph."""
    kept: list[Block] = []
    for block in blocks:
        if isinstance(block, Text) and not block.text:
            continue
        last = kept[-1] if kept else None
        if isinstance(block, Text) and isinstance(last, Text) and last.role == block.role == "body":
            kept[-1] = Text(f"{last.text} {block.text}")
        else:
            kept.append(block)
    if kept:
        yield from (Text(heading, "heading"), *kept)


def _answer(project: Project, proposal: Proposal) -> Iterator[Block]:
    yield Text(advice.answer(proposal, at(project, proposal.plan.station)), "lead")
    yield from if_outdated(project, proposal.analysis)
    doubts = [*doubts_of(side.plan for side in proposal.sides), *_unseen_demand(project)]
    doubts.append(Text(findings.flattery(project, (proposal.today or proposal.chosen).plan)))
    if words := " ".join(doubt.text for doubt in doubts if doubt.text):
        yield Text(words, "warning")
    title = f"Today beside the {proposal.chosen.title.lower()}" if proposal.today else "The plan"
    yield Text(f"{title}{at(project, proposal.plan.station)}", "heading")
    yield comparison_table(proposal)
    yield Text(comparison_note(proposal), "small")


def _today(project: Project, proposal: Proposal | None) -> Iterator[Block]:
    yield Text(findings.log_text(project))
    if proposal:
        yield Text(advice.shortfall(proposal, at(project, proposal.plan.station)))
    if not project.waits:
        return
    waits, is_logged = project.waits.value, WAITS.from_the_log(project)
    yield from if_outdated(project, "waits")
    source = f"{'In the log' if is_logged else 'In the model'}{at(project, waits.station)}"
    yield Text(f"{_opened(source, waits_headline(waits))}. {worst_weekday_text(waits)}".strip())
    if not (proposal or is_logged):  # A proposal has these beside its own promise.
        if project.model and (doubt := doubt_about_the_model(project)):
            yield Text(f"{doubt} So treat these waits as rough.", "warning")
        yield from _unseen_demand(project)


def _losses(project: Project, proposal: Proposal | None) -> Iterator[Block]:
    if site := project.result(QUEUES.name):
        yield from if_outdated(project, QUEUES.name)
        lost = people(site.value.whole.customers_lost)
        yield Text(f"{QUEUES.headline(site.value)}. Of those, {lost} were lost for good.")
    if project.rounds:
        found = project.rounds[-1].value
        yield from if_outdated(project, "demand")
        words = f"{findings.losses_text(found, project.value_per_customer)} {findings.demand_text(found)}"
        where = at(project, found.estimate.station)
        yield Text(_opened(f"At {found.estimate.station}", words) if where else words)
    elif proposal and (today := proposal.today) and today.lost:
        who = "attempts" if today.stay_away is None else "customers"
        worth = f", who are worth {today.lost * proposal.worth:,.0f}" if proposal.worth else ""
        where, each = at(project, proposal.plan.station), period(proposal.plan)
        yield Text(f"In simulation, today's staff{where} lose about {amount_text(today.lost)} {who} {each}{worth}.")


def _changes(project: Project, proposal: Proposal | None) -> Iterator[Block]:
    if proposal:
        yield Text(advice.staff_text(proposal, at(project, proposal.plan.station)))
    if shifts := shifts_to_show(project):
        if not (proposal and proposal.is_shifts):
            yield from if_outdated(project, SHIFTS.name)
        yield Text(advice.shifts_text(shifts, at(project, shifts.weeks[0].plan.station)))
        said = {side.plan.doubt for side in proposal.sides} if proposal else set()
        yield from doubts_of(week.plan for week in shifts.weeks if week.plan.doubt not in said)


def _sureness(project: Project, proposal: Proposal | None) -> Iterator[Block]:
    if proposal:
        yield Text(advice.sureness(proposal))
    if proposal or (project.waits and not WAITS.from_the_log(project)):
        yield Text(findings.trust_in_the_model(project))
    if project.log and project.log.shape == "totals":
        yield Text(f"This study rests on totals by interval. {NO_BALKING}")
    if project.rounds:
        found = project.rounds[-1].value
        yield Text(_opened(f"As for demand{at(project, found.estimate.station)}", findings.trust_in_demand(found)))
    yield Text("A range in brackets is a 95% interval. A length such as 3:21 is in minutes and seconds.", "small")


def _unseen_demand(project: Project) -> Iterator[Text]:
    """Yield a warning if the estimate of demand found balking that the model leaves out."""
    balks = project.model is None or any(station.balks for station in project.model.stations)
    if (estimate := project.estimate) and estimate.balked.value > _NOTABLE_BALKING * estimate.observed and not balks:
        yield Text("These figures are for the demand in the log, without those who may have been put off.", "warning")


def _key_figures(project: Project) -> Iterator[Block]:
    rows: list[list[Cell]] = []
    if project.rounds:
        estimate = project.rounds[-1].value.estimate
        where = at(project, estimate.station)
        if has_redials(estimate):
            rows.append([f"Customers an hour{where}", hourly_customers(estimate)])
        rows.append([f"Arrivals an hour{where}", hourly(estimate)])
        rows.append([f"Share lost{where}", Share(findings.share_lost(estimate))])
    if project.waits:
        waits = project.waits.value
        mean = np.nansum(waits.wait.mean[0, :, 0] * waits.counts[0]) / waits.counts[0].sum()
        rows.append([f"Mean wait{at(project, waits.station)} over the day", Length(float(mean), waits.time_unit)])
    if rows:
        yield Sheet("Summary", ["Key figure", "Estimate"], rows)


def _opened(opening: str, words: str) -> str:
    """Return the sentences with a phrase before the first."""
    return f"{opening}, {uncapitalised(words)}"
