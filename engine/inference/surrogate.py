"""The synthetic likelihood of a balking curve, through a linear regression that stands in for the simulator.

Equation numbers refer to docs/demand-method.md. Throughout, `curves` are chances of joining at the grid's levels,
shape (curves, levels), and `steps` are distances from the unknowns' centre in spreads, shape (curves, 4).
"""

import numpy as np
from scipy import optimize
from scipy.special import logsumexp

from engine.errors import QueueLensError
from engine.inference.averaging import Curves
from engine.inference.candidates import Candidate
from engine.inference.numerics import NEGLIGIBLE
from engine.inference.replicas import Replica, Replicas, whitener
from engine.inference.shapes import DRAWN_REACHES, levels_to, threshold_of
from engine.inference.unknowns import PLACES, Unknowns

# The names of a family of gaps and a family of patience.
Families = tuple[str, str]

# A step's prior standard deviation, and the furthest move in a round, in spreads. The regression is only local.
TRUST = 2.5
# The design's steps are uniform within this many spreads. It is about √3, which gives them a variance of 1.
_DESIGN_HALF_WIDTH = 1.7
# If a smaller share of the design can be simulated, the model is refused.
_LEAST_SHARE_RUN = 0.6
# The ridge on the slopes, which keeps the regression solvable when a column does not vary.
_SLOPE_RIDGE = 1e-4
# The ridge on the intercepts, for families of which no run succeeded.
_INTERCEPT_RIDGE = 1e-9
# Before the last round the summaries' correlations are shrunk by this share, as there are few runs to show them.
_EARLY_SHRINKAGE = 0.3
# The regression's own error is taken as this many times the residual variance over the number of runs.
_REGRESSION_ERROR = 3
# The likelihood is flattened if the best distance is this many standard deviations above a chi-square's mean.
_MISFIT_DEVIATIONS = 4
# Flattening widens the steps' covariance by at most this factor.
_MOST_WIDENING = 4
# The most iterations of non-negative least squares for the non-parametric curve.
_MOST_ITERATIONS = 1000


class QueueLengthGrid:
    """The queue lengths at which curves are drawn, and how a curve sets the chance of joining in each group.

    Args:
        replicas: Its summariser has the groups of states.
        reach: One more than the longest line seen.

    Attributes:
        levels: The queue lengths, shape (levels,).
        groups: The group of each for the rates of joining, shape (levels,).
    """

    def __init__(self, replicas: Replicas, reach: float) -> None:
        summariser = replicas.summariser
        state_groups = summariser.join_groups
        self.levels = levels_to(DRAWN_REACHES * reach)
        self.groups = state_groups[np.minimum(self.levels.astype(int) + summariser.offset, len(state_groups) - 1)]
        self._anchored_at_zero = not summariser.offset

        # The share of each group's time that is spent at each level. Row 0 is for a free server.
        waiting = np.arange(len(state_groups)) - summariser.offset
        rows = np.searchsorted(self.levels, waiting, "right")
        time = np.zeros((len(self.levels) + 1, state_groups[-1] + 1))
        np.add.at(time, (rows, state_groups), summariser.time + NEGLIGIBLE)
        self._shares = time / time.sum(axis=0)

    def anchored(self, curves: np.ndarray) -> np.ndarray:
        """Return `curves` with no balking at an empty line, where the log does not show when a server is free."""
        return np.where((self.levels == 0) & self._anchored_at_zero, 1.0, curves)

    def features(self, curves: np.ndarray) -> np.ndarray:
        """Return the root of each group's mean chance of joining under `curves`, shape (curves, groups)."""
        return np.sqrt(self._shares[0] + self.anchored(curves) @ self._shares[1:])


