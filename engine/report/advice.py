"""A proposal in a client's words: where today falls short, what to change, and what that costs and gains."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.arrays import runs_of
from engine.errors import counted
from engine.model.weekdays import FULL_NAMES
from engine.planning import roster_wording
from engine.planning.rosters import BEST, GIVEN, Rosters
from engine.prediction import Plan
from engine.prediction.plan_wording import (
    busy_intervals,
    chance_text,
    edge_texts,
    goal_text,
    overall_text,
    period,
    results_by_queue,
    service_phrase,
    share_lost,
    staff_range,
    worst_queue,
)
from engine.report.proposal import Proposal, Side
from engine.report.wording import amount_text

__all__ = ["answer", "cost_and_gain", "shifts_text", "shortfall", "staff_text", "sureness", "today_text"]

# A difference of under half a person is noise in today's average, and no advice.
_NOTICEABLE = 0.5
# A cut is not named if it is under this share of the largest addition, and the reverse.
_WORTH_NAMING = 0.1
_MEASURES = {
    "service_level": "the service level",
    "quantile": "the share of waits in time",
    "mean_wait": "the mean wait",
    "abandonment": "the share lost",
}


class _Stretch(NamedTuple):
    """Successive intervals in which the plan differs from today in one direction. They compare by `server_time`.

    Attributes:
        server_time: The difference in staff, summed over the intervals' lengths.
        most: The largest difference in any one interval.
        when: Such as 'on Mondays from 09:00 to 11:30'.
    """

    server_time: float
    most: float
    when: str


def answer(proposal: Proposal, where: str) -> str:
    """Return the whole answer in three sentences. `where` is such as ' at Desk', or empty."""
    plan, chosen, today = proposal.plan, proposal.chosen, proposal.today
    promise = f"{'The shifts' if proposal.is_shifts else 'The plan'} would {_service(chosen)}"
    if today is None:
        hours = f"{amount_text(chosen.hours)} server-hours {period(plan)}"
        return f"The target{where} is {goal_text(plan)}. {promise}, with {hours}."
    queues = len(plan.outcome.by_queue)
    overall = f", over all {queues} queues" if queues > 1 else ""
    return (
        f"In simulation, today's staff{where} {_service(today)}{overall}. The target is {goal_text(plan)}. "
        f"{promise}, with {_change_in_hours(today, chosen)}."
    )


def today_text(plan: Plan) -> str:
    """Return the hours and the service of today's staff, or an empty string if they are not known."""
    if plan.today is None:
        return ""
    today = Side("Today", plan, "today", overtime_price=0, stay_away=None)
    return f"Today's staff work {amount_text(today.hours)} server-hours {period(plan)}. They {_service(today)}."


def shortfall(proposal: Proposal, where: str) -> str:
    """Return how today's staff stand against the target, or an empty string if they are not known."""
    if (today := proposal.today) is None:
        return ""
    if today.plan.target_over != "interval":
        return _worst_queue(today)  # A poor interval breaks no promise, and the table has the whole period's result.
    intervals = counted(busy_intervals(today.plan), "interval")
    missed = today.outcome.missed
    verdict = f"miss the target in {missed:,} of {intervals}" if missed else "meet the target in every interval"
    return f"In simulation, today's staff{where} {verdict}. {_worst_queue(today)}".strip()


def staff_text(proposal: Proposal, where: str) -> str:
    """Return how many to have at work, and the largest changes from today."""
    plan = proposal.plan
    span = staff_range(plan)
    if _is_todays_staff(plan):
        return f"Nothing: the plan is today's staff, with {span} at work{where}."
    varies = ", by the time of day" if " to " in span else ""
    sentences = [f"Have {span} at work{where}{varies}.", *_largest_changes(plan)]
    if plan.today and len(plan.skills) > 1:
        changes = {team: plan.hours_of(team) - plan.hours_of(team, "today") for team in plan.skills}
        parts = (f"{team} {'−' if hours < 0 else '+'}{abs(hours):,.1f}" for team, hours in changes.items())
        sentences.append(f"By team, the change in hours {period(plan)} is: {', '.join(parts)}.")
    return " ".join(sentences)


def shifts_text(shifts: Rosters, where: str) -> str:
    """Return what the shifts take, and whether they meet the target."""
    names = {GIVEN: "The roster that was tried", BEST: "The best roster within the means given"}
    name = names.get(shifts.question, "The roster for the forecast" if shifts.weeks[0].dates else "The roster")
    if len(shifts.weeks) == 1:
        verdict = roster_wording.verdict(shifts.weeks[0])
    elif missed := sum(not roster_wording.meets_the_target(week) for week in shifts.weeks):
        verdict = f"It misses the target in {missed} of its {counted(len(shifts.weeks), 'week')}."
    else:
        verdict = "It meets the target each week."
    return f"{name}{where} has {roster_wording.headline(shifts)}. {verdict}"


