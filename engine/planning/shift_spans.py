"""Judging the targets that are summed over a span: the cells of one kind of day, or of the whole week.

`needs` defines misses, shortfalls, rows and the lines.
"""

import numpy as np

from engine.planning.needs import Needs, Reading
from engine.planning.timetable import Timetable

__all__ = ["Spans"]

# One simulation may show the lines to be out by no more than this factor, either way.
_MOST_CORRECTION = 2
# Stands in for a divisor of 0, as in a span to which nobody comes.
_TINY = 1e-9


class Spans:
    """The spans of a timetable: one `over_the_week`, or else one for each kind of day.

    Attributes:
        cells: Whether each span holds each cell, of shape (spans, cells).
        allowed: What the mean of the summed misses may be by the lines, for it to be 1 in truth. Of shape
            (rows, spans).
    """

    def __init__(self, table: Timetable, needs: Needs, over_the_week: bool) -> None:
        self._needs = needs
        self._cells_by_day = np.zeros((len(table.kinds), table.size), bool)
        for day, cells in enumerate(table.cells.values()):
            self._cells_by_day[day, cells] = True
        self.cells = np.ones((1, table.size), bool) if over_the_week else self._cells_by_day
        self.allowed = np.ones((len(needs.summed), len(self.cells)))

    def learn(self, counts: np.ndarray, reading: Reading) -> None:
        """Set `allowed` by how the lines' misses for those counts compare with the simulated ones."""
        expected = self._means(np.exp(self._needs.shortfalls(counts)))
        seen = np.maximum(self._means(reading.misses), _TINY)
        self.allowed = np.clip(expected / seen, 1 / _MOST_CORRECTION, _MOST_CORRECTION)

    def are_missed(self, reading: Reading, errors: float) -> bool:
        """Return whether any summed row misses its target over a span, by more than that many standard errors."""
        days_a_span = len(self._cells_by_day) / len(self.cells)
        daily_variances = (reading.daily_errors @ self._cells_by_day) ** 2
        standard_errors = np.sqrt(self._means(daily_variances) / days_a_span)
        is_missed = self._means(reading.misses) - errors * standard_errors > 1
        return bool(is_missed[self._needs.summed].any())

    def pooled(self, errors: np.ndarray) -> np.ndarray:
        """Return the standard errors of the means over the spans, from independent `errors` of shape (rows, cells)."""
        return np.sqrt(self._means(errors**2) / self.cells.sum(axis=1))

    def _means(self, values: np.ndarray) -> np.ndarray:
        """Return the means over the spans, weighted by customers. The shape (rows, cells) becomes (rows, spans)."""
        customers = self._needs.customers
        return (values * customers) @ self.cells.T / np.maximum(customers @ self.cells.T, _TINY)
