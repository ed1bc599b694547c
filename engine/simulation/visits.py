"""The visits of a simulated run, read by name."""

from typing import NamedTuple

import numpy as np

from engine.simulation.kernel import layout


class OutcomeCounts(NamedTuple):
    """Numbers of visits, each of shape (groups,). The `refused` balked or found no room; the `abandoned` reneged."""

    arrivals: np.ndarray
    refused: np.ndarray
    abandoned: np.ndarray


class Visits:
    """One entry for each arrival at a station, by day and then in the order of arriving.

    Every column has shape (visits,). Times are in the model's unit from the start of the day, and are NaN for what
    never happened. Columns of numbers are strided views, so copy one that will be read many times.
    """

    def __init__(self, rows: np.ndarray) -> None:
        self._rows = rows

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def day(self) -> np.ndarray:
        """The day's number, as it was given to the run."""
        return self._rows["day"]

    @property
    def customer(self) -> np.ndarray:
        """The customer's number within the day, which is the same at every station."""
        return self._rows["customer"]

    @property
    def class_index(self) -> np.ndarray:
        """The customer's class, as an index into `Model.class_names`."""
        return self._rows["kind"]

    @property
    def station(self) -> np.ndarray:
        """The station, as an index into `Model.stations`."""
        return self._rows["station"]

    @property
    def arrival(self) -> np.ndarray:
        """When the customer's wait began: on reaching the station, or at an appointment that they waited for."""
        return self._rows["ready"]

    @property
    def team(self) -> np.ndarray:
        """Who first served them, as an index into `teams_at_work`, or -1."""
        return self._rows["team"]

    @property
    def start(self) -> np.ndarray:
        """When service first started."""
        return self._rows["start"]

    @property
    def leave(self) -> np.ndarray:
        """When the customer left the station, served or not."""
        return self._rows["leave"]

    @property
    def joined(self) -> np.ndarray:
        """Whether the customer entered the station: they neither balked nor found it full."""
        outcome = self._rows["outcome"]
        return (outcome != layout.BALKED) & (outcome != layout.REJECTED)

    @property
    def served(self) -> np.ndarray:
        """Whether the customer was served and left."""
        return self._rows["outcome"] == layout.SERVED

    def at(self, station: int, *others: int) -> "Visits":
        """Return the visits to those stations, given as indices into `Model.stations`."""
        is_there = np.isin(self.station, [station, *others]) if others else self.station == station
        return self if is_there.all() else Visits(self._rows.compress(is_there))

    def by_station(self, stations: int) -> list["Visits"]:
        """Return the visits to each of that many stations. It takes one pass, where `at` takes one for each."""
        if stations == 1:
            return [self]
        ends = np.cumsum(np.bincount(self.station, minlength=stations))
        rows = self._rows.take(np.argsort(self.station.astype(np.int16), kind="stable"))
        return [Visits(own) for own in np.split(rows, ends[:-1])]

    def count_outcomes(self, groups: np.ndarray, group_count: int) -> OutcomeCounts:
        """Count how the visits ended, by group. `groups` has shape (visits,), and values below `group_count`."""
        cells = groups * layout.OUTCOME_COUNT + self._rows["outcome"]
        counts = np.bincount(cells, minlength=layout.OUTCOME_COUNT * group_count)
        by_outcome = counts.reshape(group_count, layout.OUTCOME_COUNT).T
        return OutcomeCounts(
            arrivals=by_outcome.sum(axis=0),
            refused=by_outcome[layout.BALKED] + by_outcome[layout.REJECTED],
            abandoned=by_outcome[layout.ABANDONED],
        )
