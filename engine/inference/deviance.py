"""Candidates' scores under the exact likelihood. Equation numbers refer to docs/demand-method.md."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, xlogy

from engine.fitting.samples import Sample
from engine.inference.candidates import Candidate
from engine.inference.examination import Examination
from engine.inference.numerics import NEGLIGIBLE, ROUNDING, SLACK
from engine.inference.study import Study
from engine.model import Distribution

# A deviance is scaled down to this many joins. With more, a test would reject departures too small to matter.
MOST_TELLING_JOINS = 20_000
# Patience is compared over this many stretches of the wait, in each of which about as many gave up.
_PATIENCE_BINS = 8
# The stretches cover this share of those who gave up, as the end of a Kaplan-Meier curve rests on very few.
_PATIENCE_COVERED = 0.98
# The degrees of freedom added when a candidate's patience is not the log's own: a place and a width.
_PATIENCE_FREEDOM = 2


def exact_scores(examination: Examination, candidates: Sequence[Candidate]) -> tuple[np.ndarray, int]:
    """Score Poisson `candidates` against the log in `examination` (equation 25).

    Returns:
        The deviances of the curve, the rate and the patience added up, shape (candidates,), and the degrees of freedom
        that the patience adds.
    """
    study = examination.study
    likelihood = examination.cautious_likelihood
    curves = np.array([_curve(candidate.balk_threshold, examination.exposure.waiting) for candidate in candidates])
    arrivals = study.time / np.array([candidate.interarrival.mean for candidate in candidates])
    log_rate_variance = 1 / study.timeline.joins + (examination.allowance * examination.exposure.held_share) ** 2
    if not study.real_days:  # A candidate's rate is then that of days in general, and not of these.
        log_rate_variance += examination.intensity.day_cv**2 / len(study.timeline.days)
    rate_deviances = np.log(arrivals / likelihood.demand(curves)) ** 2 / log_rate_variance
    scores = rate_deviances - 2 * likelihood(curves)

    patiences = {candidate.patience for candidate in candidates}
    by_patience = _patience_deviances(study, patiences)
    freedom = _PATIENCE_FREEDOM if any(patience != study.patience for patience in patiences) else 0
    return scores + [by_patience[candidate.patience] for candidate in candidates], freedom


def misfit(examination: Examination, deviance: float, more_freedom: int = 0) -> float:
    """Return the p-value of an exact deviance: the chance of one so large from a curve that is right (equation 28).

    Args:
        examination: The log. Each of its states with a join is a degree of freedom.
        deviance: A score, or -2 times a log likelihood.
        more_freedom: Degrees of freedom to add.
    """
    freedom = np.count_nonzero(examination.exposure.state_joins) + more_freedom
    scale = min(MOST_TELLING_JOINS / examination.study.timeline.joins, 1)
    return float(chdtrc(max(freedom, 1), deviance * scale))


def _curve(threshold: Distribution | None, waiting: np.ndarray) -> np.ndarray:
    """Return the chance of joining at each of `waiting`: that of a threshold above it."""
    if threshold is None:
        return np.ones(len(waiting))
    return 1 - threshold.cdf(waiting + SLACK)


def _patience_deviances(study: Study, patiences: set[Distribution | None]) -> dict[Distribution | None, float]:
    """Return how much worse than the log's own patience each of `patiences` fits."""
    if study.waits is None:
        # Nobody gave up, and the mean wait is all that is known of the waits.
        joins = study.timeline.joins
        mean_wait = study.timeline.durations @ study.timeline.instants["waiting"] / joins
        return {patience: 2 * joins * float(patience.cdf(mean_wait)) if patience else 0.0 for patience in patiences}
    own = _binomial_deviance(study.waits, study.patience)
    return {patience: max(_binomial_deviance(study.waits, patience) - own, 0) for patience in patiences}


def _binomial_deviance(waits: Sample, patience: Distribution | None) -> float:
    """Return the deviance of the share who give up in each of a few stretches of the wait, by Kaplan-Meier."""
    if not len(waits.values):
        # The Poisson deviance of a count of zero is twice the count expected.
        return 2 * float(patience.cdf(waits.censored).sum()) if patience else 0.0
    times, survival, _ = waits.kaplan_meier
    gone_by = np.searchsorted(np.sort(waits.values), times + ROUNDING, "right")
    targets = np.arange(1, _PATIENCE_BINS + 1) / _PATIENCE_BINS * gone_by[-1] * _PATIENCE_COVERED
    ends = np.unique(np.searchsorted(gone_by, targets))
    gave_up = np.diff(gone_by[ends], prepend=0)

    fitted = 1 - patience.cdf(times[ends] + waits.resolution / 2 + ROUNDING) if patience else np.ones(len(ends))
    seen = _conditional_survival(survival[ends])
    expected = np.clip(_conditional_survival(fitted), SLACK, 1 - SLACK)
    stayed = gave_up * seen / (1 - seen)
    return 2 * float(np.sum(xlogy(gave_up, (1 - seen) / (1 - expected)) + xlogy(stayed, seen / expected)))


def _conditional_survival(survival: np.ndarray) -> np.ndarray:
    """Return the chance of lasting each stretch once in it, from the `survival` at the stretches' ends."""
    survival = np.maximum(survival, NEGLIGIBLE)
    return survival / np.append(1, survival[:-1])
