"""The keys of a saved staffing plan."""

from typing import Literal

from pydantic import Field

from engine.model.units import TimeUnit
from engine.prediction import Costs, Plan, Target
from engine.prediction.plans import Outcome
from engine.project.schema.base import Array, Number, Saved, Warnings, Weekday


class SavedTarget(Saved):
    of = Target
    kind: Literal["service_level", "quantile", "abandonment", "mean_wait"]
    share: float
    time: float
    hang_ups: Literal["missed", "joined", "drop-short", "drop-all", "short-met"] = "missed"


class SavedCosts(Saved):
    of = Costs
    server: float
    overtime: float
    lost_customer: float
    shrinkage: float
    by_team: dict[str, float] = Field(default_factory=dict)


class SavedOutcome(Saved):
    of = Outcome
    counts: Array
    rostered: Array
    results: Array
    missed: int
    server_time: float
    overtime: float
    lost: float
    cost: float
    share_lost: Array | None = None
    occupancy: Array | None = None
    by_team: dict[str, Array] = Field(default_factory=dict)
    by_queue: dict[str, Array] = Field(default_factory=dict)


class SavedPlan(Saved):
    of = Plan
    station: str
    time_unit: TimeUnit
    opens: float
    edges: Array
    targets: tuple[SavedTarget, ...]
    costs: SavedCosts
    arrivals: Array
    erlang: Array
    outcome: SavedOutcome
    recorded: SavedOutcome | None
    recorded_share: Number
    curve: Array
    chances: Array | None
    days: int
    warnings: Warnings
    by_weekday: dict[Weekday, "SavedPlan"] = Field(default_factory=dict)
    weekday: Weekday | None = None
    today: SavedOutcome | None = None
    target_over: Literal["interval", "day", "week"] = "interval"
    most_occupancy: float | None = None
    warm_up: float = 0.0
    doubt: str = ""
    skills: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    each_queue: bool = False
