"""The six measures of a log, with what each means, or why the log cannot show it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from engine.errors import QueueLensError
from engine.figures import Scale
from engine.logs import Log
from engine.logs.totals import is_coarse
from engine.model.units import convert, format_length
from engine.prediction.targets import HANG_UPS, Target, parse_target
from engine.progress import Progress
from engine.project.performance.occupancy import time_at_work
from engine.project.performance.tallies import SUMS, edges_of, tallies_of
from engine.project.tables import Cell, Length, Share

__all__ = ["Measure", "Performance", "performance_of", "service_target", "with_occupancy"]

_USUAL_SHARE, _USUAL_SECONDS = 0.8, 20
# For each way of counting hang-ups: a few words, and a sentence. A log lacks those who never joined.
_MISSED = "hang-ups count as missed", "Everyone who hung up counts as missed."
_HANG_UPS = {
    "drop-short": ("quick hang-ups left out", "Hang-ups within that time are left out. Later ones count as missed."),
    "drop-all": ("hang-ups left out", "Everyone who hung up is left out."),
    "short-met": ("quick hang-ups in time", "Hang-ups within that time count as answered. Later ones count as missed."),
}
_NO_ARRIVALS = "This log has no arrivals."
_NO_WAITS = "This log does not show each customer's wait."


@dataclass(frozen=True)
class Measure:
    """`note` is a few words to stand under the number. `meaning` defines it, or says why it is not `known`."""

    name: str
    title: str
    kind: Literal["count", "share", "length"]
    unit: str
    note: str
    meaning: str
    known: bool = True

    @property
    def scale(self) -> Scale:
        return Scale(self.title, percent=self.kind == "share", length=self.unit if self.kind == "length" else "")

    def cell(self, value: float) -> Cell:
        if self.kind == "count":
            return round(value) if math.isfinite(value) else value
        return Share(value) if self.kind == "share" else Length(value, self.unit)

    def text(self, value: float) -> str:
        if not math.isfinite(value):
            return "–"
        if self.kind == "length":
            return format_length(value, self.unit)
        return f"{value:.1%}" if self.kind == "share" else f"{value:,.0f}"


@dataclass(frozen=True, eq=False)
class Performance:
    """Wherever a `queue` is asked for, None stands for all of them.

    Attributes:
        target: The service level's time, and its way of counting hang-ups.
        edges: The limits of the periods, as times of day in the log's unit.
        tallies: See `tallies_of`.
        at_work: See `time_at_work`. It is slow, and so is empty until `with_occupancy` adds it.
    """

    log: Log
    target: Target
    edges: np.ndarray
    tallies: pd.DataFrame
    at_work: Mapping[str | None, pd.DataFrame] = field(default_factory=dict)

    @cached_property
    def measures(self) -> dict[str, Measure]:
        """By name: volume, service_level, abandonment, answer_wait, handle and occupancy."""
        return {measure.name: measure for measure in _measures(self)}

    def sums(self, queue: str | None) -> pd.DataFrame:
        """Return rows of `day`, `period` and the sums, which may be added up in any grouping."""
        rows = self.tallies if queue is None else self.tallies[self.tallies["queue"] == queue]
        if queue is None and len(self.log.stations) > 1:
            rows = rows.assign(busy=0.0, present=0.0)  # A report may count one agent under several queues.
        rows = rows.drop(columns="queue")
        return pd.concat([rows, self.at_work[queue]], ignore_index=True).fillna(0) if queue in self.at_work else rows

    def values(self, sums: pd.DataFrame) -> pd.DataFrame:
        """Return a column for each measure, from sums that have been grouped. What is not known is NaN."""
        timed = sums["of_in_time"]
        wait = "answer_wait" if self.tallies["of_answer_wait"].any() else "wait"
        ratios = {
            "service_level": self.target.service_level_parts(
                timed, timed, sums["in_time"], sums["hung_up"], sums["hung_up_in_time"]
            ),
            # In a log of events, someone may give up in a later period than they joined.
            "abandonment": (np.minimum(sums["abandoned"], sums["of_abandoned"]), sums["of_abandoned"]),
            "answer_wait": (sums[wait], sums[f"of_{wait}"]),
            "handle": (sums["handle"], sums["of_handle"]),
            "occupancy": (sums["busy"], sums["present"]),
        }
        columns = {name: top / np.where(bottom > 0, bottom, np.nan) for name, (top, bottom) in ratios.items()}
        return pd.DataFrame({"volume": sums["volume"] * (np.nan if self.log.shape == "readings" else 1), **columns})

    def overall(self, queue: str | None) -> dict[str, float]:
        """Return each measure over the whole log."""
        return dict(self.values(self.sums(queue)[SUMS].sum().to_frame().T).iloc[0].astype(float))


def service_target(tools: Mapping[str, str], unit: str) -> Target:
    """Return the service level in a project's staffing target. If it has none, the share is 0 and the time 20 s."""
    hang_ups = tools.get("plan.hang_ups", "missed")
    usual = Target("service_level", _USUAL_SHARE, convert(_USUAL_SECONDS, "s", unit))
    try:
        targets = parse_target(tools["plan.target"], unit) if "plan.target" in tools else (usual,)
    except QueueLensError:  # The Staff page says what is wrong with it.
        targets = ()
    target = next((own for own in targets if own.kind == "service_level"), replace(usual, share=0.0))
    return replace(target, hang_ups=hang_ups if hang_ups in HANG_UPS else "missed")


