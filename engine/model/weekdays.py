"""Values that differ by weekday, as the model file writes them: {"mon-thu": ..., "fri,sat": ...}."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from engine.errors import choices

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
FULL_NAMES = dict(
    zip(WEEKDAYS, ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"), strict=True)
)

_Value = TypeVar("_Value")


def weekday(word: Any) -> str:
    """Return 'mon' for 'mon', 'Mon' or 'Monday'. Anything else is a ValueError."""
    text = str(word).strip().lower()
    for short, name in FULL_NAMES.items():
        if len(text) >= 2 and name.lower().startswith(text):
            return short
    raise ValueError(f"{str(word)[:20]!r} is not a weekday. {choices(text, WEEKDAYS)}")


def weekday_after(day: str, days: int = 1) -> str:
    return WEEKDAYS[(WEEKDAYS.index(day) + days) % len(WEEKDAYS)]


def weekdays_in(text: str) -> list[str]:
    """Return the weekdays of a text such as 'mon,wed' or 'sun-thu'."""
    found = []
    for part in text.split(","):
        ends = [WEEKDAYS.index(weekday(word)) for word in part.split("-", 1)]
        found += [WEEKDAYS[(ends[0] + step) % 7] for step in range((ends[-1] - ends[0]) % 7 + 1)]
    return found


def read_by_weekday(value: Any, read: Callable[[Any], _Value]) -> dict[str, _Value]:
    """Return an entry for each weekday that the keys name, from Monday on. `read` checks one value."""
    if not isinstance(value, Mapping) or not value:
        raise ValueError('give a value for some weekdays, like {"mon-fri": ..., "sat": ...}')
    found: dict[str, _Value] = {}
    for key, entry in value.items():
        checked = read(entry)
        for day in weekdays_in(str(key)):
            if day in found:
                raise ValueError(f"{FULL_NAMES[day]} is given twice. Remove one")
            found[day] = checked
    return {day: found[day] for day in WEEKDAYS if day in found}


def alike(values: Mapping[str, _Value]) -> list[tuple[tuple[str, ...], _Value]]:
    """Return each distinct value, with the weekdays that have it."""
    groups: list[tuple[list[str], _Value]] = []
    for day, value in values.items():
        days = next((days for days, other in groups if other == value), None)
        if days is None:
            groups.append(([day], value))
        else:
            days.append(day)
    return [(tuple(days), value) for days, value in groups]


def weekdays_key(days: Iterable[str]) -> str:
    """Return 'mon-thu,sat', which `weekdays_in` reads."""
    return ",".join("-".join(run) for run in _runs(days))


def weekdays_text(days: Iterable[str]) -> str:
    """Return 'Monday to Thursday and Saturday'."""
    *others, last = [" to ".join(FULL_NAMES[day] for day in run) for run in _runs(days)]
    return f"{', '.join(others)} and {last}" if others else last


def _runs(days: Iterable[str]) -> list[tuple[str, ...]]:
    """Three or more days in a row become their first and last. A run may pass Sunday."""
    chosen = set(days)
    start = next((n for n, day in enumerate(WEEKDAYS) if day not in chosen), -1) + 1 if "sun" in chosen else 0
    runs: list[list[str]] = [[]]
    for day in WEEKDAYS[start:] + WEEKDAYS[:start]:
        if day in chosen:
            runs[-1].append(day)
        else:
            runs.append([])
    pieces = [piece for run in runs for piece in ([(run[0], run[-1])] if len(run) > 2 else [(day,) for day in run])]
    return sorted(pieces, key=lambda piece: WEEKDAYS.index(piece[0]) if piece[0] != "sun" or len(piece) == 1 else -1)
