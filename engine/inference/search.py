"""The free search under the synthetic likelihood.

Each round simulates candidates scattered about the last posterior, and regresses their summaries on their inputs.
The regression then stands in for the simulator, so that the shapes can be averaged just as under the exact likelihood.
"""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy import optimize
from scipy.special import logsumexp

from engine.errors import QueueLensError
from engine.inference.averaging import Curves, average
from engine.inference.candidates import Candidate
from engine.inference.examination import Examination
from engine.inference.replicas import Replicas, whitener
from engine.inference.shapes import levels_to, threshold_of
from engine.inference.unknowns import RATE, Unknowns, unknowns_of
from engine.progress import Progress

_RUNS, _LAST_RUNS = 110, 300
_FEWEST_ROUNDS, _MOST_ROUNDS = 2, 8
_LEAST_SPREADS = np.array([0.025, 0.04, 0.04, 0.12])
# A point may move this many spreads in a round, since the regression holds only near its design.
_TRUST = 2.5

_Option = tuple[str, str]


class Ladder:
    """The queue lengths at which curves are drawn, and how a curve sets the chance of joining in each group."""

    def __init__(self, replicas: Replicas, reach: float) -> None:
        summariser = replicas.summariser
        self.levels, groups = levels_to(1.5 * reach), summariser.join_groups
        waiting = np.arange(len(groups)) - summariser.offset
        rungs = np.searchsorted(self.levels, waiting, "right")  # Rung 0 is a free server.
        weights = np.zeros((len(self.levels) + 1, groups[-1] + 1))
        np.add.at(weights, (rungs, groups), summariser.time + 1e-12)
        self._weights, self._anchored = weights / weights.sum(axis=0), not summariser.offset
        self.groups = groups[np.minimum(self.levels.astype(int) + summariser.offset, len(groups) - 1)]

    def anchored(self, curves: np.ndarray) -> np.ndarray:
        """Where the log does not show when a server is free, nobody balks at an empty line."""
        return np.where((self.levels == 0) & self._anchored, 1.0, curves)

    def features(self, curves: np.ndarray) -> np.ndarray:
        return np.sqrt(self._weights[0] + self.anchored(curves) @ self._weights[1:])


