"""Shifts in words, the same in the window, on the command line and in the report."""

import datetime
import math

import numpy as np

from engine.errors import counted
from engine.model.units import convert, format_clock, format_number
from engine.model.weekdays import FULL_NAMES
from engine.planning.forecast_wording import date_text
from engine.planning.rosters import CHEAPEST, GIVEN, Roster, Rosters
from engine.planning.timetable import DAY
from engine.prediction.plan_wording import (
    beside_today,
    busy_intervals,
    chance_text,
    goal_text,
    peak_occupancy,
    period,
    promise,
)
from engine.prediction.plans import Plan

__all__ = [
    "clock_text",
    "day_title",
    "days_in_order",
    "headline",
    "meets_the_target",
    "remarks",
    "service",
    "verdict",
    "warnings",
    "week_title",
]

# A smaller gap to the lower bound would be printed as 0.0%.
_NO_GAP = 5e-4


def headline(found: Rosters) -> str:
    """Return such as '15 shifts a week for 5 people, 100 paid hours, costing 2,000'."""
    people = sum(found.headcounts.values())
    shifts = sum(shift.count for week in found.weeks for shift in week.shifts)
    words = f"{counted(shifts, 'shift')} {_when(found)} for {people:,} {'person' if people == 1 else 'people'}"
    words += f", {_hours(sum(week.paid_hours for week in found.weeks))} paid hours"
    if found.weeks[0].is_priced:
        words += f", costing {sum(week.cost for week in found.weeks):,.0f}"
    return words


def meets_the_target(week: Roster) -> bool:
    return not (_missed(week.plan) or _overworked(week.plan))


def verdict(week: Roster) -> str:
    """Return a sentence on whether the week's shifts meet the target, and if not then where they miss it."""
    missed = _missed(week.plan) or _overworked(week.plan)
    return f"The target, {goal_text(week.plan)}, is {f'missed {missed}' if missed else 'met'}."


def service(found: Rosters, week: Roster) -> str:
    """Return whether one week's shifts meet the target, and what they should deliver."""
    opening = f"{week_title(week)}. " if len(found.weeks) > 1 else ""
    return f"{opening}{verdict(week)} {promise(week.plan)}"


def remarks(found: Rosters, week: Roster) -> list[str]:
    """Return the sentences that follow `service`: how lean the shifts are, the headcount, and today's staff."""
    sentences = [
        _beside_the_need(week) if found.question == CHEAPEST else "",
        _beside_the_bound(week),
        _headcount(found),
        chance_text(week.plan),
        beside_today(week.plan),
    ]
    return [sentence for sentence in sentences if sentence]


def warnings(found: Rosters) -> list[str]:
    """Return each once, with any doubt about the model first."""
    doubts = [week.plan.doubt_warning for week in found.weeks if week.plan.doubt]
    return list(dict.fromkeys([*doubts, *found.warnings, *(own for week in found.weeks for own in week.plan.warnings)]))


def days_in_order(week: Roster) -> list[Plan]:
    return sorted(week.plan.each_day, key=lambda day: week.dates.get(day.weekday or "", ""))


def day_title(week: Roster, weekday: str | None) -> str:
    if weekday and weekday in week.dates:
        return f"{weekday.title()} {_date(week.dates[weekday])}"
    return FULL_NAMES[weekday] if weekday else "Every day"


def week_title(week: Roster) -> str:
    dates = sorted(week.dates.values())
    return " to ".join(map(_date, dict.fromkeys([dates[0], dates[-1]]))) if dates else "The usual week"


def clock_text(seconds: int) -> str:
    """Return seconds since midnight as a clock time. A time of the next morning is 01:00, and not 25:00."""
    return format_clock(seconds - DAY if DAY < seconds < 2 * DAY else seconds)


