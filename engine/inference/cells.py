"""The log in cells of about half a gap between joins, for whatever moves the rate of arrivals within minutes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.inference.exposure import Exposure, table_of
from engine.logs.timeline import pieces
from engine.model import Distribution

# A cell is about this many mean gaps between joins long.
_GAPS_IN_A_CELL = 0.5
# Cells are made longer to keep to about this many over all days, for speed.
_MOST_CELLS = 30_000


@dataclass(frozen=True, eq=False)
class Cells:
    """Each of the exposure's periods, cut into equal cells. Times are in the study's unit.

    Attributes:
        exposure: The same joins and time by period.
        edges: The cells' limits as times of day, shape (cells + 1,).
        joins: Counts, shape (days, cells, states).
        time: Time spent, of the same shape.
    """

    exposure: Exposure
    edges: np.ndarray
    joins: np.ndarray
    time: np.ndarray

    @property
    def length(self) -> float:
        """That of one cell."""
        return float(self.edges[1] - self.edges[0])

    @property
    def per_period(self) -> int:
        return (len(self.edges) - 1) // (len(self.exposure.edges) - 1)

    @cached_property
    def open_time(self) -> np.ndarray:
        """The time observed, shape (days, cells)."""
        return self.time.sum(axis=2)

    def spread(self, by_period: np.ndarray) -> np.ndarray:
        """Return values of shape (days, periods) for each cell."""
        return np.repeat(by_period, self.per_period, axis=1)

    def counted(self, by_instant: np.ndarray) -> np.ndarray:
        """Return the sum in each cell of amounts by instant, shape (days, cells)."""
        instants = self.exposure.timeline.instants
        places = self.places(instants["day"], instants["time"])
        return np.bincount(places, by_instant, self.open_time.size).reshape(self.open_time.shape)

    def places(self, days: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the cell of each moment, counted on through the days. One outside the hours gets the nearest."""
        count = len(self.edges) - 1
        return days * count + np.clip(np.searchsorted(self.edges, times, "right") - 1, 0, count - 1)

    def later(self, amounts: np.ndarray, delay: Distribution) -> np.ndarray:
        """Return the rate at which each cell's amount comes again after a delay. Shapes are (days, cells)."""
        count = amounts.shape[1]
        shares = np.diff(delay.cdf((np.arange(count) + 0.5) * self.length), prepend=0)
        # What falls in the same cell is put in the next, or a join would seem to have been foretold by itself.
        shares = np.append(0, shares[1:] + shares[0] * (np.arange(1, count) == 1))
        return np.maximum(_convolved(amounts, shares), 0) / self.length

    def weighted(self, factors: np.ndarray) -> Exposure:
        """Return the exposure with each cell's time multiplied by its factor. `factors` has shape (days, cells)."""
        days, periods, states = self.exposure.time.shape
        time = (self.time * factors[..., None]).reshape(days, periods, -1, states).sum(axis=2)
        return replace(self.exposure, time=np.where(time > 0, time, self.exposure.time))


def cells_of(exposure: Exposure) -> Cells:
    instants, (days, periods, states) = exposure.timeline.instants, exposure.time.shape
    gap = exposure.time.sum() / max(exposure.joins.sum(), 1)
    wanted = min(np.ptp(exposure.edges) / (_GAPS_IN_A_CELL * gap), _MOST_CELLS / days)
    count = periods * max(round(wanted / periods), 1)
    edges = np.linspace(exposure.edges[0], exposure.edges[-1], count + 1)
    rows, cells, lengths = pieces(exposure.timeline, edges)
    shape, lengths = (days, count, states), np.where(exposure.outages[rows], 0.0, lengths)
    time = table_of(shape, instants["day"][rows], cells, exposure.states[rows], lengths)
    joined = np.flatnonzero(instants["joins"])
    at = np.clip(np.searchsorted(edges, instants["time"][joined], "right") - 1, 0, count - 1)
    joins = table_of(shape, instants["day"][joined], at, exposure.states[joined - 1], instants["joins"][joined])
    return Cells(exposure, edges, joins, time)


def recent(amounts: np.ndarray, memory: float) -> np.ndarray:
    """Return a mean of each day's earlier cells, whose weights fade over `memory` cells. Shapes are (days, cells)."""
    fading = np.exp(-1 / memory)
    return _convolved(amounts, np.append(0, (1 - fading) * fading ** np.arange(amounts.shape[1] - 1)))


def _convolved(amounts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    count = len(weights)
    size = 1 << (2 * count).bit_length()
    return np.fft.irfft(np.fft.rfft(amounts, size) * np.fft.rfft(weights, size), size)[:, :count]
