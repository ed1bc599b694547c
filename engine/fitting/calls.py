"""One station's visits on a single time axis, with the moments at which someone was waiting in the line."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.fitting.observed import time_before
from engine.fitting.remembering import once_per_log
from engine.logs import Log
from engine.model.units import convert

# Below this share of services with a server's name, the names do not show who was at work.
_LEAST_NAMED = 0.8
# If more services than this overlap their server's previous one, servers hold several customers, and gaps mean nothing.
_MOST_OVERLAPS = 0.1
_OVERLAP_TICKS = 3
# A name that holds more than this many at once is a group's, and not a person's.
_MOST_AT_ONCE = 6


@dataclass(frozen=True, eq=False)
class Calls:
    """Everyone who joined the station, in the window or not, in the order of arriving.

    Each array has shape (visits,). Times are in the log's unit and run on from one day to the next: a time of day is
    the time less `midnight`.

    Attributes:
        rows: The visits' labels in `log.records`.
        day: The code of each one's day.
        start: NaN for those who were never served.
        leave: When they left, served or not. NaN if the log does not say.
        server: A code for each name, or -1 where there is none.
        elsewhere: The server and the start of each of their services at other stations, of shape (2, services).
    """

    log: Log
    rows: np.ndarray
    day: np.ndarray
    midnight: np.ndarray
    arrival: np.ndarray
    start: np.ndarray
    leave: np.ndarray
    server: np.ndarray
    elsewhere: np.ndarray

    @cached_property
    def served(self) -> np.ndarray:
        return np.isfinite(self.start) & np.isfinite(self.leave)

    @cached_property
    def waited(self) -> np.ndarray:
        """Until service or giving up. It is 0 where the log does not say."""
        return np.nan_to_num(np.fmin(self.start, self.leave) - self.arrival)

    @cached_property
    def mean_service(self) -> float:
        return float(np.mean((self.leave - self.start)[self.served])) if self.served.any() else 0.0

    @cached_property
    def turns(self) -> tuple[np.ndarray, np.ndarray]:
        """The places of each two services that one server gave in a row: the earlier ones, and the later."""
        named = np.flatnonzero(self.served & (self.server >= 0))
        order = named[np.lexsort((self.start[named], self.server[named]))]
        same = self.server[order[1:]] == self.server[order[:-1]]
        return order[:-1][same], order[1:][same]

    @cached_property
    def served_elsewhere(self) -> np.ndarray:
        """For each of the `turns`, whether the server worked at another station in between."""
        earlier, later = self.turns
        span = np.nanmax(np.abs(np.append(self.start, self.elsewhere[1])), initial=0.0) * 2 + 1
        others = np.sort(self.elsewhere[0] * span + self.elsewhere[1])
        before, after = (np.searchsorted(others, self.server[own] * span + self.start[own]) for own in (earlier, later))
        return after > before

    @cached_property
    def names_servers(self) -> bool:
        """Whether the log shows which server gave each service, one at a time."""
        earlier, later = self.turns
        if not len(earlier) or np.mean(self.server[self.served] >= 0) < _LEAST_NAMED:
            return False
        overlaps = self.start[later] < self.leave[earlier] - _OVERLAP_TICKS * self.log.resolution - 1e-9
        return bool(overlaps.mean() <= _MOST_OVERLAPS)

    @cached_property
    def at_once(self) -> int:
        """How many customers a server holds at once, as in chat. It takes two names or more to show that."""
        named = self.served & (self.server >= 0)
        if (
            self.names_servers
            or len(np.unique(self.server[named])) < 2
            or named.sum() < _LEAST_NAMED * self.served.sum()
        ):
            return 1
        held = _held_at_each_start(self.server[named], self.start[named], self.leave[named], self.log.resolution)
        most = int(np.quantile(held, 0.99, method="higher"))
        return most if most <= _MOST_AT_ONCE else 1

    def column(self, name: str) -> np.ndarray | None:
        """Return one of the log's optional lengths, such as 'wrap_up', if it is there for most of the served."""
        if name not in self.log.records:
            return None
        lengths = self.log.records.loc[self.rows, name].to_numpy(float)
        return lengths if np.mean(np.isfinite(lengths[self.served])) > 0.5 else None


