"""How long someone will wait, given when they arrive: from a model, or from a log with its days as replications."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from engine.arrays import Array, require_shape
from engine.errors import QueueLensError, choices
from engine.logs import Log
from engine.model import Model
from engine.model.units import SECONDS
from engine.model.week import days_of, open_weekdays
from engine.model.weekdays import FULL_NAMES, WEEKDAYS, alike, weekday
from engine.prediction.runs import daily_arrivals, drained, in_batches, station_place
from engine.prediction.spreads import Spread
from engine.prediction.wait_buckets import FEW_DAYS, SHARES, BucketFigures, bucket_edges, edges_within
from engine.prediction.wait_customers import Customers, concatenated, logged_customers, simulated_customers
from engine.progress import Progress
from engine.simulation import failures
from engine.simulation.days import SimulatedDays
from engine.simulation.weeks import part_week_warnings, whole_weeks

__all__ = [
    "COUNTING",
    "ESTIMATORS",
    "FEW_DAYS",
    "QUANTILES",
    "SHARES",
    "USUAL_DAYS",
    "Waits",
    "distinct_weekdays",
    "waits_of_log",
    "waits_of_model",
]

QUANTILES = (0.5, 0.9, 0.95)
COUNTING = (
    "Those who gave up count with the time that they waited, and as never done. Those who balked are not counted."
)
ESTIMATORS = ("pooled", "published")
USUAL_DAYS = 200
# The days are split into up to this many batches, or more if each would then hold over so many customers.
_USUAL_BATCHES, _CUSTOMERS_A_BATCH = 20, 200_000
# A bucket does not hold its own end, so the last must end this much after a log's last arrival.
_JUST_AFTER = 1e-6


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
    """Simulate the model, and return the waits at a station by the `bucket` of time in which customers arrive.

    The time in the system runs from reaching the station to leaving the network.

    By default it runs 200 days, rounded up to whole weeks. The `estimator` 'pooled' gives each customer equal weight,
    and 'published' each day, as Smith and Nelson do.
    """
    replications = whole_weeks(USUAL_DAYS, model) if replications is None else replications
    progress = progress or Progress()
    place = station_place(model, station)
    if replications * daily_arrivals(model) > failures.MOST_VISITS:
        raise QueueLensError(
            f"That many days have over {failures.MOST_VISITS:,} customers. Run fewer replications.", "replications"
        )
    on_clock = model.run.opens is not None or model.run.length * SECONDS[model.time_unit] <= 24 * SECONDS["h"]
    classes = (None, *(entry.name for entry in model.classes))
    week = days_of(model)
    first = min(day.counted_from for day in week)
    last = max(day.closes for day in week)
    _require_quantiles(quantiles)
    edges = bucket_edges(first, last, bucket, model.time_unit, on_clock, len(classes))

    def keep(simulated: SimulatedDays, _: range) -> Customers:
        return simulated_customers(simulated.visits, place, len(model.stations), len(week))

    most = max(_USUAL_BATCHES, int(replications * daily_arrivals(model) / _CUSTOMERS_A_BATCH))
    batches = in_batches(
        drained(model), replications, keep, int(seed), threads, progress, visits=True, most=most, what="days"
    )
    customers = concatenated(batches, progress)
    analysis = _Analysis(
        time_unit=model.time_unit,
        on_clock=on_clock,
        opens=model.opens,
        station=model.stations[place].name,
        classes=classes,
        quantiles=tuple(quantiles),
        estimator=estimator,
        threads=threads,
        progress=progress,
    )
    whole = analysis.waits(customers, edges)
    doubts = [model.doubt] if model.doubt else []
    by_weekday = {
        name: replace(waits, weekday=name, warnings=(*doubts, *waits.warnings))
        for name, waits in _by_weekday_of_model(model, analysis, customers, whole).items()
    }
    warnings = (*doubts, *part_week_warnings(model, replications), *whole.warnings)
    return replace(whole, warnings=warnings, weekday=model.run.weekday, by_weekday=by_weekday)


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
    """Return the same as `waits_of_model` from a log of visits, whose days serve as the replications."""
    if log.shape != "visits":
        raise QueueLensError("This log does not show each customer's wait. Build a model, and predict from that.")
    name = log.station(station)
    customers, class_names = logged_customers(log, name)
    classes = (None, *class_names)
    first, last = log.window or (customers.arrival.min(), customers.arrival.max() + _JUST_AFTER)
    _require_quantiles(quantiles)
    edges = bucket_edges(first, last, bucket, log.time_unit, log.on_clock, len(classes), aligned=not log.window)
    analysis = _Analysis(
        time_unit=log.time_unit,
        on_clock=log.on_clock,
        opens=0.0,
        station=name,
        classes=classes,
        quantiles=tuple(quantiles),
        estimator=estimator,
        threads=threads,
        progress=progress or Progress(),
    )
    whole = analysis.waits(customers, edges)
    if log.dates is None:
        return whole
    weekday_numbers = np.array([date.weekday() for date in log.dates])[customers.day]
    return replace(whole, by_weekday=_by_weekday_of_log(weekday_numbers, analysis, customers, whole))


@dataclass(frozen=True)
class _Analysis:
    """What the waits of all the days, and those of each weekday, have in common."""

    time_unit: str
    on_clock: bool
    opens: float
    station: str
    classes: tuple[str | None, ...]
    quantiles: tuple[float, ...]
    estimator: str
    threads: int | None
    progress: Progress

    def waits(self, customers: Customers, edges: np.ndarray) -> Waits:
        if self.estimator not in ESTIMATORS:
            cure = choices(self.estimator, ESTIMATORS)
            raise QueueLensError(f"'{self.estimator}' is not an estimator. {cure}", "estimator")
        published = self.estimator == "published"
        figures = BucketFigures(customers, edges, len(self.classes), self.quantiles, published, self.progress)
        figures.measure(self.threads)
        if not figures.counts.any():
            raise QueueLensError("Nobody's wait is known at this station. Choose another, or check the arrivals.")
        return Waits(
            time_unit=self.time_unit,
            on_clock=self.on_clock,
            opens=self.opens,
            station=self.station,
            edges=edges,
            classes=self.classes,
            quantiles=self.quantiles,
            days=figures.days,
            counts=figures.counts,
            wait=figures.wait,
            stay=figures.stay,
            done=figures.done,
            warnings=tuple(figures.warnings()),
            offered=figures.offered,
        )


def _by_weekday_of_model(model: Model, analysis: _Analysis, customers: Customers, whole: Waits) -> dict[str, Waits]:
    """Return the waits of each weekday on which someone came, in the order of the week."""
    weekdays = open_weekdays(model)
    found: dict[str, Waits] = {}
    # Weekdays that the model makes alike share their days, or chance would seem to set them apart.
    for names, day in alike({day.weekday: replace(day, weekday=None) for day in days_of(model) if day.weekday}):
        rows = np.isin(customers.kind_of_day, [weekdays.index(name) for name in names])
        rows &= (day.counted_from <= customers.arrival) & (customers.arrival < day.closes)
        if np.any(rows & ~np.isnan(customers.wait)):
            edges = edges_within(whole.edges, day.counted_from, day.closes)
            waits = whole if names == weekdays else analysis.waits(customers.only(rows), edges)
            found |= dict.fromkeys(names, waits)
    return {name: found[name] for name in weekdays if name in found}


def _by_weekday_of_log(
    weekday_numbers: np.ndarray, analysis: _Analysis, customers: Customers, whole: Waits
) -> dict[str, Waits]:
    """Return the waits of each weekday, over the buckets in which it has any. `weekday_numbers` are by customer."""
    found = {}
    for number, name in enumerate(WEEKDAYS):
        rows = weekday_numbers == number
        arrivals = customers.arrival[rows & ~np.isnan(customers.wait)]
        if len(arrivals):
            earliest, latest = np.searchsorted(whole.edges, [arrivals.min(), arrivals.max()], "right")
            edges = whole.edges[max(earliest - 1, 0) : latest + 1]
            waits = whole if rows.all() else analysis.waits(customers.only(rows), edges)
            found[name] = replace(waits, weekday=name)
    return found


def _require_quantiles(quantiles: Sequence[float]) -> None:
    if not quantiles or not all(0 < share < 1 for share in quantiles):
        raise QueueLensError("A quantile lies between 0 and 1. Write it like 0.9.", "quantiles")
