"""Where the arrival rate changes, with the days laid over each other."""

from dataclasses import dataclass

import numpy as np
from scipy.special import kolmogorov, xlogy

from engine.fitting.observed import Observed
from engine.model.units import SECONDS, format_clock, round_step

_FEWEST_IN_A_STRETCH = 30
# Neighbouring stretches whose rates differ by less than this are one for any practical purpose.
SMALL_CHANGE = 1.15
_SIGNIFICANCE = 0.05
# A floor, so that clockwork arrivals do not make every wobble significant.
_LEAST_DISPERSION = 0.05


@dataclass(frozen=True)
class Stretch:
    """A part of the day with a steady rate. `window` is the text that selects it in a recipe."""

    begins: float
    ends: float
    arrivals: int
    rate: float
    window: str


def steadiness(observed: Observed) -> tuple[float, list[Stretch]]:
    """Return the p-value of a constant rate, and the stretches within which it is constant."""
    times = np.sort(observed.arrivals["time"].to_numpy())
    count = len(times)
    places = observed.exposure(times) / observed.time  # Uniform from 0 to 1 if the rate is constant.
    # Counts vary CV² times as much as Poisson ones. Neighbouring gaps give the CV whatever the rate does.
    gaps = np.diff(observed.arrivals["time"])[np.diff(observed.arrivals["day"]) == 0]
    dispersion = max(np.mean(np.diff(gaps) ** 2) / 2 / max(np.mean(gaps[1:] * gaps[:-1]), 1e-300), _LEAST_DISPERSION)
    distance = np.abs(places - (np.arange(count) + 0.5) / count).max() + 0.5 / count
    p_value = float(kolmogorov(distance * np.sqrt(count / dispersion)))
    cuts = _cuts(places, 0, count, dispersion, forced=p_value < _SIGNIFICANCE)
    first, last = observed.spans.min(), observed.spans.max()
    step = round_step((last - first) / 100, observed.log.time_unit, observed.log.on_clock)
    inner = np.round(times[cuts] / step) * step
    edges = np.unique([first, *inner[(inner > first + step / 2) & (inner < last - step / 2)], last])
    while True:  # Merge the two most alike neighbours, until every change matters.
        counts = np.histogram(times, edges)[0]
        rates = counts / np.maximum(np.diff(observed.exposure(edges)), 1e-300)
        changes = np.abs(np.diff(np.log(rates + 1e-300)))
        if not len(changes) or changes.min() >= np.log(SMALL_CHANGE):
            break
        edges = np.delete(edges, np.argmin(changes) + 1)
    rows = zip(edges, edges[1:], counts.tolist(), rates, strict=False)
    return p_value, [
        Stretch(begins, ends, arrivals, rate, _window(observed, begins, ends)) for begins, ends, arrivals, rate in rows
    ]


def _cuts(places: np.ndarray, first: int, end: int, dispersion: float, forced: bool = False) -> list[int]:
    """Return the indices in `places[first:end]`, counted from the start of `places`, at which the rate changes.

    This is binary segmentation by the Poisson likelihood ratio. With `forced`, the best cut is made however weak.
    """
    options = np.arange(first + _FEWEST_IN_A_STRETCH, end - _FEWEST_IN_A_STRETCH)
    if not len(options):
        return []
    low = places[first] if first else 0.0
    high = places[end] if end < len(places) else 1.0

    def fit(count: np.ndarray | int, length: np.ndarray | float) -> np.ndarray:
        return xlogy(count, count / np.maximum(length, 1e-12))

    gains = fit(options - first, places[options] - low) + fit(end - options, high - places[options])
    gain = 2 * (gains.max() - fit(end - first, high - low)) / dispersion
    penalty = 4 + 1.5 * np.log(len(places))  # The best of more cuts gains more by chance.
    if not forced and gain < penalty:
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
