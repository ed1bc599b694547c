"""How long someone will wait, given when they arrive: from a model, or from a log with its days as replications."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np

from engine.arrays import Array, require_shape
from engine.cautions import Caution
from engine.errors import QueueLensError, choices, counted
from engine.logs import Log
from engine.logs.selection import weekdays_of
from engine.model import Model
from engine.model.units import SECONDS, round_step
from engine.model.week import days_of, open_weekdays
from engine.model.weekdays import FULL_NAMES, WEEKDAYS, alike, weekday
from engine.prediction.runs import daily_arrivals, drained, in_batches, station_place
from engine.prediction.spreads import (
    Spread,
    day_weights,
    empty_spread,
    fill,
    marked_weights,
    offered_weights,
    weighted_quantiles,
)
from engine.progress import Progress
from engine.simulation import failures
from engine.simulation.batches import in_parallel
from engine.simulation.days import SimulatedDays
from engine.simulation.weeks import part_week_warnings, whole_weeks

QUANTILES = (0.5, 0.9, 0.95)
SHARES = np.append(np.arange(1, 100) / 100, [0.995, 0.999, 1])
COUNTING = (
    "Those who gave up count with the time that they waited, and as never done. Those who balked are not counted."
)
ESTIMATORS = ("pooled", "published")
USUAL_DAYS = 200
# With fewer days or customers than these, a bucket's figures are rough.
FEW_DAYS, _FEW_CUSTOMERS = 10, 100
# The offered wait is only a lower bound if over this share of it lies past the longest wait seen.
_MUCH_UNSEEN = 0.05
# With fewer customers than this in a bucket, threads lose more in passing the GIL than they gain.
_WORTH_THREADS = 30_000
_MOST_CELLS, _MOST_CLASSES = 5_000, 20

# For each who joined: day, class, arrival, wait, time in the system, whether they were served, whether they gave
# up at this station, and the kind of their day.
_Columns = tuple[np.ndarray, ...]


@dataclass(frozen=True, eq=False)
class Waits:
    """Arrays are by class and bucket. The first class is None, for everyone; a bucket with nobody in it is NaN.

    `edges` count from `opens`, the time of day of 0. `stay` is the time in the system. `done` has the times by which
    each of `SHARES` have been served and left, and is NaN for shares that never are. It is for someone who picks a time
    on a random day. `offered` is what someone who never gave up would wait, or None if nobody does.

    `by_weekday` has the same for each weekday's days alone, over its own hours, if the model has a week or the log has
    dates. Those results have their `weekday` set. Weekdays that a model makes alike share their days, and one on
    which nobody came is left out.
    """

    time_unit: str
    on_clock: bool
    opens: float
    station: str
    edges: Array
    classes: tuple[str | None, ...]
    quantiles: tuple[float, ...]
    days: Array
    counts: Array
    wait: Spread
    stay: Spread
    done: Array
    warnings: tuple[str, ...]
    weekday: str | None = None
    by_weekday: Mapping[str, "Waits"] = field(default_factory=dict)
    offered: Spread | None = None

    def __post_init__(self) -> None:
        for array in (self.days, self.counts, self.wait.sd, self.stay.sd):
            require_shape(array, len(self.classes), len(self.edges) - 1)
        require_shape(self.done, *self.days.shape, len(SHARES))
        for spread in (self.wait, self.stay):
            require_shape(spread.quantiles, *self.days.shape, len(self.quantiles), 3)

    def spread(self, measure: str) -> Spread:
        """Return the 'wait', the 'stay' or the 'offered' wait."""
        return getattr(self, measure) or self.wait

    def on(self, name: str | None) -> "Waits":
        """Return the waits of a weekday, such as 'mon' or 'Monday', or with None these."""
        if name is None:
            return self
        if not self.by_weekday:
            message = "There are no weekdays here: that takes a log with dates, or a model with a week."
            raise QueueLensError(f"{message} Leave the weekday out.", "weekday")
        try:
            day = weekday(name)
        except ValueError as error:
            raise QueueLensError(str(error), "weekday") from None
        if day not in self.by_weekday:
            raise QueueLensError(f"Nobody comes on a {FULL_NAMES[day]}. {choices('', self.by_weekday)}", "weekday")
        return self.by_weekday[day]


def distinct_weekdays(waits: Waits) -> list[tuple[tuple[str, ...], Waits]]:
    """Return each result in `by_weekday` once, with the weekdays that share it."""
    figures = {
        day: (own.edges.tolist(), np.nan_to_num(own.wait.mean).tolist()) for day, own in waits.by_weekday.items()
    }
    return [(days, waits.by_weekday[days[0]]) for days, _ in alike(figures)]


def waits_of_model(
    model: Model,
    replications: int | None = None,
    bucket: float | None = None,
    quantiles: Sequence[float] = QUANTILES,
    station: str | None = None,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
    estimator: str = "pooled",
) -> Waits:
    """The time in the system runs from reaching the station to leaving the network.

    By default it runs 200 days, rounded up to whole weeks. The `estimator` 'pooled' gives each customer equal weight,
    and 'published' each day, as Smith and Nelson do.
    """
    replications = whole_weeks(USUAL_DAYS, model) if replications is None else replications
    progress, place, run = progress or Progress(), station_place(model, station), model.run
    if replications * daily_arrivals(model) > failures.MOST_VISITS:
        raise QueueLensError(
            f"That many days have over {failures.MOST_VISITS:,} customers. Run fewer replications.", "replications"
        )
    on_clock = run.opens is not None or run.length * SECONDS[model.time_unit] <= 86400
    classes = (None, *(entry.name for entry in model.classes))
    week = days_of(model)
    first, last = min(day.counted_from for day in week), max(day.closes for day in week)
    edges = _edges(first, last, bucket, model.time_unit, on_clock, quantiles, len(classes))

    def keep(simulated: SimulatedDays, _: range) -> _Columns:
        visits = simulated.visits
        served, leave = visits.served, visits.leave.copy()
        if len(model.stations) > 1:
            leave, served = _last_visits(visits.day, visits.customer, leave, served)
        arrival = visits.arrival.copy()
        rows = np.flatnonzero((visits.station == place) & visits.joined)
        waited = np.fmin(visits.start, visits.leave) - arrival
        gave_up = np.isnan(visits.start)
        columns = (
            visits.day,
            visits.class_index + 1,
            arrival,
            waited,
            leave - arrival,
            served,
            gave_up,
            visits.day % len(week),
        )
        return tuple(column[rows] for column in columns)

    most = max(20, int(replications * daily_arrivals(model) / 200_000))
    parts = in_batches(
        drained(model), replications, keep, int(seed), threads, progress, visits=True, most=most, what="days"
    )
    columns = []
    for column in zip(*parts, strict=True):
        progress.check()
        columns.append(np.concatenate(column))
    about = model.time_unit, on_clock, model.opens, model.stations[place].name

    def of(own: _Columns, own_edges: np.ndarray) -> Waits:
        return _waits(about, own, own_edges, classes, quantiles, estimator, threads, progress)

    whole = of(tuple(columns), edges)
    numbers, _, arrival, waited, *_ = columns
    doubts, weekdays = [model.doubt] if model.doubt else [], open_weekdays(model)
    shared: dict[str, Waits] = {}
    # Weekdays that the model makes alike share their days, or chance would seem to set them apart.
    for names, day in alike({day.weekday: replace(day, weekday=None) for day in week if day.weekday}):
        rows = np.isin(numbers % len(week), [weekdays.index(name) for name in names])
        rows &= (day.counted_from <= arrival) & (arrival < day.closes)
        if np.any(rows & ~np.isnan(waited)):
            own_edges = _within(edges, day.counted_from, day.closes)
            own = whole if names == weekdays else of(_rows(columns, rows), own_edges)
            shared |= {name: replace(own, weekday=name, warnings=(*doubts, *own.warnings)) for name in names}
    by_weekday = {name: shared[name] for name in weekdays if name in shared}
    warnings = (*doubts, *part_week_warnings(model, replications), *whole.warnings)
    return replace(whole, warnings=warnings, weekday=run.weekday, by_weekday=by_weekday)


def waits_of_log(
    log: Log,
    bucket: float | None = None,
    quantiles: Sequence[float] = QUANTILES,
    station: str | None = None,
    *,
    threads: int | None = None,
    progress: Progress | None = None,
    estimator: str = "pooled",
) -> Waits:
    if log.shape != "visits":
        raise QueueLensError("This log does not show each customer's wait. Build a model, and predict from that.")
    name, records = log.station(station), log.records.sort_values(["day", "arrival"], kind="stable")
    leave, served = records["leave"].to_numpy(), (records["outcome"] == "served").to_numpy()
    if len(log.stations) > 1 and (records["customer"] != "").all():
        leave, served = _last_visits(
            records["day"].cat.codes.to_numpy(), records["customer"].cat.codes.to_numpy(), leave, served
        )
    visits = records.assign(stay=leave - records["arrival"], served=served).loc[log.at(name).index]
    if visits.empty:
        raise QueueLensError("Nobody joins this station in the window. Choose another station or window.")
    counts = visits["class"].value_counts()
    names = sorted(counts.index[(counts > 0) & (counts.index != "")][:_MOST_CLASSES])
    kinds = visits["class"].cat.set_categories(names).cat.codes.to_numpy() + 1
    arrival = visits["arrival"].to_numpy()
    first, last = log.window or (arrival.min(), arrival.max() + 1e-6)
    edges = _edges(first, last, bucket, log.time_unit, log.on_clock, quantiles, len(names) + 1, aligned=not log.window)
    waited = (visits["start"].fillna(visits["leave"].where(visits["outcome"] == "abandoned")) - arrival).to_numpy()
    columns = (
        visits["day"].cat.codes.to_numpy(int),
        kinds,
        arrival,
        waited,
        *(visits[n].to_numpy() for n in ("stay", "served")),
        (visits["outcome"] == "abandoned").to_numpy(),
        np.array([number or 0 for number in weekdays_of(log)])[visits["day"].cat.codes],
    )
    about = log.time_unit, log.on_clock, 0.0, name

    def of(own: _Columns, own_edges: np.ndarray) -> Waits:
        return _waits(about, own, own_edges, (None, *names), quantiles, estimator, threads, progress or Progress())

    whole = of(columns, edges)
    if log.dates is None:
        return whole
    places = np.array([date.weekday() for date in log.dates])[columns[0]]
    by_weekday = {}
    for number, day in enumerate(WEEKDAYS):
        rows = (places == number) & ~np.isnan(waited)
        if rows.any():
            earliest, latest = np.searchsorted(edges, [arrival[rows].min(), arrival[rows].max()], "right")
            own_edges = edges[max(earliest - 1, 0) : latest + 1]
            own = whole if np.all(places == number) else of(_rows(columns, places == number), own_edges)
            by_weekday[day] = replace(own, weekday=day)
    return replace(whole, by_weekday=by_weekday)


def _rows(columns: Sequence[np.ndarray], chosen: np.ndarray) -> _Columns:
    return tuple(column[chosen] for column in columns)


def _within(edges: np.ndarray, opens: float, closes: float) -> np.ndarray:
    """Return the edges of one weekday's buckets, the first and last of which may be cut short by its hours."""
    inside = (opens < edges) & (edges < closes) & ~np.isclose(edges, opens, 1e-9) & ~np.isclose(edges, closes, 1e-9)
    return np.array([opens, *edges[inside], closes])


