"""How many servers were free for a queue that shares them. One who serves another queue is not."""

from collections.abc import Sequence

import numpy as np

from engine.inference.exposure import EMPTY_LINE_STATES, on_duty
from engine.logs import Timeline
from engine.logs.timeline import INSTANT

__all__ = ["with_free_servers"]


def with_free_servers(timeline: Timeline, teams: Sequence[Timeline]) -> tuple[Timeline, np.ndarray]:
    """Return the timeline with an instant wherever that number changes, and the number after each instant.

    `teams` has what each team that may take an arrival saw: its services, and everyone who waited for it.
    """
    free = [
        np.maximum(on_duty(own.instants, None) - own.instants["serving"], 0) * (own.instants["waiting"] == 0)
        for own in teams
    ]
    days, counts = [], []
    for place, label in enumerate(timeline.days):
        own = timeline.instants[timeline.instants["day"] == place]
        rows = [team.instants["day"] == team.days.index(label) for team in teams]
        steps = [(team.instants["time"][row], count[row]) for team, count, row in zip(teams, free, rows, strict=True)]
        moments = np.unique(np.concatenate([times for times, _ in steps]))
        moments = moments[np.diff(_free_at(steps, moments), prepend=-1) != 0]
        moments = np.setdiff1d(moments[(moments > own["time"][0]) & (moments < own["time"][-1])], own["time"])
        after, added = np.searchsorted(own["time"], moments), np.zeros(len(moments), INSTANT)
        added["day"], added["time"] = place, moments
        added["waiting"], added["serving"] = own["waiting"][after - 1], own["serving"][after - 1]
        days.append(np.insert(own, after, added))
        counts.append(_free_at(steps, days[-1]["time"]))
    return Timeline(np.concatenate(days), timeline.days), np.concatenate(counts)


def _free_at(steps: Sequence[tuple[np.ndarray, np.ndarray]], moments: np.ndarray) -> np.ndarray:
    by_team = [counts[np.maximum(np.searchsorted(times, moments, "right") - 1, 0)] for times, counts in steps]
    return np.minimum(np.sum(by_team, axis=0), EMPTY_LINE_STATES - 1)
