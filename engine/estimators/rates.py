"""Rates and load from gaps and service times: the survey's equations 16 to 20."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.estimate import Estimate
from engine.estimators.correlation import drifts
from engine.estimators.results import Estimated, Quantity, is_exponential, require_within, times_in
from engine.figures import Figure, Layer, Scale
from engine.fitting.observed import observe
from engine.fitting.servers import whole_servers
from engine.formulas.markov import erlang_c
from engine.logs import Log

_ENDS = np.array([0.025, 0.975])


def rates_and_load(
    log: Log | None = None,
    gaps: Sequence[float] = (),
    services: Sequence[float] = (),
    servers: int | None = None,
    unit: str = "min",
    station: str | None = None,
) -> Estimated:
    """From a log, or else from the two lists."""
    require_within(100_000, 1, servers=servers)
    more = {}
    if log is not None:
        if log.shape not in ("visits", "events"):
            raise QueueLensError(
                "This needs arrivals and service times, and the log lacks them. Choose another estimator."
            )
        observed, unit = observe(log, station, servers), log.time_unit
        gaps, services = observed.gaps.values, observed.service_times.values  # type: ignore[assignment]
        servers, time = servers or whole_servers(observed.timeline), observed.time
    between, work, servers = (
        times_in(gaps, "gaps", 2, "gaps"),
        times_in(services, "service times", 2, "services"),
        servers or 1,
    )
    if not (between.any() and work.any()):
        raise QueueLensError("The gaps, or the service times, are all 0. Check the columns, or use a finer clock.")
    warnings = [
        f"The {what} are not exponential (CV {times.std() / times.mean():.2f}), so the intervals are approximate."
        for what, times in (("gaps", between), ("service times", work))
        if not is_exponential(times)
    ]
    if drifts(between):
        warnings.append(Caution("The arrival rate is not steady, and these are averages.", "Choose a shorter window."))
    arrivals, served = _stages(between), _stages(work)
    value = work.mean() / between.mean() / servers
    load = Estimate(value, *(value / special.fdtri(2 * served, 2 * arrivals, _ENDS[::-1])).tolist())
    if log is not None:
        # The work that comes is a compound Poisson sum.
        half = 1.96 * math.sqrt(work @ work) / time / servers
        busy = observed.timeline.durations @ observed.timeline.instants["serving"] / time / servers
        for name, title, share, top in (
            (
                "load_by_work",
                "Load, by the work that came",
                work.mean() * observed.timeline.joins / time / servers,
                math.inf,
            ),
            ("load_by_busy_time", "Load, by the time busy", busy, max(busy, 1)),
        ):
            more[name] = Quantity(title, Estimate(share, max(share - half, 0), min(share + half, top)), percent=True)
        if observed.timeline.instants["abandons"].any():
            warnings.append(
                "Some give up, so less work is done than comes, and the formula's number present is too high."
            )
    if load.high >= 1:
        warnings.append("The load may be 100% or more, so the queue may be unstable and its length has no upper limit.")
    present = Estimate(*(_present(servers, share) for share in (load.value, load.low, load.high)))
    quantities = {
        "load": Quantity("Load", load, percent=True),
        "arrival_rate": Quantity("Arrival rate", _rate(between), f"per {unit}"),
        "service_rate": Quantity("Service rate of one server", _rate(work), f"per {unit}"),
        **more,
        "mean_present": Quantity(f"Mean number present, as M/M/{servers}", present),
    }
    assumptions = "Gaps and service times are independent and steady. The intervals are exact if both are exponential."
    return Estimated(quantities, _figure(between, work, servers, load), assumptions, warnings)


def _stages(times: np.ndarray) -> float:
    """The shape of the gamma distribution that their sum has."""
    return len(times) if is_exponential(times) else len(times) / max(times.var(ddof=1) / times.mean() ** 2, 1e-6)


def _rate(times: np.ndarray) -> Estimate:
    stages = _stages(times)
    return Estimate(1.0, *(special.gammaincinv(stages, _ENDS) / stages).tolist()).times(1 / times.mean())


def _present(servers: int, load: float) -> float:
    """Put through the formula, the load's quantiles are sound. A mean of such plug-in values is infinite."""
    return servers * load + erlang_c(servers, servers * load) * load / (1 - load) if load < 1 else math.inf


def _figure(gaps: np.ndarray, services: np.ndarray, servers: int, load: Estimate) -> Figure:
    count = min(len(gaps), len(services))
    rows = np.unique(np.linspace(count // 20, count - 1, 300).astype(int))
    so_far = np.cumsum(services)[rows] / np.maximum(np.cumsum(gaps)[rows], gaps.mean() / 10) / servers
    ends = np.full(2, load.low), np.full(2, load.high)
    layers = [
        Layer("band", "95% interval", rows[[0, -1]] + 1, interval=ends),
        Layer("line", "So far", rows + 1, so_far),
    ]
    return Figure("The load as the data grows", Scale("Customers", whole=True), Scale("Load", percent=True), layers)
