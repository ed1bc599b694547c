"""How shifts are saved."""

from typing import Literal

from engine.planning.rosters import Roster, Rosters, Shift
from engine.project.schema.base import Array, DateText, Number, Saved, Warnings, Weekday
from engine.project.schema.plan import SavedPlan


class SavedShift(Saved):
    of = Shift
    weekday: Weekday | None
    team: str
    start: int
    end: int
    breaks: tuple[tuple[int, int], ...]
    count: int
    cost: float


class SavedRoster(Saved):
    of = Roster
    plan: SavedPlan
    shifts: tuple[SavedShift, ...]
    needs: tuple[Array, ...]
    lower_bound: Number
    is_priced: bool
    working_days: float
    dates: dict[Weekday, DateText]


class SavedRosters(Saved):
    of = Rosters
    weeks: tuple[SavedRoster, ...]
    question: Literal["cheapest", "best", "given"]
    warnings: Warnings
