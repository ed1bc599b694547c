"""From a study to the answer, the verdict on each candidate, and the published ranking beside them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from engine.cautions import Caution
from engine.errors import counted
from engine.estimate import Estimate
from engine.inference.candidates import Candidate, Given, cross, require_few_enough
from engine.inference.demand import Demand, demand_of, examined
from engine.inference.ranking import Ranking, rank, require_replications
from engine.inference.scoring import Verdict, judge, reproduces
from engine.inference.study import Study, eiat_shortage
from engine.progress import Progress


@dataclass(frozen=True, eq=False)
class Inference:
    """One round of inference.

    Attributes:
        estimate: The estimate of demand, which does not depend on the candidates.
        verdict: The candidates' scores under a likelihood.
        ranking: Their published ranking, or None for a log with too few EIATs.
        eiat_counts: The number of EIATs at each queue length.
        seed: The seed that it was run with.
        warnings: Those of the verdict, the estimate and the ranking, in that order.
    """

    estimate: Demand
    verdict: Verdict
    ranking: Ranking | None
    eiat_counts: Mapping[int, int]
    seed: int
    warnings: tuple[str, ...]

    def __post_init__(self) -> None:
        if self.ranking and self.ranking.candidates != self.candidates:
            raise ValueError("the ranking is of other candidates than the verdict")

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        """Those that were judged, in the order of the scores and of the ranking's rows."""
        return self.verdict.candidates

    @property
    def survivors(self) -> tuple[Candidate, ...]:
        """Those worth another round: near the top of the published ranking, or plausible."""
        near = self.ranking.survivors if self.ranking else ()
        plausible = self.verdict.plausible
        return tuple(candidate for place, candidate in enumerate(self.candidates) if place in near or plausible[place])

    @property
    def demand(self) -> Estimate:
        """The true number of arrivals."""
        return self.estimate.arrivals

    @property
    def observed(self) -> int:
        """The number who joined."""
        return self.estimate.observed

    @property
    def known_demand(self) -> int | None:
        """The truth, where the log marks its balks."""
        return self.estimate.known_balked and self.observed + self.estimate.known_balked


def infer(
    study: Study,
    candidates: Sequence[Candidate] = (),
    replications: int = 20,
    *,
    search: bool = False,
    estimate: Demand | None = None,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Inference:
    """Estimate demand, then score and rank the candidates.

    Args:
        study: The log and its model, from `prepare`.
        candidates: In the study's unit of time. With none, those that the estimate tried are used.
        replications: Simulations of each candidate for the published ranking.
        search: Whether to add those that the estimate tried to the candidates given.
        estimate: An earlier estimate of the same study, which saves searching again.
        seed: Fixes every random draw.
        threads: How many to simulate on, or None for the default. The result does not depend on it.
        progress: Is sent the estimate as soon as it is known, and then the ranking as it grows.

    Raises:
        QueueLensError: If the log is too small, or there are too many candidates or replications.
    """
    progress = progress or Progress()
    require_replications(max(len(candidates), 1), replications)
    examination = examined(study, progress)
    estimate = estimate or demand_of(examination, seed, threads, progress)
    progress.report("Checking the answer", partial=estimate)
    if search or not candidates:
        candidates = [*candidates, *(found for _, found in estimate.tried if found not in candidates)]
    require_few_enough(len(candidates))
    warnings: list[str] = []
    ranking = None
    if shortage := eiat_shortage(study):
        warnings.append(Caution(f"The published ranking is left out. {shortage.finding}", shortage.advice))
    else:
        ranking = rank(study, candidates, replications, seed=seed, threads=threads, progress=progress)
        if failed := sum(map(bool, ranking.failures)):
            warnings.append(f"{counted(failed, 'candidate')} could not produce enough EIATs to be ranked.")
    verdict = judge(examination, candidates, seed, threads, progress)
    warnings = [*_of_the_verdict(verdict, estimate), *estimate.warnings, *warnings]
    return Inference(estimate, verdict, ranking, study.eiats.counts, seed, tuple(warnings))


def complete(
    estimate: Demand,
    interarrivals: Sequence[Given] = (),
    balk_thresholds: Sequence[Given] = (),
    patiences: Sequence[Given] = (),
) -> tuple[Candidate, ...]:
    """Return every combination of `interarrivals`, `balk_thresholds` and `patiences`, as `cross` does.

    Whichever of the three is empty takes the value in `estimate`.
    """
    own = estimate.candidate
    return cross(
        interarrivals or [own.interarrival], balk_thresholds or [own.balk_threshold], patiences or [own.patience]
    )


def _of_the_verdict(verdict: Verdict, estimate: Demand) -> list[Caution]:
    if verdict.adequate:
        if not reproduces(verdict.reproduction):
            finding = (
                "The best candidate fits the rates of joining, but the model does not reproduce the log's queue. The "
                "estimate does not rest on the model. The MAPE and the selection count do."
            )
            return [Caution(finding, "Read them with care.")]
        return []
    if estimate.candidate not in verdict.candidates:
        finding = "No candidate fits the log. The estimate does not depend on them."
        return [Caution(finding, "Let the search add its own.")]
    stands = "The estimate does not rest on the model" if estimate.route == "exact" else "The estimate is in doubt"
    finding = f"No candidate fits the log, not even the estimate. {stands}."
    return [Caution(finding, "Check the model's servers and service times.")]
