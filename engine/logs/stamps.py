"""A column's cells as numbers, clock times and dates, under every notation that they could be in."""

from collections import defaultdict
from typing import Any, Literal

import numpy as np

from engine.logs.cells import Column, same_rows, with_plain_digits
from engine.logs.forms import Clock, Date, Form, Number, Span, form_of

Kind = Literal["blank", "text", "number", "duration", "clock", "date", "datetime"]

DAY = 86400.0
_MOST_SHAPES = 20_000
_LARGEST = 1e60


class Stamps:
    """Each array has a value for each cell, and NaN where the cell is not of that kind.

    `numbers` is by decimal mark, and `dates`, in days since 1970, by the order of day, month and year. The
    key '' holds those that are the same under all. `clock` is in seconds since midnight.
    """

    def __init__(self, column: Column, dotted_dates: bool = False) -> None:
        self._length = len(column.cells)
        self._dotted_dates = dotted_dates
        self.blank, self.bare_dates = np.zeros(self._length, bool), np.zeros(self._length, bool)
        self.numbers: dict[str, np.ndarray] = defaultdict(self._nothing)
        self.dates: dict[str, np.ndarray] = defaultdict(self._nothing)
        self._times: dict[str, np.ndarray] = defaultdict(self._nothing)
        self.counts: dict[Kind, int] = defaultdict(int)
        self.dotted = self.short_clocks = self.years_lack_century = False
        column = self.column = with_plain_digits(column)
        matrix = column.matrix
        shapes = matrix - (matrix - np.uint8(48)) * (matrix - np.uint8(48) < 10)
        codes, firsts = same_rows(shapes)
        order = np.argsort(codes.astype(np.uint16) if len(firsts) < 2**16 else codes, kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(codes))[:-1])
        for first, rows in zip(firsts[:_MOST_SHAPES], groups, strict=False):
            form = form_of(shapes[first].tobytes().rstrip(b"\0"))
            self.counts[self._read(form, rows, matrix)] += len(rows)

    @property
    def kind(self) -> Kind:
        """What most of the filled cells are."""
        filled = {kind: count for kind, count in self.counts.items() if kind != "blank"}
        if "datetime" in filled:  # A spreadsheet shows midnight as a bare date.
            filled["datetime"] += filled.pop("date", 0)
        for kind in ("clock", "duration"):
            if kind in filled and "number" in filled and not np.nan_to_num(self.number(".")).any():
                filled[kind] += filled.pop("number")  # A bare 0 among lengths of time.
        return max(filled, key=lambda kind: filled[kind] - 0.5 * (kind == "text"), default="blank")

    @property
    def clock(self) -> np.ndarray:
        return self._times["clock"]

    @property
    def offset(self) -> np.ndarray:
        """Seconds ahead of UTC."""
        return self._times["offset"]

    def duration(self, short_in_hours: bool = False) -> np.ndarray:
        """In seconds. '5:30' is minutes and seconds, unless it is said to be hours and minutes."""
        clock = np.where(np.isnan(self._times["short"]) | short_in_hours, self.clock, self.clock / 60)
        return np.where(np.isnan(clock), self._times["terms"], clock)

    def number(self, mark: str) -> np.ndarray:
        return self._under(self.numbers, mark)

    def date(self, order: str) -> np.ndarray:
        return self._under(self.dates, order)

    def _under(self, readings: dict[str, np.ndarray], notation: str) -> np.ndarray:
        fixed = readings[""]
        return np.where(np.isnan(fixed), readings[notation], fixed) if notation in readings else fixed

    def _nothing(self) -> np.ndarray:
        return np.full(self._length, np.nan)

    def _read(self, form: Form, rows: np.ndarray, matrix: np.ndarray) -> Kind:
        if form.blank:
            self.blank[rows] = True
            return "blank"
        if form == Form():
            return "text"
        if form.scientific:
            values = np.array([float(cell.replace(b",", b".")) for cell in self.column.cells[rows].tolist()])
            self.numbers[""][rows] = np.where(np.abs(values) < _LARGEST, values, np.nan)
            return "number"
        digits = np.ascontiguousarray((matrix if len(rows) == self._length else matrix[rows]).T) - np.uint8(48)
        if form.numbers:
            alike = form.numbers.get(".") == form.numbers.get(",")
            for mark, number in ({"": form.numbers["."]} if alike else form.numbers).items():
                self.numbers[mark][rows] = _number(digits, number)
            return "number"
        if form.terms:
            self._times["terms"][rows] = sum(_number(digits, number) * unit for number, unit in form.terms)
            return "duration"
        date = None if form.either and not self._dotted_dates else form.date
        clock = None if form.either and self._dotted_dates else form.clock
        if date:
            self._read_date(date, rows, digits)
            self.bare_dates[rows] = not clock
        if clock:
            self._read_clock(clock, rows, digits, dated=bool(date))
        return "clock" if not date else "datetime" if clock else "date"

    def _read_date(self, date: Date, rows: np.ndarray, digits: np.ndarray) -> None:
        self.dotted |= date.dotted
        for order, (year, month, day) in date.orders.items():
            months = np.full(len(rows), month) if isinstance(month, int) else _whole(digits, month)
            years = _whole(digits, year)
            if year[1] - year[0] == 2:
                years = full_year(years)
            elif years.min() < 100:  # The years 0 and 1 are a database's 'never', and 0015 is a 15 that was padded.
                self.blank[rows[years <= 1]] = True
                self.years_lack_century |= bool(np.any((years > 1) & (years < 100)))
                years = np.where((years > 1) & (years < 100), full_year(years), years)
            self.dates[order][rows] = day_number(years, months, _whole(digits, day))

    def _read_clock(self, clock: Clock, rows: np.ndarray, digits: np.ndarray, dated: bool) -> None:
        hours, minutes, seconds = (_whole(digits, part) for part in (clock.hours, clock.minutes, clock.seconds))
        sound = (minutes < 60) & (seconds <= 60) & (hours <= (12 if clock.half else 24 if dated else 10**6))
        if clock.half:
            hours = hours % 12 + 12 * (clock.half == "p")
        time = hours * 3600.0 + minutes * 60 + seconds
        if clock.fraction:
            start, end = clock.fraction[0], min(clock.fraction[1], clock.fraction[0] + 9)
            time += _whole(digits, (start, end)) / 10.0 ** (end - start)
        self.clock[rows] = np.where(sound, time, np.nan)
        if clock.zone:
            sign, zone_hours, zone_minutes = clock.zone
            self.offset[rows] = sign * (_whole(digits, zone_hours) * 3600 + _whole(digits, zone_minutes) * 60)
        if not (clock.seconds or clock.half or dated):
            self._times["short"][rows], self.short_clocks = 1, True


