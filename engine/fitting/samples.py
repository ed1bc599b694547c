"""Observed times, some of them censored, and their grouping for a fit."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

_MOST_GROUPS = 300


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
        """The distinct values among `highs`, `lows` and `limits`, and the place of each of those in turn among them."""
        return np.unique(np.concatenate([self.highs, self.lows, self.limits]), return_inverse=True)

    @cached_property
    def all_counts(self) -> np.ndarray:
        """`counts` and then `censored_counts`."""
        return np.concatenate([self.counts, self.censored_counts], dtype=float)


@dataclass(frozen=True, eq=False)
class Sample:
    """`censored` values are lower bounds: a served customer's wait is one for their patience."""

    values: np.ndarray
    censored: np.ndarray = field(default_factory=lambda: np.empty(0))
    resolution: float = 0.0

    @cached_property
    def groups(self) -> Groups:
        """Fitting intervals and not points allows for rounding and zeros, and takes a fixed time."""
        values, counts = np.unique(np.round(self.values, 9), return_counts=True)
        halves = np.diff(values) / 2
        if self.resolution or len(values) == 1:
            half = self.resolution / 2 or values[0] * 1e-6 + 1e-9
            lows, highs = values - half, values + half
        else:
            lows, highs = values - np.append(halves[0], halves), values + np.append(halves, halves[-1])
        firsts = _group_starts(counts)
        lasts = np.append(firsts[1:], len(values)) - 1
        limits, times = np.unique(self.censored[self.censored > 0], return_counts=True)
        starts = _group_starts(times)
        sizes = np.add.reduceat(times, starts) if len(limits) else times
        limits = np.add.reduceat(limits * times, starts) / sizes if len(limits) else limits
        return Groups(np.maximum(lows[firsts], 0), highs[lasts], np.add.reduceat(counts, firsts), limits, sizes)

    @cached_property
    def reversed(self) -> "Sample":
        """The censoring times, which the values censor in their turn."""
        return Sample(self.censored, self.values, self.resolution)

    @cached_property
    def kaplan_meier(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The observed values, the estimated chance of exceeding each, and that chance's standard error."""
        times, events = np.unique(np.round(self.values, 9), return_counts=True)
        everyone = np.sort(np.round(np.concatenate([self.values, self.censored]), 9))
        at_risk = len(everyone) - np.searchsorted(everyone, times)
        survival = np.cumprod(1 - events / at_risk)
        return (
            times,
            survival,
            survival * np.sqrt(np.cumsum(events / at_risk / np.maximum(at_risk - events, 1))),
        )


def _group_starts(counts: np.ndarray) -> np.ndarray:
    """Groups are smallest in the tails, which tell the families apart."""
    if len(counts) <= _MOST_GROUPS:
        return np.arange(len(counts))
    total = counts.sum()
    shares = 1 / (1 + np.exp(-np.linspace(-1, 1, _MOST_GROUPS) * np.log(total)))
    return np.unique(np.append(0, np.searchsorted(np.cumsum(counts), shares * total)))