class Surrogate:
    """One round of the search: it simulates a design, and regresses the summaries on it (equation 18).

    The regression's columns are the curves' features, the steps, and an intercept for each of `options`. Methods that
    take no option use the first.

    Args:
        replicas: Simulates logs like the observed one.
        grid: The levels of `curves`.
        unknowns: The region from which the design's points are drawn.
        options: The pairs of families, which the runs take in turn.
        curves: The design's curves, one for each run.
        seed: The user's seed, and the round's number from 0.
        last: Whether this round gives the answer.

    Attributes:
        observed: The observed log's summary, shape (summaries,).
        step_covariance: The posterior covariance of the step, given a curve (equation 20), shape (4, 4).
    """

    def __init__(
        self,
        replicas: Replicas,
        grid: QueueLengthGrid,
        unknowns: Unknowns,
        options: list[Families],
        curves: np.ndarray,
        seed: tuple[int, int],
        last: bool,
    ) -> None:
        self.grid = grid
        self.unknowns = unknowns
        self.options = options
        self.observed = replicas.summariser.observed
        self._replica_size = replicas.size

        rng = np.random.default_rng(seed)
        steps = rng.uniform(-_DESIGN_HALF_WIDTH, _DESIGN_HALF_WIDTH, (len(curves), len(PLACES)))
        steps *= unknowns.spread > 0
        chosen = np.arange(len(curves)) % len(options)
        runs = self._simulate(replicas, curves, steps, chosen, seed)

        features = grid.features(curves)
        self._mean_features = features.mean(axis=0)
        ran = np.array([run is not None for run in runs])
        design = np.column_stack([features - self._mean_features, steps, np.eye(len(options))[chosen]])[ran]
        results = np.array([np.append(run.summary, run.rates) for run in runs if run])
        slopes = _ridge_regression(design, results, intercepts=len(options))
        residuals = results - design @ slopes
        summaries = len(self.observed)
        self._summary_slopes = slopes[:, :summaries]
        self._rate_slopes = slopes[:, summaries:]
        self._rate_residuals = residuals[:, summaries:]

        fitted = int(np.count_nonzero(design.std(axis=0))) + 1
        shrinkage = 0.0 if last else _EARLY_SHRINKAGE
        whitening = whitener(residuals[:, :summaries], replicas.summariser.floors, fitted, shrinkage)
        # The regression's own error counts too, and it does not shrink with the replicas.
        whitening /= np.sqrt(replicas.size + _REGRESSION_ERROR / len(design))
        self._integrate_out_the_steps(whitening)

    def _simulate(
        self, replicas: Replicas, curves: np.ndarray, steps: np.ndarray, chosen: np.ndarray, seed: tuple[int, int]
    ) -> list[Replica | None]:
        """Return a run for each row of the design, or None where it failed. `chosen` has places in `options`."""
        candidates = [
            self.candidate(curve, self.point(step), self.options[option])
            for curve, step, option in zip(curves, steps, chosen, strict=True)
        ]
        jobs = [(candidate, ("search", seed, number)) for number, candidate in enumerate(candidates)]
        runs = replicas.simulate(jobs, f"simulated logs in search round {seed[1] + 1}")
        if np.mean([run is not None for run in runs]) < _LEAST_SHARE_RUN:
            raise QueueLensError(
                "The model cannot be simulated at arrival rates near the log's. Run it on its own to see why.", "model"
            )
        return runs

    def _integrate_out_the_steps(self, whitening: np.ndarray) -> None:
        """Set the matrices of equations 19 and 20. `whitening` has shape (summaries, summaries)."""
        groups = len(self._mean_features)
        whitened_slopes = self._summary_slopes @ whitening
        self._curve_slopes, step_slopes, intercepts = np.split(whitened_slopes, [groups, groups + len(PLACES)])
        self._misses = self.observed @ whitening - intercepts  # (options, summaries)
        self.step_covariance = np.linalg.inv(step_slopes @ step_slopes.T + np.eye(len(PLACES)) / TRUST**2)
        self._gain = step_slopes.T @ self.step_covariance
        values, vectors = np.linalg.eigh(np.eye(len(self.observed)) - self._gain @ step_slopes)
        self._precision_root = vectors * np.sqrt(np.maximum(values, 0))

    def __call__(self, curves: np.ndarray) -> np.ndarray:
        """Return the log likelihood of `curves`, with the step and the families integrated out, shape (curves,)."""
        return logsumexp(self.by_option(curves), axis=0)

    def by_option(self, curves: np.ndarray) -> np.ndarray:
        """Return the log likelihood of `curves` under each option (equation 19), shape (options, curves)."""
        explained = self._centred_features(curves) @ (self._curve_slopes @ self._precision_root)
        residuals = (self._misses @ self._precision_root)[:, None] - explained
        return -np.sum(residuals**2, axis=2) / 2

    def allow_for_misfit(self, posterior: Curves) -> bool:
        """Flatten the likelihood until the best curve of `posterior` is not far from the log. Return whether it was."""
        freedom = len(self.observed)
        excess = -2 * posterior.best_fit / (freedom + _MISFIT_DEVIATIONS * np.sqrt(2 * freedom))
        if excess > 1:
            self._precision_root /= np.sqrt(excess)
            self.step_covariance *= min(excess, _MOST_WIDENING)
        return excess > 1

    def point(self, steps: np.ndarray) -> np.ndarray:
        """Return the points that `steps` lead to, of the same shape, (..., 4)."""
        return self.unknowns.centre + steps * self.unknowns.spread

    def steps(self, curves: np.ndarray, option: int = 0, rng: np.random.Generator | None = None) -> np.ndarray:
        """Return the best step for each of `curves` (equation 20), shape (curves, 4).

        `option` is a place in `options`. With `rng`, each step is a draw from its posterior.
        """
        misses = self._misses[option] - self._centred_features(curves) @ self._curve_slopes
        noise = rng.multivariate_normal(np.zeros(len(PLACES)), self.step_covariance, len(curves)) if rng else 0
        return misses @ self._gain + noise

    def rates(self, curves: np.ndarray, steps: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return the rates of joining, of being lost before that, and of giving up (equation 24), shape (curves, 3).

        They are per time unit, at `curves` and `steps`, and each row has a residual of the regression drawn by `rng`.
        """
        noise = rng.choice(self._rate_residuals, len(curves)) * np.sqrt(self._replica_size)
        return np.maximum(self._design(curves, steps) @ self._rate_slopes + noise, 0)

    def summary(self, curve: np.ndarray) -> np.ndarray:
        """Return the summary expected at one `curve`, shape (levels,), and its best step, shape (summaries,)."""
        return (self._design(curve[None], self.steps(curve[None])) @ self._summary_slopes)[0]

    def nonparametric_curve(self) -> np.ndarray:
        """Return the falling chances of joining that fit best with no shape assumed, shape (groups,)."""
        groups = len(self._mean_features)
        # The unknowns are the drops in the feature from each group to the next, which lower all later groups.
        drop_effects = -np.triu(np.ones((groups, groups)))[1:] @ self._curve_slopes @ self._precision_root
        with_no_balking = self._misses[0] - (1 - self._mean_features) @ self._curve_slopes
        target = with_no_balking @ self._precision_root
        drops = optimize.nnls(drop_effects.T, target, maxiter=_MOST_ITERATIONS)[0] if groups > 1 else []
        return np.maximum(1 - np.cumsum([0, *drops]), 0) ** 2

    def candidate(self, curve: np.ndarray, point: np.ndarray, families: Families) -> Candidate:
        """Return the inputs to a model at one `curve`, shape (levels,), and `point`, shape (4,), in `families`."""
        gap_family, patience_family = families
        return Candidate(
            self.unknowns.gap(point, gap_family),
            threshold_of(self.grid.anchored(curve), self.grid.levels),
            self.unknowns.patience(point, patience_family),
        )

    def _centred_features(self, curves: np.ndarray) -> np.ndarray:
        return self.grid.features(curves) - self._mean_features

    def _design(self, curves: np.ndarray, steps: np.ndarray) -> np.ndarray:
        first_option = np.tile(np.eye(len(self.options))[0], (len(curves), 1))
        return np.column_stack([self._centred_features(curves), steps, first_option])


def _ridge_regression(design: np.ndarray, results: np.ndarray, intercepts: int) -> np.ndarray:
    """Return the coefficients, shape (columns, results). The last `intercepts` columns are hardly penalised."""
    penalties = np.append(np.full(design.shape[1] - intercepts, _SLOPE_RIDGE), np.full(intercepts, _INTERCEPT_RIDGE))
    return np.linalg.solve(design.T @ design + np.diag(penalties), design.T @ results)
