"""The part of a log to study: its days, its window, and whether short hang-ups are hidden.

None of this needs the file, so it can be changed in a project that has only the imported records.
"""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.logs.log import BOOKED, TIMES, Finding, Log
from engine.logs.recipe import WEEKDAYS, Recipe, weekday_named
from engine.logs.totals import is_coarse
from engine.logs.unusual import unusual_days
from engine.model.units import SECONDS, format_clock, format_number

SELECTION = ("window", "weekdays", "skip_days", "hide_abandons_within", "handle_time", "open_hours")


def select(log: Log, recipe: Recipe) -> Log:
    """The log under that recipe's window, weekdays, days to skip and rule for hang-ups, in place of its own."""
    whole = log.whole or log
    recipe = whole.recipe.replace(**{name: getattr(recipe, name) for name in SELECTION})
    recipe.check()
    window = recipe.window_in(whole.time_unit)
    _check_for_totals(whole, recipe)
    log = replace(whole, recipe=recipe, window=window, whole=whole)
    log = replace(log, records=_by_nights(log))
    records, left_out, findings = log.records, dict(whole.left_out), list(whole.findings)
    labels = records["day"].cat.categories
    if absent := [day for day in recipe.skip_days if day not in labels]:
        message = Caution(f"The log has no day '{absent[0]}' to leave out.", f"Its days are written like {labels[0]}.")
        findings.append(Finding("guess", message))
    for why, days in (
        ("on other weekdays", _on_weekdays(log)),
        ("on days left out", ~labels.isin(recipe.skip_days)),
    ):
        if not days.all():
            rows = days[records["day"].cat.codes]
            left_out[why], records = int((~rows).sum()), records[rows]
    if records.empty:
        raise QueueLensError("Every day of the log is left out. Keep at least one.", "skip_days")
    log = replace(log, records=_with_short_abandons_hidden(log, records))
    _require_data_in_window(log)
    left_out["outside the window"] = len(log.records) - len(log.selected)
    findings += unusual_days(log.selected)
    return replace(log, left_out={why: count for why, count in left_out.items() if count}, findings=tuple(findings))


def _check_for_totals(log: Log, recipe: Recipe) -> None:
    if log.shape != "totals" and (recipe.handle_time or recipe.open_hours):
        field = "handle_time" if recipe.handle_time else "open_hours"
        raise QueueLensError(f"The {field.replace('_', ' ')} can be given only for totals. Leave it out.", field)
    if recipe.window and is_coarse(log):
        message = "These totals are of whole days, so they have no hours to choose. Give the opening hours instead."
        raise QueueLensError(f"{message[:-1]} (--open-hours).", "window")


def weekdays_of(log: Log) -> list[int | None]:
    """For each category of `day`, from 0 for Monday."""
    if log.dates:
        return [date.weekday() for date in log.dates]
    return [weekday_named(label.split(" (")[0]) for label in log.records["day"].cat.categories]


def _by_nights(log: Log) -> pd.DataFrame:
    """Under a window that passes midnight, the small hours belong to the night that began the day before."""
    records, length = log.records, 86400 / SECONDS[log.time_unit]
    if not (log.window and log.dates and log.window[0] < length < log.window[1]):
        return records
    late = (records[log.time_column] < log.window[1] - length).to_numpy()
    ordinals = np.array([date.toordinal() for date in log.dates])[records["day"].cat.codes] - late
    codes, nights = pd.factorize(ordinals, sort=True)
    labels = pd.Index([str(datetime.date.fromordinal(night)) for night in nights], dtype=str)
    times = {time: records[time] + late * length for time in (*TIMES, *BOOKED, "time") if time in records}
    return records.assign(day=pd.Categorical.from_codes(codes, labels), **times)


def _on_weekdays(log: Log) -> np.ndarray:
    wanted, weekdays = log.recipe.weekday_numbers(), weekdays_of(log)
    if log.shape == "totals" and log.records["length"].min() > 86400:
        return np.ones(len(weekdays), bool)  # Each row has every weekday in it. Those wanted are the open ones.
    if wanted and None in weekdays:
        raise QueueLensError(
            "The log has no dates, so its weekdays are not known. Keep every weekday, or choose its date column.",
            "weekdays",
        )
    kept = np.array([not wanted or weekday in wanted for weekday in weekdays])
    if not kept.any():
        present = ", ".join(name for number, name in enumerate(WEEKDAYS) if number in weekdays)
        raise QueueLensError(f"The log has no data on those weekdays. Choose from: {present}.", "weekdays")
    return kept


def _with_short_abandons_hidden(log: Log, records: pd.DataFrame) -> pd.DataFrame:
    within = log.recipe.hidden_within(log.time_unit)
    if within is None:
        return records
    if log.shape != "visits":
        raise QueueLensError(
            "Short hang-ups cannot be hidden in a log that does not track customers. Leave that setting empty.",
            "hide_abandons_within",
        )
    hidden = (records["outcome"] == "abandoned") & (records["leave"] - records["arrival"] <= within + 1e-9)
    leave = records["leave"].mask(hidden, records["arrival"])
    return records.assign(outcome=records["outcome"].mask(hidden, "balked"), leave=leave)


def _require_data_in_window(log: Log) -> None:
    if log.selected.empty:
        first, last = log.records[log.time_column].agg(["min", "max"])
        span = f"{format_number(first)} to {format_number(last)} {log.time_unit}"
        if log.on_clock or ":" in (log.recipe.window or ""):
            span = " to ".join(format_clock(time * SECONDS[log.time_unit]) for time in (first, last))
        raise QueueLensError(
            f"The window {log.recipe.window} has no data: the log runs from {span}. Choose a window within that.",
            "window",
        )
