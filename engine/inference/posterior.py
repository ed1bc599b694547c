"""What either route leaves behind: draws of everything that the log hides.

Equation numbers refer to docs/demand-method.md.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from engine.inference.averaging import PARTICLES, Curves, average
from engine.inference.candidates import Candidate
from engine.inference.examination import Examination
from engine.inference.numerics import ROUNDING, TINY, rng_of
from engine.inference.replicas import Replicas
from engine.inference.search import search
from engine.inference.shapes import DRAWN_REACHES, levels_to
from engine.inference.summaries import Summariser
from engine.inference.surrogate import Surrogate
from engine.inference.unknowns import RATE, plain_patience
from engine.model import Distribution
from engine.progress import Progress

# Draws from the posterior. Each end of a 95% interval then has 100 beyond it.
DRAWS = 4_000
# Draws of hidden patience, which serve only for the band of its plot.
_PATIENCE_DRAWS = 80
# A state is plotted only if it expects this many arrivals, as a share of fewer says little.
_FEWEST_PLOTTED = 5
# Below this chance of joining, a group's arrival rate is not found by dividing by it, and the overall rate is used.
_LEAST_DIVISOR = 0.05


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws of what the log hides. Counts are over the whole log, and rates are per unit of the study's time.

    Attributes:
        curves: The shapes' weights and parameters.
        levels: Numbers waiting, shape (levels,).
        chances: The chance of joining at each, shape (draws, levels).
        lost: The number who balked or found no room, shape (draws,).
        joins: The number who joined, shape (draws,). It varies only for a log of queue lengths.
        abandoned: The number who gave up, shape (draws,). Likewise.
        rates: The source's long-run arrival rate, shape (draws,).
        gap_for: From a curve, shape (levels,), to the time between arrivals that goes best with it.
        seen: Shape (4, groups): the number waiting, the share of the estimated arrivals who joined there, its
            standard error, and the non-parametric estimate of the curve.
        patience: The estimate, or None if nobody gave up.
        patiences: Draws of it, where it is hidden.
        rivals: Candidates of the families that the search gave up.
    """

    curves: Curves
    levels: np.ndarray
    chances: np.ndarray
    lost: np.ndarray
    joins: np.ndarray
    abandoned: np.ndarray
    rates: np.ndarray
    gap_for: Callable[[np.ndarray], Distribution]
    seen: np.ndarray
    patience: Distribution | None
    patiences: tuple[Distribution, ...] = ()
    rivals: tuple[Candidate, ...] = ()


def exact_posterior(examination: Examination, seed: int, progress: Progress, particles: int = PARTICLES) -> Posterior:
    """Return the posterior under the exact likelihood (equations 21 and 22). Nothing is simulated.

    Args:
        examination: The log and its likelihood.
        seed: Fixes the draws.
        progress: Checked for cancellation.
        particles: The number of draws of each shape's parameters.
    """
    study = examination.study
    exposure = examination.exposure
    likelihood = examination.likelihood
    rng = rng_of(seed)
    levels = levels_to(DRAWN_REACHES * examination.reach)
    curves = average(likelihood, exposure.waiting, examination.reach, seed, progress, particles)
    drawn = curves.draw(DRAWS, exposure.waiting)
    arrivals = likelihood.arrivals(drawn, rng)

    def gap_for(curve: np.ndarray) -> Distribution:
        at_the_states = np.interp(exposure.waiting, levels, curve)
        return Distribution("exp", (study.time / likelihood.demand(at_the_states[None])[0],))

    progress.check()
    patience = plain_patience(study)
    progress.check()
    patiences: tuple[Distribution, ...] = ()
    if study.patience_is_hidden:
        # The rate of an exponential patience has a gamma posterior, whose shape is the number who gave up.
        scales = study.abandoned / rng.gamma(study.abandoned, size=_PATIENCE_DRAWS)
        patiences = tuple(patience.scaled(scale) for scale in scales if patience)
    attempts = arrivals + likelihood.redials(drawn)
    expected_balks = np.sum(attempts * (1 - likelihood.chances(drawn)), axis=1)
    return Posterior(
        curves=curves,
        levels=levels,
        chances=curves.draw(DRAWS, levels),
        lost=rng.poisson(expected_balks),
        joins=np.full(DRAWS, study.timeline.joins),
        abandoned=np.full(DRAWS, study.abandoned),
        rates=(attempts.sum(axis=1) + exposure.call_backs.sum()) / study.time,
        gap_for=gap_for,
        seen=_seen_exactly(examination, np.median(arrivals, axis=0)),
        patience=patience,
        patiences=patiences,
    )


