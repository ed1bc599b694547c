"""The arrival rate in each period of each day, fitted together with a free chance of joining in each state.

The log of the rate is a smooth time-of-day profile, plus a factor for the day, plus one for each spell of about an
hour. They are integrated out by a variational Gaussian approximation. Fitting them as free rates would invent
demand, and leaving them out would hide it, since busy spells have both more arrivals and longer queues.

Equation numbers refer to docs/demand-method.md. The linear algebra and the evidence's gradient are in `log_rates`.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from engine.inference.log_rates import DAY, PARTS, PROFILE, SPELL, RatePosterior, RatePrior
from engine.inference.numerics import NEGLIGIBLE
from engine.progress import Progress

# A part stays only if it raises the log evidence by more than this, a Bayes factor of about 7.
_WORTH_KEEPING = 2.0
# A part's variance is fitted within these bounds: a standard deviation of the log rate from 0.3% to 2.
_VARIANCE_BOUNDS = (1e-5, 4.0)
# The profile's correlation length is fitted between one period and this many times the day's length.
_LONGEST_CORRELATION = 4
# The variances of the profile, the day and the spell from which the fit starts.
_FIRST_VARIANCES = (0.02, 0.01, 0.01)
# The fit starts with this many correlation lengths in a day.
_FIRST_LENGTHS_IN_A_DAY = 3
# How often the rates and the hyperparameters are fitted in turn, before any part is dropped.
_TUNING_ROUNDS = 3
# The most evaluations of the evidence in one run of L-BFGS-B.
_MOST_EVALUATIONS = 30
# L-BFGS-B stops at this gradient of the log evidence, which is small beside `_WORTH_KEEPING`.
_GRADIENT_TOLERANCE = 0.02
# It also stops at this relative change of the log evidence.
_EVIDENCE_TOLERANCE = 1e-7
# The most updates of equation 4 under one prior.
_MOST_UPDATES = 150
# While the prior is being chosen, the updates stop when no state's chance moves by this many standard errors.
_ROUGH_TOLERANCE = 0.05
# The same, under the final prior.
_FINAL_TOLERANCE = 0.005
# The updates also go on until no log rate moves by this much.
_STEP_TOLERANCE = 0.02
# The most that a log rate moves in one update, since a full Newton step can overshoot.
_LONGEST_STEP = 1
# The cap on v in exp(m + v/2), so that a cell with no data cannot get a huge rate.
_MOST_CELL_VARIANCE = 4


@dataclass(frozen=True, eq=False)
class Intensity:
    """The fitted arrival rate. `rates` times `chances` is joins per time unit; neither has a scale of its own.

    Attributes:
        rates: Arrival rates up to a common factor, shape (days, periods).
        chances: Chances of joining up to its inverse, shape (states,).
        covariance: That of the log of each state's expected arrivals (equation 8), shape (states, states).
        profile: A typical day's relative rates, shape (periods,), or None if they are flat.
        day_cv: The coefficient of variation of a day's total about the profile (equation 7).
        in_spells: Whether the days also have busy and quiet spells of their own.
        prior: What was fitted, for another fit to start from.
    """

    rates: np.ndarray
    chances: np.ndarray
    covariance: np.ndarray
    profile: np.ndarray | None
    day_cv: float
    in_spells: bool
    prior: RatePrior | None = None


class _VariationalFit:
    """The current rates and chances. Time is measured in mean gaps between joins, so the rates are near 1."""

    def __init__(self, joins: np.ndarray, time: np.ndarray, progress: Progress, held: np.ndarray | None = None) -> None:
        self._progress = progress
        self._are_held = held is not None
        self._cell_joins = joins.sum(axis=2)
        self._state_joins = joins.sum(axis=(0, 1))
        self._log_rates = np.zeros(self._cell_joins.shape)
        self.time = time * joins.sum() / time.sum()
        self.chances = self._state_joins / self.time.sum(axis=(0, 1))
        if held is not None:
            self.chances = held * joins.sum() / np.sum(self.time @ held)
        self.rates = np.ones(self._cell_joins.shape)

    def pseudo_observations(self) -> tuple[np.ndarray, np.ndarray]:
        """Return W and y of equation 4, which stand in for the Poisson likelihood, each of shape (days, periods)."""
        expected = self.rates * (self.time @ self.chances)
        return expected, expected * self._log_rates + self._cell_joins - expected

    def converge(self, prior: RatePrior, tolerance: float) -> RatePosterior:
        """Update the rates and chances in turn (equation 4), until no chance moves by `tolerance` standard errors."""
        for _ in range(_MOST_UPDATES):
            self._progress.check()
            posterior = RatePosterior(prior, *self.pseudo_observations())
            step = np.clip(posterior.means - self._log_rates, -_LONGEST_STEP, _LONGEST_STEP)
            self._log_rates = self._log_rates + step
            self.rates = np.exp(self._log_rates + np.minimum(posterior.variances, _MOST_CELL_VARIANCE) / 2)

            before = self.chances
            self.chances = before if self._are_held else self._state_joins / np.tensordot(self.rates, self.time, 2)
            # Only the product of rates and chances is identified, so the chances keep their scale.
            self.chances = self.chances * np.sum(self.time @ before) / np.sum(self.time @ self.chances)
            moved = np.abs(self.chances - before) / np.maximum(before, NEGLIGIBLE) * np.sqrt(self._state_joins)
            if moved.max() < tolerance and np.abs(step).max() < _STEP_TOLERANCE:
                break
        return posterior

    def maximise_evidence(self, prior: RatePrior) -> tuple[RatePrior, float]:
        """Return the prior with the parts of `prior` that maximises equation 5, and its log evidence."""
        observations = self.pseudo_observations()

        def cost(log_parameters: np.ndarray) -> tuple[float, np.ndarray]:
            self._progress.check()
            posterior = RatePosterior(replace(prior, log_parameters=log_parameters), *observations)
            return -posterior.log_evidence, -posterior.gradient()

        least, most = _VARIANCE_BOUNDS
        bounds = [(np.log(least), np.log(most)) for _ in PARTS]
        bounds.append((0, np.log(_LONGEST_CORRELATION * len(prior.loadings))))
        options = {"maxfun": _MOST_EVALUATIONS, "gtol": _GRADIENT_TOLERANCE, "ftol": _EVIDENCE_TOLERANCE}
        found = optimize.minimize(
            cost, prior.log_parameters, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        return replace(prior, log_parameters=found.x), -found.fun


def fit_intensity(joins: np.ndarray, time: np.ndarray, spells: np.ndarray, progress: Progress) -> Intensity:
    """Fit the model of equation 3, keeping only the parts that the log supports.

    Args:
        joins: Counts, shape (days, periods, states).
        time: Time spent, in any one unit, of the same shape.
        spells: Each period's spell, numbered from 0, shape (periods,).
        progress: Checked for cancellation.
    """
    fit = _VariationalFit(joins, time, progress)
    return _finished(fit, _selected_prior(fit, _full_prior(len(joins), spells)), joins.sum() / time.sum())


def refit_without_spells(
    joins: np.ndarray, time: np.ndarray, like: Intensity, progress: Progress, chances: np.ndarray | None = None
) -> Intensity:
    """Fit other tables of the same shape, from the prior of `like`. Any `chances` of joining are held fixed."""
    assert like.prior is not None
    fit = _VariationalFit(joins, time, progress, chances)
    prior = replace(like.prior, parts=like.prior.parts - {SPELL}, loadings=like.prior.loadings[:, :1])
    if prior.parts:
        fit.converge(prior, _ROUGH_TOLERANCE)
        prior, _ = fit.maximise_evidence(prior)
    return _finished(fit, prior, joins.sum() / time.sum())


def _finished(fit: _VariationalFit, prior: RatePrior, mean_rate: float) -> Intensity:
    posterior = fit.converge(prior, _FINAL_TOLERANCE)
    day_variance = prior.variances[DAY] + prior.variances[SPELL] / max(prior.loadings.shape[1] - 1, 1)
    arrivals = fit.rates[..., None] * fit.time
    return Intensity(
        rates=fit.rates * mean_rate,
        chances=fit.chances,
        covariance=posterior.covariance(arrivals / arrivals.sum(axis=(0, 1))),
        profile=np.exp(posterior.profile) if PROFILE in prior.parts else None,
        day_cv=float(np.sqrt(np.expm1(day_variance))),
        in_spells=SPELL in prior.parts,
        prior=prior,
    )


def _full_prior(days: int, spells: np.ndarray) -> RatePrior:
    """Return the starting prior, with every part that so many days and periods could show."""
    periods = len(spells)
    possible = {PROFILE: periods > 1, DAY: days > 1, SPELL: spells.any() and days > 1}
    in_spell = np.eye(spells.max() + 1)[spells]
    return RatePrior(
        log_parameters=np.log([*_FIRST_VARIANCES, max(periods / _FIRST_LENGTHS_IN_A_DAY, 1)]),
        parts=frozenset(part for part in PARTS if possible[part]),
        loadings=np.column_stack([np.ones(periods), in_spell]),
    )


def _selected_prior(fit: _VariationalFit, prior: RatePrior) -> RatePrior:
    """Tune `prior`, then drop its parts by backward elimination. `fit` is updated on the way."""
    if not prior.parts:
        return prior
    for _ in range(_TUNING_ROUNDS):
        fit.converge(prior, _ROUGH_TOLERANCE)
        prior, evidence = fit.maximise_evidence(prior)
    while prior.parts:
        reduced = [replace(prior, parts=prior.parts - {part}) for part in sorted(prior.parts)]
        simpler, simpler_evidence = max(map(fit.maximise_evidence, reduced), key=lambda tuned: tuned[1])
        if simpler_evidence < evidence - _WORTH_KEEPING:
            break
        fit.converge(simpler, _ROUGH_TOLERANCE)
        prior, evidence = fit.maximise_evidence(simpler)
    return prior
