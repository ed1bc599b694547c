"""A candidate: one guess at the three things that a log hides."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from math import prod

from engine.errors import QueueLensError
from engine.model import Distribution, parse_distribution

# The most candidates in one round, since each is simulated many times.
MOST_CANDIDATES = 2_000
INPUTS = ("interarrival", "balk_threshold", "patience")

# A distribution, its text such as "exp(1.3)", or None for no balking or no giving up.
Given = Distribution | str | None


@dataclass(frozen=True)
class Candidate:
    """Inputs to a model, in its unit of time. Each may also be given as text.

    Attributes:
        interarrival: The time between arrivals.
        balk_threshold: The number waiting at which a customer will not join, or None if nobody balks.
        patience: How long a customer will wait, or None if nobody gives up.
    """

    interarrival: Distribution
    balk_threshold: Distribution | None = None
    patience: Distribution | None = None

    def __post_init__(self) -> None:
        for name in INPUTS:
            object.__setattr__(self, name, parse_input(name, getattr(self, name)))

    def texts(self) -> dict[str, str]:
        """Return each input's text by its name, with "none" for one that is absent."""
        return {name: str(getattr(self, name) or "none") for name in INPUTS}

    def __str__(self) -> str:
        values = (getattr(self, name) for name in INPUTS)
        return ", ".join(value.brief() if value else "none" for value in values)


def parse_input(name: str, given: Given) -> Distribution | None:
    """Return the distribution `given` for the input `name`, one of `INPUTS`. "none" will do for all but the arrivals.

    Raises:
        QueueLensError: If it cannot be that input. The error's field is `name`.
    """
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
    """Return every combination of `interarrivals`, `balk_thresholds` and `patiences`, once each.

    Raises:
        QueueLensError: If a value cannot be read, or there are more than `MOST_CANDIDATES` combinations.
    """
    lists = [
        list(dict.fromkeys(parse_input(name, given) for given in values))
        for name, values in zip(INPUTS, (interarrivals, balk_thresholds, patiences), strict=True)
    ]
    require_few_enough(prod(map(len, lists)))
    return tuple(Candidate(gap, threshold, patience) for gap, threshold, patience in product(*lists) if gap)


def require_few_enough(count: int) -> None:
    """Raise `QueueLensError` if `count` candidates are more than `MOST_CANDIDATES`."""
    if count > MOST_CANDIDATES:
        raise QueueLensError(
            f"{count:,} candidates are over the limit of {MOST_CANDIDATES:,}. Use a coarser grid, then refine it.",
            "candidates",
        )