def synthetic_posterior(examination: Examination, replicas: Replicas, seed: int, progress: Progress) -> Posterior:
    """Search by simulation, and return the posterior under the synthetic likelihood (equations 20 and 24).

    Args:
        examination: The observed log.
        replicas: Simulates logs like it.
        seed: Fixes the runs and the draws.
        progress: Checked for cancellation.
    """
    study = examination.study
    rng = rng_of(seed)
    surrogate, curves, rivals = search(examination, replicas, seed, progress)
    grid = surrogate.grid
    unknowns = surrogate.unknowns
    gap_family, patience_family = surrogate.options[0]
    chances = grid.anchored(curves.draw(DRAWS, grid.levels))
    steps = surrogate.steps(chances, rng=rng)
    points = surrogate.point(steps)

    joins, lost, abandoned = surrogate.rates(chances, steps, rng).T * study.time
    if study.model.station(study.station).waiting_room is None:
        lost[chances.min(axis=1) == 1] = 0  # Under a curve with no balking, any loss is the regression's noise.
    if study.reading_gap is None:
        # The log shows these two counts, so only the losses for each join are taken from the regression.
        lost *= study.timeline.joins / np.maximum(joins, 1)
        joins[:] = study.timeline.joins
        abandoned[:] = study.abandoned
    rates = np.exp(points[:, RATE])
    # The rate and the count of arrivals come from different regressions, and must tell one story.
    scale = np.median(joins + lost) / study.time / np.median(rates) if examination.sources_alone else 1.0

    def gap_for(curve: np.ndarray) -> Distribution:
        point = surrogate.point(surrogate.steps(curve[None])[0])
        return unknowns.gap(point, gap_family).scaled(1 / scale)

    typical_rate = np.exp(np.median(points[:, RATE]))
    patiences = [unknowns.patience(point, patience_family) for point in rng.choice(points, _PATIENCE_DRAWS)]
    return Posterior(
        curves=curves,
        levels=grid.levels,
        chances=chances,
        lost=lost,
        joins=joins,
        abandoned=abandoned,
        rates=rates * scale,
        gap_for=gap_for,
        seen=_seen_by_simulation(replicas.summariser, surrogate, np.median(chances, axis=0), typical_rate),
        patience=unknowns.patience(np.median(points, axis=0), patience_family),
        patiences=tuple(patience for patience in patiences if patience and study.patience_is_hidden),
        rivals=tuple(rivals),
    )


def with_patience_of(exact: Posterior, synthetic: Posterior) -> Posterior:
    """Return `exact` with the patience of `synthetic`. The exact likelihood holds for any, but says nothing of it."""
    return replace(exact, patience=synthetic.patience, patiences=synthetic.patiences)


def _seen_exactly(examination: Examination, arrivals: np.ndarray) -> np.ndarray:
    """Return `Posterior.seen`, from the estimated `arrivals` in each state, shape (states,)."""
    exposure = examination.exposure
    # The states in which nobody balks are pooled, as the non-parametric curve's anchor.
    pools = np.cumsum(np.append(False, exposure.held[1:] > 0))
    joins = np.bincount(pools, exposure.state_joins)
    expected = np.bincount(pools, arrivals)
    waiting = np.bincount(pools, arrivals * exposure.waiting) / expected
    shares = joins / expected
    errors = np.sqrt(np.maximum(joins, 1)) / expected
    falling = optimize.isotonic_regression(shares, weights=expected, increasing=False).x
    plotted = (expected >= _FEWEST_PLOTTED) | (expected == expected.max())
    return np.array([waiting, shares, errors, falling / falling[0]])[:, plotted]


def _seen_by_simulation(summariser: Summariser, surrogate: Surrogate, curve: np.ndarray, rate: float) -> np.ndarray:
    """Return `Posterior.seen`, from the estimated `curve`, shape (levels,), and the estimated arrival `rate`."""
    observed = summariser.observed[summariser.joins] ** 2
    expected = surrogate.summary(curve)[summariser.joins] ** 2
    chances = surrogate.grid.features(curve) ** 2
    time = np.bincount(summariser.join_groups, summariser.time)
    # Arrivals that are not Poisson come at a different rate at each level, which the simulation allows for.
    offered = np.where(chances > _LEAST_DIVISOR, expected / np.maximum(chances, _LEAST_DIVISOR), rate) + TINY
    errors = np.sqrt(np.maximum(observed * time, 1)) / np.maximum(offered * time, ROUNDING)
    waiting = summariser.levels(summariser.join_groups)
    return np.array([waiting, observed / offered, errors, surrogate.nonparametric_curve()])
