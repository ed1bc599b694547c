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
from engine.inference.simulators import starter
from engine.inference.study import Study
from engine.progress import Progress
from engine.simulation.batches import in_parallel
from engine.simulation.compiling import wait_until_compiled

TOO_EARLY = Caution(
    "This selection's guarantee is about the lowest MAPE against this one log, which need not be the truth.",
    "Use it only after enough rounds for the list to hold good candidates. Otherwise it picks the best of a bad set.",
)
_FIRST_STAGE, _MOST_RUNS = 20, 100_000


@dataclass(frozen=True, eq=False)
class Selection:
    """With 95% confidence, no candidate's mean MAPE is lower than the winner's by more than `zone` points."""

    candidates: tuple[Candidate, ...]
    zone: float
    mapes: Array
    replications: Array

    def __post_init__(self) -> None:
        require_shape(self.mapes, max(len(self.candidates), 1))
        require_shape(self.replications, len(self.candidates))

    @property
    def winner(self) -> Candidate:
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
    """Both stages use fresh and independent random numbers, as the guarantee needs."""
    progress, candidates = progress or Progress(), tuple(candidates)
    if len(candidates) < 2:
        raise QueueLensError("Only one candidate survives, so there is nothing to choose between.")
    if not 0 < zone < 100:
        raise QueueLensError(f"The indifference zone cannot be {zone:g} points of MAPE. Give one like 0.5.", "zone")
    study.require_eiats()
    wait_until_compiled(progress)
    starters = [starter(study, study.model_of(candidate)) for candidate in candidates]
    errors: list[list[float]] = [[] for _ in candidates]

    def replicate(job: tuple[int, int], inner: Progress) -> float:
        deciles = simulated_deciles(study, starters[job[0]], ("zone", seed, job), inner)
        if isinstance(deciles, str) or np.isnan(deciles).all():
            raise QueueLensError(f"{candidates[job[0]]} cannot produce enough EIATs. Leave it out.")
        return float(np.nanmean(mape(study.deciles, deciles)))

    def run_to(counts: np.ndarray, what: str) -> None:
        jobs = [(place, n) for place, count in enumerate(counts) for n in range(len(errors[place]), count)]
        with closing(
            in_parallel(replicate, jobs, 1 if study.simulator else threads, progress, not study.simulator)
        ) as results:
            for done, (job, error) in enumerate(zip(jobs, results, strict=True), 1):
                errors[job[0]].append(error)
                progress.report(what, done, len(jobs))

    run_to(np.full(len(candidates), _FIRST_STAGE), "first-stage replications")
    wanted = (rinott_constant(len(candidates), _FIRST_STAGE) * np.std(errors, axis=1, ddof=1) / zone) ** 2
    if wanted.sum() > _MOST_RUNS:
        raise QueueLensError(
            f"A zone of {zone:g} needs {wanted.sum():,.0f} replications, over the limit of {_MOST_RUNS:,}. Widen it.",
            "zone",
        )
    counts = np.maximum(np.ceil(wanted), _FIRST_STAGE).astype(int)
    run_to(counts, "second-stage replications")
    return Selection(candidates, zone, np.array([np.mean(own) for own in errors]), counts)


def rinott_constant(candidates: int, first_stage: int, confidence: float = 0.95) -> float:
    """Solves Rinott's double integral over two chi-square variables, by Gauss-Laguerre quadrature."""
    freedom = first_stage - 1
    nodes, weights = special.roots_genlaguerre(64, freedom / 2 - 1)
    weights, scale = weights / weights.sum(), np.sqrt(freedom * np.add.outer(0.5 / nodes, 0.5 / nodes))
    return optimize.brentq(
        lambda h: (special.ndtr(h / scale) @ weights) ** (candidates - 1) @ weights - confidence, 0, 200
    )
