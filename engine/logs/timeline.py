"""One station's queue over time, rebuilt from a log."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from engine.errors import QueueLensError
from engine.logs.log import EVENTS, Log
from engine.logs.totals import refuse_totals
from engine.model.units import SECONDS

_COUNTS = ("joins", "starts", "abandons", "leaves")
INSTANT = np.dtype([("day", "i8"), *((name, "i8") for name in (*_COUNTS, "waiting", "serving")), ("time", "f8")])
_JOIN, _START, _ABANDON, _LEAVE = range(4)
_Events = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Timeline:
    """`instants` has a row for each time at which something happened: how many joined, started, gave up and
    left, and how many were then waiting and in service. Each day begins and ends with a row in which nothing
    happens. `day` is a place in `days`. The simulator records its watched station in the same form.
    """

    instants: np.ndarray
    days: tuple[str, ...] = ()

    @property
    def openings(self) -> np.ndarray:
        return self.instants[np.diff(self.instants["day"], prepend=-1) != 0]

    @property
    def closings(self) -> np.ndarray:
        return self.instants[np.diff(self.instants["day"], append=-1) != 0]

    @cached_property
    def joins(self) -> int:
        return int(self.instants["joins"].sum())

    @property
    def durations(self) -> np.ndarray:
        """How long the state after each instant lasted."""
        same_day = np.diff(self.instants["day"], append=-1) == 0
        return np.maximum(np.diff(self.instants["time"], append=0.0), 0) * same_day


def timeline_of(
    log: Log, station: str | None = None, *, servers: int | None = None, to_the_last_event: bool = False
) -> Timeline:
    """The station's queue within the window, while customers were coming or else `to_the_last_event`.

    `servers` matters only for a log of events that has no starts.
    """
    refuse_totals(log, "the queue from moment to moment")
    if log.shape == "services":
        raise QueueLensError(
            "This log has starts and ends of service but no arrivals, so it does not show the queue. Choose its "
            "arrival or wait column, if it has one."
        )
    records = log.records[log.records["station"] == log.station(station)]
    build = {"visits": _visit_events, "events": _plain_events, "readings": _reading_events}[log.shape]
    day, time, kind = build(log, records)
    instants = _instants(day, time, kind)
    if log.shape == "events":
        _assume_those_present(instants, servers or 1 if not (kind == _START).any() else None)
    spans = _spans(log, records)
    if to_the_last_event and log.window is None and len(instants):
        last = pd.Series(instants["time"]).groupby(instants["day"]).max().reindex(spans.index)
        spans["closes"] = np.fmax(spans["closes"], last + 1e-6)
    labels = records["day"].cat.categories
    return Timeline(_within(instants, spans), tuple(labels[spans.index]))


def pieces(timeline: Timeline, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The spells between instants, cut at the edges: each piece's instant, period and length."""
    begins = timeline.instants["time"]
    ends = begins + timeline.durations
    first, last = (np.clip(np.searchsorted(edges, t, side="right") - 1, 0, len(edges) - 2) for t in (begins, ends))
    counts = last - first + 1
    rows = np.repeat(np.arange(len(begins)), counts)
    periods = first[rows] + np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
    lengths = np.minimum(ends[rows], edges[periods + 1]) - np.maximum(begins[rows], edges[periods])
    return rows, periods, np.maximum(lengths, 0)


def instants_of(time: np.ndarray, kind: np.ndarray, length: float) -> np.ndarray:
    """One day from 0 to `length`. `kind` is a place in `EVENTS`, and earlier events set the state at 0."""
    return _within(_instants(np.zeros(len(time), int), time, kind), pd.DataFrame({"opens": [0.0], "closes": [length]}))


def _visit_events(log: Log, visits: pd.DataFrame) -> _Events:
    visits = visits[~visits["outcome"].isin(["balked", "rejected"])]
    day = visits["day"].cat.codes.to_numpy(np.int64)
    arrival, start, leave = (visits[time].to_numpy() for time in ("arrival", "start", "leave"))
    # Where the log lost a time, the customer passes through at once rather than stay all day.
    start = np.where(np.isnan(start) & (visits["outcome"] == "served"), arrival, start)
    leave = np.where(np.isnan(leave) & (visits["outcome"] != "unfinished"), np.fmax(arrival, start), leave)
    times = np.column_stack([arrival, start, np.where(np.isnan(start), leave, np.nan), leave + 0 * start])
    day, times = _with_those_from_earlier_days(log, day, times)
    rows, kind = np.nonzero(~np.isnan(times))
    return day[rows], times[rows, kind], kind


