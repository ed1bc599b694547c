"""From a study to the answer, the verdict on each candidate, and the published ranking beside them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engine.cautions import Caution
from engine.errors import counted
from engine.estimate import Estimate
from engine.inference.candidates import Candidate, Given, cross, require_few_enough
from engine.inference.demand import Demand, demand_of, examined
from engine.inference.examination import Examination
from engine.inference.ranking import Ranking, rank, require_replications
from engine.inference.scoring import Verdict, judge, reproduces
from engine.inference.study import Study, eiat_shortage
from engine.progress import Progress

# Plausible rates need explaining if they span this many times the estimate's interval.
_MUCH_WIDER = 1.5
# So does a best candidate whose MAPE, in percent, is over this.
_LARGE_MAPE = 25
# And a top selection count for a rate that differs from the best score's by this share.
_OTHER_RATE = 0.04


@dataclass(frozen=True, eq=False)
class Inference:
    """One round of inference.

    Attributes:
        estimate: The estimate of demand, which does not depend on the candidates.
        verdict: The candidates' scores under a likelihood.
        ranking: Their published ranking, or None for a log with too few EIATs.
        eiat_counts: The number of EIATs at each queue length.
        seed: The seed that it was run with.
        warnings: Those that bear on the estimate, and then those that bear only on the candidates.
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
    def fits(self) -> bool:
        """Whether the best candidate both has the log's rates of joining and, when simulated, gives its queue."""
        return self.verdict.adequate and reproduces(self.verdict.reproduction)

    @property
    def fit_text(self) -> str:
        """The verdict on the best candidate, in a few words."""
        if self.fits:
            return "The best candidate fits"
        return "The best candidate fits the joins, but not the queue" if self.verdict.adequate else "No candidate fits"

    @property
    def explanations(self) -> list[str]:
        """Why the table may seem to say something other than the headline."""
        estimate, verdict, found = self.estimate, self.verdict, []
        rates = np.array([estimate.time / own.interarrival.mean for own in self.candidates])[verdict.plausible]
        if verdict.adequate and np.ptp(rates) > _MUCH_WIDER * (estimate.arrivals.high - estimate.arrivals.low):
            found.append(
                "Plausible candidates lie further apart than the headline's interval. That is for the number who came "
                "on these days. A candidate's rate could give that number by chance, and so is less sure."
            )
        balks = np.array([own.balk_threshold is not None for own in self.candidates])
        if not estimate.shows_balking and not balks.all() and not (verdict.plausible & ~balks).any():
            found.append(
                "The candidate with no balking is ruled out, though the headline finds no clear sign of it. A score "
                "credits the one best curve, and the headline weighs all the curves that might have fitted."
            )
        top = self.ranking.best if self.ranking else verdict.best
        ratio = self.candidates[top].interarrival.mean / self.candidates[verdict.best].interarrival.mean
        if not verdict.plausible[top] or abs(ratio - 1) > _OTHER_RATE:
            found.append(
                "The highest selection count goes to another candidate than the best score. The count takes the log's "
                "noise, and any fault in the simulated servers, for a difference in demand. So go by the score."
            )
        if self.ranking and (mape := self.ranking.mapes[verdict.best]) > _LARGE_MAPE:
            found.append(
                f"The best candidate's MAPE is {mape:.0f}%. That measures the whole simulated queue, with its servers "
                "and service times. On a coarse clock, short gaps that are one tick out add much to it."
            )
        return found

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
    until_clear: bool = False,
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
        until_clear: Whether the ranking may stop early, as `rank` describes.

    Raises:
        QueueLensError: If the log is too small, or there are too many candidates or replications.
    """
    progress = progress or Progress()
    require_replications(max(len(candidates), 1), replications)
    examination = examined(study, progress)
    estimate = estimate or demand_of(examination, seed, threads, progress)
    return with_candidates_judged(
        examination, estimate, candidates, replications, search, seed, threads, progress, until_clear
    )


def with_candidates_judged(
    examination: Examination,
    estimate: Demand,
    candidates: Sequence[Candidate],
    replications: int,
    search: bool,
    seed: int,
    threads: int | None,
    progress: Progress,
    until_clear: bool = False,
) -> Inference:
    """Do the rest of `infer`, whose arguments these are, once there is an `estimate`."""
    study = examination.study
    progress.report("Checking the answer", partial=estimate)
    if search or not candidates:
        candidates = [*candidates, *(found for _, found in estimate.tried if found not in candidates)]
    require_few_enough(len(candidates))
    warnings: list[str] = []
    ranking = None
    if shortage := eiat_shortage(study):
        warnings.append(Caution(f"The published ranking is left out. {shortage.finding}", shortage.advice))
    else:
        ranking = rank(
            study, candidates, replications, seed=seed, threads=threads, progress=progress, until_clear=until_clear
        )
        if failed := sum(map(bool, ranking.failures)):
            warnings.append(f"{counted(failed, 'candidate')} could not produce enough EIATs to be ranked.")
    verdict = judge(examination, candidates, seed, threads, progress)
    of_the_verdict, is_in_doubt = _of_the_verdict(verdict, estimate), not verdict.adequate and estimate.route != "exact"
    first, second = (of_the_verdict, estimate.warnings) if is_in_doubt else (estimate.warnings, of_the_verdict)
    warnings = [*first, *second, *warnings]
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
    if estimate.marks_counted or (estimate.opinion and estimate.opinion.weight == 1):
        return []  # The estimate's own warning says that the scores rest on something else.
    if estimate.candidate not in verdict.candidates:
        finding = "No candidate fits the log. The estimate does not depend on them."
        return [Caution(finding, "Let the search add its own.")]
    stands = "The estimate does not rest on the model" if estimate.route == "exact" else "The estimate is in doubt"
    finding = f"No candidate fits the log, not even the estimate. {stands}."
    return [Caution(finding, "Check the model's servers and service times.")]
