"""Effective inter-arrival times (EIATs): gaps between joins during which nobody left the line or a server.

They are defined in section 3.1 of Negahban (2019), who calls a level NIQ, the number in queue. The full references for
this package are in docs/demand-method.md.
"""

from dataclasses import dataclass

import numpy as np

# The fewest EIATs with which a level is compared. It is the paper's, and steadies the outer deciles (section 4).
FEWEST = 100
# The quantiles that are compared: 0.1 to 0.9 (section 4, step 4).
DECILES = np.arange(1, 10) / 10


@dataclass(frozen=True)
class Eiats:
    """A sample of EIATs, in the order of time.

    Attributes:
        gaps: Their lengths in the model's time unit, of shape (EIATs,).
        levels: For each, the number waiting just after the join that opens it.
    """

    gaps: np.ndarray
    levels: np.ndarray

    def __len__(self) -> int:
        return len(self.gaps)

    def first(self, count: int) -> "Eiats":
        """Return the earliest `count` of them."""
        return Eiats(self.gaps[:count], self.levels[:count])

    @property
    def counts(self) -> dict[int, int]:
        """The number of EIATs at each level that has any."""
        return {level: int(count) for level, count in enumerate(np.bincount(self.levels)) if count}

    def deciles(self, levels: np.ndarray) -> np.ndarray:
        """Return the deciles of the gaps at each of `levels`, interpolated as `numpy.quantile` does.

        The result has shape (levels, 9) and is in the gaps' unit. A level with under `FEWEST` gaps has a row of NaN.
        """
        counts = np.bincount(self.levels, minlength=levels.max(initial=0) + 1)
        has_enough = counts[levels] >= FEWEST
        deciles = np.full((len(levels), len(DECILES)), np.nan)
        if not has_enough.any():
            return deciles
        # One sort orders by level and then by gap, because each gap is scaled to a fraction and added to its level.
        scale = 2.0 ** np.ceil(np.log2(self.gaps.max() + 1) + 1)
        ordered = np.sort(self.levels + self.gaps / scale)
        usable = levels[has_enough, None]
        level_starts = np.cumsum(counts) - counts
        positions = level_starts[usable] + DECILES * (counts[usable] - 1)
        below = positions.astype(int)
        fraction = positions % 1
        low = ordered[below] - usable
        high = ordered[below + 1] - usable
        deciles[has_enough] = (low + fraction * (high - low)) * scale
        return deciles


def eiats_of(instants: np.ndarray) -> Eiats:
    """Return the EIATs in `instants`, which have the form of `Timeline.instants` (section 4, step 1).

    At one instant, those who leave are taken to go before those who join.
    """
    joins = np.ascontiguousarray(instants["joins"])
    rows = np.flatnonzero((joins[:-1] > 0) & (joins[1:] > 0))
    opening = instants.take(rows)
    closing = instants.take(rows + 1)
    nobody_left = closing["abandons"] + closing["leaves"] == 0
    nobody_was_called = closing["starts"] <= closing["joins"]
    unbroken = nobody_left & nobody_was_called
    gaps = (closing["time"] - opening["time"])[unbroken]
    levels = opening["waiting"][unbroken]
    tied = np.flatnonzero(joins > 1)
    if not len(tied):
        return Eiats(gaps, levels)
    # Joins at one instant have gaps of 0 between them, each at the level that its first join left behind.
    zero_rows = np.repeat(tied, joins[tied] - 1)
    still_to_join = np.searchsorted(zero_rows, zero_rows, side="right") - np.arange(len(zero_rows))
    zero_levels = np.maximum(instants["waiting"][zero_rows] - still_to_join, 0)
    order = np.argsort(np.concatenate([zero_rows, rows[unbroken]]), kind="stable")
    gaps = np.concatenate([np.zeros(len(zero_rows)), gaps])
    levels = np.concatenate([zero_levels, levels])
    return Eiats(gaps[order], levels[order])


def mape(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    """Return the mean absolute percentage error of the `simulated` deciles against the `observed`, by level.

    This is the distance in the paper's equation (1), as section 4, step 4 measures it. Both arguments have shape
    (levels, 9), and the result, in percent, has shape (levels,). An observed decile of 0, which a coarse clock can
    give, is left out.
    """
    used = observed > 0
    errors = np.abs(simulated - observed) / np.where(used, observed, np.inf)
    return 100 * errors.sum(axis=-1) / used.sum(axis=-1)


def uncensored_gaps(instants: np.ndarray, servers: int) -> np.ndarray:
    """Return the gaps after each join that left one of the `servers` free, in the time unit of `instants`.

    Nobody balks then, so these are true inter-arrival times: the VSIATs of section 3.1.
    """
    joined = instants[instants["joins"] > 0]
    server_free = (joined["serving"] < servers) & (joined["waiting"] == 0)
    same_day = np.diff(joined["day"]) == 0
    gaps = np.diff(joined["time"])[server_free[:-1] & same_day]
    ties = (joined["joins"][server_free] - 1).sum()
    return np.concatenate([gaps, np.zeros(ties)])
