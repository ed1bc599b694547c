"""A log once it is read, and its summary."""

import datetime
import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from engine.cautions import Caution
from engine.errors import QueueLensError, choices
from engine.logs.fates import FATES
from engine.logs.recipe import Recipe
from engine.model.units import TimeUnit

OUTCOMES = ("served", "abandoned", "balked", "rejected", "unfinished")
EVENTS = ("join", "start", "abandon", "leave")
MARKS = ("", "yes")
TIMES = ["arrival", "start", "end", "leave"]
BOOKED = ("appointment", "came")
BETWEEN_CALLS = ("ring", "wrap_up")

# In a log of totals, the count over which each mean is taken.
WEIGHTS = {
    "wait": "offered",
    "answer_wait": "answered",
    "abandon_wait": "gave_up",
    "service": "answered",
    "handle": "answered",
}
TOTALS = ("time", "length", "offered", "answered", "gave_up", *WEIGHTS, "agents")

Shape = Literal["visits", "services", "events", "readings", "totals"]
TIME_COLUMNS = {"visits": "arrival", "services": "start", "events": "time", "readings": "time", "totals": "time"}


@dataclass(frozen=True)
class Finding:
    """Something odd about rows that were kept. A recipe can `drop` the rows of some kinds."""

    kind: str
    message: str
    rows: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Log:
    """`records` has a row for each visit, event or reading, with its `row` in the file, `day` and `station`.

    - visits: customer, class, server, arrival, start, end, leave and outcome, and call_back if any is one. Where
      the file gives them, the lengths ring (the last part of the wait) and wrap_up (after the end), which are NaN
      where unknown or not served. From start to end is talk and hold. Where it tells callers apart, caller has
      a serial number for each, or 0 if theirs was withheld. If some ended in a way with a name of its own,
      such as voicemail, ending has that name from `FATES`. Someone with an appointment has its time, and
      when they came. Their arrival is the later of the two, unless they were seen before it;
    - services: the same, with no arrival known;
    - events: time and event;
    - readings: time and queue_length;
    - totals: an interval's time and length; the counts offered, answered and gave_up; the means wait (of all),
      answer_wait, abandon_wait, service and handle; and agents. What the report does not give is NaN.

    Times count from the day's midnight or its 0. Records from outside the `window` are kept, because they
    set the state at its start; `selected` has those inside. `skipped` lists the rows that could not be used,
    with their `source` and `reason`, and `left_out` counts those that the recipe's filters removed.
    `whole` is the log before any days were left out or hang-ups hidden.
    """

    name: str
    shape: Shape
    records: pd.DataFrame
    time_unit: TimeUnit
    on_clock: bool = False
    resolution: float = 0.0
    window: tuple[float, float] | None = None
    recipe: Recipe = field(default_factory=Recipe)
    skipped: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["row", "source", "reason"]))
    left_out: Mapping[str, int] = field(default_factory=dict)
    guesses: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    whole: "Log | None" = field(default=None, repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(finding.message for finding in self.findings)

    @cached_property
    def digest(self) -> str:
        """The same for the same times at the same stations, on any machine."""
        digest = hashlib.sha256(self.time_unit.encode())
        for name, column in self.records.items():
            if name in (*TIMES, *BOOKED, *BETWEEN_CALLS, *TOTALS, "queue_length"):
                digest.update(np.nan_to_num(column.to_numpy("<f8"), nan=-1).tobytes())
            elif name in ("day", "station", "class", "outcome", "event", "call_back"):
                digest.update(column.cat.codes.to_numpy("<i4").tobytes())
        return digest.hexdigest()

    @property
    def time_column(self) -> str:
        """The column that places a record in the day."""
        return TIME_COLUMNS[self.shape]

    @cached_property
    def selected(self) -> pd.DataFrame:
        if self.window is None:
            return self.records
        return self.records[self.records[self.time_column].between(*self.window, inclusive="left")]

    @cached_property
    def joined(self) -> pd.DataFrame:
        """The selected records without balks and rejections, which a real log would not have."""
        records = self.selected
        kinds = records.get("outcome", records.get("event"))
        return records if kinds is None else records[~kinds.isin(["balked", "rejected", "balk"])]

    @cached_property
    def days(self) -> tuple[str, ...]:
        """Those with a selected record, in order."""
        days = self.selected["day"].cat
        return tuple(days.categories[np.unique(days.codes)])

    @cached_property
    def dates(self) -> tuple[datetime.date, ...] | None:
        """The date of each category of `day`, where the days are dates."""
        labels = self.records["day"].cat.categories
        try:
            return tuple(datetime.date.fromisoformat(label) for label in labels) if "-" in labels[0] else None
        except ValueError:
            return None

    @cached_property
    def stations(self) -> tuple[str, ...]:
        """The commonest first stop comes first. A log that names no station has one, with no name."""
        records = self.selected
        counts = records["station"].value_counts()
        counts = counts[counts > 0]
        if self.shape == "totals":
            counts = (
                records.groupby("station", observed=True)["offered"].sum().sort_values(ascending=False, kind="stable")
            )
        if len(counts) > 1 and "customer" in records:
            firsts = records.drop_duplicates(["day", "customer"])["station"].value_counts()
            counts = firsts.reindex(counts.index).sort_values(ascending=False, kind="stable")
        return tuple(counts.index)

    def station(self, name: str | None) -> str:
        """The station of that name, or with None the first."""
        if name is None or self.stations == ("",):
            return self.stations[0]
        if name not in self.stations:
            raise QueueLensError(f"The log has no station '{name}'. {choices(name, self.stations)}", "station")
        return name

    def on_the_choice_of(self, station: str | None) -> tuple[str, ...]:
        """A warning, if one of several stations is being taken without being named."""
        if station is not None or len(self.stations) < 2:
            return ()
        return (
            Caution(
                f"This is of '{self.stations[0]}' alone, the first of {len(self.stations)} stations.",
                "Choose another if need be (--station).",
            ),
        )

    def at(self, station: str | None) -> pd.DataFrame:
        """Those who joined one station in the window."""
        return self.joined[self.joined["station"] == self.station(station)]


def check_records(log: Log) -> None:
    """Raise ValueError unless records that came from a saved file are as the reader makes them."""
    words = {"outcome": OUTCOMES, "event": (*EVENTS, "balk"), "call_back": MARKS}
    numbers, labels = {
        "events": (["time"], ["event"]),
        "readings": (["time", "queue_length"], []),
        "totals": (list(TOTALS), []),
    }.get(log.shape, (TIMES, ["customer", "class", "server", "outcome"]))
    records = log.records
    labels += ["call_back"] * ("call_back" in records and log.shape == "visits")
    labels += ["ending"] * ("ending" in records and "outcome" in labels)
    lengths = [name for name in BETWEEN_CALLS if name in records and "outcome" in labels]
    lengths += ["length", "offered", "answered", "gave_up"] * (log.shape == "totals")
    numbers = [*numbers, *lengths, *BOOKED * ("appointment" in records and log.shape == "visits")]
    callers = ["caller"] * ("caller" in records and log.shape == "visits")
    sound = (
        set(records) == {"row", "day", "station", *numbers, *labels, *callers}
        and all(records[name].dtype.kind == "i" and (records[name] >= 0).all() for name in callers)
        and all(records[name].dtype.kind == "f" and not np.isinf(records[name]).any() for name in numbers)
        and not any((records[name] < 0).any() for name in lengths)
        and all(records[name].dtype == "category" for name in ("day", "station", *labels))
        and all(tuple(records[name].cat.categories) == words[name] for name in labels if name in words)
        and ("ending" not in labels or set(records["ending"].cat.categories) <= {"", *FATES})
        and (log.shape != "totals" or bool((records["length"] > 0).all() and records["offered"].notna().all()))
        and records[["day", "station", log.time_column, *(set(labels) & set(words))]].notna().all(axis=None)
    )
    if not (sound and len(records) and log.resolution >= 0):
        raise ValueError("the records are not those of a log")


def waits(visits: pd.DataFrame) -> pd.Series:
    """Until service starts or the customer gives up. NaN where that is not known."""
    return visits["start"].fillna(visits["leave"].where(visits["outcome"] == "abandoned")) - visits["arrival"]


def services(visits: pd.DataFrame) -> pd.Series:
    return (visits["end"] - visits["start"]).where(visits["outcome"] == "served")


def mean(values: pd.Series) -> float:
    return float(values.mean()) if values.notna().any() else math.nan
