"""A proposal in a client's words: where today falls short, what to change, and what that costs and gains."""

from typing import NamedTuple

import numpy as np

from engine import Estimate
from engine.errors import counted
from engine.model.weekdays import FULL_NAMES
from engine.planning import roster_wording
from engine.planning.rosters import BEST, GIVEN, Rosters
from engine.prediction import Plan
from engine.prediction.plan_wording import chance_text, edge_texts, goal_text, period, promise, share_lost, staff_range
from engine.report.proposal import Proposal, Side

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
    """Successive intervals in which the plan differs from today in one direction."""

    server_time: float
    most: float
    when: str


def answer(proposal: Proposal, where: str) -> str:
    """Return the whole answer in three sentences. `where` is such as ' at Desk', or empty."""
    plan, chosen, today = proposal.plan, proposal.chosen, proposal.today
    what, each = "The shifts" if proposal.is_shifts else "The plan", period(plan)
    target = f"The target{'' if today else where} is {goal_text(plan)}."
    if today is None:
        return f"{target} {what} would {_service(chosen)}, with {chosen.hours:,.12g} server-hours {each}."
    extra = round(chosen.hours - today.hours, 1)
    hours = f"{abs(extra):,.12g} {'more' if extra > 0 else 'fewer'} server-hours {each}"
    if not extra:
        hours = "the same server-hours"
    elif today.hours:
        hours += f" ({abs(extra) / today.hours:.0%} {'more' if extra > 0 else 'less'} than today)"
    overall = f", over all {len(plan.outcome.by_queue)} queues" * (len(plan.outcome.by_queue) > 1)
    now = f"In simulation, today's staff{where} {_service(today)}{overall}."
    return f"{now} {target} {what} would {_service(chosen)}, with {hours}."


def today_text(plan: Plan) -> str:
    if plan.today is None:
        return ""
    today = Side("Today", plan, "today", 0, None)
    return f"Today's staff work {today.hours:,.12g} server-hours {period(plan)}. They {_service(today)}."


def shortfall(proposal: Proposal, where: str) -> str:
    """Return how today's staff stand against the target, or an empty string if they are not known."""
    if (today := proposal.today) is None:
        return ""
    days = today.plan.each_day
    if today.plan.target_over != "interval":
        return _worst_queue(today)  # A poor interval breaks no promise, and the table has the whole period's result.
    intervals = counted(sum(int(np.count_nonzero(day.arrivals)) for day in days), "interval")
    missed = today.outcome.missed
    verdict = f"miss the target in {missed:,} of {intervals}" if missed else "meet the target in every interval"
    return f"In simulation, today's staff{where} {verdict}. {_worst_queue(today)}".strip()


def staff_text(proposal: Proposal, where: str) -> str:
    """Return how many to have at work, and the largest changes from today."""
    plan = proposal.plan
    span = staff_range(plan)
    if all(
        day.today and np.array_equal(day.counts_of(team), day.counts_of(team, "today"))
        for day in plan.each_day
        for team in plan.teams
    ):
        return f"Nothing: the plan is today's staff, with {span} at work{where}."
    varies = ", by the time of day" if " to " in span else ""
    sentences = [f"Have {span} at work{where}{varies}."]
    additions, cuts = (_stretches(plan, sign) for sign in (1, -1))
    for stretches, change, way in ((additions, "addition", "more"), (cuts, "cut", "fewer")):
        if stretches and (stretch := max(stretches)).server_time > _WORTH_NAMING * max(additions + cuts).server_time:
            people, which = max(round(stretch.most), 1), f"The largest {change}" if stretches[1:] else f"The {change}"
            sentences.append(f"{which} is {stretch.when}, with {'up to ' * (people > 1)}{people:,} {way} than today.")
    if plan.today and len(plan.skills) > 1:
        changes = {team: plan.hours_of(team) - plan.hours_of(team, "today") for team in plan.skills}
        parts = (f"{team} {'−' if own < 0 else '+'}{abs(own):,.1f}" for team, own in changes.items())
        sentences.append(f"By team, the change in hours {period(plan)} is: {', '.join(parts)}.")
    return " ".join(sentences)


