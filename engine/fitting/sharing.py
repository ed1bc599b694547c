"""How a site's teams work together: their order at each queue, overflow, their pace, and which queue goes first."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from engine.fitting.calls import calls_of
from engine.fitting.classes import Classes, classes_of
from engine.fitting.grouping import Grouping
from engine.fitting.handover import handover_of
from engine.fitting.site import Site
from engine.fitting.views import as_a_team_saw_it, as_one_queue
from engine.logs import Log

__all__ = ["Sharing", "order_of_queues", "paces_at", "preferred_order", "sharing_of"]

# A team takes only overflow if it served this many, and all but that share of them had waited.
_FEWEST_OVERFLOWS = 30
_EARLY_SHARE = 0.02
# Under a rule of overflow this share of them are taken just as the time is up. Without one, short waits are as common.
_ON_THE_DOT = 0.1
# A team's pace or place counts if it is this many standard errors from the usual. A pace must also be that far off.
_CLEAR = 3
_LEAST_PACE = 0.04
_FEWEST_SERVICES = 30


@dataclass(frozen=True, eq=False)
class Sharing:
    """How the teams share the stations.

    Attributes:
        ringing: The mean and the longest time of ringing, over the whole site.
        overflow: For each station with such a rule, its first team and the wait after which the others help.
    """

    log: Log
    grouping: Grouping
    ringing: tuple[float, float]
    overflow: Mapping[str, tuple[str, float]]

    def view_of(self, team: str) -> Log:
        rules = {station: self.overflow.get(station, (team, 0.0)) for station in self.grouping.stations[team]}
        delays = {station: 0.0 if first == team else wait for station, (first, wait) in rules.items()}
        return as_a_team_saw_it(self.log, self.grouping.of_visits == team, delays, self.ringing)


def sharing_of(log: Log, grouping: Grouping, ring: float | None = None) -> Sharing:
    handover = handover_of(calls_of(as_one_queue(log), ""), ring, 0.0)
    ringing = handover.ring.mean.value, handover.longest_ring
    rules = {station: _overflow_at(log, station, grouping, *ringing) for station in log.stations}
    return Sharing(log, grouping, ringing, {station: rule for station, rule in rules.items() if rule})


def _overflow_at(log: Log, station: str, grouping: Grouping, ring: float, longest: float) -> tuple[str, float] | None:
    """Return the station's first team and the wait after which others help, or None if it shows no such rule."""
    visits = log.at(station)
    waits = visits["start"] - visits["arrival"]
    teams = grouping.of_visits[visits.index]
    prompt = [team for team in grouping.teams_at(station) if (waits[teams == team] <= longest).mean() > _EARLY_SHARE]
    late = waits[(teams != "") & ~teams.isin(prompt)].dropna()
    if len(prompt) != 1 or len(late) < _FEWEST_OVERFLOWS:
        return None
    least = float(late.quantile(_EARLY_SHARE))
    on_the_dot = late[late <= least + longest + 1e-6 * least]
    if len(on_the_dot) < _ON_THE_DOT * len(late):
        return None
    return prompt[0], float(f"{max(on_the_dot.median() - ring, 0):.3g}")


def preferred_order(sharing: Sharing, station: str, sites: Mapping[str, Site]) -> list[str]:
    """Return the station's teams. Specialists come first, unless arrivals clearly went past free ones."""
    teams = sharing.grouping.teams_at(station)
    # How often the first team of a pair answered at once while someone of the second was free.
    passed: dict[tuple[str, str], int] = {}
    for chosen, other in permutations(teams, 2):
        own, theirs = sites[chosen].presence, sites[other].presence
        if own is None or theirs is None or theirs.present is None:
            return teams
        calls = own.calls
        here = (sharing.log.records.loc[calls.rows, "station"] == station).to_numpy()
        times = calls.arrival[here & calls.served & (calls.waited <= sharing.ringing[1])]
        taken = np.array([theirs.taken, theirs.freed])[:, theirs.calls.served]
        passed[chosen, other] = int(np.count_nonzero(_under_way(theirs.present, times) > _under_way(taken, times)))

    def yields_to(team: str, other: str) -> bool:
        lead = passed[other, team] - passed[team, other]
        contests = passed[other, team] + passed[team, other]
        return lead > max(_CLEAR * np.sqrt(contests), contests / 3)

    first, _ = sharing.overflow.get(station, ("", 0))
    return sorted(teams, key=lambda team: (team != first, sum(yields_to(team, own) for own in teams if own != team)))


def _under_way(spells: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return how many of `spells`, of shape (2, spells), are under way at each time."""
    begins, ends = np.sort(spells, axis=1)
    return np.searchsorted(begins, times, "right") - np.searchsorted(ends, times, "left")


def paces_at(sharing: Sharing, station: str) -> dict[str, float] | None:
    """Return each team's mean service over the station's, if any clearly differs."""
    visits = sharing.log.at(station)
    lengths = (visits["end"] - visits["start"]).dropna()
    teams = (lengths / lengths.mean()).groupby(sharing.grouping.of_visits[lengths.index]).agg(["mean", "sem", "size"])
    teams = teams[teams.index.isin(sharing.grouping.teams_at(station)) & (teams["size"] >= _FEWEST_SERVICES)]
    if not ((teams["mean"] - 1).abs() > np.maximum(_CLEAR * teams["sem"], _LEAST_PACE)).any():
        return None
    return {str(team): round(float(pace), 3) for team, pace in teams["mean"].items() if pace > 0}


def order_of_queues(sharing: Sharing) -> Classes:
    """Return a class for each queue of the widest team, if it clearly takes some before others, and else none."""
    team = max(sharing.grouping.stations, key=lambda name: len(sharing.grouping.stations[name]))
    visits = sharing.view_of(team).joined
    stations = sharing.log.records.loc[visits.index, "station"].astype(str)
    # Those whom it rings cannot be overtaken.
    visits = visits.assign(**{"class": pd.Categorical(stations), "start": visits["start"] - sharing.ringing[1]})
    found = classes_of(visits[stations.isin(sharing.grouping.stations[team]) & ~(visits["start"] < visits["arrival"])])
    return found if found.head_starts or any(entry.priority for entry in found.classes) else Classes()
