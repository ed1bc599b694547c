"""Two tests that every report makes. `scipy.stats` has them, but takes longer to import than the checks to run."""

import numpy as np
import pandas as pd
from scipy import special


def centred_ranks(values: np.ndarray) -> np.ndarray:
    """Return each value's rank less the mean rank. Ties share theirs."""
    return pd.Series(values).rank().to_numpy() - (len(values) + 1) / 2


def spearman_p_value(x: np.ndarray, y: np.ndarray) -> float:
    """Return the two-sided p-value of the rank correlation, by Student's t. It is NaN if either never changes."""
    freedom = len(x) - 2
    with np.errstate(invalid="ignore", divide="ignore"):
        r = np.corrcoef(centred_ranks(x), centred_ranks(y))[0, 1]
        return float(2 * special.stdtr(freedom, -abs(r) * np.sqrt(freedom / (1 - r**2))))


def uniformity(values: np.ndarray) -> tuple[float, float]:
    """Return Kolmogorov's distance of `values` from the uniform distribution on 0 to 1, and its p-value.

    The limiting distribution is corrected for the sample's size. From 10 values on, that is right to 0.002.
    """
    count = len(values)
    above = np.arange(1, count + 1) / count - np.sort(values)
    distance = float(max(above.max(), 1 / count - above.min()))
    scaled = distance * np.sqrt(count)
    return distance, float(special.kolmogorov(scaled + 1 / (6 * np.sqrt(count)) + (scaled - 1) / (4 * count)))