def performance_of(log: Log, target: Target) -> Performance:
    """Return the measures of the selected days and hours. A log of visits gets its occupancy from `with_occupancy`."""
    edges = edges_of(log)
    return Performance(log, target, edges, tallies_of(log, edges, target.time))


def with_occupancy(performance: Performance, progress: Progress | None = None) -> Performance:
    return replace(performance, at_work=time_at_work(performance.log, performance.edges, progress or Progress()))


def _measures(performance: Performance) -> list[Measure]:
    log, total = performance.log, performance.tallies[SUMS].sum()

    def measure(
        name: str, title: str, kind: Literal["count", "share", "length"], words: tuple[str, str] | str
    ) -> Measure:
        """`words` are the note and the meaning, or else why it is unknown."""
        if log.shape == "readings":
            words = "This log has only the length of the queue."
        if isinstance(words, str):
            return Measure(name, title, kind, log.time_unit, "not in this log", words, known=False)
        return Measure(name, title, kind, log.time_unit, *words)

    wait = "Mean wait" if total["of_wait"] and not total["of_answer_wait"] else "Average speed of answer"
    return [
        measure("volume", "Volume", "count", _on_volume(log)),
        measure("service_level", "Service level", "share", _on_service_level(log, total, performance.target)),
        measure("abandonment", "Abandonment", "share", _on_abandonment(log, total)),
        measure("answer_wait", wait, "length", _on_waits(log, total)),
        measure("handle", "Handle time", "length", _on_handle_time(log, total)),
        measure("occupancy", "Occupancy", "share", _on_occupancy(log, total, bool(performance.at_work))),
    ]


def _on_volume(log: Log) -> tuple[str, str]:
    if log.shape == "totals":
        return "offered", "Volume is the number offered, answered or not."
    if log.shape == "services":
        return "served", "Volume is the number of services that began."
    return "joined the queue", "Volume counts everyone who joined the queue, answered or not, and nobody who balked."


def _on_service_level(log: Log, total: pd.Series, target: Target) -> tuple[str, str] | str:
    if not total["of_in_time"]:
        return "Totals give only mean waits, and not how many were in time." if log.shape == "totals" else _NO_WAITS
    time, (note, rule) = target.time_text(log.time_unit), _HANG_UPS.get(target.hang_ups, _MISSED)
    meaning = f"Service level is the share of those who joined who were answered within {time}. {rule}"
    return f"within {time}; {note}", f"{meaning} The Staff page's target sets the time and this rule."


def _on_abandonment(log: Log, total: pd.Series) -> tuple[str, str] | str:
    if not total["of_abandoned"]:
        return _NO_ARRIVALS if log.shape == "services" else "This log does not say how many gave up."
    return "gave up while waiting", "Abandonment is the share of those who joined who gave up before service began."


def _on_waits(log: Log, total: pd.Series) -> tuple[str, str] | str:
    if total["of_answer_wait"]:
        return "of those answered", "Average speed of answer is the mean wait of those answered, with any ringing."
    if total["of_wait"]:
        return "answered or not", "This log gives only the mean wait of everyone, with those who gave up."
    return "These totals have no waits." if log.shape == "totals" else _NO_WAITS


def _on_handle_time(log: Log, total: pd.Series) -> tuple[str, str] | str:
    if not total["of_handle"]:
        return "This log does not say how long a service takes."
    if log.shape == "totals" and log.recipe.handle_time:
        return "as you typed it", "This is the handle time that you typed, and not one from the log."
    column = "handle" if log.shape == "totals" else "wrap_up"
    if column in log.records and log.records[column].notna().any():
        return "with wrap-up", "Handle time is the mean of talk, hold and wrap-up, over those who were served."
    return "no wrap-up in the log", "Handle time here is the mean length of a service, as the log records no wrap-up."


def _on_occupancy(log: Log, total: pd.Series, is_estimated: bool) -> tuple[str, str] | str:
    if is_estimated:
        shared = " A queue's figure is that of the teams that serve it, with their other work." * (
            len(log.stations) > 1
        )
        return "estimated from who served", (
            "Occupancy is the share of servers' time at work spent on ringing, service and wrap-up. "
            f"Their breaks and shifts are estimated from when they served.{shared}"
        )
    if total["present"]:
        return "of the reported agents", (
            "Occupancy is the number answered times the handle time, over the reported agents' time. "
            "It is too low if that count includes breaks, or agents who also answer other queues."
        )
    if is_coarse(log):
        return "Totals for a day or more do not show how long the agents were there."
    if log.shape == "totals":
        return "Occupancy needs the number of agents and the handle time in each interval."
    return "Occupancy needs a log of arrivals that names the server of each visit, one visit at a time."
