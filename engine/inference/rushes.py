"""Rushes: a rate of arrivals that moves within minutes.

A rush fills the line and raises the joins at once, which cancels the sign of balking. So the number of rushes under
way is a hidden Markov chain, and is integrated out. Equation numbers refer to docs/demand-method.md.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from engine.inference.cells import Cells, recent
from engine.inference.exposure import Exposure
from engine.inference.numerics import NEGLIGIBLE, TINY
from engine.model import Rushes
from engine.model.units import convert
from engine.progress import Progress

# The most rushes that are under way at once.
_MOST_AT_ONCE = 3
# Rushes are looked for if joins follow earlier joins by this many standard errors.
_SIGN_OF_RUSHES = 2.5
# The earlier joins are remembered over either of these many gaps.
_MEMORIES = (4, 16)
# They are kept if they add this much to the log likelihood, which chance does about once in 5,000 logs.
_WORTH_KEEPING = 10
# The mean number under way lies in this range, and the fit starts from the third number.
_MEAN_COUNTS = (0.005, 2.0, 0.2)
# The same of a rush's length, in mean gaps between joins. A shorter one is a burst, which the gaps' CV describes.
_LENGTHS = (3, 15, 15)
# It may also last up to this many hours. What is slower is a busy day, which the staff may follow.
_LONGEST_HOURS = 1
# The same of what a rush adds, as a multiple of the calm rate.
_HEIGHTS = (0.02, 30, 1)
# A day is cut into stretches of at most this many cells, which are worked through side by side.
_LONGEST_STRETCH = 400
# The curve that is fitted beside the rushes bends at these quantiles of the line's length.
_BENDS = (0.5, 0.9)
# The most evaluations of the likelihood in one fit.
_MOST_EVALUATIONS = 40
# The step of a finite difference.
_STEP = 1e-4

# A state has the rushes in the first half of their course and those in the second. Two halves make lengths less
# variable than exponential ones.
_states = [(first, count - first) for count in range(_MOST_AT_ONCE + 1) for first in range(count + 1)]
_counts = np.sum(_states, axis=1)
_by_count = np.eye(_MOST_AT_ONCE + 1)[_counts]


def _generator(moves: Callable[[int, int], dict[tuple[int, int], int]]) -> np.ndarray:
    """Return the generator of a chain. `moves` gives, from a state, the rate of going to each other."""
    rates = np.array([[moves(*state).get(other, 0) for other in _states] for state in _states], float)
    return rates - np.diag(rates.sum(axis=1))


# The chain's generator is the first of these times the mean count, plus the second, over a rush's length.
_starting = _generator(lambda first, second: {(first + 1, second): 1})
_ageing = _generator(lambda first, second: {(first - 1, second + 1): 2 * first, (first, second - 1): 2 * second})
# The places of the parameters, all of them logs. Those of the curve follow.
_LEVEL, _MEAN_COUNT, _LENGTH, _HEIGHT, _CURVE = range(5)


@dataclass(frozen=True, eq=False)
class RushFit:
    """Rushes fitted to a log. A factor multiplies the smooth rate, and has shape (days, cells).

    Attributes:
        parameters: Where the fit ended, for another to start from.
        rushes: As a model has them, in the study's unit.
        factors: Their posterior mean.
        foreseen: Their mean given only what came before.
        chances: The chance of joining in each state, up to a common factor.
        dispersion: The variance of a long stretch's count, over what it would be with no rushes.
        doubt: The covariance that not seeing the rushes adds to the logs of those chances, shape (states, states).
            A first, rough fit has none.
    """

    parameters: np.ndarray
    rushes: Rushes
    factors: np.ndarray
    foreseen: np.ndarray
    chances: np.ndarray
    dispersion: float
    doubt: np.ndarray | None


class _Pass(NamedTuple):
    """One pass of the forward-backward algorithm. Stretches come last, as NumPy is slow along a short last axis.

    Attributes:
        counts: The chance of each number of rushes, of shape (steps, counts, stretches).
        filtered: That of each state given only the cells so far, of shape (steps, states, stretches).
        starts: The expected number of stretches that start in each state.
        moves: The same of the moves from each state to each other.
    """

    log_likelihood: float
    counts: np.ndarray
    filtered: np.ndarray
    starts: np.ndarray
    moves: np.ndarray


def shows_rushes(cells: Cells, rates: np.ndarray, chances: np.ndarray) -> bool:
    """Return whether more join just after more have joined. `rates`, shape (days, cells), have no spells in them."""
    surprises = cells.joins.sum(axis=2) - rates * (cells.time @ chances)
    gap = _gap_in_cells(cells)
    products = [surprises * recent(surprises, memory * gap) for memory in _MEMORIES]
    return any(own.sum() > _SIGN_OF_RUSHES * np.sqrt(np.sum(own**2)) for own in products)


def fit_rushes(
    cells: Cells, rates: np.ndarray, unit: str, progress: Progress, start: RushFit | None = None
) -> RushFit | None:
    """Return the rushes about smooth `rates` of shape (days, cells), or None if the log shows none (equation 31)."""
    likelihood = _Likelihood(cells, rates, progress)
    calm, calm_log_likelihood = likelihood.without_rushes()
    gap = _gap_in_cells(cells)
    limits = np.log(np.array([_MEAN_COUNTS, _LENGTHS, _HEIGHTS]) * [[1], [gap], [1]])
    limits[1, 1] = max(limits[1, 1], np.log(convert(_LONGEST_HOURS, "h", unit) / cells.length))
    limits[1] = np.clip(limits[1], 0, np.log(max(len(cells.edges) / 4, 1)))
    first = start.parameters if start else np.concatenate([calm[:1], limits[:, 2], calm[1:]])
    parameters, log_likelihood = likelihood.maximised(first, limits[:, :2])
    if start is None and log_likelihood - calm_log_likelihood < _WORTH_KEEPING:
        return None

    chances, transitions, levels = _chain(parameters)
    relative = levels / (chances @ levels[_counts])
    # With two halves, a count's variance is as if every rush were half as long again as their mean.
    as_one_length, share = 1.5 * np.exp(parameters[_LENGTH]), 1 - relative[0]
    variance = chances @ relative[_counts] ** 2 - 1
    values = (share, as_one_length * cells.length, as_one_length * cells.length * variance / share**2)
    found = likelihood.passed(parameters)
    factors = relative @ found.counts
    foreseen = np.ones(factors.shape)
    foreseen[1:] = transitions @ relative[_counts] @ found.filtered[:-1]
    return RushFit(
        parameters=parameters,
        rushes=Rushes(**{name: float(f"{value:.3g}") for name, value in zip(Rushes.model_fields, values, strict=True)}),
        factors=likelihood.by_day(factors),
        foreseen=likelihood.by_day(foreseen),
        chances=np.exp(likelihood.basis @ parameters[_CURVE:]),
        dispersion=float(1 + variance * as_one_length / gap),
        doubt=likelihood.doubt(parameters) if start else None,
    )


def _gap_in_cells(cells: Cells) -> float:
    return float(cells.open_time.sum() / max(cells.joins.sum(), 1) / cells.length)


def _chain(parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the states' long-run chances, their transitions over one cell, and the rate under each count."""
    level, mean_count, length, height = np.exp(parameters[:_CURVE])
    generator = (mean_count * _starting + _ageing) / length
    chances = np.linalg.solve((generator * length + 1).T, np.ones(len(_states)))
    levels = 1 + height * np.arange(_MOST_AT_ONCE + 1)
    return chances, np.maximum(linalg.expm(generator), TINY), levels * level / (chances @ levels[_counts])


