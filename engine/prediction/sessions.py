"""A queue that opens empty, closes its door at a set time, and serves everyone inside: Yang, Cayirli and Low's case."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from itertools import product
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from engine.cautions import Caution
from engine.errors import QueueLensError, choices
from engine.estimate import Estimate, ratio_of
from engine.model import Distribution, Model, Run, Source, Station
from engine.prediction.equations import Equation
from engine.prediction.metamodel import Metamodel, fit_outputs
from engine.prediction.runs import in_batches
from engine.progress import Progress
from engine.simulation.days import SimulatedDays

METHODS = ("simulation", "published", "fitted")
SERVICES = ("lognormal", "gamma", "uniform")
# Servers, load in percent, length in mean services, and CV: the paper's 750 cases, and its 81 for testing.
DESIGN = (1, 2, 4, 6, 8, 10), (60, 70, 80, 90, 100), (10, 20, 30, 40, 50), (0, 0.2, 0.4, 0.6, 0.8)
TESTS = (3, 5, 7), (75, 85, 95), (15, 25, 45), (0.3, 0.5, 0.7)
TITLES = {
    "queue_length": "Mean queue",
    "mean_wait": "A customer's mean wait ({})",
    "queue_time": "Mean wait, counted only up to closing ({})",
    "p_no_wait": "Chance of no wait",
    "overtime_per_customer": "Overtime per customer ({})",
    "actual_length": "Actual length ({})",
}
# A result gets a warning if over this share of the waiting comes after closing.
_MUCH_AFTER_CLOSING = 0.2
_FACTORS = ("servers", "load", "length", "cv")
_TITLES = ("The number of servers", "The load in percent", "The length in mean services", "The CV")
_EQUATIONS = {"queue_length": "Queue length", "p_no_wait": "Chance of no wait", "overtime_per_customer": "Overtime"}
_Equations = TypeAdapter(dict[str, Equation])


@dataclass(frozen=True)
class Session:
    """`load` is a percentage of the servers' capacity. `length` is in the unit of `mean_service`."""

    servers: int
    load: float
    mean_service: float
    cv: float
    length: float

    def __post_init__(self) -> None:
        limits = {
            "servers": (1, 10_000),
            "load": (1.5, 1_000),
            "mean_service": (1e-6, 1e9),
            "cv": (0, 20),
            "length": (1e-6, 1e9),
        }
        for name, (low, high) in limits.items():
            if not low <= getattr(self, name) <= high:
                cure = "It is a percentage, such as 85." if name == "load" else f"Give {low:g} to {high:,.0f}."
                raise QueueLensError(f"The {name.replace('_', ' ')} cannot be {getattr(self, name):g}. {cure}", name)

    @property
    def rate(self) -> float:
        return self.servers * self.load / 100 / self.mean_service

    @property
    def point(self) -> tuple[float, ...]:
        return self.servers, self.load, self.length / self.mean_service, self.cv


@dataclass(frozen=True)
class SessionResult:
    """The queue is averaged over the set length, and `queue_time` follows from it by Little's law, as in the
    paper. So it leaves out the waiting after closing, which `mean_wait` has. Overtime is the overrun times the servers,
    over the customers. Only a simulation has `intervals` and the `mean_wait`.
    """

    queue_length: float
    queue_time: float
    p_no_wait: float
    overtime_per_customer: float
    actual_length: float
    intervals: Mapping[str, Estimate] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    mean_wait: float = math.nan


def predict_session(
    session: Session,
    method: str = "simulation",
    service: str = "lognormal",
    sessions: int = 20_000,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
) -> SessionResult:
    for name, given, known in (("method", method, METHODS), ("service", service, SERVICES)):
        if given not in known:
            raise QueueLensError(f"'{given}' is not a {name} for a session. {choices(given, known)}", name)
    if method == "simulation":
        return _simulated(session, service, sessions, seed, threads, progress or Progress())
    warnings = tuple(
        Caution(
            f"{title} is {value:.4g}, outside the equations' range of {levels[0]} to {levels[-1]}.",
            "Use the simulation.",
        )
        for title, value, levels in zip(_TITLES, session.point, DESIGN, strict=True)
        if not levels[0] - 1e-9 <= value <= levels[-1] + 1e-9
    )
    with np.errstate(all="ignore"):
        point = np.array([session.point], float)
        found = (
            _published(*point[0]) if method == "published" else [equation(point)[0] for equation in _fitted().values()]
        )
    queue, no_wait, overtime = map(float, found)
    overrun = overtime * session.load / 100 * session.length
    no_wait = min(max(no_wait, 0), 1)
    return SessionResult(
        queue, queue / session.rate, no_wait, overtime * session.mean_service, session.length + overrun, {}, warnings
    )


