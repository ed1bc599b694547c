"""The offered wait: what someone who never gave up would wait.

A model says how likely a customer is to last for any time. So each moment that they did wait stands for one over that
chance of such moments, and those who left are made up for by those who stayed.
"""

import numpy as np

from engine.model import Model, Station
from engine.model.network import for_class

# Nobody stands for more than one over this many customers. Beyond that the figures are a lower bound on the wait.
_LEAST_CHANCE = 0.01
_GRID = 2_000


def offered_waits(
    model: Model, station: Station, kinds: np.ndarray, waits: np.ndarray, served: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return times whose mean is the mean offered wait, and how many offered waits of their own length each stands for.

    The arguments have an entry for each who joined: the place of their class, their wait, and whether service started.
    """
    times, counts = waits.copy(), served.astype(float)
    # Nobody gives up while their call rings.
    ringing = np.minimum(waits, station.ring.mean if station.ring else 0.0) * served
    for place, kind in enumerate(model.class_names):
        own = np.flatnonzero((kinds == place) & (waits > ringing))
        if (patience := for_class(station.patience, kind)) is None or not len(own):
            continue
        queued = waits[own] - ringing[own]
        grid = queued.max() * np.linspace(0, 1, _GRID + 1) ** 2
        stands_for = 1 / np.maximum(1 - patience.cdf((grid[1:] + grid[:-1]) / 2), _LEAST_CHANCE)
        weights = stands_for[np.searchsorted(grid[1:-1], queued)]
        times[own] = (
            np.interp(queued, grid, np.append(0, np.cumsum(stands_for * np.diff(grid)))) + ringing[own] * weights
        )
        counts[own] *= weights
    return times, counts