def _with_those_from_earlier_days(log: Log, day: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Someone still there after midnight is part of the next date's queue, too."""
    length = 86400 / SECONDS[log.time_unit]
    if log.dates is None or not len(day) or np.ptp(times[:, 0]) > length:
        return day, times
    dates, last = np.array([date.toordinal() for date in log.dates]), np.fmax.reduce(times, axis=1)
    days, all_times, rows = [day], [times], np.arange(len(day))
    for ahead in range(1, len(dates)):
        rows = rows[day[rows] + ahead < len(dates)]
        shift = (dates[day[rows] + ahead] - dates[day[rows]]) * length
        rows, shift = rows[last[rows] > shift], shift[last[rows] > shift]
        if not len(rows):
            break
        days.append(day[rows] + ahead)
        all_times.append(times[rows] - shift[:, None])
    return np.concatenate(days), np.concatenate(all_times)


def _plain_events(log: Log, events: pd.DataFrame) -> _Events:
    events = events[events["event"].isin(EVENTS)]
    return (
        events["day"].cat.codes.to_numpy(np.int64),
        events["time"].to_numpy(),
        events["event"].cat.codes.to_numpy(),
    )


def _reading_events(log: Log, readings: pd.DataFrame) -> _Events:
    """A rise is taken as that many joins, and a fall as that many leaving the line, one way or the other."""
    day, time = readings["day"].cat.codes.to_numpy(np.int64), readings["time"].to_numpy()
    length, first = readings["queue_length"].to_numpy(np.int64), np.diff(day, prepend=-1) != 0
    change = np.where(first, length, np.diff(length, prepend=0))
    if np.abs(change).sum() > 5e7:
        raise QueueLensError("The queue lengths are too large to be numbers of people. Check that column.", "map")
    rows = np.repeat(np.arange(len(change)), np.abs(change))
    return day[rows], np.where(first, -np.inf, time)[rows], np.where(change > 0, _JOIN, _ABANDON)[rows]


def _instants(day: np.ndarray, time: np.ndarray, kind: np.ndarray) -> np.ndarray:
    time = np.round(time, 9)  # A start that was worked out from a wait must tie with the end before it.
    # This is three times as quick as `np.lexsort`, as the first sort need not be stable and the second is by radix.
    order = np.argsort(time)
    order = order[np.argsort(day[order].astype(np.min_scalar_type(day.max(initial=0))), kind="stable")]
    day, time, kind = day[order], time[order], kind[order]
    new = np.ones(len(day), bool)
    new[1:] = (day[1:] != day[:-1]) | (time[1:] != time[:-1])
    instants = np.zeros(np.count_nonzero(new), INSTANT)
    instants["day"], instants["time"] = day[new], time[new]
    counts = np.bincount((np.cumsum(new) - 1) * 4 + kind, minlength=4 * len(instants)).reshape(-1, 4)
    for column, name in enumerate(_COUNTS):
        instants[name] = counts[:, column]
    first_of_the_day = np.searchsorted(day[new], np.arange(day.max(initial=0) + 1))[day[new]]
    for name, signs in (("waiting", (1, -1, -1, 0)), ("serving", (0, 1, 0, -1))):
        totals = np.append(0, np.cumsum(counts @ signs))
        instants[name] = totals[1:] - totals[first_of_the_day]
    return instants


def _assume_those_present(instants: np.ndarray, servers: int | None) -> None:
    """More leave than came if the record began with people there. With `servers`, work out the starts."""
    if servers:
        instants["waiting"], instants["serving"] = instants["waiting"] + instants["serving"], 0
    for name in ("waiting", "serving"):
        instants[name] -= np.minimum(pd.Series(instants[name]).groupby(instants["day"]).transform("min"), 0)
    if servers:
        present = instants["waiting"].copy()
        before = present - instants["joins"] + instants["abandons"] + instants["leaves"]
        instants["serving"], instants["waiting"] = (
            np.minimum(present, servers),
            np.maximum(present - servers, 0),
        )
        instants["starts"] = instants["serving"] - np.minimum(before, servers) + instants["leaves"]


def _spans(log: Log, records: pd.DataFrame) -> pd.DataFrame:
    """When each day's record opens and closes, for the days that have data in the window.

    A log does not say so. A day is taken to keep the longest hours of any day, unless its own first or last
    arrival is too far from them for that, as on a half day.
    """
    if log.shape == "events":
        records = records[records["event"].isin(["join", "balk"])]
    times = records[log.time_column].groupby(records["day"].cat.codes)
    spans = times.agg(opens="min", closes="max", count="size")
    slack = 10 * (spans["closes"] - spans["opens"]) / np.maximum(spans["count"] - 1, 1)
    slack *= log.shape != "readings"
    earliest, latest = spans["opens"].min() if log.on_clock else 0.0, spans["closes"].max()
    low, high = log.window or (-np.inf, np.inf)
    if log.window:
        earliest, latest = np.minimum(low, spans["opens"]), np.maximum(high, spans["closes"])
    spans["opens"] = spans["opens"].mask(spans["opens"].between(earliest, earliest + slack), earliest).clip(low)
    spans["closes"] = spans["closes"].mask(latest - spans["closes"] <= slack, latest)
    spans["closes"] = np.minimum(spans["closes"] + max(log.resolution, 1e-6), high)
    inside = records[log.time_column].between(low, high, inclusive="left")
    return spans.loc[np.unique(records["day"].cat.codes[inside]), ["opens", "closes"]]


def _within(instants: np.ndarray, spans: pd.DataFrame) -> np.ndarray:
    pieces = [np.zeros(0, INSTANT)]
    bounds = np.searchsorted(instants["day"], [spans.index, spans.index + 1]).T
    for place, ((first, last), (opens, closes)) in enumerate(zip(bounds, spans.to_numpy(), strict=True)):
        day = instants[first:last]
        begin, end = np.searchsorted(day["time"], np.round([opens, closes], 9))
        piece = np.zeros(end - begin + 2, INSTANT)
        piece[1:-1] = day[begin:end]
        if begin:
            piece[["waiting", "serving"]][0] = day[["waiting", "serving"]][begin - 1]
        elif len(day):
            one = day[0]
            piece["waiting"][0] = one["waiting"] - one["joins"] + one["starts"] + one["abandons"]
            piece["serving"][0] = one["serving"] - one["starts"] + one["leaves"]
        piece[["waiting", "serving"]][-1] = piece[["waiting", "serving"]][-2]
        piece["day"], piece["time"][[0, -1]] = place, (opens, closes)
        pieces.append(piece)
    return np.concatenate(pieces)