def shifts_text(shifts: Rosters, where: str) -> str:
    """Return what the shifts take, and whether they meet the target."""
    kinds = {GIVEN: "The roster that was tried", BEST: "The best roster within the means given"}
    name = kinds.get(shifts.question, "The roster for the forecast" if shifts.weeks[0].dates else "The roster")
    verdicts = [roster_wording.service(shifts, week).removesuffix(promise(week.plan)).strip() for week in shifts.weeks]
    if len(verdicts) > 1:
        missed = sum(not verdict.endswith("is met.") for verdict in verdicts)
        weeks = counted(len(verdicts), "week")
        verdicts = [f"It misses the target in {missed} of its {weeks}." if missed else "It meets the target each week."]
    return f"{name}{where} has {roster_wording.headline(shifts)}. {verdicts[0]}"


def cost_and_gain(proposal: Proposal) -> str:
    """Return the change in hours and wages beside that in service, or an empty string if today is not known."""
    chosen, today, each = proposal.chosen, proposal.today, period(proposal.plan)
    if today is None:
        return ""
    is_priced, dearer = proposal.plan.costs.has_wages, chosen.staff_cost - today.staff_cost
    cost = f"Staff would be at work for {chosen.hours:,.12g} hours {each}, against {today.hours:,.12g} today"
    if is_priced and dearer:
        cost += f", which costs {dearer:,.0f} more" if dearer > 0 else f", which saves {-dearer:,.0f}"
    first, unit = proposal.plan.targets[0], proposal.plan.time_unit
    before, after = (first.result_text(Estimate(side.outcome.overall.value), unit) for side in (today, chosen))
    change = f"stay at {before}" if before == after else f"go from {before} to {after}"
    sentences = [f"{cost}.", f"{_MEASURES[first.kind].capitalize()} would {change}."]
    if kept := round(today.lost - chosen.lost, 1):
        value = round(today.lost * proposal.worth) - round(chosen.lost * proposal.worth)
        worth = f", worth {abs(value):,}" * bool(proposal.worth)
        way = "fewer" if kept > 0 else "more"
        sentences.append(f"There would be about {abs(kept):,.12g} {way} {chosen.those_lost}{worth}.")
        if is_priced and proposal.worth:
            net, unless = value - dearer, ", if nobody who is lost tries again" * (chosen.stay_away == 1)
            sentences.append(
                f"On balance that is a {'gain' if net >= 0 else 'cost'} of {abs(net):,.0f} {each}{unless}."
            )
    return " ".join(sentences)


def sureness(proposal: Proposal) -> str:
    plan = proposal.plan
    first = plan.targets[0]
    result = first.result_text(plan.outcome.overall, plan.time_unit)
    tested = f"Tested on {plan.days:,} fresh days of the model, {_MEASURES[first.kind]} is {result}."
    return f"{tested} {chance_text(plan)}".strip()


def _service(side: Side) -> str:
    """Return such as 'serve 45% within 20 s and lose 22%'."""
    first, unit, lost = side.plan.targets[0], side.plan.time_unit, share_lost(side.plan, side.whose)
    result = first.result_text(Estimate(side.outcome.overall.value), unit)
    service = {
        "service_level": f"serve {result} of customers within {first.time_text(unit)}",
        "quantile": f"keep {result} of waits within {first.time_text(unit)}",
        "mean_wait": f"give a mean wait of {result}",
    }.get(first.kind, "")
    losing = f"lose {lost:.1%}{'' if service else ' of customers'}" if lost or not service else ""
    return " and ".join(filter(None, [service, losing]))


def _worst_queue(today: Side) -> str:
    """By the first target. A figure over all queues can hide one that is far worse."""
    first, unit = today.plan.targets[0], today.plan.time_unit
    results = {name: float(own[0, -1, 0]) for name, own in today.outcome.by_queue.items() if np.isfinite(own[0, -1, 0])}
    if len(results) < 2:
        return ""
    name = min(results, key=lambda name: first.sign * results[name])
    result = first.result_text(Estimate(results[name]), unit)
    return f"The worst queue in simulation is {name}, where {_MEASURES[first.kind]} is {result}."


def _stretches(plan: Plan, sign: int) -> list[_Stretch]:
    found = []
    for day in plan.each_day:
        if day.today is None:
            continue
        change = sign * (day.outcome.counts - day.today.counts)
        times = edge_texts(day)
        places = np.flatnonzero(change >= _NOTICEABLE)
        for run in np.split(places, np.flatnonzero(np.diff(places) > 1) + 1) if len(places) else ():
            weekday = f"on {FULL_NAMES[day.weekday]}s " if day.weekday else ""
            when = f"{weekday}from {times[run[0]]} to {times[run[-1] + 1]}"
            found.append(_Stretch(float(change[run] @ np.diff(day.edges)[run]), float(change[run].max()), when))
    return found
