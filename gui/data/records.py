"""A log's records as the fields of a table."""

import pandas as pd

from engine.logs import Log
from engine.logs.fates import FATES
from engine.logs.log import BETWEEN_CALLS, BOOKED, TIMES, WEIGHTS, services, waits
from engine.model.units import SECONDS, format_clock, format_length
from gui.widgets.table import Field, counts

_TITLES = {
    "gave_up": "Abandoned",
    "wait": "Mean wait",
    "answer_wait": "Speed of answer",
    "abandon_wait": "Time to abandon",
    "handle": "Handle time",
}


def record_fields(log: Log) -> list[Field]:
    """Columns that the log leaves empty are not shown."""
    records, unit = log.selected, log.time_unit

    places = 0 if log.resolution >= 1 else 2

    def moment(time: float) -> str:
        if time != time:
            return ""
        return f"{format_clock(time * SECONDS[unit])}:00"[:8] if log.on_clock else f"{time:,.{places}f}"

    def length(title: str, values: pd.Series) -> Field:
        return Field(title, values.to_numpy(), lambda own: format_length(own, unit) if own == own else "", numeric=True)

    fields = []
    for name, values in records.drop(columns=list(BETWEEN_CALLS), errors="ignore").items():
        title = name.replace("_", " ").capitalize()
        if name in (*TIMES, *BOOKED, "time"):
            if values.notna().any():
                fields.append(Field(title + f" ({unit})" * (not log.on_clock), values.to_numpy(), moment, numeric=True))
        elif name in ("length", *WEIGHTS, "answered", "gave_up", "agents"):
            if values.notna().any():
                is_count, title = name in ("answered", "gave_up", "agents"), _TITLES.get(name, title)
                fields.append(
                    Field(title, values.to_numpy(), _short, numeric=True) if is_count else length(title, values)
                )
        elif name == "ending":
            fields.append(Field(title, values.array, lambda own: FATES[own].title if own else ""))
        elif values.dtype != "category":
            fields.append(counts(title, values.to_numpy(), "Its row in the file" * (name == "row")))
        elif len(values.cat.categories) > 1 or any(values.cat.categories):
            fields.append(Field(title, values.array, lambda text: text if isinstance(text, str) else ""))
    if log.shape == "visits":
        fields.insert(-1, length("Wait", waits(records)))
    if "ring" in records:
        fields.insert(-1, length("Ring", records["ring"]))
    if "outcome" in records:
        fields.insert(-1, length("Service", services(records)))
    if "wrap_up" in records:
        fields.insert(-1, length("Wrap-up", records["wrap_up"]))
    return fields


def _short(value: float) -> str:
    return f"{value:,.1f}".removesuffix(".0") if value == value else ""
