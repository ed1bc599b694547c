"""Averaging over the shapes of balking curve, each weighted by its marginal likelihood."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from engine.inference.shapes import SHAPES, Shape
from engine.progress import Progress

# The log likelihood of each row of chances of joining.
Likelihood = Callable[[np.ndarray], np.ndarray]

_MOVES = 4
_MOST_STEPS = 40


@dataclass(frozen=True, eq=False)
class Curves:
    """Draws from the posterior: `points` for each shape, whose chance is in `weights`."""

    reach: float
    weights: np.ndarray
    points: tuple[np.ndarray, ...]
    best_fit: float

    def draw(self, count: int, waiting: np.ndarray) -> np.ndarray:
        """Rows of chances of joining, from each shape in proportion. The rows do not depend on `waiting`."""
        counts = np.diff(np.round(np.cumsum(self.weights) * count).astype(int), prepend=0)
        return np.concatenate(
            [
                shape.chances(points[np.arange(rows) % len(points)], waiting, self.reach)
                for shape, points, rows in zip(SHAPES, self.points, counts, strict=True)
            ]
        )

    def typical(self, shape: Shape, waiting: np.ndarray) -> np.ndarray:
        """The draw of that shape which is nearest to the shape's mean curve."""
        points = self.points[SHAPES.index(shape)]
        curves = shape.chances(points, waiting, self.reach)
        return points[np.argmin(np.sum((curves - curves.mean(axis=0)) ** 2, axis=1))]


def average(
    likelihood: Likelihood, waiting: np.ndarray, reach: float, seed: int, progress: Progress, particles: int = 1000
) -> Curves:
    rng = np.random.default_rng(abs(seed))
    evidences, points, fits = [], [], []
    for shape in SHAPES:

        def of_points(cube: np.ndarray, shape: Shape = shape) -> np.ndarray:
            progress.check()
            return likelihood(shape.chances(cube, waiting, reach))

        evidence, cube, logs = _temper(of_points, rng.random((particles if shape.size else 1, shape.size)), rng)
        evidences.append(evidence + np.log(shape.prior))
        points.append(cube)
        fits.append(logs.max())
    return Curves(reach, softmax(evidences), tuple(points), max(fits))


def _temper(likelihood: Likelihood, cube: np.ndarray, rng: np.random.Generator) -> tuple[float, np.ndarray, np.ndarray]:
    """Sequential Monte Carlo from the prior to the posterior: the log evidence, the draws and their likelihoods."""
    logs, power, evidence, count = likelihood(cube), 0.0, 0.0, len(cube)
    if count == 1:
        return logs[0], cube, logs
    for steps_left in range(_MOST_STEPS)[::-1]:
        step = 1 - power
        while steps_left and np.sum(softmax(step * logs) ** 2) * count > 3:
            step /= 1.6
        evidence += logsumexp(step * logs) - np.log(count)
        power += step
        kept = np.searchsorted(np.cumsum(softmax(step * logs)), (np.arange(count) + rng.random()) / count)
        kept = rng.permutation(np.minimum(kept, count - 1))
        cube, logs = cube[kept], logs[kept]
        for _ in range(_MOVES):
            # The difference between two draws follows the posterior's own ridges.
            jump = (cube[rng.permutation(count)] - cube[rng.permutation(count)]) * 10 ** -rng.random((count, 1))
            inside = np.all((cube + jump > 0) & (cube + jump < 1), axis=1, keepdims=True)
            tried = np.where(inside, cube + jump, cube)
            new = likelihood(tried)
            taken = power * (new - logs) > -rng.exponential(size=count)
            cube[taken], logs[taken] = tried[taken], new[taken]
        if power > 1 - 1e-12:
            break
    return evidence, cube, logs
