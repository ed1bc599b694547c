"""Negahban's published method: rank candidates by how well their simulated EIATs match the log's.

This is steps 3 to 5 in section 4 of Negahban (2019). They solve its equations (1) to (5) over a list of candidates.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from engine.arrays import Array, require_shape
from engine.errors import QueueLensError
from engine.inference import selection
from engine.inference.candidates import Candidate, require_few_enough
from engine.inference.eiat import DECILES, FEWEST, eiats_of, mape
from engine.inference.simulators import Starter, most_events, run_jobs, starter_on_real_days
from engine.inference.study import Study
from engine.progress import Progress
from engine.simulation.compiling import wait_until_compiled

# The most replications of one candidate, and of all together. They bound a round's time and memory.
MOST_REPLICATIONS = 10_000
_MOST_RUNS = 2_000_000
# A candidate is given up when it has had this many times the log's own days, or its joins.
_MOST_STRETCH = 20
# A run aims this far past the joins that should give enough EIATs, and so many more, so that it seldom has to go on.
_JOIN_MARGIN = 1.05
_SPARE_JOINS = 10
# A run that goes on grows by at most this factor, since a few EIATs say little of how many joins are needed.
_MOST_GROWTH = 4
# A candidate survives if it is kept at no more than this many levels fewer than the best, as one can be lost by chance.
_SURVIVAL_MARGIN = 1
# A partial ranking copies all the errors, so one is sent no more often than this.
_SECONDS_BETWEEN_UPDATES = 0.1


@dataclass(frozen=True, eq=False)
class Ranking:
    """One round of the published method. Deciles are in the model's time unit, and MAPEs in percent.

    Attributes:
        candidates: Those compared.
        levels: The numbers waiting at which the log has enough EIATs, of shape (levels,).
        observed_deciles: Those of the log's EIATs, of shape (levels, 9).
        errors: MAPEs, of shape (candidates, replications, levels). NaN where the simulation had too few EIATs.
        deciles: Those of the simulated EIATs, averaged over the replications, of shape (candidates, levels, 9).
        failures: For each candidate, why it could not be compared, or an empty string.
    """

    candidates: tuple[Candidate, ...]
    levels: Array
    observed_deciles: Array
    errors: Array
    deciles: Array
    failures: tuple[str, ...]

    def __post_init__(self) -> None:
        count = len(self.candidates)
        levels = len(self.levels)
        require_shape(self.observed_deciles, levels, len(DECILES))
        require_shape(self.errors, count, self.replications, levels)
        require_shape(self.deciles, len(self.failures), levels, len(DECILES))
        require_shape(self.deciles, count, levels, len(DECILES))

    @property
    def replications(self) -> int:
        """How many each candidate was given."""
        return self.errors.shape[1] if self.errors.ndim > 1 else 0

    @cached_property
    def level_mapes(self) -> np.ndarray:
        """The MAPEs averaged over the replications, of shape (candidates, levels)."""
        _, means, _ = selection.moments(self.errors)
        return means

    @cached_property
    def mapes(self) -> np.ndarray:
        """The `level_mapes` averaged over the levels, of shape (candidates,)."""
        _, means, _ = selection.moments(self.level_mapes)
        return means

    @cached_property
    def kept(self) -> np.ndarray:
        """Whether subset selection keeps each candidate at each level, of shape (candidates, levels)."""
        return np.column_stack([selection.kept(self.errors[..., n]) for n in range(len(self.levels))])

    @property
    def selection_counts(self) -> np.ndarray:
        """At how many levels each candidate is kept, of shape (candidates,). It is the paper's score (step 5)."""
        return self.kept.sum(axis=1)

    @property
    def best(self) -> int:
        """The index of the candidate with the highest selection count, and of those the lowest MAPE."""
        return int(np.lexsort((self.mapes, -self.selection_counts))[0])

    @property
    def survivors(self) -> np.ndarray:
        """The indices of the candidates within one of the highest selection count, which are worth another round."""
        counts = self.selection_counts
        return np.flatnonzero(counts >= max(counts.max() - _SURVIVAL_MARGIN, 1))


