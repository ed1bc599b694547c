"""Simulated logs like the observed one: its days, its clock, its time-of-day profile and its day-to-day swings."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from engine.errors import QueueLensError
from engine.inference.candidates import Candidate
from engine.inference.examination import Examination
from engine.inference.simulators import Starter, most_events, starter
from engine.inference.summaries import Summariser
from engine.model import Model, Run
from engine.progress import Progress
from engine.simulation.batches import in_parallel
from engine.simulation.compiling import wait_until_compiled

_MOST_JOINS, _MOST_JOINS_IN_SIMPY = 20_000, 2_000


@dataclass(frozen=True)
class Replica:
    """`rates` are those at which customers joined, were lost before joining, and gave up."""

    summary: np.ndarray
    rates: np.ndarray


class Replicas:
    """A large log gets smaller replicas, `size` times its length. Their variances are scaled to make up for it."""

    def __init__(self, examination: Examination, threads: int | None, progress: Progress) -> None:
        self._examination, self._study, self._progress = examination, examination.study, progress
        study = examination.study
        own, days = study.simulator is not None, len(study.timeline.days)
        self._threads = 1 if own else threads  # SimPy holds the GIL.
        self.size = min((_MOST_JOINS_IN_SIMPY if own else _MOST_JOINS) / study.timeline.joins, 1.0)
        self._days = max(round(days * self.size), 1)
        self._shortening = min(days * self.size, 1.0) if self._days == 1 else 1.0
        self.size = self._days * self._shortening / days
        self.summariser = Summariser(study, self.size)
        wait_until_compiled(progress)

    def simulate(self, jobs: Sequence[tuple[Candidate, object]], what: str) -> list[Replica | None]:
        """One for each candidate and seed, or None where the candidate cannot be run."""
        replicas, portable = list[Replica | None](), self._study.simulator is None
        with closing(
            in_parallel(self._replica, self._started(jobs), self._threads, self._progress, portable)
        ) as results:
            for replica in results:
                replicas.append(replica)
                self._progress.report(what, len(replicas), len(jobs))
        return replicas

    def logs(self, candidate: Candidate, seed: object, stretch: float, progress: Progress) -> np.ndarray:
        """The instants of one log that is `stretch` times as long as a replica."""
        days = self._days * stretch
        whole = max(round(days), 1) if self._days > 1 else 1
        run = starter(self._study, self._model(candidate, self._shortening * days / whole))(
            seed, range(whole), progress
        )
        joins = int(3 * stretch * self.size * self._study.timeline.joins) + 100
        run.run(joins, most_events(self._study, joins))
        return run.instants

    def _started(self, jobs: Sequence[tuple[Candidate, object]]) -> Iterator[tuple[Starter, object]]:
        for candidate, own in groupby(jobs, key=lambda job: job[0]):
            start = starter(self._study, self._model(candidate, self._shortening))
            yield from ((start, seed) for _, seed in own)

    def _model(self, candidate: Candidate, shortening: float) -> Model:
        study, exposure, intensity = self._study, self._examination.exposure, self._examination.intensity
        model, mean = study.model_of(candidate), candidate.interarrival.mean
        source = model.sources[0].replace(day_factor_cv=intensity.day_cv)
        if intensity.profile is not None and np.isfinite(mean):
            # Given both, the kernel runs the gaps on a clock whose speed is the rate.
            rates = intensity.profile / np.average(intensity.profile, weights=exposure.time.sum(axis=(0, 2))) / mean
            starts = (exposure.edges[:-1] - np.median(study.timeline.openings["time"])) * shortening
            first = max(int(np.searchsorted(starts, 0, "right")) - 1, 0)
            rows = list(zip([0.0, *starts[first + 1 :].tolist()], rates[first:].tolist(), strict=True))
            source = source.replace(rates=rows, interarrival=candidate.interarrival.scaled(1 / mean))
        return model.replace(sources=(source, *model.sources[1:]), run=Run(length=model.run.length * shortening))

    def _replica(self, job: tuple[Starter, object], progress: Progress) -> Replica | None:
        start, seed = job
        run = start(seed, range(self._days), progress)
        # Readings miss the joins between them, so the log's own count is no guide.
        joins = int((3 if self._study.reading_gap is None else 30) * self.size * self._study.timeline.joins) + 100
        try:
            run.run(joins, most_events(self._study, joins))
        except QueueLensError as error:
            if error.field == "simulator":
                raise
            return None
        instants = run.instants
        time = np.diff(instants["time"]) @ (np.diff(instants["day"]) == 0)
        counts = np.array([instants["joins"].sum(), run.lost, instants["abandons"].sum()])
        return Replica(self.summariser(instants), counts / time) if time > 0 else None


def whitener(deviations: np.ndarray, floors: np.ndarray, used: int = 1, shrinkage: float = 0.0) -> np.ndarray:
    """The matrix that makes summaries independent with variance 1. `used` is how many means were fitted."""
    count, width = deviations.shape
    covariance = deviations.T @ deviations / max(count - used, 1)
    variances = np.maximum(np.diag(covariance), floors)
    covariance *= 1 - max(shrinkage, 1e-3)
    np.fill_diagonal(covariance, variances)
    # Hartlap's factor: the inverse of a sample covariance overstates the precision.
    precision = 1.0 if shrinkage else max(1 - (width + 1) / (count - used), 0.1)
    return np.linalg.inv(np.linalg.cholesky(covariance)).T * np.sqrt(precision)
