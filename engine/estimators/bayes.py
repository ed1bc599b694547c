"""Little data and a prior belief: gamma posteriors for the two rates of an M/M/c queue."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import optimize, special

from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.estimate import Estimate
from engine.estimators.results import Estimated, Quantity, is_exponential, require_within, times_in
from engine.figures import Figure, Layer, Scale
from engine.fitting.observed import observe
from engine.fitting.servers import whole_servers
from engine.formulas.markov import erlang_c
from engine.logs import Log

_ENDS = np.array([0.5, 0.025, 0.975])
_POINTS, _FEWEST_TO_CHECK = 400, 50


def from_prior(
    prior_gap: float,
    prior_service: float,
    prior_weight: float = 5.0,
    log: Log | None = None,
    gaps: Sequence[float] = (),
    services: Sequence[float] = (),
    servers: int | None = None,
    unit: str = "min",
    station: str | None = None,
) -> Estimated:
    """The believed mean gap and mean service each count as `prior_weight` observations."""
    require_within(prior_gap=prior_gap, prior_service=prior_service)
    require_within(1e6, 0.1, prior_weight=prior_weight)
    require_within(100_000, 1, servers=servers)
    if log is not None:
        if log.shape not in ("visits", "events"):
            raise QueueLensError(
                "This needs arrivals and service times, and the log lacks them. Type the times instead."
            )
        observed, unit = observe(log, station, servers), log.time_unit
        gaps, services = observed.gaps.values, observed.service_times.values  # type: ignore[assignment]
        servers = servers or whole_servers(observed.timeline)
    data, servers = (
        (times_in(gaps, "gaps", 0, "gaps"), times_in(services, "service times", 0, "services")),
        servers or 1,
    )
    beliefs = (prior_gap, prior_service)
    warnings: list[str] = []
    (a, time), (b, work) = (
        (prior_weight + len(t), prior_weight * m + t.sum()) for t, m in zip(data, beliefs, strict=True)
    )
    for what, times, belief in zip(("gaps", "service times"), data, beliefs, strict=True):
        if len(times) and not 0.005 < special.fdtr(2 * len(times), 2 * prior_weight, times.mean() / belief) < 0.995:
            warnings.append(
                Caution(f"The {what} contradict the prior belief.", "Check its unit, or give it less weight.")
            )
        if len(times) >= 10 and not is_exponential(times):
            warnings.append(f"The {what} are not exponential, as the M/M/{servers} queue assumes.")
        elif 0 < len(times) < _FEWEST_TO_CHECK and what != "gaps":
            warnings.append(f"So few {what} cannot show that they are exponential. If they vary more, so may the load.")
    # The load is a multiple of an F variable.
    centre = a / time / (b / work) / servers
    stable = float(special.fdtr(2 * a, 2 * b, 1 / centre))
    quantities = {
        "p_stable": Quantity("Chance that the queue is stable", Estimate(stable), percent=True),
        "load": Quantity("Load", Estimate(*(centre * special.fdtri(2 * a, 2 * b, _ENDS)).tolist()), percent=True),
        "arrival_rate": Quantity(
            "Arrival rate", Estimate(*(special.gammaincinv(a, _ENDS) / time).tolist()), f"per {unit}"
        ),
        "service_rate": Quantity(
            "Service rate", Estimate(*(special.gammaincinv(b, _ENDS) / work).tolist()), f"per {unit}"
        ),
    }
    loads = centre * special.fdtri(2 * a, 2 * b, stable * (np.arange(_POINTS) + 0.5) / _POINTS)
    loads = np.clip(np.nan_to_num(loads, nan=1), 1e-12, 1 - 1e-12)
    waiting = np.array([erlang_c(servers, servers * load) for load in loads])

    def longer(wait: float) -> float:
        """Given the load, the service rate is gamma, and Erlang C's exponential tail averages to a power."""
        return float(
            np.mean(waiting * (1 + wait * servers * (1 - loads) / (work + time * servers * loads)) ** -(a + b))
        )

    def quantile(share: float) -> float:
        if longer(0) <= 1 - share:
            return 0.0
        return math.exp(optimize.brentq(lambda x: longer(math.exp(x)) - 1 + share, -80, 120))

    quantities["wait"] = Quantity("One customer's wait, if it is stable", Estimate(*map(quantile, _ENDS)), unit)
    for share in (0.9, 0.95):
        quantities[f"wait_{100 * share:.0f}"] = Quantity(
            f"{share:.0%} of those waits are under", Estimate(quantile(share)), unit
        )
    if stable < 0.95:
        warnings.append(
            "The queue may be unstable, and then waits have no limit. The waits shown assume that it is not."
        )
    x, layers = np.linspace(1e-6, max(1.3 * quantities["load"].estimate.high, 1.2), 200), []
    for name, one, other, middle, colour in (
        ("Before the data", prior_weight, prior_weight, prior_service / prior_gap / servers, 6),
        ("After", a, b, centre, 0),
    ):
        layers.append(
            Layer("line", name, x[1:], np.diff(special.fdtr(2 * one, 2 * other, x / middle)) / np.diff(x), colour)
        )
    figure = Figure(
        "Belief about the load",
        Scale("Load", percent=True),
        Scale("Density"),
        [*layers, Layer("mark", "Full", [1], colour=5)],
    )
    assumptions = f"The queue is M/M/{servers}, and each prior belief is a gamma distribution for a rate."
    return Estimated(quantities, figure, assumptions, warnings)
