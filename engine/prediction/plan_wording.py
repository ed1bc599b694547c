"""A staffing plan in words, the same in the window, on the command line and in the report."""

from collections.abc import Sequence

import numpy as np

from engine.errors import counted
from engine.estimate import Estimate
from engine.model.units import SECONDS, convert, format_clock, format_number
from engine.model.weekdays import FULL_NAMES
from engine.prediction.plan_rows import clock_time
from engine.prediction.plans import Plan, Whose
from engine.prediction.targets import HANG_UPS, SPANS, Target

# In hours. A longer run is no longer called a day.
_LONGEST_DAY = 36
_NEGLIGIBLE_HOURS = 0.05
# In minutes. Rounding would visibly change the length of a shorter interval.
_SHORTEST_ROUNDED_INTERVAL = 2


def boundary_texts(seconds: Sequence[float] | np.ndarray) -> list[str]:
    """Return the boundaries of a day's intervals, given in seconds since midnight, as clock times.

    A day that was read from a log opens and closes with its first and last records, such as at 04:59:57. So the first
    and the last are given to the nearest minute, unless the intervals are too fine for that.
    """
    times = np.round(seconds)
    minutes = np.round(times / 60)
    if not (times[1:-1] % 60).any() and (np.diff(minutes) >= _SHORTEST_ROUNDED_INTERVAL).all():
        times = 60 * minutes
    return [format_clock(time) for time in times.tolist()]


def edge_texts(plan: Plan, edges: np.ndarray | None = None) -> list[str]:
    """Return the clock time of each of the plan's edges, or of other `edges` in the plan's own time."""
    return boundary_texts((plan.opens + (plan.edges if edges is None else edges)) * SECONDS[plan.time_unit])


def staff_range(plan: Plan) -> str:
    """Return the fewest and the most at work while anyone is, such as '6 to 10', or the one number."""
    counts = np.concatenate([day.outcome.counts for day in plan.each_day])
    fewest, most = min(counts[counts > 0], default=0), counts.max()
    return f"{fewest:.0f} to {most:.0f}" if fewest < most else f"{most:.0f}"


def plan_headline(plan: Plan) -> str:
    words = f"{staff_range(plan)} at work, {format_number(plan.hours())} server-hours {period(plan)}"
    if plan.costs.has_wages:
        words += f", costing {sum(day.outcome.cost for day in plan.each_day):,.0f}"
    return words


def goal_text(plan: Plan) -> str:
    """Return such as '80% within 20 s in each interval'."""
    words = " and ".join(_target_text(target, plan.time_unit) for target in plan.targets)
    cap = f", with occupancy at most {_percent(plan.most_occupancy)}" if plan.most_occupancy else ""
    whose = " at every queue" if plan.each_queue else " over all queues" if len(plan.outcome.by_queue) > 1 else ""
    return f"{words}{whose} {SPANS[plan.target_over]}{cap}"


def promise(plan: Plan) -> str:
    """Return what the plan should deliver, how that is counted, the share lost, and where the figures come from."""
    sentences = []
    over = f" {_over(plan)}"  # Only the first sentence says it.
    for target, results in zip(plan.targets, plan.outcome.results.tolist(), strict=True):
        if target.kind != "abandonment":
            whom = f" {HANG_UPS[target.hang_ups][1]}" if target.kind == "service_level" else ""
            result = target.result_text(Estimate(*results[-1]), plan.time_unit)
            sentences.append(f"{target.title(plan.time_unit)}{over}: {result}{whom}.")
            over = ""
    if share_lost(plan) and any(target.kind in ("mean_wait", "quantile") for target in plan.targets):
        sentences.append("That is the wait of someone who never gives up.")
    if len(plan.outcome.by_queue) > 1:
        name, result = worst_queue(plan)
        sentences.append(f"That is over all queues, and the worst is {name}, at {result}.")
    sentences.append(f"Lost{over}: {share_lost(plan):.1%} of all who came.")
    sentences.append(f"Simulated on {plan.days:,} fresh days of the model.")
    if plan.target_over != "interval":
        sentences.append(_worst_interval(plan))
    return " ".join(filter(None, sentences))


def overall_text(plan: Plan, whose: Whose = "outcome") -> str:
    """Return the result on the first target over the whole period, with no interval, such as '45.2%'."""
    return plan.targets[0].result_text(Estimate(getattr(plan, whose).overall.value), plan.time_unit)


def service_phrase(plan: Plan, whose: Whose, whom: str = "") -> str:
    """Return such as 'serve 45.2% within 20 s', or an empty string if the first target is on those lost.

    `whom` follows a service level, as in ' of customers'.
    """
    first, result = plan.targets[0], overall_text(plan, whose)
    return {
        "service_level": f"serve {result}{whom} within {first.time_text(plan.time_unit)}",
        "quantile": f"keep {result} of waits within {first.time_text(plan.time_unit)}",
        "mean_wait": f"give a mean wait of {result}",
        "abandonment": "",
    }[first.kind]


def results_by_queue(plan: Plan, whose: Whose = "outcome") -> dict[str, float]:
    """Return each queue's result on the first target over the whole period. It is NaN where nobody comes."""
    return {name: float(results[0, -1, 0]) for name, results in getattr(plan, whose).by_queue.items()}


def worst_queue(plan: Plan, whose: Whose = "outcome") -> tuple[str, str]:
    """Return the name of the queue that does worst on the first target, and its result as text."""
    first, results = plan.targets[0], results_by_queue(plan, whose)
    name = min(results, key=lambda name: first.sign * results[name] if np.isfinite(results[name]) else np.inf)
    return name, first.result_text(Estimate(results[name]), plan.time_unit)


