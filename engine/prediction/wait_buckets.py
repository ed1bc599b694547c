"""Buckets of the time of arrival, and the figures of the customers in each."""

from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np

from engine.cautions import Caution
from engine.errors import QueueLensError, counted
from engine.model.units import round_step
from engine.prediction.spreads import (
    Z_95,
    day_weights,
    empty_spread,
    fill,
    marked_weights,
    offered_weights,
    weighted_quantiles,
)
from engine.prediction.wait_customers import Customers
from engine.progress import Progress
from engine.simulation.batches import in_parallel

SHARES = np.append(np.arange(1, 100) / 100, [0.995, 0.999, 1])
# With fewer days or customers than these, a bucket's figures are rough.
FEW_DAYS, _FEW_CUSTOMERS = 10, 100
# The offered wait is only a lower bound if over this share of it lies past the longest wait seen.
_MUCH_UNSEEN = 0.05
# With fewer customers than this in a bucket, threads lose more in passing the GIL than they gain.
_WORTH_THREADS = 30_000
# By default, a bucket has a round length that gives about this many.
_USUAL_BUCKETS = 33
# A cell is one class in one bucket. The limit also keeps the number of a bucket within 16 bits.
_MOST_CELLS = 5_000
# Customers are put into buckets this many at a time, so that a cancel is soon noticed.
_CUSTOMERS_A_STEP = 1_000_000
# A relative difference under this is only rounding.
_ROUNDING = 1e-9


def bucket_edges(
    first: float,
    last: float,
    bucket: float | None,
    unit: str,
    on_clock: bool,
    classes: int,
    aligned: bool = False,
) -> np.ndarray:
    """Return the edges of buckets of length `bucket` that cover `first` to `last`.

    If `aligned`, they are multiples of that length. Otherwise they start at `first`, and are cut short at `last`.
    """
    if bucket is None:
        bucket = round_step((last - first) / _USUAL_BUCKETS, unit, on_clock)
    if not bucket > (last - first) * classes / _MOST_CELLS:
        raise QueueLensError(
            f"A bucket of {bucket:g} is too short: at most {_MOST_CELLS // classes:,} fit. Give a longer one.", "bucket"
        )
    if aligned:
        first = np.floor(first / bucket + _ROUNDING) * bucket
    count = max(np.ceil((last - first) / bucket - _ROUNDING), 1)
    edges = first + bucket * np.arange(count + 1)
    return edges if aligned else np.minimum(edges, last)


def edges_within(edges: np.ndarray, opens: float, closes: float) -> np.ndarray:
    """Return the edges of one weekday's buckets, the first and last of which may be cut short by its hours."""
    is_an_end = np.isclose(edges, opens, _ROUNDING) | np.isclose(edges, closes, _ROUNDING)
    inside = (opens < edges) & (edges < closes) & ~is_an_end
    return np.array([opens, *edges[inside], closes])


