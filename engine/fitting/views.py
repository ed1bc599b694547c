"""A log of several stations, made into a log of one: the whole site, or what one team saw of it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.fitting.calls import names_are_by_station
from engine.fitting.remembering import once_per_log
from engine.logs import Log

__all__ = ["as_a_team_saw_it", "as_one_queue"]


def as_one_queue(log: Log) -> Log:
    """Return all the visits under one station with no name, and with no classes."""
    return replace(log, records=_in_one_queue(log), whole=None)


@once_per_log
def _in_one_queue(log: Log) -> pd.DataFrame:
    records = log.records.assign(**{name: pd.Categorical([""] * len(log.records)) for name in ("station", "class")})
    if names_are_by_station(log):
        names = log.records["station"].astype(str) + " " + records["server"].astype(str)
        records["server"] = names.where(records["server"] != "", "").astype("category")
    return records


def as_a_team_saw_it(log: Log, served: pd.Series, delays: Mapping[str, float], ringing: tuple[float, float]) -> Log:
    """Return one queue with the team's services, and as its line everyone whom the team could have taken.

    Those whom another team took give up at that moment. Of all other visits, each day's first and last are
    kept, and take no time. They only keep the site's hours.

    Args:
        log: The visits.
        served: Whether the team served each of them.
        delays: For each of its stations, how long someone waits there before it may take them.
        ringing: Its mean, and the longest wait of someone who finds a server free.
    """
    everyone = _in_one_queue(log)
    stations = log.records["station"]
    arrivals, by_day = everyone["arrival"], everyone.groupby("day", observed=True)["arrival"]
    at_the_ends = (arrivals == by_day.transform("min")) | (arrivals == by_day.transform("max"))
    records = everyone[stations.isin(list(delays)) | at_the_ends].copy()
    joined = ~records["outcome"].isin(["balked", "rejected"])
    delay = stations[records.index].astype(str).map(delays).astype(float)
    arrival, start = records["arrival"], records["start"]
    taken = (start - ringing[0]).where(start - arrival > ringing[1], arrival).where(start.notna())
    left = taken.fillna(records["leave"]).fillna(arrival).where(delay.notna(), arrival)
    others = joined & ~served[records.index]
    records["arrival"] = np.fmin(arrival + delay.fillna(0), left)
    records.loc[others, "leave"] = left
    records.loc[others, ["start", "end"]] = np.nan
    records.loc[others, "outcome"] = "abandoned"
    return replace(log, records=records.sort_values(["day", "arrival"], kind="stable"), whole=None)
