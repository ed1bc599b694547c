"""A batch of days on either simulator, and batches on every core."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

import numpy as np

from engine.errors import Cancelled, QueueLensError
from engine.progress import Progress
from engine.simulation import cluster
from engine.simulation.kernel import layout
from engine.simulation.kernel.machine import Machine
from engine.simulation.kernel.tables import Tables
from engine.simulation.waits import bin_waits

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")

MOST_THREADS = 256

# Fewer batches than this would give very wide intervals.
_FEWEST_WEEKS = 4


@dataclass(frozen=True)
class Batch:
    """`tallies` are by station and class, and like `overrun` are summed over the days."""

    days: int
    tallies: np.ndarray
    bins: np.ndarray
    visits: np.ndarray
    overrun: float
    team_tallies: np.ndarray


def on_kernel(tables: Tables, seed: int, keeps_visits: bool, days: range, progress: Progress) -> Batch:
    machine = Machine(tables, seed, days, progress, keeps_visits=keeps_visits, bins_waits=True)
    machine.run()
    visits = machine.visits if keeps_visits else np.empty(0, layout.VISIT)
    return Batch(len(days), machine.tallies, machine.bins, visits, machine.overrun, machine.team_tallies)


def on_simpy(tables: Tables, seed: int, keeps_visits: bool, days: range, progress: Progress) -> Batch:
    from engine.simulation.reference.day import Day
    from engine.simulation.reference.visits import add_to_tally

    numbers = Machine(tables, seed, days, progress, bins_waits=True)
    tallies, kept, overrun = numbers.tallies, [np.empty(0, layout.VISIT)], 0.0
    for number in days:
        numbers.restart_streams(number)
        day = Day(tables, numbers, tables.day(number))
        day.run(progress)
        overrun += max(day.clock.now - day.plan.closes, 0)
        for visit in day.visits:
            progress.check()
            add_to_tally(tallies[visit.station.index, visit.customer.kind], visit, day.plan)
        shared = dict(zip((team.name for team in tables.model.teams), numbers.team_tallies, strict=True))
        for name, team in day.teams.items():
            tally = shared[name] if name in shared else tallies[team.station.index, 0]
            tally["work_area"] += team.work if name in shared else 0
            tally["overtime_area"] += team.overtime
            tally["extra_staff_area"] += team.extra_staff
        visits = np.array([visit.row(number) for visit in day.visits], layout.VISIT)
        bin_waits(numbers.bins, tables, visits)
        kept += [visits] if keeps_visits else []
    return Batch(len(days), tallies, numbers.bins, np.concatenate(kept), overrun, numbers.team_tallies)


def split(days: int, most: int, week: int = 1) -> list[range]:
    """Return batches that do not depend on the number of threads, so that neither do the results.

    They are whole weeks of `week` days where there are enough, so that weekdays do not pass for noise between batches.
    """
    unit = week if days >= _FEWEST_WEEKS * week else 1
    units = days // unit
    count = min(units, most)
    starts = [unit * (units * part // count) for part in range(count)]
    return [range(start, stop) for start, stop in zip(starts, [*starts[1:], days], strict=True)]


def thread_count(threads: int | None) -> int:
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not 1 <= threads <= MOST_THREADS:
        raise QueueLensError(f"Cannot use {threads} threads. Give 1 to {MOST_THREADS}.", "threads")
    return threads


def in_parallel(
    work: Callable[[_Job, Progress], _Result],
    jobs: Iterable[_Job],
    threads: int | None,
    progress: Progress,
    portable: bool = False,
) -> Generator[_Result, None, None]:
    """The jobs' results in the jobs' order. An error, or leaving the loop early, stops the others.

    Work is `portable` if it can be pickled and has no effect but its result. It then goes to any chosen cluster.
    """
    count, inner = thread_count(threads), Progress()
    if remote := cluster.chosen.get() if portable else None:
        executor, count = remote.executor()
        shared = remote.share(work)
    else:
        executor = ThreadPoolExecutor(count, "replications")

    def submit(job: _Job) -> Future[_Result]:
        return executor.submit(cluster.on_worker, shared, job) if remote else executor.submit(work, job, inner)

    jobs, pending = iter(jobs), deque[Future[_Result]]()
    try:
        # Only a few are ahead at a time, so finished results cannot pile up in memory.
        pending.extend(map(submit, islice(jobs, 3 * count)))
        while pending:
            result = _outcome(pending[0], progress, remote)
            pending.popleft()
            pending.extend(map(submit, islice(jobs, 1)))
            yield result
    finally:
        inner.cancel()
        for future in pending:
            future.cancel()
        executor.shutdown(wait=remote is None)


def _outcome(future: Future[_Result], progress: Progress, remote: cluster.Cluster | None) -> _Result:
    while not progress.cancelled:
        try:
            return future.result(timeout=0.05)
        except TimeoutError:
            if remote:
                remote.check()
        except (CancelledError, OSError):
            if remote:
                raise remote.lost() from None
            raise
    raise Cancelled
