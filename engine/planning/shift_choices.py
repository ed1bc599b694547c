"""Every shift that may be worked on some days, as the columns of an integer program.

A column counts the people who start one kind of shift at one time. Further columns count those of them who take a break
at each time in its window, so the columns grow with the sum of the windows and not with their product.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint
from scipy.sparse import coo_array, csr_array

from engine.errors import QueueLensError
from engine.planning.rosters import Shift
from engine.planning.shift_types import ShiftType
from engine.planning.timetable import DAY, Timetable, day_after
from engine.prediction.plan_days import KindOfDay

__all__ = ["ShiftChoices", "on_the_calendar"]

# With no starts given, a shift may end less than this long after closing, or less than the time between starts.
_LONGEST_OVERHANG = 3600
_MOST_COLUMNS = 60_000


@dataclass(frozen=True)
class _Start:
    """One kind of shift at one start, and its `column`. For each break, `breaks` maps its times to their columns."""

    column: int
    kind: KindOfDay
    team: str
    type: ShiftType
    time: int
    breaks: Sequence[Mapping[int, int]]


class _Rule(NamedTuple):
    """The bounds on a sum of columns. `coefficients` is by column."""

    coefficients: Mapping[int, int]
    least: float
    most: float


class ShiftChoices:
    """The columns for the days of one timetable. Times are in seconds since midnight.

    Args:
        table: The days and their intervals.
        types: The kinds of shift.
        wages: The cost of an hour in each team, in the plan's order of teams.
        first: The first time on the plan's grid.
        step: The length of an interval.
        premiums: The factor on the costs of any team that has one.

    Attributes:
        at_work: The matrix that turns the columns into counts, of shape (teams * cells, columns).
        costs: The cost of each column over the week, with its team's premium.
        column_teams: The place of each column's team among the `teams`.
        is_a_start: Whether each column counts people who start, and not people who take a break.
        rules: Each person takes each break once, and each kind of shift has its fewest and its most.
    """

    def __init__(
        self,
        table: Timetable,
        types: Sequence[ShiftType],
        wages: Mapping[str, float],
        first: int,
        step: int,
        premiums: Mapping[str, float],
    ) -> None:
        self.table, self.teams, self._wages = table, list(wages), wages
        self._size = 0  # The columns so far.
        self._starts: list[_Start] = []
        headcounts: list[_Rule] = []
        for kind, team, own in product(table.kinds, wages, types):
            if own.team not in ("", team):
                continue
            starts = [self._add(kind, team, own, time, step) for time in self._times(kind, own, first, step)]
            if starts and (own.fewest or own.most is not None):
                most = np.inf if own.most is None else own.most
                headcounts.append(_Rule({start.column: 1 for start in starts}, own.fewest, most))
        self.at_work = self._cover()
        self.is_a_start = np.isin(np.arange(self._size), [start.column for start in self._starts])
        widths = np.diff([*(start.column for start in self._starts), self._size])
        self.column_teams = np.repeat([self.teams.index(start.team) for start in self._starts], widths)
        self.has_several_lengths = len({start.type.length for start in self._starts}) > 1
        self.costs = np.zeros(self._size)
        for start in self._starts:
            self.costs[start.column] = self._cost(start) * len(start.kind.weekdays) * premiums.get(start.team, 1)
        breaks_taken = [
            _Rule({start.column: -1, **dict.fromkeys(columns.values(), 1)}, 0, 0)
            for start in self._starts
            for columns in start.breaks
        ]
        self.rules = []
        if rules := breaks_taken + headcounts:
            coefficients, least, greatest = zip(*rules, strict=True)
            self.rules.append(LinearConstraint(self._matrix(coefficients), least, greatest))

    def has(self, own: ShiftType) -> bool:
        """Return whether that kind of shift fits any of these days."""
        return any(start.type is own for start in self._starts)

    def counts(self, chosen: np.ndarray) -> np.ndarray:
        """Return those at work, of shape (teams, cells)."""
        return (self.at_work @ chosen).reshape(len(self.teams), -1).astype(int)

    def reach(self) -> np.ndarray:
        """Return whether each team can have anyone at work in each cell."""
        usable, works = np.zeros(self._size), np.zeros(self._size)
        for start in (start for start in self._starts if start.type.most != 0):
            usable[start.column] = 1
            for own in start.breaks:
                works[list(own.values())] = 1 / len(own)
        return (self.at_work @ (usable + works)).reshape(len(self.teams), -1) > 1e-9

    def shifts_on(self, kind: KindOfDay, team: str) -> np.ndarray:
        """Return the row that counts that day's shifts, in one team or with an empty name in all."""
        row = np.zeros(self._size)
        row[[own.column for own in self._starts if own.kind is kind and team in ("", own.team)]] = 1
        return row

    def shifts(self, chosen: np.ndarray) -> Iterator[Shift]:
        """Yield the shifts of a solution. Those who take an early first break take an early second one too."""
        for start in (start for start in self._starts if chosen[start.column]):
            times = [np.repeat(list(own), chosen[list(own.values())]).tolist() for own in start.breaks]
            people = Counter(zip(*times, strict=True)) if times else {(): int(chosen[start.column])}
            for begins, count in people.items():
                breaks = tuple((at, at + own.length) for at, own in zip(begins, start.type.breaks, strict=True))
                for weekday in start.kind.weekdays:
                    hours = start.time, start.time + start.type.length
                    yield on_the_calendar(
                        Shift(weekday, start.team, *hours, breaks, count, self._cost(start)), self.table
                    )

    def _cost(self, start: _Start) -> float:
        return start.type.cost or self._wages[start.team] * start.type.length / 3600

    def _times(self, kind: KindOfDay, own: ShiftType, first: int, step: int) -> list[int]:
        """Return the times at which a kind of shift may start on that day."""
        opens, closes = self.table.times(kind)[[0, -1]].astype(int).tolist()
        every, runs_on = own.every or step, self.table.following(kind) is not None
        if own.starts:
            daily = range(own.starts[0], own.starts[1] + 1, every)
            times = sorted({time + days * DAY for time in daily for days in range(-1, closes // DAY + 1)})
            # If the day before runs on into this one, it has the shifts that start before the opening.
            has_a_night = any(self.table.following(other) is kind for other in self.table.kinds)
            return [
                time for time in times if (opens if has_a_night else max(opens - own.length + 1, 0)) <= time < closes
            ]
        earliest = first + (opens - first) // step * step
        last = closes if runs_on else closes - own.length + min(every, _LONGEST_OVERHANG)
        return list(range(earliest, last, every))

    def _add(self, kind: KindOfDay, team: str, own: ShiftType, time: int, step: int) -> _Start:
        """Add the columns of one start and of its breaks, and return it."""
        column, breaks = self._size, []
        self._size += 1
        for rest in own.breaks:
            times = range(time + rest.earliest, time + rest.latest + 1, step)
            breaks.append({at: self._size + place for place, at in enumerate(times)})
            self._size += len(times)
        if self._size > _MOST_COLUMNS:
            cure = "Give fewer kinds of shift, fewer starts, or narrower windows for the breaks."
            raise QueueLensError(f"There are too many ways to arrange those shifts. {cure}", "types")
        self._starts.append(_Start(column, kind, team, own, time, breaks))
        return self._starts[-1]

    def _cover(self) -> csr_array:
        """Return `at_work`. A start adds one in each cell that it covers, and a break takes one away."""
        table, columns = self.table, list[dict[int, int]]()
        for start in self._starts:
            row = self.teams.index(start.team) * table.size
            cells = table.covered(start.kind, start.time, start.time + start.type.length)
            columns.append(dict.fromkeys((row + cells).tolist(), 1))
            for times, own in zip(start.breaks, start.type.breaks, strict=True):
                away = (np.intersect1d(table.covered(start.kind, at, at + own.length, True), cells) for at in times)
                columns += [dict.fromkeys((row + own).tolist(), -1) for own in away]
        return csr_array(self._matrix(columns, len(self.teams) * table.size).T)

    def _matrix(self, rows: Sequence[Mapping[int, int]], width: int | None = None) -> csr_array:
        """Return a sparse matrix from rows that map columns to coefficients."""
        entries = np.array([(n, *entry) for n, row in enumerate(rows) for entry in row.items()], int).reshape(-1, 3)
        return csr_array(coo_array((entries[:, 2], entries[:, :2].T), shape=(len(rows), width or self._size)))


def on_the_calendar(shift: Shift, table: Timetable) -> Shift:
    """Return a shift that starts after midnight as one of the next weekday. In a longer run, the hours count on."""
    if shift.start < DAY or any(np.ptp(table.times(kind)) > DAY for kind in table.kinds):
        return shift
    breaks = tuple((start - DAY, end - DAY) for start, end in shift.breaks)
    return Shift(
        day_after(shift.weekday), shift.team, shift.start - DAY, shift.end - DAY, breaks, shift.count, shift.cost
    )
