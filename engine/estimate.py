"""A number with its 95% interval, and the ways of getting one from replications."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from engine.arrays import Number

# An interval within this share of its value is near enough to normal. Past it, a skewed one's top grows this fast.
_NARROW, _REACH = 0.1, 2.5


@dataclass(frozen=True)
class Estimate:
    """`low` and `high` are NaN where there is no interval, as with one replication."""

    value: Number
    low: Number = math.nan
    high: Number = math.nan

    def __contains__(self, number: float) -> bool:
        return self.low <= number <= self.high

    def times(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.low * factor, self.high * factor)

    def length_text(self, unit: str) -> str:
        """Of a length of time in that unit, such as '2:19 (2:14 to 2:23)'."""
        from engine.model.units import format_length  # The model's package imports this module.

        value, low, high = (format_length(own, unit) for own in (self.value, self.low, self.high))
        return f"{value} ({low} to {high})" if self.low < self.high and low != high else value

    def text(self, percent: bool = False, unit: str = "") -> str:
        """Such as '2.31 min (2.24 to 2.39)', with all three numbers to the same decimal place."""
        value, low, high = dataclasses.astuple(self.times(100 if percent else 1))
        if not math.isfinite(value):
            return "–" if math.isnan(value) else "∞"
        size = max(abs(value), abs(high) / (10 if value else 1) if math.isfinite(high) else 0)
        places = min(max(2 - math.floor(math.log10(size)), 0), 1 if percent else 6) if size else 0
        places *= not (value.is_integer() and not low < high)
        sign = "%" * percent
        text = f"{value:,.{places}f}{sign} {unit}".rstrip()
        return f"{text} ({low:,.{places}f}{sign} to {high:,.{places}f}{sign})" if low < high else text


def around(value: float, standard_error: float, count: int, ceiling: float = math.inf) -> Estimate:
    """Student's interval from `count` observations, kept between 0 and `ceiling`."""
    from scipy.special import stdtrit

    if count < 2 or math.isnan(value):
        return Estimate(value)
    half = float(stdtrit(count - 1, 0.975)) * standard_error
    return Estimate(value, max(value - half, 0.0), max(min(value + half, ceiling), value))


def ratio_of(sums: np.ndarray, counts: np.ndarray, ceiling: float = math.inf, skewed: bool = False) -> Estimate:
    """The pooled ratio over independent replications, with the delta method's interval.

    Waits are `skewed`: replications that missed the rare bad day look both low and sure. So the top of a wide interval
    reaches further.
    """
    total, n = float(counts.sum()), len(sums)
    if total <= 0:
        return Estimate(math.nan)
    value = min(float(sums.sum()) / total, ceiling)
    spread = float(np.std(sums - value * counts, ddof=1)) if n > 1 else math.nan
    found = around(value, spread * math.sqrt(n) / total, n, ceiling)
    if not (skewed and value > 0):
        return found
    return dataclasses.replace(found, high=min(found.high + further_reach(value, found.high - value), ceiling))


def further_reach(size: float, half_width: float) -> float:
    """Return how much further from 0 the interval of a skewed mean of that `size` must go."""
    half = half_width / size
    return size * min(half, 1) * _REACH * (half - _NARROW) if half > _NARROW else 0.0


def mean_of(values: np.ndarray, ceiling: float = math.inf, skewed: bool = False) -> Estimate:
    """The mean over independent replications of something that is never negative."""
    return ratio_of(values, np.ones(len(values)), ceiling, skewed)
