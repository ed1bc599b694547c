"""A log's counts and sums of time, for each queue, day and period. Every measure is a ratio of two of them."""

import numpy as np
import pandas as pd

from engine.logs import Log, timeline_of
from engine.logs.log import services, waits
from engine.logs.profiles import period_edges
from engine.logs.timeline import pieces
from engine.logs.totals import is_coarse
from engine.model.units import convert

__all__ = ["KEYS", "SUMS", "edges_of", "tallies_of"]

# `day` is the code of the log's category, and `period` a place among the edges.
KEYS = ["queue", "day", "period"]
# A name that begins with `of_` counts those over whom the sums before it are known.
SUMS = [
    "volume",
    *("abandoned", "of_abandoned"),
    *("in_time", "hung_up", "hung_up_in_time", "of_in_time"),
    *("answer_wait", "of_answer_wait"),
    *("wait", "of_wait"),
    *("handle", "of_handle"),
    *("busy", "present"),
]
# A day shorter than this is told by half hours, and one longer than that is no day on a clock.
_SHORT_DAY_HOURS, _LONG_DAY_HOURS = 6, 48
# A wait that is worked out from two stamps may miss the target's time by a rounding error.
_ROUNDING = 1e-9


def edges_of(log: Log) -> np.ndarray:
    """Return the limits of the periods of the day: hours where the log has a clock, and never less than a row."""
    times, hour = log.selected[log.time_column], convert(1, "h", log.time_unit)
    if is_coarse(log):
        return np.array([0, 24 * hour])
    row = float(log.selected["length"].median()) if log.shape == "totals" else 0.0
    first, last = float(times.min()), float(times.max())
    if not log.on_clock or last - first > _LONG_DAY_HOURS * hour:
        return period_edges(first, last + row, log.time_unit, log.on_clock)
    step = hour / 2 if last - first < _SHORT_DAY_HOURS * hour else hour
    if row and step % row:
        step = row * np.ceil(step / row)
        return first + step * np.arange((last - first) // step + 2)
    return step * np.arange(first // step, last // step + 2)


def tallies_of(log: Log, edges: np.ndarray, within: float) -> pd.DataFrame:
    """Return the `KEYS` and the `SUMS`, which are 0 where the log cannot show them.

    A customer counts in the period of their arrival. `within` is the service level's time, in the log's unit.
    """
    records = log.joined
    if log.shape == "totals":
        sums = _of_totals(log, records)
    elif log.shape == "events":
        joins = records["event"] == "join"
        sums = {"volume": joins, "abandoned": records["event"] == "abandon", "of_abandoned": joins}
    elif log.shape == "readings":
        sums = {}
    else:
        sums = _of_visits(log, records, within)
    period = np.searchsorted(edges, records[log.time_column], "right") - 1
    keys = {"queue": records["station"], "day": records["day"].cat.codes, "period": period.clip(0, len(edges) - 2)}
    rows = pd.DataFrame({**keys, **sums}).groupby(KEYS, observed=True).sum().reset_index()
    parts = [rows.astype({"queue": str}), *(_of_timelines(log, edges) if log.shape == "events" else ())]
    return pd.concat(parts, ignore_index=True).reindex(columns=[*KEYS, *SUMS]).fillna(0)


def _of_visits(log: Log, visits: pd.DataFrame, within: float) -> dict[str, pd.Series]:
    everyone, handle = pd.Series(True, visits.index), services(visits)
    if "wrap_up" in visits and visits["wrap_up"].notna().any():
        usual = visits["wrap_up"].groupby(visits["station"], observed=True).transform("mean")
        handle = handle + visits["wrap_up"].fillna(usual).fillna(0)
    sums = {"volume": everyone, "handle": handle, "of_handle": handle.notna()}
    if log.shape == "services":
        return sums
    waited, answered, hung_up = waits(visits), visits["start"].notna(), visits["outcome"] == "abandoned"
    sums |= {"abandoned": hung_up, "of_abandoned": everyone}
    served = visits["outcome"] == "served"
    untimed = served & waited.isna()
    if 2 * untimed.sum() > served.sum():
        return sums  # The few waits that are known are not everyone's.
    soon = waited <= within + _ROUNDING
    return sums | {
        "in_time": answered & soon & ~hung_up,
        "hung_up": hung_up,
        "hung_up_in_time": hung_up & soon,
        "of_in_time": ~untimed,
        "answer_wait": waited.where(answered),
        "of_answer_wait": answered & waited.notna(),
    }


def _of_totals(log: Log, rows: pd.DataFrame) -> dict[str, pd.Series]:
    offered, answered = rows["offered"], rows["answered"].fillna(rows["offered"])
    typed = log.recipe.seconds_of("handle_time")
    handle = pd.Series(typed, rows.index) if typed else rows["handle"].fillna(rows["service"])
    sums = {"volume": offered, "abandoned": rows["gave_up"], "of_abandoned": offered * rows["gave_up"].notna()}
    for name, mean, count in (
        ("answer_wait", rows["answer_wait"], answered),
        ("wait", rows["wait"], offered),
        ("handle", handle, answered),
    ):
        sums |= {name: mean * count, f"of_{name}": count * mean.notna()}
    if not is_coarse(log) and handle.notna().any():
        known = (rows["agents"] > 0) & (handle.notna() | (answered == 0))
        sums |= {"busy": (handle * answered).where(known), "present": (rows["agents"] * rows["length"]).where(known)}
    return sums


def _of_timelines(log: Log, edges: np.ndarray) -> list[pd.DataFrame]:
    """Nobody is tracked, but the time that all spent waiting or in service is the area under that count."""
    parts = []
    for station in log.stations:
        if not (log.at(station)["event"] == "start").any():
            continue  # The timeline would assume one server.
        timeline = timeline_of(log, station, to_the_last_event=True)
        instants, codes = timeline.instants, log.records["day"].cat.categories.get_indexer(timeline.days)
        rows, periods, lengths = pieces(timeline, np.array([-np.inf, *edges[1:-1], np.inf]))
        is_first = np.diff(rows, prepend=-1) != 0
        sums = {
            "day": codes[instants["day"][rows]],
            "period": periods,
            "wait": instants["waiting"][rows] * lengths,
            "of_wait": instants["joins"][rows] * is_first,
            "handle": instants["serving"][rows] * lengths,
            "of_handle": instants["leaves"][rows] * is_first,
        }
        parts.append(pd.DataFrame(sums).groupby(["day", "period"]).sum().reset_index().assign(queue=station))
    return parts
