"""The arrival rate in each period of each day, fitted together with a free chance of joining in each state.

The log of the rate is a smooth time-of-day profile, plus a factor for the day, plus one for each spell of about an
hour. They are integrated out by a variational Gaussian approximation. Fitting them as free rates would invent
demand, and leaving them out would hide it, since busy spells have both more arrivals and longer queues.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize

from engine.progress import Progress

PROFILE, DAY, SPELL = range(3)
# A part stays only if it raises the log of the evidence by this much.
_WORTH_KEEPING = 2.0
_LEVEL_VARIANCE = 9.0
_LOG_VARIANCES = (np.log(1e-5), np.log(4.0))


@dataclass(frozen=True, eq=False)
class Intensity:
    """`rates` are by day and period. Times `chances`, by state, they give the rate of joins; neither has a scale
    of its own. `covariance` is that of the log of each state's expected arrivals. `profile` is a typical day's
    rates, or None if they are flat, and `day_cv` is the spread of a day's total about that. `in_spells` says whether
    the days also have busy and quiet spells of their own.
    """

    rates: np.ndarray
    chances: np.ndarray
    covariance: np.ndarray
    profile: np.ndarray | None
    day_cv: float
    in_spells: bool


@dataclass(frozen=True)
class _Prior:
    """`logs` has the log variances of the three parts, then the log of the profile's memory.

    `loads` says which periods each factor covers: the day's comes first, then the spells'.
    """

    logs: np.ndarray
    parts: frozenset[int]
    loads: np.ndarray

    @cached_property
    def variances(self) -> np.ndarray:
        return np.exp(self.logs[:3]) * [part in self.parts for part in range(3)]

    @cached_property
    def factor_variances(self) -> np.ndarray:
        return np.where(np.arange(self.loads.shape[1]), self.variances[SPELL], self.variances[DAY])

    @cached_property
    def apart(self) -> np.ndarray:
        periods = np.arange(len(self.loads))
        return np.abs(np.subtract.outer(periods, periods)) / np.exp(self.logs[3])

    @cached_property
    def profile(self) -> np.ndarray:
        return self.variances[PROFILE] * np.exp(-self.apart)


class _Posterior:
    """Of the log rates, when each period's likelihood is a Gaussian with that `precision` and `pull`."""

    def __init__(self, prior: _Prior, precision: np.ndarray, pull: np.ndarray) -> None:
        self._prior, loads = prior, prior.loads
        shared = prior.profile + _LEVEL_VARIANCE
        # First each day's factors, given the profile.
        weighted = precision[..., None] * loads
        root = np.sqrt(prior.factor_variances)
        scale = np.outer(root, root)
        balanced = np.eye(loads.shape[1]) + scale * (loads.T @ weighted)
        self._own = scale * np.linalg.inv(balanced)
        self._taken = weighted @ self._own
        alone = np.einsum("dfg,dg->df", self._own, pull @ loads)
        # Then the profile, with the factors integrated out.
        self._total = np.diag(precision.sum(axis=0)) - np.tensordot(self._taken, weighted, ((0, 2), (0, 2)))
        pulls = pull.sum(axis=0) - np.einsum("dpf,df->p", weighted, alone)
        pooled = np.eye(len(loads)) + shared @ self._total
        self._shared = np.linalg.solve(pooled, shared)
        self.profile = self._shared @ pulls
        self._factors = alone - self.profile @ self._taken
        self.means = self.profile + self._factors @ loads.T
        self._residual = pulls - self._total @ self.profile
        fit = np.sum(pull @ loads * alone) + pulls @ self.profile
        self.evidence = (fit - np.linalg.slogdet(balanced)[1].sum() - np.linalg.slogdet(pooled)[1]) / 2

    @cached_property
    def _factor_covariances(self) -> np.ndarray:
        return self._own + self._taken.transpose(0, 2, 1) @ (self._shared @ self._taken)

    @cached_property
    def variances(self) -> np.ndarray:
        loads = self._prior.loads
        with_factors = loads @ self._factor_covariances - 2 * self._shared @ self._taken
        return np.diag(self._shared) + np.sum(with_factors * loads, axis=2)

    def gradient(self) -> np.ndarray:
        shared = np.outer(self._residual, self._residual) - self._total + self._total @ self._shared @ self._total
        shared *= self._prior.profile
        squares, prior = self._factors**2 + np.einsum("dff->df", self._factor_covariances), self._prior.factor_variances
        own = np.sum(np.divide(squares, prior, out=np.ones_like(squares), where=prior > 0) - 1, axis=0)
        return np.array([shared.sum(), own[0], own[1:].sum(), np.sum(shared * self._prior.apart)]) / 2

    def covariance(self, shares: np.ndarray) -> np.ndarray:
        """Of sums of the log rates, whose weights are by day, period and sum."""
        loaded = self._prior.loads.T @ shares
        passed = np.sum(shares - self._taken @ loaded, axis=0)
        return np.tensordot(loaded, self._own @ loaded, ((0, 1), (0, 1))) + passed.T @ self._shared @ passed


