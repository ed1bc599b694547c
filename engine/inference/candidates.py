"""A candidate: one guess at the three things that a log hides."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

from engine.errors import QueueLensError
from engine.model import Distribution, parse_distribution

MOST_CANDIDATES = 2_000
INPUTS = ("interarrival", "balk_threshold", "patience")

Given = Distribution | str | None


@dataclass(frozen=True)
class Candidate:
    """With no `balk_threshold` nobody balks, and with no `patience` nobody gives up."""

    interarrival: Distribution
    balk_threshold: Distribution | None = None
    patience: Distribution | None = None

    def __post_init__(self) -> None:
        for name in INPUTS:
            object.__setattr__(self, name, parse_input(name, getattr(self, name)))

    def texts(self) -> dict[str, str]:
        return {name: str(getattr(self, name) or "none") for name in INPUTS}

    def __str__(self) -> str:
        return ", ".join(value.brief() if (value := getattr(self, name)) else "none" for name in INPUTS)


def parse_input(name: str, given: Given) -> Distribution | None:
    """One of a candidate's distributions. 'none' will do for all but the arrivals."""
    try:
        if isinstance(given, str):
            given = None if given.strip().lower() in ("", "none", "never") else parse_distribution(given)
        if name == "interarrival" and (given is None or given.mean == 0):
            raise QueueLensError("Arrivals need gaps that are not all 0. Write them like exp(1.3).")
    except QueueLensError as error:
        raise QueueLensError(str(error), name) from None
    return given


def cross(
    interarrivals: Iterable[Given],
    balk_thresholds: Iterable[Given] = (None,),
    patiences: Iterable[Given] = (None,),
) -> tuple[Candidate, ...]:
    """Every combination, once each."""
    lists = [
        list(dict.fromkeys(parse_input(name, given) for given in values))
        for name, values in zip(INPUTS, (interarrivals, balk_thresholds, patiences), strict=True)
    ]
    require_few_enough(len(lists[0]) * len(lists[1]) * len(lists[2]))
    return tuple(Candidate(gap, threshold, patience) for gap, threshold, patience in product(*lists) if gap)


def require_few_enough(count: int) -> None:
    if count > MOST_CANDIDATES:
        raise QueueLensError(
            f"{count:,} candidates are over the limit of {MOST_CANDIDATES:,}. Use a coarser grid, then refine it.",
            "candidates",
        )
