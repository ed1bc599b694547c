"""Numbers and lengths as people type them into a field."""

import re

from engine.errors import QueueLensError
from engine.model.units import convert, parse_duration

_LARGEST = 999_999_999_999
_MOST_CHARACTERS = 100
_LONGEST_BETWEEN_SERVICES_HOURS = 24

MINUTES_TIP = "Type a length such as 45 s, 3:21 (minutes and seconds) or 6 h 15 min. A plain number is in minutes."


def parse_number(text: str) -> float | None:
    """Read a number such as 0.15, 0,15, 15% or 3/20. Return None if the text is empty."""
    text = text.strip()
    if not text:
        return None
    if len(text) > _MOST_CHARACTERS:
        raise QueueLensError(f"'{text[:40]}…' is over the limit of {_MOST_CHARACTERS} characters. Shorten the number.")
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text):
        text = text.replace(",", "")
    match = re.fullmatch(r"(-?\d*[.,]?\d+|-?\d+\.|inf) *(%|/ *([1-9]\d{0,9}))?", text.lower(), re.ASCII)
    if match is None:
        raise QueueLensError(f"'{text[:40]}' is not a number. Write it like 3, 0.15 or 15%.")
    return float(match[1].replace(",", ".")) / (100 if match[2] == "%" else int(match[3] or 1))


def number_text(number: float | None) -> str:
    """Return a number as a field shows it for editing."""
    return "" if number is None else f"{number:.10g}"


def whole(text: str) -> int:
    """Read a whole number of 0 or more."""
    number = parse_number(text)
    if number is None or number < 0 or not number.is_integer():
        raise QueueLensError(f"'{text[:40]}' is not a whole number of 0 or more. Write it like 12.")
    return int(_within_the_limit(number, text))


def length_in(text: str | None, unit: str, field: str) -> float | None:
    """Read a length such as 15s or 2,5min, in `unit`. An error blames `field`. Return None for no text."""
    if not text:
        return None
    with_a_point = re.sub(r",(?=[0-9]{1,2}(?![0-9]))", ".", text)
    try:
        return parse_duration(with_a_point, unit)
    except QueueLensError as error:
        raise QueueLensError(str(error), field) from None


def minutes_in(text: str) -> float | None:
    """Read a length such as 45 s, 3:21 or 6 h 15 min, in minutes. A plain number is in minutes already."""
    try:
        return parse_number(text)
    except QueueLensError:
        return length_in(text, "min", "")


def time_between_services_in(text: str | None, unit: str, field: str) -> float | None:
    """Read a mean time of ringing or of wrap-up, as `length_in` does."""
    length = length_in(text, unit, field)
    if length is not None and convert(length, unit, "h") > _LONGEST_BETWEEN_SERVICES_HOURS:
        message = f"'{text}' is over the limit of {_LONGEST_BETWEEN_SERVICES_HOURS} hours. Give a length such as 45s."
        raise QueueLensError(message, field)
    return length


def amounts_by_name(text: str) -> dict[str, float]:
    """Return the amounts of a text such as 'Sales=24,50; Both=30'. A comma before the next name may part them too."""
    amounts: dict[str, float] = {}
    for entry in _entries(text) or [text]:
        name, _, typed = (part.strip() for part in entry.partition("="))
        if not name or not typed or "=" in typed:
            raise QueueLensError(f"'{text[:60]}' is not a number for each team. Write it like Sales=24; Both=30.")
        if name in amounts:
            raise QueueLensError(f"'{name[:40]}' is given twice. Remove one of the two.")
        amounts[name] = _within_the_limit(parse_number(typed) or 0.0, typed)
    return amounts


def _entries(text: str) -> list[str]:
    """Split a text into its 'name=amount' parts. Other commas may belong to a name, or be those of a number."""
    entries = []
    for part in text.split(";"):
        entry, *others = part.strip(", ").split(",")
        for piece in others:
            if "=" in entry and "=" in piece:
                entries.append(entry)
                entry = piece
            else:
                entry += f",{piece}"
        entries.append(entry)
    return [entry for entry in entries if entry.strip()]


def _within_the_limit(number: float, text: str) -> float:
    if abs(number) > _LARGEST:
        raise QueueLensError(f"'{text[:40]}' is over the limit of {_LARGEST:,}. Give a smaller number.")
    return number
