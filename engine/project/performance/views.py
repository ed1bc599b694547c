"""A log's measures by day, by queue and by hour: as tables, as figures and as a heat map."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.figures import Figure, Layer, Scale, time_scale
from engine.logs.recipe import WEEKDAYS
from engine.logs.selection import weekdays_of
from engine.logs.stamps import DAY
from engine.logs.totals import is_coarse
from engine.model.units import SECONDS
from engine.project.performance.measures import Measure, Performance
from engine.project.performance.tallies import SUMS
from engine.project.tables import Cell, Sheet

__all__ = [
    "HeatMap",
    "day_figure",
    "day_table",
    "heat_map",
    "hour_figure",
    "queue_table",
    "usual_periods",
    "weekday_figure",
]

# A period is thin if it has under this share of the customers of the period in which the average customer comes.
_THIN_SHARE = 0.05
# That many give a mean worth drawing, however busy the other periods are.
_ENOUGH = 30
# Thin periods at either end of the day are left off an axis only while they hold under this share of everyone.
_MOST_CUT = 0.01
_NO_WEEKDAY = -1


@dataclass(frozen=True, eq=False)
class HeatMap:
    """`values`, `counts` and `thin` have a row for each weekday and a column for each period.

    Attributes:
        values: The measure, or NaN. A volume is that of an average day.
        counts: The customers behind each value.
        thin: Whether they are too few for the value to be coloured.
        outside: How many came before the first column or after the last.
    """

    measure: Measure
    title: str
    rows: Sequence[str]
    columns: Sequence[str]
    across: str
    values: np.ndarray
    counts: np.ndarray
    thin: np.ndarray
    outside: int


def usual_periods(performance: Performance, queue: str | None) -> range:
    """Return the periods of the day without the strays at its ends, such as a few calls after midnight."""
    rows = performance.sums(queue)
    counts = np.bincount(rows["period"].to_numpy(int), rows["volume"], len(performance.edges) - 1)
    is_stray, most = counts < _THIN_SHARE * _typical(counts), _MOST_CUT * counts.sum()
    early, late = (
        int(np.logical_and.accumulate(is_stray[::way] & (np.cumsum(counts[::way]) <= most)).sum()) for way in (1, -1)
    )
    return range(early, len(counts) - late)


def day_table(performance: Performance, queue: str | None) -> Sheet:
    values, labels = _by(performance, queue, "day"), performance.log.records["day"].cat.categories
    names = [_day_name(performance, labels[day], "%a %Y-%m-%d") for day in values.index]
    return _table(performance, "By day", "From" if _has_long_rows(performance) else "Day", names, values)


def queue_table(performance: Performance) -> Sheet:
    """Return a row for each queue, and where there are several, one for all."""
    stations = performance.log.stations
    queues = [*stations, None] if len(stations) > 1 else [*stations]
    names = ["All queues" if queue is None else queue for queue in queues]
    return _table(performance, "By queue", "Queue", names, pd.DataFrame(map(performance.overall, queues)))


def day_figure(performance: Performance, queue: str | None, name: str) -> Figure | None:
    """Return one measure for each day, or None if it is not known."""
    measure, values = performance.measures[name], _by(performance, queue, "day")
    heights = _unless_thin(values, name)
    if heights.isna().all():
        return None
    labels, dates = performance.log.records["day"].cat.categories, performance.log.dates
    form = "%b %Y" if dates and (dates[-1] - dates[0]).days > 365 else "%d %b"
    names = [_day_name(performance, labels[day], form).lstrip("0") for day in values.index]
    layers = [Layer("bars", "", np.arange(len(names)), heights.to_numpy()), *_target(performance, name)]
    by = "over time" if _has_long_rows(performance) else "by day"
    return Figure(f"{measure.title} {by}", Scale("Date" if dates else "Day", names=names), measure.scale, layers)


def hour_figure(performance: Performance, queue: str | None, name: str) -> Figure | None:
    """Return one measure through the day, or None if it is not known."""
    measure, periods, log = performance.measures[name], usual_periods(performance, queue), performance.log
    heights = _unless_thin(_by(performance, queue, "period").reindex(periods), name)
    if is_coarse(log) or heights.isna().all():
        return None
    edges = performance.edges[periods.start : periods.stop + 1]
    layers = [Layer("histogram", "", edges, heights.to_numpy()), *_target(performance, name)]
    title = f"{measure.title} by {_period_name(performance)}"
    return Figure(title, time_scale(log.time_unit, log.on_clock), measure.scale, layers)


def weekday_figure(performance: Performance, queue: str | None) -> Figure | None:
    """Return the volume through an average day of each weekday, or None if it is not known."""
    grid, periods, log = heat_map(performance, queue, "volume"), usual_periods(performance, queue), performance.log
    if grid is None or is_coarse(log):
        return None
    edges, names = performance.edges[periods.start : periods.stop + 1], grid.rows if len(grid.rows) > 1 else [""]
    layers = [Layer("steps", name, edges, np.nan_to_num(grid.values[n]), n) for n, name in enumerate(names)]
    up = Scale(f"Volume per {_period_name(performance)}")
    return Figure(grid.title, time_scale(log.time_unit, log.on_clock), up, layers)


def heat_map(performance: Performance, queue: str | None, name: str) -> HeatMap | None:
    """Return one measure by weekday and period, or None if it is not known or a row covers several days."""
    log, measure, periods = performance.log, performance.measures[name], usual_periods(performance, queue)
    if not measure.known or _has_long_rows(performance):
        return None
    numbers = weekdays_of(log)
    weekday_of = np.full(len(numbers), _NO_WEEKDAY) if None in numbers else np.array(numbers)
    sums = performance.sums(queue)
    sums = sums.assign(weekday=weekday_of[sums["day"].to_numpy(int)])
    days = sums[sums["volume"] > 0].groupby("weekday")["day"].nunique()
    cells = pd.MultiIndex.from_product([days.index, periods])
    found = performance.values(sums.groupby(["weekday", "period"])[SUMS].sum().reindex(cells, fill_value=0))
    counts, values = (found[own].to_numpy(float).reshape(len(days), len(periods)) for own in ("volume", name))
    values = np.where(counts > 0, values / (days.to_numpy()[:, None] if name == "volume" else 1), np.nan)
    if np.isnan(values).all():
        return None
    scale, has_weekdays = time_scale(log.time_unit, log.on_clock), _NO_WEEKDAY not in days.index
    by = ["weekday"] * has_weekdays + [_period_name(performance)] * (not is_coarse(log))
    return HeatMap(
        measure,
        f"{measure.title} by {' and '.join(by)}" if by else measure.title,
        [WEEKDAYS[day].title() for day in days.index] if has_weekdays else ["All days"],
        ["All day"] if is_coarse(log) else [scale.text(performance.edges[period]) for period in periods],
        "" if is_coarse(log) else scale.title,
        values,
        counts,
        _is_thin(counts) & (name != "volume"),
        round(sums["volume"].sum() - counts.sum()),
    )


def _by(performance: Performance, queue: str | None, key: str) -> pd.DataFrame:
    sums = performance.sums(queue).groupby(key)[SUMS].sum()
    return performance.values(sums[sums["volume"] > 0].rename(index=int))


def _table(performance: Performance, title: str, first: str, names: list[str], values: pd.DataFrame) -> Sheet:
    known = [measure for measure in performance.measures.values() if measure.known]
    rows: list[list[Cell]] = [
        [name, *(measure.cell(float(own[measure.name])) for measure in known)]
        for name, own in zip(names, values.to_dict("records"), strict=True)
    ]
    return Sheet(title, [first, *(own.title for own in known)], rows, {own.title: own.meaning for own in known})


def _target(performance: Performance, name: str) -> list[Layer]:
    share = performance.target.share
    return [Layer("mark", f"Target {100 * share:g}%", y=[share], colour=1)] if name == "service_level" and share else []


def _typical(counts: np.ndarray) -> float:
    """Return the count of the period in which the average customer comes, which empty periods do not lower."""
    return float(np.sum(counts**2) / max(counts.sum(), 1))


def _is_thin(counts: np.ndarray) -> np.ndarray:
    return counts < min(_ENOUGH, _THIN_SHARE * _typical(counts))


def _unless_thin(values: pd.DataFrame, name: str) -> pd.Series:
    return values[name] if name == "volume" else values[name].mask(_is_thin(values["volume"].fillna(0).to_numpy()))


def _has_long_rows(performance: Performance) -> bool:
    return performance.log.shape == "totals" and bool(performance.log.records["length"].median() > DAY)


def _period_name(performance: Performance) -> str:
    seconds = round((performance.edges[1] - performance.edges[0]) * SECONDS[performance.log.time_unit])
    return {3600: "hour", 1800: "half hour"}.get(seconds, "period")


def _day_name(performance: Performance, label: str, form: str) -> str:
    return datetime.date.fromisoformat(label).strftime(form) if performance.log.dates else str(label)
