"""The likelihood's answer held to two other witnesses: the second opinion, and the losses that the log itself marks.

Equation numbers refer to docs/demand-method.md.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize
from scipy.special import expit, logit, logsumexp, ndtri

from engine.estimate import Estimate
from engine.inference.averaging import Curves, average
from engine.inference.examination import Examination
from engine.inference.numerics import TINY, Z_95, band_of, rng_of
from engine.inference.posterior import DRAWS, Posterior
from engine.inference.profiles import known_chances
from engine.inference.second_opinion import SecondOpinion, crowding
from engine.model import Distribution
from engine.progress import Progress

# The prior chance that the likelihood is wrong: for Poisson arrivals, for others, and for those that look booked.
_PRIOR_DOUBT = (0.03, 0.2, 0.9)
# Whether joins look booked is judged by their counts over this many gaps.
_BOOKED_GAPS = 32
# They do if those vary under this share of what the gaps' or the services' CV implies. Balking alone leaves over 2/3.
_BOOKED_DISPERSION = 0.45
# That needs this many degrees of freedom.
_FEWEST_STRETCHES = 20
# Unless the joins look booked, the second opinion is not weighed if it is within this many standard errors.
_PLAIN_AGREEMENT = 2.3
# Under the first of these weights it is ignored, and over the second it stands alone.
_WEIGHT_RANGE = (0.15, 0.7)
# Its own estimate is looked for by shifting the log chance at a long line by up to this either way.
_WIDEST_TILT = 3
# That is done in this many steps.
_TILTS = 241
# Draws of the likelihood's curve that are put to it, and particles for each shape under it.
_CURVES_TRIED = 400


@dataclass(frozen=True)
class Opinion:
    """What the surprise in service times says.

    Attributes:
        arrivals: Its own estimate of the number who came. An end is NaN where it sets no limit.
        likelihood: The likelihood's alone.
        weight: 0 where the two agree, 1 where it gives the answer, and between where it widens the interval.
        booked: Whether the joins are too evenly spread for independent gaps, as with appointments.
    """

    arrivals: Estimate
    likelihood: Estimate
    weight: float
    booked: bool


def with_second_opinion(
    examination: Examination, posterior: Posterior, seed: int, progress: Progress
) -> tuple[Posterior, Opinion | None]:
    """Return `posterior` mixed with the second opinion's as far as that discredits it (equation 34)."""
    if (second := examination.second_opinion) is None:
        return posterior, None
    likelihood, waiting = examination.likelihood, examination.exposure.waiting
    curves = np.array([np.interp(waiting, posterior.levels, own) for own in _thinned(posterior.chances, _CURVES_TRIED)])
    chances, booked = likelihood.chances(curves), _looks_booked(examination)
    opinion = Opinion(
        _own_estimate(examination, second, np.median(chances, axis=0)),
        Estimate(*band_of(posterior.joins + posterior.lost).round().tolist()),
        0.0,
        booked,
    )
    value, error = second.moment(chances)
    may_yield = booked or not examination.poisson
    if not booked and abs(value.mean()) < _PLAIN_AGREEMENT * np.sqrt(np.mean(error**2) + value.var()):
        return posterior, opinion

    def log_likelihood(curves: np.ndarray) -> np.ndarray:
        return second.log_likelihood(likelihood.chances(curves))

    alone = average(log_likelihood, waiting, examination.reach, seed, progress, _CURVES_TRIED)
    if_right = logsumexp(second.log_likelihood(chances)) - np.log(len(chances))
    prior = _PRIOR_DOUBT[2 if booked else int(not examination.poisson)]
    weight = float(expit(logit(prior) + alone.log_evidence - if_right))
    if weight < _WEIGHT_RANGE[0]:
        return posterior, opinion
    if may_yield and weight > _WEIGHT_RANGE[1]:
        return _under(examination, second, alone, posterior, seed), replace(opinion, weight=1.0)
    own, joins = opinion.arrivals, examination.study.timeline.joins
    # Poisson arrivals are a check that the likelihood has passed, so its interval need only meet the other.
    ends = np.nan_to_num(
        [own.value, own.value] if may_yield else [own.high, own.low], nan=np.median(posterior.lost) + joins
    )
    return _widened(posterior, ends[0] - joins, ends[1] - joins), replace(opinion, weight=min(weight, _WEIGHT_RANGE[1]))


def with_allowance(examination: Examination, posterior: Posterior) -> Posterior:
    """Return `posterior` with room for what no likelihood here describes (equation 34)."""
    median, low, high = band_of(posterior.lost)
    margin = Z_95 * examination.allowance * examination.exposure.held_share * examination.study.timeline.joins
    if not margin:
        return posterior
    return _widened(posterior, median - np.hypot(median - low, margin), median + np.hypot(high - median, margin))


