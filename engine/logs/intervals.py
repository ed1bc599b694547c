"""When each row of a report of totals begins, and how long it lasts."""

import calendar
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.logs.cells import Column, to_cells
from engine.logs.draft import Draft
from engine.logs.interval_texts import as_clocks, as_first_days, is_of_months, month_in, split_ranges
from engine.logs.recipe import Role
from engine.logs.stamps import DAY, Stamps
from engine.logs.timing import Timing, read_timing
from engine.logs.vocabulary import header_unit, plain
from engine.model.units import SECONDS

__all__ = ["Intervals", "intervals_of", "length_text"]

_WHEN: tuple[Role, ...] = ("time", "end")
_WEEK = 7 * DAY
_SHORTEST_MONTH = 28 * DAY
_LONGEST_MONTH = 31 * DAY
# Days that are not dates are put this many seconds apart on one axis, so that no step between two passes for a length.
_UNDATED_DAY = 1e9
# A shorter step is the interval if it divides the commonest one, and occurs at least this share as often.
_LEAST_SHARE_OF_STEPS = 0.2
# Consecutive numbers below this count the rows. Larger ones are a spreadsheet's dates.
_LARGEST_ROW_NUMBER = 10_000


@dataclass(frozen=True)
class Intervals:
    """`timing` has the days, and the starts under 'time'. Those and the `lengths` are in seconds."""

    timing: Timing
    lengths: np.ndarray


def intervals_of(draft: Draft) -> Intervals:
    is_monthly = _write_plainly(draft)
    timing = read_timing(draft, only=_WHEN)
    times = {role: own * SECONDS[timing.unit] for role, own in timing.times.items()}
    first = times.get("time", times.get("end"))
    assert first is not None
    draft.skip(np.isnan(first), "it has no time", faulty=False)
    day, labels = timing.day, timing.labels
    moments = (day * DAY if labels is None else day * _UNDATED_DAY) + first
    lengths = _lengths(draft, times, moments[draft.in_use], labels)
    if "time" not in times:
        first = first - lengths
        draft.guesses.append(f"Each interval ends at '{draft.roles['end']}'.")
    if is_monthly or (labels is None and _SHORTEST_MONTH <= np.median(lengths) <= _LONGEST_MONTH):
        lengths = _month_lengths(day, labels)
    ahead = np.nan_to_num(np.floor(first / DAY)).astype(np.int64)
    if labels is None:
        day = day + ahead
    elif ahead.any():  # With no dates, the clock has run on through the midnights.
        pairs, day = np.unique(day * 10**6 + ahead - ahead.min(), return_inverse=True)
        labels = [str(number) for number in range(1, len(pairs) + 1)]
    if labels is not None and len(labels) == 1 and lengths.max() < DAY:
        finding = "The totals have no dates, so they are taken as those of one day."
        draft.warn(Caution(finding, "If they add up several days, divide the counts by the number of days."))
    return Intervals(Timing({"time": first - ahead * DAY}, day, labels, "s", True), lengths)


def length_text(seconds: float) -> str:
    """Such as '30 min', 'hour' or 'month', to follow 'by'."""
    names: dict[float, str] = {3600: "hour", DAY: "day", _WEEK: "week"}
    if _SHORTEST_MONTH <= seconds <= _LONGEST_MONTH:
        return "month"
    if seconds in names:
        return names[seconds]
    if seconds >= DAY:
        return f"{seconds / DAY:g} days"
    return f"{seconds / 3600:g} h" if seconds >= 3600 else f"{seconds / 60:g} min"


def _write_plainly(draft: Draft) -> bool:
    """Put the columns of time in forms that any log may have. Return whether the rows are months."""
    is_monthly = _write_months_and_years_as_dates(draft)
    for role in _WHEN:
        if draft.has(role) and (ranges := split_ranges(draft.column(role))):
            draft.rewritten["time"], draft.rewritten["end"] = ranges
            break
    for role in filter(draft.has, _WHEN):
        _write_numbers_as_times(draft, role)
    if not any(map(draft.has, _WHEN)):
        draft.rewritten["time"] = _times_from_the_order_of_rows(draft)
    return is_monthly


def _write_months_and_years_as_dates(draft: Draft) -> bool:
    """Return whether a column held months."""
    roles: tuple[Role, ...] = ("date", "time")
    for role in (role for role in roles if role in draft.roles):
        column = draft.column(role)
        if is_of_months(column, column.name):
            dates = as_first_days(column, draft.table.find("year"))
            draft.rewritten[role] = None
            draft.rewritten["date" if dates else "day"] = dates or column
            return True
        if plain(column.name) == "year":
            draft.rewritten["date"] = Column(column.name, np.strings.add(column.cells, b"-01-01"))
    return False


