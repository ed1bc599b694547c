"""Those who joined a station's queue, in one form whether they come from a simulation or from a log."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.errors import QueueLensError
from engine.logs import Log
from engine.logs.selection import weekdays_of
from engine.progress import Progress
from engine.simulation.visits import Visits

# Of a log's classes, only this many of the commonest get figures of their own.
_MOST_CLASSES = 20


class Customers(NamedTuple):
    """Columns with an entry for each who joined.

    Attributes:
        day: The number of their day, from 0.
        class_number: The number of their class, from 1. It is 0 if they count only among everyone.
        arrival: When they reached the station.
        wait: Until they were served or gave up, or NaN if that is not known.
        stay: From their arrival until they left the network, or NaN if that is not known.
        served: Whether their last visit, at whatever station, ended in service.
        gave_up: Whether they gave up at this station.
        kind_of_day: A number that the days of one weekday share.
    """

    day: np.ndarray
    class_number: np.ndarray
    arrival: np.ndarray
    wait: np.ndarray
    stay: np.ndarray
    served: np.ndarray
    gave_up: np.ndarray
    kind_of_day: np.ndarray

    def only(self, rows: np.ndarray) -> "Customers":
        """Return those whom a mask or an array of indices picks."""
        return Customers(*(column[rows] for column in self))


def concatenated(batches: Sequence[Customers], progress: Progress) -> Customers:
    columns = []
    for parts in zip(*batches, strict=True):
        progress.check()
        columns.append(np.concatenate(parts))
    return Customers(*columns)


def simulated_customers(visits: Visits, place: int, stations: int, days_a_week: int) -> Customers:
    """Return those who joined the station at index `place`, of a model with that many `stations`."""
    served = visits.served
    leave = visits.leave.copy()
    if stations > 1:
        leave, served = _last_visits(visits.day, visits.customer, leave, served)
    arrival = visits.arrival.copy()
    everywhere = Customers(
        day=visits.day,
        class_number=visits.class_index + 1,
        arrival=arrival,
        wait=np.fmin(visits.start, visits.leave) - arrival,
        stay=leave - arrival,
        served=served,
        gave_up=np.isnan(visits.start),
        kind_of_day=visits.day % days_a_week,
    )
    return everywhere.only(np.flatnonzero((visits.station == place) & visits.joined))


def logged_customers(log: Log, station: str) -> tuple[Customers, list[str]]:
    """Return those who joined that station, and the names of the classes from number 1 on."""
    records = log.records.sort_values(["day", "arrival"], kind="stable")
    leave = records["leave"].to_numpy()
    served = (records["outcome"] == "served").to_numpy()
    if len(log.stations) > 1 and (records["customer"] != "").all():
        leave, served = _last_visits(
            records["day"].cat.codes.to_numpy(), records["customer"].cat.codes.to_numpy(), leave, served
        )
    visits = records.assign(stay=leave - records["arrival"], served=served).loc[log.at(station).index]
    if visits.empty:
        raise QueueLensError("Nobody joins this station in the window. Choose another station or window.")
    class_sizes = visits["class"].value_counts()
    class_names = sorted(class_sizes.index[(class_sizes > 0) & (class_sizes.index != "")][:_MOST_CLASSES])
    day = visits["day"].cat.codes.to_numpy(int)
    arrival = visits["arrival"].to_numpy()
    gave_up = visits["outcome"] == "abandoned"
    wait_ends = visits["start"].fillna(visits["leave"].where(gave_up))
    customers = Customers(
        day=day,
        class_number=visits["class"].cat.set_categories(class_names).cat.codes.to_numpy() + 1,
        arrival=arrival,
        wait=(wait_ends - arrival).to_numpy(),
        stay=visits["stay"].to_numpy(),
        served=visits["served"].to_numpy(),
        gave_up=gave_up.to_numpy(),
        kind_of_day=np.array([number or 0 for number in weekdays_of(log)])[day],
    )
    return customers, class_names


def _last_visits(day: np.ndarray, customer: np.ndarray, *columns: np.ndarray) -> list[np.ndarray]:
    """Return the `columns` with each visit's value replaced by that of the same customer's last visit of the day.

    The visits are in the order of arriving.
    """
    keys = day.astype(np.int64) * (int(customer.max(initial=0)) + 2) + customer
    _, person = np.unique(keys, return_inverse=True)
    last_visit = np.zeros(len(person), int)
    np.maximum.at(last_visit, person, np.arange(len(person)))
    return [column[last_visit[person]] for column in columns]
