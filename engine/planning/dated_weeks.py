"""A model for each seven days of a forecast, with the forecast's arrivals in place of the usual ones."""

import datetime
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.errors import QueueLensError
from engine.model import Model, Source
from engine.model.network import Schedule, area_under
from engine.model.units import SECONDS
from engine.model.weekdays import WEEKDAYS
from engine.planning.components import Z_95
from engine.planning.outlooks import Counts, Forecast

__all__ = ["MOST_WEEKS", "DatedWeek", "dated_weeks", "hides_demand"]

MOST_WEEKS = 9
# It is worth a word if more than this share of the forecast comes while the model is closed.
_NOTABLE_SHARE = 0.02
# A plan takes no demand beyond this many times its model's, either way.
_WIDEST_RANGE = 20


@dataclass(frozen=True)
class DatedWeek:
    """Seven days of a forecast.

    Attributes:
        dates: Of each weekday that is open.
        steady: The model with exactly the forecast's rates.
        error: The standard deviation of the logarithm of a day's rate.
        left_out: The share of the forecast that comes while the model is closed, if it is notable.
    """

    dates: Mapping[str, str]
    steady: Model
    error: float
    left_out: float

    @property
    def model(self) -> Model:
        """Its days vary as much as the forecast may be out."""
        return self.steady.replace(day_factor_cv=round(math.sqrt(math.expm1(self.error**2)), 4))

    @property
    def demand_range(self) -> tuple[float, float]:
        """The 95% interval of a day's demand, as multiples of the forecast."""
        return max(math.exp(-Z_95 * self.error), 1 / _WIDEST_RANGE), min(math.exp(Z_95 * self.error), _WIDEST_RANGE)


def hides_demand(model: Model) -> bool:
    """Return whether its rates are of first attempts, which a log of it would not show."""
    return any(station.balks or station.retry for station in model.stations)


def dated_weeks(model: Model, found: Forecast) -> Iterator[DatedWeek]:
    """Yield a model for each seven days. Within each of the forecast's intervals, a rate keeps the model's shape."""
    if len(found.dates) > 7 * MOST_WEEKS:
        raise QueueLensError(f"Shifts are planned for {7 * MOST_WEEKS} days at most. Forecast fewer days.", "dates")
    series = _series(model, found)
    edges = found.edges / SECONDS[model.time_unit] - model.opens
    hours = model.run.week or dict.fromkeys(WEEKDAYS, (0.0, model.run.length))
    for first in range(0, len(found.dates), 7):
        days = {_weekday(date): day for day, date in enumerate(found.dates) if first <= day < first + 7}
        due = sum(np.nansum(own.by_interval[0, list(days.values())]) for own in series.values())
        days = {weekday: day for weekday, day in days.items() if weekday in hours and found.is_open[day].any()}
        if not days:
            continue
        sources, placed = [], 0.0
        for source in model.sources:
            rates = {
                weekday: _forecast_rates(
                    model, source, weekday, hours[weekday], edges, series[source.to[0]].by_interval[0, day]
                )
                for weekday, day in days.items()
            }
            placed += sum(_group_size(source) * area_under(own, *hours[weekday]) for weekday, own in rates.items())
            usual = max(rates.values(), key=lambda rows: area_under(rows, 0, model.run.length))
            sources.append(source.replace(interarrival=None, rates=usual, rates_by_weekday=rates, day_factor_cv=0))
        if not placed:
            raise QueueLensError("The forecast's hours are not the model's. Build the model from this log.", "dates")
        run = model.run.replace(week={weekday: hours[weekday] for weekday in days}, weekday=None)
        counts = found.whole.first_attempts or found.whole.arrivals
        left_out = 1 - placed / due
        yield DatedWeek(
            dates={weekday: str(found.dates[day]) for weekday, day in days.items()},
            steady=model.replace(sources=sources, run=run, day_factor_cv=0),
            error=float(np.sqrt(np.mean(counts.level_errors[list(days.values())] ** 2))),
            left_out=left_out if left_out > _NOTABLE_SHARE else 0.0,
        )


def _series(model: Model, found: Forecast) -> dict[str, Counts]:
    """Return the forecast for each station to which a source leads."""
    fed = {name for source in model.sources for name in source.to}
    routed = {name for station in model.stations for route in station.routing for name in route.to}
    if fed & routed or any(source.times is not None or len(source.to) > 1 for source in model.sources):
        raise QueueLensError(
            "A forecast cannot stand in for this model's arrivals, as some are booked, choose a queue or come back "
            "from another station. Plan the usual week.",
            "dates",
        )
    if model.run.opens is None:
        raise QueueLensError(
            "The model has no clock to match the forecast's. Give the time at which it opens.", "dates"
        )
    outlooks = found.queues or {found.station if found.station in fed else min(fed): found.whole}
    if lacking := sorted(fed - set(outlooks)):
        cure = "Forecast every queue, and build the model from the same log."
        raise QueueLensError(f"The forecast has no queue '{lacking[0]}'. {cure}", "dates")
    hidden = hides_demand(model)
    return {name: (outlooks[name].first_attempts if hidden else None) or outlooks[name].arrivals for name in fed}


def _forecast_rates(
    model: Model, source: Source, weekday: str, hours: tuple[float, float], edges: np.ndarray, counts: np.ndarray
) -> Schedule:
    """Return a source's rates on one weekday, scaled to bring the forecast's `counts` between its `edges`.

    `hours` and `edges` are in the model's time. Sources that lead to one station share its forecast as they share its
    usual arrivals.
    """
    ends = np.clip(edges, *hours).tolist()
    usual = np.sum(
        [
            [_group_size(own) * area_under(_rates(own, weekday), *pair) for pair in pairwise(ends)]
            for own in model.sources
            if own.to == source.to
        ],
        axis=0,
    )
    # Padded with a factor of 0 before the first edge and after the last.
    factors = np.pad(np.divide(np.nan_to_num(counts), usual, out=np.zeros(len(usual)), where=usual > 0), 1)
    starts, rates = np.transpose(((0.0, 0.0), *_rates(source, weekday)))
    times = np.union1d(starts, ends).round(6)
    times = np.unique(times[times < hours[1]])
    # Each time is looked up just after itself, since it has been rounded.
    scaled = (
        rates[np.searchsorted(starts, times + 1e-5) - 1]
        * factors[np.searchsorted(edges, np.maximum(times, hours[0]) + 1e-5)]
    )
    return tuple((time, float(f"{rate:.6g}")) for time, rate in zip(times.tolist(), scaled, strict=True))


def _rates(source: Source, weekday: str) -> Schedule:
    return ((0.0, 1 / source.interarrival.mean),) if source.interarrival else source.rates_on(weekday)


def _group_size(source: Source) -> float:
    return source.batch.mean if source.batch else 1.0


def _weekday(date: datetime.date) -> str:
    return WEEKDAYS[date.weekday()]
