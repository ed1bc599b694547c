"""The predictions in words, the same in the window, on the command line and in the report."""

from collections.abc import Mapping

import numpy as np

from engine.model.units import format_length
from engine.model.weekdays import FULL_NAMES, weekdays_text
from engine.prediction.questions import time_text
from engine.prediction.scenarios import ScenarioComparison
from engine.prediction.waits import FEW_DAYS, Waits

# A bucket is too thin to make the headline if the fullest has over this many times its customers.
_THIN_BUCKET = 20
# Waits are called level if no bucket's mean is under this share of the peak.
_LEVEL = 0.93


def on_its_weekday(headline: str, weekday: str | None) -> str:
    """Return 'On Mondays, waits peak…' for 'Waits peak…'. With no weekday the headline stays as it is."""
    return f"On {FULL_NAMES[weekday]}s, {headline[0].lower()}{headline[1:]}" if weekday else headline


def waits_headline(waits: Waits, measure: str = "wait", kind: int = 0) -> str:
    """Return when the waits peak, and how high. `kind` is a place in `waits.classes`, where 0 is everyone."""
    if not waits.counts[kind].any():
        return on_its_weekday("Nobody of this class comes", waits.weekday)
    headline = _peak_text(waits, measure, kind)
    if len(waits.by_weekday) > 1:
        return f"Over the week, {headline[0].lower()}{headline[1:]}"
    return on_its_weekday(headline, waits.weekday)


def worst_weekday_text(waits: Waits, measure: str = "wait", kind: int = 0) -> str:
    """Return a sentence on the weekday with the highest peak, or nothing if they are alike or too thin to tell."""
    weekdays = comparable_weekdays(waits)
    if not weekdays:
        return ""

    def peak(own: Waits) -> float:
        return float(np.nan_to_num(own.spread(measure).mean[kind, _worst_bucket(own, measure, kind), 0]))

    own = max(weekdays.values(), key=peak)
    days = [day for day, other in weekdays.items() if peak(other) == peak(own)]
    if len(days) == len(weekdays):
        return ""
    when = time_text(own, own.edges[_worst_bucket(own, measure, kind)])
    mean = _beside_a_clock(peak(own), own.time_unit)
    return f"The highest peak is on {weekdays_text(days)}, from {when}, at {mean} on average."


def comparable_weekdays(waits: Waits) -> Mapping[str, Waits]:
    """Return the waits by weekday if there are several and each has enough days, and otherwise none."""
    enough = all(own.days.max() >= FEW_DAYS for own in waits.by_weekday.values())
    return waits.by_weekday if enough and len(waits.by_weekday) > 1 else {}


def _worst_bucket(waits: Waits, measure: str, kind: int) -> int:
    means = np.nan_to_num(waits.spread(measure).mean[kind, :, 0])
    has_enough = waits.counts[kind] >= waits.counts[kind].max() / _THIN_BUCKET
    return int(np.argmax(np.where(has_enough, means, 0)))


def _beside_a_clock(length: float, unit: str) -> str:
    """Return a length as '11 min 9 s', since next to a time of day 11:09 would be read as another."""
    text = format_length(length, unit)
    if ":" in text:
        minutes, seconds = map(int, text.split(":"))
        text = f"{minutes} min {seconds} s" if seconds else f"{minutes} min"
    return text.replace(" ", "\N{NO-BREAK SPACE}")


def _peak_text(waits: Waits, measure: str, kind: int) -> str:
    spread, unit = waits.spread(measure), waits.time_unit
    means = np.nan_to_num(spread.mean[kind, :, 0])
    worst = _worst_bucket(waits, measure, kind)
    mean, high = _beside_a_clock(means[worst], unit), _beside_a_clock(spread.fan[kind, worst, -1], unit)
    if means[waits.counts[kind] > 0].min(initial=np.inf) >= _LEVEL * means[worst]:
        what = "Waits are" if measure != "stay" else "Time in the system is"
        return f"{what} level through the day: about {mean} on average, and 1 in 20 over {high}"
    what = "Waits peak" if measure != "stay" else "Time in the system peaks"
    return f"{what} from {time_text(waits, waits.edges[worst])}, at {mean} on average, and 1 in 20 over {high}"


def comparison_headline(found: ScenarioComparison) -> str:
    """Return which scenario changes the first output most, and by how much."""
    key = next(iter(found.outputs))
    changes = found.differences[key]
    place = max(range(1, len(changes)), key=lambda n: np.nan_to_num(abs(changes[n].value)))
    change, what = changes[place], found.outputs[key].title.replace("Mean", "mean", 1)
    if not (change.low > 0 or change.high < 0):
        return on_its_weekday(f"No scenario clearly changes the {what}", found.weekday)
    verb = "cuts" if change.value < 0 else "raises"
    amount = format_length(abs(change.value), found.time_unit)
    return on_its_weekday(f"'{found.names[place]}' {verb} the {what} by {amount}", found.weekday)
