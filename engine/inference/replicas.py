"""Simulated logs like the observed one: its days, its clock, its time-of-day profile and its day-to-day swings."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from engine.errors import QueueLensError
from engine.inference.candidates import Candidate
from engine.inference.examination import Examination
from engine.inference.simulators import Starter, most_events, run_jobs, starter
from engine.inference.summaries import Summariser
from engine.model import Model, Run
from engine.progress import Progress
from engine.simulation.compiling import wait_until_compiled

# A replica has at most about this many joins, which bounds the time of a search. SimPy is far slower, and gets fewer.
_MOST_JOINS = 20_000
_MOST_JOINS_IN_SIMPY = 2_000
# A replica is cut short at this multiple of the joins expected of it, since its candidate is then far from the log.
_JOIN_LIMIT_FACTOR = 3
# Readings of the queue's length miss the joins between them, so such a log's own count is far too low.
_JOIN_LIMIT_FACTOR_FOR_READINGS = 30
# Added to either limit, so that chance alone does not cut a very small replica short.
_SPARE_JOINS = 100
# Covariances always shrink this much towards 0, so that the matrix has a Cholesky factor.
_LEAST_SHRINKAGE = 1e-3
# Hartlap's factor reaches 0 when there are about as many runs as summaries. This keeps some precision.
_LEAST_HARTLAP_FACTOR = 0.1


@dataclass(frozen=True)
class Replica:
    """What is kept of one simulated log.

    Attributes:
        summary: Its summary statistics, of shape (summaries,), as `Summariser` gives them.
        rates: Shape (3,): how many joined, were lost before joining, and gave up, per unit of the model's time.
    """

    summary: np.ndarray
    rates: np.ndarray


class Replicas:
    """Simulates logs like that of `examination`, on `threads` threads (None for every core), reporting to `progress`.

    Attributes:
        size: A replica's length as a share of the log's. It is below 1 for a large log, and callers scale the
            replicas' variances by it.
        summariser: Summarises a replica, and holds the log's own summary.
    """

    def __init__(self, examination: Examination, threads: int | None, progress: Progress) -> None:
        study = examination.study
        self._examination = examination
        self._study = study
        self._threads = threads
        self._progress = progress
        most_joins = _MOST_JOINS if study.simulator is None else _MOST_JOINS_IN_SIMPY
        wanted_size = min(most_joins / study.timeline.joins, 1.0)
        log_days = len(study.timeline.days)
        # A smaller replica has fewer days. Only when one day is still too much is the day itself shortened.
        self._days = max(round(log_days * wanted_size), 1)
        self._day_share = min(log_days * wanted_size, 1.0) if self._days == 1 else 1.0
        self.size = self._days * self._day_share / log_days
        self.summariser = Summariser(study, self.size)
        wait_until_compiled(progress)

    def simulate(self, jobs: Sequence[tuple[Candidate, object]], what: str) -> list[Replica | None]:
        """Return a replica for each candidate and seed in `jobs`, or None where the candidate cannot be run.

        `what` names the replicas in reports of progress.
        """
        replicas: list[Replica | None] = []
        results = run_jobs(self._study, self._replica, self._started(jobs), self._threads, self._progress)
        with closing(results):
            for replica in results:
                replicas.append(replica)
                self._progress.report(what, len(replicas), len(jobs))
        return replicas

    def logs(self, candidate: Candidate, seed: object, stretch: float, progress: Progress) -> np.ndarray:
        """Simulate one log of `candidate` from `seed`, `stretch` times as long as a replica.

        Returns its instants, in the form of `Timeline.instants`. `progress` is only checked for cancellation.
        """
        days = self._days * stretch
        whole_days = max(round(days), 1) if self._days > 1 else 1
        model = self._model(candidate, self._day_share * days / whole_days)
        run = starter(self._study, model)(seed, range(whole_days), progress)
        join_limit = int(_JOIN_LIMIT_FACTOR * stretch * self.size * self._study.timeline.joins) + _SPARE_JOINS
        run.run(join_limit, most_events(self._study, join_limit))
        return run.instants

    def _started(self, jobs: Sequence[tuple[Candidate, object]]) -> Iterator[tuple[Starter, object]]:
        """Replace each job's candidate by its starter, which neighbouring jobs of one candidate share."""
        for candidate, own_jobs in groupby(jobs, key=lambda job: job[0]):
            start = starter(self._study, self._model(candidate, self._day_share))
            for _, seed in own_jobs:
                yield start, seed

    def _model(self, candidate: Candidate, day_share: float) -> Model:
        """Return the model of `candidate` with the log's variation in demand, and a day `day_share` times as long."""
        intensity = self._examination.intensity
        model = self._study.model_of(candidate)
        mean_gap = candidate.interarrival.mean
        source = model.sources[0].replace(day_factor_cv=intensity.day_cv)
        if intensity.profile is not None and np.isfinite(mean_gap):
            # Given both rates and gaps, the kernel runs the gaps on a clock whose speed is the rate.
            rates = self._rate_schedule(intensity.profile, mean_gap, day_share)
            source = source.replace(rates=rates, interarrival=candidate.interarrival.scaled(1 / mean_gap))
        return model.replace(sources=(source, *model.sources[1:]), run=Run(length=model.run.length * day_share))

    def _rate_schedule(self, profile: np.ndarray, mean_gap: float, day_share: float) -> list[tuple[float, float]]:
        """Return rows of (time from opening, rate) that follow `profile`, of shape (periods,), at that mean gap."""
        exposure = self._examination.exposure
        time_by_period = exposure.time.sum(axis=(0, 2))
        rates = profile / np.average(profile, weights=time_by_period) / mean_gap
        opening = np.median(self._study.timeline.openings["time"])
        starts = (exposure.edges[:-1] - opening) * day_share
        period_at_opening = max(int(np.searchsorted(starts, 0, "right")) - 1, 0)
        times = [0.0, *starts[period_at_opening + 1 :].tolist()]
        return list(zip(times, rates[period_at_opening:].tolist(), strict=True))

    def _replica(self, job: tuple[Starter, object], progress: Progress) -> Replica | None:
        start, seed = job
        run = start(seed, range(self._days), progress)
        factor = _JOIN_LIMIT_FACTOR if self._study.reading_gap is None else _JOIN_LIMIT_FACTOR_FOR_READINGS
        join_limit = int(factor * self.size * self._study.timeline.joins) + _SPARE_JOINS
        try:
            run.run(join_limit, most_events(self._study, join_limit))
        except QueueLensError as error:
            if error.field == "simulator":  # A fault in the user's code, and not in the candidate.
                raise
            return None
        instants = run.instants
        same_day = np.diff(instants["day"]) == 0
        time = np.diff(instants["time"]) @ same_day
        if not time > 0:
            return None
        counts = np.array([instants["joins"].sum(), run.lost, instants["abandons"].sum()])
        return Replica(self.summariser(instants), counts / time)


