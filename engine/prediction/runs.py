"""Running a model in batches of days, and keeping only what an analysis wants of each."""

import math
from collections.abc import Callable
from contextlib import closing
from typing import TypeVar

from engine.errors import QueueLensError
from engine.model import Model
from engine.model.problems import require_runnable
from engine.model.week import arrivals_a_day, days_of
from engine.progress import Progress
from engine.simulation import batches, cluster
from engine.simulation.compiling import wait_until_compiled
from engine.simulation.days import PreparedModel, SimulatedDays
from engine.simulation.replications import MOST_REPLICATIONS

_Kept = TypeVar("_Kept")


def in_batches(
    model: Model,
    days: int,
    keep: Callable[[SimulatedDays, range], _Kept],
    seed: object,
    threads: int | None,
    progress: Progress,
    *,
    visits: bool = False,
    most: int = 20,
    what: str = "",
    balanced: bool = False,
) -> list[_Kept]:
    """Simulate the `days` in up to `most` batches, and return what `keep` makes of each batch, in order.

    `keep` can see the visits only with `visits`. Progress is reported only if there is a `what` to count the days as.
    With `balanced`, the day factors are spread evenly over the days, which is for an average over all of them.
    """
    require_runnable(model)
    if not 1 <= days <= MOST_REPLICATIONS:
        raise QueueLensError(f"Cannot run {days:,} replications. Give 1 to {MOST_REPLICATIONS:,}.", "replications")
    wait_until_compiled(progress)
    prepared = PreparedModel(model, days if balanced else 0)
    parts = batches.split(days, most, len(days_of(model)))
    # Handing a job to a thread costs as much as a small batch does, so a job has several unless progress is shown.
    size = 1 if what or cluster.chosen.get() else math.ceil(len(parts) / batches.thread_count(threads))
    jobs = [parts[first : first + size] for first in range(0, len(parts), size)]
    kept = []

    def work(job: list[range], inner: Progress) -> list[_Kept]:
        return [keep(prepared.run(seed, part, inner, keep_visits=visits), part) for part in job]

    with closing(batches.in_parallel(work, jobs, threads, progress, portable=True)) as results:
        for job, result in zip(jobs, results, strict=True):
            kept += result
            if what:
                progress.report(what, job[-1].stop, days)
    return kept


def daily_arrivals(model: Model) -> float:
    return arrivals_a_day(model)


def station_place(model: Model, name: str | None) -> int:
    """Return a station's index in the model. With no name, it is the first that a source leads to."""
    require_runnable(model)
    return model.stations.index(model.station(name or model.sources[0].to[0]))


def drained(model: Model) -> Model:
    """Return the model with each day run on until it is empty, so that every wait ends."""
    return model.replace(run=model.run.replace(drain=True))
