"""The estimate in a sentence or two, the same in the window, on the command line and in the report."""

import math

import numpy as np

from engine.estimate import Estimate
from engine.fitting.returns import HORIZON_HOURS
from engine.inference.demand import Demand
from engine.model.units import SECONDS, format_length

_NEARLY_ALL = 0.99


def hourly(estimate: Demand) -> Estimate:
    """Return the true demand in arrivals an hour."""
    return estimate.arrivals.times(3600 / SECONDS[estimate.time_unit] / estimate.time)


def hourly_customers(estimate: Demand) -> Estimate:
    """Return the first attempts an hour."""
    return estimate.first_attempts.times(3600 / SECONDS[estimate.time_unit] / estimate.time)


def has_redials(estimate: Demand) -> bool:
    return bool(estimate.funnel and estimate.funnel.retry)


def headline(estimate: Demand) -> str:
    """Return the answer in a few words, with no full stop."""
    if has_redials(estimate):
        return f"True demand {hourly_customers(estimate).text(unit='customers an hour')}"
    return f"True demand {hourly(estimate).text(unit='an hour')}"


def losses(estimate: Demand, value_per_customer: float | None = None) -> str:
    """Return sentences on those who balked, gave up and tried again, and on the loss at `value_per_customer` each."""
    sentences, funnel = [], estimate.funnel if has_redials(estimate) else None
    if funnel:
        sentences.append(f"{funnel.customers.value:,.0f} customers made {estimate.arrivals.value:,.0f} attempts.")
    sentences.append(balking_text(estimate))
    if estimate.abandoned.high:
        sentences.append(f"Of those who joined, {people(estimate.abandoned)} gave up.")
    if funnel:
        sentences.append(
            f"Those who balked or gave up tried again {funnel.tried_again.value:,.0f} times, and "
            f"{people(funnel.lost_for_good)} customers were lost for good."
        )
    if value_per_customer:
        sentences.append(f"Lost revenue: {estimate.lost_revenue(value_per_customer).text()}.")
    return " ".join(sentences)


def balking_text(estimate: Demand) -> str:
    """Return how many never joined, beside any that the log marks."""
    balked, known = estimate.balked, estimate.known_balked
    if estimate.marks_counted:
        more = f", and up to {balked.high - balked.low:,.0f} more may have balked unseen" * (balked.high > balked.low)
        return f"The log marks {balked.low:,.0f} who balked or were turned away{more}."
    if estimate.shows_balking:
        text = f"About {people(balked)}, or {balked.value / estimate.arrivals.value:.0%}, never reached the log."
    else:
        text = f"The log shows no clear sign of balking, though up to {balked.high:,.0f} may never have reached it."
    if not known:
        return text
    return f"{text} The known truth is {known:,}{'' if known in balked else ', which the estimate misses'}."


def method_text(estimate: Demand) -> str:
    """Return which likelihood gave the estimate, and the shapes of balking curve that weigh most in it."""
    shapes = sorted(estimate.shapes.items(), key=lambda pair: -pair[1])
    weights = ", ".join(f"{name} {weight:.0%}" for name, weight in shapes[:3] if weight >= 0.05)
    route = "Arrivals pass as Poisson, so this is the exact" if estimate.route == "exact" else "This is the synthetic"
    if estimate.opinion and estimate.opinion.weight == 1:
        route = "This is the second opinion's"
    return f"{route} likelihood, averaged over shapes of balking curve: {weights}."


def findings(estimate: Demand) -> list[str]:
    """Return what else the estimate found, a sentence or two on each thing."""
    texts = [_redials_text(estimate), _rushes_text(estimate), _cue_text(estimate), patience_text(estimate)]
    if (opinion := estimate.opinion) and not opinion.weight and math.isfinite(opinion.arrivals.high):
        texts.append(
            f"A rougher second opinion, from the drop in joins after long services, gives {people(opinion.arrivals)} "
            "arrivals. That is near enough to agree."
        )
    return [text for text in texts if text]


def model_findings(estimate: Demand) -> list[str]:
    """Return those of the findings that shape a model, and any warning on redials."""
    texts = [_redials_text(estimate) * has_redials(estimate), _rushes_text(estimate), _cue_text(estimate)]
    return [*filter(None, texts), *(warning for warning in estimate.warnings if "--redial" in warning)]


def patience_text(estimate: Demand) -> str:
    """Return the median patience if the log reaches it, and how far the log shows the curve."""
    if (patience := estimate.patience) is None:
        return ""
    times, staying, unit = patience.times, patience.band[0], estimate.time_unit
    seen = f"waits of up to {format_length(times[-1], unit)}"
    if staying[-1] > 0.5:
        return (
            f"The log shows {seen}, by when {1 - staying[-1]:.0%} would give up. The median patience is longer still."
        )
    median = format_length(times[np.argmax(staying <= 0.5)], unit)
    return f"Half would give up within {median}. The log shows {seen}, and patience beyond that is a guess."


def _redials_text(estimate: Demand) -> str:
    funnel = estimate.funnel
    if funnel is None or funnel.evidence == "timing" or not estimate.lost.value:
        return ""
    if funnel.evidence == "none":
        return f"No redials are counted, though the log cannot rule out {funnel.tried_again.high:,.0f}."
    if funnel.evidence != "callers":
        return f"As given, {funnel.chance.value:.0%} of those who are lost try again."
    text = "Callers' numbers show that hardly anyone who hangs up tries again."
    if funnel.retry:
        delay = format_length(funnel.delay.median, estimate.time_unit)
        others = "Those who balk" + " or withhold their number" * (funnel.known_share < _NEARLY_ALL)
        text = (
            f"Of those who hang up, {funnel.chance.text(percent=True)} try again, half of them within {delay}. "
            f"{others} are assumed to do the same."
        )
    if funnel.came_back and funnel.came_back.value >= 1 - _NEARLY_ALL:
        text += (
            f" Of those served, {funnel.came_back.value:.0%} call again within {HORIZON_HOURS} hours, and count as new."
        )
    return text


def _rushes_text(estimate: Demand) -> str:
    if (rushes := estimate.rushes) is None:
        return ""
    length = format_length(rushes.length, estimate.time_unit)
    return f"About {rushes.share:.0%} come in rushes, which last about {length}."


def _cue_text(estimate: Demand) -> str:
    if not estimate.shows_balking or estimate.marks_counted:
        return ""
    return {
        "wait": "People balk at the wait and not the line: the same line puts off fewer when more are serving.",
        "line": "People balk at the length of the line, however many are serving.",
        "either": "The log cannot tell whether people balk at the line or at the wait. A model takes the line.",
    }[estimate.cue]


def people(count: Estimate) -> str:
    """Return an estimated count in whole people, with its interval if it has one."""
    interval = f" ({count.low:,.0f} to {count.high:,.0f})" if count.low < count.high else ""
    return f"{count.value:,.0f}{interval}"