@dataclass(frozen=True, eq=False)
class Line:
    """When someone had been waiting for longer than ringing explains, so that no server can have been free."""

    begins: np.ndarray
    # The latest end of the spells that have begun by each of `begins`.
    ends: np.ndarray

    def last_waited(self, times: np.ndarray) -> np.ndarray:
        """Return the last such moment up to each time, or minus infinity if there was none."""
        return np.minimum(np.append(-np.inf, self.ends)[np.searchsorted(self.begins, times)], times)

    def next_waited(self, times: np.ndarray) -> np.ndarray:
        """Return the first such moment from each time on, or infinity if there is none."""
        return np.maximum(np.append(self.begins, np.inf)[np.searchsorted(self.ends, times)], times)

    def time_waited(self, times: np.ndarray) -> np.ndarray:
        """Return how long there had been such moments in all, by each time."""
        begins = np.maximum(self.begins, np.append(-np.inf, self.ends[:-1]))
        return time_before(times, begins, np.maximum(self.ends, begins))

    def is_waiting(self, times: np.ndarray) -> np.ndarray:
        return self.last_waited(times) >= times

    def count_waiting(self, times: np.ndarray) -> int:
        """Return at how many of some sorted `times` someone waits."""
        changes = self._changes
        if len(times) < len(changes):  # It is quicker to look the few up among the many.
            return int(np.count_nonzero(np.searchsorted(changes, times) & 1))
        passed = np.searchsorted(times, changes, "right")
        return int(np.sum(passed[1::2] - passed[::2]))

    @cached_property
    def _changes(self) -> np.ndarray:
        """When each unbroken spell of waiting begins and when it ends, in turn."""
        is_first = self.begins >= np.append(-np.inf, self.ends[:-1])[: len(self.begins)]
        return np.column_stack([self.begins[is_first], self.ends[np.roll(is_first, -1)]]).ravel()


def line_of(calls: Calls, longest_ring: float) -> Line:
    queued = calls.waited > longest_ring
    arrival = calls.arrival[queued]
    return Line(arrival + longest_ring, np.maximum.accumulate(arrival + calls.waited[queued]))


def midnights(log: Log) -> np.ndarray:
    """Return where each category of `day` begins on the one axis. Days that are not dates are set well apart."""
    records, length = log.records, convert(24, "h", log.time_unit)
    if log.dates and np.ptp(records[log.time_column].to_numpy()) <= 2 * length:
        ordinals = np.array([date.toordinal() for date in log.dates])
        return (ordinals - ordinals.min()) * length
    longest = np.nanmax(np.abs(records[["arrival", "start", "leave"]].to_numpy()))
    return np.arange(len(records["day"].cat.categories)) * (4 * longest + length)


def calls_of(log: Log, station: str) -> Calls:
    """Return the visits of a log whose shape is visits."""
    records = log.records[~log.records["outcome"].isin(["balked", "rejected"])]
    day = records["day"].cat.codes.to_numpy(np.int64)
    midnight = midnights(log)[day]
    arrival, start = (records[time].to_numpy() + midnight for time in ("arrival", "start"))
    leave = records["leave"].fillna(records["end"]).to_numpy() + midnight
    server = np.where(records["server"] == "", -1, records["server"].cat.codes.to_numpy(np.int64))
    here = (records["station"] == station).to_numpy()
    others = ~here & (server >= 0) & np.isfinite(start) & np.isin(server, np.unique(server[here]))
    if others.any() and names_are_by_station(log):
        others[:] = False
    own = np.flatnonzero(here)
    own = own[np.argsort(arrival[own], kind="stable")]
    columns = (values[own] for values in (records.index.to_numpy(), day, midnight, arrival, start, leave, server))
    return Calls(log, *columns, elsewhere=np.array([server[others], start[others]]))  # type: ignore[misc]


@once_per_log
def names_are_by_station(log: Log) -> bool:
    """Where a name is often in two services at once, but seldom at one station, each has its own 'server 1'."""
    served = log.records[(log.records["server"] != "") & log.records["start"].notna() & log.records["leave"].notna()]
    if served["station"].nunique() < 2:
        return False
    midnight = midnights(log)[served["day"].cat.codes]
    times = served["start"].to_numpy() + midnight, served["leave"].to_numpy() + midnight, log.resolution
    server, station = (served[name].cat.codes.to_numpy(np.int64) for name in ("server", "station"))
    anywhere, at_one = (
        np.mean(_held_at_each_start(who, *times) > 1) for who in (server, server * (station.max() + 1) + station)
    )
    return bool(at_one <= _MOST_OVERLAPS < anywhere)


def _held_at_each_start(server: np.ndarray, start: np.ndarray, leave: np.ndarray, resolution: float) -> np.ndarray:
    """Return how many each service's server held as it began, with itself. A brief overlap is the clock's fault."""
    leave = np.maximum(leave - _OVERLAP_TICKS * resolution - 1e-9, start + 1e-9)
    steps = np.repeat([1, -1], len(start))
    order = np.lexsort((steps, np.concatenate([start, leave]), np.tile(server, 2)))
    return np.maximum(np.cumsum(steps[order])[steps[order] > 0], 1)
