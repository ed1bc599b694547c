"""What every kind of plan begins and ends with: an evaluator of schedules, and a `Plan` made from its trials."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.model import Model
from engine.model.flows import stations_reached_from
from engine.model.problems import MOST_SERVERS
from engine.model.week import never_closes
from engine.prediction.obstacles import require_a_way_on, require_time_to_ring
from engine.prediction.outcomes import WHOLE, WeekLayout
from engine.prediction.plan_days import KindOfDay, kinds_of_day
from engine.prediction.plans import Costs, Outcome, Plan
from engine.prediction.runs import station_place
from engine.prediction.targets import Goal, counting, parse_target, with_a_limit_on_losses
from engine.prediction.team_trials import TeamEvaluator, require_known_teams, skills_of, team_warnings
from engine.prediction.trials import ScheduleEvaluator, Schedules, Trial
from engine.progress import Progress

__all__ = ["Beside", "Brief", "evaluator_for", "plan_of"]

# A day with more visits than this is refused.
_MOST_DAILY = 500_000
# The bounds on the days in a trial of one kind of day.
_FEWEST_DAYS, _MOST_DAYS = 60, 4_000
# The kinds of day in a week share the visits of this many trials. Each keeps enough days to span its day factor.
_TRIALS_A_WEEK, _FEWEST_DAYS_OF_A_KIND = 1.5, 20


@dataclass(frozen=True)
class Brief:
    """What a plan is asked for. `plan_staff` explains each."""

    target: str
    interval: float | None = None
    station: str | None = None
    costs: Costs = field(default_factory=Costs)
    demand_range: tuple[float, float] | None = None
    most_servers: int | None = None
    most_occupancy: float | None = None
    target_over: str = "interval"
    hang_ups: str = "missed"
    every_team: bool = False
    each_queue: bool = True
    most_by_team: Mapping[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not 1 <= self.most <= MOST_SERVERS:
            raise QueueLensError(
                f"The most servers cannot be {self.most:,}. Give 1 to {MOST_SERVERS:,}.", "most_servers"
            )
        if self.demand_range and not 0.05 <= self.demand_range[0] <= 1 <= self.demand_range[1] <= 20:
            raise QueueLensError("The uncertainty in demand is out of range. Give a share such as 5%.", "demand_error")

    @property
    def most(self) -> int:
        return MOST_SERVERS if self.most_servers is None else self.most_servers

    def station_in(self, model: Model) -> str:
        """Return whose staff are planned, or an empty string for every team."""
        own = model.stations[station_place(model, self.station)]
        return "" if self.every_team or own.teams or (model.teams and self.station is None) else own.name

    def teams_in(self, model: Model) -> list[str]:
        return [name] if (name := self.station_in(model)) else list(skills_of(model))


@dataclass(frozen=True)
class Beside:
    """What may stand beside a plan. Each is by weekday, with that of the whole plan under `WHOLE`."""

    today: Mapping[str | None, Outcome] = field(default_factory=dict)
    recorded: Mapping[str | None, Outcome] = field(default_factory=dict)
    recorded_shares: Mapping[str | None, float] = field(default_factory=dict)
    curves: Mapping[str | None, np.ndarray] = field(default_factory=dict)
    chances: Mapping[str | None, np.ndarray] = field(default_factory=dict)

    def on(self, weekday: str | None) -> dict[str, Any]:
        """Return them as the attributes of a `Plan`."""
        return {
            "today": self.today.get(weekday),
            "recorded": self.recorded.get(weekday),
            "recorded_share": self.recorded_shares.get(weekday, 1.0),
            "curve": self.curves.get(weekday, np.zeros((3, 0))),
            "chances": self.chances.get(weekday),
        }


def evaluator_for(
    model: Model,
    brief: Brief,
    grid: np.ndarray,
    seed: int,
    threads: int | None,
    progress: Progress,
    visits: int,
    apart: bool = False,
) -> ScheduleEvaluator:
    """Return the evaluator of one station's schedules or of every team's, as the `brief` asks.

    A trial simulates about that many `visits`. With `apart`, each weekday is a kind of its own.
    """
    name, teams = brief.station_in(model), brief.teams_in(model)
    queues = [model.station(name)] if name else model.stations
    targets = counting(parse_target(brief.target, model.time_unit), brief.hang_ups)
    targets = with_a_limit_on_losses(targets) if any(queue.loses_customers for queue in queues) else targets
    goal = Goal(targets, "day" if not name and brief.target_over == "week" else brief.target_over, brief.most_occupancy)
    for queue in queues if brief.each_queue else ():
        require_time_to_ring(queue, goal.targets, model.time_unit)
    require_known_teams([] if name else teams, team_costs=brief.costs.by_team, most_by_team=brief.most_by_team)
    kinds = kinds_of_day(model, teams, grid)
    if apart:
        kinds = [replace(kind, weekdays=(weekday,)) for kind in kinds for weekday in kind.weekdays]
    given = model, name, goal, _days_a_trial(model, kinds, visits), threads, progress
    return _on_days_with_customers(ScheduleEvaluator(*given) if name else TeamEvaluator(*given, brief.each_queue), seed)


def plan_of(
    evaluator: ScheduleEvaluator,
    brief: Brief,
    layout: WeekLayout,
    schedules: Schedules,
    trials: Mapping[str | None, Trial],
    erlang: Schedules,
    days: Mapping[KindOfDay, int],
    beside: Beside,
    search_warnings: Sequence[str] = (),
) -> Plan:
    """`trials` are of the `schedules`, on that many fresh `days`."""
    model, goal = evaluator.model, evaluator.goal
    outcomes = layout.outcomes(layout.by_weekday(schedules), trials)
    whole = Plan(
        station=evaluator.station,
        time_unit=model.time_unit,
        opens=model.opens,
        edges=layout.edges,
        targets=goal.targets,
        costs=brief.costs,
        arrivals=layout.average(trials).arrivals,
        erlang=layout.spread(layout.busiest, erlang[layout.kinds[layout.busiest]]),
        outcome=outcomes[WHOLE],
        days=sum(days.values()),
        warnings=(
            *_warnings(evaluator, outcomes[WHOLE]),
            *search_warnings,
            *team_warnings(evaluator, brief.target_over, outcomes, beside.today),
        ),
        weekday=layout.busiest,
        target_over=goal.over if model.run.week and not model.run.weekday else goal.over.replace("week", "day"),
        most_occupancy=goal.most_occupancy,
        warm_up=model.run.warm_up,
        skills={} if evaluator.station else skills_of(model),
        each_queue=brief.each_queue and len(evaluator.queues) > 1,
        **beside.on(WHOLE),
    )
    by_weekday = {
        weekday: replace(
            whole,
            edges=kind.edges,
            arrivals=trials[weekday].arrivals,
            erlang=erlang[kind],
            outcome=outcomes[weekday],
            days=days[kind],
            weekday=weekday,
            **beside.on(weekday),
        )
        for weekday, kind in layout.kinds.items()
        if weekday and not model.run.weekday
    }
    return replace(whole, by_weekday=by_weekday).with_doubt(model.doubt)


def _days_a_trial(model: Model, kinds: list[KindOfDay], customers: int) -> dict[KindOfDay, int]:
    share = min(_TRIALS_A_WEEK / len(kinds), 1)
    fewest = max(share * _FEWEST_DAYS, _FEWEST_DAYS_OF_A_KIND)
    stops = max(len(stations_reached_from(model, station.name)) for station in model.stations)
    days = {}
    for kind in kinds:
        if kind.arrivals * stops > _MOST_DAILY:
            raise QueueLensError(f"A day of over {_MOST_DAILY:,} visits is too long to plan. Shorten the model's run.")
        # More stations mean more trials, so each trial is shorter, even where a customer visits only one.
        visits = max(kind.arrivals * len(model.stations), 1)
        days[kind] = int(np.clip(share * customers / visits, fewest, _MOST_DAYS))
    return days


def _on_days_with_customers(evaluator: ScheduleEvaluator, seed: int) -> ScheduleEvaluator:
    """A weekday on which nobody comes to the station is as good as closed."""
    evaluator.progress.report("Measuring the work")
    model = evaluator.model
    days = {}
    for kind, count in evaluator.days.items():
        if (unlimited := evaluator.unlimited(kind, seed)).arrivals.any():
            if evaluator.station:
                require_a_way_on(model, model.station(evaluator.station), unlimited)
            days[kind] = count
    if not days:
        raise QueueLensError("Nobody comes to this station, so it needs no staff. Choose another.", "station")
    return evaluator if days == evaluator.days else replace(evaluator, days=days)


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
