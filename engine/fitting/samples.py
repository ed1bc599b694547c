"""Observed times, some of them censored, and their grouping for a fit."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

# Values are pooled into at most this many groups, so that a fit takes no longer on a large log.
_MOST_GROUPS = 300


class KaplanMeier(NamedTuple):
    """The distinct observed values in rising order, the estimated chance of exceeding each, and its standard error."""

    times: np.ndarray
    survival: np.ndarray
    error: np.ndarray


@dataclass(frozen=True)
class Groups:
    """`counts` of values between `lows` and `highs`, and `censored_counts` known only to pass `limits`."""

    lows: np.ndarray
    highs: np.ndarray
    counts: np.ndarray
    limits: np.ndarray
    censored_counts: np.ndarray

    @cached_property
    def distinct_ends(self) -> tuple[np.ndarray, np.ndarray]:
        """`(ends, places)`: distinct values, such that `ends[places]` is `highs`, `lows` and `limits` end to end."""
        return np.unique(np.concatenate([self.highs, self.lows, self.limits]), return_inverse=True)

    @cached_property
    def all_counts(self) -> np.ndarray:
        """`counts` and then `censored_counts`."""
        return np.concatenate([self.counts, self.censored_counts], dtype=float)


@dataclass(frozen=True, eq=False)
class Sample:
    """Observed lengths of time.

    Attributes:
        values: Those that were seen to end.
        censored: Lower bounds for the others. A served customer's wait is one for their patience.
        resolution: The tick of the clock, or 0 if the times are exact.
    """

    values: np.ndarray
    censored: np.ndarray = field(default_factory=lambda: np.empty(0))
    resolution: float = 0.0

    @property
    def size(self) -> int:
        """How many times there are, censored or not."""
        return len(self.values) + len(self.censored)

    @cached_property
    def groups(self) -> Groups:
        """The sample as counts in intervals. A fit to those allows for rounding and zeros, and takes a fixed time."""
        values, counts = np.unique(np.round(self.values, 9), return_counts=True)
        lows, highs = _intervals(values, self.resolution)
        firsts = _group_starts(counts)
        lasts = np.append(firsts[1:], len(values)) - 1
        sizes = np.add.reduceat(counts, firsts)
        return Groups(np.maximum(lows[firsts], 0), highs[lasts], sizes, *_grouped_limits(self.censored))

    @cached_property
    def reversed(self) -> "Sample":
        """The censoring times, which the values censor in their turn."""
        return Sample(self.censored, self.values, self.resolution)

    @cached_property
    def kaplan_meier(self) -> KaplanMeier:
        """The product-limit estimate of the survival curve, with Greenwood's standard errors."""
        times, events = np.unique(np.round(self.values, 9), return_counts=True)
        everyone = np.sort(np.round(np.concatenate([self.values, self.censored]), 9))
        at_risk = len(everyone) - np.searchsorted(everyone, times)
        survival = np.cumprod(1 - events / at_risk)
        error = survival * np.sqrt(np.cumsum(events / at_risk / np.maximum(at_risk - events, 1)))
        if len(times) and survival[-1] == 0:
            # Greenwood calls a curve that reaches 0 certain, even if the last drop is of one value alone.
            error[-1] = np.append(1, survival)[-2] / (1 + at_risk[-1])
        return KaplanMeier(times, survival, error)


def _intervals(values: np.ndarray, resolution: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the low and the high end of the interval that each of some distinct, sorted values stands for."""
    if resolution or len(values) == 1:
        half = resolution / 2 or values[0] * 1e-6 + 1e-9  # A lone exact value still needs some width.
        return values - half, values + half
    # An exact value reaches halfway to each of its neighbours.
    halves = np.diff(values) / 2
    return values - np.append(halves[0], halves), values + np.append(halves, halves[-1])


def _grouped_limits(censored: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and the size of each group of censored values. Those of 0 say nothing, and are left out."""
    limits, counts = np.unique(censored[censored > 0], return_counts=True)
    if not len(limits):
        return limits, counts
    firsts = _group_starts(counts)
    sizes = np.add.reduceat(counts, firsts)
    return np.add.reduceat(limits * counts, firsts) / sizes, sizes


def _group_starts(counts: np.ndarray) -> np.ndarray:
    """Return the index in `counts` of each group's first. Groups are smallest in the tails, where families differ."""
    if len(counts) <= _MOST_GROUPS:
        return np.arange(len(counts))
    total = counts.sum()
    # Evenly spaced in log odds, from about the first value to about the last.
    shares = 1 / (1 + np.exp(-np.linspace(-1, 1, _MOST_GROUPS) * np.log(total)))
    return np.unique(np.append(0, np.searchsorted(np.cumsum(counts), shares * total)))