def _last_visits(day: np.ndarray, customer: np.ndarray, *columns: np.ndarray) -> list[np.ndarray]:
    """For each visit, the values of the same customer's last. Visits are in the order of arriving."""
    who = np.unique(day.astype(np.int64) * (int(customer.max(initial=0)) + 2) + customer, return_inverse=True)[1]
    last = np.zeros(len(who), int)
    np.maximum.at(last, who, np.arange(len(who)))
    return [column[last[who]] for column in columns]


def _edges(
    first: float,
    last: float,
    bucket: float | None,
    unit: str,
    on_clock: bool,
    quantiles: Sequence[float],
    classes: int,
    aligned: bool = False,
) -> np.ndarray:
    if not quantiles or not all(0 < share < 1 for share in quantiles):
        raise QueueLensError("A quantile lies between 0 and 1. Write it like 0.9.", "quantiles")
    bucket = round_step((last - first) / 33, unit, on_clock) if bucket is None else bucket
    if not bucket > (last - first) * classes / _MOST_CELLS:
        raise QueueLensError(
            f"A bucket of {bucket:g} is too short: at most {_MOST_CELLS // classes:,} fit. Give a longer one.", "bucket"
        )
    first = np.floor(first / bucket + 1e-9) * bucket if aligned else first
    edges = first + bucket * np.arange(max(np.ceil((last - first) / bucket - 1e-9), 1) + 1)
    return edges if aligned else np.minimum(edges, last)


