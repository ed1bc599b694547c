"""The book of appointments, no-shows and punctuality, from a log with an appointment column."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from engine.fitting.distributions import empirical
from engine.fitting.opening_hours import Calendar
from engine.logs import Log
from engine.logs.fates import NO_SHOW
from engine.model import Booking, Model
from engine.model.units import format_length
from engine.model.weekdays import alike

__all__ = ["booked_sources", "notes_on_bookings"]

# A slot has as many places as are filled on this share of days or fewer. So a rare double booking makes no place.
_USUAL_DAYS = 0.8
# There is a standing book if it holds this share of the appointments, with at most that share of its places empty.
_IN_THE_BOOK = 0.85
_MOST_EMPTY = 0.5
# A weekday needs this many days for a book of its own.
_FEWEST_DAYS = 3


def booked_sources(log: Log, station: str, calendar: Calendar) -> list[dict[str, Any]]:
    """Return the `times` and the `booking` of a source for each book. Times count from the calendar's first edge."""
    visits = log.at(station)
    if "appointment" not in visits or (booked := visits.dropna(subset="appointment")).empty:
        return []
    lateness = (booked["came"] - booked["appointment"]).to_numpy()
    late, early = lateness[lateness > 0], -lateness[lateness <= 0]
    habits = {
        "late_share": round(len(late) / len(lateness), 3),
        "early": empirical(early) if early.any() else None,
        "late": empirical(late) if len(late) else None,
    }
    slots = np.clip(booked["appointment"] - calendar.edges[0], 0, np.ptp(calendar.edges) * (1 - 1e-6)).round(6)
    counts = pd.crosstab(booked["day"].astype(str), slots).reindex(list(calendar.days), fill_value=0)
    absent = int((log.skipped["reason"] == NO_SHOW.reason).sum())
    stated = absent / (absent + (log.whole or log).records["appointment"].notna().sum())
    by_weekday = {day: counts[calendar.days_on(day)] for day in calendar.hours if day}
    usual = _book(counts, stated)
    books = {day: _book(own, stated) for day, own in by_weekday.items() if _differs(own, counts)}
    if not books:
        return [{"times": usual[0], "booking": Booking.model_validate({"no_show": usual[1], **habits})}]
    usual = _book(pd.concat([own for day, own in by_weekday.items() if day not in books] or [counts]), stated)
    return [
        {"times": times, "booking": Booking.model_validate({"no_show": no_show, "weekdays": days, **habits})}
        for days, (times, no_show) in alike({day: books.get(day, usual) for day in by_weekday})
        if times
    ]


def _differs(own: pd.DataFrame, counts: pd.DataFrame) -> bool:
    """Whether a weekday's appointments are clearly more or fewer than the median day's, early or late in the day."""
    so_far = counts.cumsum(axis=1).median()
    gap = (own.cumsum(axis=1).mean() - so_far).abs().max()
    return bool(len(own) and gap > max(0.15 * so_far.iloc[-1], 2 * np.sqrt(so_far.iloc[-1] / len(own))))


def _book(counts: pd.DataFrame, stated: float) -> tuple[tuple[float, ...], float]:
    """Return the times and the share of no-shows. `counts` has those who came, by day and slot.

    An empty place in a standing book is a no-show. With none, a day of the usual size stands for all.
    """
    places, came = counts.quantile(_USUAL_DAYS, interpolation="higher").astype(int), counts.sum(axis=1)
    in_the_book = np.minimum(counts.to_numpy(), places.to_numpy()).sum()
    is_standing = in_the_book >= max(_IN_THE_BOOK * came.sum(), (1 - _MOST_EMPTY) * places.sum() * len(counts))
    times = np.repeat(counts.columns.to_numpy(), places)
    if len(counts) < _FEWEST_DAYS or not is_standing:
        day = np.repeat(counts.columns.to_numpy(), counts.loc[(came - came.mean()).abs().idxmin()])
        count = round(came.mean() / (1 - stated))
        times = day[np.linspace(0, len(day) - 1, count).round().astype(int)] if len(day) else day
    return tuple(times.tolist()), round(max(1 - came.mean() / max(len(times), 1), 0), 3)


def notes_on_bookings(model: Model) -> Iterator[str]:
    for source in model.sources:
        if booking := source.booking:
            late = f" by {format_length(booking.late.mean, model.time_unit)} on average" if booking.late else ""
            yield (
                f"'{source.name}' has {len(source.times or ())} places a day. Of those, {booking.no_show:.0%} are "
                f"no-shows or stay empty, and {booking.late_share:.0%} of those who come are late{late}."
            )
