"""A model's times as the user reads and types them: on the clock where that makes sense."""

import re

from engine import QueueLensError
from engine.model import Model
from engine.model.units import SECONDS, convert, format_clock, parse_clock, parse_duration
from engine.project.typed import number_text
from gui.widgets.fields import length_as_typed

# In hours. The times of a longer run with no opening time are lengths since its start.
_LONGEST_DAY = 48


def parse_time(text: str, model: Model) -> float:
    """Read a clock time or a length of time, as the time since the run's start in the model's unit."""
    if ":" not in text:
        return parse_duration(text.replace(",", "."), model.time_unit)
    time = round(convert(parse_clock(text), "s", model.time_unit) - model.opens, 9)
    if time < 0:
        opens = format_clock(model.opens * SECONDS[model.time_unit])
        raise QueueLensError(
            f"{text} is before the run opens, at {opens}. Give a later time, or start the run earlier."
        )
    return time


def uses_clock(model: Model) -> bool:
    return model.run.opens is not None or convert(model.run.length, model.time_unit, "h") <= _LONGEST_DAY


def time_text(time: float, model: Model) -> str:
    """Return a time since the run's start as text that `parse_time` reads back without rounding."""
    seconds = (model.opens + time) * SECONDS[model.time_unit]
    if uses_clock(model):
        return format_clock(seconds) if abs(seconds - round(seconds)) < 1e-6 else number_text(time)
    text = length_as_typed(time, model.time_unit)
    return f"{number_text(time)} {model.time_unit}" if ":" in text else text  # A colon would be read as a clock time.


def parse_hours(text: str, model: Model) -> tuple[float, float] | None:
    """Read an opening and a closing, such as '08:00 to 17:30' or '8-17'. Return None for a closed day."""
    if text.strip().lower() in ("", "closed"):
        return None
    ends = [end.strip() for end in re.split(r"to|[-–—]", text.lower())]
    if len(ends) != 2 or not all(ends):
        raise QueueLensError(f"'{text[:40]}' is not an opening and a closing. Write it like 08:00 to 17:30.")
    if uses_clock(model):
        ends = [_as_a_clock_time(end) for end in ends]
    opens, closes = (parse_time(end, model) for end in ends)
    if closes <= opens:
        raise QueueLensError(
            "It closes before it opens. Write 17:00 for five in the afternoon, and 24:00 for midnight."
        )
    return opens, closes


def hours_as_typed(hours: tuple[float, float] | None, model: Model) -> str | None:
    return hours and " to ".join(time_text(time, model) for time in hours)


def _as_a_clock_time(text: str) -> str:
    """Among opening hours, 8 and 8.30 are times of day, and not so many seconds or minutes into the run."""
    match = re.fullmatch(r"([0-9]{1,2})(?:\.([0-5][0-9]))?", text)
    return f"{match[1]}:{match[2] or '00'}" if match else text
