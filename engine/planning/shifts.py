"""Planning shifts for a model's week: the cheapest that meet a target, or the best that some means allow."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np
from scipy.optimize import LinearConstraint

from engine.errors import QueueLensError
from engine.model import Model
from engine.model.units import SECONDS
from engine.planning.roster_making import Rostering, require_wages, step_of
from engine.planning.rosters import Means, Roster, require_working_days
from engine.planning.shift_choices import ShiftChoices
from engine.planning.shift_search import ShiftSearch
from engine.planning.shift_types import ShiftType, length_words
from engine.planning.timetable import Timetable, runs_overnight
from engine.prediction.plan_days import KindOfDay
from engine.prediction.plan_making import Brief
from engine.prediction.team_mixes import Limits
from engine.prediction.team_search import TeamSearch
from engine.prediction.team_trials import SKILL_PREMIUM, TeamEvaluator, premium_warnings, require_known_teams, skills_of
from engine.progress import Progress

__all__ = ["Brief", "Means", "Roster", "ShiftType", "plan_shifts"]


def plan_shifts(
    model: Model,
    brief: Brief,
    types: Sequence[ShiftType],
    means: Means | None = None,
    working_days: float = 5.0,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
    so_far: Callable[[Roster], None] | None = None,
    steady: Model | None = None,
) -> Roster:
    """Return the cheapest shifts that meet the target, or with `means` those that give the best service.

    Args:
        model: The model. If it has a week, so has the roster.
        brief: The target, whose staff to plan, the costs and the limits.
        types: The shifts that may be worked.
        means: The people or the budget that there are.
        working_days: The shifts that one person works in a week.
        seed: The same one gives the same shifts.
        threads: How many to use, or None for every core.
        progress: Told of each step, and can cancel.
        so_far: Given the best roster as it improves, to keep if the search is stopped.
        steady: The model without the uncertainty that `brief.demand_range` stands for, if its days have that in them.
    """
    progress = progress or Progress()
    require_working_days(working_days)
    if not types:
        raise QueueLensError("There are no kinds of shift. Add one, such as 8h.", "types")
    teams = brief.teams_in(model)
    require_known_teams(
        teams, types=[own.team for own in types if own.team], people=list(filter(None, means.people if means else ()))
    )
    step = step_of(
        model, brief, [time for own in types for time in own.steps], [own.starts[0] for own in types if own.starts]
    )
    types = [replace(own, every=own.every or step_of(model, brief)).on_a_grid_of(step) for own in types]
    rostering = Rostering(model, brief, step, working_days, seed, threads, progress)
    evaluator, wages = rostering.evaluator, require_wages(brief.costs, teams, types)
    # Days are searched apart unless the means, a night shift or the target ties them together.
    if means or runs_overnight(model) or evaluator.goal.over == "week":
        tables = [Timetable(model, evaluator.kinds)]
    else:
        tables = [Timetable(model, [kind]) for kind in evaluator.kinds]
    first = round((model.opens + rostering.grid[0]) * SECONDS[model.time_unit])
    has_premiums = not (brief.costs.by_team or means or any(own.cost for own in types))
    premiums = {team: 1 + SKILL_PREMIUM * (len(own) - 1) for team, own in skills_of(model).items() if has_premiums}
    choices = [ShiftChoices(table, types, wages, first, step, premiums) for table in tables]
    _require_cover(rostering, choices)
    for unused in (own for own in types if own.fewest and not any(part.has(own) for part in choices)):
        problem = f"The shift of {length_words(unused.length)} must have people, but never fits the opening hours"
        raise QueueLensError(f"{problem}. Change its starts, or its fewest.", "types")

    free_counts, erlang = _free_schedules(rostering, bool(means))
    is_summed = bool(means) or evaluator.goal.over != "interval"
    searches = [
        ShiftSearch(evaluator, own, _limits(rostering, own.table), free_counts, seed, is_summed) for own in choices
    ]
    is_priced = brief.costs.has_wages or any(own.cost for own in types)

    def roster(in_full: bool) -> Roster:
        found = rostering.roster(
            [shift for own in searches for shift in own.choices.shifts(own.best.chosen)],
            {kind: counts for own in searches for kind, counts in own.choices.table.by_kind(own.best.counts).items()},
            {kind: trial for own in searches for kind, trial in own.best.trials.items()},
            {kind: days for own in searches for kind, days in own.best.days.items()},
            {kind: need for own in searches for kind, need in own.choices.table.by_kind(own.need).items()},
            erlang,
            in_full,
            steady,
            warnings=premium_warnings(model, teams) if has_premiums else (),
        )
        return replace(found, is_priced=is_priced)

    rounds = [
        own.best_within(list(_rules_of_means(means, rostering, own.choices))) if means else own.cheapest()
        for own in searches
    ]
    for _ in zip_longest(*rounds):
        if so_far:
            so_far(roster(in_full=False))
    progress.report("Finding a lower bound")
    bound = math.nan if means else sum(own.bound_share() * _cost(own) for own in searches) / (1 - brief.costs.shrinkage)
    return replace(roster(in_full=True), lower_bound=bound)


def _cost(search: ShiftSearch) -> float:
    return sum(own.count * own.cost for own in search.choices.shifts(search.best.chosen))


def _free_schedules(
    rostering: Rostering, unlimited: bool
) -> tuple[dict[KindOfDay, np.ndarray], Mapping[KindOfDay, np.ndarray]]:
    """Return counts for each team that are near the target with no shifts, and Erlang's counts.

    If they are `unlimited`, the brief's caps on servers are ignored.
    """
    evaluator, brief = rostering.evaluator, Brief("") if unlimited else rostering.brief
    if isinstance(evaluator, TeamEvaluator):
        costs = replace(rostering.brief.costs, lost_customer=0)
        teams = TeamSearch(evaluator, costs, brief.most, brief.most_by_team, rostering.seed)
        return dict(teams.cheapest()), teams.erlang
    erlang = rostering.erlang()
    return {kind: counts[None] for kind, counts in erlang.items()}, erlang


def _limits(rostering: Rostering, table: Timetable) -> Limits:
    brief = rostering.brief
    caps = np.array(
        [min(brief.most_by_team.get(team.name, brief.most), brief.most) for team in rostering.evaluator.teams]
    )
    return Limits(caps, brief.most, rostering.evaluator.serves, table.joined(rostering.is_open))


def _require_cover(rostering: Rostering, choices: Sequence[ShiftChoices]) -> None:
    reach = np.concatenate([own.reach() for own in choices], axis=-1)
    if hours := rostering.hours_with_nobody(reach):
        raise QueueLensError(f"These shifts cannot cover {hours}. Add a shorter shift, or allow other starts.", "types")


def _rules_of_means(means: Means, rostering: Rostering, choices: ShiftChoices) -> Iterator[LinearConstraint]:
    """Yield the limits on the cost, and on each team's shifts in a day and in the week, after shrinkage."""
    present, kinds = 1 - rostering.brief.costs.shrinkage, choices.table.kinds
    if means.budget:
        yield LinearConstraint(choices.costs[None], ub=means.budget * present)
    for team, people in means.people.items():
        days = np.array([choices.shifts_on(kind, team) for kind in kinds])
        days_a_week = [[len(kind.weekdays) for kind in kinds]]
        yield LinearConstraint(days, ub=people * present + 1e-9)
        yield LinearConstraint(days_a_week @ days, ub=people * present * rostering.working_days + 1e-9)
