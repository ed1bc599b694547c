"""One thread's run of the kernel: it starts the tables, and makes them grow."""

import threading
from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from engine.progress import Progress
from engine.simulation import failures
from engine.simulation.kernel import layout as at
from engine.simulation.kernel.compiler import load_kernel
from engine.simulation.kernel.memory import Image, Memory
from engine.simulation.kernel.tables import Tables
from engine.simulation.kernel.variate_tables import key_of

# Events between returns to Python: about a hundredth of a second.
_EVENT_BUDGET = 250_000
# Room for instants is reserved at three for each join (its join, its start and its leaving), up to a limit.
_INSTANTS_PER_JOIN = 3
_MOST_RESERVED_INSTANTS = 1_000_000
# Room for visits is reserved up to this share of their limit, as several threads may each reserve it.
_MOST_RESERVED_VISITS = failures.MOST_VISITS // 4
# The image from which each run of some tables starts.
_images: WeakKeyDictionary[Tables, Image] = WeakKeyDictionary()
_making_an_image = threading.Lock()  # Threads start together, and each would make its own.


class Machine:
    """Simulates days in turn. A day's random numbers depend on the seed and on that day's number alone.

    Args:
        tables: The model, from `build_tables`. Its arrays are copied.
        seed: Any value with a stable `repr`.
        days: The days' numbers.
        progress: Checked for cancellation at each return to Python.
        keeps_visits: Whether to fill `visits`.
        names_servers: Whether those must say which server it was. It is quicker only to count the servers.
        bins_waits: Whether to fill `bins`.
        resolution: The tick, in the model's time unit, to which the times of `instants` are rounded down. 0 is exact.

    Attributes:
        sim: The run's `layout.SIM` record.
        events: How much of the event budget the run has used so far.
    """

    def __init__(
        self,
        tables: Tables,
        seed: object,
        days: range,
        progress: Progress,
        *,
        keeps_visits: bool = False,
        names_servers: bool = True,
        bins_waits: bool = False,
        resolution: float = 0.0,
    ) -> None:
        self._tables = tables
        self._progress = progress
        self._kernel = load_kernel(progress)
        with _making_an_image:
            if tables not in _images:
                _images[tables] = _first_image(tables)
        self._memory = Memory(_images[tables])
        self.sim = self._memory.sims[0]
        self.events = 0
        _set(self.sim, seed=key_of(seed), day=days.start, end_day=days.stop, resolution=resolution)
        if bins_waits:
            self._memory.attach("bins", np.zeros(tables.bin_count, at.BIN))
        self.sim["keeps_visits"] = keeps_visits
        if keeps_visits and names_servers:
            teams = self._memory["teams"]
            teams["numbered"] = teams["servers"] > 0

    @property
    def tallies(self) -> np.ndarray:
        """Records of `layout.TALLY`, summed over the days, of shape (stations, classes)."""
        return self._memory["tallies"][: len(self._memory["desks"])].reshape(len(self._tables.model.stations), -1)

    @property
    def team_tallies(self) -> np.ndarray:
        """The same of shape (teams,), for the model's own list. Only work, overtime and extra staff are filled."""
        return self._memory["tallies"][len(self._memory["desks"]) :]

    @property
    def bins(self) -> np.ndarray:
        """The desks' histograms of waits end to end, as records of `layout.BIN`, of shape (`Tables.bin_count`,)."""
        return self._memory["bins"]

    @property
    def visits(self) -> np.ndarray:
        """The visits so far, as records of `layout.VISIT`, of shape (visits,). It is empty unless they are kept."""
        return self._memory["visits"][: self.sim["visit_count"]]

    @property
    def instants(self) -> np.ndarray:
        """The watched station's history so far, as records of `layout.INSTANT`, of shape (instants,)."""
        return self._memory["instants"][: self.sim["instant_count"]]

    @property
    def overrun(self) -> float:
        """How long the days have lasted past the run's length, in all, in the model's time unit."""
        return float(self.sim["overrun"])

    def run(self, joins: int = at.UNLIMITED, most_events: int = at.UNLIMITED) -> bool:
        """Go on until the last day ends, `joins` have joined the watched station, or `most_events` are used.

        Both limits count from the start, and the second is checked only at each return to Python. Returns whether that
        many have joined. Raises `QueueLensError` if the model cannot go on, as in a deadlock.
        """
        self.sim["wanted_joins"] = joins
        if joins < at.UNLIMITED:
            self._memory.grow("instants", min(_INSTANTS_PER_JOIN * joins, _MOST_RESERVED_INSTANTS))
        while self.events < most_events:
            self._progress.check()
            self._kernel.advance(self._memory.sims, _EVENT_BUDGET)
            self.events += _EVENT_BUDGET - int(self.sim["event_budget"])
            if self.sim["status"] in (at.DONE, at.ENOUGH):
                break
            if self.sim["status"] == at.NEEDS_ROOM:
                self._make_room()
            elif self.sim["status"] != at.PAUSED:
                self._fail()
        return bool(self.sim["joins"] >= joins)

    def expect_visits(self, count: int) -> None:
        """Reserve room for `count` visits, which saves the copying that growing by steps would take."""
        self._memory.grow("visits", min(count, _MOST_RESERVED_VISITS))

    def restart_streams(self, day: int) -> None:
        """Set every random stream to its start for day number `day`."""
        self.sim["day"] = day
        self._kernel.sample(self._memory.sims, at.NONE)

    def stream(self, *name: str) -> Iterator[float]:
        """Yield, without end, what the kernel would draw from the stream `name`, a key of `Tables.streams`."""
        while True:
            self._kernel.sample(self._memory.sims, self._tables.streams[name])
            yield from self._memory["samples"]["value"].tolist()

    def _make_room(self) -> None:
        """Grow the tables to take one more event, or raise if the run has become too large."""
        sim = self.sim
        model = self._tables.model
        customers = int(sim["present"] + sim["largest_batch"])
        if customers > failures.MOST_PRESENT:
            stations = self._memory["stations"]
            fullest = model.stations[np.argmax(stations["waiting"] + stations["serving"])]
            raise failures.overloaded(model, fullest.name, sim["now"])
        _make_room_for(self._memory, customers)
        if sim["instant_count"] > failures.MOST_VISITS:
            raise failures.too_many_visits()
        self._memory.grow("instants", sim["instant_count"] + at.MOST_NEW_INSTANTS)
        if sim["keeps_visits"]:
            if sim["visit_count"] > failures.MOST_VISITS:
                raise failures.too_many_visits()
            self._memory.grow("visits", sim["visit_count"] + customers)

    def _fail(self) -> None:
        """Raise the error that the status stands for."""
        sim = self.sim
        model = self._tables.model
        if sim["status"] == at.DEADLOCK:
            stuck = np.flatnonzero(self._memory["stations"]["seen"] == sim["search"])
            raise failures.deadlock(model, [model.stations[index].name for index in stuck], sim["now"])
        where = None if sim["last_station"] == at.NONE else model.stations[sim["last_station"]].name
        if sim["status"] == at.TIME_STANDS:
            raise failures.time_stands(model, where, sim["now"])
        raise failures.never_empties()


