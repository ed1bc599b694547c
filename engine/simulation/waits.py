"""Quantiles of the wait from a histogram, which takes the same memory however long the run.

Bins are under 1% wide (wider past some 300 stations and classes), and each holds the sum of its waits as well
as their number. A quantile is its bin's mean, so a wait that is always the same comes out exactly.
"""

import numpy as np

from engine.simulation.kernel import layout
from engine.simulation.kernel.tables import Tables

QUANTILES = (0.5, 0.8, 0.9, 0.95)


def bin_waits(bins: np.ndarray, tables: Tables, visits: np.ndarray) -> None:
    """Add the visits' waits, as the kernel does while it runs."""
    ended = np.where(visits["outcome"] == layout.ABANDONED, visits["leave"], visits["start"])
    waits = ended - visits["ready"]
    counted_from = np.array([day.counted_from for day in tables.days])[visits["day"] % len(tables.days)]
    counted = (waits > 0) & (visits["arrival"] >= counted_from)
    waits = waits[counted]
    visits = visits[counted]
    bits = tables.bin_bits
    leading_bits = waits.view(np.int64) >> (layout.MANTISSA_BITS - bits)
    places = leading_bits - tables.lowest_bin
    desks = visits["station"] * len(tables.model.class_names) + visits["kind"]
    places = tables.arrays["desks"]["first_bin"][desks] + places.clip(0, (layout.OCTAVES << bits) - 1)
    np.add.at(bins["count"], places, 1)
    np.add.at(bins["total"], places, waits)


def wait_quantiles(bins: np.ndarray, tables: Tables, tallies: np.ndarray) -> np.ndarray:
    """By station, class and quantile. After the classes comes one more entry for all of them together."""
    stations, classes = tallies.shape
    quantiles = np.full((stations, classes + 1, len(QUANTILES)), np.nan)
    histograms = bins.view(np.float64).reshape(-1, layout.OCTAVES << tables.bin_bits, 2)
    rows = (tables.arrays["desks"]["first_bin"] // histograms.shape[1]).reshape(tallies.shape)
    for station, waits in enumerate(tallies["waits"]):
        kinds = np.flatnonzero(waits)
        for kind in kinds:
            quantiles[station, kind] = _quantiles(histograms[rows[station, kind]], waits[kind])
        if len(kinds) == 1:
            quantiles[station, -1] = quantiles[station, kinds[0]]
        elif len(kinds):
            quantiles[station, -1] = _quantiles(histograms[rows[station, kinds]].sum(axis=0), waits.sum())
    return quantiles


def _quantiles(histogram: np.ndarray, waits: float) -> np.ndarray:
    """The waits that are in no bin were 0."""
    counts, totals = histogram[histogram[:, 0] > 0].T
    below = np.cumsum(np.append(waits - counts.sum(), counts))
    return np.append(0.0, totals / counts)[np.searchsorted(below, np.multiply(QUANTILES, waits) - 1e-9)]
