"""A log of totals as a table of days by periods, on the calendar that it shows."""

import datetime
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.errors import QueueLensError
from engine.fitting.observed import Observed
from engine.fitting.opening_hours import Calendar, calendar_of
from engine.logs import Log, Timeline
from engine.logs.recipe import WEEKDAYS
from engine.logs.stamps import DAY
from engine.logs.timeline import INSTANT
from engine.logs.totals import is_coarse, total_waits

__all__ = ["USUAL_HOURS", "TotalsByDay", "totals_by_day"]

# Where a row is a day or more, and the user has not said, these are assumed.
USUAL_HOURS = "09:00-17:00"
_USUAL_WEEKDAYS = ("mon-fri",)
# The calendar is read from arrivals spread evenly over their intervals. This many show it as well as any more.
_MOST_ARRIVALS = 1_000_000


@dataclass(frozen=True, eq=False)
class TotalsByDay:
    """`rows` are the typical days' records, each within one day. Their `place` is that of their day in the calendar."""

    log: Log
    station: str
    calendar: Calendar
    rows: pd.DataFrame

    def table(self, amounts: pd.Series, edges: np.ndarray | None = None) -> np.ndarray:
        """Return an amount of each row, shared out over the periods, of shape (days, periods). NaN counts as 0."""
        edges = self.calendar.edges if edges is None else edges
        begins, lengths, days = (self.rows[name].to_numpy() for name in ("time", "length", "place"))
        values, count = np.nan_to_num(amounts.to_numpy(float)), len(self.calendar.days)
        before = [np.bincount(days, values * np.clip((edge - begins) / lengths, 0, 1), count) for edge in edges]
        return np.diff(before, axis=0).T

    @property
    def waits(self) -> tuple[pd.Series, pd.Series, bool]:
        return total_waits(self.rows)

    def shows(self, column: str) -> bool:
        return bool(self.rows[column].notna().any())

    @property
    def shows_waits(self) -> bool:
        return bool(self.waits[1].sum() > 0)


def totals_by_day(log: Log, station: str | None) -> TotalsByDay:
    name = log.station(station)
    rows = log.at(name)
    if not rows["offered"].sum():
        raise QueueLensError("Nobody comes to this station in the window. Choose another station or window.")
    if is_coarse(log):
        rows = _within_opening_hours(log, rows)
    rows = rows[rows.groupby("day", observed=True)["offered"].transform("sum") > 0]
    rows = rows.assign(day=rows["day"].cat.remove_unused_categories())
    calendar = calendar_of(_as_if_observed(replace(log, records=rows), name, rows))
    places = pd.Index(calendar.days).get_indexer(rows["day"].astype(str))
    found = TotalsByDay(log, name, calendar, rows.assign(place=places)[places >= 0])
    calendar = _as_one_period(calendar, rows) if is_coarse(log) else _no_finer_than(calendar, rows)
    joins = found.table(found.rows["offered"], calendar.edges) * (calendar.time > 0)
    return replace(found, calendar=replace(calendar, joins=joins))


def _within_opening_hours(log: Log, rows: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each open day. A week's or a month's counts are shared equally among its days."""
    recipe = log.recipe.replace(open_hours=log.recipe.open_hours or USUAL_HOURS)
    opens, closes = recipe.opening() or (0, DAY)
    if rows["length"].max() > DAY:
        weekdays = recipe.replace(weekdays=recipe.weekdays or _USUAL_WEEKDAYS).weekday_numbers()
        spans = np.round(rows["length"] / DAY).astype(int)
        rows = rows.loc[rows.index.repeat(spans)].assign(owner=lambda own: own.index)
        ahead = rows.groupby("owner").cumcount().to_numpy()
        if log.dates:
            dates = [
                log.dates[code] + datetime.timedelta(int(n))
                for code, n in zip(rows["day"].cat.codes, ahead, strict=True)
            ]
            labels, numbers = list(map(str, dates)), np.array([date.weekday() for date in dates])
        else:
            numbers = np.arange(len(rows)) % len(WEEKDAYS)
            labels = [f"{WEEKDAYS[number]} ({place + 1})" for place, number in enumerate(numbers)]
        rows = rows.assign(day=pd.Categorical(labels, list(dict.fromkeys(labels))))[np.isin(numbers, list(weekdays))]
        rows = rows.reset_index(drop=True)
        counts = ["offered", "answered", "gave_up"]
        rows[counts] = rows[counts].div(rows.groupby("owner")["owner"].transform("size"), axis=0)
    return rows.assign(time=opens, length=closes - opens)


def _as_if_observed(log: Log, station: str, rows: pd.DataFrame) -> Observed:
    """Return only what a calendar reads: each day's ends, when people came, and how many gave up."""
    scale = min(1.0, _MOST_ARRIVALS / rows["offered"].sum())
    days, begins, lengths = rows["day"].cat.codes.to_numpy(np.int64), rows["time"].to_numpy(), rows["length"].to_numpy()
    counts = np.ceil(rows["offered"].to_numpy() * scale).astype(int)
    owners = np.repeat(np.arange(len(rows)), counts)
    shares = (np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners] + 0.5) / counts[owners]
    arrivals = pd.DataFrame({"day": days[owners], "time": begins[owners] + shares * lengths[owners]})
    came = counts > 0
    instants = np.zeros((came.sum(), 3), INSTANT)
    instants["day"], instants["time"] = days[came, None], (begins[:, None] + lengths[:, None] * [0, 0.5, 1])[came]
    instants["abandons"][:, 1] = np.round(np.nan_to_num(rows["gave_up"].to_numpy()[came]) * scale)
    timeline = Timeline(np.sort(instants.ravel(), order=["day", "time"]), tuple(rows["day"].cat.categories))
    return Observed(log, station, timeline, arrivals.sort_values(["day", "time"], ignore_index=True), pd.DataFrame())


def _as_one_period(calendar: Calendar, rows: pd.DataFrame) -> Calendar:
    opens, length = rows[["time", "length"]].iloc[0]
    hours = dict.fromkeys(calendar.hours, (opens, opens + length))
    remarks = tuple(remark for remark in calendar.remarks if remark.startswith("The log has nothing"))
    time = np.full((len(calendar.days), 1), length)
    return replace(calendar, hours=hours, edges=np.array([opens, opens + length]), time=time, remarks=remarks)


def _no_finer_than(calendar: Calendar, rows: pd.DataFrame) -> Calendar:
    """Two halves of one hourly row are not two observations."""
    limits = np.concatenate([rows["time"], rows["time"] + rows["length"]])
    is_limit = np.isin(calendar.edges[:-1].round(), limits.round())
    if rows["length"].median() <= np.median(np.diff(calendar.edges)) or is_limit.sum() < 2:
        return calendar
    starts = np.flatnonzero(np.append(True, is_limit[1:]))
    edges = np.append(calendar.edges[starts], calendar.edges[-1])
    return replace(calendar, edges=edges, time=np.add.reduceat(calendar.time, starts, axis=1))
