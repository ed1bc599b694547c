"""A log in a few numbers."""

import math
from dataclasses import dataclass

import numpy as np

from engine.logs.log import Log, mean, services, waits
from engine.logs.timeline import timeline_of


@dataclass(frozen=True)
class Summary:
    """`visits` are those who joined. The balked and the rejected are a known truth, which real logs lack.

    What the shape of log cannot tell is NaN, or 0 for a count. `mean_handle` is the mean service plus the mean
    wrap-up, where the log has one.
    """

    visits: int
    served: int
    abandoned: int
    unfinished: int
    balked: int
    rejected: int
    days: int
    mean_wait: float
    mean_service: float
    time_unit: str
    mean_handle: float = math.nan


def summarise(log: Log, station: str | None = None) -> Summary:
    """The window's records at one station, or with None at all."""
    records = log.selected if station is None else log.selected[log.selected["station"] == log.station(station)]
    days, unit = len(log.days), log.time_unit
    if log.shape == "readings":
        return Summary(0, 0, 0, 0, 0, 0, days, math.nan, math.nan, unit)
    if log.shape == "events":
        counts = records["event"].value_counts()
        joins, served, abandoned, balked = (int(counts[kind]) for kind in ("join", "leave", "abandon", "balk"))
        wait, service = _by_littles_law(log, log.stations if station is None else (station,))
        unfinished = max(joins - served - abandoned, 0)
        return Summary(joins, served, abandoned, unfinished, balked, 0, days, wait, service, unit, service)
    served, abandoned, balked, rejected, unfinished = records["outcome"].value_counts(sort=False).tolist()
    wait, service = mean(waits(records)), mean(services(records))
    joined = served + abandoned + unfinished
    wrap_up = mean(records["wrap_up"]) if "wrap_up" in records else math.nan
    handle = service if math.isnan(wrap_up) else service + wrap_up
    return Summary(joined, served, abandoned, unfinished, balked, rejected, days, wait, service, unit, handle)


def _by_littles_law(log: Log, stations: tuple[str, ...]) -> tuple[float, float]:
    """Nobody is tracked, but the time that all spent waiting is the area under the queue length."""
    totals = np.zeros(4)
    for station in stations:
        timeline = timeline_of(log, station, to_the_last_event=True)
        instants, durations = timeline.instants, timeline.durations
        totals += (
            durations @ instants["waiting"],
            timeline.joins,
            durations @ instants["serving"],
            instants["leaves"].sum(),
        )
    waiting, joins, serving, leaves = totals.tolist()
    return waiting / joins if joins else math.nan, serving / leaves if leaves else math.nan
