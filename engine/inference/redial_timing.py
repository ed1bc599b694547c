"""Redials where the log has no callers' numbers: they show only as joins that follow losses."""

from typing import NamedTuple

import numpy as np

from engine.estimate import Estimate
from engine.inference.cells import Cells
from engine.inference.numerics import TINY, Z_95
from engine.inference.study import Study
from engine.model import Distribution
from engine.model.units import convert

# Redials are looked for with exponential delays of these mean lengths, in minutes.
_DELAYS_TRIED = (3, 10, 30)
# The timing shows redials if their share is this many standard errors above 0.
_CLEAR_TIMING = 3.5
# The error of that share is at least this part of it, since the shape of the delay is assumed.
_TIMING_ERROR = 0.2
# With fewer hang-ups, the timing shows nothing.
_FEWEST_HANG_UPS = 100
# How often the means of the states, the days and the spells are taken out in turn.
_CENTRING_ROUNDS = 6


class Timing(NamedTuple):
    """`delay` is None if the timing shows no redials."""

    chance: Estimate
    delay: Distribution | None = None


def timing_of(
    study: Study, cells: Cells, losses: np.ndarray, chances: np.ndarray, rushes: np.ndarray | None
) -> Timing | None:
    """Regress the joins on the losses before them. Return None if the log is too small or too coarse for that.

    Args:
        study: The log.
        cells: Its joins and time.
        losses: Hang-ups and expected balks, shape (days, cells).
        chances: A rough chance of joining in each state.
        rushes: The factors that rushes foretell for the rate, as a rush also brings joins after losses.
    """
    delays = [Distribution("exp", (convert(minutes, "min", study.time_unit),)) for minutes in _DELAYS_TRIED]
    delays = [delay for delay in delays if delay.mean > cells.length]
    if not delays or study.reading_gap is not None or study.abandoned < _FEWEST_HANG_UPS:
        return None
    regression = _Regression(cells, chances, np.ones(losses.shape) if rushes is None else rushes)
    trials = [(*regression.slope(cells.later(losses, delay) / regression.rates), delay) for delay in delays]
    chance, error, delay = max(trials, key=lambda trial: trial[0] / trial[1])
    if chance < _CLEAR_TIMING * error:
        chance, error, _ = trials[(len(trials) - 1) // 2]
        return Timing(Estimate(0.0, 0.0, max(chance, 0) + Z_95 * error))
    half = Z_95 * float(np.hypot(error, _TIMING_ERROR * chance))
    return Timing(Estimate(chance, chance - half, chance + half), delay)


class _Regression:
    """One step of a Poisson regression in which each state, each day and each spell of the day has a free factor."""

    def __init__(self, cells: Cells, chances: np.ndarray, factors: np.ndarray) -> None:
        self._joins = cells.joins
        self._spells = np.repeat(cells.exposure.spells, cells.per_period)
        joins, days = cells.joins.sum(axis=2), np.ones(len(cells.time))
        for _ in range(_CENTRING_ROUNDS):
            joining = cells.time @ chances * factors
            profile = self._by_spell(joins) / np.maximum(self._by_spell(days[:, None] * joining), TINY)
            days = joins.sum(axis=1) / np.maximum(joining @ profile, TINY)
            rates = np.outer(days, profile) * factors
            chances = cells.joins.sum(axis=(0, 1)) / np.maximum(np.tensordot(rates, cells.time, 2), TINY)
        self._expected = rates[..., None] * cells.time * chances
        self.rates = np.where(rates > 0, rates * chances[np.argmax(chances > 0)], np.inf)

    def slope(self, regressor: np.ndarray) -> tuple[float, float]:
        """Return it with its standard error. `regressor` is a share of the rate, of shape (days, cells)."""
        expected, by_cell = self._expected, self._expected.sum(axis=2)
        of_cells, of_states = regressor.copy(), np.zeros(expected.shape[2])
        for _ in range(_CENTRING_ROUNDS):
            of_states = np.tensordot(of_cells, expected, 2) / np.maximum(expected.sum(axis=(0, 1)), TINY)
            explained = expected @ of_states
            of_cells -= self._by_spell(of_cells * by_cell - explained) / np.maximum(self._by_spell(by_cell), TINY)
            of_cells -= (np.sum(of_cells * by_cell - explained, axis=1) / np.maximum(by_cell.sum(axis=1), TINY))[
                :, None
            ]
        centred = of_cells[..., None] - of_states
        information = np.sum(centred**2 * expected) + TINY
        return float(np.sum(centred * (self._joins - expected)) / information), float(information**-0.5)

    def _by_spell(self, amounts: np.ndarray) -> np.ndarray:
        """Return, for each cell, the sum over its spell on all days."""
        return np.bincount(self._spells, amounts.sum(axis=0))[self._spells]
