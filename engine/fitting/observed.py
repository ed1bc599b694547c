"""What a log shows of one station's inputs, in the order of time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from engine.errors import QueueLensError
from engine.fitting.patience import patience_sample
from engine.fitting.samples import Sample
from engine.logs import Log, Timeline, timeline_of
from engine.logs.timeline import INSTANT
from engine.logs.totals import refuse_totals


@dataclass(frozen=True, eq=False)
class Observed:
    """`arrivals` and `services` have the columns `day` and `time`; `services` also has each one's `length`.

    Arrival times are spread at random over their tick of the clock, so that rounding makes no ties.
    """

    log: Log
    station: str
    timeline: Timeline
    arrivals: pd.DataFrame
    services: pd.DataFrame

    @cached_property
    def time(self) -> float:
        """How long the log was open, over all of its days."""
        return float(self.timeline.durations.sum())

    @cached_property
    def spans(self) -> np.ndarray:
        """Each day's opening and closing, of shape (days, 2)."""
        return np.column_stack([self.timeline.openings["time"], self.timeline.closings["time"]])

    @cached_property
    def gaps(self) -> Sample:
        """The times between one join and the next on the same day."""
        joins = np.repeat(self.timeline.instants, self.timeline.instants["joins"])
        return Sample(np.diff(joins["time"])[np.diff(joins["day"]) == 0], resolution=self.log.resolution)

    @cached_property
    def service_times(self) -> Sample:
        return Sample(self.services["length"].to_numpy(), resolution=self.log.resolution)

    @cached_property
    def patience(self) -> Sample | None:
        return patience_sample(self.log.at(self.station), self.log.resolution) if self.log.shape == "visits" else None

    def exposure(self, times: np.ndarray) -> np.ndarray:
        """Return how long the log was open before each time of day, summed over the days."""
        opens, closes = np.sort(self.spans, axis=0).T
        return time_before(times, opens, closes)


def observe(log: Log, station: str | None = None, servers: int | None = None) -> Observed:
    """Return a station's arrivals and services. Totals and queue lengths show neither, and are refused."""
    name = log.station(station)
    refuse_totals(log, "single arrivals, services or waits")
    if log.shape == "readings":
        raise QueueLensError(
            "A log of queue lengths shows no arrivals or service times to fit. Draw a model and estimate demand with "
            "it, or use the estimators on the Tools page."
        )
    timeline = Timeline(np.zeros(0, INSTANT)) if log.shape == "services" else timeline_of(log, name, servers=servers)
    joins = np.repeat(timeline.instants, timeline.instants["joins"])
    times = joins["time"] + log.resolution * np.random.default_rng(0).random(len(joins))
    if len(joins):
        times = np.minimum(times, timeline.closings["time"][joins["day"]])
    arrivals = pd.DataFrame({"day": joins["day"], "time": times}).sort_values(["day", "time"], ignore_index=True)
    return Observed(log, name, timeline, arrivals, _services(log, name, timeline))


def time_before(times: np.ndarray, begins: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return the total length of some spells before each time. Their `begins` and `ends` are each sorted."""

    def since(moments: np.ndarray) -> np.ndarray:
        """Return for each time the sum of how long ago the earlier moments were."""
        count = np.searchsorted(moments, times)
        return count * times - np.append(0, np.cumsum(moments))[count]

    return since(begins) - since(ends)


def _services(log: Log, station: str, timeline: Timeline) -> pd.DataFrame:
    """Return the `day`, starting `time`, `length` and `class` of each finished service, in the order of starting.

    Time blocked counts as service, since a model of one station has nothing to block it.
    """
    if log.shape == "events":
        return _services_from_events(timeline.instants)
    visits = log.at(station)
    visits = visits[visits["outcome"] == "served"]
    lengths = visits["leave"].fillna(visits["end"]) - visits["start"]
    columns = {"day": visits["day"].cat.codes, "time": visits["start"], "length": lengths, "class": visits["class"]}
    return pd.DataFrame(columns)[lengths >= 0].sort_values(["day", "time"], kind="stable")


def _services_from_events(instants: np.ndarray) -> pd.DataFrame:
    """With one server, each departure belongs to the latest start before it. With more, nobody can be followed."""
    starts = np.flatnonzero(instants["starts"])
    leaves = np.flatnonzero(instants["leaves"])
    has_one_server = instants["serving"].max(initial=0) == 1
    follows_a_start = leaves > starts.min(initial=len(instants))
    leaves = leaves[follows_a_start & has_one_server]
    begun = instants[starts[np.searchsorted(starts, leaves) - 1]]
    ended = instants[leaves]
    columns = {"day": begun["day"], "time": begun["time"], "length": ended["time"] - begun["time"], "class": ""}
    return pd.DataFrame(columns)[begun["day"] == ended["day"]]
