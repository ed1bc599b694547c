"""A log while it is being read: its rows, which of them are still in use, and what has been noticed."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from engine.cautions import Caution
from engine.errors import counted
from engine.logs.callers import serial_numbers
from engine.logs.cells import Column
from engine.logs.log import Finding
from engine.logs.recipe import Recipe, Role
from engine.logs.table import Table
from engine.progress import Progress


class Draft:
    def __init__(self, table: Table, recipe: Recipe, roles: Mapping[Role, str], progress: Progress) -> None:
        self.table, self.recipe, self.roles, self.progress = table, recipe, roles, progress
        self.length = len(table.rows)
        self.in_use = np.ones(self.length, bool)
        self.faulty = 0
        self.guesses: list[str] = []
        self.findings = [Finding("file", warning) for warning in table.warnings]
        self._reasons = np.full(self.length, None, object)

    def column(self, role: Role) -> Column:
        self.progress.check()
        return self.table.column(self.roles[role], "map")

    def labels(self, role: Role) -> pd.Categorical:
        """A role's text, which is empty where no column has it."""
        if role == "customer" and role in self.roles and self.roles[role] == self.roles.get("caller"):
            names = ["", *map(str, range(1, self.callers.max() + 1))]
            return pd.Categorical.from_codes(self.callers, pd.Index(names, dtype=str))
        if role in self.roles:
            return self.column(role).labels
        return pd.Categorical.from_codes(np.zeros(self.length, np.int8), pd.Index([""], dtype=str))

    @cached_property
    def callers(self) -> np.ndarray:
        return serial_numbers(self.column("caller").labels)

    def skip(self, rows: np.ndarray, reason: str | Callable[[int], str], faulty: bool = True) -> None:
        """Stop using these rows, given as a mask or as places. A row keeps the first reason that it gets."""
        places = np.flatnonzero(rows) if rows.dtype == bool else rows
        places = places[self.in_use[places]]
        self._reasons[places] = reason if isinstance(reason, str) else [reason(place) for place in places]
        self.in_use[places] = False
        self.faulty += len(places) * faulty

    def warn(self, message: str | None, kind: str = "guess") -> None:
        if message and all(message != finding.message for finding in self.findings):
            self.findings.append(Finding(kind, message))

    def point_out(self, kind: str, places: np.ndarray, what: str, effect: str = "", advice: str = "") -> None:
        """Report rows that are odd but kept, as in '3 rows: what (rows 4, 9, 12). effect advice'.

        `effect` says how those rows are treated, and `advice` what the analyst can do about them.
        """
        if len(places):
            places = np.sort(places)
            listed = ", ".join(map(self.row_name, places[:5])) + (", …" if len(places) > 5 else "")
            finding = f"{counted(len(places), 'row')}: {what} (row{'s' * (len(places) > 1)} {listed}). {effect}"
            message = Caution(finding.strip(), advice)
            self.findings.append(Finding(kind, message, tuple(self.table.rows[places[:1000]].tolist())))

    def row_name(self, place: int) -> str:
        names = self.table.part_names
        return f"{self.table.rows[place]}" + (f" of {names[self.table.parts[place]]}" if len(names) > 1 else "")

    def skipped(self) -> pd.DataFrame:
        places = np.flatnonzero(~self.in_use)
        sources = np.array(self.table.part_names, object)[self.table.parts[places]]
        return pd.DataFrame({"row": self.table.rows[places], "source": sources, "reason": self._reasons[places]})
