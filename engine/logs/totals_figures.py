"""The plots of a log of totals, for the Data page and the report alike."""

import numpy as np
import pandas as pd

from engine.figures import Figure, Layer, Scale, time_scale
from engine.logs.log import Log
from engine.logs.profiles import period_edges
from engine.logs.recipe import WEEKDAYS
from engine.logs.selection import weekdays_of
from engine.logs.stamps import DAY
from engine.logs.totals import is_coarse, total_waits

__all__ = ["totals_figures"]

# A period with under this share of the calls is too thin to show a mean.
_THIN = 0.002


def totals_figures(log: Log, station: str | None = None) -> list[Figure | None]:
    """Return the calls by day, the calls by hour or by weekday, the waits and the giving up. None is not known."""
    rows = log.at(station)
    days = rows["day"].cat.remove_unused_categories().cat
    by_day = Scale("", names=[str(label) for label in days.categories])
    counts = rows["offered"].groupby(days.codes).sum()
    series = Figure("Offered over time", by_day, Scale("Offered"), [Layer("bars", "", counts.index, counts)])
    weekdays = pd.Series(np.array(weekdays_of(log), float)[rows["day"].cat.codes], rows.index)
    if is_coarse(log):
        edges = np.arange(len(counts) + 1) - 0.5
        return [series, _by_weekday(rows, weekdays), *_service(rows, days.codes, edges, by_day, "over time")]
    first, last = rows["time"].min(), (rows["time"] + rows["length"]).max()
    edges = np.arange(
        first, last + 1, max(rows["length"].median(), np.diff(period_edges(first, last, "s", True, 48))[0])
    )
    edges = edges if edges[-1] >= last else np.append(edges, last)
    periods = pd.Series(np.searchsorted(edges, rows["time"], "right") - 1, rows.index)
    groups = (
        [("", rows)]
        if weekdays.isna().any()
        else [(WEEKDAYS[int(n)].title(), own) for n, own in rows.groupby(weekdays)]
    )
    layers = []
    for colour, (name, own) in enumerate(groups):
        offered = np.bincount(periods[own.index], own["offered"], len(edges) - 1)
        layers.append(Layer("steps", name, edges, offered / own["day"].nunique() / np.diff(edges) * 3600, colour))
    across = time_scale("s", True)
    arrivals = Figure("Arrivals by hour and weekday", across, Scale("Offered an hour"), layers)
    return [series, arrivals, *_service(rows, periods, edges, across, "by hour")]


def _by_weekday(rows: pd.DataFrame, weekdays: pd.Series) -> Figure | None:
    if weekdays.isna().any() or rows["length"].max() > DAY:
        return None
    means = rows["offered"].groupby(weekdays).mean()
    across = Scale("", names=[name.title() for name in WEEKDAYS])
    return Figure("Arrivals by weekday", across, Scale("Offered a day"), [Layer("bars", "", means.index, means)])


def _service(rows: pd.DataFrame, periods: pd.Series, edges: np.ndarray, across: Scale, by: str) -> list[Figure | None]:
    def ratio(top: pd.Series, bottom: pd.Series) -> np.ndarray:
        sums, sizes = (np.bincount(periods, own.fillna(0), len(edges) - 1) for own in (top, bottom))
        return sums / np.where(sizes > min(_THIN, 0.1 / len(edges)) * sizes.sum(), sizes, np.nan)

    waited, counted, answered_only = total_waits(rows)
    title = "Speed of answer" if answered_only else "Mean wait"
    waits = [Layer("histogram", "", edges, ratio(waited, counted))]
    lost = [Layer("histogram", "", edges, ratio(rows["gave_up"], rows["offered"]), 1)]
    return [
        Figure(f"{title} {by}", across, Scale("Wait", length="s"), waits) if counted.sum() else None,
        Figure(f"Abandonment {by}", across, Scale("Abandonment", percent=True), lost)
        if rows["gave_up"].sum()
        else None,
    ]
