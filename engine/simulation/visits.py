"""The visits of a simulated run, read by name."""

import numpy as np

from engine.simulation.kernel import layout


class Visits:
    """One entry for each arrival at a station, by day and then in the order of arriving.

    Every column has shape (visits,). Times are in the model's unit from the start of the day, and are NaN for what
    never happened. Columns of numbers are strided views, so copy one that will be read many times.

    Attributes:
        rows: The kernel's records, end to end. They are for `engine.simulation` alone.
    """

    def __init__(self, rows: np.ndarray) -> None:
        self.rows = rows

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def day(self) -> np.ndarray:
        """The day's number, as it was given to the run."""
        return self.rows["day"]

    @property
    def customer(self) -> np.ndarray:
        """The customer's number within the day, which is the same at every station."""
        return self.rows["customer"]

    @property
    def class_index(self) -> np.ndarray:
        """The customer's class, as an index into `Model.class_names`."""
        return self.rows["kind"]

    @property
    def station(self) -> np.ndarray:
        """The station, as an index into `Model.stations`."""
        return self.rows["station"]

    @property
    def arrival(self) -> np.ndarray:
        """When the customer's wait began: on reaching the station, or at an appointment that they waited for."""
        return self.rows["ready"]

    @property
    def team(self) -> np.ndarray:
        """Who first served them, as an index into `teams_at_work`, or -1."""
        return self.rows["team"]

    @property
    def start(self) -> np.ndarray:
        """When service first started."""
        return self.rows["start"]

    @property
    def leave(self) -> np.ndarray:
        """When the customer left the station, served or not."""
        return self.rows["leave"]

    @property
    def joined(self) -> np.ndarray:
        """Whether the customer entered the station: they neither balked nor found it full."""
        outcome = self.rows["outcome"]
        return (outcome != layout.BALKED) & (outcome != layout.REJECTED)

    @property
    def served(self) -> np.ndarray:
        """Whether the customer was served and left."""
        return self.rows["outcome"] == layout.SERVED

    def at(self, station: int) -> "Visits":
        """Return the visits to that station, given as an index into `Model.stations`."""
        is_there = self.station == station
        return self if is_there.all() else Visits(self.rows.compress(is_there))

    def by_station(self, stations: int) -> list["Visits"]:
        """Return the visits to each of that many stations. It takes one pass, where `at` takes one for each."""
        if stations == 1:
            return [self]
        ends = np.cumsum(np.bincount(self.station, minlength=stations))
        rows = self.rows.take(np.argsort(self.station.astype(np.int16), kind="stable"))
        return [Visits(own) for own in np.split(rows, ends[:-1])]
