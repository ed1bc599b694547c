"""The intervals of some kinds of day in one row, and which of them a stretch of work covers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import runs_of
from engine.model import Model
from engine.model.units import SECONDS
from engine.model.week import never_closes
from engine.model.weekdays import weekday_after, weekdays_text
from engine.prediction.plan_days import KindOfDay
from engine.prediction.plan_wording import boundary_texts

__all__ = ["DAY", "Timetable", "day_after", "days_apart", "runs_overnight"]

DAY = 86_400
_MOST_NAMED = 4


def runs_overnight(model: Model) -> bool:
    """Return whether a shift may run on from one of the model's days into the next."""
    hours = model.run.week.values() if model.run.week else [(0, model.run.length)]
    return never_closes(model) and any(closes >= model.run.length for _, closes in hours)


def day_after(weekday: str | None) -> str | None:
    return weekday and weekday_after(weekday)


def days_apart(weekday: str | None, other: str | None) -> list[int]:
    """Return what to add to a time on `weekday` to have it on the clock of `other`, in seconds.

    The list is empty unless they are at most a day apart. For a model with no week, it has all three offsets.
    """
    holds = {-DAY: day_after(weekday) == other, 0: weekday == other, DAY: weekday == day_after(other)}
    return [seconds for seconds, is_so in holds.items() if is_so]


@dataclass(frozen=True, eq=False)
class Timetable:
    """Times are in seconds since a day's midnight. A cell is one interval of one kind of day.

    If the model `runs_overnight`, each kind must be of one weekday.
    """

    model: Model
    kinds: Sequence[KindOfDay]

    @cached_property
    def cells(self) -> dict[KindOfDay, slice]:
        """The cells of each kind of day."""
        ends = np.cumsum([len(kind.edges) - 1 for kind in self.kinds]).tolist()
        return dict(zip(self.kinds, map(slice, [0, *ends], ends), strict=True))

    @property
    def size(self) -> int:
        return self.cells[self.kinds[-1]].stop

    def joined(self, by_kind: Mapping[KindOfDay, np.ndarray]) -> np.ndarray:
        """Return arrays by interval, one for each kind of day, as one array by cell. That is the last axis."""
        return np.concatenate([by_kind[kind] for kind in self.kinds], axis=-1)

    def by_kind(self, values: np.ndarray) -> dict[KindOfDay, np.ndarray]:
        """Return an array by cell as one for each kind of day. It undoes `joined`."""
        return {kind: values[..., cells] for kind, cells in self.cells.items()}

    def times(self, kind: KindOfDay) -> np.ndarray:
        """Return the ends of that day's intervals."""
        return np.round((self.model.opens + kind.edges) * SECONDS[self.model.time_unit])

    def following(self, kind: KindOfDay) -> KindOfDay | None:
        """Return the day that opens as this one closes. A model of one weekday follows itself."""
        weekday = kind.weekdays[0] if self.model.run.weekday else day_after(kind.weekdays[0])
        after = next((own for own in self.kinds if weekday in own.weekdays), None)
        return after if after and self.times(after)[0] + DAY == self.times(kind)[-1] else None

    def covered(self, kind: KindOfDay, start: float, end: float, partly: bool = False) -> np.ndarray:
        """Return the cells that lie wholly between those times of that day, or with `partly` that they touch."""
        cells = []
        for own, later in ((kind, 0), (self.following(kind), DAY)):
            if own:
                times = self.times(own) + later
                begins, ends = (times[1:] - 1, times[:-1] + 1) if partly else (times[:-1], times[1:])
                cells.append(self.cells[own].start + np.flatnonzero((begins >= start) & (ends <= end)))
        return np.concatenate(cells)

    def hours_text(self, cells: np.ndarray) -> str:
        """Return such as '17:00 to 18:00 on Monday to Friday', for the cells that are flagged."""
        days: dict[str, list[str]] = {}
        for kind, own in self.by_kind(cells).items():
            if own.any():
                days.setdefault(_listed(list(self._stretches(kind, own)), " and "), []).extend(
                    filter(None, kind.weekdays)
                )
        return _listed([f"{hours} on {weekdays_text(own)}" if own else hours for hours, own in days.items()], "; ")

    def _stretches(self, kind: KindOfDay, flags: np.ndarray) -> Iterator[str]:
        times = boundary_texts(self.times(kind))
        return (f"{times[run.start]} to {times[run.stop]}" for run in runs_of(flags))


def _listed(texts: Sequence[str], between: str) -> str:
    return between.join(texts[:_MOST_NAMED]) + (f"{between}others" if texts[_MOST_NAMED:] else "")
