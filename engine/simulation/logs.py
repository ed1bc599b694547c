"""Simulated logs, whole or with a part hidden, for the examples and for tests against a known truth."""

import numpy as np
import pandas as pd

from engine.logs import Log, Recipe, select, timeline_of
from engine.logs.appointments import waiting_from_the_later
from engine.logs.log import EVENTS, TIMES
from engine.model import Model
from engine.model.week import open_weekdays
from engine.model.weekdays import WEEKDAYS
from engine.progress import Progress
from engine.simulation.replications import simulate

_A_MONDAY = np.datetime64("2025-03-03")


def simulated_log(model: Model, days: int, name: str = "", seed: int = 1, progress: Progress | None = None) -> Log:
    """A model that opens at a clock time gets that clock, and working days for dates.

    With a week, each day gets a date of its own weekday.
    """
    visits = simulate(model, days, seed=seed, keep_visits=True, progress=progress).visits
    on_clock = model.run.opens is not None or model.run.week is not None
    is_open = [day in (open_weekdays(model) or WEEKDAYS[:5]) for day in WEEKDAYS]
    dates = np.busday_offset(_A_MONDAY, np.arange(days), "forward", is_open) if on_clock else None
    labels = np.arange(1, days + 1) if dates is None else dates
    records = visits.assign(
        day=pd.Categorical.from_codes(visits["day"] - 1, pd.Index(labels.astype(str), dtype=str)),
        customer=visits["customer"].astype("category").cat.rename_categories(str),
        **{time: visits[time] + model.opens for time in (*TIMES, "appointment") if time in visits},
    )
    if "appointment" in records:
        records = waiting_from_the_later(records, records["appointment"])
        records = records.sort_values(["day", "arrival"], kind="stable", ignore_index=True)
    records.insert(0, "row", np.arange(len(records)) + 2)
    return select(Log(name or model.name, "visits", records, model.time_unit, on_clock), Recipe())


def untracked(log: Log) -> Log:
    """The first station's events, with nothing to say whose they are."""
    visits = log.at(None)
    gave_up = visits["outcome"] == "abandoned"
    times = [visits["arrival"], visits["start"], visits["leave"].where(gave_up), visits["leave"].mask(gave_up)]
    parts = [
        visits[["row", "day", "station"]].assign(time=time, event=name)
        for name, time in zip(EVENTS, times, strict=True)
    ]
    events = pd.concat(parts).dropna().sort_values(["day", "time"], kind="stable", ignore_index=True)
    events["event"] = pd.Categorical(events["event"], [*EVENTS, "balk"])
    return select(Log(log.name, "events", events, log.time_unit, log.on_clock), Recipe())


def without_arrivals(log: Log) -> Log:
    """Starts and ends alone, as a till records them."""
    served = log.at(None).query("outcome == 'served'").assign(arrival=np.nan)
    return select(Log(log.name, "services", served, log.time_unit, log.on_clock, log.resolution), Recipe())


def counted_every(log: Log, gap: float) -> Log:
    """The number waiting at the first station on the first day, read at intervals."""
    instants = timeline_of(log).instants
    instants = instants[instants["day"] == 0]
    times = np.arange(instants["time"][0] + gap, instants["time"][-1], gap)
    found = instants[np.searchsorted(instants["time"], times, "right") - 1]
    labels = {"day": pd.Categorical(["1"] * len(times)), "station": pd.Categorical([""] * len(times))}
    columns = {
        "row": np.arange(len(times)) + 2,
        **labels,
        "time": times,
        "queue_length": found["waiting"] * 1.0,
    }
    return select(Log(log.name, "readings", pd.DataFrame(columns), log.time_unit, log.on_clock), Recipe())
