"""What the studies measure with."""

import resource
import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

# What is measured, the figure, and its target.
Row = tuple[str, str, str]


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The best of a few tries, which is the one that the machine disturbed least."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def in_turn(*works: Callable[[], object], repeats: int = 9) -> list[float]:
    """Each one's median time. They take turns, so that a slow spell of the machine falls on all alike."""
    rounds = [[seconds(work, 1) for work in works] for _ in range(repeats)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def rows_of(study: Callable[[], Iterator[Row]]) -> list[Row]:
    return list(study())
