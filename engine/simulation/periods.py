"""A run's visits, summed by station and by period of the day."""

import math

import numpy as np

from engine.model import Model
from engine.model.network import for_class
from engine.progress import Progress
from engine.simulation.kernel import layout
from engine.simulation.kernel.compiler import load_kernel
from engine.simulation.kernel.memory import Image, Memory
from engine.simulation.visits import Visits

__all__ = ["mean_handovers", "sums_by_period"]

_EMPTY = Image(np.zeros(1, layout.SIM), {})


def sums_by_period(
    visits: Visits,
    stations: int,
    edges: np.ndarray,
    *,
    days: range | None = None,
    in_time: float = 0.0,
    handovers: np.ndarray | None = None,
) -> np.ndarray:
    """Return records with the fields of `layout.PERIOD`, of shape (days, stations, edges + 1).

    Args:
        visits: Those of a run.
        stations: How many its model has.
        edges: Times of day, in rising order. The first period is before them, and the last is from the last on.
        days: The run's days, to sum each apart. With None, the first axis has length 1.
        in_time: The longest wait that counts as in time.
        handovers: From `mean_handovers`. Without them, work is not measured.
    """
    sums = np.zeros((len(days) if days else 1, stations, len(edges) + 1), layout.PERIOD)
    memory = Memory(_EMPTY)
    memory.attach("visits", visits.rows)
    memory.attach("edges", np.concatenate([[-math.inf], edges, [math.inf]]))
    memory.attach("periods", sums.reshape(-1))
    sim = memory.sims[0]
    sim["in_time"] = in_time
    sim["day"] = days.start if days else 0
    if handovers is not None:
        memory.attach("handovers", handovers.reshape(-1))
        sim["classes"] = handovers.shape[1]
    load_kernel(Progress()).sum_by_period(memory.sims, sums[0].size if days else 0)
    return sums


def mean_handovers(model: Model) -> np.ndarray:
    """Return the mean ringing and wrap-up, of shape (stations, classes). They stand in for those of each visit."""
    handovers = np.zeros((len(model.stations), len(model.class_names)), layout.HANDOVER)
    for station, by_class in zip(model.stations, handovers, strict=True):
        wrap_ups = (for_class(station.wrap_up, kind) for kind in model.class_names)
        by_class["ring"] = station.ring.mean if station.ring else 0.0
        by_class["wrap_up"] = [wrap_up.mean if wrap_up else 0.0 for wrap_up in wrap_ups]
    return handovers
