"""The keys of a saved staffing plan."""

from typing import Literal

from engine.prediction import Costs, Plan, Target
from engine.prediction.staffing import Outcome
from engine.project.schema.base import Array, Number, Saved, Warnings


class SavedTarget(Saved):
    of = Target
    kind: Literal["service_level", "quantile", "abandonment", "mean_wait"]
    share: float
    time: float


class SavedCosts(Saved):
    of = Costs
    server: float
    overtime: float
    lost_customer: float
    shrinkage: float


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


class SavedPlan(Saved):
    of = Plan
    station: str
    time_unit: str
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
