"""The exact likelihood. With Poisson arrivals, joins occur at the arrival rate times the chance of joining,
whatever the service, the network or the reneging. So it needs no simulation.
"""

import numpy as np
from scipy.special import xlogy

from engine.inference.exposure import Exposure
from engine.inference.intensity import Intensity


class ExactLikelihood:
    """Of balking curves at the exposure's states, with the arrival rates integrated out.

    Each state's joins are compared with those that a curve expects, as a deviance residual. The part of the
    residuals that a shift in the rates could explain is discounted. `room` is the most who can wait.
    """

    def __init__(self, exposure: Exposure, intensity: Intensity, room: int | None = None) -> None:
        self.exposure, self.joins = exposure, exposure.state_joins
        self.by_period = np.sum(intensity.rates[..., None] * exposure.time, axis=0)
        self._arrivals = self.by_period.sum(axis=0)
        full = exposure.waiting >= (np.inf if room is None else room - 1e-6)
        # A log in which people join a full room contradicts the model, and the log is believed.
        self._open = ~full | (self.joins @ (full * exposure.held) > 0.01 * self.joins.sum())
        # A change of all the rates at once is handled apart, by scaling.
        centring = np.eye(len(self.joins)) - self.joins / self.joins.sum()
        values, vectors = np.linalg.eigh(centring @ intensity.covariance @ centring.T)
        self._spread = vectors * np.sqrt(np.maximum(values, 0))
        explained = np.sqrt(self.joins)[:, None] * self._spread
        values, vectors = np.linalg.eigh(explained @ explained.T)
        self._discount = vectors * np.sqrt(np.clip(1 - values, 0.01, 1))

    def __call__(self, curves: np.ndarray) -> np.ndarray:
        return -np.sum((self._residuals(self.chances(curves)) @ self._discount) ** 2, axis=1) / 2

    def chances(self, curves: np.ndarray) -> np.ndarray:
        return self.exposure.chances(curves * self._open)

    def arrivals(self, curves: np.ndarray, rng: np.random.Generator | None = None) -> np.ndarray:
        """The expected arrivals in each state under each curve. With `rng`, a draw of them."""
        chances = self.chances(curves)
        shift = (self._residuals(chances) * np.sqrt(self.joins)) @ self._spread
        total = np.full(len(curves), self.joins.sum())
        if rng is not None:
            shift, total = shift + rng.standard_normal(shift.shape), rng.gamma(total)
        arrivals = self._arrivals * np.exp(np.clip(shift @ self._spread.T, -3, 3))
        return arrivals * (total / np.sum(arrivals * chances, axis=1))[:, None]

    def demand(self, curves: np.ndarray) -> np.ndarray:
        """All the arrivals under each curve, with the call-backs."""
        return self.arrivals(curves).sum(axis=1) + self.exposure.call_backs.sum()

    def _residuals(self, chances: np.ndarray) -> np.ndarray:
        expected = chances * self._arrivals
        expected *= self.joins.sum() / expected.sum(axis=1, keepdims=True)
        deviance = 2 * (xlogy(self.joins, self.joins) - self.joins * np.log(expected) - self.joins + expected)
        return np.sign(self.joins - expected) * np.sqrt(np.maximum(deviance, 0))
