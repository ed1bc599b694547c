"""What a search for shifts and a trial of given ones share: their intervals, their wages, and the `Roster`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from engine.errors import QueueLensError
from engine.model import Model
from engine.model.problems import MOST_SERVERS
from engine.model.units import SECONDS
from engine.model.weekdays import WEEKDAYS
from engine.planning.rosters import Roster, Shift
from engine.planning.shift_types import ShiftType, common_step, length_words
from engine.planning.timetable import Timetable, runs_overnight
from engine.prediction import alternatives
from engine.prediction.outcomes import layout_of
from engine.prediction.plan_days import KindOfDay, common_grid
from engine.prediction.plan_making import Beside, Brief, evaluator_for, plan_of
from engine.prediction.plans import Costs, Plan
from engine.prediction.scheduling import fewest_servers
from engine.prediction.team_search import TeamSearch
from engine.prediction.team_trials import TeamEvaluator
from engine.prediction.trials import Schedules, Trial
from engine.prediction.week_search import WeekSearch
from engine.progress import Progress

__all__ = ["Rostering", "require_wages", "step_of"]

# A short trial of one kind of day simulates about this many visits.
_CUSTOMERS_A_TRIAL = 700_000


def step_of(model: Model, brief: Brief, lengths: Iterable[float] = (), times: Iterable[float] = ()) -> int:
    """Return the longest interval, in seconds, that divides the brief's interval and all those `lengths`.

    The clock `times`, in seconds since midnight, must also fall at the ends of intervals.
    """
    brief.station_in(model)  # A model that cannot run is refused first.
    grid = (model.opens + common_grid(model, brief.interval)) * SECONDS[model.time_unit]
    step = common_step([grid[1] - grid[0], *lengths, *(time - grid[0] for time in times)])
    try:
        common_grid(model, step / SECONDS[model.time_unit])
    except QueueLensError:
        raise QueueLensError(
            f"Those times fit only intervals of {length_words(step)}, which are too many for a day. Round the starts, "
            "lengths and breaks to a quarter of an hour.",
            "types",
        ) from None
    return step


def require_wages(costs: Costs, teams: Sequence[str], types: Sequence[ShiftType] = ()) -> dict[str, float]:
    """Return the cost of an hour in each team, which is 1 if nothing has a price."""
    if not (costs.has_wages or any(own.cost for own in types)):
        return dict.fromkeys(teams, 1.0)
    for team in (team for team in teams if not costs.of_team(team)):
        if not types or any(own.team in ("", team) and not own.cost for own in types):
            raise QueueLensError(
                "Some shifts have a cost and others have none. Give each a cost, or give the cost of an hour.", "types"
            )
    return {team: costs.of_team(team) for team in teams}


class Rostering:
    """The evaluator and the timetable on which shifts are tried.

    Args:
        step: The length of an interval, in seconds.
        apart: Whether each weekday has shifts of its own, even if its arrivals are like another's.

    Attributes:
        is_open: For each kind of day, whether each queue needs someone in each interval.
    """

    def __init__(
        self,
        model: Model,
        brief: Brief,
        step: int,
        working_days: float,
        seed: int,
        threads: int | None,
        progress: Progress,
        apart: bool = False,
    ) -> None:
        self.model, self.brief, self.working_days, self.seed = model, brief, working_days, seed
        self.grid = common_grid(model, step / SECONDS[model.time_unit])
        self.evaluator = evaluator_for(
            model, brief, self.grid, seed, threads, progress, _CUSTOMERS_A_TRIAL, apart or runs_overnight(model)
        )
        self.is_open = {kind: self._is_open(kind) for kind in self.evaluator.kinds}
        self.table = Timetable(model, self.evaluator.kinds)

    def erlang(self) -> Schedules:
        """Return the servers in all by Erlang's formulas, with each queue apart."""
        if isinstance(self.evaluator, TeamEvaluator):
            return TeamSearch(self.evaluator, Costs(), MOST_SERVERS, {}, self.seed).erlang
        return WeekSearch(self.evaluator, MOST_SERVERS, self.seed).erlang

    def hours_with_nobody(self, counts: np.ndarray) -> str:
        """Return the open hours that counts of shape (teams, cells) leave with nobody, or an empty string."""
        gaps = (self.evaluator.serves @ counts == 0) & (self.table.joined(self.is_open) > 0)
        if not gaps.any():
            return ""
        queue = int(np.argmax(gaps.any(axis=1)))
        where = f" at {self.evaluator.queues[queue].name}" if len(gaps) > 1 else ""
        return f"{self.table.hours_text(gaps[queue])}{where}"

    def roster(
        self,
        shifts: Iterable[Shift],
        counts: Schedules,
        trials: Mapping[KindOfDay, Trial],
        days: Mapping[KindOfDay, int],
        needs: Schedules,
        erlang: Schedules,
        in_full: bool = True,
        steady: Model | None = None,
        warnings: Sequence[str] = (),
    ) -> Roster:
        """Return the shifts with what they deliver. The mappings are by kind of day.

        Args:
            shifts: In any order.
            counts: Those whom they put at work, of shape (teams, intervals).
            trials: The simulations of those counts.
            days: How many days each trial ran.
            needs: The servers that each interval would need with no shifts.
            erlang: The same by Erlang's formulas.
            in_full: Whether also to simulate today's staff, and other levels of demand.
            steady: The model in which to simulate those levels, if it is not this one.
            warnings: On how the shifts were chosen.
        """
        evaluator, brief = self.evaluator, self.brief
        teams = () if evaluator.station else tuple(team.name for team in evaluator.teams)
        schedules = counts if teams else {kind: own[0] for kind, own in counts.items()}
        layout = layout_of(schedules, self.grid, brief.costs, self.model.time_unit, teams)
        by_weekday = {weekday: trials[kind] for weekday, kind in layout.kinds.items()}
        beside = Beside()
        if in_full and (today := alternatives.todays_trials(evaluator, self.seed)):
            beside = Beside(alternatives.todays_outcomes(evaluator, layout, today))
        if in_full and brief.demand_range:
            known = replace(evaluator, model=steady) if steady else evaluator
            level = known.week(known.staffed(schedules), (self.seed, "steady"), 2) if steady else by_weekday
            chances = alternatives.chances_of_meeting(known, layout, schedules, level, brief.demand_range, self.seed)
            beside = replace(beside, chances=chances)
        plan = plan_of(evaluator, brief, layout, schedules, by_weekday, erlang, days, beside, warnings)
        in_order = sorted(
            shifts, key=lambda own: (WEEKDAYS.index(own.weekday or "mon"), own.team, own.start, own.end, own.breaks)
        )
        by_day = tuple(needs[layout.kinds[day.weekday]] for day in plan.each_day)
        plan = _costed(plan, in_order) if brief.costs.has_wages else plan
        return Roster(plan, tuple(in_order), by_day, is_priced=brief.costs.has_wages, working_days=self.working_days)

    def _is_open(self, kind: KindOfDay) -> np.ndarray:
        unlimited = self.evaluator.unlimited(kind, self.seed)
        comes = np.array([own.arrivals > 0 for own in unlimited.queues.values() or [unlimited]])
        comes[:, 0] |= bool(fewest_servers(self.evaluator, kind, self.seed)[0]) & comes.any(axis=1)
        return comes.astype(int)


def _costed(plan: Plan, shifts: Sequence[Shift]) -> Plan:
    """Return the plan at the cost of its shifts, in place of that of the hours at work."""

    def costed(own: Plan, weekdays: Sequence[str | None]) -> Plan:
        total = sum(shift.count * shift.cost for shift in shifts if shift.weekday in weekdays or not plan.by_weekday)
        return replace(own, outcome=replace(own.outcome, cost=total / len(own.each_day) / (1 - plan.costs.shrinkage)))

    return replace(
        costed(plan, WEEKDAYS), by_weekday={name: costed(own, [name]) for name, own in plan.by_weekday.items()}
    )
