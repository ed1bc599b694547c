"""One simulated day, kept so that the state of every station can be looked up at any time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from engine.model import Model, Run
from engine.model.week import arrivals_a_day, days_of
from engine.progress import Progress
from engine.simulation.replications import simulate

_MOST_VISITS = 300_000


@dataclass(frozen=True, eq=False)
class Playback:
    """`times` holds, for each station, the sorted times of joining, leaving the line, starting and leaving."""

    length: float
    arrivals: int
    times: Mapping[str, tuple[np.ndarray, ...]]

    def state_at(self, time: float) -> dict[str, tuple[int, int]]:
        """For each station, the numbers waiting and in service."""
        counts = {name: [int(np.searchsorted(t, time, "right")) for t in own] for name, own in self.times.items()}
        return {name: (joined - called, started - left) for name, (joined, called, started, left) in counts.items()}


def play_back(model: Model, seed: int = 1, progress: Progress | None = None) -> Playback:
    """The first replication of that seed, or the first part of it if it is very long."""
    expected = arrivals_a_day(model) * len(model.stations)
    if expected > _MOST_VISITS:
        day = days_of(model)[0]
        closes = day.opens + (day.closes - day.opens) * _MOST_VISITS / expected
        week = {day.weekday: (day.opens, closes)} if day.weekday else None
        model = model.replace(run=Run(length=closes, week=week))
    visits = simulate(model, 1, seed=seed, keep_visits=True, progress=progress).visits
    joined = visits[~visits["outcome"].isin(["balked", "rejected"])]
    times = {}
    for name, own in joined.groupby("station", observed=False):
        moments = own["arrival"], own["start"].fillna(own["leave"]), own["start"], own["leave"][own["start"].notna()]
        times[name] = tuple(np.sort(values.dropna().to_numpy()) for values in moments)
    length = float(np.fmax(days_of(model)[0].closes, visits["leave"].max()))
    return Playback(length, visits["customer"].nunique(), times)
