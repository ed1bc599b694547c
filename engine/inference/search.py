"""The free search under the synthetic likelihood.

Each round simulates candidates scattered about the last posterior, and regresses their summaries on their inputs.
The regression then stands in for the simulator, so that the shapes can be averaged just as under the exact likelihood.
Equation numbers refer to docs/demand-method.md.
"""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy import optimize
from scipy.special import logsumexp

from engine.inference.averaging import Curves, average
from engine.inference.candidates import Candidate
from engine.inference.examination import Examination
from engine.inference.numerics import ROUNDING, TINY, rng_of
from engine.inference.replicas import Replicas
from engine.inference.surrogate import TRUST, QueueLengthGrid, Surrogate
from engine.inference.unknowns import RATE, Unknowns, unknowns_of
from engine.progress import Progress

# Simulated logs in a round that only moves the design: several for each column of the regression.
_RUNS = 110
# Simulated logs in the last round, whose residuals must also give a full covariance.
_LAST_RUNS = 300
# The fewest rounds before the last, since the first design is only a guess.
_FEWEST_ROUNDS = 2
# The most rounds before the last, which bounds the time.
_MOST_ROUNDS = 8
# Particles for each shape before the last round, when a rough posterior will do.
_EARLY_PARTICLES = 250
# Curves drawn from a round's posterior, about which the next design is scattered.
_CARRIED_CURVES = 200
# The search has settled when the point moves by less than this many spreads, and the curve likewise.
_SETTLED = 1.2
# In that test, this many jitters of the curve count as one spread.
_JITTERS_IN_A_SPREAD = 1.5
# The first standard deviation of the noise on the root of each group's chance of joining.
_FIRST_JITTER = 0.08
# The least, so that the design still varies enough to show its slopes.
_LEAST_JITTER = 0.04
# The jitter is multiplied by this after a round in which the curve moved little.
_JITTER_DECAY = 0.7
# "Little" is less than this many jitters.
_SMALL_MOVE = 2
# A chance above this counts as 1, from which the noise can only move it down.
_NEARLY_CERTAIN = 0.98
# Such a chance gets this share of the jitter, so that the design is not pulled far below it.
_ONE_SIDED_JITTER = 0.6
# Taken off the log likelihood for each lognormal, so that where the log cannot tell, the milder tail wins.
_LOGNORMAL_PENALTY = 2
# Each round after the first keeps the better half of the pairs of families, but at least this many until the last.
_FEWEST_OPTIONS = 2
# The next spread covers this many posterior standard deviations of the step.
_SPREAD_MARGIN = 1.5
# It also covers this share of the last move, in case the point has further to go.
_SPREAD_PER_MOVE = 0.5
# A round leaves at least this share of a spread.
_LEAST_SPREAD_KEPT = 0.5
# The least spreads of the logs of the rate, the gaps' CV, patience and its width, so that slopes show above the noise.
_LEAST_SPREADS = (0.025, 0.04, 0.04, 0.12)


def search(
    examination: Examination, replicas: Replicas, seed: int, progress: Progress
) -> tuple[Surrogate, Curves, list[Candidate]]:
    """Move a design towards the log until it settles, and then fit equation 18 on a larger one.

    Args:
        examination: The observed log.
        replicas: Simulates logs like it.
        seed: Fixes the designs and the runs.
        progress: Checked for cancellation.

    Returns:
        The last round's regression, the posterior of the curve, and the best of each family that was given up.
    """
    reach = examination.reach
    unknowns = unknowns_of(examination)
    grid = QueueLengthGrid(replicas, reach)
    options = list(product(unknowns.gap_cvs, unknowns.patience_families))
    curves = _first_curve(examination, replicas, grid, unknowns)[None]
    jitter = _FIRST_JITTER
    rng = rng_of(seed)
    rivals: list[Candidate] = []
    rounds = 0
    settled = False
    while not settled:
        design = _scattered(rng.choice(curves, _RUNS), grid, jitter, rng)
        surrogate = Surrogate(replicas, grid, unknowns, options, design, (abs(seed), rounds), last=False)
        posterior = average(surrogate, grid.levels, reach, seed, progress, _EARLY_PARTICLES)
        rounds += 1

        drawn = posterior.draw(_CARRIED_CURVES, grid.levels)
        curves, curve_move = _within_trust(drawn, design, grid, jitter)
        order = _best_first(surrogate, drawn)
        steps = surrogate.steps(curves, order[0], rng)
        point_move = np.abs(np.where(unknowns.spread > 0, steps.mean(axis=0), 0)).max()
        still = max(point_move, curve_move / _JITTERS_IN_A_SPREAD) < _SETTLED
        settled = rounds == _MOST_ROUNDS or (rounds >= _FEWEST_ROUNDS and still)

        kept = _options_kept(len(options), rounds, settled)
        rivals += [_best_of_option(surrogate, drawn.mean(axis=0), place) for place in order[kept:]]
        options = [options[place] for place in order[:kept]]
        if curve_move < _SMALL_MOVE:
            jitter = max(jitter * _JITTER_DECAY, _LEAST_JITTER)
        unknowns = _narrowed(unknowns, steps)

    design = _scattered(rng.choice(curves, _LAST_RUNS), grid, jitter, rng)
    surrogate = Surrogate(replicas, grid, unknowns, options, design, (abs(seed), rounds), last=True)
    posterior = average(surrogate, grid.levels, reach, seed, progress)
    if surrogate.allow_for_misfit(posterior):
        posterior = average(surrogate, grid.levels, reach, seed, progress)
    return surrogate, posterior, rivals


