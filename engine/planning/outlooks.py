"""A forecast, as it is shown and saved."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Array, require_shape
from engine.estimate import Estimate
from engine.planning.backtest import Backtest

__all__ = ["Counts", "Forecast", "Outlook"]


@dataclass(frozen=True, eq=False)
class Counts:
    """Each array begins with an axis of three: a mean, and the ends of the 95% interval of the count that will be seen.

    Attributes:
        by_interval: Of shape (3, dates, intervals), with NaN where closed.
        by_date: Of shape (3, dates).
        total: Over all the dates.
        level_errors: By date, the standard deviation of the logarithm of the day's rate.
        past: The totals of the last dates of the history, with NaN where closed or partly seen.
    """

    by_interval: Array
    by_date: Array
    total: Estimate
    level_errors: Array
    past: Array

    def __post_init__(self) -> None:
        require_shape(self.by_interval, 3, len(self.level_errors), self.by_interval.shape[-1])
        require_shape(self.by_date, 3, len(self.level_errors))
        require_shape(self.past, len(self.past))


@dataclass(frozen=True, eq=False)
class Outlook:
    """Of one queue, or of all together.

    Attributes:
        arrivals: As the log would count them, if the service stays as it has been.
        first_attempts: Customers, with those who balk and without redials. None unless demand was estimated.
        handle_time: Each interval's mean, shaped like `arrivals.by_interval`. None if the log has none.
    """

    arrivals: Counts
    first_attempts: Counts | None = None
    handle_time: Array | None = None

    def __post_init__(self) -> None:
        for own in (self.first_attempts.by_interval if self.first_attempts else None, self.handle_time):
            if own is not None:
                require_shape(own, *self.arrivals.by_interval.shape)


@dataclass(frozen=True, eq=False)
class Forecast:
    """The dates after a log.

    Attributes:
        first_date: Such as '2026-03-02'.
        edges: The ends of a day's intervals, in seconds since midnight.
        time_unit: Of the handle times.
        whole: All the queues together, or the one that was asked for.
        backtest: How the methods did on the history, and which was picked.
        queues: Each one's part, where there are several.
        station: The queue that `whole` is of, if the log has others.
        special_days: What sets some dates apart, by date.
        notes: What was left out of the history, or laid over the forecast.
    """

    first_date: str
    edges: Array
    time_unit: str
    whole: Outlook
    backtest: Backtest
    queues: Mapping[str, Outlook] = field(default_factory=dict)
    station: str = ""
    special_days: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for own in (self.whole, *self.queues.values()):
            require_shape(own.arrivals.by_interval, 3, len(self.dates), len(self.edges) - 1)

    @property
    def dates(self) -> list[datetime.date]:
        first = datetime.date.fromisoformat(self.first_date)
        return [first + datetime.timedelta(day) for day in range(len(self.whole.arrivals.level_errors))]

    @property
    def is_open(self) -> np.ndarray:
        """Of shape (dates, intervals)."""
        return np.isfinite(self.whole.arrivals.by_interval[0])
