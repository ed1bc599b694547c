"""Who serves where. A station with servers of its own counts as a team, under the station's name."""

from engine.model.network import Model, Station, Team

__all__ = ["shared_groups", "stations_of", "teams_at_work"]

_OF_A_STATION = ("name", "servers", "servers_by_weekday", "staff_variation", "breakdowns", "at_once")


def teams_at_work(model: Model) -> list[Team]:
    """Return those that serve some station, in the order in which the stations name them.

    A team that says nothing of breakdowns or of varying staff has those of its stations.
    """
    listed, found = {team.name: team for team in model.teams}, dict[str, Team]()
    for station in model.stations:
        if not station.teams:
            found[station.name] = Team.model_construct(**{key: getattr(station, key) for key in _OF_A_STATION})
        for name in (name for name in station.teams if name in listed):
            team = found.get(name, listed[name])
            rules = {key: getattr(team, key) or getattr(station, key) for key in ("breakdowns", "staff_variation")}
            is_changed = any(getattr(team, key) is not rule for key, rule in rules.items())
            found[name] = team.model_copy(update=rules) if is_changed else team
    return list(found.values())


def stations_of(model: Model, team: str) -> list[Station]:
    return [station for station in model.stations if team in station.team_names]


def shared_groups(model: Model) -> list[tuple[int, ...]]:
    """Return the places of the stations, in groups that a chain of shared teams links."""
    groups: list[tuple[set[str], set[int]]] = []
    for place, station in enumerate(model.stations):
        if station.teams:
            linked = [group for group in groups if group[0] & set(station.teams)]
            teams = set(station.teams).union(*(names for names, _ in linked))
            places = {place}.union(*(places for _, places in linked))
            groups = [*(group for group in groups if group not in linked), (teams, places)]
    alone = [(place,) for place, station in enumerate(model.stations) if not station.teams]
    return sorted([*alone, *(tuple(sorted(places)) for _, places in groups)])