def _write_numbers_as_times(draft: Draft, role: Role) -> None:
    """Plain numbers may be hours, times such as 830, or only the numbers of the rows."""
    stamps = Stamps(draft.column(role))
    if stamps.kind != "number" or header_unit(stamps.column.name.removeprefix("Hour")):
        return
    numbers = stamps.number(".")
    smallest_step = np.nanmin(np.diff(np.unique(numbers)), initial=2)
    if clocks := as_clocks(stamps.column, numbers):
        draft.rewritten[role] = clocks
    elif np.nanmax(numbers) < _LARGEST_ROW_NUMBER and smallest_step == 1:
        draft.rewritten[role] = _numbered(draft, numbers)
    else:
        draft.rewritten[role] = stamps.column


def _times_from_the_order_of_rows(draft: Draft) -> Column:
    """With no column of times, a row is a whole day, unless it has no day or the user has given a shorter length."""
    day_role: Role = "date" if draft.has("date") else "day"
    owners = [draft.labels("station").codes]
    if draft.has(day_role):
        if (draft.recipe.seconds_of("totals_every") or DAY) >= DAY:
            return Column("time", np.full(draft.length, b"0:00:00"))
        owners.append(draft.labels(day_role).codes)
    return _numbered(draft, _places_among(owners))


def _places_among(owners: list[np.ndarray]) -> np.ndarray:
    return pd.Series(owners[0]).groupby(owners).cumcount().to_numpy(float)


def _numbered(draft: Draft, numbers: np.ndarray) -> Column:
    """Rows that are only numbered, or only in order, need their length from the user."""
    if (every := draft.recipe.seconds_of("totals_every")) is None:
        raise QueueLensError(
            f"'{draft.table.name}' has totals, but does not say how long each row's interval is. Give that length, "
            "as in --totals-every 30min.",
            "totals_every",
        )
    opens = (draft.recipe.opening() or (0, 0))[0] if every < DAY else 0
    if not opens and every < DAY:
        draft.warn(Caution("The rows have no times, so the first starts at 00:00.", "If not, set --open-hours."))
    seconds = opens + (numbers - np.nanmin(numbers)) * every
    return Column("time_s", to_cells("" if np.isnan(own) else f"{own:.0f}" for own in seconds.tolist()))


def _lengths(draft: Draft, times: dict[Role, np.ndarray], moments: np.ndarray, labels: list[str] | None) -> np.ndarray:
    """Return each row's length: the user's, or else that from its start to its end, or else the usual step."""
    if every := draft.recipe.seconds_of("totals_every"):
        return np.full(draft.length, every)
    usual = _usual_step(moments)
    if len(times) == 2:
        return _stated_lengths(times["end"] - times["time"], usual)
    all_start_at_midnight = not np.any(moments % (DAY if labels is None else _UNDATED_DAY))
    if all_start_at_midnight and not usual >= _WEEK:
        usual = _WEEK if _names_weeks(draft.roles.get("day", "")) else DAY
    if np.isnan(usual):
        message = "One row does not show how long its interval is. Give that length, as in --totals-every 30min."
        raise QueueLensError(message, "totals_every")
    return np.full(draft.length, usual)


def _usual_step(moments: np.ndarray) -> float:
    """Return the usual time from one row's start to the next, or NaN if no two can be compared."""
    steps = np.diff(np.unique(moments))
    steps, counts = np.unique(steps[steps < _UNDATED_DAY / 2], return_counts=True)
    if not len(steps):
        return np.nan
    commonest = steps[np.argmax(counts)]
    if commonest >= _SHORTEST_MONTH:
        return commonest
    # In a thin report, most intervals may have no row.
    return steps[(commonest % steps == 0) & (counts >= _LEAST_SHARE_OF_STEPS * counts.max())].min()


def _stated_lengths(differences: np.ndarray, usual: float) -> np.ndarray:
    stated = np.where(differences <= 0, differences + DAY, differences)
    # An end may be written as the interval's last second, its last minute or its last day.
    stated = np.where(np.isin(usual - stated, (1, 60, DAY)), usual, np.ceil(stated / 60) * 60)
    if np.isnan(usual) and np.isfinite(stated).any():
        usual = np.nanmedian(stated)
    return np.where(np.isnan(stated), usual, stated)


def _names_weeks(header: str) -> bool:
    words = plain(header).replace("of week", "").replace("of the week", "")
    return re.search(r"\bweek\b(?! ?day)", words) is not None


def _month_lengths(day: np.ndarray, labels: list[str] | None) -> np.ndarray:
    if labels is not None:
        months = [(month_in(label) or (0, int(label) if label.isdigit() else 1))[1] for label in labels]
        return np.array([calendar.monthrange(2001, month)[1] for month in months])[day] * DAY
    month = day.astype("datetime64[D]").astype("datetime64[M]")
    return ((month + 1).astype("datetime64[D]") - month.astype("datetime64[D]")).astype(float) * DAY
