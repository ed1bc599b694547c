"""Running a candidate: on the kernel, or in the user's own SimPy model."""

from collections.abc import Callable, Generator, Iterable
from functools import partial
from typing import Protocol, TypeVar

import numpy as np

from engine.inference.candidates import Candidate
from engine.inference.own_model import OwnRun
from engine.inference.real_days import on_real_days
from engine.inference.study import Study
from engine.model import Model
from engine.progress import Progress
from engine.simulation.batches import in_parallel
from engine.simulation.watching import WatchedModel

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")

# A run is cut short after a fixed number of events, and so many more for each join and station. A visit takes about
# three, so only a candidate of whose arrivals nearly all are lost reaches the limit.
_BASE_EVENTS = 500_000
_EVENTS_PER_VISIT = 50


class Run(Protocol):
    """The observed station over some simulated days."""

    @property
    def instants(self) -> np.ndarray:
        """Its history so far, in the form of `Timeline.instants`."""

    @property
    def lost(self) -> float:
        """How many have come there and not joined."""

    def run(self, joins: int, most_events: int) -> bool:
        """Go on until the days end or either total is reached. Return whether `joins` have joined."""


# Makes a run from a seed, the days' numbers and a progress.
Starter = Callable[[object, range, Progress], Run]


def starter(study: Study, model: Model) -> Starter:
    """Return what starts runs of `model`, which is that of `study` with a candidate in it, on the study's simulator."""
    if study.simulator is not None:
        return partial(OwnRun, study.simulator, model, study.station, study.openings, study.resolution)
    return WatchedModel(model, study.station, study.openings, study.resolution).start


def starter_on_real_days(study: Study, candidate: Candidate) -> Starter:
    """Return what starts runs of `candidate` that go through the log's own days, where it has such."""
    model = study.model_of(candidate)
    if not study.real_days:
        return starter(study, model)
    model, days = on_real_days(model, study.station, study.real_days)
    return WatchedModel(model, study.station, study.openings, study.resolution, days).start


def most_events(study: Study, joins: float) -> int:
    """Return a limit on the events of a run to `joins` joins: more than any candidate near the log of `study` needs."""
    return int(_BASE_EVENTS + _EVENTS_PER_VISIT * len(study.model.stations) * joins)


def run_jobs(
    study: Study,
    work: Callable[[_Job, Progress], _Result],
    jobs: Iterable[_Job],
    threads: int | None,
    progress: Progress,
) -> Generator[_Result, None, None]:
    """Yield the results of `work` on the `jobs` in order, as `in_parallel` does, on threads or on a chosen cluster.

    If `study` has the user's own simulator, they run on one local thread, because SimPy holds the GIL.
    """
    if study.simulator is not None:
        return in_parallel(work, jobs, 1, progress)
    return in_parallel(work, jobs, threads, progress, portable=True)