class _Fit:
    def __init__(self, joins: np.ndarray, time: np.ndarray, progress: Progress) -> None:
        self._counts, self._by_state, self._progress = joins.sum(axis=2), joins.sum(axis=(0, 1)), progress
        self.time = time * joins.sum() / time.sum()
        self.chances = self._by_state / self.time.sum(axis=(0, 1))
        self._means, self.rates = np.zeros(self._counts.shape), np.ones(self._counts.shape)

    def sites(self) -> tuple[np.ndarray, np.ndarray]:
        expected = self.rates * (self.time @ self.chances)
        return expected, expected * self._means + self._counts - expected

    def settle(self, prior: _Prior, tolerance: float) -> _Posterior:
        """Update the rates and the chances in turn. Returns when no state's joins move by `tolerance` errors."""
        for _ in range(150):
            self._progress.check()
            posterior = _Posterior(prior, *self.sites())
            step = np.clip(posterior.means - self._means, -1, 1)
            self._means = self._means + step
            self.rates = np.exp(self._means + np.minimum(posterior.variances, 4) / 2)
            before, self.chances = self.chances, self._by_state / np.tensordot(self.rates, self.time, 2)
            self.chances *= np.sum(self.time @ before) / np.sum(self.time @ self.chances)
            moved = np.abs(self.chances - before) / np.maximum(before, 1e-12) * np.sqrt(self._by_state)
            if moved.max() < tolerance and np.abs(step).max() < 0.02:
                break
        return posterior

    def tuned(self, prior: _Prior) -> tuple[_Prior, float]:
        """The prior with the same parts that has the most evidence, and that evidence."""
        sites = self.sites()

        def cost(logs: np.ndarray) -> tuple[float, np.ndarray]:
            self._progress.check()
            posterior = _Posterior(replace(prior, logs=logs), *sites)
            return -posterior.evidence, -posterior.gradient()

        bounds = [_LOG_VARIANCES] * 3 + [(0, np.log(4 * len(prior.loads)))]
        options = {"maxfun": 30, "gtol": 0.02, "ftol": 1e-7}
        found = optimize.minimize(cost, prior.logs, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return replace(prior, logs=found.x), -found.fun


def fit_intensity(joins: np.ndarray, time: np.ndarray, spells: np.ndarray, progress: Progress) -> Intensity:
    """The tables are by day, period and state, and `spells` has each period's."""
    days, periods, _ = joins.shape
    possible = {PROFILE: periods > 1, DAY: days > 1, SPELL: spells.any() and days > 1}
    parts = frozenset(part for part in possible if possible[part])
    fit, loads = _Fit(joins, time, progress), np.column_stack([np.ones(periods), np.eye(spells.max() + 1)[spells]])
    prior = _Prior(np.log([0.02, 0.01, 0.01, max(periods / 3, 1)]), parts, loads)
    for _ in range(3 * bool(parts)):
        fit.settle(prior, 0.05)
        prior, evidence = fit.tuned(prior)
    while prior.parts:
        fewer = (fit.tuned(replace(prior, parts=prior.parts - {part})) for part in sorted(prior.parts))
        simpler, less = max(fewer, key=lambda option: option[1])
        if less < evidence - _WORTH_KEEPING:
            break
        fit.settle(simpler, 0.05)
        prior, evidence = fit.tuned(simpler)
    day_variance = prior.variances[DAY] + prior.variances[SPELL] / (spells.max() + 1)
    posterior = fit.settle(prior, 0.005)
    arrivals = fit.rates[..., None] * fit.time
    return Intensity(
        rates=fit.rates * joins.sum() / time.sum(),
        chances=fit.chances,
        covariance=posterior.covariance(arrivals / arrivals.sum(axis=(0, 1))),
        profile=np.exp(posterior.profile) if PROFILE in prior.parts else None,
        day_cv=float(np.sqrt(np.expm1(day_variance))),
        in_spells=SPELL in prior.parts,
    )