def whitener(deviations: np.ndarray, floors: np.ndarray, used: int = 1, shrinkage: float = 0.0) -> np.ndarray:
    """Return the matrix W, of shape (summaries, summaries), that makes summaries uncorrelated with variance 1.

    For a difference d between two summaries, the squared length of `d @ W` is the squared Mahalanobis distance.
    `W @ W.T` is the precision P of equation 17 in docs/demand-method.md.

    Args:
        deviations: Simulated summaries less their fitted means, of shape (runs, summaries).
        floors: The least variance of each summary, of shape (summaries,).
        used: The degrees of freedom that fitting the means used.
        shrinkage: The share, from 0 to 1, by which covariances are shrunk towards 0. With none, the precision is
            corrected by Hartlap's factor instead.
    """
    runs, summaries = deviations.shape
    freedom = runs - used
    covariance = deviations.T @ deviations / max(freedom, 1)
    variances = np.maximum(np.diag(covariance), floors)
    covariance *= 1 - max(shrinkage, _LEAST_SHRINKAGE)
    np.fill_diagonal(covariance, variances)
    hartlap_factor = 1.0
    if not shrinkage:
        # The inverse of a sample covariance overstates the precision, on average by the inverse of this factor.
        hartlap_factor = max(1 - (summaries + 1) / freedom, _LEAST_HARTLAP_FACTOR)
    return np.linalg.inv(np.linalg.cholesky(covariance)).T * np.sqrt(hartlap_factor)
