"""A steady state's two distributions, with the observed ones where there are any."""

import numpy as np

from engine.figures import Figure, Layer, Scale
from engine.formulas.steady_state import SteadyState

_MOST_BARS = 400


def state_figure(result: SteadyState, observed: np.ndarray | None = None) -> Figure | None:
    """`observed` has the share of the time with each number present."""
    shown = [chances for chances in (result.state_probabilities, observed) if chances is not None and len(chances)]
    if not shown:
        return None
    ends = np.array([np.searchsorted(np.cumsum(chances), [0.0005, 0.995]) for chances in shown])
    first, last = ends[:, 0].min(), ends[:, 1].max() + 2
    states = np.arange(first if first > 10 else 0, last, max((last - first) // _MOST_BARS, 1))
    theory, *seen = (
        np.append(chances, 0)[np.minimum(states, len(chances))] for chances in (result.state_probabilities, *shown[-1:])
    )
    if observed is None:
        layers = [Layer("bars" if len(states) < 80 else "line", "", states, theory)]
    else:
        layers = [Layer("bars", "Observed", states, seen[0], 4), Layer("points", result.name, states, theory, 5)]
    return Figure(
        "Number present", Scale("Waiting or in service", whole=True), Scale("Share of time", percent=True), layers
    )


def wait_figure(result: SteadyState, unit: str, waits: np.ndarray | None = None) -> Figure | None:
    reach = 4 * result.mean_wait / result.p_wait if result.stable and result.p_wait > 1e-9 else 0.0
    layers = []
    if waits is not None and len(waits):
        seen = float(np.quantile(waits, 0.995))
        reach = max(min(reach, 3 * seen), seen)
    if not reach:
        return None
    times = np.linspace(0, reach, 120)
    if waits is not None and len(waits):
        layers.append(Layer("line", "Observed", times, np.searchsorted(np.sort(waits), times, "right") / len(waits), 4))
    if result.stable:
        layers.append(Layer("line", result.name if layers else "", times, result.wait_cdf(times), 5 if layers else 0))
    return Figure(
        "Waiting time",
        Scale("Wait", length=unit),
        Scale("Share who wait no longer", percent=True),
        layers,
        {"y": (0, 1)},
    )
