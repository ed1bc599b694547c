"""The hand-written algebra of the rate model, against finite differences and against the same model written densely."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from engine.inference.log_rates import DAY, PARTS, PROFILE, SPELL, RatePosterior, RatePrior

DAYS = 4
SPELLS = np.array([0, 0, 0, 1, 1, 2, 2])
PERIODS = len(SPELLS)
EVERY_SET_OF_PARTS = [frozenset(parts) for size in range(4) for parts in combinations(PARTS, size)]


def problem(parts, seed):
    """A prior, and pseudo-observations in which one cell has no time."""
    rng = np.random.default_rng(seed)
    loadings = np.column_stack([np.ones(PERIODS), np.eye(3)[SPELLS]])
    log_parameters = np.log([*rng.uniform(0.005, 0.5, 3), rng.uniform(1, 10)])
    precision = rng.uniform(2, 60, (DAYS, PERIODS))
    precision[1, 2] = 0
    return RatePrior(log_parameters, parts, loadings), precision, precision * rng.normal(0, 0.4, precision.shape)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("parts", EVERY_SET_OF_PARTS, ids=lambda parts: str(sorted(parts)))
def test_the_gradient_of_the_evidence_matches_central_differences(parts, seed):
    prior, *observations = problem(parts, seed)

    def evidence(move):
        return RatePosterior(replace(prior, log_parameters=prior.log_parameters + move), *observations).log_evidence

    step = 1e-4
    differences = [(evidence(move) - evidence(-move)) / (2 * step) for move in step * np.eye(4)]
    np.testing.assert_allclose(RatePosterior(prior, *observations).gradient(), differences, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("parts", EVERY_SET_OF_PARTS, ids=lambda parts: str(sorted(parts)))
def test_the_posterior_matches_the_manuals_equations_written_with_one_dense_covariance(parts):
    prior, precision, information = problem(parts, seed=1)
    day, period = np.divmod(np.arange(DAYS * PERIODS), PERIODS)
    *variances, length = np.exp(prior.log_parameters)
    same_day = np.equal.outer(day, day)
    correlations = {
        PROFILE: np.exp(-np.abs(np.subtract.outer(period, period)) / length),
        DAY: same_day,
        SPELL: same_day & np.equal.outer(SPELLS[period], SPELLS[period]),
    }
    kernel = np.full(same_day.shape, 9.0) + sum(variances[part] * correlations[part] for part in parts)
    system = np.eye(len(day)) + kernel * precision.ravel()
    covariance = np.linalg.solve(system, kernel)
    means = covariance @ information.ravel()
    shares = np.random.default_rng(2).random((len(day), 3))

    posterior = RatePosterior(prior, precision, information)
    np.testing.assert_allclose(posterior.means.ravel(), means, atol=1e-9)
    np.testing.assert_allclose(posterior.variances.ravel(), np.diag(covariance), rtol=1e-7)
    assert posterior.log_evidence == pytest.approx((information.ravel() @ means - np.linalg.slogdet(system)[1]) / 2)
    found = posterior.covariance(shares.reshape(DAYS, PERIODS, 3))
    np.testing.assert_allclose(found, shares.T @ covariance @ shares, rtol=1e-7)