def busy_intervals(plan: Plan) -> int:
    """Return the number of intervals, over all the plan's days, in which someone comes."""
    return sum(int(np.count_nonzero(day.arrivals)) for day in plan.each_day)


def peak_occupancy(plan: Plan) -> float:
    """Return the occupancy of the fullest interval on any day. The plan must have occupancies."""
    return max(np.nanmax(day.outcome.occupancy) for day in plan.each_day if day.outcome.occupancy is not None)


def beside_today(plan: Plan) -> str:
    """Return the hours and the service of the model's own staff, or an empty string if there are none to give."""
    if plan.today is None:
        return ""
    saved = plan.hours("today") - plan.hours()
    change = f"{format_number(abs(saved))} {'more' if saved > 0 else 'fewer'} than the plan"
    if abs(saved) < _NEGLIGIBLE_HOURS:
        change = "as many as the plan"
    service = f"{phrase}, and " if (phrase := service_phrase(plan, "today")) else ""
    return (
        f"Today's staff work {format_number(plan.hours('today'))} server-hours {period(plan)}, {change}. They "
        f"{service}lose {share_lost(plan, 'today'):.1%}."
    )


def recorded_gap(plan: Plan) -> str:
    """Return what staffing to the log would do, or an empty string if the log hides nobody."""
    if plan.recorded is None:
        return ""
    days = plan.each_day
    if plan.target_over == "interval":
        service = f"miss the target in {plan.recorded.missed} of {busy_intervals(plan)} intervals"
    else:
        service = f"reach {overall_text(plan, 'recorded')} {_over(plan)}"
    return (
        f"Staffing to the recorded demand, {plan.recorded_share:.0%} of the truth, would use "
        f"{format_number(plan.hours('recorded'))} server-hours, {service}, and lose "
        f"{format_number(plan.recorded.lost * len(days))} customers {period(plan)} where this plan loses "
        f"{format_number(plan.outcome.lost * len(days))}."
    )


def chance_text(plan: Plan) -> str:
    """Return the chance of meeting the target, or an empty string if the demand is taken as known."""
    if plan.chances is None:
        return ""
    words = f"{_chance(plan.chances[-1])} {_over(plan)}"
    if plan.target_over == "interval":
        words += f", and {_chance(plan.chances[:-1].min())} in the tightest interval"
    elif plan.target_over == "day" and plan.by_weekday:
        tightest = min(day.chances[-1] for day in plan.each_day if day.chances is not None)
        words += f", and {_chance(tightest)} on the tightest day"
    return f"Allowing for the uncertainty in demand, the chance of meeting the target is {words}."


def plan_remarks(plan: Plan) -> list[str]:
    """Return what is said after the promise, today's staff and the gap."""
    remarks = [chance_text(plan), _occupancy_text(plan)]
    if plan.outcome.missed and plan.target_over == "interval":
        remarks.append(
            f"In {counted(plan.outcome.missed, 'interval')} the result misses by less than simulation error."
        )
    if plan.warm_up > plan.edges[0]:
        remarks.append(
            f"The first interval takes in the warm-up, until {clock_time(plan, plan.warm_up)}. Its staff are counted, "
            "and its customers are not."
        )
    return [remark for remark in remarks if remark]


def plan_summary(plan: Plan) -> list[str]:
    """Return all that is said of a plan, with the promise first."""
    return [words for words in (promise(plan), beside_today(plan), recorded_gap(plan), *plan_remarks(plan)) if words]


def share_lost(plan: Plan, whose: Whose = "outcome") -> float:
    outcome = getattr(plan, whose)
    if outcome.share_lost is None:  # An earlier version saved only the number.
        return float(outcome.lost / max(plan.arrivals.sum(), 1e-9))
    return float(outcome.share_lost[-1])


def period(plan: Plan) -> str:
    """Return what the plan's hours are for: 'a week', 'on Monday', 'a day' or 'over the run'."""
    if plan.by_weekday:
        return "a week"
    if plan.weekday:
        return f"on {FULL_NAMES[plan.weekday]}"
    return "a day" if convert(plan.edges[-1], plan.time_unit, "h") <= _LONGEST_DAY else "over the run"


def _over(plan: Plan) -> str:
    return {"a week": "over the week", "over the run": "over the run"}.get(period(plan), "over the day")


def _worst_interval(plan: Plan) -> str:
    """Return a sentence on the interval that does worst on the first target, if anyone comes in any."""
    first = plan.targets[0]
    cells = [
        (value, day, place)
        for day in plan.each_day
        for place, value in enumerate(day.outcome.results[0, :-1, 0].tolist())
        if np.isfinite(value)
    ]
    if not cells:
        return ""
    value, day, place = min(cells, key=lambda cell: first.sign * cell[0])
    when = " to ".join(edge_texts(day)[place : place + 2])
    weekday = f" on {FULL_NAMES[day.weekday]}" if day.weekday and plan.by_weekday else ""
    return f"The worst interval is {when}{weekday}, at {first.result_text(Estimate(value), plan.time_unit)}."


def _occupancy_text(plan: Plan) -> str:
    if plan.outcome.occupancy is None:
        return ""
    peak = peak_occupancy(plan)
    cap = f", under a cap of {_percent(plan.most_occupancy)}" if plan.most_occupancy else ""
    return f"Occupancy is {plan.outcome.occupancy[-1]:.0%} {_over(plan)}, and {peak:.0%} in the fullest interval{cap}."


def _target_text(target: Target, unit: str) -> str:
    share, time = _percent(target.share), target.time_text(unit)
    return {
        "service_level": f"{share} within {time}",
        "quantile": f"{share} of waits within {time}",
        "abandonment": f"at most {share} lost",
        "mean_wait": f"a mean wait under {time}",
    }[target.kind]


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def _chance(share: float) -> str:
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"
