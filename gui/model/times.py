"""A model's times as the user reads and types them: on the clock where that makes sense."""

from engine import QueueLensError
from engine.model import Model
from engine.model.units import SECONDS, convert, format_clock, parse_clock, parse_duration
from engine.project.typed import number_text


def parse_time(text: str, model: Model) -> float:
    """A clock time, or a length of time since the run's start."""
    if ":" not in text:
        return parse_duration(text.replace(",", "."), model.time_unit)
    time = round(convert(parse_clock(text), "s", model.time_unit) - model.opens, 9)
    if time < 0:
        opens = format_clock(model.opens * SECONDS[model.time_unit])
        raise QueueLensError(f"{text} is before the run opens, at {opens}. Give a later time, or open earlier.")
    return time


def uses_clock(model: Model) -> bool:
    return model.run.opens is not None or convert(model.run.length, model.time_unit, "h") <= 48


def time_text(time: float, model: Model) -> str:
    seconds = (model.opens + time) * SECONDS[model.time_unit]
    return format_clock(seconds) if uses_clock(model) and abs(seconds - round(seconds)) < 1e-6 else number_text(time)
