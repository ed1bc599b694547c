"""Visits that the log never closes. Left open, each would stand in the line, or hold a server, all day."""

import numpy as np
import pandas as pd

from engine.logs.draft import Draft

__all__ = ["close_lost_visits"]

# A visit is lost, and not just under way, if the record goes on for this many times the longest of its kind.
_TIMES_THE_LONGEST = 2
# Where this share overtake someone, the line is not in order, and as many as this may really be stuck in it.
_NOT_IN_ORDER, _MANY_STUCK = 0.3, 10


def close_lost_visits(draft: Draft, frame: pd.DataFrame, day_length: float) -> None:
    """Give a `leave` to each unfinished visit that the log has plainly lost. `day_length` is 0 for undated days."""
    is_open = (frame["outcome"] == "unfinished") & frame["leave"].isna()
    if not is_open.any():
        return
    midnight = frame["day"] * day_length
    times = frame[["arrival", "start", "leave"]].add(midnight, axis=0)
    waits, stays = times["start"].fillna(times["leave"]) - times["arrival"], times["leave"] - times["start"]
    lines = [frame["station"], frame["class"], frame["day"] * (not day_length)]
    leaves = []
    for rows in times.groupby(lines, observed=True, dropna=False).indices.values():
        if is_open.iloc[rows].any():
            own = times.iloc[rows].assign(is_open=is_open.iloc[rows])
            leaves += [_when_overtaken(own, waits.max()), _after_a_usual_service(own, stays)]
    closed = pd.concat(leaves)
    frame.loc[closed.index, "leave"] = (closed - midnight[closed.index]).round(6)
    draft.point_out(
        "never_closed",
        closed.index.to_numpy(),
        "the log never closes the visit",
        "It is unfinished. It leaves the line when it is overtaken, or its server after a usual service.",
    )


def _when_overtaken(line: pd.DataFrame, longest_wait: float) -> pd.Series:
    served = line.dropna(subset=["arrival", "start"]).sort_values("arrival")
    waiting = line.loc[line["is_open"] & line["start"].isna(), "arrival"].dropna()
    lost = waiting[waiting + _TIMES_THE_LONGEST * longest_wait < served["arrival"].max()]
    first_later_start = np.minimum.accumulate(served["start"].to_numpy()[::-1])[::-1]
    if len(lost) >= _MANY_STUCK and np.mean(served["start"] < served["start"].cummax()) > _NOT_IN_ORDER:
        lost = lost.iloc[:0]
    return pd.Series(first_later_start[np.searchsorted(served["arrival"], lost, "right")], lost.index, float)


def _after_a_usual_service(line: pd.DataFrame, stays: pd.Series) -> pd.Series:
    starts = line.loc[line["is_open"], "start"].dropna()
    lost = starts[starts + _TIMES_THE_LONGEST * stays.max() < line["start"].max()]
    return lost + stays.median() if len(lost) else lost