def refit_sessions(
    sessions: int = 20_000, *, seed: int = 1, threads: int | None = None, progress: Progress | None = None
) -> Metamodel:
    """Simulates the paper's 750 cases and its 81, with a mean service of 1, and fits the product's own equations."""
    progress = progress or Progress()
    rows: list[list[float]] = []
    points = np.array([*product(*DESIGN), *product(*TESTS)], float)
    for servers, load, length, cv in points.tolist():
        progress.report("cases", len(rows), len(points))
        session = Session(int(servers), load, 1, cv, length)
        found = _simulated(session, "lognormal", sessions, seed + len(rows), threads, progress, what="")
        rows.append([getattr(found, name) for name in _EQUATIONS])
    columns = {
        name: (title, column) for (name, title), column in zip(_EQUATIONS.items(), np.transpose(rows), strict=True)
    }
    ranges = np.array([(levels[0], levels[-1]) for levels in DESIGN], float)
    whole = tuple(factor == "servers" for factor in _FACTORS)
    return fit_outputs(_FACTORS, _TITLES, whole, ranges, points, math.prod(map(len, DESIGN)), columns, progress)


def equations_as_json(found: Metamodel) -> bytes:
    """As `resources/session-equations.json` has them."""
    equations = _Equations.dump_python({name: fitted.equation for name, fitted in found.outputs.items()}, mode="json")
    return (json.dumps(equations, indent=1) + "\n").encode()


@cache
def _fitted() -> dict[str, Equation]:
    return _Equations.validate_json((files("resources") / "session-equations.json").read_bytes())


def _published(ns: float, al: float, sl: float, cv: float) -> tuple[float, float, float]:
    """Return the mean queue, the chance of no wait and the overtime per customer, by the paper's equations 1 to 3.

    The names are the paper's: `ns` servers, a load of `al` percent, and a length of `sl` mean services.
    """
    queue = -2.31 - 0.2627 * ns**1.3 + 0.00332 * (ns * al) ** 1.1 + 0.2071 * (al * sl) ** 0.4
    queue += 77 * (cv / al) ** 1.3 - 4.5 * (sl / al) ** 0.6
    no_wait = 1.38 - 0.00138 * abs(ns * al - 96) - 0.088 * (al * sl) ** 0.36 + 1.29 * (sl / al) ** 0.54
    no_wait += 10 * (al / ns) ** -0.79 - 1.44 * np.exp(-cv * cv / sl)
    overtime = -1.05 + 0.0012 * np.polyval([1, -26.63, 253.9, -938.5, 0], ns) - 0.283 * sl
    overtime -= 0.00000116 * np.polyval([0.00001, -0.02616, 24.36, -8400, 0], ns * al)
    overtime += 0.2 * (ns * cv * cv) ** 0.69 + 0.0019 * al * sl + 0.075 * (sl / ns) ** 0.59
    overtime += 7.2 * (sl / al) ** 1.34 + 240 * abs(cv / al - 0.0013) ** 1.48
    return np.exp(queue), (108 / (1 + 0.8 * np.exp(-2 * no_wait)) - 10.8) / 100, float(np.exp(overtime))


def _session_sums(simulated: SimulatedDays, days: range) -> tuple[float, ...]:
    tally = simulated.tally(0)
    return len(days), simulated.overrun, tally.arrivals, tally.no_wait, tally.queue_area, tally.wait_time


def _simulated(
    session: Session,
    service: str,
    sessions: int,
    seed: int,
    threads: int | None,
    progress: Progress,
    what: str = "sessions",
) -> SessionResult:
    mean = session.mean_service
    sd = mean * session.cv
    length = session.length
    if service == "uniform" and session.cv > 3**-0.5:
        raise QueueLensError("Uniform service cannot have a CV above 0.577. Use gamma or lognormal.", "service")
    if sessions * session.rate * length > 5e9:
        raise QueueLensError("These sessions have over 5 billion customers in all. Run fewer.", "sessions")
    parameters = (max(mean - sd * 3**0.5, 0), mean + sd * 3**0.5) if service == "uniform" else (mean, sd)
    law = Distribution(service, parameters) if session.cv >= 1e-4 else Distribution("const", (mean,))
    model = Model(
        time_unit="min",
        sources=(Source(name="Door", to=("Desk",), interarrival=Distribution("exp", (1 / session.rate,))),),
        stations=(Station(name="Desk", servers=session.servers, service=law),),
        run=Run(length=length, drain=True),
    )
    parts = in_batches(model, sessions, _session_sums, int(seed), threads, progress, what=what)
    days, overrun, arrivals, no_wait, area, waited = np.transpose(parts)
    queue = ratio_of(area, days * length, skewed=True)
    found = {
        "queue_length": queue,
        "mean_wait": ratio_of(waited, arrivals, skewed=True),
        "queue_time": queue.times(1 / session.rate),
        "p_no_wait": ratio_of(no_wait, arrivals, 1),
        "overtime_per_customer": ratio_of(overrun * session.servers, arrivals),
        "actual_length": ratio_of(overrun + days * length, days),
    }
    values: dict[str, Any] = {name: estimate.value for name, estimate in found.items()}
    late = 1 - values["queue_time"] / values["mean_wait"] if values["mean_wait"] > 0 else 0.0
    warning = f"About {late:.0%} of the waiting comes after closing. The queue and the paper's time leave that out."
    return SessionResult(**values, intervals=found, warnings=(warning,) if late > _MUCH_AFTER_CLOSING else ())
