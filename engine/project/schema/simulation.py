"""The keys of a saved simulation."""

from pydantic import Field

from engine.model.units import TimeUnit
from engine.project.schema.base import Saved, SavedEstimate, Warnings, Weekday
from engine.simulation.results import NetworkResult, Simulation, StationResult, TeamResult


class SavedStationResult(Saved):
    of = StationResult
    arrivals: SavedEstimate
    balked: SavedEstimate
    rejected: SavedEstimate
    abandoned: SavedEstimate
    served: SavedEstimate
    unfinished: SavedEstimate
    mean_wait: SavedEstimate
    wait_quantiles: dict[float, SavedEstimate]
    p_no_wait: SavedEstimate
    mean_queue: SavedEstimate
    mean_service: SavedEstimate
    mean_blocked: SavedEstimate
    mean_busy: SavedEstimate
    utilisation: SavedEstimate
    blocked_share: SavedEstimate
    classes: dict[str, "SavedStationResult"]


class SavedTeamResult(Saved):
    of = TeamResult
    utilisation: SavedEstimate
    mean_busy: SavedEstimate


class SavedNetworkResult(Saved):
    of = NetworkResult
    completed: SavedEstimate
    mean_time: SavedEstimate
    classes: dict[str, "SavedNetworkResult"]


class SavedSimulation(Saved):
    """Its visits are not saved, as the seed gives them again."""

    of = Simulation
    time_unit: TimeUnit
    replications: int
    seed: int
    stations: dict[str, SavedStationResult]
    network: SavedNetworkResult
    overrun: SavedEstimate
    warnings: Warnings
    weekday: Weekday | None = None
    by_weekday: dict[Weekday, "SavedSimulation"] = Field(default_factory=dict)
    teams: dict[str, SavedTeamResult] = Field(default_factory=dict)
