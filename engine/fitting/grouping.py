"""A log's servers in teams, by the queues that they answer."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.errors import QueueLensError, choices
from engine.fitting.calls import calls_of, line_of, names_are_by_station
from engine.fitting.views import as_one_queue
from engine.logs import Log

__all__ = ["Grouping", "grouping_of"]

# A queue is among a server's if it is this share of their work, or they do that share of its own. Less is a stray call.
_LEAST_OF_A_SERVER = 0.02
_LEAST_OF_A_QUEUE = 0.1
# Someone joins a wider team if a member would miss its other queues this often by chance.
_BY_CHANCE = 0.01
# A team with less of the work than this, or beyond this many, joins the most similar.
_LEAST_TEAM = 0.02
_MOST_TEAMS = 10
_LEAST_NAMED = 0.8
# With no names, queues have one team if arrivals pass someone who waits this much less often than they find one.
_SELDOM_PASS = 0.15
_FEWEST_CONTESTS = 30


@dataclass(frozen=True, eq=False)
class Grouping:
    """Who serves where.

    Attributes:
        stations: Those that each team serves.
        members: Each server's team. It is empty if the log does not name them, or each station has its own names.
        of_visits: The team that served each of the log's records, or an empty string.
        is_guessed: Whether the log names no servers, so that only its waits could show any sharing.
    """

    stations: Mapping[str, tuple[str, ...]]
    members: Mapping[str, str]
    of_visits: pd.Series
    is_guessed: bool = False

    def teams_at(self, station: str) -> list[str]:
        """Specialists come first."""
        teams = [team for team, stations in self.stations.items() if station in stations]
        return sorted(teams, key=lambda team: len(self.stations[team]))

    def shares(self, station: str) -> bool:
        return any(len(self.stations[team]) > 1 for team in self.teams_at(station))


def grouping_of(log: Log, given: Mapping[str, str] | None = None) -> Grouping:
    """`log` is of visits. `given` has the team of any servers whom the user has placed."""
    served = log.records[(log.records["outcome"] == "served") & log.records["station"].isin(log.stations)]
    named = served[served["server"] != ""]
    if len(named) < _LEAST_NAMED * len(served) or names_are_by_station(log):
        if given:
            raise QueueLensError("This log does not say who served at which queue. Leave the teams out.", "teams")
        return _without_names(log, served, len(named) < _LEAST_NAMED * len(served))
    counts = pd.crosstab(named["server"].astype(str), named["station"].astype(str))
    counts = counts.reindex(columns=list(log.stations), fill_value=0)
    for server in (server for server in given or () if server not in counts.index):
        raise QueueLensError(f"The log has no server '{server}'. {choices(server, counts.index)}", "teams")
    members = {
        **_found_members(counts),
        **{server: team.strip() for server, team in (given or {}).items() if team.strip()},
    }
    work = counts.groupby(pd.Series(members)).sum()
    work = work.loc[work.sum(axis=1).sort_values(ascending=False, kind="stable").index]
    serves = _skills(work) | ((work == work.max()) & (work > 0))
    stations = {str(team): tuple(work.columns[row]) for team, row in serves.iterrows()}
    stations |= {name: (name,) for name in work.columns[work.sum() == 0]}
    of_visits = served["server"].astype(str).map(members).fillna(served["station"].astype(str).map(work.idxmax()))
    return Grouping(stations, members, of_visits.reindex(log.records.index, fill_value=""))


def _skills(counts: pd.DataFrame) -> pd.DataFrame:
    is_own = counts.ge(_LEAST_OF_A_SERVER * counts.sum(axis=1), axis=0) | (counts >= _LEAST_OF_A_QUEUE * counts.sum())
    return is_own & (counts > 0)


def _found_members(counts: pd.DataFrame) -> dict[str, str]:
    """`counts` has each server's services at each station."""
    skills = {server: frozenset(counts.columns[row]) for server, row in _skills(counts).iterrows()}

    def work() -> dict[frozenset[str], pd.Series]:
        return {
            own: counts.loc[[name for name in skills if skills[name] == own]].sum()
            for own in dict.fromkeys(skills.values())
        }

    mixes = work()
    for server, own in skills.items():
        chances = {
            wider: (mix[list(own)].sum() / mix.sum()) ** counts.loc[server].sum()
            for wider, mix in mixes.items()
            if own < wider
        }
        is_rare = (
            counts.loc[server].sum() >= mixes[own].sum() / 2
            or mixes[own].sum() < _LEAST_OF_A_QUEUE * counts.to_numpy().sum()
        )
        if chances and is_rare and max(chances.values()) > _BY_CHANCE:
            skills[server] = max(chances, key=chances.__getitem__)
    while len(mixes := work()) > 1:
        # The only team at a queue stays, however small.
        spare = [own for own in mixes if own <= frozenset().union(*(other for other in mixes if other != own))]
        smallest = min(spare, key=lambda own: mixes[own].sum(), default=None)
        if smallest is None or (
            len(mixes) <= _MOST_TEAMS and mixes[smallest].sum() >= _LEAST_TEAM * counts.to_numpy().sum()
        ):
            break
        nearest = min(
            (own for own in mixes if own != smallest), key=lambda own: (len(own ^ smallest), -mixes[own].sum())
        )
        skills = {server: nearest if own == smallest else own for server, own in skills.items()}
    stems = {own: _stem([str(server) for server in skills if skills[server] == own]) for own in mixes}
    plain = {own: _named_for([name for name in counts.columns if name in own], len(counts.columns)) for own in mixes}
    names = stems if "" not in stems.values() and len(set(stems.values())) == len(stems) > 1 else plain
    return {str(server): names[own] for server, own in skills.items()}


def _stem(servers: list[str]) -> str:
    """Return 'Sales' for servers such as 'Sales 01' and 'Sales 02'. A person's name never becomes a team's."""
    stems = {match and match[1] for match in (re.fullmatch(r"(.*?\D)[ _-]*\d+", server) for server in servers)}
    return (stems.pop() or "").strip(" _-") if len(stems) == 1 else ""


def _named_for(stations: list[str], in_all: int) -> str:
    return "All queues" if len(stations) == in_all > 2 else " + ".join(stations)


def _without_names(log: Log, served: pd.DataFrame, is_guessed: bool) -> Grouping:
    of_visits = served["station"].astype(str).reindex(log.records.index, fill_value="")
    if is_guessed and _nobody_passes(log):
        name = _named_for(list(log.stations), len(log.stations))
        return Grouping({name: log.stations}, {}, of_visits.mask(of_visits != "", name), True)
    return Grouping({name: (name,) for name in log.stations}, {}, of_visits, is_guessed)


def _nobody_passes(log: Log) -> bool:
    """With one team for all the queues, nobody is served at once while someone in another still waits."""
    calls = calls_of(as_one_queue(log), "")
    if not calls.served.any():
        return False
    quick = 3 * float(np.quantile(calls.waited[calls.served], 0.1)) + log.resolution + 1e-9
    finds_a_line = line_of(calls, quick).is_waiting(calls.arrival - 1e-9)
    at_once = calls.served & (calls.waited <= quick)
    return bool(finds_a_line.sum() >= _FEWEST_CONTESTS and at_once[finds_a_line].mean() < _SELDOM_PASS * at_once.mean())