def cost_and_gain(proposal: Proposal) -> str:
    """Return the change in hours and wages beside that in service, or an empty string if today is not known."""
    plan, chosen, today = proposal.plan, proposal.chosen, proposal.today
    if today is None:
        return ""
    cost = f"Staff would be at work for {amount_text(chosen.hours)} hours {period(plan)}"
    cost += f", against {amount_text(today.hours)} today"
    extra_cost = chosen.staff_cost - today.staff_cost
    if plan.costs.has_wages and extra_cost:
        cost += f", which costs {extra_cost:,.0f} more" if extra_cost > 0 else f", which saves {-extra_cost:,.0f}"
    before, after = (overall_text(side.plan, side.whose) for side in (today, chosen))
    change = f"stay at {before}" if before == after else f"go from {before} to {after}"
    service = f"{_MEASURES[plan.targets[0].kind].capitalize()} would {change}."
    return " ".join([f"{cost}.", service, *_customers_kept(proposal, today, extra_cost)])


def sureness(proposal: Proposal) -> str:
    """Return the simulated result with its interval, and any chance of meeting the target."""
    plan = proposal.plan
    first = plan.targets[0]
    result = first.result_text(plan.outcome.overall, plan.time_unit)
    tested = f"Tested on {plan.days:,} fresh days of the model, {_MEASURES[first.kind]} is {result}."
    return f"{tested} {chance_text(plan)}".strip()


def _service(side: Side) -> str:
    """Return such as 'serve 45% of customers within 20 s and lose 22%'."""
    service = service_phrase(side.plan, side.whose, whom=" of customers")
    lost = share_lost(side.plan, side.whose)
    if not service:
        return f"lose {lost:.1%} of customers"
    return f"{service} and lose {lost:.1%}" if lost else service


def _change_in_hours(today: Side, chosen: Side) -> str:
    """Return such as '12 more server-hours a day (25% more than today)'."""
    extra = round(chosen.hours - today.hours, 1)
    if not extra:
        return "the same server-hours"
    words = f"{amount_text(abs(extra))} {'more' if extra > 0 else 'fewer'} server-hours {period(chosen.plan)}"
    if today.hours:
        words += f" ({abs(extra) / today.hours:.0%} {'more' if extra > 0 else 'less'} than today)"
    return words


def _customers_kept(proposal: Proposal, today: Side, extra_cost: float) -> Iterator[str]:
    """Yield a sentence on any change in those lost and, if both have prices, one that sets it against the wages."""
    chosen = proposal.chosen
    if not (kept := round(today.lost - chosen.lost, 1)):
        return
    # Each side is rounded first, as it is in the table.
    value = round(today.lost * proposal.worth) - round(chosen.lost * proposal.worth)
    worth = f", worth {abs(value):,}" if proposal.worth else ""
    yield f"There would be about {amount_text(abs(kept))} {'fewer' if kept > 0 else 'more'} {chosen.those_lost}{worth}."
    if chosen.plan.costs.has_wages and proposal.worth:
        net = value - extra_cost
        proviso = ", if nobody who is lost tries again" if chosen.stay_away == 1 else ""
        balance = f"{'gain' if net >= 0 else 'cost'} of {abs(net):,.0f} {period(chosen.plan)}"
        yield f"On balance that is a {balance}{proviso}."


def _worst_queue(today: Side) -> str:
    """Return a sentence on the worst of several queues, which a figure over all of them can hide."""
    if np.isfinite(list(results_by_queue(today.plan, today.whose).values())).sum() < 2:
        return ""
    name, result = worst_queue(today.plan, today.whose)
    return f"The worst queue in simulation is {name}, where {_MEASURES[today.plan.targets[0].kind]} is {result}."


def _is_todays_staff(plan: Plan) -> bool:
    return all(
        day.today and np.array_equal(day.counts_of(team), day.counts_of(team, "today"))
        for day in plan.each_day
        for team in plan.teams
    )


def _largest_changes(plan: Plan) -> Iterator[str]:
    """Yield a sentence on the largest addition to today's staff, and one on the largest cut."""
    additions, cuts = _stretches(plan, sign=1), _stretches(plan, sign=-1)
    for stretches, change, way in ((additions, "addition", "more"), (cuts, "cut", "fewer")):
        if not stretches or max(stretches).server_time <= _WORTH_NAMING * max(additions + cuts).server_time:
            continue
        largest = max(stretches)
        which = f"The largest {change}" if len(stretches) > 1 else f"The {change}"
        people = round(largest.most)
        yield f"{which} is {largest.when}, with {f'up to {people:,}' if people > 1 else 1} {way} than today."


def _stretches(plan: Plan, sign: int) -> list[_Stretch]:
    """Return those in which the plan has more at work than today, or with a `sign` of -1 fewer."""
    found = []
    for day in plan.each_day:
        if day.today is None:
            continue
        change = sign * (day.outcome.counts - day.today.counts)
        times, lengths = edge_texts(day), np.diff(day.edges)
        weekday = f"on {FULL_NAMES[day.weekday]}s " if day.weekday else ""
        for run in runs_of(change >= _NOTICEABLE):
            when = f"{weekday}from {times[run.start]} to {times[run.stop]}"
            found.append(_Stretch(float(change[run] @ lengths[run]), float(change[run].max()), when))
    return found