def _waits(
    about: tuple[str, bool, float, str],
    columns: _Columns,
    edges: np.ndarray,
    classes: tuple[str | None, ...],
    quantiles: Sequence[float],
    estimator: str,
    threads: int | None,
    progress: Progress,
) -> Waits:
    if estimator not in ESTIMATORS:
        raise QueueLensError(f"'{estimator}' is not an estimator. {choices(estimator, ESTIMATORS)}", "estimator")
    day, kind, arrival, waited, stayed, served, gave_up, kind_of_day = columns
    published, unseen = estimator == "published", [0.0]
    shape, shares = (len(classes), len(edges) - 1), np.array(quantiles, float)
    buckets = np.zeros(len(arrival), np.int16)
    for part in (slice(first, first + 1_000_000) for first in range(0, len(arrival), 1_000_000)):
        progress.check()
        buckets[part] = np.searchsorted(edges, arrival[part], "right") * ~np.isnan(waited[part])
    order = np.argsort(buckets, kind="stable")
    progress.check()
    bounds = np.cumsum(np.bincount(buckets, minlength=len(edges)))
    wait, stay, offered = (empty_spread(*shape, len(shares)) for _ in range(3))
    anyone_gave_up = bool(np.any(gave_up & (buckets > 0)))
    marked = marked_weights(day, kind_of_day, buckets) if len(day) else np.empty(0)
    days, counts, done = np.zeros(shape, int), np.zeros(shape, int), np.full((*shape, len(SHARES)), np.nan)

    def one(bucket: int, inner: Progress) -> None:
        for spread, values in ((wait, waited), (stay, stayed)):
            rows = order[bounds[bucket] : bounds[bucket + 1]]
            rows = rows[np.argsort(values[rows])][: np.count_nonzero(~np.isnan(values[rows]))]
            for place in range(len(classes)):
                inner.check()
                own, cell = rows[kind[rows] == place] if place else rows, (place, bucket)
                if not len(own):
                    continue
                times, numbers = values[own], day[own]
                weights = day_weights(numbers) if published else np.full(len(own), 1 / len(own))
                fill(spread, cell, times, numbers, shares, None if published else weights)
                if spread is stay:
                    below = np.cumsum((weights if published else marked[own] / marked[own].sum()) * served[own])
                    done[cell] = np.where(below[-1] + 1e-9 >= SHARES, weighted_quantiles(times, below, SHARES), np.nan)
                    continue
                days[cell], counts[cell] = np.count_nonzero(np.bincount(numbers)), len(own)
                if anyone_gave_up:
                    weights, left = offered_weights(weights, gave_up[own])
                    fill(offered, cell, times, numbers, shares, weights)
                    unseen.append(left * (len(own) >= _FEW_CUSTOMERS))

    threads = threads if len(arrival) >= _WORTH_THREADS * shape[1] else 1
    with closing(in_parallel(one, range(shape[1]), threads, progress)) as results:
        list(results)
    if not counts.any():
        raise QueueLensError("Nobody's wait is known at this station. Choose another, or check the arrivals.")
    warnings = _warnings(days, counts, int(np.isnan(waited).sum()), max(quantiles))
    if max(unseen) > _MUCH_UNSEEN:
        warnings += (
            "At some times nobody lasts as long as the longest waits would be, so the offered wait is too low.",
        )
    if published:
        warnings += ("Each day has equal weight, as published. That understates waits, as busy days have longer ones.",)
    found = Waits(*about, edges, classes, tuple(quantiles), days, counts, wait, stay, done, warnings)
    return replace(found, offered=offered) if anyone_gave_up else found


def _warnings(days: np.ndarray, counts: np.ndarray, unknown: int, highest: float) -> tuple[str, ...]:
    warnings: list[str] = []
    used = counts > 0
    thin = used & ((days < FEW_DAYS) | (counts < _FEW_CUSTOMERS))
    if thin.any():
        warnings.append(
            Caution(
                f"Thin buckets: {thin.sum()} of {used.sum()}, over all classes, have under {FEW_DAYS} days or "
                f"{_FEW_CUSTOMERS} customers. Their figures are rough.",
                "Use longer buckets or more days.",
            )
        )
    if days.max() < (needed := int(np.ceil(1.96**2 * highest / (1 - highest)))):
        warnings.append(
            f"The top of the interval for the {100 * highest:g}% quantile needs {needed} days. With "
            f"{days.max()}, it is only the longest time seen."
        )
    if unknown:
        warnings.append(f"{counted(unknown, 'customer')} whose wait never ended, or is not known, are left out.")
    return tuple(warnings)