class Surrogate:
    """One round's regression. Its columns are a constant, the groups' features, the point, and the families."""

    def __init__(
        self,
        replicas: Replicas,
        ladder: Ladder,
        unknowns: Unknowns,
        options: list[_Option],
        curves: np.ndarray,
        seed: tuple[int, int],
        last: bool,
    ) -> None:
        self.ladder, self.unknowns, self.options, self._size = ladder, unknowns, options, replicas.size
        rng = np.random.default_rng(seed)
        steps = rng.uniform(-1.7, 1.7, (len(curves), 4)) * (unknowns.spread > 0)
        chosen = np.arange(len(curves)) % len(options)
        candidates = [
            self.candidate(curve, self.point(step), options[option])
            for curve, step, option in zip(curves, steps, chosen, strict=True)
        ]
        jobs = [(candidate, ("search", seed, number)) for number, candidate in enumerate(candidates)]
        runs = replicas.simulate(jobs, f"simulated logs in search round {seed[1] + 1}")
        ran = np.array([run is not None for run in runs])
        if ran.mean() < 0.6:
            raise QueueLensError(
                "The model cannot be simulated at arrival rates near the log's. Run it on its own to see why.", "model"
            )
        features = ladder.features(curves)
        self._middle = features.mean(axis=0)
        design = np.column_stack([features - self._middle, steps, np.eye(len(options))[chosen]])[ran]
        results = np.array([np.append(run.summary, run.rates) for run in runs if run])
        ridge = np.diag(np.append(np.full(design.shape[1] - len(options), 1e-4), np.full(len(options), 1e-9)))
        slopes = np.linalg.solve(design.T @ design + ridge, design.T @ results)
        residuals = results - design @ slopes
        self._rate_slopes, self._rate_noise = slopes[:, -3:], residuals[:, -3:]
        floors, used = replicas.summariser.floors, int(np.count_nonzero(design.std(axis=0))) + 1
        white = whitener(residuals[:, :-3], floors, used, 0.0 if last else 0.3)
        # The regression's own error counts too, and it does not shrink with the replicas.
        white /= np.sqrt(replicas.size + 3 / len(design))
        groups, self.observed = len(self._middle), replicas.summariser.observed
        self._summary_slopes = slopes[:, :-3]
        self._by_curve, self._by_step, by_option = np.split(self._summary_slopes @ white, [groups, groups + 4])
        self._misses = self.observed @ white - by_option
        self.step_covariance = np.linalg.inv(self._by_step @ self._by_step.T + np.eye(4) / _TRUST**2)
        self._gain = self._by_step.T @ self.step_covariance
        values, vectors = np.linalg.eigh(np.eye(len(floors)) - self._gain @ self._by_step)
        self._discount = vectors * np.sqrt(np.maximum(values, 0))

    def __call__(self, curves: np.ndarray) -> np.ndarray:
        """The log likelihood of each curve, with the point and the families integrated out."""
        return logsumexp(self.by_option(curves), axis=0)

    def allow_for_misfit(self, curves: Curves) -> bool:
        """Where even the best curve is far from the log, the likelihood is flattened until it is not."""
        freedom = len(self.observed)
        excess = -2 * curves.best_fit / (freedom + 4 * np.sqrt(2 * freedom))
        if excess > 1:
            self._discount /= np.sqrt(excess)
            self.step_covariance *= min(excess, 4)
        return excess > 1

    def by_option(self, curves: np.ndarray) -> np.ndarray:
        moved = (self.ladder.features(curves) - self._middle) @ (self._by_curve @ self._discount)
        return -np.sum(((self._misses @ self._discount)[:, None] - moved) ** 2, axis=2) / 2

    def point(self, steps: np.ndarray) -> np.ndarray:
        return self.unknowns.centre + steps * self.unknowns.spread

    def steps(self, curves: np.ndarray, option: int = 0, rng: np.random.Generator | None = None) -> np.ndarray:
        """The best step from the centre for each curve, in spreads. With `rng`, a draw from its posterior."""
        misses = self._misses[option] - (self.ladder.features(curves) - self._middle) @ self._by_curve
        noise = rng.multivariate_normal(np.zeros(4), self.step_covariance, len(curves)) if rng else 0
        return misses @ self._gain + noise

    def rates(self, curves: np.ndarray, steps: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A draw for each curve of the log's rates of joining, of being lost before that, and of giving up."""
        noise = rng.choice(self._rate_noise, len(curves)) * np.sqrt(self._size)
        return np.maximum(self._design(curves, steps) @ self._rate_slopes + noise, 0)

    def summary(self, curve: np.ndarray) -> np.ndarray:
        return (self._design(curve[None], self.steps(curve[None])) @ self._summary_slopes)[0]

    def free_curve(self) -> np.ndarray:
        """The falling chances, by group, that fit best with no family assumed."""
        falls = -np.triu(np.ones((len(self._middle),) * 2))[1:] @ self._by_curve @ self._discount
        target = (self._misses[0] - (1 - self._middle) @ self._by_curve) @ self._discount
        drops = optimize.nnls(falls.T, target, maxiter=1000)[0] if len(falls) else []
        return np.maximum(1 - np.cumsum([0, *drops]), 0) ** 2

    def candidate(self, curve: np.ndarray, point: np.ndarray, option: _Option) -> Candidate:
        threshold = threshold_of(self.ladder.anchored(curve), self.ladder.levels)
        return Candidate(self.unknowns.gap(point, option[0]), threshold, self.unknowns.patience(point, option[1]))

    def _design(self, curves: np.ndarray, steps: np.ndarray) -> np.ndarray:
        first = np.tile(np.eye(len(self.options))[0], (len(curves), 1))
        return np.column_stack([self.ladder.features(curves) - self._middle, steps, first])


def search(
    examination: Examination, replicas: Replicas, seed: int, progress: Progress
) -> tuple[Surrogate, Curves, list[Candidate]]:
    """The last round's regression, the posterior of the curve, and the best of each family that was given up."""
    unknowns, ladder = unknowns_of(examination), Ladder(replicas, examination.reach)
    options = list(product(unknowns.gap_cvs, unknowns.patience_families))
    rng, rivals = np.random.default_rng(abs(seed)), []
    curves, jitter, last = _first_curve(examination, replicas, ladder, unknowns)[None], 0.08, False
    for number in range(_MOST_ROUNDS + 1):
        design = _scattered(rng.choice(curves, _LAST_RUNS if last else _RUNS), ladder, jitter, rng)
        surrogate = Surrogate(replicas, ladder, unknowns, options, design, (abs(seed), number), last)
        posterior = average(surrogate, ladder.levels, examination.reach, seed, progress, 1000 if last else 250)
        if last:
            if surrogate.allow_for_misfit(posterior):
                posterior = average(surrogate, ladder.levels, examination.reach, seed, progress)
            break
        # Only part of the way, if the new curves lie far outside the design.
        drawn, middle = posterior.draw(200, ladder.levels), design.mean(axis=0)
        far = np.abs(ladder.features(drawn).mean(axis=0) - ladder.features(design).mean(axis=0)).max() / jitter
        curves = middle + (drawn - middle) * min(_TRUST / max(far, 1e-9), 1)
        # Where the log cannot tell, take a family that includes the exponential and has no wild tail.
        fits = logsumexp(surrogate.by_option(drawn), axis=1) - [2 * option.count("lognormal") for option in options]
        order = np.argsort(-fits)
        steps = surrogate.steps(curves, order[0], rng)
        moved = np.abs(steps.mean(axis=0) * (unknowns.spread > 0)).max()
        last = number + 1 == _MOST_ROUNDS or (number + 1 >= _FEWEST_ROUNDS and max(moved, far / 1.5) < 1.2)
        kept = 1 if last else max(len(options) // 2, 2) if number else len(options)
        for place in order[kept:]:
            mean = drawn.mean(axis=0)
            point = surrogate.point(np.clip(surrogate.steps(mean[None], place)[0], -_TRUST, _TRUST))
            rivals.append(surrogate.candidate(mean, point, options[place]))
        options, jitter = [options[place] for place in order[:kept]], max(jitter * (0.7 if far < 2 else 1), 0.04)
        unknowns = _narrowed(unknowns, steps)
    return surrogate, posterior, rivals


def _narrowed(unknowns: Unknowns, steps: np.ndarray) -> Unknowns:
    move = np.clip(np.median(steps, axis=0), -_TRUST, _TRUST)
    shrink = np.clip(np.maximum(1.5 * steps.std(axis=0), np.abs(move) / 2), 0.5, 1)
    spread = np.maximum(unknowns.spread * shrink, _LEAST_SPREADS * (unknowns.spread > 0))
    return replace(unknowns, centre=unknowns.centre + move * unknowns.spread, spread=spread)


def _first_curve(examination: Examination, replicas: Replicas, ladder: Ladder, unknowns: Unknowns) -> np.ndarray:
    """The observed rates of joining over the first guess at the arrival rate, made to fall."""
    summariser = replicas.summariser
    rates = summariser.observed[summariser.joins] ** 2
    falling = optimize.isotonic_regression(
        rates, weights=np.bincount(summariser.join_groups, summariser.time) + 1e-9, increasing=False
    ).x
    top = falling[0] if examination.study.reading_gap is not None else min(np.exp(unknowns.centre[RATE]), falling[0])
    return np.minimum(falling / max(top, 1e-300), 1)[ladder.groups]


def _scattered(curves: np.ndarray, ladder: Ladder, jitter: float, rng: np.random.Generator) -> np.ndarray:
    """Each group is moved on its own, so that the regression can tell their effects apart."""
    noise = rng.standard_normal((len(curves), ladder.groups[-1] + 1))[:, ladder.groups]
    # A chance of 1 can move only down.
    roots = 1 - np.abs(1 - np.sqrt(curves) - jitter * noise * np.where(curves > 0.98, 0.6, 1))
    return -np.sort(-(np.maximum(roots, 0) ** 2), axis=1)
