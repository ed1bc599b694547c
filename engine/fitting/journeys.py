"""How customers go from one station to the next, in a log that follows them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.fitting.calls import midnights
from engine.logs import Log
from engine.model import Route
from engine.model.units import convert

__all__ = ["Journeys", "journeys_in"]

# Someone who turns up later than this after a service has gone away and come again.
_LONGEST_WALK_MINUTES = 30
# A route must be taken by this share of those served. Rarer ones are more likely two people under one number.
_LEAST_ROUTE = 0.01
# Another station holds up those bound for one if this share of them leave it after their service has ended.
_LEAST_BLOCKED = 0.02


@dataclass(frozen=True, eq=False)
class Journeys:
    """The visits that follow a service. Each series is indexed by those visits' labels in `log.records`.

    Attributes:
        origin: The station of the service before.
        target: The station of the visit itself.
        was_blocked: Whether the customer was held at `origin` after that service had ended.
    """

    log: Log
    origin: pd.Series
    target: pd.Series
    was_blocked: pd.Series

    def from_outside(self, station: str) -> float:
        """Return the share of a station's visits that follow no other."""
        return float(1 - self.log.at(station).index.isin(self.origin.index).mean())

    def routing(self, station: str) -> tuple[Route, ...]:
        served = (self.log.records["station"] == station) & (self.log.records["outcome"] == "served")
        shares = self.target[self.origin == station].value_counts() / max(served.sum(), 1)
        shares = shares[shares.index.isin(self.log.stations)]
        return tuple(Route(to=(str(name),), probability=np.floor(share * 1e4) / 1e4) for name, share in shares.items())

    def blocks(self, station: str) -> bool:
        """Return whether the station holds up those who are bound for it, so that its room must be limited."""
        bound = self.was_blocked[self.target == station]
        return bool(len(bound) and bound.mean() >= _LEAST_BLOCKED)


def journeys_in(log: Log) -> Journeys:
    """`log` is of visits. One that does not tell customers apart shows no journeys."""
    records = log.records[log.records["customer"] != ""]
    midnight = midnights(log)[records["day"].cat.codes]
    came = records["came"].fillna(records["arrival"]) if "came" in records else records["arrival"]
    times = {"arrival": came, "leave": records["leave"], "end": records["end"]}
    on_one_axis = {name: column + midnight for name, column in times.items()}
    visits = records.assign(station=records["station"].astype(str), **on_one_axis)
    visits = visits.sort_values(["arrival", "leave"], kind="stable")
    before = visits.groupby("customer", observed=True)[["station", "outcome", "leave", "end"]].shift()
    walk = visits["arrival"] - before["leave"]
    slack = 2 * log.resolution + 1e-6
    # Back at the same station, it is rework only if it is at once. Later it is another call.
    longest = np.where(
        before["station"] == visits["station"], slack, convert(_LONGEST_WALK_MINUTES, "min", log.time_unit)
    )
    follows = (before["outcome"] == "served") & (walk >= -slack) & (walk <= longest)
    origin, target = before["station"][follows], visits["station"][follows]
    served = visits["station"][visits["outcome"] == "served"].value_counts()
    is_route = origin.groupby([origin, target]).transform("size") >= _LEAST_ROUTE * origin.map(served)
    was_blocked = (before["leave"] - before["end"] > slack)[follows]
    return Journeys(log, origin[is_route], target[is_route], was_blocked[is_route])
