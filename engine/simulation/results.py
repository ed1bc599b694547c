"""What a simulation found, with intervals from its independent batches of days."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from engine.estimate import Estimate, around, ratio_of
from engine.model import Model, Station
from engine.model.teams import teams_at_work
from engine.model.week import Day, total_over
from engine.simulation.kernel import layout
from engine.simulation.waits import QUANTILES


@dataclass(frozen=True)
class StationResult:
    """Counts are per replication. `utilisation` and `blocked_share` are shares of the servers' time.

    A server who rings or wraps up is busy. With teams, the shares are of all their time, and for this station alone.
    """

    arrivals: Estimate
    balked: Estimate
    rejected: Estimate
    abandoned: Estimate
    served: Estimate
    unfinished: Estimate
    mean_wait: Estimate
    wait_quantiles: Mapping[float, Estimate]
    p_no_wait: Estimate
    mean_queue: Estimate
    mean_service: Estimate
    mean_blocked: Estimate
    mean_busy: Estimate
    utilisation: Estimate
    blocked_share: Estimate
    classes: Mapping[str, "StationResult"] = field(default_factory=dict)


@dataclass(frozen=True)
class TeamResult:
    """The share of its time in which a team rings, serves and wraps up, and the mean number that it holds."""

    utilisation: Estimate
    mean_busy: Estimate


@dataclass(frozen=True)
class NetworkResult:
    """Those who left after their last service, and their time from first arriving, retries included."""

    completed: Estimate
    mean_time: Estimate
    classes: Mapping[str, "NetworkResult"] = field(default_factory=dict)


@dataclass(frozen=True)
class Simulation:
    """`overrun` is how long a drained day lasts past its length. `visits` is a DataFrame, if asked for.

    `weekday` is set if every replication was on that one. `by_weekday` has a run of each open weekday alone, where the
    analysis was asked for them.
    """

    time_unit: str
    replications: int
    seed: int
    stations: Mapping[str, StationResult]
    network: NetworkResult
    overrun: Estimate
    warnings: tuple[str, ...]
    visits: Any = field(default=None, compare=False, repr=False)
    weekday: str | None = None
    by_weekday: Mapping[str, "Simulation"] = field(default_factory=dict)
    teams: Mapping[str, TeamResult] = field(default_factory=dict)


def total(tallies: np.ndarray, axis: int) -> np.ndarray:
    """The sum of tallies along one axis."""
    plain = np.ascontiguousarray(tallies)[..., None].view(np.float64)
    return plain.sum(axis=axis).view(layout.TALLY)[..., 0]


def server_times(
    model: Model, week: tuple[Day, ...], batches: Sequence[range], tallies: np.ndarray, team_tallies: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the time for which each of `teams_at_work` could hold a customer, in each batch.

    `tallies` are by batch, station and class, and `team_tallies` by batch and team.
    """
    own = {station.name: tallies[:, place, 0] for place, station in enumerate(model.stations)}
    own |= {team.name: team_tallies[:, place] for place, team in enumerate(model.teams)}
    times = {}
    for team in teams_at_work(model):
        scheduled = [total_over(week, batch, partial(Day.server_time, team=team.name)) for batch in batches]
        tally = own[team.name]
        times[team.name] = (scheduled + tally["extra_staff_area"]) * team.at_once + tally["overtime_area"]
    return times


def team_result(
    week: tuple[Day, ...], batches: Sequence[range], work: np.ndarray, server_time: np.ndarray
) -> TeamResult:
    time = np.array([total_over(week, batch, lambda day: day.counted_time) for batch in batches])
    return TeamResult(_share(work, server_time), ratio_of(work, time))


def station_result(
    model: Model,
    station: Station,
    week: tuple[Day, ...],
    batches: Sequence[range],
    tallies: np.ndarray,
    quantiles: np.ndarray,
    staff_times: Mapping[str, np.ndarray],
) -> StationResult:
    """`tallies` are by batch and class. `quantiles` are too, with the pooled ones as a last batch.

    `staff_times` are from `server_times`.
    """
    whole, days = total(tallies, axis=1), np.array([len(batch) for batch in batches], float)
    server_time = np.sum([staff_times[name] for name in station.team_names], axis=0)
    time = np.array([total_over(week, batch, lambda day: day.counted_time) for batch in batches])

    def result(tally: np.ndarray, kind: int, classes: Mapping[str, StationResult]) -> StationResult:
        joined = tally["arrivals"] - tally["balked"] - tally["rejected"]
        return StationResult(
            arrivals=ratio_of(tally["arrivals"], days),
            balked=ratio_of(tally["balked"], days, skewed=True),
            rejected=ratio_of(tally["rejected"], days, skewed=True),
            abandoned=ratio_of(tally["abandoned"], days, skewed=True),
            served=ratio_of(tally["served"], days),
            unfinished=ratio_of(joined - tally["abandoned"] - tally["served"], days),
            mean_wait=ratio_of(tally["wait_time"], tally["waits"], skewed=True),
            wait_quantiles={q: _sectioned(quantiles[:, kind, n]) for n, q in enumerate(QUANTILES)},
            p_no_wait=ratio_of(tally["no_wait"], joined, ceiling=1.0),
            mean_queue=ratio_of(tally["queue_area"], time, skewed=True),
            mean_service=ratio_of(tally["service_time"], tally["served"]),
            mean_blocked=ratio_of(tally["blocked_time"], tally["served"], skewed=True),
            mean_busy=ratio_of(tally["work_area"], time),
            utilisation=_share(tally["work_area"], server_time),
            blocked_share=_share(tally["blocked_area"], server_time),
            classes=classes,
        )

    came = [(n, entry.name) for n, entry in enumerate(model.classes) if tallies["arrivals"][:, n].any()]
    return result(whole, -1, {name: result(tallies[:, kind], kind, {}) for kind, name in came})


def network_result(model: Model, days: np.ndarray, tallies: np.ndarray) -> NetworkResult:
    """`tallies` are by batch, station and class."""

    def result(tally: np.ndarray, classes: Mapping[str, NetworkResult]) -> NetworkResult:
        exits = tally["exits"]
        return NetworkResult(ratio_of(exits, days), ratio_of(tally["network_time"], exits), classes)

    by_class = total(tallies, axis=1)
    classes = {entry.name: result(by_class[:, kind], {}) for kind, entry in enumerate(model.classes)}
    return result(total(by_class, axis=1), classes)


def _share(time: np.ndarray, server_time: np.ndarray) -> Estimate:
    if 0 < server_time.sum() < math.inf:
        return ratio_of(time, server_time, ceiling=1.0)
    return around(0.0, 0.0, len(time))


def _sectioned(quantiles: np.ndarray) -> Estimate:
    """The pooled quantile, with an interval from how far the batches' own lie from it."""
    pooled, own = quantiles[-1], quantiles[:-1][~np.isnan(quantiles[:-1])]
    if len(own) < 2:
        return Estimate(float(pooled))
    return around(float(pooled), math.sqrt(np.sum((own - pooled) ** 2) / (len(own) - 1) / len(own)), len(own))
