"""Planning the staff of a station or of every team, for one day or for a week."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from engine.meanwhile import meanwhile
from engine.model import Model
from engine.model.units import convert
from engine.prediction import alternatives
from engine.prediction.alternatives import Trials
from engine.prediction.outcomes import WeekLayout, layout_of
from engine.prediction.plan_days import common_grid
from engine.prediction.plan_making import Beside, Brief, evaluator_for, plan_of
from engine.prediction.plans import Costs, Outcome, Plan
from engine.prediction.team_search import TeamSearch
from engine.prediction.team_trials import TeamEvaluator, premium_warnings, skills_of
from engine.prediction.trials import ScheduleEvaluator, Schedules
from engine.prediction.week_search import WeekSearch
from engine.progress import Progress

__all__ = ["Costs", "Outcome", "Plan", "plan_staff"]

# A trial of one kind of day simulates about this many visits.
_CUSTOMERS_A_TRIAL = 700_000
# Intervals are trimmed one at a time if a pass over all of them costs no more than this many full trials.
_THOROUGH_TRIALS = 50
# The test on fresh days is this many times as long as a trial.
_CONFIRMING_EFFORT = 3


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
    progress = progress or Progress()
    costs = costs or Costs()
    brief = Brief(
        target=target,
        interval=interval,
        station=station,
        costs=costs,
        demand_range=demand_range,
        most_servers=most_servers,
        most_occupancy=most_occupancy,
        target_over=target_over,
        hang_ups=hang_ups,
        every_team=every_team,
        each_queue=each_queue,
        most_by_team=most_by_team or {},
    )
    teams = () if brief.station_in(model) else tuple(skills_of(model))
    grid = common_grid(model, interval)
    evaluator = evaluator_for(model, brief, grid, seed, threads, progress, _CUSTOMERS_A_TRIAL)
    with meanwhile(partial(_today, evaluator, seed), progress, threads) as tried:
        search, schedules = _searched(evaluator, brief, seed)
        today = tried()
    with meanwhile(partial(_recorded, evaluator, today, search, brief.most, seed), progress, threads) as planned:
        schedules, trials = search.confirmed(schedules, _CONFIRMING_EFFORT)
        layout = layout_of(schedules, grid, costs, model.time_unit, teams)
        chances = {}
        with meanwhile(partial(_curves, evaluator, layout, schedules, search.least, seed), progress, threads) as drawn:
            if demand_range:
                chances = alternatives.chances_of_meeting(evaluator, layout, schedules, trials, demand_range, seed)
            curves = drawn()
        recorded = planned()
    beside = Beside(
        today=alternatives.todays_outcomes(evaluator, layout, today) if today else {},
        recorded=layout.outcomes(layout.by_weekday(recorded[0]), recorded[1]) if recorded else {},
        recorded_shares=alternatives.recorded_shares(today) if today else {},
        curves=curves,
        chances=chances,
    )
    days = {kind: evaluator.days_at(kind, _CONFIRMING_EFFORT) for kind in evaluator.kinds}
    warnings = [] if costs.by_team else premium_warnings(model, teams)
    return plan_of(evaluator, brief, layout, schedules, trials, search.erlang, days, beside, warnings)


def _searched(evaluator: ScheduleEvaluator, brief: Brief, seed: int) -> tuple[WeekSearch | TeamSearch, Schedules]:
    """Return the search that suits the site, and the schedules that it found."""
    costs = brief.costs
    if isinstance(evaluator, TeamEvaluator):
        of_teams = TeamSearch(evaluator, costs, brief.most, brief.most_by_team, seed)
        return of_teams, of_teams.cheapest()
    search = WeekSearch(evaluator, brief.most, seed)
    schedules = search.smallest(_can_be_thorough(evaluator))
    if costs.server and costs.lost_customer:
        wage = costs.server / (1 - costs.shrinkage) * convert(1, evaluator.model.time_unit, "h")
        schedules = search.cheaper_with_more(schedules, wage, costs.lost_customer)
    return search, schedules


def _today(evaluator: ScheduleEvaluator, seed: int, progress: Progress) -> Trials | None:
    return alternatives.todays_trials(replace(evaluator, progress=progress), seed)


def _recorded(
    evaluator: ScheduleEvaluator,
    today: Trials | None,
    search: WeekSearch | TeamSearch,
    most: int,
    seed: int,
    progress: Progress,
) -> tuple[Schedules, Trials] | None:
    """Return a plan for only the demand that today's staff let into a log, and how it does."""
    if not today or isinstance(search, TeamSearch):
        return None
    return alternatives.for_the_recorded_demand(replace(evaluator, progress=progress), today, most, seed, search)


def _curves(
    evaluator: ScheduleEvaluator,
    layout: WeekLayout,
    schedules: Schedules,
    least: Schedules,
    seed: int,
    progress: Progress,
) -> dict[str | None, np.ndarray]:
    return alternatives.cost_curves(replace(evaluator, progress=progress), layout, schedules, least, seed)


def _can_be_thorough(evaluator: ScheduleEvaluator) -> bool:
    visits = sum(days * kind.arrivals * (len(kind.edges) - 1) for kind, days in evaluator.days.items())
    return visits * len(evaluator.model.stations) <= _THOROUGH_TRIALS * _CUSTOMERS_A_TRIAL
