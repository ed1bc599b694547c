"""Numbers and lengths as people type them into a field."""

import re

from engine.errors import QueueLensError
from engine.model.units import parse_duration

MINUTES_TIP = "Type a length such as 45 s, 3:21 (minutes and seconds) or 6 h 15 min. A plain number is in minutes."


def parse_number(text: str) -> float | None:
    """Read a number such as 0.15, 0,15, 15% or 3/20. Return None if the text is empty."""
    text = text.strip()
    if not text:
        return None
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text):
        text = text.replace(",", "")
    match = re.fullmatch(r"(-?\d*[.,]?\d+|-?\d+\.|inf) *(%|/ *([1-9]\d{0,9}))?", text[:40].lower(), re.ASCII)
    if match is None:
        raise QueueLensError(f"'{text[:40]}' is not a number. Write it like 3, 0.15 or 15%.")
    return float(match[1].replace(",", ".")) / (100 if match[2] == "%" else int(match[3] or 1))


def number_text(number: float | None) -> str:
    """Return a number as a field shows it for editing."""
    return "" if number is None else f"{number:.10g}"


def whole(text: str) -> int:
    """Read a whole number of 0 or more."""
    number = parse_number(text)
    if number is None or not 0 <= number < 1e12 or number % 1:
        raise QueueLensError(f"'{text[:40]}' is not a whole number. Write it like 12.")
    return int(number)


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


def amounts_by_name(text: str) -> dict[str, float]:
    """Return the amounts of a text such as 'Sales=24; Both=30'. Commas may part them too."""
    parts = re.findall(r"\s*([^=;]+?)\s*=\s*([^=;,]+)(?:[;,]|$)", text)
    if len(parts) != text.count("=") or not parts:
        raise QueueLensError(f"'{text[:60]}' is not a number for each team. Write it like Sales=24; Both=30.")
    return {name: parse_number(amount) or 0.0 for name, amount in parts}
