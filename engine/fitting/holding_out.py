"""The days that are kept out of a fit, to test it."""

from collections import Counter

from engine.fitting.opening_hours import Calendar

__all__ = ["NONE_HELD_OUT", "days_to_hold_out"]

# With fewer days, under two would be held out, and they would show no variation from day to day.
_FEWEST_DAYS = 6
_ONE_DAY_IN = 3
NONE_HELD_OUT = f"No days were held out, as that needs {_FEWEST_DAYS}, and two of some weekdays."


def days_to_hold_out(calendar: Calendar) -> tuple[str, ...]:
    """Return every third day of each weekday, staggered so that they are spread over the weeks."""
    seen = Counter[str | None]()
    counts, order, days = Counter(calendar.weekdays), list(calendar.hours), []
    for day, weekday in zip(calendar.days, calendar.weekdays, strict=True):
        if (seen[weekday] + order.index(weekday)) % _ONE_DAY_IN == 1 and counts[weekday] > 1:
            days.append(day)
        seen[weekday] += 1
    return tuple(days) if len(calendar.days) >= _FEWEST_DAYS and len(days) > 1 else ()
