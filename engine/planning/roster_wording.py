"""Shifts in words, the same in the window, on the command line and in the report."""

import datetime
import math
from collections.abc import Iterator

import numpy as np

from engine.errors import counted
from engine.model.units import convert, format_clock, format_number
from engine.model.weekdays import FULL_NAMES
from engine.planning.forecast_wording import date_text
from engine.planning.rosters import CHEAPEST, GIVEN, Roster, Rosters
from engine.planning.timetable import DAY
from engine.prediction.plan_wording import beside_today, chance_text, goal_text, period, promise
from engine.prediction.plans import Plan

__all__ = ["clock_text", "day_title", "days_in_order", "headline", "remarks", "service", "warnings", "week_title"]


def headline(found: Rosters) -> str:
    people, first = sum(found.headcounts.values()), found.weeks[0]
    shifts = sum(own.count for week in found.weeks for own in week.shifts)
    dates = sorted(date for week in found.weeks for date in week.dates.values())
    when = (
        f"from {_date(dates[0])} to {_date(dates[-1])}"
        if dates[1:]
        else f"on {_date(*dates)}"
        if dates
        else period(first.plan)
    )
    words = f"{counted(shifts, 'shift')} {when} for {people:,} {'person' if people == 1 else 'people'}"
    words += f", {_hours(sum(week.paid_hours for week in found.weeks))} paid hours"
    return f"{words}, costing {sum(week.cost for week in found.weeks):,.0f}" if first.is_priced else words


def service(found: Rosters, week: Roster) -> str:
    """Return what one week's shifts should deliver, and whether that meets the target."""
    plan = week.plan
    opening = f"{week_title(week)}. " * (len(found.weeks) > 1)
    if missed := _missed(plan) or _overworked(plan):
        return f"{opening}The target, {goal_text(plan)}, is missed {missed}. {promise(plan)}"
    return f"{opening}The target, {goal_text(plan)}, is met. {promise(plan)}"


def remarks(found: Rosters, week: Roster) -> list[str]:
    plan, sentences = week.plan, []
    lengths = [convert(1, plan.time_unit, "h") * np.diff(day.edges) for day in plan.each_day]
    free = sum(float(need @ own) for need, own in zip(week.needs, lengths, strict=True))
    if found.question == CHEAPEST and plan.target_over == "interval" and free:
        sentences.append(
            f"Staff who could come and go in any interval would need about {_hours(free)} hours. These shifts and "
            f"their breaks take {week.paid_hours / free - 1:.0%} more."
        )
    if math.isfinite(week.lower_bound) and week.lower_bound > 0:
        gap, bound = week.cost / week.lower_bound - 1, f"{week.lower_bound:,.0f}{'' if week.is_priced else ' hours'}"
        if gap < 5e-4:
            sentences.append("They reach the lower bound, so no such shifts should cost less.")
        else:
            covered = " with cover for shrinkage" * bool(plan.costs.shrinkage)
            sentences.append(f"They are {gap:.1%} above a lower bound for such shifts, which is {bound}{covered}.")
    return [*sentences, *filter(None, [_headcount(found), chance_text(plan), beside_today(plan)])]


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
    """Return a time of the next morning as the clock shows it."""
    return format_clock(seconds - DAY if DAY < seconds < 2 * DAY else seconds)


def _missed(plan: Plan) -> str:
    """Return where the target is missed, or an empty string."""
    if plan.target_over == "interval":
        intervals = sum(int(np.count_nonzero(day.arrivals)) for day in plan.each_day)
        clearly = sum(_misses(day, slice(-1), best_case=True) for day in plan.each_day)
        slightly = ", by less than simulation error" * (not clearly)
        return (
            f"in {plan.outcome.missed:,} of {counted(intervals, 'interval')}{slightly}" if plan.outcome.missed else ""
        )
    spans = plan.each_day if plan.target_over == "day" else [plan]
    missed = sum(_misses(own, slice(-1, None)) for own in spans)
    return "" if not missed else f"on {counted(missed, 'day')}" if len(spans) > 1 else "overall"


def _overworked(plan: Plan) -> str:
    peak = max(np.nanmax(day.outcome.occupancy) for day in plan.each_day if day.outcome.occupancy is not None)
    return f"on occupancy, which reaches {peak:.0%}" if round(peak, 2) > (plan.most_occupancy or 1) else ""


def _misses(plan: Plan, places: slice, best_case: bool = False) -> int:
    def each() -> Iterator[np.ndarray]:
        for results in plan.outcome.by_queue.values() if plan.each_queue else [plan.outcome.results]:
            for target, own in zip(plan.targets, results, strict=True):
                end = (2 if target.sign > 0 else 1) * best_case
                yield target.sign * (own[places, end] - target.limit) < 0

    return int(np.any(list(each()), axis=0).sum())


def _headcount(found: Rosters) -> str:
    week, people = found.weeks[0], found.headcounts
    parts = ", ".join(f"{count:,} in {team}" for team, count in people.items()) if len(people) > 1 else ""
    basis = [f"{week.working_days:g} working days a week"] * bool(week.plan.by_weekday)
    basis.append(f"{week.plan.costs.shrinkage:.0%} shrinkage" if week.plan.costs.shrinkage else "no leave or sickness")
    what = "it takes" if found.question == GIVEN else "the headcount is"
    return f"With {' and '.join(basis)}, {what} {sum(people.values()):,}{f': {parts}' if parts else ''}."


def _hours(hours: float) -> str:
    return f"{hours:,.0f}" if hours >= 100 or not hours % 1 else format_number(hours)


def _date(text: str) -> str:
    return date_text(datetime.date.fromisoformat(text))
