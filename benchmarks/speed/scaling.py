"""How time and memory grow with ten times the days, the queues and the servers."""

import math
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

from benchmarks.speed.timing import Row
from engine.inference.site_matching import match_site
from engine.model import Model, model_from_dict
from engine.planning.shifts import Brief, ShiftType, plan_shifts
from engine.prediction import plan_staff
from engine.simulation import simulate
from engine.simulation.logs import simulated_log

_Work = Callable[[], object]
_TARGET = "80% within 20s"
_HANDLE_MINUTES, _HOURS, _OCCUPANCY = 4, 10, 0.8


def _centre(queues: int, servers: int) -> Model:
    """Return queues that each have a team of that many `servers`. Each team also helps the next queue."""
    rate = _OCCUPANCY * servers / _HANDLE_MINUTES
    rates = [[60 * hour, rate * (1 + 0.2 * math.sin(hour))] for hour in range(_HOURS)]
    names = [f"Queue {n}" for n in range(queues)]
    stations = [{"name": name, "service": f"lognormal({_HANDLE_MINUTES}, 3)", "patience": "exp(5)"} for name in names]
    staff: dict[str, object]
    if queues == 1:
        staff = {"stations": [{**stations[0], "servers": servers}]}
    else:
        shared = [{**own, "teams": [f"Team {n}", f"Team {(n - 1) % queues}"]} for n, own in enumerate(stations)]
        staff = {"stations": shared, "teams": [{"name": f"Team {n}", "servers": servers} for n in range(queues)]}
    sources = [{"name": f"To {name}", "to": name, "rates": rates} for name in names]
    run = {"length": 60 * _HOURS, "opens": "08:00", "drain": True}
    return model_from_dict({"time_unit": "min", "sources": sources, "run": run, **staff})


def _simulating(queues: int, servers: int, days: int) -> _Work:
    return partial(simulate, _centre(queues, servers), 40 * days)


def _building(queues: int, servers: int, days: int) -> _Work:
    return partial(match_site, simulated_log(_centre(queues, servers), days))


def _planning(queues: int, servers: int, days: int) -> _Work:
    return partial(plan_staff, _centre(queues, servers), _TARGET)


def _rostering(queues: int, servers: int, days: int) -> _Work:
    shifts = [ShiftType(hours * 3600) for hours in (4, 8)]
    return partial(plan_shifts, _centre(queues, servers), Brief(_TARGET), shifts)


def _cost(work: _Work) -> tuple[float, int]:
    """Return its seconds, and the most memory that it takes. Tracing that slows it, so it is run twice."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    began = time.perf_counter()
    work()
    return time.perf_counter() - began, peak


def _compared(what: str, few: tuple[int, int, int], many: tuple[int, int, int]) -> Iterator[Row]:
    """`few` and `many` are numbers of queues, of servers at each, and of days."""
    works = {"simulating": _simulating, "building a model": _building}
    if what != "days":
        works |= {"planning staff": _planning, "planning shifts": _rostering}
    for doing, work_for in works.items():
        (short, little), (long, much) = _cost(work_for(*few)), _cost(work_for(*many))
        figure = f"{long / short:.1f} times the time ({long:.1f} s), and {much / little:.1f} times the memory"
        yield f"Ten times the {what}, {doing}", figure, "12 or less"


def more_days() -> Iterator[Row]:
    return _compared("days", (1, 10, 14), (1, 10, 140))


def more_queues() -> Iterator[Row]:
    return _compared("queues", (2, 5, 14), (20, 5, 14))


def more_servers() -> Iterator[Row]:
    return _compared("servers", (1, 10, 14), (1, 100, 14))


STUDIES = (more_days, more_queues, more_servers)
