"""Changing several teams in one trial, and telling their effects apart.

A team's servers matter to its own queues, and less to the other queues of the teams that share those. Teams whose
effects do not meet can be tried together, so a site with many teams needs few more trials than one with a handful.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from engine.model import Model
from engine.prediction.team_mixes import with_more_in
from engine.prediction.trials import ScheduleEvaluator, Trial

__all__ = ["TeamProbes"]


class TeamProbes:
    """Teams are numbered as in `evaluator.teams`.

    Attributes:
        groups: The teams that may be changed together. Each team is in one group.
    """

    def __init__(self, evaluator: ScheduleEvaluator) -> None:
        names = np.array([queue.name for queue in evaluator.queues])
        serves = evaluator.serves > 0
        near = _with_routes(evaluator.model, serves @ serves.T @ serves)
        self._near = [set(names[own].tolist()) for own in near.T]
        self.groups: list[list[int]] = []
        for team, queues in enumerate(self._near):
            apart = (group for group in self.groups if all(queues.isdisjoint(self._near[other]) for other in group))
            if (group := next(apart, None)) is None:
                self.groups.append([team])
            else:
                group.append(team)

    def with_more_in_each(self, counts: np.ndarray, tried: Callable[[np.ndarray], Trial]) -> list[Trial]:
        """Return for each team the trial with `probe_for` more in it."""
        before = tried(counts)
        found: dict[int, Trial] = {}
        for group in self.groups:
            after = tried(with_more_in(group, counts))
            found |= {team: self.due_to(team, group, before, after) for team in group}
        return [found[team] for team in range(len(counts))]

    def due_to(self, team: int, group: Sequence[int], before: Trial, after: Trial) -> Trial:
        """Return what the trial would have been if, of the `group` that changed, only `team` had."""
        return after if len(group) == 1 else _with_queues_of(after, self._near[team], before)


def _with_routes(model: Model, near: np.ndarray) -> np.ndarray:
    """Add to `near`, of shape (stations, teams), every station that customers link to those, however far away."""
    places = {station.name: place for place, station in enumerate(model.stations)}
    choices = [source.to for source in model.sources]
    choices += [(station.name, *route.to) for station in model.stations for route in station.routing]
    links = np.zeros((len(places), len(places)), bool)
    for first, *others in choices:
        links[places[first], [places[name] for name in others]] = True
    _, parts = connected_components(links, directed=False)
    return (parts[:, None] == parts) @ near


def _with_queues_of(other: Trial, names: Collection[str], trial: Trial) -> Trial:
    """Return `trial` with those queues as they are in the `other`. Its errors over all the queues stay as they were."""
    queues = {name: other.queues[name] if name in names else own for name, own in trial.queues.items()}
    sums = {
        field: np.sum([getattr(own, field) for own in queues.values()], axis=0)
        for field in ("bases", "arrivals", "balked", "lost", "work", "busy")
    }
    totals = np.nansum([own.values * own.bases for own in queues.values()], axis=0)
    return replace(trial, queues=queues, values=totals / np.where(sums["bases"] > 0, sums["bases"], np.nan), **sums)
