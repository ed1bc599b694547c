"""One thread's run of the kernel: it owns the arrays, and makes them grow."""

from collections.abc import Iterator

import numpy as np

from engine.progress import Progress
from engine.simulation import failures
from engine.simulation.kernel import layout as at
from engine.simulation.kernel.compiler import load_kernel
from engine.simulation.kernel.tables import Tables, key_of

# Events between returns to Python: about a hundredth of a second.
_FUEL = 250_000


class Machine:
    """Simulates `days` in turn. A day's numbers depend on the seed and on that day's number alone."""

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
        self._tables, self._progress, self._kernel = tables, progress, load_kernel(progress)
        self._sims = np.zeros(1, at.SIM)
        self._arrays: dict[str, np.ndarray] = {}
        self.sim = self._sims[0]
        self.events = 0
        for table, array in tables.arrays.items():
            self._attach(table, array.copy())
        self._attach("drawn", np.empty(len(self._arrays["variates"]) * at.MOST_AHEAD, at.DRAWN))
        self._attach("tallies", np.zeros(len(self._arrays["desks"]), at.TALLY))
        self._attach("bins", np.zeros(tables.bin_count if bins_waits else 0, at.BIN))
        run = tables.model.run
        self._set(length=run.length, warm_up=run.warm_up, drain=run.drain, resolution=resolution)
        self._set(seed=key_of(seed), day=days.start, end_day=days.stop, bin_bits=tables.bin_bits)
        self._set(keeps_visits=keeps_visits, most_at_one_instant=failures.most_at_one_instant(tables.model))
        self._set(watched=at.NONE, reserve=1)
        for station in self._arrays["stations"][self._arrays["stations"]["watched"] > 0]:
            self._watch(station["index"])

    @property
    def tallies(self) -> np.ndarray:
        """By station and class, summed over the days."""
        return self._arrays["tallies"].reshape(len(self._tables.model.stations), -1)

    @property
    def bins(self) -> np.ndarray:
        return self._arrays["bins"]

    @property
    def visits(self) -> np.ndarray:
        return self._arrays["visits"][: self.sim["visit_count"]]

    @property
    def instants(self) -> np.ndarray:
        return self._arrays["instants"][: self.sim["instant_count"]]

    @property
    def overrun(self) -> float:
        return float(self.sim["overrun"])

    def run(self, joins: int = at.UNLIMITED, most_events: int = at.UNLIMITED) -> bool:
        """Go on to the last day's end or either limit. True if the watched station has had that many joins."""
        self.sim["wanted_joins"] = joins
        if joins < at.UNLIMITED:
            self._grow("instants", min(3 * joins, 1_000_000))
        while self.events < most_events:
            self._progress.check()
            self.sim["fuel"] = _FUEL
            self._kernel.advance(self._sims)
            self.events += _FUEL - int(self.sim["fuel"])
            if self.sim["status"] in (at.DONE, at.ENOUGH):
                break
            if self.sim["status"] == at.NEEDS_ROOM:
                self._make_room()
            elif self.sim["status"] != at.PAUSED:
                self._fail()
        return bool(self.sim["joins"] >= joins)

    def expect_visits(self, count: int) -> None:
        """Saves the copying that growing by steps would take."""
        self._grow("visits", min(count, failures.MOST_VISITS // 4))

    def restart_streams(self, day: int) -> None:
        self.sim["day"] = day
        self._kernel.sample(self._sims, at.NONE, np.empty(0))

    def stream(self, *name: str) -> Iterator[float]:
        """The numbers that the kernel would draw for one purpose, for another simulator to use."""
        values = np.empty(64)
        while True:
            self._kernel.sample(self._sims, self._tables.streams[name], values)
            yield from values.tolist()

    def _set(self, **fields: float) -> None:
        for name, value in fields.items():
            self.sim[name] = value

    def _watch(self, station: int) -> None:
        opening = self._tables.streams["opening",]
        variate = self._arrays["variates"][opening]
        most = self._arrays["points"]["value"][variate["first"] + variate["count"] - 1]
        self._set(watched=station, opening=opening, reserve=int(most) + 1)
        self._set(opening_classes=self._tables.streams["opening", "class"])

    def _attach(self, table: str, array: np.ndarray) -> None:
        self._arrays[table] = array
        self.sim[table], self.sim[f"{table}_size"] = array.ctypes.data, len(array)

    def _grow(self, table: str, least: int) -> None:
        old = self._arrays[table]
        if len(old) < least:
            new = np.empty(max(least, 2 * len(old), 256), old.dtype)
            new.view(np.uint8)[: old.nbytes] = old.view(np.uint8)
            self._attach(table, new)

    def _make_room(self) -> None:
        sim, model = self.sim, self._tables.model
        customers = int(sim["alive"] + sim["reserve"])
        if customers > failures.MOST_PRESENT:
            stations = self._arrays["stations"]
            fullest = model.stations[np.argmax(stations["waiting"] + stations["occupied"])]
            raise failures.overloaded(model, fullest.name, sim["now"])
        self._grow("customers", customers)
        fixed = sim["sources_size"] + sim["stations_size"] + sim["servers_size"]
        self._grow("timers", sim["customers_size"] + fixed + 1)
        if sim["instant_count"] > failures.MOST_VISITS:
            raise failures.too_many_visits()
        self._grow("instants", sim["instant_count"] + 3)
        if sim["keeps_visits"]:
            if sim["visit_count"] > failures.MOST_VISITS:
                raise failures.too_many_visits()
            self._grow("visits", sim["visit_count"] + customers)

    def _fail(self) -> None:
        sim, model = self.sim, self._tables.model
        if sim["status"] == at.DEADLOCK:
            stuck = np.flatnonzero(self._arrays["stations"]["seen"] == sim["search"])
            raise failures.deadlock(model, [model.stations[index].name for index in stuck], sim["now"])
        where = None if sim["culprit"] == at.NONE else model.stations[sim["culprit"]].name
        if sim["status"] == at.TIME_STANDS:
            raise failures.time_stands(model, where, sim["now"])
        raise failures.never_empties()
