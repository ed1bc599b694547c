"""From the trials of a week's days to how their schedules do, on each weekday and over the week."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from engine.model.units import convert
from engine.model.weekdays import WEEKDAYS
from engine.prediction.averaging import average_day, places_in
from engine.prediction.plan_days import KindOfDay, clipped
from engine.prediction.plans import Costs, Outcome
from engine.prediction.trials import Schedules, Trial

# Student's t for a 95% interval from twelve batches.
T_95 = 2.2
# Among the outcomes by weekday, the key of the one for the whole plan.
WHOLE = "whole"


@dataclass(frozen=True, eq=False)
class WeekLayout:
    """How a plan's days make up its whole.

    Attributes:
        kinds: The kind of each weekday. A model with no week has the one weekday None.
        busiest: The weekday whose counts stand for the week's.
        edges: The ends of the whole plan's intervals. They are the busiest day's, and go on while any day is open.
        costs: The prices and the shrinkage.
        time_unit: The model's.
        teams: In a plan of teams, the name of each row of the counts.
    """

    kinds: Mapping[str | None, KindOfDay]
    busiest: str | None
    edges: np.ndarray
    costs: Costs
    time_unit: str
    teams: tuple[str, ...] = ()

    def by_weekday(self, schedules: Schedules) -> dict[str | None, np.ndarray]:
        return {weekday: schedules[kind] for weekday, kind in self.kinds.items()}

    def average(self, trials: Mapping[str | None, Trial]) -> Trial:
        return average_day(trials, self.kinds, self.edges)

    def spread(self, weekday: str | None, values: np.ndarray, elsewhere: float = 0) -> np.ndarray:
        """Return one weekday's values by interval, on the whole plan's intervals."""
        spread = np.full(len(self.edges) - 1, elsewhere, values.dtype)
        spread[places_in(self.edges, self.kinds[weekday])] = values
        return spread

    def outcomes(
        self, counts: Mapping[str | None, np.ndarray], trials: Mapping[str | None, Trial]
    ) -> dict[str | None, Outcome]:
        """Return the outcome of each weekday, and under `WHOLE` that of them all."""
        days = {weekday: self._of_a_day(kind, counts[weekday], trials[weekday]) for weekday, kind in self.kinds.items()}
        at_work = [self.spread(day, days[day].counts * np.diff(kind.judged_edges)) for day, kind in self.kinds.items()]
        busiest = days[self.busiest]
        average = self.average(trials)
        whole = replace(
            busiest,
            counts=self.spread(self.busiest, busiest.counts),
            rostered=self.spread(self.busiest, busiest.rostered),
            results=_results(average),
            missed=sum(day.missed for day in days.values()),
            overtime=average.overtime,
            lost=float(average.lost.sum()),
            cost=float(np.mean([day.cost for day in days.values()])),
            share_lost=_shares(average.lost, average.arrivals),
            occupancy=_shares(average.busy, np.mean(at_work, axis=0)),
            by_team={team: self.spread(self.busiest, own) for team, own in busiest.by_team.items()},
            by_queue={name: _results(own) for name, own in average.queues.items()},
        )
        return {**days, WHOLE: whole}

    def _of_a_day(self, kind: KindOfDay, staff: np.ndarray, trial: Trial) -> Outcome:
        costs = self.costs
        lengths = np.diff(kind.edges)
        staff = np.atleast_2d(staff)  # Of shape (teams, intervals).
        rostered = np.ceil(staff / (1 - costs.shrinkage) - 1e-9).astype(int)
        # Means over days, as today's counts may be, are not paid for in whole people.
        paid = staff / (1 - costs.shrinkage) if (staff % 1).any() else rostered
        prices = [costs.of_team(team) for team in self.teams] or [costs.server]
        counts = staff.sum(axis=0)
        wages = convert(paid @ lengths @ prices + trial.overtime * costs.overtime, self.time_unit, "h")
        return Outcome(
            counts=counts,
            rostered=rostered.sum(axis=0),
            results=_results(trial),
            missed=len(trial.failing()),
            server_time=float(counts @ lengths),
            overtime=trial.overtime,
            lost=float(trial.lost.sum()),
            cost=float(wages + trial.lost.sum() * costs.lost_customer),
            share_lost=_shares(trial.lost, trial.arrivals),
            occupancy=_shares(trial.busy, counts * np.diff(kind.judged_edges)),
            by_team=dict(zip(self.teams, staff, strict=False)),
            by_queue={name: _results(own) for name, own in trial.queues.items()},
        )


def layout_of(
    schedules: Schedules, grid: np.ndarray, costs: Costs, time_unit: str, teams: tuple[str, ...] = ()
) -> WeekLayout:
    """The busiest day is the one with the most server time."""
    busiest = max(schedules, key=lambda kind: np.sum(schedules[kind] @ np.diff(kind.edges)))
    opens, closes = busiest.edges[[0, -1]]
    first = min(schedules, key=lambda kind: kind.edges[0])
    last = max(kind.edges[-1] for kind in schedules)
    around = clipped(grid, first.edges[0], last, first.judged_from)
    slack = 1e-6 * (last - first.edges[0])
    edges = np.concatenate([around[around < opens - slack], busiest.edges, around[around > closes + slack]])
    kinds = {weekday: kind for kind in schedules for weekday in kind.weekdays}
    in_order = sorted(kinds, key=lambda weekday: WEEKDAYS.index(weekday) if weekday else 0)
    return WeekLayout(
        {weekday: kinds[weekday] for weekday in in_order}, busiest.weekdays[0], edges, costs, time_unit, teams
    )


def _results(trial: Trial) -> np.ndarray:
    """Return each value with the ends of its 95% interval, of shape (targets, intervals + 1, 3)."""
    tops = np.array([np.inf if target.kind == "mean_wait" else 1 for target in trial.targets])[:, None, None]
    return np.clip(trial.values[..., None] + trial.errors[..., None] * [0, -T_95, T_95], 0, tops)


def _shares(parts: np.ndarray, wholes: np.ndarray) -> np.ndarray:
    """By interval and then over them all, with NaN where there is nothing to divide by."""
    parts, wholes = np.append(parts, parts.sum()), np.append(wholes, wholes.sum())
    return np.minimum(parts / np.where(wholes > 0, wholes, np.nan), 1)