def with_known_losses(examination: Examination, posterior: Posterior) -> Posterior | None:
    """Return `posterior` raised to the losses that the log marks, or None if it shows them clearly by itself.

    Hang-ups that were hidden to test the estimate are not among them.
    """
    study, (_, low, high) = examination.study, band_of(posterior.lost)
    known = study.known_balks - study.hidden_balks
    if not known or (low > 0 and known <= high):
        return None
    lost = np.maximum(posterior.lost, known)
    shown = known_chances(study, posterior.levels)
    seen = np.flatnonzero(np.isfinite(shown))
    curve = np.ones(len(shown))
    if len(seen):
        curve = np.interp(np.arange(len(shown)), seen, optimize.isotonic_regression(shown[seen], increasing=False).x)
    rates = posterior.rates * (posterior.joins + lost) / (posterior.joins + posterior.lost)
    gap = posterior.gap_for(np.median(posterior.chances, axis=0)).scaled(np.median(posterior.rates) / np.median(rates))
    chances = np.minimum(posterior.chances, curve)
    return replace(posterior, lost=lost, rates=rates, chances=chances, gap_for=lambda _: gap)


def _looks_booked(examination: Examination) -> bool:
    """Over long stretches, independent gaps and services leave the joins a variance of about CV² times their count,
    whoever balks. Appointments leave far less.
    """
    cells, services = examination.movements.cells, examination.study.as_found.services
    assert services is not None
    joins, time = cells.joins.sum(axis=2), cells.open_time
    firsts = np.arange(0, joins.shape[1], max(round(_BOOKED_GAPS * time.sum() / joins.sum() / cells.length), 1))
    joins, due = (np.add.reduceat(table, firsts, axis=1) for table in (joins, examination.movements.smooth * time))
    # Each day gets its own level, and with several days so does each stretch of the day.
    if len(joins) > 1:
        due = due * joins.sum(axis=0) / np.maximum(due.sum(axis=0), TINY)
    due = due * (joins.sum(axis=1) / np.maximum(due.sum(axis=1), TINY))[:, None]
    if (freedom := max(len(joins) - 1, 1) * (len(firsts) - 1)) < _FEWEST_STRETCHES:
        return False
    dispersion = np.sum((joins - due) ** 2) / due.sum() * joins.size / freedom
    least_cv = min(examination.gap_cv, services["length"].std() / services["length"].mean())
    return bool(dispersion < _BOOKED_DISPERSION * least_cv**2)


def _own_estimate(examination: Examination, second: SecondOpinion, chances: np.ndarray) -> Estimate:
    """Tilt the likelihood's curve until the moment is 0, and until it is at each end of its interval."""
    tilts = np.linspace(-_WIDEST_TILT, _WIDEST_TILT, _TILTS)
    tilted = chances * np.exp(-np.outer(tilts, crowding(examination.exposure)))
    value, error = second.moment(tilted)
    off, joins = np.maximum.accumulate(value / error), examination.study.timeline.joins
    arrivals = (
        second.arrivals(tilted).sum(axis=1) * (joins - examination.exposure.call_backs.sum()) / second.joins.sum()
    )
    found = np.interp([0, -Z_95, Z_95], off, arrivals + examination.exposure.call_backs.sum(), left=0, right=np.nan)
    return Estimate(*np.maximum(found, joins).round().tolist())


def _under(examination: Examination, second: SecondOpinion, curves: Curves, like: Posterior, seed: int) -> Posterior:
    """Return the posterior under the second opinion alone. What that says nothing of is as in `like`."""
    study, likelihood, waiting = examination.study, examination.likelihood, examination.exposure.waiting

    def balks(own: np.ndarray) -> np.ndarray:
        chances = likelihood.chances(own)
        return np.sum((second.arrivals(chances) + likelihood.redials(own)) * (1 - chances), axis=1)

    usual_gap = like.gap_for(np.median(like.chances, axis=0))

    def gap_for(curve: np.ndarray) -> Distribution:
        arrivals = study.timeline.joins + balks(np.interp(waiting, like.levels, curve)[None])[0]
        return usual_gap.scaled(study.time / arrivals / usual_gap.mean)

    rng = rng_of(seed)
    expected = balks(curves.draw(DRAWS, waiting))
    rates = rng.gamma(study.timeline.joins, size=DRAWS) * (1 + expected / study.timeline.joins) / study.time
    chances = curves.draw(DRAWS, like.levels)
    return replace(like, curves=curves, chances=chances, lost=rng.poisson(expected), rates=rates, gap_for=gap_for)


def _widened(posterior: Posterior, low: float, high: float) -> Posterior:
    """Move the draws of the balks apart until their interval reaches both ends. Their median stays where it is."""
    _, own_low, own_high = band_of(posterior.lost)
    ranks = np.argsort(np.argsort(posterior.lost, kind="stable"))
    scores = ndtri((ranks + 0.5) / len(ranks)) / Z_95
    lost = np.maximum(posterior.lost + scores * np.where(scores > 0, max(high - own_high, 0), max(own_low - low, 0)), 0)
    rates = posterior.rates * (posterior.joins + lost) / (posterior.joins + posterior.lost)
    return replace(posterior, lost=lost, rates=rates)


def _thinned(draws: np.ndarray, count: int) -> np.ndarray:
    """The draws are in order of shape, so they are taken at even steps."""
    return draws[((np.arange(count) + 0.5) * len(draws) / count).astype(int)]
