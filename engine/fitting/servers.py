"""How many servers were at work, read from how many were in service while someone waited."""

import numpy as np

from engine.logs.timeline import Timeline


def fixed_servers(timeline: Timeline) -> int | None:
    """The count, if the log shows the same one all through."""
    instants, durations = timeline.instants, timeline.durations
    queued = durations * (instants["waiting"] > 0)
    if not queued.any():
        return None
    time_at = np.bincount(instants["serving"], queued)
    count = int(time_at.argmax())
    above = durations @ (instants["serving"] > count)
    return count if count and time_at[count] >= 0.95 * queued.sum() and above <= 0.01 * queued.sum() else None


def effective_servers(timeline: Timeline) -> float:
    """Servers on the roster are not servers at work. Where nobody ever waited, there were at least the most seen."""
    instants = timeline.instants
    queued = timeline.durations * (instants["waiting"] > 0)
    return float(queued @ instants["serving"] / queued.sum() if queued.any() else instants["serving"].max())
