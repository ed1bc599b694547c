"""One server's load and service distribution, from readings of the work that is waiting for it."""

from collections.abc import Sequence

import numpy as np
from scipy import optimize

from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.estimate import Estimate
from engine.estimators.correlation import (
    block_weights,
    combined,
    correlated_mean,
    drifts,
    effective_size,
    share_of,
    spanning,
)
from engine.estimators.long_services import mean_services
from engine.estimators.results import Estimated, Quantity, of_draws, require_within, times_in
from engine.figures import Figure, Layer, Scale

_MOST_BINS = 80
_MOST_RESIDUAL, _FEW_READINGS = 1.0, 150


def from_backlog(
    values: Sequence[float], arrival_rate: float | None = None, unit: str = "min", seed: int = 1
) -> Estimated:
    """The backlog is a geometric number of residual services. Undoing that sum gives the arrival rate times the chance
    that a service outlasts each time.
    """
    require_within(arrival_rate=arrival_rate)
    work = times_in(values, "readings", 30)
    busy = work > 0
    if not 5 <= busy.sum() <= len(work) - 3:
        state = "idle" if busy.mean() > 0.5 else "busy"
        raise QueueLensError(
            f"The server is hardly ever {state} in these readings, and this assumes a stable queue that is sometimes "
            "each. Take readings over a longer time.",
            "values",
        )
    size = effective_size(busy * 1.0)
    load, residual = share_of(busy.mean() * size, size), work.mean() * (1 - busy.mean()) / busy.mean()
    # Narrower bins have less bias at 0, where the mean is read, but more noise.
    width = residual * min(2.2 * (busy.sum() * (1 - busy.mean())) ** -0.25, 1)
    edges = width * np.arange(int(np.clip(7 * residual / width, 4, _MOST_BINS)) + 1)
    blocks = np.array_split(work, int(np.clip(effective_size(work) / 4, 12, 200)))
    sums = np.array([[len(b), np.sum(b == 0), b.sum(), *np.histogram(b[b > 0], edges)[0]] for b in blocks])
    sums = block_weights(len(blocks), np.random.default_rng(abs(seed))) @ sums
    idle, backlog, shares = np.maximum(sums[:, 1], 0.5) / sums[:, 0], sums[:, 2] / sums[:, 0], sums[:, 3:] / sums[:, :1]
    tails = _undone(shares, idle) / width
    rates = np.full(len(idle), arrival_rate) if arrival_rate else _at_zero(tails, (1 - idle) / residual / 20)
    beyond = np.clip(tails / rates[:, None], 0, 1)
    curve = optimize.isotonic_regression(beyond[0], increasing=False).x
    low, high = np.quantile(beyond, [0.025, 0.975], axis=0)
    middles, means = (edges[1:] + edges[:-1]) / 2, (1 - idle) / rates
    residuals = backlog * idle / np.maximum(1 - idle, 1e-9)
    mean = of_draws(means, means[0])
    rate = Estimate(arrival_rate) if arrival_rate else of_draws(rates, rates[0])
    # The mean left of a service is (1 + CV²) / 2 of the mean. The line through the first bins suits a CV up to about 1.
    varies_much = not arrival_rate and residuals[0] > _MOST_RESIDUAL * means[0]
    if varies_much:
        drawn = mean_services(work, len(blocks), np.random.default_rng(abs(seed)))
        mean, rate = spanning(of_draws(drawn), mean), spanning(of_draws((1 - idle) / drawn), rate)
        beyond = np.clip(tails / ((1 - idle) / drawn)[:, None], 0, 1)
        curve = optimize.isotonic_regression(np.clip(tails[0] / rate.value, 0, 1), increasing=False).x
        low, high = np.quantile(beyond, [0.025, 0.975], axis=0)
    # A bootstrap knows only the backlogs that were seen, and a record that missed the rare long ones looks sure.
    odds = Estimate(*(share / max(1 - share, 1e-9) for share in (load.value, load.low, load.high)))
    left = spanning(of_draws(residuals, residuals[0]), combined(correlated_mean(work), odds, -1))
    quantities = {
        "load": Quantity("Load", load, percent=True),
        "mean_service": Quantity("Mean service", mean, unit),
        "mean_residual_service": Quantity("Mean work left of a service under way", left, unit),
        "arrival_rate": Quantity("Arrival rate", rate, f"per {unit}"),
    }
    warnings: list[str] = []
    if varies_much:
        warnings.append(
            Caution(
                "Services vary much, and the readings cannot show the shortest. So the mean service and the arrival "
                "rate rest on four usual families of distribution.",
                "Give the arrival rate if you know it.",
            )
        )
    if (worth := effective_size(work) * min(busy.mean() / 0.5, 1)) < _FEW_READINGS:
        finding = f"The readings are worth about {worth:.0f} independent ones, so the intervals may be too narrow."
        warnings.append(Caution(finding, "Take readings over a longer time."))
    if drifts(work):
        warnings.append(Caution("The backlog drifts, so the queue is not in a steady state.", "Use a shorter stretch."))
    if np.any(low[1:] > np.minimum.accumulate(high)[:-1] + 0.1):
        warnings.append(
            "No service distribution fits these readings. They may not be of one server with Poisson arrivals."
        )
    band = np.minimum(low, curve), np.maximum(high, curve)
    layers = [Layer("band", "95% interval", middles, interval=band), Layer("line", "Estimate", middles, curve)]
    figure = Figure(
        "Service times",
        Scale("Time", length=unit),
        Scale("Share that last longer", percent=True),
        layers,
        {"y": (0, 1)},
    )
    assumptions = "One server takes Poisson arrivals in a steady state, and is idle only when there is no work."
    details = {"times": middles, "lasts_longer": [Estimate(*ends) for ends in zip(curve, *band, strict=True)]}
    return Estimated(quantities, figure, assumptions, warnings, details)


def _undone(shares: np.ndarray, idle: np.ndarray) -> np.ndarray:
    """Two values from bins i and j add up to one in bin i + j or in the next, with equal chance."""
    masses, both = np.zeros(shares.shape), (shares + np.pad(shares[:, :-1], ((0, 0), (1, 0)))) / 2
    for k in range(shares.shape[1]):
        masses[:, k] = (shares[:, k] - np.sum(masses[:, :k] * both[:, k:0:-1], axis=1)) / (idle + both[:, 0])
    return masses


def _at_zero(tails: np.ndarray, least: np.ndarray) -> np.ndarray:
    """A straight line through the first two bins."""
    return np.maximum(1.5 * tails[:, 0] - 0.5 * tails[:, 1], least + 1e-300)
