"""A model's arrivals at one station, drawn by the kernel for another simulator to serve."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.model import Model, Station
from engine.progress import Progress
from engine.simulation.kernel.machine import Machine
from engine.simulation.kernel.tables import build_tables
from engine.simulation.kernel.variate_tables import key_of


class DayOfArrivals(NamedTuple):
    """One day's random inputs. Times are in the model's unit.

    Attributes:
        times: When customers arrive, in order, from the start of the day.
        traits: A balking threshold and a patience for each customer, without end. Either may be infinite.
        rng: A generator for whatever else the other simulator draws that day.
    """

    times: list[float]
    traits: Iterator[tuple[float, float]]
    rng: np.random.Generator


class ArrivalProcess:
    """The first source of `model`, with the balking and the patience of the station named `station`."""

    def __init__(self, model: Model, station: str) -> None:
        # The kernel makes the arrivals by sending them to a door at which nobody waits.
        original = model.station(station)
        door = Station.model_validate(
            {
                "name": station,
                "servers": "inf",
                "service": "const(0)",
                "balk_threshold": original.balk_threshold,
                "patience": original.patience,
            }
        )
        source = model.sources[0].replace(to=station, class_shares=None)
        self._tables = build_tables(model.replace(sources=(source,), stations=(door,), classes=()))
        self._station = station

    def draw_day(self, seed: object, day: int, progress: Progress, most_events: int) -> DayOfArrivals:
        """Return the inputs of day number `day` for that `seed`, cut short after about `most_events` events."""
        machine = Machine(self._tables, seed, range(day, day + 1), progress, keeps_visits=True)
        machine.run(most_events=most_events)
        times = machine.visits["arrival"].tolist()
        machine.restart_streams(day)
        thresholds = machine.stream("station", self._station, "", "threshold")
        patiences = machine.stream("station", self._station, "", "patience")
        return DayOfArrivals(times, zip(thresholds, patiences, strict=True), np.random.default_rng(key_of(seed, day)))
