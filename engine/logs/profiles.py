"""A station's day in periods: arrivals, waits and abandonment by time of day."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from engine.logs.log import Log, waits
from engine.logs.recipe import WEEKDAYS
from engine.logs.selection import weekdays_of
from engine.model.units import SECONDS, round_step


@dataclass(frozen=True, eq=False)
class Profile:
    """`arrivals` are an hour's worth on an average day, by weekday or under 'all'. What is not known is NaN."""

    edges: np.ndarray
    arrivals: Mapping[str, np.ndarray]
    mean_wait: np.ndarray
    p_abandon: np.ndarray


def period_edges(first: float, last: float, unit: str, on_clock: bool, most: float = 24) -> np.ndarray:
    """Round times that cover `first` to `last`."""
    step = round_step(max(last - first, 1e-6) / most, unit, on_clock)
    low = np.floor(first / step + 1e-9)
    return np.arange(low, max(np.ceil(last / step - 1e-9), low + 1) + 1) * step


def profile_of(log: Log, station: str | None = None) -> Profile:
    records = log.at(station)
    times = records[log.time_column].to_numpy()
    first, last = (times.min(), times.max()) if len(times) else (0, 1)
    halves = (last - first) * SECONDS[log.time_unit] / 1800 if log.on_clock else 24
    most = int(np.clip(min(len(times) / 25, halves + 1), 4, 24))
    edges = period_edges(first, last, log.time_unit, log.on_clock, most)
    periods, count = np.clip(np.searchsorted(edges, times, side="right") - 1, 0, len(edges) - 2), len(edges) - 1

    def total(rows: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(periods[rows], None if weights is None else weights[rows], count).astype(float)

    nobody = np.zeros(len(times), bool)
    came = (records["event"] == "join").to_numpy() if "event" in records else ~nobody & ("outcome" in records)
    kinds = records.get("outcome", records.get("event"))
    gave_up = nobody if kinds is None else kinds.isin(["abandoned", "abandon"]).to_numpy()
    waited = waits(records).to_numpy() if "outcome" in records else np.full(len(times), np.nan)
    day = records["day"].cat.codes.to_numpy()
    weekday = np.array([-1 if number is None else number for number in weekdays_of(log)])[day]
    # The first and last periods may be partly outside the hours that the log covers.
    low, high = log.window or (first, last)
    covered = np.maximum(np.diff(np.clip(edges, low, high)), np.diff(edges) / 2) * SECONDS[log.time_unit] / 3600
    groups = {"all": ~nobody} if (weekday < 0).any() else {WEEKDAYS[n]: weekday == n for n in np.unique(weekday)}
    arrivals = {name: total(rows & came) / len(np.unique(day[rows])) / covered for name, rows in groups.items()}
    with np.errstate(invalid="ignore", divide="ignore"):
        known = ~np.isnan(waited)
        p_abandon = np.where(total(came) > 0, np.minimum(total(gave_up) / total(came), 1), np.nan)
        return Profile(edges, arrivals if came.any() else {}, total(known, waited) / total(known), p_abandon)
