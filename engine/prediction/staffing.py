"""Planning the staff of a station or of every team, for one day or for a week."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.model import Model
from engine.model.problems import MOST_SERVERS
from engine.model.units import convert
from engine.model.week import never_closes
from engine.prediction import alternatives
from engine.prediction.obstacles import require_a_way_on, require_time_to_ring
from engine.prediction.outcomes import WHOLE, layout_of
from engine.prediction.plan_days import KindOfDay, common_grid, kinds_of_day
from engine.prediction.plans import Costs, Outcome, Plan
from engine.prediction.runs import station_place
from engine.prediction.targets import Goal, counting, parse_target, with_a_limit_on_losses
from engine.prediction.team_search import TeamSearch
from engine.prediction.team_trials import TeamEvaluator, require_known_teams, skills_of, team_warnings
from engine.prediction.trials import ScheduleEvaluator
from engine.prediction.week_search import WeekSearch
from engine.progress import Progress

__all__ = ["Costs", "Outcome", "Plan", "plan_staff"]

_MOST_DAILY = 500_000
# A trial of one kind of day simulates about this many visits, within these bounds on its days.
_CUSTOMERS_A_TRIAL, _FEWEST_DAYS, _MOST_DAYS = 700_000, 60, 4_000
# The kinds of day in a week share the visits of this many trials. Each keeps enough days to span its day factor.
_TRIALS_A_WEEK, _FEWEST_DAYS_OF_A_KIND = 1.5, 20
# Intervals are trimmed one at a time if a pass over all of them costs no more than this many full trials.
_THOROUGH_TRIALS = 50
_CONFIRMING_EFFORT = 3

_Evaluator = TypeVar("_Evaluator", bound=ScheduleEvaluator)


def plan_staff(
    model: Model,
    target: str,
    interval: float | None = None,
    station: str | None = None,
    costs: Costs | None = None,
    demand_range: tuple[float, float] | None = None,
    most_servers: int | None = None,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
    most_occupancy: float | None = None,
    target_over: str = "interval",
    hang_ups: str = "missed",
    every_team: bool = False,
    each_queue: bool = True,
    most_by_team: Mapping[str, int] | None = None,
) -> Plan:
    """Return the smallest schedule that meets a target, for each open weekday if the model has a week.

    Args:
        model: The model. If its run is of one weekday, so is the plan.
        target: Such as '80% within 20s and abandonment under 5%'. One for the wait also keeps losses under 10%,
            unless it sets a limit of its own.
        interval: How often the staff may change, in the model's unit. By default it is about half an hour.
        station: Whose staff to plan. By default it is the first that a source leads to. For one that
            has teams, and by default in a model that has any, it is `every_team`.
        costs: Prices, and the shrinkage.
        demand_range: The 95% interval of the true demand, as multiples of the model's, such as (0.97, 1.05).
        most_servers: The most who may be at work at once, in all.
        seed: The same one gives the same plan.
        threads: How many to use, or None for every core.
        progress: Told of each step, and can cancel.
        most_occupancy: The largest share of any interval that the servers may spend ringing, serving and wrapping up.
        target_over: Whether the target is for each 'interval', each 'day' or the 'week'.
        hang_ups: How a service level counts them: 'missed', 'joined', 'drop-short', 'drop-all' or 'short-met'.
        every_team: Whether to find the cheapest mix of all the teams. A station's own servers count as one.
        each_queue: With teams, whether the target is for each station, and not for all their customers together.
        most_by_team: With teams, the most who may be at work at once in some of them.
    """
    progress, costs = progress or Progress(), costs or Costs()
    own = model.stations[station_place(model, station)]
    every_team = every_team or bool(own.teams or (model.teams and station is None))
    queues = model.stations if every_team else (own,)
    targets = counting(parse_target(target, model.time_unit), hang_ups)
    targets = with_a_limit_on_losses(targets) if any(queue.loses_customers for queue in queues) else targets
    goal = Goal(targets, "day" if every_team and target_over == "week" else target_over, most_occupancy)
    most = MOST_SERVERS if most_servers is None else most_servers
    if not 1 <= most <= MOST_SERVERS:
        raise QueueLensError(f"The most servers cannot be {most:,}. Give 1 to {MOST_SERVERS:,}.", "most_servers")
    if demand_range and not 0.05 <= demand_range[0] <= 1 <= demand_range[1] <= 20:
        raise QueueLensError("The uncertainty in demand is out of range. Give a share such as 5%.", "demand_error")
    for queue in queues if each_queue else ():
        require_time_to_ring(queue, goal.targets, model.time_unit)
    grid, name = common_grid(model, interval), "" if every_team else own.name
    skills = skills_of(model) if every_team else {}
    require_known_teams(skills, team_costs=costs.by_team, most_by_team=most_by_team or {})
    days = _days_a_trial(model, kinds_of_day(model, skills or [name], grid))
    search: WeekSearch | TeamSearch
    if every_team:
        of_teams = _on_days_with_customers(TeamEvaluator(model, name, goal, days, threads, progress, each_queue), seed)
        evaluator: ScheduleEvaluator = of_teams
        search = TeamSearch(of_teams, costs, most, most_by_team or {}, seed)
        schedules = search.cheapest()
    else:
        evaluator = _on_days_with_customers(ScheduleEvaluator(model, name, goal, days, threads, progress), seed)
        search = WeekSearch(evaluator, most, seed)
        schedules = search.smallest(_can_be_thorough(evaluator))
        if costs.server and costs.lost_customer:
            wage = costs.server / (1 - costs.shrinkage) * convert(1, model.time_unit, "h")
            schedules = search.cheaper_with_more(schedules, wage, costs.lost_customer)
    schedules, trials = search.confirmed(schedules, _CONFIRMING_EFFORT)

    layout = layout_of(schedules, grid, costs, model.time_unit, tuple(skills))
    outcomes = layout.outcomes(layout.by_weekday(schedules), trials)
    today, recorded, shares, chances = {}, {}, {}, {}
    if todays_trials := alternatives.todays_trials(evaluator, seed):
        today = alternatives.todays_outcomes(evaluator, layout, todays_trials)
        shares = alternatives.recorded_shares(layout, todays_trials)
        recorded = alternatives.for_the_recorded_demand(evaluator, layout, todays_trials, most, seed)
    curves = alternatives.cost_curves(evaluator, layout, schedules, search.least, seed)
    if demand_range:
        chances = alternatives.chances_of_meeting(evaluator, layout, schedules, trials, demand_range, seed)

    whole = Plan(
        station=name,
        time_unit=model.time_unit,
        opens=model.opens,
        edges=layout.edges,
        targets=goal.targets,
        costs=costs,
        arrivals=layout.average(trials).arrivals,
        erlang=layout.spread(layout.busiest, search.erlang[layout.kinds[layout.busiest]]),
        outcome=outcomes[WHOLE],
        recorded=recorded.get(WHOLE),
        recorded_share=shares.get(WHOLE, 1.0),
        curve=curves[WHOLE],
        chances=chances.get(WHOLE),
        days=sum(evaluator.days_at(kind, _CONFIRMING_EFFORT) for kind in evaluator.kinds),
        warnings=(
            *_warnings(evaluator, outcomes[WHOLE]),
            *team_warnings(evaluator, costs, target_over, outcomes, today),
        ),
        weekday=layout.busiest,
        today=today.get(WHOLE),
        target_over=goal.over if model.run.week and not model.run.weekday else goal.over.replace("week", "day"),
        most_occupancy=most_occupancy,
        warm_up=model.run.warm_up,
        skills=skills,
        each_queue=each_queue and len(queues) > 1,
    )
    by_weekday = {
        weekday: replace(
            whole,
            edges=kind.edges,
            arrivals=trials[weekday].arrivals,
            erlang=search.erlang[kind],
            outcome=outcomes[weekday],
            recorded=recorded.get(weekday),
            recorded_share=shares.get(weekday, 1.0),
            curve=curves[weekday],
            chances=chances.get(weekday),
            days=evaluator.days_at(kind, _CONFIRMING_EFFORT),
            weekday=weekday,
            today=today.get(weekday),
        )
        for weekday, kind in layout.kinds.items()
        if weekday and not model.run.weekday
    }
    return replace(whole, by_weekday=by_weekday).with_doubt(model.doubt)


def _days_a_trial(model: Model, kinds: list[KindOfDay]) -> dict[KindOfDay, int]:
    share = min(_TRIALS_A_WEEK / len(kinds), 1)
    fewest = max(share * _FEWEST_DAYS, _FEWEST_DAYS_OF_A_KIND)
    days = {}
    for kind in kinds:
        visits = max(kind.arrivals * len(model.stations), 1)
        if visits > _MOST_DAILY:
            raise QueueLensError(f"A day of over {_MOST_DAILY:,} visits is too long to plan. Shorten the model's run.")
        days[kind] = int(np.clip(share * _CUSTOMERS_A_TRIAL / visits, fewest, _MOST_DAYS))
    return days


def _on_days_with_customers(evaluator: _Evaluator, seed: int) -> _Evaluator:
    """A weekday on which nobody comes to the station is as good as closed."""
    evaluator.progress.report("Measuring the work")
    model, days = evaluator.model, {}
    for kind, count in evaluator.days.items():
        if (unlimited := evaluator.unlimited(kind, seed)).arrivals.any():
            if evaluator.station:
                require_a_way_on(model, model.station(evaluator.station), unlimited)
            days[kind] = count
    if not days:
        raise QueueLensError("Nobody comes to this station, so it needs no staff. Choose another.", "station")
    return evaluator if days == evaluator.days else replace(evaluator, days=days)


def _can_be_thorough(evaluator: ScheduleEvaluator) -> bool:
    visits = sum(days * kind.arrivals * (len(kind.edges) - 1) for kind, days in evaluator.days.items())
    return visits * len(evaluator.model.stations) <= _THOROUGH_TRIALS * _CUSTOMERS_A_TRIAL


def _warnings(evaluator: ScheduleEvaluator, outcome: Outcome) -> Iterator[str]:
    model, targets = evaluator.model, evaluator.goal.targets
    if any(team.staff_variation for team in evaluator.teams):
        yield Caution(
            "The plan is of servers really at work, though today's number varies from day to day.",
            "Set the shrinkage to allow for breaks and absence.",
        )
    if any(target.kind == "abandonment" for target in targets) and not any(
        own.loses_customers for own in evaluator.queues
    ):
        yield "Nobody gives up or balks in this model, so any schedule meets a target for those lost."
    lost = 0.0 if outcome.share_lost is None else outcome.share_lost[-1]
    if any(target.hang_ups != "missed" and lost > 1 - target.share for target in targets):
        yield Caution(
            f"The service level is met only because of how it counts hang-ups: {lost:.0%} of those who come are lost.",
            "Add a target such as 'abandonment under 5%'.",
        )
    busy_at_both_ends = np.isfinite(outcome.results[0, [0, -2], 0]).all()
    all_day = any(kind.edges[-1] - kind.edges[0] >= model.run.length for kind in evaluator.kinds)
    if never_closes(model) and all_day and busy_at_both_ends and not (model.run.lead_in or model.run.warm_up):
        yield Caution(
            "Each day of 24 hours starts with nobody there, so its first intervals may need more staff than this.",
            "If the site never closes, give the model's run a lead-in.",
        )
