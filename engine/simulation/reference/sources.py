"""When a source's customers come."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

from engine.model import Source
from engine.model.network import Schedule
from engine.model.week import Day


def arrival_times(source: Source, day: Day, factor: float, draw: Callable[[str], float]) -> Iterator[float]:
    if source.times is not None:
        return (time for time in source.times if time >= day.opens)
    if source.rates is not None:
        return _poisson_times(day.rates[source.name], lambda: draw("gap") / factor)
    return _renewal_times(day.begins, lambda: draw("gap") / factor)


def _renewal_times(time: float, gap: Callable[[], float]) -> Iterator[float]:
    while True:
        time += gap()
        yield time


def _poisson_times(rates: Schedule, exponential: Callable[[], float]) -> Iterator[float]:
    """The next arrival comes when the rate has added up to one more exponential draw."""
    need = exponential()
    for (time, rate), (until, _) in pairwise((*rates, (math.inf, 0.0))):
        while rate > 0 and time + need / rate < until:
            time += need / rate
            yield time
            need = exponential()
        if rate > 0:
            need = max(need - (until - time) * rate, 0.0)
