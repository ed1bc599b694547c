"""One simulated day, kept so that the state of every station can be looked up at any time."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from engine.model import Model
from engine.model.problems import require_runnable
from engine.model.teams import teams_at_work
from engine.model.week import days_of
from engine.model.weekdays import WEEKDAYS
from engine.progress import Progress
from engine.simulation.batches import on_kernel
from engine.simulation.compiling import wait_until_compiled
from engine.simulation.kernel.tables import build_tables
from engine.simulation.visits import Visits

_MOST_VISITS = 300_000


@dataclass(frozen=True, eq=False)
class Playback:
    """`times` holds, for each station, the sorted times of joining, leaving the line, starting and leaving.

    `teams` has the last two for each team. The day is shown from `opens` to `length`. Those who came in a
    lead-in are there when it opens.
    """

    length: float
    arrivals: int
    times: Mapping[str, tuple[np.ndarray, ...]]
    opens: float = 0.0
    weekday: str | None = None
    teams: Mapping[str, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

    def held_at(self, time: float) -> dict[str, int]:
        """For each of the model's teams, the number in service with it."""
        counts = {name: [int(np.searchsorted(t, time, "right")) for t in own] for name, own in self.teams.items()}
        return {name: started - left for name, (started, left) in counts.items()}

    def state_at(self, time: float) -> dict[str, tuple[int, int]]:
        """For each station, the numbers waiting and in service."""
        counts = {name: [int(np.searchsorted(t, time, "right")) for t in own] for name, own in self.times.items()}
        return {name: (joined - called, started - left) for name, (joined, called, started, left) in counts.items()}


def play_back(model: Model, seed: int = 1, progress: Progress | None = None) -> Playback:
    """The first replication of that seed, or the first part of it if it is very long."""
    progress = progress or Progress()
    require_runnable(model)
    day = days_of(model)[0]
    expected = sum(day.arrivals(source) for source in model.sources) * len(model.stations)
    closes = day.closes
    if expected > _MOST_VISITS:
        closes = day.opens + (day.closes - day.opens) * _MOST_VISITS / expected
        model = _closing_at(model, day.weekday, (day.opens, closes))
    wait_until_compiled(progress)
    visits = Visits(on_kernel(build_tables(model), int(seed), True, range(1), progress).visits)
    times = {}
    for place, station in enumerate(model.stations):
        own = visits.at(place)
        arrival, start, leave = (column[own.joined] for column in (own.arrival, own.start, own.leave))
        moments = arrival, np.fmin(start, leave), start, leave[~np.isnan(start)]
        times[station.name] = tuple(np.sort(values[~np.isnan(values)]) for values in moments)
    length = float(np.fmax.reduce(visits.leave, initial=closes))
    arrivals = len(np.unique(visits.customer[visits.arrival >= day.opens]))
    teams = {
        team.name: (np.sort(visits.start[visits.team == place]), np.sort(visits.leave[visits.team == place]))
        for place, team in enumerate(teams_at_work(model))
        if team.name in (own.name for own in model.teams)
    }
    return Playback(length, arrivals, times, day.opens, day.weekday, teams)


def _closing_at(model: Model, weekday: str | None, hours: tuple[float, float]) -> Model:
    """Return the model with its first day cut short. The run keeps its length, on which a lead-in depends."""
    week = model.run.week or dict.fromkeys(WEEKDAYS, (0.0, model.run.length))
    weekday = weekday or WEEKDAYS[0]
    return model.replace(run=model.run.replace(week={**week, weekday: hours}, weekday=weekday, warm_up=0, drain=False))
