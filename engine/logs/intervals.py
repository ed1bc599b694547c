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
_WEEK, _SHORTEST_MONTH, _LONGEST_MONTH = 7 * DAY, 28 * DAY, 31 * DAY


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
    moments = (day * DAY if labels is None else day * 1e9) + first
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
    names = {3600: "hour", DAY: "day", _WEEK: "week"}
    if _SHORTEST_MONTH <= seconds <= _LONGEST_MONTH:
        return "month"
    size, unit = next(own for own in ((DAY, "days"), (3600, "h"), (60, "min")) if seconds >= own[0] or own[0] == 60)
    return names.get(seconds, f"{seconds / size:g} {unit}")


def _write_plainly(draft: Draft) -> bool:
    """Put the columns of time in forms that any log may have. Return whether the rows are months."""
    roles, written = draft.roles, draft.rewritten
    is_monthly = False
    for role in roles.keys() & {"date", "time"}:
        column = draft.column(role)
        if is_monthly := is_of_months(column, column.name):
            dates = as_first_days(column, draft.table.find("year"))
            written.update({role: None, "date" if dates else "day": dates or column})
            break
        if plain(column.name) == "year":
            written["date"] = Column(column.name, np.strings.add(column.cells, b"-01-01"))
    for role in _WHEN:
        if draft.has(role) and (ranges := split_ranges(draft.column(role))):
            written["time"], written["end"] = ranges
            break
    for role in filter(draft.has, _WHEN):
        stamps = Stamps(draft.column(role))
        numbers = stamps.number(".")
        if stamps.kind == "number" and not header_unit(stamps.column.name.removeprefix("Hour")):
            counted = np.nanmax(numbers) < 10_000 and np.nanmin(np.diff(np.unique(numbers)), initial=2) == 1
            written[role] = as_clocks(stamps.column, numbers) or (
                _numbered(draft, numbers) if counted else stamps.column
            )
    if not any(map(draft.has, _WHEN)):
        days = draft.labels("date" if draft.has("date") else "day") if draft.has("date") or draft.has("day") else None
        if days is None or (draft.recipe.seconds_of("totals_every") or DAY) < DAY:
            owners = [draft.labels("station").codes, *([] if days is None else [days.codes])]
            written["time"] = _numbered(draft, _places_among(owners))
        else:
            written["time"] = Column("time", np.full(draft.length, b"0:00:00"))
    return is_monthly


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
    if every := draft.recipe.seconds_of("totals_every"):
        return np.full(draft.length, every)
    steps = np.diff(np.unique(moments))
    steps, counts = np.unique(steps[steps < 5e8], return_counts=True)
    usual = steps[np.argmax(counts)] if len(steps) else np.nan
    if len(steps) and usual < _SHORTEST_MONTH:  # In a thin report, most intervals may have no row.
        usual = steps[(usual % steps == 0) & (counts >= 0.2 * counts.max())].min()
    if len(times) == 2:
        stated = times["end"] - times["time"]
        stated = np.where(stated <= 0, stated + DAY, stated)
        # An end may be written as the interval's last second, its last minute or its last day.
        stated = np.where(np.isin(usual - stated, (1, 60, DAY)), usual, np.ceil(stated / 60) * 60)
        usual = np.nanmedian(stated) if np.isnan(usual) and np.isfinite(stated).any() else usual
        return np.where(np.isnan(stated), usual, stated)
    if not np.any(moments % DAY if labels is None else moments % 1e9):  # Every row starts at midnight.
        by_week = re.search(
            r"\bweek\b(?! ?day)", plain(draft.roles.get("day", "")).replace("of week", "").replace("of the week", "")
        )
        usual = usual if usual >= _WEEK else _WEEK if by_week else DAY
    if np.isnan(usual):
        message = "One row does not show how long its interval is. Give that length, as in --totals-every 30min."
        raise QueueLensError(message, "totals_every")
    return np.full(draft.length, usual)


def _month_lengths(day: np.ndarray, labels: list[str] | None) -> np.ndarray:
    if labels is not None:
        months = [(month_in(label) or (0, int(label) if label.isdigit() else 1))[1] for label in labels]
        return np.array([calendar.monthrange(2001, month)[1] for month in months])[day] * DAY
    month = day.astype("datetime64[D]").astype("datetime64[M]")
    return ((month + 1).astype("datetime64[D]") - month.astype("datetime64[D]")).astype(float) * DAY
