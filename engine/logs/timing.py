"""Turning a log's time columns into a day and a time within it."""

from dataclasses import dataclass

import numpy as np

from engine.cautions import Caution
from engine.logs import notation, zones
from engine.logs.days import day_keys, written_dates
from engine.logs.draft import Draft
from engine.logs.part_names import PARTS, names_end_of_wrap_up
from engine.logs.recipe import Role
from engine.logs.stamps import DAY, Stamps, day_number
from engine.logs.vocabulary import header_unit
from engine.model.units import SECONDS, UNIT_NAMES, TimeUnit

MOMENTS: tuple[Role, ...] = ("time", "arrival", "start", "end", "leave")
LENGTHS: tuple[Role, ...] = ("wait", "service")

_EXCEL_1970 = 25569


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


@dataclass(frozen=True)
class _Moment:
    """Seconds on the wall clock, with the date and the offset from UTC where the cell gives them."""

    clock: np.ndarray
    date: np.ndarray
    offset: np.ndarray


def read_timing(draft: Draft) -> Timing:
    return _Reader(draft).read()


class _Reader:
    def __init__(self, draft: Draft) -> None:
        self.draft, recipe = draft, draft.recipe
        roles = [role for role in (*MOMENTS, *LENGTHS, *PARTS) if role in draft.roles]
        self.stamps = {role: Stamps(draft.column(role)) for role in roles}
        self.moments = [
            role for role in roles if role in MOMENTS or (role == "wrap_up" and self._is_wrap_up_a_moment())
        ]
        self.lengths = [role for role in roles if role not in self.moments]
        day_role: Role = "date" if "date" in draft.roles else "day"
        self.days = Stamps(draft.column(day_role), dotted_dates=True) if day_role in draft.roles else None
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
            times |= {role: self._length(role, unit) for role in self.lengths}
        for role, stamps in self.stamps.items():
            what = "length of time" if role in self.lengths else "time"
            if role in PARTS and (role != "handle" or "service" in self.stamps):
                times[role] = self._without_bad_values(role, times[role], what)
            else:
                self._skip_unreadable(stamps, times[role], what)
        anchor = _first_known([times[role] for role in self.moments])
        day, labels, carried = day_keys(draft, dates, self.days, anchor, self.coding != "plain")
        for role in self.moments:
            times[role] = times[role] + carried
        return Timing(times, day, labels, unit, self.coding != "plain" or labels is None, "wrap_up" in self.moments)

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
        if self.draft.recipe.time_unit or any(header_unit(self.draft.roles[role]) for role in self.moments):
            return "plain"
        seconds = values * DAY
        on_seconds = np.mean(np.abs(seconds - np.round(seconds)) < 0.05) > 0.9 and np.any(values % 1 > 0)
        if 20_000 < low < 80_000 and high - low < 3_000 and np.any(values % 1 > 0):
            close = np.median(np.diff(np.unique(values))) < 0.02 if len(set(values)) > 1 else True
            return "serial" if close else "plain"
        if high < 1.2 and on_seconds:
            return "serial"
        hundredths = np.round(values % 1 * 100, 6)
        dotted = high < 24 and np.all(hundredths % 1 == 0) and hundredths.max() < 60
        return "dotted" if dotted and len(set(hundredths)) >= 10 else "plain"

    def _moment(self, role: Role) -> _Moment:
        stamps, nothing = self.stamps[role], np.full(self.draft.length, np.nan)
        number = stamps.number(self.mark)
        if self.coding != "dotted":
            stamps.blank |= number == 0  # Databases write 0 for a time that never came.
            number = np.where(number > 0, number, np.nan)
        if self.coding == "dotted":
            return _Moment(np.floor(number) * 3600 + np.round(number % 1 * 100) * 60, nothing, nothing)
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
            date = np.where(serial, days - _EXCEL_1970, date)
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
        if self.coding == "dotted":
            self.draft.warn(
                Caution(
                    "Times like 7.30 are read as hours and minutes, since none has a fraction of .60 or more.",
                    "If they are plain numbers, set --time-unit.",
                )
            )

    def _plain_unit(self) -> TimeUnit:
        for role in self.moments[:1]:
            if own := header_unit(self.draft.roles[role]):
                return next((unit for unit in ("min", "h") if SECONDS[unit] == own), "s")
        if any(self.stamps[role].kind == "duration" for role in self.moments):
            return "s"
        return self.draft.recipe.time_unit or self._guessed_unit(self.moments[0])

    def _guessed_unit(self, role: Role) -> TimeUnit:
        stated = {header_unit(self.draft.roles[other]) for other in self.stamps} - {None}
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
            clock = self.stamps[self.moments[0]].clock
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
        stamps, name, given = self.stamps[role], self.draft.roles[role], self.draft.recipe.time_unit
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
        if not (own or given) and self.coding == "serial" and np.all(self._numbers([role]) < 0.5):
            return np.round(number * DAY, 3)
        if stamps.kind != "blank":
            own = own or SECONDS[given or (unit if self.coding == "plain" else self._guessed_unit(role))]
        return np.where(np.abs(number) < 1e15, number * ((own or 1) / SECONDS[unit]), np.nan)

    def _without_bad_values(self, role: Role, values: np.ndarray, what: str) -> np.ndarray:
        """A bad value in one part of a call does not cost the whole visit, which still arrived and waited."""
        bad = (np.isnan(values) & ~self.stamps[role].blank) | (values < 0)
        self.draft.point_out(
            "call_parts",
            np.flatnonzero(bad & self.draft.in_use),
            f"'{self.draft.roles[role]}' is negative or not a {what}",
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
