"""The predictions in words, the same in the window, on the command line and in the report."""

import numpy as np

from engine.model.units import convert, format_number
from engine.prediction.questions import time_text
from engine.prediction.scenarios import ScenarioComparison
from engine.prediction.staffing import Outcome, Plan
from engine.prediction.waits import Waits


def waits_headline(waits: Waits, measure: str = "wait", kind: int = 0) -> str:
    spread, unit = getattr(waits, measure), waits.time_unit
    means = np.nan_to_num(spread.mean[kind, :, 0])
    # A bucket with hardly anyone in it should not make the headline.
    worst = int(np.argmax(means * (waits.counts[kind] >= waits.counts[kind].max() / 20)))
    mean, high = format_number(means[worst]), format_number(spread.fan[kind, worst, -1])
    if means[waits.counts[kind] > 0].min(initial=np.inf) >= 0.93 * means[worst]:
        what = "Waits are" if measure == "wait" else "Time in the system is"
        return f"{what} level through the day: about {mean} {unit} on average, and 1 in 20 over {high} {unit}"
    what = "Waits peak" if measure == "wait" else "Time in the system peaks"
    return (
        f"{what} from {time_text(waits, waits.edges[worst])}: {mean} {unit} on average, and 1 in 20 over {high} {unit}"
    )


def comparison_headline(found: ScenarioComparison) -> str:
    key = next(iter(found.outputs))
    changes = found.differences[key]
    place = max(range(1, len(changes)), key=lambda n: np.nan_to_num(abs(changes[n].value)))
    change, what = changes[place], found.outputs[key].title.replace("Mean", "mean", 1)
    if not (change.low > 0 or change.high < 0):
        return f"No scenario clearly changes the {what}"
    verb = "cuts" if change.value < 0 else "raises"
    return f"'{found.names[place]}' {verb} the {what} by {format_number(abs(change.value))} {found.time_unit}"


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
