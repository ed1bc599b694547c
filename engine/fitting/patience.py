"""Patience from tracked customers. Those who were served show only that theirs was longer than their wait."""

import numpy as np
import pandas as pd

from engine.fitting.likelihood import simplest_of_all
from engine.fitting.samples import Sample
from engine.logs.log import waits
from engine.model import Distribution
from engine.progress import Progress

# If fewer than this gave up, only the mean is estimated.
_FEWEST_FOR_A_SHAPE = 20
# A family follows the Kaplan-Meier curve if it is everywhere within this chance plus that many standard errors.
_NEAR = 0.02
_STANDARD_ERRORS = 3
# A table has up to this many rows for the curve, and that many for the tail beyond it.
_TABLE_ROWS = 40
_TAIL_ROWS = 10


def patience_sample(visits: pd.DataFrame, resolution: float) -> Sample:
    """Return the waits of those who gave up, with everyone else's as censored values."""
    waited = waits(visits).fillna(visits["leave"] - visits["arrival"]).to_numpy()
    gave_up = (visits["outcome"] == "abandoned").to_numpy()
    return Sample(waited[gave_up & (waited >= 0)], waited[~gave_up & (waited > 0)], resolution)


def patience_of(sample: Sample, progress: Progress | None = None) -> Distribution | None:
    """Return the best family if it follows the Kaplan-Meier curve, else that curve. None if nobody gave up."""
    if not len(sample.values):
        return None
    if len(sample.values) < _FEWEST_FOR_A_SHAPE:
        mean = (sample.values.sum() + sample.censored.sum()) / len(sample.values)
        return Distribution("exp" if mean > 1e-9 else "const", (float(f"{mean:.4f}" if mean > 1e-3 else mean),))
    best = simplest_of_all(sample, progress)
    times, survival, error = sample.kaplan_meier
    miss = np.abs(1 - best.cdf(times + sample.resolution / 2) - survival)
    return best if np.all(miss <= _NEAR + _STANDARD_ERRORS * error) else curve_as_a_table(sample)


def curve_as_a_table(sample: Sample) -> Distribution:
    """Return the Kaplan-Meier curve as a discrete distribution, with a tail for those who outlast it."""
    times, survival, _ = sample.kaplan_meier
    chances = -np.diff(survival, prepend=1.0)
    # Pool the curve's steps into rows of about equal chance, each at its mean time.
    rows = np.minimum(np.cumsum(chances) / (1 - survival[-1]) * _TABLE_ROWS, _TABLE_ROWS - 1).astype(int)
    weights = np.bincount(rows, chances)
    values = np.bincount(rows, chances * times)[weights > 0] / weights[weights > 0]
    weights = weights[weights > 0]
    if survival[-1] > 0:
        values = np.append(values, times[-1] + _tail(sample))
        weights = np.append(weights, np.full(_TAIL_ROWS, survival[-1] / _TAIL_ROWS))
    return Distribution("discrete", tuple(float(f"{value:.4g}") for value in values), tuple(weights.round(5)))


def _tail(sample: Sample) -> np.ndarray:
    """Return equally likely further waits, rising, if the rate of giving up stays as for the last quarter who did."""
    late = np.quantile(sample.values, 0.75)
    exposure = np.maximum(np.concatenate([sample.values, sample.censored]) - late, 0).sum()
    mean = exposure / np.count_nonzero(sample.values >= late)
    shares = (np.arange(_TAIL_ROWS) + 0.5) / _TAIL_ROWS
    return -mean * np.log(shares)[::-1]
