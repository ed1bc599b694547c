"""Trying schedules for every team at once, and measuring every station."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.cautions import Caution
from engine.errors import QueueLensError, choices
from engine.model import Model, Station, Team
from engine.model.teams import stations_of, teams_at_work
from engine.prediction.measuring import Sums
from engine.prediction.plans import Outcome
from engine.prediction.trials import ScheduleEvaluator, Trial, trial_of

__all__ = [
    "PREMIUM_WARNING",
    "SKILL_PREMIUM",
    "TeamEvaluator",
    "premium_warnings",
    "require_known_teams",
    "skills_of",
    "team_warnings",
]

# With no costs by team, each further station that a team serves adds this share to its cost. At equal costs the
# cheapest mix would be to train everyone in everything.
SKILL_PREMIUM = 0.05
PREMIUM_WARNING = Caution(
    f"The mix of teams takes each further queue that someone serves to cost {SKILL_PREMIUM:.0%} more.",
    "Give a cost for each team, if you know them.",
)


@dataclass(frozen=True, eq=False)
class TeamEvaluator(ScheduleEvaluator):
    """Its `station` is empty, and a day's counts have the shape (teams, intervals)."""

    each_queue: bool = True

    @property
    def teams(self) -> list[Team]:
        by_name = {team.name: team for team in teams_at_work(self.model)}
        return [by_name[name] for name in skills_of(self.model)]

    @property
    def queues(self) -> list[Station]:
        return list(self.model.stations)

    def _trial_of(self, batches: Sequence[Sequence[Sums]], days: int) -> Trial:
        targets = self.goal.targets
        queues = {
            station.name: trial_of(targets, own, days)
            for station, own in zip(self.queues, zip(*batches, strict=True), strict=True)
        }
        together = [Sums(own[0].days, *map(sum, list(zip(*own, strict=True))[1:])) for own in batches]  # type: ignore[arg-type]
        return replace(trial_of(targets, together, days), queues=queues, each_queue=self.each_queue)


def skills_of(model: Model) -> dict[str, tuple[str, ...]]:
    """Return the stations that each team serves. The listed teams come first, and then stations' own servers."""
    names = dict.fromkeys(team.name for team in (*model.teams, *teams_at_work(model)))
    skills = {name: tuple(station.name for station in stations_of(model, name)) for name in names}
    return {name: stations for name, stations in skills.items() if stations}


def require_known_teams(teams: Collection[str], **settings: Collection[str]) -> None:
    for setting, names in settings.items():
        for name in (name for name in names if name not in teams):
            cure = choices(name, teams) if teams else "Plan every station, or leave it out."
            raise QueueLensError(f"'{name}' is not one of the teams that are planned. {cure}", setting)


def premium_warnings(model: Model, teams: Collection[str]) -> list[str]:
    """Return the warning for a search that applied `SKILL_PREMIUM`, if that tells some of those teams apart."""
    skills = skills_of(model)
    return [PREMIUM_WARNING] if len({len(skills[team]) for team in teams}) > 1 else []


def team_warnings(
    evaluator: ScheduleEvaluator,
    asked_over: str,
    planned: Mapping[str | None, Outcome],
    today: Mapping[str | None, Outcome],
) -> Iterator[str]:
    if evaluator.station:
        return
    skills = skills_of(evaluator.model)
    for team in (team for team, stations in skills.items() if today and len(stations) > 1):
        needed, there = (
            int(np.ceil(max(own.by_team[team].max() for own in side.values()))) for side in (planned, today)
        )
        if needed > there:
            yield Caution(
                f"The plan has up to {needed} of '{team}' at work at once, where today has {there}.",
                "If no more can be trained, give a limit for that team.",
            )
    if asked_over == "week" and evaluator.model.run.week:
        yield "With teams, a target for the week is met on each of its days."