class BucketFigures:
    """Call `measure`, and read `days`, `counts`, `wait`, `stay`, `done` and `offered`, which are as in `Waits`.

    Args:
        customers: Those whose wait is not known, or who came outside the `edges`, are left out.
        edges: The ends of the buckets.
        classes: How many there are, counting the first, which is everyone.
        quantiles: The shares at which to give the quantiles of each measure.
        published: Whether each day has equal weight, and not each customer.
        progress: Can cancel.
    """

    def __init__(
        self,
        customers: Customers,
        edges: np.ndarray,
        classes: int,
        quantiles: Sequence[float],
        published: bool,
        progress: Progress,
    ) -> None:
        self._customers = customers
        self._quantiles = np.array(quantiles, float)
        self._published = published
        self._progress = progress

        numbers = _bucket_numbers(customers, edges, progress)
        # The customers of the bucket at index i are _order[_bounds[i] : _bounds[i + 1]].
        self._order = np.argsort(numbers, kind="stable")
        progress.check()
        self._bounds = np.cumsum(np.bincount(numbers, minlength=len(edges)))
        self._marked = marked_weights(customers.day, customers.kind_of_day, numbers) if len(numbers) else np.empty(0)

        shape = (classes, len(edges) - 1)
        self.days = np.zeros(shape, int)
        self.counts = np.zeros(shape, int)
        self.wait = empty_spread(*shape, len(quantiles))
        self.stay = empty_spread(*shape, len(quantiles))
        self.done = np.full((*shape, len(SHARES)), np.nan)
        anyone_gave_up = np.any(customers.gave_up & (numbers > 0))
        self.offered = empty_spread(*shape, len(quantiles)) if anyone_gave_up else None
        # The share of the offered wait that lies past the longest wait seen, where there are enough customers to say.
        self._unseen = np.zeros(shape)

    def measure(self, threads: int | None) -> None:
        buckets = self.counts.shape[1]
        if len(self._customers.arrival) < _WORTH_THREADS * buckets:
            threads = 1
        with closing(in_parallel(self._measure_bucket, range(buckets), threads, self._progress)) as results:
            list(results)

    def warnings(self) -> Iterator[str]:
        used = self.counts > 0
        thin = used & ((self.days < FEW_DAYS) | (self.counts < _FEW_CUSTOMERS))
        if thin.any():
            yield Caution(
                f"Thin buckets: {thin.sum()} of {used.sum()}, over all classes, have under {FEW_DAYS} days or "
                f"{_FEW_CUSTOMERS} customers. Their figures are rough.",
                "Use longer buckets or more days.",
            )
        highest = self._quantiles.max()
        # With fewer days, the margin that `fill` puts on that share reaches past 1.
        needed = int(np.ceil(Z_95**2 * highest / (1 - highest)))
        if self.days.max() < needed:
            yield (
                f"The top of the interval for the {100 * highest:g}% quantile needs {needed} days. With "
                f"{self.days.max()}, it is only the longest time seen."
            )
        if unknown := int(np.isnan(self._customers.wait).sum()):
            yield f"{counted(unknown, 'customer')} whose wait never ended, or is not known, are left out."
        if (self._unseen > _MUCH_UNSEEN).any():
            yield "At some times nobody lasts as long as the longest waits would be, so the offered wait is too low."
        if self._published:
            yield "Each day has equal weight, as published. That understates waits, as busy days have longer ones."

    def _measure_bucket(self, bucket: int, progress: Progress) -> None:
        for cell, rows in self._cells(bucket, self._customers.wait, progress):
            self._measure_waits(cell, rows)
        for cell, rows in self._cells(bucket, self._customers.stay, progress):
            self._measure_stays(cell, rows)

    def _cells(
        self, bucket: int, times: np.ndarray, progress: Progress
    ) -> Iterator[tuple[tuple[int, int], np.ndarray]]:
        """Yield (class, bucket), and the rows of its customers in rising order of `times`, where any are known."""
        rows = self._order[self._bounds[bucket] : self._bounds[bucket + 1]]
        known = np.count_nonzero(~np.isnan(times[rows]))
        rows = rows[np.argsort(times[rows])][:known]  # NaN sorts last.
        for number in range(len(self.counts)):
            progress.check()
            of_class = rows[self._customers.class_number[rows] == number] if number else rows
            if len(of_class):
                yield (number, bucket), of_class

    def _measure_waits(self, cell: tuple[int, int], rows: np.ndarray) -> None:
        waits, days = self._customers.wait[rows], self._customers.day[rows]
        weights = self._weights(days)
        fill(self.wait, cell, waits, days, self._quantiles, None if self._published else weights)
        self.days[cell] = np.count_nonzero(np.bincount(days))
        self.counts[cell] = len(rows)
        if self.offered is not None:
            weights, left_over = offered_weights(weights, self._customers.gave_up[rows])
            fill(self.offered, cell, waits, days, self._quantiles, weights)
            if len(rows) >= _FEW_CUSTOMERS:
                self._unseen[cell] = left_over

    def _measure_stays(self, cell: tuple[int, int], rows: np.ndarray) -> None:
        stays, days = self._customers.stay[rows], self._customers.day[rows]
        weights = self._weights(days)
        fill(self.stay, cell, stays, days, self._quantiles, None if self._published else weights)
        if not self._published:
            weights = self._marked[rows] / self._marked[rows].sum()
        share_done = np.cumsum(weights * self._customers.served[rows])
        is_reached = share_done[-1] + _ROUNDING >= SHARES
        self.done[cell] = np.where(is_reached, weighted_quantiles(stays, share_done, SHARES), np.nan)

    def _weights(self, days: np.ndarray) -> np.ndarray:
        """Return a weight for each customer, given the day of each. They add up to 1."""
        return day_weights(days) if self._published else np.full(len(days), 1 / len(days))


def _bucket_numbers(customers: Customers, edges: np.ndarray, progress: Progress) -> np.ndarray:
    """Return each customer's bucket, from 1. It is 0 if they came before the first, or their wait is not known."""
    numbers = np.zeros(len(customers.arrival), np.int16)
    for first in range(0, len(numbers), _CUSTOMERS_A_STEP):
        progress.check()
        part = slice(first, first + _CUSTOMERS_A_STEP)
        numbers[part] = np.searchsorted(edges, customers.arrival[part], "right")
        numbers[part][np.isnan(customers.wait[part])] = 0
    return numbers