def _when(found: Rosters) -> str:
    dates = sorted(date for week in found.weeks for date in week.dates.values())
    if not dates:
        return period(found.weeks[0].plan)
    return f"from {_date(dates[0])} to {_date(dates[-1])}" if len(dates) > 1 else f"on {_date(dates[0])}"


def _beside_the_need(week: Roster) -> str:
    """Return what it costs in hours to work in shifts. The need is known only for a target in each interval."""
    plan = week.plan
    lengths = [convert(1, plan.time_unit, "h") * np.diff(day.edges) for day in plan.each_day]
    needed = sum(float(need @ hours) for need, hours in zip(week.needs, lengths, strict=True))
    if plan.target_over != "interval" or not needed:
        return ""
    # The need is an estimate, so short shifts can come in under it.
    extra = round(week.paid_hours / needed - 1, 2)
    return (
        f"Staff who could come and go in any interval would need about {_hours(needed)} hours. These shifts and "
        f"their breaks take {f'{extra:.0%}' if extra > 0 else 'no'} more."
    )


def _beside_the_bound(week: Roster) -> str:
    if not (math.isfinite(week.lower_bound) and week.lower_bound > 0):
        return ""
    gap = week.cost / week.lower_bound - 1
    if gap < _NO_GAP:
        return "They reach the lower bound, so no such shifts should cost less."
    unit = "" if week.is_priced else " hours"
    covered = " with cover for shrinkage" if week.plan.costs.shrinkage else ""
    return f"They are {gap:.1%} above a lower bound for such shifts, which is {week.lower_bound:,.0f}{unit}{covered}."


def _missed(plan: Plan) -> str:
    """Return where the target is missed, such as 'on 2 days', or an empty string."""
    if plan.target_over == "interval":
        if not plan.outcome.missed:
            return ""
        is_clear = any(_misses(day, at_best=True)[:-1].any() for day in plan.each_day)
        slightly = "" if is_clear else ", by less than simulation error"
        return f"in {plan.outcome.missed:,} of {counted(busy_intervals(plan), 'interval')}{slightly}"
    spans = plan.each_day if plan.target_over == "day" else [plan]
    if not (missed := sum(int(_misses(span)[-1]) for span in spans)):
        return ""
    return f"on {counted(missed, 'day')}" if len(spans) > 1 else "overall"


def _overworked(plan: Plan) -> str:
    """Return how the cap on occupancy is missed, or an empty string."""
    peak = peak_occupancy(plan)
    return f"on occupancy, which reaches {peak:.0%}" if round(peak, 2) > (plan.most_occupancy or 1) else ""


def _misses(plan: Plan, at_best: bool = False) -> np.ndarray:
    """Return whether any target is missed at any queue, in each interval and then over them all.

    With `at_best`, each result is taken at the favourable end of its 95% interval.
    """
    missed = []
    for results in plan.outcome.by_queue.values() if plan.each_queue else [plan.outcome.results]:
        for target, estimates in zip(plan.targets, results, strict=True):
            values, lows, highs = estimates.T
            if at_best:
                values = highs if target.sign > 0 else lows
            missed.append(target.sign * (values - target.limit) < 0)
    return np.any(missed, axis=0)


def _headcount(found: Rosters) -> str:
    week, people = found.weeks[0], found.headcounts
    shrinkage = week.plan.costs.shrinkage
    basis = f"{shrinkage:.0%} shrinkage" if shrinkage else "no leave or sickness"
    if week.plan.by_weekday:
        basis = f"{week.working_days:g} working days a week and {basis}"
    what = "it takes" if found.question == GIVEN else "the headcount is"
    words = f"With {basis}, {what} {sum(people.values()):,}"
    if len(people) > 1:
        words += ": " + ", ".join(f"{count:,} in {team}" for team, count in people.items())
    return f"{words}."


def _hours(hours: float) -> str:
    return f"{hours:,.0f}" if hours >= 100 or not hours % 1 else format_number(hours)


def _date(text: str) -> str:
    return date_text(datetime.date.fromisoformat(text))
