"""Effective inter-arrival times (EIATs): gaps between joins during which nobody left the line or a server."""

from dataclasses import dataclass

import numpy as np

FEWEST = 100
DECILES = np.arange(1, 10) / 10


@dataclass(frozen=True)
class Eiats:
    """In the order of time. A gap's level is the number waiting just after the join that opens it."""

    gaps: np.ndarray
    levels: np.ndarray

    def __len__(self) -> int:
        return len(self.gaps)

    def first(self, count: int) -> "Eiats":
        return Eiats(self.gaps[:count], self.levels[:count])

    @property
    def counts(self) -> dict[int, int]:
        return {level: int(count) for level, count in enumerate(np.bincount(self.levels)) if count}

    def deciles(self, levels: np.ndarray) -> np.ndarray:
        """A row for each of `levels`, which is NaN where there are too few gaps."""
        counts = np.bincount(self.levels, minlength=levels.max(initial=0) + 1)
        enough = levels[counts[levels] >= FEWEST]
        deciles = np.full((len(levels), len(DECILES)), np.nan)
        if len(enough):
            # One sort orders by level and then by gap, as each gap becomes a fraction of its level.
            scale = 2.0 ** np.ceil(np.log2(self.gaps.max() + 1) + 1)
            ordered = np.sort(self.levels + self.gaps / scale)
            places = (np.cumsum(counts) - counts)[enough, None] + DECILES * (counts[enough, None] - 1)
            below, share = places.astype(int), places % 1
            low, high = ordered[below] - enough[:, None], ordered[below + 1] - enough[:, None]
            deciles[counts[levels] >= FEWEST] = (low + share * (high - low)) * scale
        return deciles


def eiats_of(instants: np.ndarray) -> Eiats:
    """At one instant, those who leave are taken to go before those who join."""
    joins = np.ascontiguousarray(instants["joins"])
    rows = np.flatnonzero((joins[:-1] > 0) & (joins[1:] > 0))
    opening, closing = instants.take(rows), instants.take(rows + 1)
    whole = (closing["abandons"] + closing["leaves"] == 0) & (closing["starts"] <= closing["joins"])
    gaps, levels = (closing["time"] - opening["time"])[whole], opening["waiting"][whole]
    shared = np.flatnonzero(joins > 1)
    if not len(shared):
        return Eiats(gaps, levels)
    # Joins at one instant have gaps of 0 between them, each at the level that its first left behind.
    extra = np.repeat(shared, joins[shared] - 1)
    still_to_come = np.searchsorted(extra, extra, side="right") - np.arange(len(extra))
    order = np.argsort(np.concatenate([extra, rows[whole]]), kind="stable")
    levels = np.concatenate([np.maximum(instants["waiting"][extra] - still_to_come, 0), levels])
    return Eiats(np.concatenate([np.zeros(len(extra)), gaps])[order], levels[order])


def mape(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    """For each level's deciles, in percent. A coarse clock can make a decile 0, and that one is left out."""
    used = observed > 0
    errors = np.abs(simulated - observed) / np.where(used, observed, np.inf)
    return 100 * errors.sum(axis=-1) / used.sum(axis=-1)


def uncensored_gaps(instants: np.ndarray, servers: int) -> np.ndarray:
    """Gaps after a join that left a server free. Nobody balks then, so these are true inter-arrival times."""
    joined = instants[instants["joins"] > 0]
    free = (joined["serving"] < servers) & (joined["waiting"] == 0)
    gaps = np.diff(joined["time"])[free[:-1] & (np.diff(joined["day"]) == 0)]
    return np.concatenate([gaps, np.zeros((joined["joins"][free] - 1).sum())])
