"""Running a candidate: on the kernel, or in the user's own SimPy model."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from engine.inference.own_model import OwnRun
from engine.inference.study import Study
from engine.model import Model
from engine.progress import Progress
from engine.simulation.watching import WatchedModel


class Run(Protocol):
    """The observed station over some days. `lost` is how many came there and did not join."""

    @property
    def instants(self) -> np.ndarray: ...

    @property
    def lost(self) -> float: ...

    def run(self, joins: int, most_events: int) -> bool: ...


# From a seed, the days' numbers and a progress.
Starter = Callable[[object, range, Progress], Run]


def starter(study: Study, model: Model) -> Starter:
    """`model` is the study's, with a candidate in it."""
    if study.simulator is not None:
        return partial(OwnRun, study.simulator, model, study.station, study.openings, study.resolution)
    return WatchedModel(model, study.station, study.openings, study.resolution).start


def most_events(study: Study, joins: float) -> int:
    """More than any candidate near the log needs."""
    return int(500_000 + 50 * len(study.model.stations) * joins)
