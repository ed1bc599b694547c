"""The gap between services, where the log names no servers.

While someone waits, each end of a service is followed by a start, one gap later. So regressing the rate of starts on
how many services ended at each age gives the gap's density, although no start can be tied to its own end.
"""

import numpy as np

from engine.estimate import Estimate
from engine.fitting.calls import Calls, Line

# The limits of the ages, in mean services. The last bin is not part of a gap: it stands for the number of servers, to
# which returns from breaks are in proportion.
_AGES = np.array([0, 0.005, 0.02, 0.05, 0.1, 0.16, 0.24, 0.35, 0.5, 0.7, 1.0, 4.0])
# The time with someone waiting is read this often in a mean service, up to that many readings in all.
_READINGS_A_SERVICE = 100
_MOST_READINGS = 300_000
_FEWEST_STARTS = 100
# The interval is a jackknife's over this many blocks, with Student's t for 95%.
_BLOCKS = 20
_T_95 = 2.09
# If the gaps that are found add up to less than this share of all gaps, most are longer than the ages that are tried.
_LEAST_MASS = 0.5
# If this share of the starts follow an end at once, the rest is noise.
_NEARLY_ALL = 0.85
# A line is likelier while a server is in a long gap, so more data does not remove all the error. In simulated sites the
# mean was up to this much too high.
_METHOD_ERROR = 0.2


def hidden_gap(calls: Calls, line: Line) -> Estimate | None:
    """Return the mean gap, in the log's unit, with its 95% interval. None if the log cannot show it."""
    service = calls.mean_service
    tick = calls.log.resolution
    starts, ends = np.sort(calls.start[calls.served]), np.sort(calls.leave[calls.served])
    starts = starts[line.is_waiting(starts)]
    if not service or len(starts) < _FEWEST_STARTS:
        return None
    ages = _AGES * service
    if tick:  # On a clock with ticks every age is a whole number of them, so the limits go between.
        ages = np.unique((np.ceil(ages / tick) - 0.5) * tick)
    else:
        ages[0] = -1e-9
    readings, time_each = _readings(line, service, tick)

    def ended(times: np.ndarray) -> np.ndarray:
        """Return the regressors, of shape (bins + 1, times): the ends in each bin of ages, and a constant."""
        ended_by = np.array([np.searchsorted(ends, times - age, "right") for age in ages])
        return np.vstack([-np.diff(ended_by, axis=0), np.ones(len(times))])

    limits = np.quantile(starts, np.linspace(0, 1, _BLOCKS + 1)[1:-1])
    at_starts = np.split(ended(starts), np.searchsorted(starts, limits), axis=1)
    at_readings = np.split(ended(readings), np.searchsorted(readings, limits), axis=1)
    # The two sides of the normal equations, by block.
    sums = np.array([block.sum(axis=1) for block in at_starts])
    products = np.array([block @ block.T for block in at_readings]) * time_each

    def mean_without(block: int | None) -> float:
        kept = np.arange(_BLOCKS) != block
        return _mean_gap(np.linalg.lstsq(products[kept].sum(axis=0), sums[kept].sum(axis=0))[0], ages)

    mean = mean_without(None)
    half = _T_95 * np.sqrt((_BLOCKS - 1) * np.var([mean_without(block) for block in range(_BLOCKS)]))
    half = float(np.hypot(half, _METHOD_ERROR * mean))
    return Estimate(mean, mean - half, mean + half) if np.isfinite(half + mean) else None


def _readings(line: Line, service: float, tick: float) -> tuple[np.ndarray, float]:
    """Return evenly spread times at which someone was waiting, and the time that each stands for."""
    ends = line.ends + tick  # The tick in which the last one starts counts whole.
    total = np.cumsum(np.maximum(ends - np.maximum(line.begins, np.append(-np.inf, ends[:-1])), 0))
    count = int(min(total[-1] / service * _READINGS_A_SERVICE, _MOST_READINGS)) + 1
    points = (np.arange(count) + 0.5) * total[-1] / count
    spells = np.searchsorted(total, points)
    times = ends[spells] - (total[spells] - points)
    return np.floor(times / tick) * tick if tick else times, float(total[-1] / count)


def _mean_gap(coefficients: np.ndarray, ages: np.ndarray) -> float:
    """Return the mean gap, or NaN. `coefficients` are the density at each bin of ages, and then the constant."""
    *densities, background, _ = coefficients
    masses = (np.array(densities) - background) * np.diff(ages)[:-1]
    if masses[0] >= _NEARLY_ALL * masses.sum() > 0:
        return 0.0
    middles = np.maximum((ages[1:-1] + ages[:-2]) / 2, 0)
    return float(masses @ middles / masses.sum()) if masses.sum() >= _LEAST_MASS else np.nan
