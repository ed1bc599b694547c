"""A log's records as the fields of a table."""

import math
from functools import partial

import pandas as pd

from engine.logs import Log
from engine.logs.fates import FATES
from engine.logs.log import BETWEEN_CALLS, BOOKED, TIMES, WEIGHTS, services, waits
from engine.model.units import SECONDS, format_length
from gui.widgets.fields import clock_with_seconds
from gui.widgets.table import Field, counts

_TITLES = {
    "gave_up": "Abandoned",
    "wait": "Mean wait",
    "answer_wait": "Speed of answer",
    "abandon_wait": "Time to abandon",
    "handle": "Handle time",
}
# The columns of totals that are lengths of time, and those that are numbers of people, which may be averages.
_LENGTHS = ("length", *WEIGHTS)
_HEADCOUNTS = ("answered", "gave_up", "agents")


def record_fields(log: Log) -> list[Field]:
    """Return a field for each column that is not empty, with the lengths of a visit's stages before the last one."""
    records = log.selected
    columns = records.drop(columns=list(BETWEEN_CALLS), errors="ignore").items()
    fields = [field for name, values in columns if (field := _column_field(log, name, values))]
    stages = {}
    if log.shape == "visits":
        stages["Wait"] = waits(records)
    if "ring" in records:
        stages["Ring"] = records["ring"]
    if "outcome" in records:
        stages["Service"] = services(records)
    if "wrap_up" in records:
        stages["Wrap-up"] = records["wrap_up"]
    fields[-1:-1] = [_length_field(title, values, log.time_unit) for title, values in stages.items()]
    return fields


def _column_field(log: Log, name: str, values: pd.Series) -> Field | None:
    """Return None for a column with nothing in it."""
    title, is_a_time = name.replace("_", " ").capitalize(), name in (*TIMES, *BOOKED, "time")
    if (is_a_time or name in (*_LENGTHS, *_HEADCOUNTS)) and values.isna().all():
        return None
    if is_a_time:
        title = title if log.on_clock else f"{title} ({log.time_unit})"
        return Field(title, values.to_numpy(), partial(_time_text, log), numeric=True)
    if name in _HEADCOUNTS:
        return Field(_TITLES.get(name, title), values.to_numpy(), _headcount_text, numeric=True)
    if name in _LENGTHS:
        return _length_field(_TITLES.get(name, title), values, log.time_unit)
    if name == "ending":
        return Field(title, values.array, lambda fate: FATES[fate].title if fate else "")
    if values.dtype != "category":
        return counts(title, values.to_numpy(), "Its row in the file" if name == "row" else "")
    if len(values.cat.categories) > 1 or any(values.cat.categories):
        return Field(title, values.array, lambda text: text if isinstance(text, str) else "")
    return None


def _length_field(title: str, values: pd.Series, unit: str) -> Field:
    def text(length: float) -> str:
        return "" if math.isnan(length) else format_length(length, unit)

    return Field(title, values.to_numpy(), text, numeric=True)


def _time_text(log: Log, time: float) -> str:
    if math.isnan(time):
        return ""
    if not log.on_clock:
        return f"{time:,.0f}" if log.resolution >= 1 else f"{time:,.2f}"
    return clock_with_seconds(time * SECONDS[log.time_unit])


def _headcount_text(value: float) -> str:
    return "" if math.isnan(value) else f"{value:,.1f}".removesuffix(".0")
