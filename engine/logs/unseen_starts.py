"""Logs that do not say when service started. One server explains some of them, and the rest show no waits."""

import numpy as np
import pandas as pd

from engine.cautions import Caution
from engine.logs.draft import Draft
from engine.logs.log import Shape
from engine.logs.outcomes import SERVED
from engine.logs.timing import Timing
from engine.logs.vocabulary import plain

__all__ = ["start_when_the_server_is_free", "with_unseen_starts"]

# Under this many rows, nothing can be tested, and one server is assumed.
_FEWEST_ROWS = 10
# One server lets nobody overtake, but for a slip. Named servers need this many overlaps to show that people queued.
_MOST_OVERTAKING, _FEWEST_OVERLAPS = 0.05, 5


def with_unseen_starts(draft: Draft, timing: Timing, frame: pd.DataFrame, service: np.ndarray) -> Shape:
    """Work the starts out if one server in order explains the rows. Return the shape that the log then has."""
    by_length = frame["end"].isna().all()
    served = draft.in_use & (frame["outcome"] <= SERVED) & ~np.isnan(service if by_length else frame["end"])
    midnight = frame["day"] * timing.day_length
    rows = frame.assign(arrival=frame["arrival"] + midnight, end=frame["end"] + midnight, service=service)[served]
    servers = [rows["day"] * (not timing.day_length), rows["station"], rows["server"]]
    if len(rows) < _FEWEST_ROWS or (
        _one_keeps_up(draft, rows, servers) if by_length else _leave_in_order(rows, servers)
    ):
        start_when_the_server_is_free(draft, frame, service)
        return "visits"
    cure = "Choose the column of the start or the wait. If nobody waits, choose the arrival's column as the start too."
    if (draft.in_use & (frame["outcome"] > SERVED)).any():
        draft.warn(Caution("No column shows when service started, so waits and services are not known.", cure))
        frame.loc[served, "outcome"] = SERVED
        return "visits"
    draft.warn(Caution("No column shows when service started, so no wait is given. Service is the whole stay.", cure))
    frame["start"], frame["arrival"] = frame["arrival"], np.nan
    if by_length:
        frame["end"] = frame["leave"] = frame["start"] + service
    return "services"


def _leave_in_order(rows: pd.DataFrame, servers: list[pd.Series]) -> bool:
    rows = rows.sort_values(["arrival", "end"], kind="stable")
    by_server = rows["end"].groupby(servers, observed=True, dropna=False)
    before = by_server.shift()
    overlaps, overtakes = (rows["arrival"] < before).sum(), (rows["end"] < before).sum()
    is_one = rows["station"].nunique() == rows["server"].nunique() == 1
    return bool(overtakes <= _MOST_OVERTAKING * overlaps and (is_one or overlaps >= _FEWEST_OVERLAPS))


def _one_keeps_up(draft: Draft, rows: pd.DataFrame, servers: list[pd.Series]) -> bool:
    """A sheet of arrivals and services is of one desk, if one could do the work. A switch's talk times are not."""
    by_day = rows.groupby([rows["day"], *servers[1:]], observed=True, dropna=False)
    time = (by_day["arrival"].max() - by_day["arrival"].min() + by_day["service"].max()).sum()
    words = set(plain(draft.roles.get("service", "")).split())
    return bool(rows["service"].sum() < time and not words & {"talk", "duration", "handle", "billsec", "call", "stay"})


def start_when_the_server_is_free(draft: Draft, frame: pd.DataFrame, service: np.ndarray) -> None:
    """With one server and no start column, service starts on arrival or when the one before ends."""
    draft.warn("No column gives the start of service, so one server is assumed (or one for each named server).")
    by_length = frame["end"].isna().all()
    served = (
        draft.in_use[frame.index] & (frame["outcome"] <= SERVED) & ~np.isnan(service if by_length else frame["end"])
    )
    rows = frame[served].assign(service=service[served]).sort_values("arrival" if by_length else "end", kind="stable")
    servers = [rows["day"], rows["station"], rows["server"]]
    if by_length:
        work = rows["service"].groupby(servers, observed=True).cumsum()
        idle = (rows["arrival"] - work + rows["service"]).groupby(servers, observed=True).cummax()
        rows["end"] = frame.loc[rows.index, "end"] = frame.loc[rows.index, "leave"] = (work + idle).round(9)
    before = rows[["arrival", "end"]].groupby(servers, observed=True).shift()
    frame.loc[rows.index, "start"] = np.fmax(rows["arrival"], before["end"])
    draft.point_out(
        "overlaps",
        rows.index[rows["arrival"] < before["arrival"]].to_numpy(),
        "someone who came later left first, which one server in order cannot do",
        advice="If there are several servers, add a column for the start or the server.",
    )
