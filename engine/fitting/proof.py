"""Simulating a model beside a log."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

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

# A model is simulated for about this many visits.
# With a third as many, the ranges miss the rare bad days, and a sound model can fail.
_VISITS = 800_000
# A busy model runs longer, for enough weeks to resample, as far as the limits below allow.
_FEWEST_WEEKS = 12
_MOST_VISITS = 3_000_000
_MOST_DAYS = 1_000
_RESAMPLES = 400
_BATCHES = 20
_SCREENING_BATCHES = 5
# After the screening batches, a model whose error is over this many times the least is not simulated further.
_FAR_BEHIND = 1.25
# A day's record starts with its first arrival, so this share of a period's time counts as covering all of it.
_FULL_COVER = 0.8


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
    comparing = _Comparing(model, log, station, seed, threads, progress or Progress(), every_station)
    return comparing.comparison(fitted_to=fitted_to)


def nearest(
    models: Sequence[Model],
    log: Log,
    station: str | None = None,
    *,
    seed: int,
    threads: int | None,
    progress: Progress,
    every_station: bool = False,
) -> tuple[int, Comparison]:
    """Return the place of the model whose hourly waits are nearest to the log's, and what `compare` gives for it.

    The models share their random numbers, so part of the run is enough to drop those that are far behind.
    """
    options = [_Comparing(model, log, station, seed, threads, progress, every_station) for model in models]
    errors = _early_errors(options)
    left = [place for place, error in enumerate(errors) if not error > _FAR_BEHIND * min(errors)]
    found = [(place, options[place].comparison()) for place in left]
    return min(found, key=lambda option: option[1].hourly_errors[0])


def nearest_early(
    models: Sequence[Model], log: Log, station: str | None, *, seed: int, threads: int | None, progress: Progress
) -> Model:
    """Return the model that is nearest after part of the run. It is for when no verdict rests on that run."""
    errors = _early_errors([_Comparing(model, log, station, seed, threads, progress, False) for model in models])
    return models[errors.index(min(errors))]


def _early_errors(options: Sequence["_Comparing"]) -> list[float]:
    """Return each one's error in the hourly waits, from the screening batches if those are long enough."""
    if len(options) == 1:
        return [0.0]
    batch_count = _SCREENING_BATCHES if all(own.can_be_screened for own in options) else _BATCHES
    return [own.comparison(batch_count).hourly_errors[0] for own in options]


class _Comparing:
    """A log's days, and as many batches of a model's days as have been asked for. The arguments are `compare`'s."""

    def __init__(
        self,
        model: Model,
        log: Log,
        station: str | None,
        seed: int,
        threads: int | None,
        progress: Progress,
        every_station: bool,
    ) -> None:
        self._model = model
        self._seed = seed
        self._threads = threads
        self._progress = progress
        self._log = as_one_queue(log) if every_station else log
        self._logged = _days_in(self._log, self._log.station(station))
        require_runnable(model)
        self._places = _places_of(model, log.stations if every_station else [log.station(station)])
        self._week = days_of(model)
        count = days_to_simulate(model)
        self._batches = batches.split(count, _BATCHES)
        wait_until_compiled(progress)
        self._prepared = PreparedModel(model, balanced_days=count)
        self._simulated = np.empty((0, *self._logged.sums.shape[1:]))

    @property
    def can_be_screened(self) -> bool:
        """Whether the first batches have enough of each weekday to compare."""
        return self._batches[:_SCREENING_BATCHES][-1].stop >= _FEWEST_WEEKS * len(self._week)

    def comparison(self, batch_count: int = _BATCHES, fitted_to: int = 0) -> Comparison:
        """Return the comparison from at least the first `batch_count` batches."""
        if lacking := [days for days in self._batches[:batch_count] if days.start >= len(self._simulated)]:
            more = on_threads(self._sums, lacking, self._threads, self._progress)
            self._simulated = np.concatenate([self._simulated, more])
        parts = self._by_weekday()
        widening = np.sqrt(1 + len(self._logged.sums) / fitted_to) if fitted_to else 1.0

        def of(own: Sequence[tuple[np.ndarray, ...]], **more: Mapping[str, Comparison]) -> Comparison:
            days = np.concatenate([days for days, _, _ in own])
            expected = np.sum([expected for _, expected, _ in own], axis=0)
            resampled = np.sum([resampled for _, _, resampled in own], axis=0)
            return comparison_of(self._log, self._logged.edges, days, expected, resampled, widening, **more)

        by_weekday = {weekday: of([part]) for weekday, part in parts.items() if weekday and len(parts) > 1}
        return of(list(parts.values()), by_weekday=by_weekday)

    def _by_weekday(self) -> dict[str | None, tuple[np.ndarray, ...]]:
        """Return for each weekday the log's sums by day, and what `_as_often_as` gives for the model's."""
        weekdays, open_days = self._logged.weekdays, [day.weekday for day in self._week]
        in_both = set(open_days) & set(weekdays)
        is_by_weekday = None not in (*open_days, *weekdays) and bool(in_both)
        rng = np.random.default_rng(abs(self._seed))
        parts: dict[str | None, tuple[np.ndarray, ...]] = {}
        for weekday in (*WEEKDAYS, None):
            if weekday in (in_both if is_by_weekday else weekdays):
                days = self._logged.sums[[own == weekday for own in weekdays]]
                like_them = slice(open_days.index(weekday), None, len(open_days)) if is_by_weekday else slice(None)
                parts[weekday] = days, *_as_often_as(self._simulated[like_them], days, rng)
        return parts

    def _sums(self, days: range, progress: Progress) -> np.ndarray:
        """Simulate those days, and return their sums on the log's clock, of shape (days, 6, periods)."""
        model, log, edges = self._model, self._log, self._logged.edges
        factor = SECONDS[model.time_unit] / SECONDS[log.time_unit]
        log_opens = edges[0] if log.on_clock else 0.0
        origin = log_opens if model.run.opens is None else model.opens * factor
        visits = self._prepared.run(self._seed, days, progress, keep_visits=True).visits
        by_station = simulated_sums(
            visits, len(model.stations), days, edges, factor, origin, self._logged.answered_only
        )
        sums = by_station[self._places].sum(axis=0)
        hours = origin + factor * np.array([(day.opens, day.closes) for day in self._week])
        open_time = np.diff(np.clip(edges, hours[:, :1], hours[:, 1:]))
        sums[:, TIME] = open_time[np.array(days) % len(self._week)]
        return sums


