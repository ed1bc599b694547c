"""A staffing plan in words, the same in the window, on the command line and in the report."""

from engine.model.units import convert, format_number
from engine.prediction.plans import Outcome, Plan


def plan_headline(plan: Plan) -> str:
    counts, cost = plan.outcome.counts, plan.outcome.cost if plan.costs.server else 0
    span = f"{counts.min():.0f} to {counts.max():.0f}" if counts.min() < counts.max() else f"{counts.max():.0f}"
    return f"{span} at work, {_hours(plan, plan.outcome)} server-hours {period(plan)}" + (
        f", costing {cost:,.0f}" if cost else ""
    )


def plan_summary(plan: Plan) -> list[str]:
    """The first is the gap that staffing to the log would leave, if there is one."""
    sentences, title = [], plan.targets[0].title(plan.time_unit)
    intervals = len(plan.arrivals)
    if recorded := plan.recorded:
        sentences.append(
            f"Staffing to the recorded demand, {plan.recorded_share:.0%} of the truth, would use "
            f"{_hours(plan, recorded)} server-hours, miss the target in {recorded.missed} of {intervals} intervals, "
            f"and lose {format_number(recorded.lost)} customers {period(plan)} where this plan loses "
            f"{format_number(plan.outcome.lost)}."
        )
    overall = plan.outcome.overall.text(percent=plan.targets[0].kind != "mean_wait")
    sentences.append(f"{title}: {overall} over the day, confirmed on {plan.days:,} fresh days.")
    if plan.chances is not None:
        sentences.append(
            f"Allowing for the uncertainty in demand, the chance of meeting the target is {_chance(plan.chances[-1])} "
            f"over the day, and {_chance(plan.chances[:-1].min())} in the tightest interval."
        )
    return sentences


def period(plan: Plan) -> str:
    return "a day" if convert(plan.edges[-1], plan.time_unit, "h") <= 36 else "over the run"


def _hours(plan: Plan, outcome: Outcome) -> str:
    return format_number(convert(outcome.server_time, plan.time_unit, "h"))


def _chance(share: float) -> str:
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"
