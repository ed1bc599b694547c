"""The mean service behind a backlog, where services vary more than exponential ones.

The mean is read from the smallest backlogs. Where many services are far shorter than any reading can show, no method
that is free of a family can see them. So four families are weighed, and the interval spans those that fit.
"""

import numpy as np
from scipy.special import softmax

from engine.estimators.correlation import block_weights, effective_size
from engine.model import Distribution

_FAMILIES = ("gamma", "lognormal", "weibull", "hyperexp")
_CVS = np.geomspace(0.7, 5, 28)
# The backlog's distribution is worked out on this grid, in mean residual services.
_STEP, _POINTS = 1 / 200, 2**13
_EDGES = np.append(0, np.geomspace(0.01, 4, 14))


def mean_services(work: np.ndarray, blocks: int, rng: np.random.Generator) -> np.ndarray:
    """Return draws of the mean service, from readings of the work that fall into that many independent `blocks`."""
    busy = work > 0
    load = busy.mean()
    residual = work.mean() * (1 - load) / load
    options = [(family, cv) for family in _FAMILIES for cv in _CVS if cv > 1 or family != "hyperexp"]
    cvs, below = [cv for _, cv in options], np.array([_backlog_below(*option, load) for option in options])
    bins = np.append(_EDGES * residual, np.inf)
    sums = [
        [len(own), np.sum(own > 0), own.sum(), *np.histogram(own[own > 0], bins)[0]]
        for own in np.array_split(work, blocks)
    ]
    # Readings that resemble each other tell less than their number.
    worth = effective_size(1.0 * (busy & (work < residual))) / len(work)
    grid, draws = _STEP * np.arange(_POINTS + 1), []
    for count, waited, total, *counts in block_weights(blocks, rng) @ sums:
        own = total / max(waited, 1) * max(1 - waited / count, 0.5 / count)
        edges = np.minimum(np.searchsorted(grid, _EDGES * residual / max(own, 1e-12 * residual)), _POINTS)
        chances = np.diff(below[:, edges], axis=1, append=1)
        weights = softmax(worth * np.log(np.maximum(chances, 1e-9)) @ counts)
        draws.append(2 * own / (1 + rng.choice(cvs, p=weights) ** 2))
    return np.array(draws)


def _backlog_below(family: str, cv: float, load: float) -> np.ndarray:
    """Return the distribution of a backlog that is not 0: a geometric number of residual services, whose mean is 1."""
    mean = 2 / (1 + cv**2)
    fine = (np.arange(4 * _POINTS) + 0.5) * _STEP / 4
    lasting = 1 - Distribution(family, (mean, mean * cv)).cdf(fine)
    damping = np.exp(-12 * np.arange(_POINTS) / _POINTS)  # Or the tail would wrap round to the start.
    one = np.fft.rfft(lasting.reshape(-1, 4).mean(axis=1) * _STEP / mean * damping)
    return np.append(0, np.cumsum(np.fft.irfft((1 - load) * one / (1 - load * one)) / damping))
