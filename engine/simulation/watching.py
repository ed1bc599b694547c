"""Simulating a model while recording one station as a log would show it."""

from collections.abc import Iterable

import numpy as np

from engine.model import Model
from engine.model.week import Day
from engine.progress import Progress
from engine.simulation.kernel.layout import UNLIMITED
from engine.simulation.kernel.machine import Machine
from engine.simulation.kernel.tables import build_tables


class WatchedModel:
    """A runnable model with one station under watch. Threads can share it, and it can be pickled.

    Args:
        model: The model to simulate.
        station: The name of the station to record. A source must lead to it.
        openings: Numbers present there at the start of a day. Each day draws one of them.
        resolution: The tick of the log's clock, in the model's unit, to which times are rounded down. 0 is exact.
        days: If given, these take the place of the model's own kinds of day.
    """

    def __init__(
        self,
        model: Model,
        station: str,
        openings: Iterable[int] = (0,),
        resolution: float = 0.0,
        days: tuple[Day, ...] = (),
    ) -> None:
        self._tables = build_tables(model, station, openings, days=days)
        self._station = model.stations.index(model.station(station))
        self._resolution = resolution

    def start(self, seed: object, days: range, progress: Progress) -> "WatchedRun":
        """Return a run of those days that has not yet begun. The arguments are those of `PreparedModel.run`."""
        machine = Machine(self._tables, seed, days, progress, resolution=self._resolution)
        return WatchedRun(machine, self._station)


class WatchedRun:
    """A run that can stop after a number of joins at the watched station, and then go on."""

    def __init__(self, machine: Machine, station: int) -> None:
        self._machine = machine
        self._station = station

    @property
    def instants(self) -> np.ndarray:
        """The station's history so far, in the form of `Timeline.instants`. It holds until the next `run`."""
        return self._machine.instants

    @property
    def lost(self) -> float:
        """How many have come to the station and not joined it, because they balked or found it full."""
        by_class = self._machine.tallies[self._station]
        return float(by_class["balked"].sum() + by_class["rejected"].sum())

    def run(self, joins: int = UNLIMITED, most_events: int = UNLIMITED) -> bool:
        """Go on until the last day ends, `joins` have joined, or about `most_events` events have been handled.

        Both limits count from the start of the run. Returns whether that many have joined.
        """
        return self._machine.run(joins, most_events)
