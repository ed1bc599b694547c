"""The estimate in a sentence or two, the same in the window, on the command line and in the report."""

from engine.estimate import Estimate
from engine.inference.demand import Demand
from engine.model.units import SECONDS


def hourly(estimate: Demand) -> Estimate:
    """Return the true demand in arrivals an hour."""
    return estimate.arrivals.times(3600 / SECONDS[estimate.time_unit] / estimate.time)


def headline(estimate: Demand) -> str:
    """Return the answer in a few words, with no full stop."""
    return f"True demand {hourly(estimate).text(unit='an hour')}"


def losses(estimate: Demand, value_per_customer: float | None = None) -> str:
    """Return sentences on those who balked and gave up, and on their worth at `value_per_customer` each."""
    balked, abandoned = estimate.balked, estimate.abandoned
    if balked.low == 0:
        sentences = [f"The log shows no clear sign of balking: at most {balked.high:,.0f} never reached it."]
    else:
        sentences = [f"About {people(balked)}, or {balked.value / estimate.arrivals.value:.0%}, never reached the log."]
    if estimate.known_balked:
        sentences.append(f"The known truth is {estimate.known_balked:,}.")
    if abandoned.high:
        sentences.append(f"Of those who joined, {people(abandoned)} gave up.")
    if value_per_customer:
        sentences.append(f"Lost revenue: {estimate.lost_revenue(value_per_customer).text()}.")
    return " ".join(sentences)


def method_text(estimate: Demand) -> str:
    """Return which likelihood gave the estimate, and the shapes of balking curve that weigh most in it."""
    shapes = sorted(estimate.shapes.items(), key=lambda pair: -pair[1])
    weights = ", ".join(f"{name} {weight:.0%}" for name, weight in shapes[:3] if weight >= 0.05)
    route = "Arrivals pass as Poisson, so this is the exact" if estimate.route == "exact" else "This is the synthetic"
    return f"{route} likelihood, averaged over shapes of balking curve: {weights}."


def people(count: Estimate) -> str:
    """Return an estimated count in whole people, with its interval if it has one."""
    interval = f" ({count.low:,.0f} to {count.high:,.0f})" if count.low < count.high else ""
    return f"{count.value:,.0f}{interval}"