def rank(
    study: Study,
    candidates: Sequence[Candidate],
    replications: int = 20,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
    until_clear: bool = False,
) -> Ranking:
    """Simulate each candidate, and compare its EIATs with the log's. The candidates share their random numbers.

    Args:
        study: The observed queue, which must have enough EIATs.
        candidates: Those to compare.
        replications: Runs of each, two or more. Every run gives as many EIATs as the log has.
        seed: Fixes the random numbers.
        threads: How many to use, or None for every core.
        progress: Sent the ranking so far as replications finish, and can cancel.
        until_clear: Whether to stop, after at least half of the replications, once one candidate has clearly the
            lowest MAPE.
    """
    progress = progress or Progress()
    candidates = tuple(candidates)
    require_replications(len(candidates), replications)
    study.require_eiats()
    wait_until_compiled(progress)
    starters = []
    for candidate in candidates:
        progress.check()
        starters.append(starter_on_real_days(study, candidate))
    errors = np.full((len(candidates), replications, len(study.levels)), np.nan)
    decile_sums = np.zeros((len(candidates), len(study.levels), len(DECILES)))
    failures = [""] * len(candidates)

    def jobs() -> Iterator[tuple[int, int]]:
        return product(range(replications), range(len(candidates)))

    def replicate(job: tuple[int, int], inner: Progress) -> np.ndarray | str:
        replication, place = job
        if failures[place]:
            return failures[place]
        return simulated_deciles(study, starters[place], ("eiat", seed, replication), inner)

    def record(replication: int, place: int, outcome: np.ndarray | str) -> None:
        if failures[place]:
            return
        if isinstance(outcome, str):
            failures[place] = outcome
            errors[place] = np.nan
        else:
            errors[place, replication] = mape(study.deciles, outcome)
            decile_sums[place] += np.nan_to_num(outcome)

    def so_far(count: int) -> Ranking:
        """Return the ranking from the first `count` replications."""
        finished = errors[:, :count].copy()
        compared = (~np.isnan(finished)).sum(axis=1)[..., None]
        mean_deciles = np.where(compared > 0, decile_sums, np.nan) / np.maximum(compared, 1)
        return Ranking(candidates, study.levels, study.deciles, finished, mean_deciles, tuple(failures))

    next_update = 0.0
    with closing(run_jobs(study, replicate, jobs(), threads, progress)) as results:
        for done, ((replication, place), outcome) in enumerate(zip(jobs(), results, strict=True), 1):
            record(replication, place, outcome)
            partial = None
            replication_is_complete = place == len(candidates) - 1
            may_stop = until_clear and replication_is_complete and 2 * (replication + 1) >= replications
            if may_stop and _is_clear(errors[:, : replication + 1]):
                return so_far(replication + 1)
            if replication_is_complete and replication > 0 and time.monotonic() > next_update:
                partial = so_far(replication + 1)
                next_update = time.monotonic() + _SECONDS_BETWEEN_UPDATES
            progress.report("replications", done, replications * len(candidates), partial)
    never_compared = np.isnan(errors).all(axis=(1, 2))
    for place in np.flatnonzero(never_compared).tolist():
        failures[place] = failures[place] or (
            f"It never produces enough EIATs ({FEWEST}) at any of the queue lengths where the log has them, "
            "so its queue is far from the log's."
        )
    return so_far(replications)


def _is_clear(errors: np.ndarray) -> bool:
    """Return whether `Ranking.errors` so far, averaged over the levels, show which candidate is the nearest."""
    _, mapes, _ = selection.moments(errors.swapaxes(1, 2))
    return selection.has_a_clear_best(mapes)


def require_replications(candidates: int, replications: int) -> None:
    """Raise `QueueLensError` unless that many `candidates` can be compared over that many `replications`."""
    if not candidates:
        raise QueueLensError("There are no candidates to rank. Add some, or propose a grid.", "candidates")
    require_few_enough(candidates)
    most = min(MOST_REPLICATIONS, _MOST_RUNS // candidates)
    if not 2 <= replications <= most:
        raise QueueLensError(
            f"Cannot compare these candidates over {replications:,} replications. Give 2 to {most:,}.",
            "replications",
        )


def simulated_deciles(
    study: Study, start: Starter, seed: object, progress: Progress, size: float = 1.0
) -> np.ndarray | str:
    """Simulate one replication of a candidate, until it has enough EIATs (step 3).

    Args:
        study: The observed queue.
        start: Starts a run of the candidate.
        seed: Fixes the run's random numbers.
        progress: Checked for cancellation.
        size: The EIATs wanted, as a multiple of the log's.

    Returns:
        Their deciles in the model's time unit, of shape (levels, 9), NaN at any of the study's levels that has too
        few. If the candidate cannot give that many EIATs, a sentence that says why.
    """
    most_days = int(_MOST_STRETCH * max(size, 1)) * len(study.timeline.days)
    most_joins = _MOST_STRETCH * size * study.timeline.joins
    run = start(seed, range(most_days), progress)
    wanted = round(size * len(study.eiats))
    joins = int(_JOIN_MARGIN * size * study.timeline.joins) + _SPARE_JOINS
    event_limit = most_events(study, joins)
    try:
        while True:
            reached = run.run(joins, event_limit)
            eiats = eiats_of(run.instants)
            if len(eiats) >= wanted:
                return eiats.first(wanted).deciles(study.levels)
            if not reached or joins > most_joins:
                return (
                    f"It cannot produce enough EIATs: a run far longer than the log gave {len(eiats):,} of the "
                    f"{wanted:,} needed. Too few arrive, or too few join, to fit this log."
                )
            growth = _JOIN_MARGIN * wanted / max(len(eiats), 1)
            joins = int(joins * min(growth, _MOST_GROWTH))
    except QueueLensError as error:
        if error.field == "simulator":  # A fault in the user's code, and not in the candidate.
            raise
        return str(error)
