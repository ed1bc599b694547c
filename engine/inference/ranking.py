"""Negahban's published method: rank candidates by how well their simulated EIATs match the log's."""

import time
from collections.abc import Sequence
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
from engine.inference.simulators import Starter, most_events, starter
from engine.inference.study import Study
from engine.progress import Progress
from engine.simulation.batches import in_parallel
from engine.simulation.compiling import wait_until_compiled

MOST_REPLICATIONS = 10_000
_MOST_RUNS = 2_000_000
# A candidate is given up when it has had this many times the log's own days.
_MOST_STRETCH = 20
_SECONDS_BETWEEN_UPDATES = 0.1


@dataclass(frozen=True, eq=False)
class Ranking:
    """One round. `errors` are MAPEs by candidate, replication and level, NaN where either side had too few.

    `deciles` are by candidate, level and decile, averaged over the replications. `failures` says why a
    candidate could not be compared, and is empty for the others.
    """

    candidates: tuple[Candidate, ...]
    levels: Array
    observed_deciles: Array
    errors: Array
    deciles: Array
    failures: tuple[str, ...]

    def __post_init__(self) -> None:
        count, levels = len(self.candidates), len(self.levels)
        require_shape(self.observed_deciles, levels, len(DECILES))
        require_shape(self.errors, count, self.replications, levels)
        require_shape(self.deciles, len(self.failures), levels, len(DECILES))
        require_shape(self.deciles, count, levels, len(DECILES))

    @property
    def replications(self) -> int:
        return self.errors.shape[1] if self.errors.ndim > 1 else 0

    @cached_property
    def level_mapes(self) -> np.ndarray:
        return selection.moments(self.errors)[1]

    @cached_property
    def mapes(self) -> np.ndarray:
        return selection.moments(self.level_mapes)[1]

    @cached_property
    def kept(self) -> np.ndarray:
        """By candidate and level."""
        return np.column_stack([selection.kept(self.errors[..., n]) for n in range(len(self.levels))])

    @property
    def selection_counts(self) -> np.ndarray:
        return self.kept.sum(axis=1)

    @property
    def best(self) -> int:
        """The highest selection count, and of those the lowest MAPE."""
        return int(np.lexsort((self.mapes, -self.selection_counts))[0])

    @property
    def survivors(self) -> np.ndarray:
        """The places of those within one of the highest count, who are worth another round."""
        counts = self.selection_counts
        return np.flatnonzero(counts >= max(counts.max() - 1, 1))


def rank(
    study: Study,
    candidates: Sequence[Candidate],
    replications: int = 20,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Ranking:
    """Candidates share random numbers. `progress` is sent the ranking so far as replications finish."""
    progress, candidates = progress or Progress(), tuple(candidates)
    require_replications(len(candidates), replications)
    study.require_eiats()
    wait_until_compiled(progress)
    starters = []
    for candidate in candidates:
        progress.check()
        starters.append(starter(study, study.model_of(candidate)))
    shape = (len(candidates), len(study.levels))
    errors, sums = np.full((shape[0], replications, shape[1]), np.nan), np.zeros((*shape, len(DECILES)))
    failures = [""] * len(candidates)

    def replicate(job: tuple[int, int], inner: Progress) -> np.ndarray | str:
        replication, place = job
        return failures[place] or simulated_deciles(study, starters[place], ("eiat", seed, replication), inner)

    def so_far(count: int) -> Ranking:
        compared = (~np.isnan(errors[:, :count])).sum(axis=1)[..., None]
        deciles = np.where(compared > 0, sums, np.nan) / np.maximum(compared, 1)
        return Ranking(candidates, study.levels, study.deciles, errors[:, :count].copy(), deciles, tuple(failures))

    jobs = (range(replications), range(len(candidates)))
    total, reported = replications * len(candidates), 0.0
    with closing(
        in_parallel(replicate, product(*jobs), 1 if study.simulator else threads, progress, not study.simulator)
    ) as results:
        for done, ((replication, place), deciles) in enumerate(zip(product(*jobs), results, strict=True), 1):
            if isinstance(deciles, str) or failures[place]:
                failures[place], errors[place] = failures[place] or str(deciles), np.nan
            else:
                errors[place, replication] = mape(study.deciles, deciles)
                sums[place] += np.nan_to_num(deciles)
            partial = None
            if done % len(candidates) == 0 and replication and time.monotonic() > reported:
                partial, reported = so_far(replication + 1), time.monotonic() + _SECONDS_BETWEEN_UPDATES
            progress.report("replications", done, total, partial)
    for place in np.flatnonzero(np.isnan(errors).all(axis=(1, 2))).tolist():
        failures[place] = failures[place] or (
            f"It never produces enough EIATs ({FEWEST}) at any of the queue lengths where the log has them, "
            "so its queue is far from the log's."
        )
    return so_far(replications)


def require_replications(candidates: int, replications: int) -> None:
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
    """The deciles of `size` times as many EIATs as the log has, or why the candidate cannot give that many."""
    machine = start(seed, range(int(_MOST_STRETCH * max(size, 1)) * len(study.timeline.days)), progress)
    wanted, joins = round(size * len(study.eiats)), int(1.05 * size * study.timeline.joins) + 10
    limit = most_events(study, joins)
    try:
        while True:
            reached = machine.run(joins, limit)
            eiats = eiats_of(machine.instants)
            if len(eiats) >= wanted:
                return eiats.first(wanted).deciles(study.levels)
            if not reached or joins > _MOST_STRETCH * size * study.timeline.joins:
                return (
                    f"It cannot produce enough EIATs: a run far longer than the log gave {len(eiats):,} of the "
                    f"{wanted:,} needed. Too few arrive, or too few join, to fit this log."
                )
            joins = int(joins * min(1.05 * wanted / max(len(eiats), 1), 4))
    except QueueLensError as error:
        if error.field == "simulator":
            raise
        return str(error)
