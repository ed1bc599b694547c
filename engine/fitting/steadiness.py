"""Where the arrival rate changes, with the days laid over each other."""

from dataclasses import dataclass

import numpy as np
from scipy.special import kolmogorov, xlogy

from engine.fitting.observed import Observed
from engine.model.units import SECONDS, format_clock, round_step

_FEWEST_IN_A_STRETCH = 30
# Neighbouring stretches whose rates differ by less than this are one for any practical purpose.
SMALL_CHANGE = 1.15


@dataclass(frozen=True)
class Stretch:
    """`window` selects it in a recipe."""

    begins: float
    ends: float
    arrivals: int
    rate: float
    window: str


def steadiness(observed: Observed) -> tuple[float, list[Stretch]]:
    """The p-value of a constant rate, and the stretches within which it is constant."""
    times = np.sort(observed.arrivals["time"].to_numpy())
    places, count = observed.exposure(times) / observed.time, len(times)
    # Counts vary CV² times as much as Poisson ones. Neighbouring gaps give the CV whatever the rate does.
    gaps = np.diff(observed.arrivals["time"])[np.diff(observed.arrivals["day"]) == 0]
    dispersion = max(np.mean(np.diff(gaps) ** 2) / 2 / max(np.mean(gaps[1:] * gaps[:-1]), 1e-300), 0.05)
    distance = np.abs(places - (np.arange(count) + 0.5) / count).max() + 0.5 / count
    p_value = float(kolmogorov(distance * np.sqrt(count / dispersion)))
    cuts = _cuts(places, 0, count, dispersion, forced=p_value < 0.05)
    first, last = observed.spans.min(), observed.spans.max()
    step = round_step((last - first) / 100, observed.log.time_unit, observed.log.on_clock)
    inner = np.round(times[cuts] / step) * step
    edges = np.unique([first, *inner[(inner > first + step / 2) & (inner < last - step / 2)], last])
    while True:
        counts = np.histogram(times, edges)[0]
        rates = counts / np.maximum(np.diff(observed.exposure(edges)), 1e-300)
        changes = np.abs(np.diff(np.log(rates + 1e-300)))
        if not len(changes) or changes.min() >= np.log(SMALL_CHANGE):
            break
        edges = np.delete(edges, np.argmin(changes) + 1)
    rows = zip(edges, edges[1:], counts.tolist(), rates, strict=False)
    return p_value, [Stretch(a, b, n, rate, _window(observed, a, b)) for a, b, n, rate in rows]


def _cuts(places: np.ndarray, first: int, end: int, dispersion: float, forced: bool = False) -> list[int]:
    """Binary segmentation by the Poisson likelihood ratio."""
    options = np.arange(first + _FEWEST_IN_A_STRETCH, end - _FEWEST_IN_A_STRETCH)
    if not len(options):
        return []
    low, high = places[first] if first else 0.0, places[end] if end < len(places) else 1.0

    def fit(count: np.ndarray | int, length: np.ndarray | float) -> np.ndarray:
        return xlogy(count, count / np.maximum(length, 1e-12))

    gains = fit(options - first, places[options] - low) + fit(end - options, high - places[options])
    gain = 2 * (gains.max() - fit(end - first, high - low)) / dispersion
    if not forced and gain < 4 + 1.5 * np.log(len(places)):
        return []
    cut = int(options[np.argmax(gains)])
    return [*_cuts(places, first, cut, dispersion), cut, *_cuts(places, cut, end, dispersion)]


def _window(observed: Observed, begins: float, ends: float) -> str:
    if observed.log.on_clock:
        minutes = np.array([begins, ends]) * SECONDS[observed.log.time_unit] / 60
        return "-".join(
            format_clock(60 * minute) for minute in (np.floor(minutes[0] + 1e-6), np.ceil(minutes[1] - 1e-6))
        )
    return "-".join(np.format_float_positional(time, 3, trim="-") for time in (begins, ends))
