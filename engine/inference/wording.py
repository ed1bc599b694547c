"""The estimate in a sentence or two, the same in the window, on the command line and in the report."""

from engine.estimate import Estimate
from engine.inference.demand import Demand
from engine.model.units import SECONDS


def hourly(estimate: Demand) -> Estimate:
    return estimate.arrivals.times(3600 / SECONDS[estimate.time_unit] / estimate.time)


def headline(estimate: Demand) -> str:
    return f"True demand {hourly(estimate).text(unit='an hour')}"


def losses(estimate: Demand, value_per_customer: float | None = None) -> str:
    balked, abandoned = estimate.balked, estimate.abandoned
    if balked.low == 0:
        sentences = [f"The log shows no clear sign of balking: at most {balked.high:,.0f} never reached it."]
    else:
        sentences = [
            f"About {_people(balked)}, or {balked.value / estimate.arrivals.value:.0%}, never reached the log."
        ]
    if estimate.known_balked:
        sentences.append(f"The known truth is {estimate.known_balked:,}.")
    if abandoned.high:
        sentences.append(f"Of those who joined, {_people(abandoned)} gave up.")
    if value_per_customer:
        sentences.append(f"Lost revenue: {estimate.lost_revenue(value_per_customer).text()}.")
    return " ".join(sentences)


def _people(count: Estimate) -> str:
    return f"{count.value:,.0f}" + f" ({count.low:,.0f} to {count.high:,.0f})" * (count.low < count.high)
