"""What either route leaves behind: draws of everything that the log hides."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from engine.inference.averaging import Curves, average
from engine.inference.candidates import Candidate
from engine.inference.examination import Examination
from engine.inference.replicas import Replicas
from engine.inference.search import search
from engine.inference.shapes import levels_to
from engine.inference.unknowns import RATE, plain_patience
from engine.model import Distribution
from engine.progress import Progress

DRAWS = 4_000
_PATIENCE_DRAWS = 80


@dataclass(frozen=True, eq=False)
class Posterior:
    """`chances` of joining are by draw and level. `lost`, `joins`, `abandoned` and `rates` have a value a draw.

    `gap_for` gives the arrivals that go best with a curve. `seen` has rows for the number waiting, the share of
    the estimated arrivals who joined there, its standard error, and a falling curve free of any family.
    `patiences` are draws where patience is hidden. `rivals` are candidates of families that the search gave up.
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


def exact_posterior(examination: Examination, seed: int, progress: Progress, particles: int = 1000) -> Posterior:
    study, exposure, likelihood = examination.study, examination.exposure, examination.likelihood
    rng, levels = np.random.default_rng(abs(seed)), levels_to(1.5 * examination.reach)
    curves = average(likelihood, exposure.waiting, examination.reach, seed, progress, particles)
    drawn = curves.draw(DRAWS, exposure.waiting)
    arrivals = likelihood.arrivals(drawn, rng)

    def gap_for(curve: np.ndarray) -> Distribution:
        return Distribution(
            "exp", (study.time / likelihood.demand(np.interp(exposure.waiting, levels, curve)[None])[0],)
        )

    progress.check()
    patience, abandoned = plain_patience(study), study.abandoned
    progress.check()
    scales = abandoned / rng.gamma(abandoned, size=_PATIENCE_DRAWS) if study.patience_is_hidden else np.empty(0)
    return Posterior(
        curves=curves,
        levels=levels,
        chances=curves.draw(DRAWS, levels),
        lost=rng.poisson(np.sum(arrivals * (1 - likelihood.chances(drawn)), axis=1)),
        joins=np.full(DRAWS, study.timeline.joins),
        abandoned=np.full(DRAWS, abandoned),
        rates=(arrivals.sum(axis=1) + exposure.call_backs.sum()) / study.time,
        gap_for=gap_for,
        seen=_seen_exactly(examination, np.median(arrivals, axis=0)),
        patience=patience,
        patiences=tuple(patience.scaled(scale) for scale in scales if patience),
    )


def synthetic_posterior(examination: Examination, replicas: Replicas, seed: int, progress: Progress) -> Posterior:
    study, summariser, rng = examination.study, replicas.summariser, np.random.default_rng(abs(seed))
    surrogate, curves, rivals = search(examination, replicas, seed, progress)
    ladder, unknowns, (gap_family, patience_family) = surrogate.ladder, surrogate.unknowns, surrogate.options[0]
    chances = ladder.anchored(curves.draw(DRAWS, ladder.levels))
    steps = surrogate.steps(chances, rng=rng)
    points = surrogate.point(steps)
    joins, lost, abandoned = surrogate.rates(chances, steps, rng).T * study.time
    if study.model.station(study.station).waiting_room is None:
        lost[chances.min(axis=1) == 1] = 0
    if study.reading_gap is None:
        lost *= study.timeline.joins / np.maximum(joins, 1)
        joins[:], abandoned[:] = study.timeline.joins, study.abandoned
    rates = np.exp(points[:, RATE])
    # The rate and the count of arrivals come from different regressions, and must tell one story.
    scale = np.median(joins + lost) / study.time / np.median(rates) if examination.sources_alone else 1.0
    typical = np.median(chances, axis=0)
    observed, expected = (part[summariser.joins] ** 2 for part in (summariser.observed, surrogate.summary(typical)))
    grouped, time = ladder.features(typical) ** 2, np.bincount(summariser.join_groups, summariser.time)
    # Arrivals that are not Poisson come at a different rate at each level, which the simulation allows for.
    offered = (
        np.where(grouped > 0.05, expected / np.maximum(grouped, 0.05), np.exp(np.median(points[:, RATE]))) + 1e-300
    )
    errors = np.sqrt(np.maximum(observed * time, 1)) / np.maximum(offered * time, 1e-9)
    seen = np.array([summariser.levels(summariser.join_groups), observed / offered, errors, surrogate.free_curve()])
    patiences = [unknowns.patience(point, patience_family) for point in rng.choice(points, _PATIENCE_DRAWS)]
    return Posterior(
        curves=curves,
        levels=ladder.levels,
        chances=chances,
        lost=lost,
        joins=joins,
        abandoned=abandoned,
        rates=rates * scale,
        gap_for=lambda curve: unknowns.gap(surrogate.point(surrogate.steps(curve[None])[0]), gap_family).scaled(
            1 / scale
        ),
        seen=seen,
        patience=unknowns.patience(np.median(points, axis=0), patience_family),
        patiences=tuple(patience for patience in patiences if patience and study.patience_is_hidden),
        rivals=tuple(rivals),
    )


def with_patience_of(exact: Posterior, synthetic: Posterior) -> Posterior:
    """The exact likelihood holds whatever the patience, but says nothing of it."""
    return replace(exact, patience=synthetic.patience, patiences=synthetic.patiences)


def _seen_exactly(examination: Examination, arrivals: np.ndarray) -> np.ndarray:
    exposure = examination.exposure
    # The states in which nobody balks are pooled, as the free curve's anchor.
    pools = np.cumsum(np.append(False, exposure.held[1:] > 0))
    joins, expected = np.bincount(pools, exposure.state_joins), np.bincount(pools, arrivals)
    falling = optimize.isotonic_regression(joins / expected, weights=expected, increasing=False).x
    waiting = np.bincount(pools, arrivals * exposure.waiting) / expected
    rows = np.array([waiting, joins / expected, np.sqrt(np.maximum(joins, 1)) / expected, falling / falling[0]])
    return rows[:, (expected >= 5) | (expected == expected.max())]