def serial_of_1970(from_1904: bool) -> int:
    """A spreadsheet's day number of 1 January 1970."""
    return 24107 if from_1904 else 25569


def full_year(years: np.ndarray) -> np.ndarray:
    return years + np.where(years < 69, 2000, 1900)


def day_number(years: np.ndarray, months: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Days since 1970, and NaN for a date that does not exist."""
    month = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    first, following = (start.astype("datetime64[D]").astype(np.int64) for start in (month, month + 1))
    sound = (months >= 1) & (months <= 12) & (days >= 1) & (days <= following - first)
    return np.where(sound & (years >= 1800) & (years <= 2200), first + days - 1, np.nan)


def _whole(digits: np.ndarray, span: Span | None) -> np.ndarray:
    return _join(digits, range(*span) if span else ()).astype(np.int64)


def _join(digits: np.ndarray, places: range | tuple[int, ...]) -> np.ndarray:
    value = np.zeros(digits.shape[1], np.uint64)
    for place in places:
        value *= np.uint64(10)
        value += digits[place]
    return value


def _number(digits: np.ndarray, number: Number) -> np.ndarray:
    """The digits as one whole number, then one division, so that the result is rounded once."""
    kind: Any = np.float64 if len(number.digits) <= 15 else np.longdouble
    value = _join(digits, number.digits[-19:]).astype(kind)
    for place in range(19, len(number.digits)):
        value += digits[number.digits[-1 - place]] * kind(10) ** place
    result = (value / kind(10) ** number.decimals).astype(np.float64)
    if number.grouped:
        result[digits[number.digits[0]] == 0] = np.nan  # 0,123 has no thousands.
    return -result if number.negative else result
