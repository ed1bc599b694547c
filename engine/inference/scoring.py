"""The verdict on a list of candidates, from the exact likelihood where it holds and else from the synthetic one.

Equation numbers refer to docs/demand-method.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from engine.arrays import Array, Number, require_shape
from engine.inference.candidates import INPUTS, Candidate
from engine.inference.demand import Route
from engine.inference.deviance import exact_scores, misfit
from engine.inference.examination import Examination
from engine.inference.mahalanobis import runs_until_clear, share_further, synthetic_scores
from engine.inference.numerics import band_of
from engine.inference.replicas import Replicas
from engine.inference.summaries import Summariser
from engine.progress import Progress

# The plausible candidates are a confidence set with this chance of leaving out the truth.
_CUT_LEVEL = 0.05
# The best does not fit if its p-value is below this. It is strict, so that a true candidate is seldom rejected.
_UNLIKELY = 0.005
# One input adds at most this many degrees of freedom to the cut, however long its table. A triangular has as many.
_MOST_FREEDOM = 3


@dataclass(frozen=True, eq=False)
class Reproduction:
    """The best candidate's simulated logs against the observed one.

    Attributes:
        chance: The share of them that lie further from their mean than it does (equation 29).
        joins: Shape (5, groups): the number waiting, the observed rate of joining per time unit, and the simulated
            rates' median, 2.5% and 97.5% points.
        reneges: The same for giving up.
    """

    chance: Number
    joins: Array
    reneges: Array

    def __post_init__(self) -> None:
        for rates in (self.joins, self.reneges):
            require_shape(rates, 5, rates.shape[-1])


@dataclass(frozen=True, eq=False)
class Verdict:
    """How well each candidate explains the log.

    Attributes:
        candidates: Those that were judged.
        route: The likelihood that scored them.
        scores: Squared distances from the log, shape (candidates,). Less is better, and NaN means "cannot be run".
        cut: Those within this of the best score are plausible (equation 27).
        adequate: Whether the best could have produced the log.
        reproduction: The best's simulated logs against the observed one, or None if it cannot be run.
    """

    candidates: tuple[Candidate, ...]
    route: Route
    scores: Array
    cut: float
    adequate: bool
    reproduction: Reproduction | None

    def __post_init__(self) -> None:
        require_shape(self.scores, max(len(self.candidates), 1))

    @property
    def best(self) -> int:
        """The place of the candidate with the least score."""
        return int(np.argmin(np.nan_to_num(self.scores, nan=np.inf)))

    @property
    def plausible(self) -> np.ndarray:
        """Whether each candidate is within the cut of the best, shape (candidates,)."""
        return self.scores <= self.scores[self.best] + self.cut

    def word(self, place: int) -> str:
        """Return "best", "plausible", "closest" or "ruled out", for the candidate at `place`."""
        if not self.plausible[place]:
            return "ruled out"
        if not self.adequate:
            return "closest" if place == self.best else "ruled out"
        return "best" if place == self.best else "plausible"


def judge(
    examination: Examination, candidates: Sequence[Candidate], seed: int, threads: int | None, progress: Progress
) -> Verdict:
    """Score the candidates, and test whether the best could have produced the log (equations 25 to 29).

    Args:
        examination: The observed log.
        candidates: At least one, in the study's unit of time.
        seed: Fixes the simulated logs.
        threads: How many to simulate on, or None for the default. The result does not depend on it.
        progress: Is told of the runs, and checked for cancellation.
    """
    study = examination.study
    candidates = tuple(candidates)
    replicas = Replicas(examination, threads, progress)
    cut = float(chdtri(_varied_parameters(candidates), _CUT_LEVEL))
    poisson = all(candidate.interarrival.family == "exp" for candidate in candidates)
    if examination.obstacle or study.patience_is_hidden or not poisson:
        scores, runs = synthetic_scores(replicas, candidates, seed)
        reproduction = _reproduction(replicas.summariser, runs)
        return Verdict(candidates, "synthetic", scores, cut, reproduces(reproduction), reproduction)

    scores, freedom = exact_scores(examination, candidates)
    best = int(np.argmin(scores))
    reproduction = _reproduction(replicas.summariser, runs_until_clear(replicas, candidates[best], seed))
    adequate = misfit(examination, scores[best], freedom) >= _UNLIKELY
    # The replicas have no busy spells and may not follow the staff. A log with either is not held to them.
    if study.servers and not examination.intensity.in_spells:
        adequate = adequate and reproduces(reproduction)
    return Verdict(candidates, "exact", scores, cut, adequate, reproduction)


def reproduces(reproduction: Reproduction | None) -> bool:
    """Return whether the log passes as one of the simulated logs of `reproduction`. With none, it does not."""
    return reproduction is not None and reproduction.chance >= _UNLIKELY


def _reproduction(summariser: Summariser, runs: np.ndarray | None) -> Reproduction | None:
    """Compare the observed summary with `runs`, shape (runs, summaries), in which rates are square roots."""
    if runs is None:
        return None
    rates = np.vstack([summariser.observed, band_of(runs)]) ** 2
    return Reproduction(
        chance=share_further(summariser.observed, runs, summariser.floors),
        joins=np.vstack([summariser.levels(summariser.join_groups), rates[:, summariser.joins]]),
        reneges=np.vstack([summariser.levels(summariser.renege_groups), rates[:, summariser.reneges]]),
    )


def _varied_parameters(candidates: Sequence[Candidate]) -> int:
    """Return how many parameters differ between the candidates. Where an input's family differs, all of its do."""
    count = 0
    for name in INPUTS:
        values = {getattr(candidate, name) for candidate in candidates}
        rows = [value.parameters + value.probabilities if value else () for value in values]
        forms = {(value and value.family, len(row)) for value, row in zip(values, rows, strict=True)}
        if len(forms) > 1:
            varied = max(map(len, rows))
        else:
            varied = sum(len(set(column)) > 1 for column in zip(*rows, strict=True))
        count += min(varied, _MOST_FREEDOM)
    return max(count, 1)
