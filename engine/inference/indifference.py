"""Rinott's two-stage indifference-zone selection: one winner by MAPE, where subset selection leaves several."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from engine.arrays import Array, require_shape
from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.inference.candidates import Candidate
from engine.inference.eiat import mape
from engine.inference.ranking import simulated_deciles
from engine.inference.simulators import run_jobs, starter_on_real_days
from engine.inference.study import Study
from engine.progress import Progress
from engine.simulation.compiling import wait_until_compiled

TOO_EARLY = Caution(
    "This selection's guarantee is about the lowest MAPE against this one log, which need not be the truth.",
    "Use it only after enough rounds for the list to hold good candidates. Otherwise it picks the best of a bad set.",
)
# The chance of a correct selection that the procedure guarantees.
_CONFIDENCE = 0.95
# Replications of each candidate from which its variance is estimated. Fewer would make Rinott's constant larger.
_FIRST_STAGE = 20
# A zone that needs more replications than this in all is refused, because it would run for too long.
_MOST_RUNS = 100_000
# A zone is in points of MAPE, and one this wide would be indifferent to everything.
_WIDEST_ZONE = 100
# Nodes of the quadrature in each of the two variables of Rinott's integral.
_QUADRATURE_NODES = 64
# The upper end of the search for Rinott's constant, which is under 10 for any usual first stage.
_LARGEST_CONSTANT = 200


@dataclass(frozen=True, eq=False)
class Selection:
    """With 95% confidence, no candidate's mean MAPE is lower than the winner's by more than `zone` points.

    Attributes:
        candidates: Those compared.
        zone: The indifference zone, in percentage points of MAPE.
        mapes: Each candidate's mean MAPE over both stages, in percent, of shape (candidates,).
        replications: How many each was given, of shape (candidates,).
    """

    candidates: tuple[Candidate, ...]
    zone: float
    mapes: Array
    replications: Array

    def __post_init__(self) -> None:
        require_shape(self.mapes, max(len(self.candidates), 1))
        require_shape(self.replications, len(self.candidates))

    @property
    def winner(self) -> Candidate:
        """The candidate with the lowest mean MAPE."""
        return self.candidates[int(np.argmin(self.mapes))]


def select_best(
    study: Study,
    candidates: Sequence[Candidate],
    zone: float = 0.5,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Selection:
    """Choose the candidate with the lowest MAPE. Every run has its own fresh random numbers, as the guarantee needs.

    Args:
        study: The observed queue, which must have enough EIATs.
        candidates: Two or more.
        zone: The smallest difference worth detecting, in percentage points of MAPE.
        seed: Fixes the random numbers.
        threads: How many to use, or None for every core.
        progress: Told of each replication, and can cancel.
    """
    progress = progress or Progress()
    candidates = tuple(candidates)
    if len(candidates) < 2:
        raise QueueLensError("Only one candidate survives, so there is nothing to choose between.")
    if not 0 < zone < _WIDEST_ZONE:
        raise QueueLensError(f"The indifference zone cannot be {zone:g} points of MAPE. Give one like 0.5.", "zone")
    study.require_eiats()
    wait_until_compiled(progress)
    starters = [starter_on_real_days(study, candidate) for candidate in candidates]
    errors: list[list[float]] = [[] for _ in candidates]

    def replicate(job: tuple[int, int], inner: Progress) -> float:
        place, _ = job
        deciles = simulated_deciles(study, starters[place], ("zone", seed, job), inner)
        if isinstance(deciles, str) or np.isnan(deciles).all():
            raise QueueLensError(f"{candidates[place]} cannot produce enough EIATs. Leave it out.")
        return float(np.nanmean(mape(study.deciles, deciles)))

    def run_to(counts: np.ndarray, what: str) -> None:
        """Add replications until each candidate has its count."""
        jobs = [(place, n) for place, count in enumerate(counts) for n in range(len(errors[place]), count)]
        with closing(run_jobs(study, replicate, jobs, threads, progress)) as results:
            for done, ((place, _), error) in enumerate(zip(jobs, results, strict=True), 1):
                errors[place].append(error)
                progress.report(what, done, len(jobs))

    run_to(np.full(len(candidates), _FIRST_STAGE), "first-stage replications")
    # Rinott's sample sizes: N_i = max(n_0, ceil((h S_i / zone)²)).
    h = rinott_constant(len(candidates), _FIRST_STAGE)
    first_stage_sds = np.std(errors, axis=1, ddof=1)
    wanted = (h * first_stage_sds / zone) ** 2
    if wanted.sum() > _MOST_RUNS:
        raise QueueLensError(
            f"A zone of {zone:g} needs {wanted.sum():,.0f} replications, over the limit of {_MOST_RUNS:,}. Widen it.",
            "zone",
        )
    counts = np.maximum(np.ceil(wanted), _FIRST_STAGE).astype(int)
    run_to(counts, "second-stage replications")
    return Selection(candidates, zone, np.array([np.mean(own) for own in errors]), counts)


def rinott_constant(candidates: int, first_stage: int, confidence: float = _CONFIDENCE) -> float:
    """Return Rinott's constant h for k `candidates`, each with n_0 `first_stage` replications. It solves

        E_Y[ E_X[ Phi(h / sqrt((n_0 - 1) (1 / X + 1 / Y))) ]^(k - 1) ] = `confidence`,

    where X and Y are independent and chi-square with n_0 - 1 degrees of freedom.
    """
    freedom = first_stage - 1
    # Half a chi-square variable has a gamma density, which is the weight of generalised Gauss-Laguerre quadrature.
    nodes, weights = special.roots_genlaguerre(_QUADRATURE_NODES, freedom / 2 - 1)
    weights = weights / weights.sum()
    inverse_chi_squares = 0.5 / nodes
    scale = np.sqrt(freedom * np.add.outer(inverse_chi_squares, inverse_chi_squares))

    def excess_confidence(h: float) -> float:
        beats_one_rival = special.ndtr(h / scale) @ weights
        return beats_one_rival ** (candidates - 1) @ weights - confidence

    return optimize.brentq(excess_confidence, 0, _LARGEST_CONSTANT)
