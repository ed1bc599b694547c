"""The sums from which a log and a model are compared, by day and by period of the day.

A day's sums have shape (6, periods): the numerators of the three measures, and then their denominators.
"""

from collections.abc import Callable
from contextlib import closing

import numpy as np

from engine.fitting.totals_days import TotalsByDay
from engine.logs import Log, Timeline
from engine.logs.log import waits
from engine.logs.profiles import period_edges
from engine.logs.timeline import pieces
from engine.model.units import SECONDS
from engine.progress import Progress
from engine.simulation import batches
from engine.simulation.periods import sums_by_period
from engine.simulation.visits import Visits

WAIT, GAVE_UP, QUEUE_AREA, WAITS, JOINS, TIME = range(6)
_FEWEST_IN_A_PERIOD = 40


def hours_of(log: Log, timeline: Timeline) -> np.ndarray:
    """Return the limits of the periods: hours, or longer ones in a thin log."""
    first, last = timeline.openings["time"].min(), timeline.closings["time"].max()
    if log.on_clock:
        minute = 60 / SECONDS[log.time_unit]
        first = np.floor(first / minute + 1e-6) * minute
        last = max(np.ceil((last - 2 * log.resolution) / minute - 1e-6) * minute, first + minute)
    hours = (last - first) * SECONDS[log.time_unit] / 3600
    most = np.clip(min(timeline.joins / _FEWEST_IN_A_PERIOD, max(hours, 2) * 1.05 if log.on_clock else 8), 1, 25)
    edges = period_edges(first, last - 2 * log.resolution - 1e-5, log.time_unit, log.on_clock, most)
    return np.unique(np.clip(edges, first, last))


def logged_sums(log: Log, station: str, timeline: Timeline, edges: np.ndarray) -> np.ndarray:
    """Return the sums of each of the timeline's days, of shape (days, 6, periods)."""
    instants = timeline.instants
    shape = (len(timeline.days), len(edges) - 1)

    def table(days: np.ndarray, periods: np.ndarray, amounts: np.ndarray | None) -> np.ndarray:
        return np.bincount(days * shape[1] + periods, amounts, shape[0] * shape[1]).reshape(shape)

    def period_of(times: np.ndarray) -> np.ndarray:
        return np.clip(np.searchsorted(edges, times, "right") - 1, 0, shape[1] - 1)

    rows, periods, lengths = pieces(timeline, edges)
    area, time = (table(instants["day"][rows], periods, own) for own in (lengths * instants["waiting"][rows], lengths))
    if log.shape != "visits":
        joins, gone = (table(instants["day"], period_of(instants["time"]), instants[k]) for k in ("joins", "abandons"))
        return np.stack([area, gone, area, joins, joins, time], axis=1)
    visits = log.at(station)
    places = {label: place for place, label in enumerate(timeline.days)}
    days = np.array([places.get(label, -1) for label in visits["day"].cat.categories])[visits["day"].cat.codes]
    visits, days = visits[days >= 0], days[days >= 0]
    waited, gave_up = waits(visits).to_numpy(), (visits["outcome"] == "abandoned").to_numpy()
    amounts = np.nan_to_num(waited), gave_up, np.isfinite(waited), None
    wait, gone, counted, joins = (table(days, period_of(visits["arrival"].to_numpy()), own) for own in amounts)
    return np.stack([wait, gone, area, counted, joins, time], axis=1)


def reported_sums(totals: TotalsByDay) -> tuple[np.ndarray, np.ndarray]:
    """Return the limits of the periods, and each typical day's sums. What the report does not give is NaN."""
    calendar, rows = totals.calendar, totals.rows
    waited, counted, answered_only = totals.waits
    on_the_hour = np.isclose(calendar.edges % 3600, 0) | (np.diff(calendar.edges).min() >= 3600)
    starts = np.flatnonzero(np.append(True, on_the_hour[1:-1]))
    edges = np.append(calendar.edges[starts], calendar.edges[-1])
    wait, gone, known, joins = (totals.table(own, edges) for own in (waited, rows["gave_up"], counted, rows["offered"]))
    area = wait if totals.shows_waits and not answered_only else wait * np.nan
    gone = gone if totals.shows("gave_up") else gone * np.nan
    return edges, np.stack([wait, gone, area, known, joins, np.add.reduceat(calendar.time, starts, axis=1)], axis=1)


def simulated_sums(
    visits: Visits,
    stations: int,
    days: range,
    edges: np.ndarray,
    factor: float,
    origin: float,
    answered_only: bool = False,
) -> np.ndarray:
    """Return the sums of some simulated days, with no time, of shape (stations, days, 6, periods).

    A time of the model's is `factor` times as many of the log's unit, and counts from `origin`. With
    `answered_only`, the waits are of those who were served, as in a report that gives only the speed of answer.
    """
    periods = sums_by_period(visits, stations, (edges - origin) / factor, days=days).swapaxes(0, 1)[..., 1:-1]
    wait, waits = periods["wait_to_start"], periods["started"]
    if not answered_only:
        wait, waits = wait + periods["wait_to_abandon"], waits + periods["abandoned"]
    joins = periods["arrivals"] - periods["refused"]
    rows = wait * factor, periods["abandoned"], periods["queue_area"] * factor, waits, joins, np.zeros(joins.shape)
    return np.stack(rows, axis=2)


def ratios(sums: np.ndarray) -> np.ndarray:
    """Return the three measures, with the whole day as a last period. The last two axes of `sums` are a day's."""
    sums = np.concatenate([sums, sums.sum(axis=-1, keepdims=True)], axis=-1)
    return sums[..., :WAITS, :] / np.where(sums[..., WAITS:, :] > 0, sums[..., WAITS:, :], np.nan)


def on_threads(
    work: Callable[[range, Progress], np.ndarray], parts: list[range], threads: int | None, progress: Progress
) -> np.ndarray:
    """Return the results of the parts, end to end."""
    with closing(batches.in_parallel(work, parts, threads, progress)) as results:
        return np.concatenate(list(results))
