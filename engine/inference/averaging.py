"""Averaging over the shapes of balking curve, each weighted by its marginal likelihood.

Equation numbers refer to docs/demand-method.md.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from engine.inference.numerics import NEGLIGIBLE, rng_of
from engine.inference.shapes import SHAPES, Shape
from engine.progress import Progress

# From an array with a row for each curve or point, to the log likelihood of each row.
Likelihood = Callable[[np.ndarray], np.ndarray]

# Particles for each shape. More would lessen the Monte Carlo error of the weights, and take longer.
PARTICLES = 1000
# A tempering step must leave an effective sample size of the particles over this.
_MOST_THINNING = 3
# A step that leaves less is divided by this until it does not.
_STEP_DIVISOR = 1.6
# The most tempering steps, which bounds the time. The last goes all the way to the posterior.
_MOST_STEPS = 40
# Metropolis moves after each resampling, to spread the copies apart.
_MOVES = 4
# A move is the difference of two particles shrunk by up to this factor, log-uniformly, to suit any scale.
_MOST_SHRINKING = 10


@dataclass(frozen=True, eq=False)
class Curves:
    """The posterior of the balking curve.

    Attributes:
        reach: One more than the longest line seen.
        weights: The posterior probability of each of `SHAPES` (equation 14), shape (shapes,).
        points: For each shape, draws of its parameters in the unit cube, shape (particles, its size).
        best_fit: The highest log likelihood of any draw.
        log_evidence: The log of the marginal likelihood over all shapes.
    """

    reach: float
    weights: np.ndarray
    points: tuple[np.ndarray, ...]
    best_fit: float
    log_evidence: float = 0.0

    def draw(self, count: int, waiting: np.ndarray) -> np.ndarray:
        """Return `count` curves at the numbers `waiting`, from each shape in proportion, shape (count, levels).

        Nothing here is random: a row is the same curve in every call with that `count`, whatever `waiting` is.
        """
        last_rows = np.round(np.cumsum(self.weights) * count).astype(int)
        counts = np.diff(last_rows, prepend=0)
        blocks = [
            shape.chances(points[np.arange(rows) % len(points)], waiting, self.reach)
            for shape, points, rows in zip(SHAPES, self.points, counts, strict=True)
        ]
        return np.concatenate(blocks)

    def typical(self, shape: Shape, waiting: np.ndarray) -> np.ndarray:
        """Return the point of `shape` whose curve is nearest its mean curve at the numbers `waiting`, shape (size,)."""
        points = self.points[SHAPES.index(shape)]
        curves = shape.chances(points, waiting, self.reach)
        distances = np.sum((curves - curves.mean(axis=0)) ** 2, axis=1)
        return points[np.argmin(distances)]


def average(
    likelihood: Likelihood, waiting: np.ndarray, reach: float, seed: int, progress: Progress, particles: int = PARTICLES
) -> Curves:
    """Return the posterior of the balking curve over all shapes (equation 14).

    Args:
        likelihood: From chances of joining, shape (curves, levels), to log likelihoods, shape (curves,).
        waiting: The numbers waiting at which `likelihood` needs the chances, shape (levels,).
        reach: One more than the longest line seen.
        seed: Fixes the draws.
        progress: Checked for cancellation.
        particles: The number of draws for each shape.
    """
    rng = rng_of(seed)
    log_weights = []
    points = []
    best_fits = []
    for shape in SHAPES:

        def of_points(cube: np.ndarray, shape: Shape = shape) -> np.ndarray:
            progress.check()
            return likelihood(shape.chances(cube, waiting, reach))

        from_the_prior = rng.random((particles if shape.size else 1, shape.size))
        log_evidence, draws, log_likelihoods = temper(of_points, from_the_prior, rng)
        log_weights.append(log_evidence + np.log(shape.prior))
        points.append(draws)
        best_fits.append(log_likelihoods.max())
    return Curves(reach, softmax(log_weights), tuple(points), max(best_fits), logsumexp(log_weights))


def temper(
    likelihood: Likelihood, particles: np.ndarray, rng: np.random.Generator
) -> tuple[float, np.ndarray, np.ndarray]:
    """Carry draws from a uniform prior to the posterior, by sequential Monte Carlo (equation 15).

    Args:
        likelihood: From points, shape (count, size), to log likelihoods, shape (count,).
        particles: Uniform draws from the unit cube, shape (count, size).
        rng: The source of the resampling and the moves.

    Returns:
        The log evidence, the posterior draws, shape (count, size), and their log likelihoods, shape (count,).
    """
    log_likelihoods = likelihood(particles)
    count = len(particles)
    if count == 1:
        return log_likelihoods[0], particles, log_likelihoods
    power = 0.0
    log_evidence = 0.0
    for steps_left in reversed(range(_MOST_STEPS)):
        step = 1 - power
        while steps_left and _effective_sample_size(step * log_likelihoods) < count / _MOST_THINNING:
            step /= _STEP_DIVISOR
        log_evidence += logsumexp(step * log_likelihoods) - np.log(count)
        power += step
        kept = _systematic_resample(step * log_likelihoods, rng)
        particles = particles[kept]
        log_likelihoods = log_likelihoods[kept]
        for _ in range(_MOVES):
            proposed = _differential_proposal(particles, rng)
            proposed_logs = likelihood(proposed)
            # Metropolis's rule: minus an exponential draw is the log of a uniform one.
            accepted = power * (proposed_logs - log_likelihoods) > -rng.exponential(size=count)
            particles[accepted] = proposed[accepted]
            log_likelihoods[accepted] = proposed_logs[accepted]
        if power > 1 - NEGLIGIBLE:
            break
    return log_evidence, particles, log_likelihoods


def _effective_sample_size(log_weights: np.ndarray) -> float:
    return 1 / np.sum(softmax(log_weights) ** 2)


def _systematic_resample(log_weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the places of the particles that are kept, shuffled so that any first few are a fair sample."""
    count = len(log_weights)
    positions = (np.arange(count) + rng.random()) / count
    kept = np.searchsorted(np.cumsum(softmax(log_weights)), positions)
    return rng.permutation(np.minimum(kept, count - 1))


def _differential_proposal(particles: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Move each particle along the difference of two others, which follows the posterior's own ridges.

    One that would leave the cube stays where it is.
    """
    count = len(particles)
    differences = particles[rng.permutation(count)] - particles[rng.permutation(count)]
    moved = particles + differences * _MOST_SHRINKING ** -rng.random((count, 1))
    inside = np.all((moved > 0) & (moved < 1), axis=1, keepdims=True)
    return np.where(inside, moved, particles)
