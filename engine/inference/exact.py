"""The exact likelihood of a balking curve.

With Poisson arrivals, joins occur at the arrival rate times the chance of joining, whatever the service, the network
or the reneging. So it needs no simulation. Equation numbers refer to docs/demand-method.md.
"""

import numpy as np
from scipy.special import xlogy

from engine.inference.exposure import Exposure
from engine.inference.intensity import Intensity
from engine.inference.numerics import SLACK

# If more than this share of the joins are to a full waiting room, the log is believed and not the model.
_MOST_JOINING_A_FULL_ROOM = 0.01
# The floor on the eigenvalues of equation 12's matrix, so that no pattern of residuals is wholly excused.
_LEAST_PRECISION = 0.01
# The cap on the change to a state's log arrivals in equation 21, which is a linearisation.
_LARGEST_SHIFT = 3


class ExactLikelihood:
    """The log likelihood of balking curves, with the arrival rates integrated out (equation 12).

    Each state's joins are compared with those that a curve expects, as a deviance residual. The part of the
    residuals that a shift in the rates could explain is discounted. In every method, `curves` has shape
    (curves, states): the chance of joining at `exposure.waiting` when no server is free.

    Args:
        exposure: The log's joins and time.
        intensity: The rates fitted to them.
        room: The most who can wait, or None for no limit.
        doubt: A covariance of the logs of the states' chances that comes on top of the rates' own, or None.
        redials: The arrivals to be expected in each state of the redials that are known, up to a common factor.

    Attributes:
        joins: The joins in each state, shape (states,).
        by_period: The expected arrivals up to a common factor, shape (periods, states).
    """

    def __init__(
        self,
        exposure: Exposure,
        intensity: Intensity,
        room: int | None = None,
        doubt: np.ndarray | None = None,
        redials: np.ndarray | None = None,
    ) -> None:
        self.exposure = exposure
        self.joins = exposure.state_joins
        self.by_period = np.sum(intensity.rates[..., None] * exposure.time, axis=0)
        self._arrivals = self.by_period.sum(axis=0)
        self._has_room = _states_with_room(exposure, room)
        self._redials = redials if redials is not None and redials.any() else self._arrivals

        # A change of all the rates at once is handled apart, by scaling the expected joins to their total.
        centring = np.eye(len(self.joins)) - self.joins / self.joins.sum()
        covariance = centring @ intensity.covariance @ centring.T
        if doubt is not None:
            covariance = _with_doubt(covariance, centring @ doubt @ centring.T, self.joins)
        values, vectors = np.linalg.eigh(covariance)
        self._covariance_root = vectors * np.sqrt(np.maximum(values, 0))

        explained = np.sqrt(self.joins)[:, None] * self._covariance_root
        values, vectors = np.linalg.eigh(explained @ explained.T)
        self._precision_root = vectors * np.sqrt(np.clip(1 - values, _LEAST_PRECISION, 1))

    def __call__(self, curves: np.ndarray) -> np.ndarray:
        """Return the log likelihood of each of `curves`, shape (curves,). A perfect fit has 0."""
        whitened = self._deviance_residuals(self.chances(curves)) @ self._precision_root
        return -np.sum(whitened**2, axis=1) / 2

    def chances(self, curves: np.ndarray) -> np.ndarray:
        """Return the chance of joining in each state under `curves` (equation 2), shape (curves, states)."""
        return self.exposure.chances(curves * self._has_room)

    def arrivals(self, curves: np.ndarray, rng: np.random.Generator | None = None) -> np.ndarray:
        """Return the expected arrivals in each state under `curves` (equation 21), shape (curves, states).

        With `rng`, each row is a draw from their posterior.
        """
        chances = self.chances(curves)
        standard_shift = (self._deviance_residuals(chances) * np.sqrt(self.joins)) @ self._covariance_root
        total_joins = np.full(len(curves), self.joins.sum())
        if rng is not None:
            standard_shift = standard_shift + rng.standard_normal(standard_shift.shape)
            total_joins = rng.gamma(total_joins)
        shift = np.clip(standard_shift @ self._covariance_root.T, -_LARGEST_SHIFT, _LARGEST_SHIFT)
        arrivals = self._arrivals * np.exp(shift)
        return arrivals * (total_joins / np.sum(arrivals * chances, axis=1))[:, None]

    def redials(self, curves: np.ndarray) -> np.ndarray:
        """Return the known redials in each state, with those of them who balked, shape (curves, states)."""
        return np.outer(self.exposure.redials.sum() / (self.chances(curves) @ self._redials), self._redials)

    def demand(self, curves: np.ndarray) -> np.ndarray:
        """Return the expected number of attempts under each of `curves`, with the call-backs, shape (curves,)."""
        return np.sum(self.arrivals(curves) + self.redials(curves), axis=1) + self.exposure.call_backs.sum()

    def _deviance_residuals(self, chances: np.ndarray) -> np.ndarray:
        """Return the residuals of equation 11. They and `chances` have shape (curves, states)."""
        expected = chances * self._arrivals
        expected *= self.joins.sum() / expected.sum(axis=1, keepdims=True)
        deviance = 2 * (xlogy(self.joins, self.joins) - self.joins * np.log(expected) - self.joins + expected)
        return np.sign(self.joins - expected) * np.sqrt(np.maximum(deviance, 0))


def _with_doubt(covariance: np.ndarray, doubt: np.ndarray, joins: np.ndarray) -> np.ndarray:
    """Return the U of equation 12 under which the residuals' covariance is greater by `doubt` (equation 32)."""
    scale = np.outer(np.sqrt(np.maximum(joins, 1)), np.sqrt(np.maximum(joins, 1)))
    values, vectors = np.linalg.eigh(scale * covariance)
    residuals = (vectors / np.clip(1 - values, _LEAST_PRECISION, 1)) @ vectors.T + scale * doubt
    return (np.eye(len(joins)) - np.linalg.inv(residuals)) / scale


def _states_with_room(exposure: Exposure, room: int | None) -> np.ndarray:
    """Return whether someone who must wait can join in each state, shape (states,)."""
    full = exposure.waiting >= (np.inf if room is None else room - SLACK)
    joined_when_full = exposure.state_joins @ (full * exposure.held)
    contradicted = joined_when_full > _MOST_JOINING_A_FULL_ROOM * exposure.state_joins.sum()
    return ~full | contradicted
