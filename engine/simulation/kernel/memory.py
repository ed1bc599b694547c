"""The tables of one run, and the SIM record that has their addresses."""

from collections.abc import Mapping

import numpy as np

from engine.simulation.kernel import layout as at

# A table that grows at least doubles, and gets at least this many rows.
_FEWEST_ROWS = 256
_CACHE_LINE = 64
_PLACES = {table: place for place, table in enumerate(at.TABLES)}


class Image:
    """A SIM record and its `tables`, end to end. An analysis starts thousands of runs, and each copies this at once.

    Attributes:
        content: Their bytes. In the place of each table's address, the record has its offset.
    """

    def __init__(self, sim: np.ndarray, tables: Mapping[str, np.ndarray]) -> None:
        sim = sim.copy()
        content = bytearray(sim.nbytes)
        for table, array in tables.items():
            content += bytes(-len(content) % _CACHE_LINE)
            _directory(sim)[_PLACES[table]] = len(content), len(array)
            content += array.tobytes()
        content[: sim.nbytes] = sim.tobytes()
        self.content = bytes(content)


class Memory:
    """A run's own copy of an `image`. `memory[table]` is that table, until it grows.

    Attributes:
        sims: An array of the one SIM record.
    """

    def __init__(self, image: Image) -> None:
        self._block = bytearray(image.content)
        self.sims = np.frombuffer(self._block, at.SIM, 1)
        self._directory = _directory(self.sims)
        self._offsets = self._directory[:, 0].tolist()
        self._directory[:, 0] += self.sims.ctypes.data
        self._arrays: dict[str, np.ndarray] = {}

    def __getitem__(self, table: str) -> np.ndarray:
        if table not in self._arrays:
            place = _PLACES[table]
            rows = self._directory[place, 1]
            self._arrays[table] = np.frombuffer(self._block, at.TABLES[table], rows, self._offsets[place])
        return self._arrays[table]

    def attach(self, table: str, array: np.ndarray) -> None:
        """Keep `array` alive as that `table`, and give the kernel its address."""
        self._arrays[table] = array
        self._directory[_PLACES[table]] = array.ctypes.data, len(array)

    def grow(self, table: str, least: int) -> None:
        """Give `table` at least that many rows. The new ones are not cleared."""
        rows = self._directory[_PLACES[table], 1]
        if rows < least:
            old, new = self[table], np.empty(max(least, 2 * rows, _FEWEST_ROWS), at.TABLES[table])
            # NumPy would copy records field by field, and give up the GIL even for a few.
            new.view(np.uint8).data[: old.nbytes] = old.view(np.uint8).data
            self.attach(table, new)

    def image(self) -> Image:
        """Return an image of how everything stands now."""
        return Image(self.sims, {table: self[table] for table in at.TABLES})


def _directory(sims: np.ndarray) -> np.ndarray:
    """Return a view of each table's address and size, with which SIM begins, of shape (tables, 2)."""
    return sims.view(np.int64)[: 2 * len(at.TABLES)].reshape(-1, 2)
