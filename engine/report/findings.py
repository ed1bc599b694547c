"""What the log and the estimate of demand show of today, in a client's words."""

import math
from dataclasses import astuple, replace

from engine import Estimate
from engine.errors import counted
from engine.inference import Demand, Inference
from engine.inference.wording import balking_text, has_redials, hourly, hourly_customers, people
from engine.model.units import convert, format_length, format_number
from engine.prediction import Plan
from engine.project import Project
from engine.project.performance import Performance, performance_of, service_target
from engine.report.wording import amount_text, at, for_the_client, window_text

__all__ = ["demand_text", "flattery", "log_text", "losses_text", "share_lost", "trust_in_demand", "trust_in_the_model"]

# The model flatters today's staff if its service level is above the log's by more than this.
_CLEARLY_BETTER = 0.03


def log_text(project: Project) -> str:
    """Return the volume and the service that the log itself shows, over all of its queues."""
    if (log := project.log) is None:
        return ""
    found = performance_of(log, service_target(project.tools, log.time_unit))
    volume = found.overall(None)["volume"]
    if not math.isfinite(volume):
        return ""
    has_several_queues = len(log.stations) > 1
    if log.shape == "services":
        noun = "service"
    elif has_several_queues:
        noun = "visit"  # One customer may make several.
    else:
        noun = "arrival"
    words = f"The log shows {counted(round(volume), noun)} {window_text(log)}".rstrip()
    if log.shape != "totals":
        words += f" in {counted(len(log.days), 'day')}"
    if has_several_queues:
        words += f", over all {len(log.stations)} queues"
    if phrases := _service_phrases(found):
        *others, last = phrases
        words += f", with {', '.join(others)} and {last}" if others else f", with {last}"
    return f"{words}."


def _service_phrases(found: Performance) -> list[str]:
    """Return a phrase for each of the service level, abandonment and the wait that the log shows."""
    values, measures = found.overall(None), found.measures
    known = {name: measures[name].text(value) for name, value in values.items() if math.isfinite(value)}
    phrases = []
    if level := known.get("service_level"):
        phrases.append(f"a service level of {level} within {found.target.time_text(found.log.time_unit)}")
    if share := known.get("abandonment"):
        phrases.append(f"abandonment of {share}" if values["abandonment"] else "no abandonment")
    if wait := known.get("answer_wait"):
        name = "a mean wait" if "Mean" in measures["answer_wait"].title else "an average speed of answer"
        phrases.append(f"{name} of {wait}")
    return phrases


def demand_text(found: Inference) -> str:
    """Return the true rate of arrivals beside the one that the log shows."""
    estimate = found.estimate
    logged = format_number(hourly(estimate).value * estimate.observed / found.demand.value)
    if has_redials(estimate):
        return (
            f"Customers come at {hourly_customers(estimate).text(unit='an hour')}. With redials they make "
            f"{format_number(hourly(estimate).value)} attempts an hour, of which the log shows {logged}."
        )
    return f"Customers come at {hourly(estimate).text(unit='an hour')}, and the log shows {logged}."


def losses_text(found: Inference, value: float | None) -> str:
    """Return how many were lost, and how. `value` is that of one customer."""
    estimate, sentences = found.estimate, []
    lost, customers = estimate.customers_lost, estimate.first_attempts.value
    if round(lost.value) and (estimate.abandoned.high or estimate.shows_balking or estimate.marks_counted):
        for_good = " for good" if has_redials(estimate) else ""
        share = f"{lost.value / customers:.1%} of the {customers:,.0f} who came"
        sentences.append(f"Over the whole log, {people(lost)} customers were lost{for_good}, or {share}.")
        if value:
            sentences.append(f"At {amount_text(value)} each, they are worth {estimate.lost_revenue(value).text()}.")
    sentences.append(
        f"Of those who joined, {people(estimate.abandoned) if estimate.abandoned.high else 'none'} abandoned."
    )
    if estimate.marks_counted:
        sentences.append(balking_text(estimate))
    elif estimate.shows_balking:
        sentences.append(f"About {people(estimate.balked)} saw or heard the queue and never joined it.")
    else:
        could = f", but up to {estimate.balked.high:,.0f} could be" if round(estimate.balked.high) else ""
        sentences.append(f"There is no clear sign that anyone is put off before joining{could}.")
    return " ".join(sentences)


def flattery(project: Project, plan: Plan) -> str:
    """Return a caution if the model gives today's staff a clearly better service level than the log does."""
    log, target = project.log, plan.targets[0]
    if log is None or plan.today is None or target.kind != "service_level" or (plan.weekday and not plan.by_weekday):
        return ""
    queues = {name for stations in plan.teams.values() for name in stations}
    is_whole = queues == set(log.stations) or (len(log.stations) == 1 and not at(project, plan.station))
    if not is_whole and plan.station not in log.stations:
        return ""
    in_the_logs_unit = replace(target, time=convert(target.time, plan.time_unit, log.time_unit))
    logged = performance_of(log, in_the_logs_unit).overall(None if is_whole else plan.station)["service_level"]
    if not plan.today.overall.value - logged > _CLEARLY_BETTER:
        return ""
    return (
        f"The model gives today's staff a service level of {plan.today.overall.value:.1%} where the log shows "
        f"{logged:.1%}, so it may flatter the plan too."
    )


def share_lost(estimate: Demand) -> Estimate:
    """Return the share of customers who were lost. Each end of its interval has its own number who came."""
    kept = estimate.arrivals.value - estimate.lost.value
    return Estimate(*(lost / max(lost + kept, 1) for lost in astuple(estimate.customers_lost)))


def trust_in_demand(found: Inference) -> str:
    """Return whether the estimate fits the log, and its first caution."""
    estimate, cautions = found.estimate, for_the_client(found.estimate.warnings)
    fit = "The estimate fits the log."
    if not found.verdict.adequate:
        fit = "No candidate fits the log, so treat the estimate with care."
    if cautions and (estimate.marks_counted or (estimate.opinion and estimate.opinion.weight)):
        return cautions[0]
    return f"{fit} {cautions[0]}" if cautions else fit


def trust_in_the_model(project: Project) -> str:
    """Return how the model did when it was checked against the log."""
    if not (project.proof and project.is_current("proof")):
        return "The model has not been checked against a log."
    proof = project.proof.value
    part = proof.held_out or proof.fitted
    if proof.limits:
        return f"{proof.verdict}."
    logged, modelled = (format_length(part.totals(of_model)["mean_wait"], part.time_unit) for of_model in (False, True))
    days = "On days kept out of the fit" if proof.held_out else "On the log's days"
    verdict = f"{proof.verdict}. " if proof.matches else ""  # A failure is already told beside the promise.
    return f"{verdict}{days}, the mean wait was {logged}, and the model gives {modelled}."
