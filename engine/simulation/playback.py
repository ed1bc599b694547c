"""One simulated day, kept so that the state of every station can be looked up at any time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from engine.model import Model, Run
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
    expected = sum(source.mean_arrivals(model.run.length) for source in model.sources) * len(model.stations)
    if expected > _MOST_VISITS:
        model = model.replace(run=Run(length=model.run.length * _MOST_VISITS / expected))
    visits = simulate(model, 1, seed=seed, keep_visits=True, progress=progress).visits
    joined = visits[~visits["outcome"].isin(["balked", "rejected"])]
    times = {}
    for name, own in joined.groupby("station", observed=False):
        moments = own["arrival"], own["start"].fillna(own["leave"]), own["start"], own["leave"][own["start"].notna()]
        times[name] = tuple(np.sort(values.dropna().to_numpy()) for values in moments)
    length = float(np.fmax(model.run.length, visits["leave"].max()))
    return Playback(length, visits["customer"].nunique(), times)
