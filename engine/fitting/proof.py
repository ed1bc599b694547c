"""Simulating a model beside a log."""

from collections.abc import Mapping, Sequence

import numpy as np

from engine.fitting.comparison import Comparison
from engine.fitting.remembering import once_per_log
from engine.fitting.tallies import JOINS, TIME, hours_of, logged_sums, on_threads, ratios, reported_sums, simulated_sums
from engine.fitting.totals_days import totals_by_day
from engine.fitting.views import as_one_queue
from engine.logs import Log, Timeline, timeline_of
from engine.logs.selection import weekdays_of
from engine.model import Model
from engine.model.problems import require_runnable
from engine.model.units import SECONDS
from engine.model.week import arrivals_a_day, days_of
from engine.model.weekdays import WEEKDAYS
from engine.progress import Progress
from engine.simulation import batches
from engine.simulation.compiling import wait_until_compiled
from engine.simulation.days import PreparedModel

# A model is simulated for about this many visits, and for enough weeks to resample if that is within the most.
# With a third as many, the ranges miss the rare bad days, and a sound model can fail.
_VISITS, _FEWEST_WEEKS, _MOST_VISITS, _MOST_DAYS = 800_000, 12, 3_000_000, 1_000
_RESAMPLES = 400


def compare(
    model: Model,
    log: Log,
    station: str | None = None,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
    fitted_to: int = 0,
    every_station: bool = False,
) -> Comparison:
    """Simulate the model, and set each of the log's days beside the model's days of the same weekday.

    A model of one station may call it something else, and a model with no opening time opens with the log. Days of a
    weekday on which the model is closed are left out. `fitted_to` is the number of other days to which the model was
    fitted, whose noise then widens the ranges. With `every_station`, it is of the visits to them all together.
    """
    names = log.stations if every_station else (log.station(station),)
    log = as_one_queue(log) if every_station else log
    name, progress = log.station(station), progress or Progress()
    if log.shape == "totals":
        totals = totals_by_day(log, name)
        (edges, logged), weekdays, answered_only = (
            reported_sums(totals),
            list(totals.calendar.weekdays),
            totals.waits[2],
        )
        weekdays = weekdays if None not in weekdays else _weekdays_of_days(log, totals.calendar.days)
    else:
        (edges, logged, weekdays), answered_only = _logged_days(log, name), False
    simulated = _simulated_days(model, names, log, edges, seed, threads, progress, answered_only)
    open_days = [day.weekday for day in days_of(model)]
    by_weekday = None not in (*open_days, *weekdays) and bool(set(open_days) & set(weekdays))
    rng, parts = np.random.default_rng(abs(seed)), {}
    for weekday in (
        day for day in (*WEEKDAYS, None) if day in (set(weekdays) & set(open_days) if by_weekday else weekdays)
    ):
        days = logged[[own == weekday for own in weekdays]]
        like_them = simulated[open_days.index(weekday) :: len(open_days)] if by_weekday else simulated
        parts[weekday] = days, *_as_often_as(like_them, days, rng)
    widening = np.sqrt(1 + len(logged) / fitted_to) if fitted_to else 1.0

    def comparison(own: Sequence[tuple[np.ndarray, ...]], **more: Mapping[str, Comparison]) -> Comparison:
        days = np.concatenate([days for days, _, _ in own])
        expected, resampled = (np.sum([part[n] for part in own], axis=0) for n in (1, 2))
        return comparison_of(log, edges, days, expected, resampled, widening, **more)

    weekday_parts = {weekday: comparison([part]) for weekday, part in parts.items() if weekday and len(parts) > 1}
    return comparison(list(parts.values()), by_weekday=weekday_parts)


