"""From a study to the answer: how many really came."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engine.errors import QueueLensError, counted
from engine.estimate import Estimate
from engine.inference.candidates import Candidate
from engine.inference.grids import propose
from engine.inference.ranking import Ranking, rank
from engine.inference.study import Study
from engine.progress import Progress


@dataclass(frozen=True, eq=False)
class Inference:
    """`observed` joined, and `demand` came. `known_demand` is the truth, where the log marks its balks."""

    time_unit: str
    observed: int
    time: float
    eiat_counts: Mapping[int, int]
    ranking: Ranking
    demand: Estimate
    known_demand: int | None
    seed: int
    warnings: tuple[str, ...]

    @property
    def mean_interarrival(self) -> Estimate:
        return Estimate(self.time / self.demand.value, self.time / self.demand.high, self.time / self.demand.low)


def infer(
    study: Study,
    candidates: Sequence[Candidate] = (),
    replications: int = 20,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Inference:
    """Rank the candidates, or with none a grid proposed from the log."""
    study.require_eiats()
    ranking = rank(study, candidates or propose(study), replications, seed=seed, threads=threads, progress=progress)
    if all(ranking.failures):
        raise QueueLensError(f"No candidate can be compared with the log. {ranking.failures[0]}", "candidates")
    batch = study.model.sources[0].batch
    gaps = np.array([candidate.interarrival.mean for candidate in ranking.candidates])
    demands = np.maximum(study.time * (batch.mean if batch else 1) / gaps, study.timeline.joins)
    near = demands[np.append(ranking.survivors, ranking.best)]
    warnings = [*study.warnings, "The range spans the surviving candidates. It is not a confidence interval."]
    if failed := sum(map(bool, ranking.failures)):
        warnings.append(f"{counted(failed, 'candidate')} could not produce enough EIATs to be compared.")
    return Inference(
        time_unit=study.time_unit,
        observed=study.timeline.joins,
        time=study.time,
        eiat_counts=study.eiats.counts,
        ranking=ranking,
        demand=Estimate(demands[ranking.best], near.min(), near.max()),
        known_demand=study.timeline.joins + study.known_balks if study.known_balks else None,
        seed=seed,
        warnings=tuple(warnings),
    )
