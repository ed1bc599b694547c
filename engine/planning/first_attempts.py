"""A history of the calls that were logged, turned into one of first attempts."""

from dataclasses import dataclass

import numpy as np

from engine.fitting.site import site_of
from engine.inference.matching import hidden_demand
from engine.logs import Log
from engine.model.units import SECONDS
from engine.planning.components import Z_95
from engine.planning.history import History
from engine.progress import Progress

__all__ = ["FirstAttempts", "first_attempts_of"]

# No interval's joins are taken to stand for more than this many times as many customers.
_MOST_HIDDEN = 5


@dataclass(frozen=True, eq=False)
class FirstAttempts:
    """`counts` are shaped like the history's. `error` is the standard deviation of the logarithm of their total."""

    counts: np.ndarray
    error: float


def first_attempts_of(
    log: Log, station: str, history: History, redial: float | None, seed: int, threads: int | None, progress: Progress
) -> FirstAttempts | None:
    """Return the history's joins, each weighted by the customers that it stands for in its period.

    Return None if the log cannot show hidden demand.
    """
    site = site_of(log, station, None)
    unseen, estimate = hidden_demand(site, redial, seed, threads, progress)
    if estimate is None:
        return None
    calendar, middles = site.calendar, (history.edges[1:] + history.edges[:-1]) / 2 / SECONDS[log.time_unit]
    periods = np.searchsorted(calendar.edges[1:-1], middles)
    joins = np.broadcast_to(unseen.joins_per_customer, calendar.joins.shape)
    by_day = 1 / np.maximum(joins, 1 / _MOST_HIDDEN)[:, periods]
    weights = np.tile(by_day.mean(axis=0), (len(history.dates), 1))
    dates = dict(zip(log.records["day"].cat.categories, log.dates or (), strict=True))
    places = (np.array([dates[day] for day in calendar.days], "datetime64[D]") - history.dates[0]).astype(int)
    inside = (places >= 0) & (places < len(weights))
    weights[places[inside]] = by_day[inside]
    counts = history.counts * weights
    counts *= unseen.customers_per_join * np.nansum(history.counts) / max(np.nansum(counts), 1e-9)
    customers = estimate.funnel.customers if estimate.funnel else estimate.arrivals
    return FirstAttempts(counts, float(np.log(customers.high / max(customers.low, 1)) / (2 * Z_95)))
