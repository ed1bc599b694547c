"""When a source's customers come."""

import math
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

from engine.model import Rushes, Source
from engine.model.network import Schedule
from engine.model.week import Day


def arrivals(source: Source, day: Day, factor: float, draw: Callable[[str], float]) -> Iterable[tuple[float, float]]:
    """Return when each comes, in that order, with their appointment or else NaN."""
    times = _arrival_times(source, day, factor, draw)
    if source.booking is None:
        return ((time, math.nan) for time in times)
    come = []
    for booked in times:
        comes, is_late, early, late = map(draw, ("comes", "is late", "early", "late"))
        if comes and booked < day.closes:
            time = max(booked + late if is_late else booked - early, day.begins)
            come.append((min(time, math.nextafter(day.closes, -math.inf)), booked))
    return sorted(come, key=lambda pair: pair[0])


def _arrival_times(source: Source, day: Day, factor: float, draw: Callable[[str], float]) -> Iterator[float]:
    if source.times is not None:
        return (time for time in source.times_on(day.weekday) if time >= day.opens)
    if source.rates is None and source.rushes is None:
        return _renewal_times(day.begins, lambda: draw("gap") / factor)
    rates = ((day.begins, 1.0),) if source.rates is None else day.rates[source.name]
    if source.rushes:
        rates = _with_rushes(rates, source.rushes, day, lambda: draw("rush"))
    return _poisson_times(rates, lambda: draw("gap") / factor)


def _with_rushes(rates: Schedule, rushes: Rushes, day: Day, gap: Callable[[], float]) -> Schedule:
    """Those that start up to one length before the day are under way as it begins."""
    starts, ends = [day.begins - rushes.length], [day.begins]
    while starts[-1] < day.closes:
        step = gap()
        starts.append(starts[-1] + step)
        ends.append(ends[-1] + step)

    def rate_at(time: float) -> float:
        usual = next(rate for since, rate in reversed(rates) if since <= time)
        return usual * (1 - rushes.share + rushes.height * (bisect(starts, time) - bisect(ends, time)))

    changes = sorted({max(time, day.begins) for time in (*starts, *ends, *(since for since, _ in rates))})
    return tuple((time, rate_at(time)) for time in changes)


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