def _first_image(tables: Tables) -> Image:
    """Return the state before a run of `tables` begins."""
    arrays = dict(tables.arrays)
    arrays["drawn"] = np.zeros(len(arrays["variates"]) * at.MOST_AHEAD, at.DRAWN)
    arrays["samples"] = np.zeros(at.MOST_AHEAD, at.DRAWN)
    arrays["squares"] = np.zeros(at.MOST_AHEAD, at.DRAWN)
    arrays["tallies"] = np.zeros(len(arrays["desks"]) + len(tables.model.teams), at.TALLY)
    memory = Memory(Image(np.zeros(1, at.SIM), arrays))
    sim = memory.sims[0]
    _set(sim, drain=tables.model.run.drain, day_factor=tables.streams["day",], watched=at.NONE, largest_batch=1)
    _set(sim, bin_shift=at.MANTISSA_BITS - tables.bin_bits, lowest_bin=tables.lowest_bin)
    _set(sim, highest_bin=tables.lowest_bin + (at.OCTAVES << tables.bin_bits) - 1)
    _set(sim, most_at_one_instant=failures.most_at_one_instant(tables.model))
    for station in np.flatnonzero(arrays["stations"]["watched"]).tolist():
        opening = tables.streams["opening",]
        variate = arrays["variates"][opening]
        most_present = arrays["points"]["value"][variate["first"] + variate["count"] - 1]  # The values are sorted.
        _set(sim, watched=station, opening=opening, opening_classes=tables.streams["opening", "class"])
        _set(sim, largest_batch=int(most_present) + 1)
    _make_room_for(memory, 1)
    memory.grow("instants", at.MOST_NEW_INSTANTS)
    return memory.image()


def _make_room_for(memory: Memory, customers: int) -> None:
    """Grow the tables of customers and of their events."""
    sim = memory.sims[0]
    memory.grow("customers", customers)
    # A customer, a source and a team have at most one timer, a server two, and the event in hand keeps its own.
    timers = sim["customers_size"] + sim["sources_size"] + sim["teams_size"] + 2 * sim["servers_size"] + 1
    slots = 1 << int(timers).bit_length()
    memory.grow("timers", slots)
    memory.grow("winners", 2 * slots)
    memory.grow("keys", 2 * slots)


def _set(sim: np.void, **fields: float) -> None:
    for name, value in fields.items():
        sim[name] = value
