"""One thread's run of the kernel: it owns the arrays, and makes them grow."""

from collections.abc import Iterator

import numpy as np

from engine.progress import Progress
from engine.simulation import failures
from engine.simulation.kernel import layout as at
from engine.simulation.kernel.compiler import load_kernel
from engine.simulation.kernel.tables import Tables, key_of

# Events between returns to Python: about a hundredth of a second.
_EVENT_BUDGET = 250_000
# Room for instants is reserved at three for each join (its join, its start and its leaving), up to a limit.
_INSTANTS_PER_JOIN = 3
_MOST_RESERVED_INSTANTS = 1_000_000
# Room for visits is reserved up to this share of their limit, as several threads may each reserve it.
_MOST_RESERVED_VISITS = failures.MOST_VISITS // 4
# A table that grows at least doubles, and gets at least this many rows.
_FEWEST_ROWS = 256
_PLACES = {table: place for place, table in enumerate(at.TABLES)}


class Machine:
    """Simulates days in turn. A day's random numbers depend on the seed and on that day's number alone.

    Args:
        tables: The model, from `build_tables`. Its arrays are copied.
        seed: Any value with a stable `repr`.
        days: The days' numbers.
        progress: Checked for cancellation at each return to Python.
        keeps_visits: Whether to fill `visits`.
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
        bins_waits: bool = False,
        resolution: float = 0.0,
    ) -> None:
        self._tables = tables
        self._progress = progress
        self._kernel = load_kernel(progress)
        self._sims = np.zeros(1, at.SIM)
        # SIM begins with each table's address and size. Setting them by name is slow.
        self._addresses = self._sims.view(np.int64)[: 2 * len(at.TABLES)].reshape(-1, 2)
        self._arrays: dict[str, np.ndarray] = {}
        self.sim = self._sims[0]
        self.events = 0
        for table, array in tables.arrays.items():
            self._attach(table, _enlarged(array, len(array)))
        self._attach("drawn", np.empty(len(self._arrays["variates"]) * at.MOST_AHEAD, at.DRAWN))
        self._attach("samples", np.empty(at.MOST_AHEAD, at.DRAWN))
        self._attach("tallies", np.zeros(len(self._arrays["desks"]) + len(tables.model.teams), at.TALLY))
        self._attach("bins", np.zeros(tables.bin_count if bins_waits else 0, at.BIN))
        run = tables.model.run
        self._set(drain=run.drain, resolution=resolution, day_factor=tables.streams["day",])
        self._set(seed=key_of(seed), day=days.start, end_day=days.stop)
        self._set(bin_shift=at.MANTISSA_BITS - tables.bin_bits, lowest_bin=tables.lowest_bin)
        self._set(highest_bin=tables.lowest_bin + (at.OCTAVES << tables.bin_bits) - 1)
        if keeps_visits:  # They name their servers.
            self._arrays["teams"]["numbered"] = self._arrays["teams"]["servers"] > 0
        self._set(keeps_visits=keeps_visits, most_at_one_instant=failures.most_at_one_instant(tables.model))
        self._set(watched=at.NONE, largest_batch=1)
        stations = self._arrays["stations"]
        for station in stations[stations["watched"] > 0]:
            self._watch(station["index"])
        self._make_room()

    @property
    def tallies(self) -> np.ndarray:
        """Records of `layout.TALLY`, summed over the days, of shape (stations, classes)."""
        return self._arrays["tallies"][: len(self._arrays["desks"])].reshape(len(self._tables.model.stations), -1)

    @property
    def team_tallies(self) -> np.ndarray:
        """The same of shape (teams,), for the model's own list. Only work, overtime and extra staff are filled."""
        return self._arrays["tallies"][len(self._arrays["desks"]) :]

    @property
    def bins(self) -> np.ndarray:
        """The desks' histograms of waits end to end, as records of `layout.BIN`, of shape (`Tables.bin_count`,)."""
        return self._arrays["bins"]

    @property
    def visits(self) -> np.ndarray:
        """The visits so far, as records of `layout.VISIT`, of shape (visits,). It is empty unless they are kept."""
        return self._arrays["visits"][: self.sim["visit_count"]]

    @property
    def instants(self) -> np.ndarray:
        """The watched station's history so far, as records of `layout.INSTANT`, of shape (instants,)."""
        return self._arrays["instants"][: self.sim["instant_count"]]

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
            self._grow("instants", min(_INSTANTS_PER_JOIN * joins, _MOST_RESERVED_INSTANTS))
        while self.events < most_events:
            self._progress.check()
            self._kernel.advance(self._sims, _EVENT_BUDGET)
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
        self._grow("visits", min(count, _MOST_RESERVED_VISITS))

    def restart_streams(self, day: int) -> None:
        """Set every random stream to its start for day number `day`."""
        self.sim["day"] = day
        self._kernel.sample(self._sims, at.NONE)

    def stream(self, *name: str) -> Iterator[float]:
        """Yield, without end, what the kernel would draw from the stream `name`, a key of `Tables.streams`."""
        while True:
            self._kernel.sample(self._sims, self._tables.streams[name])
            yield from self._arrays["samples"]["value"].tolist()

    def _set(self, **fields: float) -> None:
        for name, value in fields.items():
            self.sim[name] = value

    def _watch(self, station: int) -> None:
        """Record the instants of `station`, and leave room for the most who can be there at an opening."""
        opening = self._tables.streams["opening",]
        variate = self._arrays["variates"][opening]
        last_point = variate["first"] + variate["count"] - 1
        most_present = self._arrays["points"]["value"][last_point]  # The values are sorted.
        self._set(watched=station, opening=opening, largest_batch=int(most_present) + 1)
        self._set(opening_classes=self._tables.streams["opening", "class"])

    def _attach(self, table: str, array: np.ndarray) -> None:
        """Keep `array` alive as that `table`, and give the kernel its address."""
        self._arrays[table] = array
        self._addresses[_PLACES[table]] = array.ctypes.data, len(array)

    def _grow(self, table: str, least: int) -> None:
        old = self._arrays[table]
        if len(old) < least:
            self._attach(table, _enlarged(old, max(least, 2 * len(old), _FEWEST_ROWS)))

    def _make_room(self) -> None:
        """Grow the tables to take one more event, or raise if the run has become too large."""
        sim = self.sim
        model = self._tables.model
        customers = int(sim["present"] + sim["largest_batch"])
        if customers > failures.MOST_PRESENT:
            stations = self._arrays["stations"]
            fullest = model.stations[np.argmax(stations["waiting"] + stations["serving"])]
            raise failures.overloaded(model, fullest.name, sim["now"])
        self._grow("customers", customers)
        # A customer, a source and a team have at most one timer, a server two, and the event in hand keeps its own.
        timers = sim["customers_size"] + sim["sources_size"] + sim["teams_size"] + 2 * sim["servers_size"] + 1
        slots = 1 << int(timers).bit_length()
        self._grow("timers", slots)
        self._grow("winners", 2 * slots)
        self._grow("keys", 2 * slots)
        if sim["instant_count"] > failures.MOST_VISITS:
            raise failures.too_many_visits()
        self._grow("instants", sim["instant_count"] + at.MOST_NEW_INSTANTS)
        if sim["keeps_visits"]:
            if sim["visit_count"] > failures.MOST_VISITS:
                raise failures.too_many_visits()
            self._grow("visits", sim["visit_count"] + customers)

    def _fail(self) -> None:
        """Raise the error that the status stands for."""
        sim = self.sim
        model = self._tables.model
        if sim["status"] == at.DEADLOCK:
            stuck = np.flatnonzero(self._arrays["stations"]["seen"] == sim["search"])
            raise failures.deadlock(model, [model.stations[index].name for index in stuck], sim["now"])
        where = None if sim["last_station"] == at.NONE else model.stations[sim["last_station"]].name
        if sim["status"] == at.TIME_STANDS:
            raise failures.time_stands(model, where, sim["now"])
        raise failures.never_empties()


def _enlarged(array: np.ndarray, rows: int) -> np.ndarray:
    """Return a copy with room for that many rows. It copies bytes, as NumPy copies records slowly, field by field."""
    new = np.empty(rows, array.dtype)
    new.view(np.uint8)[: array.nbytes] = array.view(np.uint8)
    return new
