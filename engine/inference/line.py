"""The line as those who came found it, and what the log shows of each of them.

A log counts a call that rings as waiting, and a server who wraps up as free. Neither is so for someone who decides
whether to join.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from engine.fitting.calls import Calls, calls_of
from engine.fitting.grouping import grouping_of
from engine.fitting.handover import handover_of
from engine.fitting.remembering import once_per_log
from engine.fitting.returns import Returns, returns_of
from engine.fitting.sharing import sharing_of
from engine.inference.free_servers import with_free_servers
from engine.logs import Log, Timeline, timeline_of

# A wait of up to this many standard deviations over the mean ringing is ringing alone.
_RINGING_DEVIATIONS = 1.5
# The timeline's times have this many decimals, so an arrival is rounded to match.
_TIME_DECIMALS = 9

SERVICE_FIELDS = np.dtype([("day", "i8"), ("start", "f8"), ("length", "f8"), ("class", "i8"), ("server", "i8")])


@dataclass(frozen=True, eq=False)
class Line:
    """Times are in the study's unit, and a day is a place among the timeline's.

    Attributes:
        timeline: The queue, with a service lasting from the ringing to the end of the wrap-up.
        call_backs: How many of each instant's joins the site itself began, shape (instants,), or None.
        redials: The same of those known to be trying again.
        followed: The same of the hang-ups whose callers can be followed.
        returns: What the callers' numbers show, in the log's unit.
        services: Rows of `SERVICE_FIELDS`, where customers are tracked.
        scale: The study's unit of time in one of the log's.
        free: Where the station shares its servers, how many were free after each instant.
    """

    timeline: Timeline
    call_backs: np.ndarray | None = None
    redials: np.ndarray | None = None
    followed: np.ndarray | None = None
    returns: Returns | None = None
    services: np.ndarray | None = None
    scale: float = 1.0
    free: np.ndarray | None = None


def line_of(log: Log, station: str, observed: Timeline, scale: float) -> Line:
    """`observed` is the station's timeline in the log's unit, and `scale` turns that into the study's."""
    if log.shape != "visits":
        return Line(rescaled(observed, scale), scale=scale)
    calls = calls_of(log, station)
    timeline = _as_found(calls, station) or observed
    free = None
    if teams := _teams_as_found(log).get(station):
        timeline, free = with_free_servers(timeline, teams)
    visits, returns = log.records.loc[calls.rows], returns_of(calls)
    redials = followed = None
    if returns:
        redials = by_instant(visits[returns.is_redial], "arrival", timeline, "joins")
        hung_up = visits[returns.known & (visits["outcome"] == "abandoned")]
        followed = by_instant(hung_up, "leave", timeline, "abandons")
    services = _services(visits[calls.served], timeline, scale)
    return Line(
        rescaled(timeline, scale), call_backs_in(visits, timeline), redials, followed, returns, services, scale, free
    )


def rescaled(timeline: Timeline, scale: float) -> Timeline:
    instants = timeline.instants.copy()
    instants["time"] *= scale
    return Timeline(instants, timeline.days)


def day_places(records: pd.DataFrame, timeline: Timeline) -> np.ndarray:
    """Return the place of each record's day among the timeline's, or -1."""
    days = records["day"].cat
    return pd.Index(timeline.days, dtype=str).get_indexer(days.categories.astype(str))[days.codes]


def by_instant(visits: pd.DataFrame, time: str, timeline: Timeline, event: str) -> np.ndarray:
    """Count the visits by the instant of their `time`, among those at which there is such an `event`."""
    instants = timeline.instants
    rows = np.flatnonzero(instants[event])
    happened = pd.MultiIndex.from_arrays([instants["day"][rows], instants["time"][rows]])
    times = np.round(visits[time].to_numpy(), _TIME_DECIMALS)
    places = happened.get_indexer(pd.MultiIndex.from_arrays([day_places(visits, timeline), times]))
    return np.minimum(np.bincount(rows[places[places >= 0]], minlength=len(instants)), instants[event])


def call_backs_in(visits: pd.DataFrame, timeline: Timeline) -> np.ndarray | None:
    """Return the call-backs among each instant's joins, or None if the log marks no join as one, or every join."""
    if "call_back" not in visits:
        return None
    counts = by_instant(visits[visits["call_back"] == "yes"], "arrival", timeline, "joins")
    return counts if 0 < counts.sum() < timeline.joins else None


@once_per_log
def _teams_as_found(log: Log) -> dict[str, list[Timeline]]:
    """Return, for each station that shares servers, what each team saw that may take someone as they come."""
    if len(log.stations) < 2:
        return {}
    grouping = grouping_of(log)
    if not (shared := [station for station in log.stations if grouping.shares(station)]):
        return {}
    sharing = sharing_of(log, grouping)

    @cache
    def as_found(team: str) -> Timeline:
        view = sharing.view_of(team)
        return _as_found(calls_of(view, ""), "") or timeline_of(view)

    def first_teams(station: str) -> list[str]:
        return [sharing.overflow[station][0]] if station in sharing.overflow else grouping.teams_at(station)

    return {station: list(map(as_found, first_teams(station))) for station in shared}


def _as_found(calls: Calls, station: str) -> Timeline | None:
    """Return None if there is no time between calls.

    Each wrap-up is given the mean length. Its own is known only from the next call, and a state that looked ahead to
    an arrival would seem to attract it.
    """
    handover = handover_of(calls)
    ring, wrap_up = handover.ring, handover.wrap_up.mean.value
    if not (ring.mean.value or wrap_up):
        return None
    records, rows = calls.log.records.copy(), calls.rows[calls.served]
    waited, arrival = calls.waited[calls.served], records.loc[rows, "arrival"]
    rang = ring.mean.value if (column := calls.column("ring")) is None else np.nan_to_num(column[calls.served])
    slack = _RINGING_DEVIATIONS * ring.sd if column is None else 0.0
    is_queued = waited > rang + slack
    if tick := calls.log.resolution:  # A state that began between ticks would get a whole tick's joins.
        rang, wrap_up = np.round(rang / tick) * tick, round(wrap_up / tick) * tick
    records.loc[rows, "start"] = records.loc[rows, "start"].sub(rang).clip(lower=arrival).where(is_queued, arrival)
    records.loc[rows, "leave"] += wrap_up
    return timeline_of(replace(calls.log, records=records, whole=None), station)


def _services(served: pd.DataFrame, timeline: Timeline, scale: float) -> np.ndarray:
    rows = np.zeros(len(served), SERVICE_FIELDS)
    rows["day"], rows["start"] = day_places(served, timeline), served["start"] * scale
    rows["length"] = (served["end"] - served["start"]) * scale
    rows["class"], rows["server"] = (served[name].cat.codes + 1 for name in ("class", "server"))
    return rows[(rows["day"] >= 0) & np.isfinite(rows["length"])]
