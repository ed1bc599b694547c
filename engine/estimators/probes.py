"""One server's load from the waits of a few customers or test calls: the survey's equations 22 to 25."""

from collections.abc import Sequence

import numpy as np

from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.estimate import Estimate
from engine.estimators.correlation import correlated_mean, drifts, effective_size, share_of
from engine.estimators.results import Estimated, Quantity, require_within, times_in
from engine.figures import Figure, Layer, Scale

_LOADS = np.append(np.geomspace(1e-6, 0.01, 100), np.linspace(0.0101, 0.9999, 4000))


def from_probes(
    values: Sequence[float],
    mean_service: float,
    service_cv: float | None = None,
    probe_rate: float = 0.0,
    with_service: bool = False,
    unit: str = "min",
) -> Estimated:
    """`values` are waits, or `with_service` whole stays. Test calls at `probe_rate` add load, which is taken off."""
    require_within(mean_service=mean_service)
    require_within(30, 0, service_cv=service_cv)
    require_within(least=0, probe_rate=probe_rate)
    times, own = times_in(values, "waits", 3), probe_rate * mean_service
    if own >= 1:
        raise QueueLensError("The test calls alone would fill the server. Check their rate's unit.", "probe_rate")
    wait, size = max(times.mean() / mean_service - with_service, 0), effective_size(times)
    # A few independent waits often look a little correlated by chance.
    size = len(times) if size > 0.55 * len(times) else size
    laws = {"load_exponential": ("exponential service", 1.0), "load_deterministic": ("fixed service", 0.0)}
    laws = laws if service_cv is None else {"load": (f"a service CV of {service_cv:g}", service_cv), **laws}
    # The waits' own spread and likeness count too, for service with a longer tail than gamma, or a short record.
    seen = correlated_mean(times / mean_service) if size < len(times) or max(service_cv or 0, 1) > 1 else None
    loads = {
        name: (f"Load, with {title}", _load(wait, size, cv, with_service, seen)) for name, (title, cv) in laws.items()
    }
    first, warnings = next(iter(loads.values()))[1], []
    if not with_service:
        waited = share_of(size * np.mean(times > 0), size)
        loads["load_by_share"] = "Load, as the share who had to wait", waited
        if waited.high < first.low or waited.low > first.high:
            warnings.append(
                "The share who waited contradicts the mean wait. There may be several servers, arrivals that are not "
                "Poisson, or another mean or CV of service."
            )
    if size < len(times):
        warnings.append(
            Caution(f"The waits are not independent, and count as about {size:.0f}.", "Space them further apart.")
        )
    if drifts(times):
        warnings.append(Caution("The waits drift, so the queue is not in a steady state.", "Use a shorter stretch."))
    if first.value < own:
        warnings.append(
            Caution("The waits are shorter than the test calls alone would cause.", "Check their rate and the service.")
        )
    quantities = {
        name: Quantity(title, Estimate(*(max(float(end) - own, 0) for end in (e.value, e.low, e.high))), percent=True)
        for name, (title, e) in loads.items()
    }
    shown = _LOADS[(own < _LOADS) & (max(first.high, (2 + first.value) / 3, (1 + own) / 2) >= _LOADS)][::10]
    layers = [
        Layer("line", title.capitalize(), shown - own, mean_service * _mean_wait(shown, cv), colour)
        for colour, (title, cv) in enumerate(laws.values())
    ]
    layers.append(Layer("mark", "Observed", y=[wait * mean_service], colour=5))
    figure = Figure(
        "The load that explains the wait", Scale("Load", percent=True), Scale("Mean wait", length=unit), layers
    )
    assumptions = (
        "One server takes Poisson arrivals in order, in a steady state, and the waits were taken at random times."
    )
    return Estimated(quantities, figure, assumptions, warnings)


def _mean_wait(loads: np.ndarray, cv: float) -> np.ndarray:
    return loads / (1 - loads) * (1 + cv**2) / 2


def _load(wait: float, size: float, cv: float, with_service: bool, seen: Estimate | None) -> Estimate:
    """The interval holds each load under which that mean wait is no surprise. Service is taken as gamma."""
    means, skew = _mean_wait(_LOADS, cv), (1 + cv**2) * (1 + 2 * cv**2)
    errors = np.sqrt((means**2 + _LOADS / (1 - _LOADS) * skew / 3 + with_service * cv**2) / size)
    # On the scale of cube roots, a mean of skewed values is near normal.
    centre = means + with_service
    ratio, spread = ((wait + with_service) / centre) ** (1 / 3), errors / centre / 3
    value = wait / (wait + (1 + cv**2) / 2)
    near = np.append(_LOADS[np.abs(ratio - 1 + spread**2) <= 1.96 * spread], value)
    if seen and seen.low < seen.high:
        ends = np.maximum(np.array([seen.low, seen.high]) - with_service, 0)
        near = np.append(near, ends / (ends + (1 + cv**2) / 2))
    return Estimate(value, near.min(), near.max())
