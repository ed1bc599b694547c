"""The Gaussian model of the log arrival rates: its prior, and its posterior under Gaussian pseudo-observations.

Equation numbers refer to docs/demand-method.md. Days are independent given the time-of-day profile, so each day's
factors are eliminated first and no matrix is larger than (periods, periods).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

# Places among the hyperparameters: the three parts' variances, and the profile's correlation length in periods.
PROFILE, DAY, SPELL, CORRELATION_LENGTH = range(4)
PARTS = (PROFILE, DAY, SPELL)
# The prior variance of the overall log rate. Time is scaled to make that about 0, so this is nearly flat.
_LEVEL_VARIANCE = 9.0


@dataclass(frozen=True)
class RatePrior:
    """The prior of equation 3.

    Attributes:
        log_parameters: The logs of the hyperparameters, shape (4,).
        parts: Those of `PARTS` that are in the model. The others have variance 0.
        loadings: 1 where a factor covers a period, shape (periods, factors). The day's is first, then the spells'.
    """

    log_parameters: np.ndarray
    parts: frozenset[int]
    loadings: np.ndarray

    @cached_property
    def variances(self) -> np.ndarray:
        """The variance of each of `PARTS`, shape (3,)."""
        present = [part in self.parts for part in PARTS]
        return np.where(present, np.exp(self.log_parameters[: len(PARTS)]), 0.0)

    @cached_property
    def factor_variances(self) -> np.ndarray:
        """The variance of each of a day's factors, shape (factors,)."""
        is_a_spell = np.arange(self.loadings.shape[1]) > 0
        return np.where(is_a_spell, self.variances[SPELL], self.variances[DAY])

    @cached_property
    def distances(self) -> np.ndarray:
        """How far apart the periods are, in correlation lengths, shape (periods, periods)."""
        periods = np.arange(len(self.loadings))
        return np.abs(np.subtract.outer(periods, periods)) / np.exp(self.log_parameters[CORRELATION_LENGTH])

    @cached_property
    def profile_covariance(self) -> np.ndarray:
        """The exponential covariance of the time-of-day profile, shape (periods, periods)."""
        return self.variances[PROFILE] * np.exp(-self.distances)


class RatePosterior:
    """The posterior of the log rates x, when a cell's log likelihood is `information * x - precision * x**2 / 2`.

    Args:
        prior: The prior of x.
        precision: W of equation 4, shape (days, periods).
        information: y of equation 4, shape (days, periods).

    Attributes:
        means: The posterior mean of x, shape (days, periods).
        profile: The posterior mean of the overall level plus the time-of-day profile, shape (periods,).
        log_evidence: The log marginal likelihood of equation 5.
    """

    def __init__(self, prior: RatePrior, precision: np.ndarray, information: np.ndarray) -> None:
        self._prior = prior
        loadings = prior.loadings
        periods, factors = loadings.shape

        # Each day's factors, given the profile. Scaling by the prior's deviations allows variances of 0.
        weighted_loadings = precision[..., None] * loadings  # (days, periods, factors)
        deviations = np.sqrt(prior.factor_variances)
        scale = np.outer(deviations, deviations)
        factor_system = np.eye(factors) + scale * (loadings.T @ weighted_loadings)
        self._conditional_covariance = scale * np.linalg.inv(factor_system)  # (days, factors, factors)
        # How far a day's factors fall when the profile rises, shape (days, periods, factors).
        self._gain = weighted_loadings @ self._conditional_covariance
        factors_alone = np.einsum("dfg,dg->df", self._conditional_covariance, information @ loadings)

        # The profile, with the factors integrated out. Its likelihood's precision is a Schur complement.
        explained = np.tensordot(self._gain, weighted_loadings, ((0, 2), (0, 2)))
        self._profile_precision = np.diag(precision.sum(axis=0)) - explained
        profile_information = information.sum(axis=0) - np.einsum("dpf,df->p", weighted_loadings, factors_alone)
        profile_prior = prior.profile_covariance + _LEVEL_VARIANCE
        profile_system = np.eye(periods) + profile_prior @ self._profile_precision
        self._profile_covariance = np.linalg.solve(profile_system, profile_prior)
        self.profile = self._profile_covariance @ profile_information

        self._factors = factors_alone - self.profile @ self._gain
        self.means = self.profile + self._factors @ loadings.T
        self._profile_residual = profile_information - self._profile_precision @ self.profile

        fit = np.sum(information @ loadings * factors_alone) + profile_information @ self.profile
        factor_penalty = np.linalg.slogdet(factor_system)[1].sum()
        profile_penalty = np.linalg.slogdet(profile_system)[1]
        self.log_evidence = (fit - factor_penalty - profile_penalty) / 2

    @cached_property
    def _profile_with_gain(self) -> np.ndarray:
        """Minus the covariance of the profile with each day's factors, shape (days, periods, factors)."""
        return self._profile_covariance @ self._gain

    @cached_property
    def _factor_covariances(self) -> np.ndarray:
        """The marginal covariance of each day's factors, shape (days, factors, factors)."""
        through_the_profile = self._gain.transpose(0, 2, 1) @ self._profile_with_gain
        return self._conditional_covariance + through_the_profile

    @cached_property
    def variances(self) -> np.ndarray:
        """The posterior variance of each log rate, shape (days, periods)."""
        loadings = self._prior.loadings
        with_factors = loadings @ self._factor_covariances - 2 * self._profile_with_gain
        return np.diag(self._profile_covariance) + np.sum(with_factors * loadings, axis=2)

    def gradient(self) -> np.ndarray:
        """Return the gradient of `log_evidence` in the prior's `log_parameters` (equation 6), shape (4,)."""
        precision = self._profile_precision
        residual_squares = np.outer(self._profile_residual, self._profile_residual)
        by_covariance = residual_squares - precision + precision @ self._profile_covariance @ precision
        profile_terms = by_covariance * self._prior.profile_covariance

        # For independent factors, equation 6 is the posterior mean square over the prior variance, less 1.
        mean_squares = self._factors**2 + np.einsum("dff->df", self._factor_covariances)
        variances = self._prior.factor_variances
        ratios = np.divide(mean_squares, variances, out=np.ones_like(mean_squares), where=variances > 0)
        factor_terms = np.sum(ratios - 1, axis=0)

        gradient = np.empty(len(self._prior.log_parameters))
        gradient[PROFILE] = profile_terms.sum()
        gradient[DAY] = factor_terms[0]
        gradient[SPELL] = factor_terms[1:].sum()
        gradient[CORRELATION_LENGTH] = np.sum(profile_terms * self._prior.distances)
        return gradient / 2

    def covariance(self, shares: np.ndarray) -> np.ndarray:
        """Return the posterior covariance of weighted sums of log rates (equation 8), shape (sums, sums).

        `shares` has the weights, shape (days, periods, sums).
        """
        on_factors = self._prior.loadings.T @ shares
        on_profile = np.sum(shares - self._gain @ on_factors, axis=0)
        within_days = np.tensordot(on_factors, self._conditional_covariance @ on_factors, ((0, 1), (0, 1)))
        return within_days + on_profile.T @ self._profile_covariance @ on_profile
