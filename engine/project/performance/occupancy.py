"""How long the servers of a log of visits were at work, and how long busy, in each day and period."""

import numpy as np
import pandas as pd

from engine.fitting.calls import calls_of, midnights
from engine.fitting.grouping import grouping_of
from engine.fitting.handover import handover_of
from engine.fitting.presence import presence_of, time_in
from engine.fitting.sharing import sharing_of
from engine.logs import Log
from engine.progress import Progress

__all__ = ["time_at_work"]

# Where nobody is present, a difference of large sums leaves a rounding error of less than this share of a period.
_ROUNDING = 1e-4


def time_at_work(log: Log, edges: np.ndarray, progress: Progress) -> dict[str | None, pd.DataFrame]:
    """Return `day`, `period`, `busy` and `present` for each queue, and under None for all. It needs servers' names.

    A queue has all the time of the teams that serve it, with their work at other queues, so queues do not add up.
    """
    if log.shape != "visits" or (log.records["server"] == "").all() or log.joined["start"].isna().all():
        return {}
    days = log.records["day"].cat.categories.get_indexer(log.days)
    limits = edges.clip(*log.window) if log.window else edges
    if len(log.stations) == 1:
        times = {"": _times_of(log, log.stations[0], days, limits, progress)}
        teams = {log.stations[0]: [""]}
    else:
        # A team is judged by its own queues. A line that it may not serve would make its free servers look absent.
        progress.check()
        sharing = sharing_of(log, grouping := grouping_of(log))
        times = {team: _times_of(sharing.view_of(team), "", days, limits, progress) for team in grouping.stations}
        teams = {queue: grouping.teams_at(queue) for queue in log.stations}
    keys = {"day": np.repeat(days, len(edges) - 1), "period": np.tile(np.arange(len(edges) - 1), len(days))}
    found: dict[str | None, pd.DataFrame] = {}
    for queue, names in [(None, list(times)), *teams.items()]:
        known = [own for name in names if (own := times[name]) is not None]
        if known and len(known) == len(names):
            busy, present = np.sum(known, axis=0)
            found[queue] = pd.DataFrame({**keys, "busy": busy, "present": present})
    return found


def _times_of(log: Log, station: str, days: np.ndarray, edges: np.ndarray, progress: Progress) -> np.ndarray | None:
    """Return the time busy and the time present, of shape (2, days × periods), or None if names do not show them."""
    progress.check()
    calls = calls_of(log, station)
    if not calls.names_servers:
        return None
    handover = handover_of(calls)
    progress.check()
    presence, limits = presence_of(calls, handover), midnights(log)[days, None] + edges
    if presence.present is None:
        return None
    present = time_in(presence.present, limits).ravel()
    present[present <= _ROUNDING * np.diff(edges).max()] = 0
    busy = time_in(np.array([presence.taken, presence.freed])[:, calls.served], limits).ravel()
    return np.array([busy.clip(0, present), present])