def _places_of(model: Model, names: Sequence[str]) -> list[int]:
    """Return the index in the model of each of the log's stations. A model's only station stands for them all."""
    if len(model.stations) == 1:
        return [0]
    return [model.stations.index(model.station(name or model.sources[0].to[0])) for name in names]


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
    draws = ratios(resampled)
    ends = np.quantile(np.where(np.isnan(draws), np.nan_to_num(value), draws), [0.025, 0.975], axis=0)
    simulated = np.array([value, *np.maximum(value + (ends - value) * widening, 0)])
    sums = days.sum(axis=0)
    return Comparison(log.time_unit, log.on_clock, len(days), edges, ratios(sums), simulated, sums[JOINS], **more)  # type: ignore[arg-type]


class _LoggedDays(NamedTuple):
    """The periods' limits, each day's sums and weekday, and whether the waits are only of those who were served."""

    edges: np.ndarray
    sums: np.ndarray
    weekdays: list[str | None]
    answered_only: bool = False


@once_per_log
def _days_in(log: Log, station: str) -> _LoggedDays:
    if log.shape == "totals":
        totals = totals_by_day(log, station)
        weekdays = list(totals.calendar.weekdays)
        _, _, answered_only = totals.waits
        if None in weekdays:
            weekdays = _weekdays_of_days(log, totals.calendar.days)
        return _LoggedDays(*reported_sums(totals), weekdays, answered_only)
    timeline = timeline_of(log, station)
    edges = hours_of(log, timeline)
    return _LoggedDays(edges, logged_sums(log, station, timeline, edges), weekdays_in(log, timeline))


def weekdays_in(log: Log, timeline: Timeline) -> list[str | None]:
    """Return the weekday of each of the timeline's days, or None for all if any is not known."""
    return _weekdays_of_days(log, timeline.days)


def _weekdays_of_days(log: Log, days: Sequence[str]) -> list[str | None]:
    numbers = dict(zip(log.records["day"].cat.categories, weekdays_of(log), strict=True))
    known = [number for day in days if (number := numbers.get(day)) is not None]
    return [WEEKDAYS[number] for number in known] if len(known) == len(days) else [None] * len(days)


def days_to_simulate(model: Model) -> int:
    """Return a number of whole weeks that is enough for a comparison."""
    week = len(days_of(model))
    daily = max(arrivals_a_day(model) * len(model.stations), 1)
    days = min(max(_VISITS / daily, min(_FEWEST_WEEKS * week, _MOST_VISITS / daily), 4), _MOST_DAYS)
    return math.ceil(int(days) / week) * week


def _as_often_as(simulated: np.ndarray, logged: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return the model's sums over as many days as the log has: their expectation, and resamples of them.

    Where some of the log's days do not cover a period, the period counts that much less for the model too.
    """
    longest = logged[:, TIME].max(axis=0)
    cover = np.minimum(logged[:, TIME] / np.maximum(_FULL_COVER * longest, 1e-300), 1).mean(axis=0)
    cover = np.where(longest > 0, cover, 0.0)
    chosen = rng.multinomial(len(logged), np.full(len(simulated), 1 / len(simulated)), _RESAMPLES)
    return simulated.mean(axis=0) * len(logged) * cover, np.tensordot(chosen, simulated, 1) * cover
