"""Means of series in which one value resembles the next, as those from a queue do."""

import math

import numpy as np
from scipy.special import ndtr, stdtrit

from engine.cautions import Caution
from engine.estimate import Estimate

_FEW_STRETCHES = 12


def effective_size(values: np.ndarray) -> float:
    """How many independent values the series is worth.

    A queue forgets more slowly than its first autocorrelation suggests, and a short series understates that too. So
    this takes the longer of an autoregression's memory, corrected for both, and Geyer's sum of autocorrelations.
    """
    count, apart = len(values), values - values.mean()
    if count < 5 or not np.abs(apart).max() > 1e-12:
        return count
    spectrum = np.abs(np.fft.rfft(apart, 2 * count)) ** 2
    correlations = np.fft.irfft(spectrum)[: count - count % 2] / (apart @ apart)
    pairs = np.minimum.accumulate(correlations.reshape(-1, 2).sum(axis=1))
    first = float(np.clip(correlations[1] + (1 + 4 * correlations[1]) / count, 0, 1 - 2 / count))
    memory = max(2 * pairs[pairs > 0].sum() - 1, (1 + first) / (1 - first) * (1 + 0.5 * first**2))
    return max(count / memory, 1.5)


def correlated_mean(values: np.ndarray) -> Estimate:
    """Of something that is never negative. The interval is on a log scale, since such means are skewed."""
    mean, size = float(values.mean()), effective_size(values)
    if mean <= 0 or len(values) < 2:
        return Estimate(max(mean, 0.0))
    half = float(stdtrit(max(size - 1, 4), 0.975) * values.std(ddof=1) / mean / math.sqrt(size))
    # A stretch that happens to be quiet also looks less variable and less correlated, so the top reaches further.
    return Estimate(
        mean, mean * math.exp(-half / (1 + 0.3 * half)), mean * math.exp(min(half * (1 + min(half, 1)), 3.5))
    )


def correlated_ratio(tops: np.ndarray, bottoms: np.ndarray) -> Estimate:
    """Of the sums over batches that follow each other in time."""
    if not bottoms.sum() > 0:
        return Estimate(math.nan)
    ratio = tops.sum() / bottoms.sum()
    return correlated_mean(ratio + (tops - ratio * bottoms) / bottoms.mean())


def combined(one: Estimate, other: Estimate, power: int) -> Estimate:
    """The product or the ratio of two independent estimates."""
    value = one.value * other.value**power
    if not value:
        return Estimate(0.0)
    ends = [[abs(math.log(end / e.value)) if end > 0 else 0 for end in (e.low, e.high)] for e in (one, other)]
    down, up = map(math.hypot, ends[0], ends[1][::power])
    return Estimate(value, value * math.exp(-down), value * math.exp(up))


def spanning(own: Estimate, other: Estimate) -> Estimate:
    """The first, with an interval that takes in the second's."""
    return Estimate(own.value, float(np.fmin(own.low, other.low)), float(np.fmax(own.high, other.high)))


def naive_mean(values: np.ndarray) -> Estimate:
    """The textbook interval, which takes the values as independent."""
    mean, half = float(values.mean()), 1.96 * float(values.std(ddof=1)) / math.sqrt(len(values))
    return Estimate(mean, max(mean - half, 0), mean + half)


def share_of(count: float, size: float) -> Estimate:
    """Wilson's interval."""
    share, spare = count / size, 1.96**2 / size
    half = math.sqrt(spare * (max(share * (1 - share), 0) + spare / 4))
    return Estimate(
        share, max((share + spare / 2 - half) / (1 + spare), 0), min((share + spare / 2 + half) / (1 + spare), 1)
    )


def drifts(values: np.ndarray) -> bool:
    """Whether the last third differs from the first by half, and by more than chance."""
    first, _, last = np.array_split(values, 3)
    if len(last) < 5:
        return False
    rise = np.diff([part.mean() for part in (first, last)])[0]
    steps = np.arange(len(values))
    residuals = values - np.polyval(np.polyfit(steps, values, 1), steps)
    error = residuals.std() * math.sqrt(6 / effective_size(residuals)) + 1e-300
    return bool(abs(rise) > 0.5 * values.mean() and ndtr(-abs(rise) / error) < 0.0005)


def too_short(batches: np.ndarray) -> list[str]:
    """Return a warning if the queue's means over successive stretches are worth few independent ones."""
    if (size := effective_size(batches)) >= _FEW_STRETCHES:
        return []
    finding = f"The queue changes so slowly that the record is worth about {size:.0f} independent readings of it."
    return [Caution(f"{finding} The intervals may be too narrow.", "Record for longer.")]


def block_weights(blocks: int, rng: np.random.Generator, draws: int = 400) -> np.ndarray:
    """For a bootstrap of blocks. The first row is the data itself."""
    return np.vstack([np.ones(blocks), rng.multinomial(blocks, np.full(blocks, 1 / blocks), draws)])
