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
from engine.project.performance import performance_of, service_target
from engine.report.wording import at, for_the_client

__all__ = ["demand_text", "flattery", "log_text", "losses_text", "share_lost", "trust_in_demand", "trust_in_the_model"]

# As a difference of two service levels.
_CLEARLY_BETTER = 0.03
_SPEED_OF_ANSWER = "an average speed of answer of {}"


def log_text(project: Project) -> str:
    """Return the volume and the service that the log itself shows, over all of its queues."""
    if (log := project.log) is None:
        return ""
    found = performance_of(log, service_target(project.tools, log.time_unit))
    values, measures = found.overall(None), found.measures
    known = {name: measures[name].text(own) for name, own in values.items() if math.isfinite(own)}
    if "volume" not in known:
        return ""
    queues = f", over all {len(log.stations)} queues" * (len(log.stations) > 1)
    hours = f" from {log.recipe.window.replace('-', ' to ')}" if log.recipe.window else ""
    days = f" in {counted(len(log.days), 'day')}" * (log.shape != "totals")
    noun = "service" if log.shape == "services" else "visit" if queues else "arrival"
    phrases = {
        "service_level": f"a service level of {{}} within {found.target.time_text(log.time_unit)}",
        "abandonment": "abandonment of {}" if values["abandonment"] else "no abandonment",
        "answer_wait": "a mean wait of {}" if "Mean" in measures["answer_wait"].title else _SPEED_OF_ANSWER,
    }
    parts = [phrase.format(known[name]) for name, phrase in phrases.items() if name in known]
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
    volume = counted(round(values["volume"]), noun)
    return f"The log shows {volume}{hours}{days}{queues}{', with ' * bool(parts)}{listed}."


def demand_text(found: Inference) -> str:
    estimate = found.estimate
    logged = format_number(hourly(estimate).value * estimate.observed / found.demand.value)
    if has_redials(estimate):
        return (
            f"Customers come at {hourly_customers(estimate).text(unit='an hour')}. With redials they make "
            f"{format_number(hourly(estimate).value)} attempts an hour, of which the log shows {logged}."
        )
    return f"Customers come at {hourly(estimate).text(unit='an hour')}, and the log shows {logged}."


def losses_text(found: Inference, value: float | None) -> str:
    estimate, sentences = found.estimate, []
    lost, customers = estimate.customers_lost, estimate.first_attempts.value
    if round(lost.value) and (estimate.abandoned.high or estimate.shows_balking or estimate.marks_counted):
        for_good = " for good" * has_redials(estimate)
        share = f"{lost.value / customers:.1%} of the {customers:,.0f} who came"
        sentences.append(f"Over the whole log, {people(lost)} customers were lost{for_good}, or {share}.")
        sentences += [f"At {value:,.12g} each, they are worth {estimate.lost_revenue(value).text()}."] if value else []
    sentences.append(
        f"Of those who joined, {people(estimate.abandoned) if estimate.abandoned.high else 'none'} abandoned."
    )
    if estimate.marks_counted:
        sentences.append(balking_text(estimate))
    elif estimate.shows_balking:
        sentences.append(f"About {people(estimate.balked)} saw or heard the queue and never joined it.")
    else:
        could = f", but up to {estimate.balked.high:,.0f} could be" * bool(round(estimate.balked.high))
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
    """Those who balked add to those who came as well as to those lost."""
    kept = estimate.arrivals.value - estimate.lost.value
    return Estimate(*(lost / max(lost + kept, 1) for lost in astuple(estimate.customers_lost)))


def trust_in_demand(found: Inference) -> str:
    estimate, cautions = found.estimate, for_the_client(found.estimate.warnings)
    fit = "The estimate fits the log."
    if not found.verdict.adequate:
        fit = "No candidate fits the log, so treat the estimate with care."
    if cautions and (estimate.marks_counted or (estimate.opinion and estimate.opinion.weight)):
        return cautions[0]
    return f"{fit} {cautions[0]}" if cautions else fit


def trust_in_the_model(project: Project) -> str:
    if not (project.proof and project.is_current("proof")):
        return "The model has not been checked against a log."
    proof = project.proof.value
    part = proof.held_out or proof.fitted
    if proof.limits:
        return f"{proof.verdict}."
    seen, own = (format_length(part.totals(side)["mean_wait"], part.time_unit) for side in (False, True))
    days = "On days kept out of the fit" if proof.held_out else "On the log's days"
    verdict = f"{proof.verdict}. " * proof.matches  # Any other is beside the promise.
    return f"{verdict}{days}, the mean wait was {seen}, and the model gives {own}."
