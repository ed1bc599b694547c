"""Turning a log's time columns into a day and a time within it."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from engine.cautions import Caution
from engine.logs import notation, zones
from engine.logs.days import day_keys, written_dates
from engine.logs.draft import Draft
from engine.logs.part_names import PARTS, names_end_of_wrap_up, part_named
from engine.logs.recipe import Role
from engine.logs.stamps import DAY, Stamps, day_number, serial_of_1970
from engine.logs.vocabulary import header_unit
from engine.model.units import SECONDS, UNIT_NAMES, TimeUnit

MOMENTS: tuple[Role, ...] = ("time", "arrival", "start", "end", "leave")
LENGTHS: tuple[Role, ...] = ("wait", "service")
# Lengths that run from the arrival: the time in the menu before the queue, and the whole stay.
_FROM_THE_ARRIVAL: tuple[Role, ...] = ("menu", "stay")
# By chance, this many different numbers would all end in 00 to 59 once in 400 times, and that many once in a million.
_SOME_SIXTIES, _MANY_SIXTIES = 12, 28
# A typical talk is not this many seconds long, so such numbers are milliseconds.
_LONGEST_TALK = 10_000


@dataclass(frozen=True)
class Timing:
    """`times` has each role's values in `unit`, moments counted from the midnight of the row's `day`.

    `day` is the number of days since 1970, or if there are `labels`, a place in them. `wrap_up` is a length,
    unless `wrap_up_is_moment` says that it is when the wrap-up ended.
    """

    times: dict[Role, np.ndarray]
    day: np.ndarray
    labels: list[str] | None
    unit: TimeUnit
    on_clock: bool
    wrap_up_is_moment: bool = False

    @property
    def day_length(self) -> float:
        """How far apart the midnights of two days are, or 0 if the days are not dates."""
        return DAY / SECONDS[self.unit] if self.labels is None else 0.0


@dataclass(frozen=True)
class _Moment:
    """Seconds on the wall clock, with the date and the offset from UTC where the cell gives them."""

    clock: np.ndarray
    date: np.ndarray
    offset: np.ndarray


def read_timing(draft: Draft, only: Collection[Role] | None = None) -> Timing:
    """Read every role of time, or `only` some."""
    return _Reader(draft, only).read()


class _Reader:
    def __init__(self, draft: Draft, only: Collection[Role] | None) -> None:
        self.draft, recipe = draft, draft.recipe
        roles = [
            role for role in only or (*MOMENTS, *LENGTHS, *PARTS, *_FROM_THE_ARRIVAL, "appointment") if draft.has(role)
        ]
        self.stamps = {role: Stamps(draft.column(role)) for role in roles}
        self.moments = [
            role
            for role in roles
            if role in (*MOMENTS, "appointment") or (role == "wrap_up" and self._is_wrap_up_a_moment())
        ]
        self.lengths = [role for role in roles if role not in self.moments]
        day_role: Role = "date" if draft.has("date") else "day"
        self.days = Stamps(draft.column(day_role), dotted_dates=True) if draft.has(day_role) else None
        columns = list(self.stamps.values())
        self.mark, doubt = (
            (recipe.decimal, None) if recipe.decimal else notation.decimal_mark(columns, draft.table.separator)
        )
        draft.warn(doubt)
        dated = [*columns, *filter(None, [self.days])]
        self.order, doubt = (recipe.date_order, None) if recipe.date_order else notation.date_order(dated)
        draft.warn(doubt)
        if self.order and not recipe.date_order:
            draft.guesses.append(f"Dates are {notation.order_name(self.order)}.")
        if any(stamps.years_lack_century for stamps in dated):
            draft.warn("Years such as 0015 have lost their century, and are read as 2015.")
        self.unit_given = recipe.time_unit or (draft.layout.unit if draft.layout else None)
        self._by_stamps: float | None = None
        self.coding = self._coding()

    def read(self) -> Timing:
        draft = self.draft
        dates = written_dates(draft, self.days, self.order) if self.days else None
        unit: TimeUnit = "s"
        if self.coding == "plain":
            unit = self._plain_unit()
            times = {role: self._length(role, unit) for role in self.stamps}
        else:
            times, dates = self._on_clock(dates)
            self._by_stamps = self._seconds_that_add_up(times)
            times |= {role: self._length(role, unit) for role in self.lengths}
        for role, stamps in self.stamps.items():
            what = "length of time" if role in self.lengths else "time"
            if role in (*PARTS, "menu", "appointment") and (role != "handle" or "service" in self.stamps):
                times[role] = self._without_bad_values(role, times[role], what)
            else:
                self._skip_unreadable(stamps, times[role], what)
        anchor = _first_known([times[role] for role in self.moments])
        day, labels, carried = day_keys(draft, dates, self.days, anchor, self.coding != "plain")
        for role in self.moments:
            times[role] = times[role] + carried
        _place_menu_and_stay(draft, times)
        on_clock = self.coding not in ("plain", "minutes.seconds") or labels is None
        return Timing(times, day, labels, unit, on_clock, "wrap_up" in self.moments)

    def _seconds_that_add_up(self, times: dict[Role, np.ndarray]) -> float | None:
        """Return the seconds in the unit of the plain lengths, if the stamps of the first and last moment show it."""
        roles = [role for role in LENGTHS if role in self.stamps and self.stamps[role].kind == "number"]
        moments = [times[role] for role in MOMENTS if role in times]
        if not roles or len(moments) < 2:
            return None
        lengths = [self.stamps[role].number(self.mark)[:5000] for role in roles]
        spans = [later[:5000] - earlier[:5000] for earlier, later in combinations(moments, 2)]
        for length, span in product((sum(lengths), *lengths), spans):
            rows = (length > 0) & (span > 0)
            for seconds in (1, 60, 3600, 0.001) if rows.sum() >= _SOME_SIXTIES else ():
                if np.mean(np.abs(length[rows] * seconds / span[rows] - 1) < 0.1) > 0.8:
                    return seconds
        return None

    def _name(self, role: Role) -> str:
        return self.stamps[role].column.name

    def _is_wrap_up_a_moment(self) -> bool:
        return self.stamps["wrap_up"].kind == "datetime" or names_end_of_wrap_up(self.draft.roles["wrap_up"])

    def _numbers(self, roles: list[Role]) -> np.ndarray:
        """A sample of the plain numbers in those columns."""
        step = self.draft.length // 5000 + 1
        values = np.concatenate([[], *(self.stamps[role].number(self.mark)[::step] for role in roles)])
        return values[values > 0]

    def _coding(self) -> str:
        """How the moments are written. Plain numbers can stand for clock times in several ways."""
        if any(self.stamps[role].kind in ("clock", "datetime", "date") for role in self.moments):
            return "clock"
        values = self._numbers(self.moments)
        if not len(values):
            return "plain"
        low, high = np.quantile(values, [0.02, 0.98])
        for coding, least, most in (("unix", 3e8, 4e9), ("unix_ms", 3e11, 4e12), ("compact", 1.9e13, 2.2e13)):
            if least < low and high < most:
                return coding
        stated = {header_unit(self._name(role)) for role in self.moments} - {None}
        hundredths, whole = np.round(values % 1 * 100, 6), np.unique(values)
        in_sixties = bool(np.all(hundredths % 1 == 0) and hundredths.max() < 60)
        if stated == {60} and in_sixties and len(set(hundredths)) >= _MANY_SIXTIES and not self.unit_given:
            return "minutes.seconds"
        if self.draft.recipe.time_unit or stated:
            return "plain"
        if not np.any(whole % 1) and np.all(whole % 100 < 60) and len(whole) >= _SOME_SIXTIES:
            if low >= 100 and whole.max() <= 2400 and np.ptp(whole // 100) > 0 and _could_pass_60(whole):
                return "hhmm"
            if low >= 10_000 and whole.max() <= 240_000 and np.all(whole // 100 % 100 < 60) and _could_pass_60(whole):
                return "hhmmss"
        seconds = values * DAY
        on_seconds = np.mean(np.abs(seconds - np.round(seconds)) < 0.05) > 0.9 and np.any(values % 1 > 0)
        if 20_000 < low < 80_000 and high - low < 3_000 and np.any(values % 1 > 0):
            close = np.median(np.diff(whole)) < 0.02 if len(whole) > 1 else True
            # Tenths and hundredths fall on a day's seconds too, but a day number has more decimals than that.
            return "serial" if close or (on_seconds and np.mean(hundredths % 1 > 0) > 0.5) else "plain"
        if high < 1.2 and on_seconds:
            return "serial"
        return "dotted" if high < 24 and in_sixties and len(set(hundredths)) >= 10 else "plain"

    def _moment(self, role: Role) -> _Moment:
        stamps, nothing = self.stamps[role], np.full(self.draft.length, np.nan)
        number = stamps.number(self.mark)
        if self.coding not in ("dotted", "minutes.seconds"):
            stamps.blank |= number == 0  # Databases write 0 for a time that never came.
            number = np.where(number > 0, number, np.nan)
        if self.coding == "dotted":
            return _Moment(np.floor(number) * 3600 + np.round(number % 1 * 100) * 60, nothing, nothing)
        if self.coding == "minutes.seconds":
            return _Moment(np.floor(number) * 60 + np.round(number % 1 * 100), nothing, nothing)
        if self.coding.startswith("hhmm"):
            digits = number * (100 if self.coding == "hhmm" else 1)
            hours, minutes, seconds = digits // 10_000, digits // 100 % 100, digits % 100
            sound = (hours <= 24) & (minutes < 60) & (seconds < 60)
            return _Moment(np.where(sound, hours * 3600 + minutes * 60 + seconds, np.nan), nothing, nothing)
        if self.coding.startswith("unix"):
            seconds = np.where(number < 4e12, number, np.nan) / (1000 if self.coding == "unix_ms" else 1)
            offset = zones.offsets_of_unix_times(self.draft, seconds)
            date = np.floor((seconds + offset) / DAY)
            return _Moment(np.round(seconds + offset - date * DAY, 6), date, offset)
        if self.coding == "compact":
            whole = np.nan_to_num(np.where(number < 1e14, number, 0)).astype(np.int64)
            date = day_number(whole // 10**10, whole // 10**8 % 100, whole // 10**6 % 100)
            clock = whole // 10**4 % 100 * 3600 + whole // 100 % 100 * 60 + whole % 100 + 0 * date
            return _Moment(clock, date, nothing)
        clock, date = stamps.clock, stamps.date(self.order)
        if stamps.kind in ("datetime", "date"):
            clock = np.where(np.isnan(date), np.nan, np.where(stamps.bare_dates, 0.0, clock))
        serial = ((number > 20_000) & (number < 80_000)) | (number < 1.2)
        if serial.any():
            seconds = number * DAY
            whole = np.nanmedian(np.abs(seconds - np.round(seconds))[serial]) < 0.05
            seconds = np.round(seconds, 0 if whole else 3)
            days = np.where(number > 2, np.floor(seconds / DAY), np.nan)
            clock = np.where(serial, seconds - np.nan_to_num(days) * DAY, clock)
            date = np.where(serial, days - serial_of_1970(self.draft.table.from_1904), date)
        return _Moment(clock, date, stamps.offset)

    def _on_clock(self, dates: np.ndarray | None) -> tuple[dict[Role, np.ndarray], np.ndarray | None]:
        self._report_coding()
        moments = [self._moment(role) for role in self.moments]
        own = _first_known([moment.date for moment in moments])
        if not np.isnan(own).all():
            first = moments[0].date if dates is not None and np.isnan(moments[0].date).all() else own
            dates = first if dates is None else np.where(np.isnan(first), dates, first)
        self._blank_placeholders(moments)
        times, latest = [], np.full(self.draft.length, np.nan)
        for moment in moments:
            time = moment.clock + (0 if dates is None else np.nan_to_num(moment.date - dates) * DAY)
            # A bare clock time far earlier than the one before it is on the next day.
            time += DAY * (np.isnan(moment.date) & (time < latest - DAY / 2))
            times.append(time)
            latest = np.where(np.isnan(time), latest, time)
        if dates is not None:
            times, dates = zones.on_one_clock(self.draft, times, [m.offset for m in moments], dates)
        return dict(zip(self.moments, times, strict=True)), dates

    def _blank_placeholders(self, moments: list[_Moment]) -> None:
        """0:00:00, or a date in 1900 or 1970, after an arrival in the daytime means 'did not happen'."""
        first = moments[0].clock
        for role, moment in zip(self.moments[1:], moments[1:], strict=True):
            midnight = (moment.clock == 0) & np.isnan(moment.date) & (first > 0) & (first < DAY - 3600)
            never = midnight | (moment.date < np.minimum(moments[0].date - 3650, 2))
            moment.clock[never] = np.nan
            self.stamps[role].blank |= never

    def _report_coding(self) -> None:
        if self.coding == "serial":
            self.draft.warn(Caution("The times are read as a spreadsheet's day numbers.", "If not, set --time-unit."))
        if self.coding.startswith("hhmm"):
            example = "1530 are read as 15:30" if self.coding == "hhmm" else "153005 are read as 15:30:05"
            finding = f"Times like {example}, since none ends in 60 or more."
            self.draft.warn(Caution(finding, "If they are plain numbers, set --time-unit."))
        if self.coding == "minutes.seconds":
            finding = "Times like 7.30 are read as minutes and seconds, since none has a fraction of .60 or more."
            self.draft.warn(Caution(finding, "If they are decimals, set --time-unit min."))
        if self.coding == "dotted":
            self.draft.warn(
                Caution(
                    "Times like 7.30 are read as hours and minutes, since none has a fraction of .60 or more.",
                    "If they are plain numbers, set --time-unit.",
                )
            )

    def _plain_unit(self) -> TimeUnit:
        for role in self.moments[:1]:
            if own := header_unit(self._name(role)):
                return next((unit for unit in ("min", "h") if SECONDS[unit] == own), "s")
        if any(self.stamps[role].kind == "duration" for role in self.moments):
            return "s"
        return self.unit_given or self._guessed_unit(self.moments[0])

    def _guessed_unit(self, role: Role) -> TimeUnit:
        stated = {header_unit(self._name(other)) for other in self.stamps} - {None}
        unit: TimeUnit
        for unit in ("s", "min", "h"):
            if stated == {SECONDS[unit]}:
                guess = f"Plain numbers are {UNIT_NAMES[unit]}, as other columns say that they are."
                self.draft.guesses += [guess] * (guess not in self.draft.guesses)
                return unit
        # Ringing, hold and wrap-up are short in any unit, so they would mislead.
        telling = [other for other in self.lengths if other in LENGTHS or other == "handle"]
        lengths = self._numbers(telling)
        if role in self.lengths and self.coding != "plain":
            # A clock with no seconds goes with lengths in minutes.
            clock = self._moment(self.moments[0]).clock if self.coding == "hhmm" else self.stamps[self.moments[0]].clock
            unit = "min" if np.nansum(clock % 60) == 0 < np.nansum(clock) or np.any(lengths % 1 > 0) else "s"
            unit = "s" if len(lengths) and np.median(lengths) > (60 if unit == "min" else 0) else unit
        else:
            if not len(lengths) and len(self.moments) > 1:
                lengths = np.subtract(*(self.stamps[r].number(self.mark) for r in self.moments[:-3:-1]))
            unit = "min" if np.any(lengths > 0) and np.median(lengths[lengths > 0]) < 15 else "s"
        self.draft.warn(
            Caution(f"Plain numbers are taken as {UNIT_NAMES[unit]}, by a guess.", "If not, set --time-unit.")
        )
        return unit

    def _length(self, role: Role, unit: TimeUnit) -> np.ndarray:
        """A column of plain numbers, or of lengths such as 5:30, in `unit`."""
        stamps, name, given = self.stamps[role], self._name(role), self.draft.recipe.time_unit
        own, number = header_unit(name), stamps.number(self.mark)
        if stamps.kind in ("clock", "duration"):
            in_hours = own == SECONDS["h"] or given == "h" or "hh:mm" in name.lower().replace("hh:mm:ss", "")
            if stamps.short_clocks and not (own or given or in_hours):
                self.draft.warn(
                    Caution(f"In '{name}', 5:30 is read as minutes and seconds.", "For hours, set --time-unit h.")
                )
            return np.where(number == 0, 0.0, stamps.duration(in_hours)) / SECONDS[unit]
        if own and given and own != SECONDS[given]:
            self.draft.warn(f"'{name}' is read in the unit that its header gives, and not in {UNIT_NAMES[given]}.")
        if not (own or self.unit_given) and self.coding == "serial" and np.all(self._numbers([role]) < 0.5):
            return np.round(number * DAY, 3)
        if stamps.kind != "blank":
            own = own or self._plain_seconds(role, unit)
        return np.where(np.abs(number) < 1e15, number * ((own or 1) / SECONDS[unit]), np.nan)

    def _plain_seconds(self, role: Role, unit: TimeUnit) -> float:
        """The seconds in the unit of a column of numbers whose header gives none."""
        if self.unit_given or self.coding == "plain":
            return SECONDS[self.unit_given or unit]
        talks = self._numbers([own for own in self.lengths if part_named(self._name(own)) in ("talk", "handle")])
        if self._by_stamps:
            name = {0.001: "milliseconds", 1: "seconds", 60: "minutes", 3600: "hours"}[self._by_stamps]
            guess = f"Plain numbers are {name}, as they then add up to the stamps."
            self.draft.guesses += [guess] * (guess not in self.draft.guesses)
            return self._by_stamps
        if len(talks) and np.median(talks) > _LONGEST_TALK:
            self.draft.warn(Caution("Plain numbers are taken as milliseconds, by a guess.", "If not, set --time-unit."))
            return 0.001
        return SECONDS[self._guessed_unit(role)]

    def _without_bad_values(self, role: Role, values: np.ndarray, what: str) -> np.ndarray:
        """A bad value in one part of a call does not cost the whole visit, which still arrived and waited."""
        bad = (np.isnan(values) & ~self.stamps[role].blank) | (values < 0)
        self.draft.point_out(
            "call_parts",
            np.flatnonzero(bad & self.draft.in_use),
            f"'{self._name(role)}' is negative or not a {what}",
            "It is taken as empty.",
        )
        return np.where(bad, np.nan, values)

    def _skip_unreadable(self, stamps: Stamps, values: np.ndarray, what: str) -> None:
        column = stamps.column
        self.draft.skip(
            np.isnan(values) & ~stamps.blank,
            lambda place: f"'{column.text(place)[:40]}' in '{column.name}' is not a {what}",
        )


def _first_known(columns: list[np.ndarray]) -> np.ndarray:
    known = columns[0]
    for values in columns[1:]:
        known = np.where(np.isnan(known), values, known)
    return known


def _could_pass_60(numbers: np.ndarray) -> bool:
    """Round counts of seconds, such as 100, 150 and 200, never end in 60 or more either."""
    return bool(len(np.unique(numbers % 100)) >= 4)


def _place_menu_and_stay(draft: Draft, times: dict[Role, np.ndarray]) -> None:
    """The stay gives the leaving, where nothing else does, and the queue begins when the menu ends."""
    stay, menu = times.pop("stay", None), times.pop("menu", None)
    first: Role = "arrival" if "arrival" in times else "start"
    if stay is not None and first in times and not times.keys() & {"end", "leave"}:
        both = times["wait"] + times["service"] if {"wait", "service"} <= times.keys() else np.nan
        times["leave"] = np.where(np.isnan(both), times[first] + stay, np.nan)
    if menu is not None and "arrival" in times:
        after = times["arrival"] + np.nan_to_num(menu)
        # If service would often start before the menu ends, the arrival was after the menu already.
        if "start" not in times or np.mean(times["start"] < after - 2) < 0.05:
            times["arrival"] = after
            draft.guesses.append(f"A call arrives when it leaves the menu, after '{draft.roles['menu']}'.")