def comparison_of(
    log: Log,
    edges: np.ndarray,
    days: np.ndarray,
    expected: np.ndarray,
    resampled: np.ndarray,
    widening: float = 1.0,
    **more: object,
) -> Comparison:
    """`days` has the log's sums by day, `expected` the model's over them, and `resampled` those of many such logs."""
    value = ratios(expected)
    ends = np.quantile(np.where(np.isnan(own := ratios(resampled)), np.nan_to_num(value), own), [0.025, 0.975], axis=0)
    simulated = np.array([value, *np.maximum(value + (ends - value) * widening, 0)])
    sums = days.sum(axis=0)
    return Comparison(log.time_unit, log.on_clock, len(days), edges, ratios(sums), simulated, sums[JOINS], **more)  # type: ignore[arg-type]


@once_per_log
def _logged_days(log: Log, station: str) -> tuple[np.ndarray, np.ndarray, list[str | None]]:
    """Return the periods' limits, each day's sums and its weekday."""
    timeline = timeline_of(log, station)
    edges = hours_of(log, timeline)
    return edges, logged_sums(log, station, timeline, edges), weekdays_in(log, timeline)


def weekdays_in(log: Log, timeline: Timeline) -> list[str | None]:
    """Return the weekday of each of the timeline's days, or None for all if any is not known."""
    return _weekdays_of_days(log, timeline.days)


def _weekdays_of_days(log: Log, days: Sequence[str]) -> list[str | None]:
    numbers = dict(zip(log.records["day"].cat.categories, weekdays_of(log), strict=True))
    known = [number for day in days if (number := numbers.get(day)) is not None]
    return [WEEKDAYS[number] for number in known] if len(known) == len(days) else [None] * len(days)


def days_to_simulate(model: Model) -> int:
    """Return a number of whole weeks that is enough for a comparison."""
    week, daily = len(days_of(model)), max(arrivals_a_day(model) * len(model.stations), 1)
    days = min(max(_VISITS / daily, min(_FEWEST_WEEKS * week, _MOST_VISITS / daily), 4), _MOST_DAYS)
    return -(-int(days) // week) * week


def _as_often_as(simulated: np.ndarray, logged: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return the model's sums over as many days as the log has: their expectation, and resamples of them.

    Where some of the log's days do not cover a period, the period counts that much less for the model too.
    """
    longest = logged[:, TIME].max(axis=0)
    # A day's record starts with its first arrival, so a little missing time is no missing cover.
    cover = np.minimum(logged[:, TIME] / np.maximum(0.8 * longest, 1e-300), 1).mean(axis=0)
    cover = np.where(longest > 0, cover, 0.0)
    chosen = rng.multinomial(len(logged), np.full(len(simulated), 1 / len(simulated)), _RESAMPLES)
    return simulated.mean(axis=0) * len(logged) * cover, np.tensordot(chosen, simulated, 1) * cover


def _simulated_days(
    model: Model,
    names: Sequence[str],
    log: Log,
    edges: np.ndarray,
    seed: int,
    threads: int | None,
    progress: Progress,
    answered_only: bool,
) -> np.ndarray:
    require_runnable(model)
    places = (
        [0]
        if len(model.stations) == 1
        else [model.stations.index(model.station(name or model.sources[0].to[0])) for name in names]
    )
    factor = SECONDS[model.time_unit] / SECONDS[log.time_unit]
    origin = model.opens * factor if model.run.opens is not None else edges[0] * log.on_clock
    count, week = days_to_simulate(model), days_of(model)
    wait_until_compiled(progress)
    prepared = PreparedModel(model, balanced_days=count)
    open_time = np.array([np.diff(np.clip(edges, origin + d.opens * factor, origin + d.closes * factor)) for d in week])

    def work(days: range, inner: Progress) -> np.ndarray:
        visits = prepared.run(seed, days, inner, keep_visits=True).visits.at(*places)
        sums = simulated_sums(visits, days, edges, factor, origin, answered_only)
        sums[:, TIME] = open_time[np.array(days) % len(week)]
        return sums

    return on_threads(work, batches.split(count, 20), threads, progress)