def _forward(emissions: np.ndarray, first: np.ndarray, transitions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return `_Pass.filtered`, and each cell's likelihood given those before it, of shape (steps, stretches).

    `emissions` has each cell's likelihood in each state, and `first` the states' chances at the start.
    """
    filtered, scales = np.empty_like(emissions), np.empty_like(emissions[:, 0])
    belief, ones, onward = first[:, None], np.ones(len(first)), transitions.T.copy()
    for emission, joint, scale in zip(emissions, filtered, scales, strict=True):
        np.multiply(belief, emission, out=joint)
        joint /= ones.dot(joint, out=scale)
        belief = onward.dot(joint)
    return filtered, scales


def _backward(scaled: np.ndarray, filtered: np.ndarray, transitions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the states' chances given every cell, and `_Pass.moves`. `scaled`, the emissions over scales, is spent."""
    later = np.ones_like(scaled)
    for emission, own, earlier in zip(scaled[:0:-1], later[:0:-1], later[-2::-1], strict=True):
        emission *= own
        transitions.dot(emission, out=earlier)
    moves = transitions * np.sum(filtered[:-1] @ scaled[1:].swapaxes(1, 2), axis=0)
    return np.multiply(later, filtered, out=later), moves


def _curve_basis(exposure: Exposure) -> np.ndarray:
    """Return the columns of a log chance of joining that steps when no server is free, and then bends twice."""
    waiting, weights = exposure.waiting, np.cumsum(exposure.state_joins * exposure.held)
    bends = waiting[np.minimum(np.searchsorted(weights, np.multiply(_BENDS, weights[-1])), len(waiting) - 1)]
    knots = np.unique([0, *bends, waiting.max()])
    ramps = [np.clip((waiting - low) / (high - low), 0, 1) for low, high in pairwise(knots)]
    return exposure.held[:, None] * np.column_stack([np.ones(len(waiting)), *ramps])


class _Likelihood:
    """Equation 31. Its tables have shape (steps, stretches, ...)."""

    def __init__(self, cells: Cells, rates: np.ndarray, progress: Progress) -> None:
        self._progress, self._shape = progress, rates.shape
        self._cuts = -(-rates.shape[1] // _LONGEST_STRETCH)
        self.basis = _curve_basis(cells.exposure)
        self._joins = self._in_stretches(cells.joins.sum(axis=2))
        self._state_joins = cells.joins.sum(axis=(0, 1))
        self._due = self._in_stretches(cells.time * rates[..., None])

    def by_day(self, table: np.ndarray) -> np.ndarray:
        return table.T.reshape(self._shape[0], -1)[:, : self._shape[1]]

    def without_rushes(self) -> tuple[np.ndarray, float]:
        """Return the level and the curve of a Poisson regression, and its log likelihood."""
        design, due = np.column_stack([np.ones(len(self.basis)), self.basis]), self._due.sum(axis=(0, 1))

        def cost(point: np.ndarray) -> tuple[float, np.ndarray]:
            expected = due * np.exp(design @ point)
            return expected.sum() - self._state_joins @ design @ point, (expected - self._state_joins) @ design

        bounds = [(-5, 5)] * design.shape[1]
        found = optimize.minimize(cost, np.zeros(design.shape[1]), jac=True, method="L-BFGS-B", bounds=bounds)
        return found.x, -found.fun

    def maximised(self, first: np.ndarray, limits: np.ndarray) -> tuple[np.ndarray, float]:
        """The search runs in units of about one standard error, in which it needs far fewer steps."""
        information = np.eye(len(first)) * max(self._state_joins.sum() / 200, 1)
        linear = np.r_[_LEVEL, _CURVE : len(first)]
        information[np.ix_(linear, linear)] = self._complete_information() / 3
        steps = linalg.cholesky(np.linalg.inv(information), lower=True)
        bounds: list[tuple[float | None, float | None]] = [(None, None)] * len(first)
        for place, ends in zip((_MEAN_COUNT, _LENGTH, _HEIGHT), limits, strict=True):
            bounds[place] = tuple((ends - first[place]) / steps[place, place])

        def cost(point: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = self._with_gradient(first + steps @ point)
            return -value, -gradient @ steps

        options = {"maxfun": _MOST_EVALUATIONS, "gtol": 0.1, "ftol": 0}
        found = optimize.minimize(cost, 0 * first, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return first + steps @ found.x, -found.fun

    def doubt(self, parameters: np.ndarray) -> np.ndarray:
        """The curve's covariance, less what it would be if the rushes were seen (equation 32)."""
        here = self._with_gradient(parameters)[1]
        nudged = parameters + 10 * _STEP * np.eye(len(parameters))
        information = np.array([here - self._with_gradient(point)[1] for point in nudged]) / (10 * _STEP)
        values, vectors = np.linalg.eigh((information + information.T) / 2)
        observed = (vectors / np.maximum(values, 1)) @ vectors.T
        values, vectors = np.linalg.eigh(
            observed[_CURVE:, _CURVE:] - np.linalg.inv(self._complete_information())[1:, 1:]
        )
        root = self.basis @ vectors * np.sqrt(np.maximum(values, 0))
        return root @ root.T

    def passed(self, parameters: np.ndarray) -> _Pass:
        self._progress.check()
        chances, transitions, levels = _chain(parameters)
        log_curve = self.basis @ parameters[_CURVE:]
        due = self._due @ np.exp(log_curve)
        logs = np.log(levels)[:, None] * self._joins[:, None] - levels[:, None] * due[:, None]
        peaks = logs.max(axis=1, keepdims=True)
        emissions = np.maximum(np.exp(logs - peaks), NEGLIGIBLE).take(_counts, axis=1)
        filtered, scales = _forward(emissions, chances, transitions)
        emissions /= scales[:, None]
        posterior, moves = _backward(emissions, filtered, transitions)
        total = np.log(scales).sum() + peaks.sum() + self._state_joins @ log_curve
        return _Pass(float(total), _by_count.T @ posterior, filtered, posterior[0].sum(axis=1), moves)

    def _with_gradient(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """By Fisher's identity, the gradient is that of the log likelihood with the expected rushes filled in."""
        found = self.passed(parameters)
        joins = np.einsum("tcs,ts->c", found.counts, self._joins)
        due = np.sum(found.counts @ self._due, axis=0)
        curve = np.exp(self.basis @ parameters[_CURVE:])

        def filled_in(point: np.ndarray) -> float:
            chances, transitions, levels = _chain(point)
            of_the_chain = found.starts @ np.log(chances) + np.sum(found.moves * np.log(transitions))
            return float(of_the_chain + joins @ np.log(levels) - levels @ due @ curve)

        nudges = _STEP * np.eye(len(parameters))[:_CURVE]
        of_rushes = [(filled_in(parameters + nudge) - filled_in(parameters - nudge)) / (2 * _STEP) for nudge in nudges]
        of_the_curve = (self._state_joins - _chain(parameters)[2] @ due * curve) @ self.basis
        return found.log_likelihood, np.concatenate([of_rushes, of_the_curve])

    def _complete_information(self) -> np.ndarray:
        """That of the level and the curve if the rushes were seen. A unit prior keeps it invertible."""
        design = np.column_stack([np.ones(len(self.basis)), self.basis])
        return (design.T * self._state_joins) @ design + np.eye(design.shape[1])

    def _in_stretches(self, table: np.ndarray) -> np.ndarray:
        padding = [(0, 0), (0, -table.shape[1] % self._cuts), *[(0, 0)] * (table.ndim - 2)]
        stretches = np.pad(table, padding).reshape(len(table) * self._cuts, -1, *table.shape[2:])
        return np.ascontiguousarray(stretches.swapaxes(0, 1))
