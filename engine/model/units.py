"""Units of time, and durations and clock times as people type them."""

import math
import re
from typing import Literal

from engine.errors import QueueLensError

TimeUnit = Literal["s", "min", "h"]

SECONDS: dict[str, float] = {"s": 1.0, "min": 60.0, "h": 3600.0}
UNIT_NAMES = {"s": "seconds", "min": "minutes", "h": "hours"}
_SPELLINGS: dict[TimeUnit, tuple[str, ...]] = {
    "s": ("s", "sec", "secs", "second", "seconds"),
    "min": ("m", "min", "mins", "minute", "minutes"),
    "h": ("h", "hr", "hrs", "hour", "hours"),
}


def unit_named(word: str) -> TimeUnit | None:
    return next((unit for unit, words in _SPELLINGS.items() if word.strip().lower() in words), None)


def convert(time: float, unit: str, to: str) -> float:
    return time * SECONDS[unit] / SECONDS[to]


def parse_duration(text: str, unit: str) -> float:
    """A duration such as '15s', '2.5 min', '3:21', '1:05:00', '2 h 05 min' or '3 days', in `unit`.

    A plain number is in `unit` already. Two parts with a colon are minutes and seconds.
    """
    if clock := re.fullmatch(r"\s*(?:([0-9]{1,6}):(?=[0-5][0-9]:))?([0-9]{1,6}):([0-5][0-9])\s*", text):
        return convert(3600 * int(clock[1] or 0) + 60 * int(clock[2]) + int(clock[3]), "s", unit)
    if days := re.fullmatch(r"\s*([0-9]{1,9}(?:\.[0-9]+)?)\s*days?\s*", text):
        return convert(24 * float(days[1]), "h", unit)
    if two := re.fullmatch(r"\s*([0-9]{1,9})\s*([A-Za-z]+)\s*([0-9]{1,2})\s*([A-Za-z]+)\s*", text):
        first, second = unit_named(two[2]), unit_named(two[4])
        if first and second and SECONDS[first] > SECONDS[second]:
            return convert(int(two[1]), first, unit) + convert(int(two[3]), second, unit)
    match = re.fullmatch(r"\s*((?:[0-9]{1,15}(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]{1,2})?)\s*([A-Za-z]*)\s*", text)
    own = (unit_named(match[2]) if match[2] else unit) if match else None
    if match is None or own is None:
        raise QueueLensError(f"'{text[:40]}' is not a length of time. Write it like 15s, 2.5min, 3:21 or 1h.")
    return convert(float(match[1]), own, unit)


def parse_clock(text: str) -> float:
    """Seconds since midnight of a time such as '9:30'. Hours may pass 24, as a simulated day does."""
    match = re.fullmatch(r"\s*([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9]))?\s*", text)
    if match is None:
        raise QueueLensError(f"'{text[:40]}' is not a clock time. Write it like 09:00 or 17:30:15.")
    return int(match[1]) * 3600.0 + int(match[2]) * 60 + int(match[3] or 0)


def format_clock(seconds: float) -> str:
    """'09:30', with the seconds only where there are some."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")


def format_length(length: float, unit: str) -> str:
    """A length of time as people say it: '44 s', '3:21', '2 h 05 min' or '3 days'."""
    seconds = length * SECONDS[unit]
    if not math.isfinite(seconds):
        return format_number(seconds)
    if seconds < 0:
        return f"−{format_length(-length, unit)}"
    if round(seconds) < 60:
        return f"{float(f'{seconds:.2g}'):g} s" if seconds >= 0.005 else "0 s"
    if round(seconds) < 3600:
        return f"{round(seconds) // 60}:{round(seconds) % 60:02}"
    hours, minutes = divmod(round(seconds / 60), 60)
    if hours >= 48:
        return f"{float(f'{seconds / 86400:.3g}'):,g} days"
    return f"{hours} h {minutes:02} min" if minutes else f"{hours} h"


def format_round_length(length: float, unit: str) -> str:
    """The same, but whole minutes read '4 min', where '4:00' could be taken for a time of day."""
    minutes = round(convert(length, unit, "min"), 6)
    return f"{minutes:g} min" if 0 < minutes < 60 and not minutes % 1 else format_length(length, unit)


def format_number(number: float, digits: int = 3) -> str:
    """A number for reading: that many significant digits, every whole digit, and no exponent."""
    if not math.isfinite(number):
        return "–" if math.isnan(number) else "∞"
    if abs(number) < 1e-9:
        return "0"
    return f"{number:,.{max(digits - 1 - math.floor(math.log10(abs(number))), 0)}f}"


def round_step(least: float, unit: str, on_clock: bool) -> float:
    """The shortest step of at least that length at which a reader would divide time."""
    if on_clock:
        for minutes in (1 / 60, 1 / 6, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440):
            if convert(minutes, "min", unit) >= least:
                return convert(minutes, "min", unit)
    power = 10.0 ** math.floor(math.log10(max(least, 1e-12)))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
