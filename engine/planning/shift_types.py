"""The kinds of shift that a site allows, and the text in which they are typed. All times are in seconds."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from engine.errors import QueueLensError
from engine.model.units import parse_clock, parse_duration

__all__ = [
    "RANGE_MARK",
    "Break",
    "ShiftType",
    "breaks_within",
    "common_step",
    "length_words",
    "parse_breaks",
    "parse_length",
    "parse_starts",
]

# What parts the two ends of a typed range.
RANGE_MARK = r"\s*(?:-|–|to)\s*"
_DAY = 86_400
_MOST_BREAKS = 4
_MOST_PEOPLE = 100_000
# A break with no window of its own may move by this share of the spells of work on either side of it.
_LEEWAY = 1 / 3


@dataclass(frozen=True)
class Break:
    """It starts from `earliest` to `latest` after the start of its shift, and is paid."""

    length: int
    earliest: int
    latest: int


@dataclass(frozen=True)
class ShiftType:
    """A kind of shift.

    Attributes:
        length: With its breaks.
        breaks: In order, with windows that do not overlap.
        every: The time between allowed starts, or None for the plan's interval.
        starts: The first and last start on the clock, or None for any that keep it within the opening hours.
        team: Whose it is. With none, each team may use it.
        cost: Of one shift, or None for its hours at the team's wage.
        fewest: Of this kind on each open day, in each team.
        most: The same, or None for no limit.
    """

    length: int
    breaks: tuple[Break, ...] = ()
    every: int | None = None
    starts: tuple[int, int] | None = None
    team: str = ""
    cost: float | None = None
    fewest: int = 0
    most: int | None = None

    def __post_init__(self) -> None:
        if problem := self._problem():
            raise QueueLensError(problem, "types")

    def _problem(self) -> str:
        if not 0 < self.length <= _DAY:
            return f"A shift cannot last {length_words(self.length)}. Give a length such as 8h, of 24 hours at most."
        if self.every is not None and self.every <= 0:
            return "Shifts cannot start every 0 minutes. Give a time such as 30min."
        if self.cost is not None and not 0 < self.cost < 1e12:
            return f"A shift cannot cost {self.cost:g}. Give an amount above 0, or leave it empty."
        if not 0 <= self.fewest <= min(_MOST_PEOPLE if self.most is None else self.most, _MOST_PEOPLE):
            return f"A shift cannot have {self.fewest:,} people at least. Give fewer, or raise the most."
        spans = [(0, 0), *((own.earliest, own.latest + own.length) for own in self.breaks), (self.length, 0)]
        in_order = all(ends <= begins for (_, ends), (begins, _) in pairwise(spans))
        if not (in_order and all(own.length > 0 and own.earliest <= own.latest for own in self.breaks)):
            return (
                f"The breaks do not fit a shift of {length_words(self.length)}. Each must end before the next "
                "may start, and before the shift ends."
            )
        return f"A shift can have {_MOST_BREAKS} breaks at most. Join some." if len(self.breaks) > _MOST_BREAKS else ""

    @property
    def steps(self) -> list[int]:
        """The times that must each be a whole number of intervals."""
        return [self.length, self.every or 0, *(own.length for own in self.breaks)]

    def on_a_grid_of(self, step: int) -> "ShiftType":
        """Return it with each break's window narrowed to whole steps. One that holds none moves to the nearest."""
        breaks = []
        for own in self.breaks:
            first = math.ceil(own.earliest / step) * step
            last = own.latest // step * step
            if first > last:
                first = last = round((own.earliest + own.latest) / 2 / step) * step
            breaks.append(Break(own.length, first, last))
        return replace(self, breaks=tuple(breaks), every=self.every or step)


def common_step(times: Iterable[float]) -> int:
    """Return the longest interval that divides all the times."""
    return math.gcd(*(round(time) for time in times))


def length_words(seconds: float) -> str:
    """Return such as '8 h', '7.5 h' or '45 min'."""
    if seconds >= 3600:
        return f"{seconds / 3600:.4g} h"
    return f"{seconds / 60:.4g} min" if seconds >= 60 else f"{seconds:g} s"


def parse_length(text: str, unit: str = "") -> int:
    """Return the seconds in a text such as 8h, 7,5h, 450min or 7:30, which is hours and minutes.

    A plain number is in `unit`, and with no unit it is refused.
    """
    if ":" in text:
        return round(parse_clock(text))
    if not unit and re.fullmatch(r"[\d., ]+", text):
        raise QueueLensError(f"'{text[:20]}' needs its unit. Write it like 8h or 30min.")
    seconds = parse_duration(text.replace(",", "."), unit or "s")
    return round(seconds * {"min": 60, "h": 3600}.get(unit, 1))


def parse_starts(text: str) -> tuple[int, int]:
    """Read one clock time, or the first and the last, as in '07:00-10:00'. A range may pass midnight."""
    parts = re.split(RANGE_MARK, text.strip(), maxsplit=1)
    first, last = round(parse_clock(parts[0])), round(parse_clock(parts[-1]))
    return first, last + _DAY if last < first else last


def parse_breaks(text: str, length: int, unit: str = "") -> tuple[Break, ...]:
    """Read such as '30min' or '15min at 2h-3h; 30min at 4h-5h', for a shift of that length."""
    parts = [
        re.split(r"\s+(?:at|after)\s+", part.strip())
        for part in re.split(r";|,(?!\d{1,2}\s*h)|\+", text)
        if part.strip()
    ]
    usual, breaks = breaks_within(length, [parse_length(part[0], unit) for part in parts]), []
    for own, (_, *window) in zip(usual, parts, strict=True):
        ends = [parse_length(end) for end in re.split(RANGE_MARK, window[0], maxsplit=1)] if window else []
        breaks.append(Break(own.length, ends[0], ends[-1]) if ends else own)
    return tuple(breaks)


def breaks_within(length: int, lengths: Sequence[int]) -> tuple[Break, ...]:
    """Return breaks that part the work evenly, with some leeway either way."""
    spell = (length - sum(lengths)) / (len(lengths) + 1)
    places = [(place + 1) * spell + sum(lengths[:place]) for place in range(len(lengths))]
    leeway = _LEEWAY * spell
    return tuple(Break(own, round(at - leeway), round(at + leeway)) for own, at in zip(lengths, places, strict=True))