def _first_curve(examination: Examination, replicas: Replicas, grid: QueueLengthGrid, unknowns: Unknowns) -> np.ndarray:
    """Return the observed rates of joining over the first guess at the arrival rate, made to fall, shape (levels,)."""
    summariser = replicas.summariser
    rates = summariser.observed[summariser.joins] ** 2
    group_times = np.bincount(summariser.join_groups, summariser.time) + ROUNDING
    falling = optimize.isotonic_regression(rates, weights=group_times, increasing=False).x
    arrival_rate = falling[0]
    if examination.study.reading_gap is None:
        arrival_rate = min(np.exp(unknowns.centre[RATE]), arrival_rate)
    return np.minimum(falling / max(arrival_rate, TINY), 1)[grid.groups]


def _scattered(curves: np.ndarray, grid: QueueLengthGrid, jitter: float, rng: np.random.Generator) -> np.ndarray:
    """Return `curves`, shape (runs, levels), with noise on their roots and then sorted to fall again.

    Each group is moved on its own, so that the regression can tell their effects apart.
    """
    noise = rng.standard_normal((len(curves), grid.groups[-1] + 1))[:, grid.groups]
    moves = jitter * noise * np.where(curves > _NEARLY_CERTAIN, _ONE_SIDED_JITTER, 1)
    roots = 1 - np.abs(1 - np.sqrt(curves) - moves)  # Reflected at 1.
    chances = np.maximum(roots, 0) ** 2
    return -np.sort(-chances, axis=1)


def _within_trust(
    drawn: np.ndarray, design: np.ndarray, grid: QueueLengthGrid, jitter: float
) -> tuple[np.ndarray, float]:
    """Return the `drawn` curves, pulled back if far outside the `design`, and how many jitters from it they were."""
    middle = design.mean(axis=0)
    distance = np.abs(grid.features(drawn).mean(axis=0) - grid.features(design).mean(axis=0)).max() / jitter
    return middle + (drawn - middle) * min(TRUST / max(distance, ROUNDING), 1), distance


def _best_first(surrogate: Surrogate, drawn: np.ndarray) -> np.ndarray:
    """Return the places of the surrogate's options, in order of their likelihood over the `drawn` curves."""
    penalties = [_LOGNORMAL_PENALTY * families.count("lognormal") for families in surrogate.options]
    fits = logsumexp(surrogate.by_option(drawn), axis=1) - penalties
    return np.argsort(-fits)


def _options_kept(count: int, rounds: int, settled: bool) -> int:
    if settled:
        return 1
    if rounds == 1:
        return count
    return max(count // 2, _FEWEST_OPTIONS)


def _best_of_option(surrogate: Surrogate, curve: np.ndarray, place: int) -> Candidate:
    step = np.clip(surrogate.steps(curve[None], place)[0], -TRUST, TRUST)
    return surrogate.candidate(curve, surrogate.point(step), surrogate.options[place])


def _narrowed(unknowns: Unknowns, steps: np.ndarray) -> Unknowns:
    """Return the next round's region, from posterior draws of the step, shape (draws, 4)."""
    move = np.clip(np.median(steps, axis=0), -TRUST, TRUST)
    needed = np.maximum(_SPREAD_MARGIN * steps.std(axis=0), _SPREAD_PER_MOVE * np.abs(move))
    least = np.where(unknowns.spread > 0, _LEAST_SPREADS, 0.0)
    spread = np.maximum(unknowns.spread * np.clip(needed, _LEAST_SPREAD_KEPT, 1), least)
    return replace(unknowns, centre=unknowns.centre + move * unknowns.spread, spread=spread)
