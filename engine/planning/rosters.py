"""Shifts, what they cost, and how many people they take."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from engine.arrays import Array, Number, require_shape
from engine.errors import QueueLensError
from engine.prediction.plans import Plan

__all__ = ["BEST", "CHEAPEST", "GIVEN", "Means", "Roster", "Rosters", "Shift", "require_working_days"]

# What a roster answers: the cheapest that meets the target, the best within some means, or how a given one does.
CHEAPEST, BEST, GIVEN = "cheapest", "best", "given"


@dataclass(frozen=True)
class Shift:
    """Some people with the same hours.

    Attributes:
        weekday: On which it starts, or None for every day.
        team: A station with servers of its own is a team.
        start: In seconds since that day's midnight, as are the other times. They may pass 24:00.
        breaks: The start and the end of each.
        count: How many people.
        cost: For each. Where no wages are given it is in hours.
    """

    weekday: str | None
    team: str
    start: int
    end: int
    breaks: tuple[tuple[int, int], ...]
    count: int
    cost: float = 0.0


@dataclass(frozen=True)
class Means:
    """What there is to plan with. `people` are by team, or under an empty name for all together.

    `budget` is for the week, or for the day if the model has no week. Where no wages are given it is in hours.
    """

    people: Mapping[str, float] = field(default_factory=dict)
    budget: float | None = None

    def __post_init__(self) -> None:
        if not all(0 <= own < 1e6 and not own % 1 for own in self.people.values()):
            message = "The people must be whole numbers under a million. Write them like 24, or Sales=10; Both=4."
            raise QueueLensError(message, "people")
        if self.budget is not None and not 0 < self.budget < 1e15:
            raise QueueLensError(f"A budget cannot be {self.budget:g}. Give an amount above 0.", "budget")

    def __bool__(self) -> bool:
        return bool(self.people or self.budget)


@dataclass(frozen=True, eq=False)
class Roster:
    """The shifts of one week, or of one day if the model has no week.

    Attributes:
        plan: What they put at work, and how that does on fresh days.
        needs: The servers that each interval would need with no shifts, for each of `plan.each_day`.
        lower_bound: No shifts that meet the target should cost less. It is NaN if none was worked out.
        is_priced: Whether costs are money, and not hours.
        working_days: The shifts that one person works in a week.
        dates: The date of each weekday, if it is for a forecast.
    """

    plan: Plan
    shifts: tuple[Shift, ...]
    needs: tuple[Array, ...]
    lower_bound: Number = math.nan
    is_priced: bool = False
    working_days: float = 5.0
    dates: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_working_days(self.working_days)
        for day, need in zip(self.plan.each_day, self.needs, strict=True):
            require_shape(need, len(day.edges) - 1)

    @property
    def paid_hours(self) -> float:
        return sum(own.count * (own.end - own.start) for own in self.shifts) / 3600

    @property
    def cost(self) -> float:
        """With cover for shrinkage."""
        return sum(own.count * own.cost for own in self.shifts) / (1 - self.plan.costs.shrinkage)

    def headcount(self, team: str) -> int:
        """Return the people whom a team must employ: enough for the week's shifts, and for its fullest day."""
        by_day: dict[str | None, int] = {}
        for own in self.shifts:
            by_day[own.weekday] = by_day.get(own.weekday, 0) + own.count * (own.team == team)
        needed = max([sum(by_day.values()) / self.working_days, *by_day.values()])
        return math.ceil(needed / (1 - self.plan.costs.shrinkage) - 1e-9)


@dataclass(frozen=True, eq=False)
class Rosters:
    """One roster for the usual week, or one for each seven days of a forecast."""

    weeks: tuple[Roster, ...]
    question: str = CHEAPEST
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.weeks or self.question not in (CHEAPEST, BEST, GIVEN):
            raise ValueError("rosters must answer a known question for at least one week")

    @property
    def headcounts(self) -> dict[str, int]:
        """By team, in its fullest week."""
        return {team: max(week.headcount(team) for week in self.weeks) for team in self.weeks[0].plan.teams}


def require_working_days(days: float) -> None:
    if not 1 <= days <= 7:
        raise QueueLensError(f"Nobody works {days:g} days a week. Give 1 to 7.", "working_days")
