"""When a source's customers come."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

from engine.model import Source
from engine.model.network import Schedule


def arrival_times(source: Source, factor: float, draw: Callable[[str], float]) -> Iterator[float]:
    if source.times is not None:
        return iter(source.times)
    if source.rates is not None:
        return _poisson_times(source.rates, lambda: draw("gap") / factor)
    return _renewal_times(lambda: draw("gap") / factor)


def _renewal_times(gap: Callable[[], float]) -> Iterator[float]:
    time = 0.0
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
