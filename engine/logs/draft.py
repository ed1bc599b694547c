"""A log while it is being read: its rows, which of them are still in use, and what has been noticed."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from engine.cautions import Caution
from engine.errors import counted
from engine.logs.callers import serial_numbers
from engine.logs.cells import Column, same_rows
from engine.logs.fates import LEG
from engine.logs.log import Finding
from engine.logs.recipe import Recipe, Role
from engine.logs.registry import Layout
from engine.logs.table import Table
from engine.logs.vocabulary import BLANKS
from engine.progress import Progress


class Draft:
    """`fates` has each row's code in `FATES`, or -1. `ruled` marks those that the layout's rules gave.

    A reader may put its own form of a role's column in `rewritten`, or None to drop it, and its own labels in
    `relabelled`.
    """

    def __init__(
        self, table: Table, recipe: Recipe, roles: Mapping[Role, str], progress: Progress, layout: Layout | None = None
    ) -> None:
        self.table, self.recipe, self.roles, self.progress, self.layout = table, recipe, roles, progress, layout
        self.length = len(table.rows)
        self.in_use = np.ones(self.length, bool)
        self.faulty = 0
        self.guesses: list[str] = []
        self.findings = [Finding("file", warning) for warning in table.warnings]
        self.fates, self.ruled = np.full(self.length, -1), np.zeros(self.length, bool)
        self.rewritten: dict[Role, Column | None] = {}
        self.relabelled: dict[Role, pd.Categorical] = {}
        self._reasons = np.full(self.length, None, object)

    def column(self, role: Role) -> Column:
        self.progress.check()
        return self.rewritten.get(role) or self.table.column(self.roles[role], "map")

    def has(self, role: Role) -> bool:
        return self.rewritten[role] is not None if role in self.rewritten else role in self.roles

    def labels(self, role: Role) -> pd.Categorical:
        """A role's text, which is empty where no column has it."""
        if role in self.relabelled:
            return self.relabelled[role]
        if role in ("server", "station", "class") and role in self.roles:
            self.relabelled[role] = self._with_one_spelling(role)
            return self.relabelled[role]
        if role == "customer" and role in self.roles and self.roles[role] == self.roles.get("caller"):
            names = ["", *map(str, range(1, self.callers.max() + 1))]
            return pd.Categorical.from_codes(self.callers, pd.Index(names, dtype=str))
        if self.has(role):
            return self.column(role).labels
        return pd.Categorical.from_codes(np.zeros(self.length, np.int8), pd.Index([""], dtype=str))

    def _with_one_spelling(self, role: Role) -> pd.Categorical:
        """'SALES' and 'Sales.' are the queue 'Sales', in whichever spelling is the commonest."""
        labels = self.column(role).labels
        tidy = self.layout.tidy if self.layout and self.layout.tidy and role != "class" else str
        texts = pd.Series([tidy(text) for text in labels.categories], dtype=str)
        keys = texts.str.normalize("NFKC").str.casefold().str.split().str.join(" ").str.rstrip(".")
        by_use = np.argsort(-np.bincount(labels.codes, minlength=len(texts)), kind="stable")
        usual = texts.iloc[by_use].groupby(keys).transform("first").sort_index()
        if (odd := texts != usual).any():
            self.guesses.append(
                f"'{texts[odd].iloc[0]}' is taken as '{usual[odd].iloc[0]}', and other such spellings alike."
            )
        codes, names = pd.factorize(usual.to_numpy(object))
        return pd.Categorical.from_codes(codes[labels.codes], pd.Index(names, dtype=str))

    def is_nobody(self, role: Role) -> np.ndarray:
        """Whether each row's cell is empty, or has a word such as 'None'."""
        labels = self.labels(role)
        return np.asarray(labels.categories.str.lower().isin(BLANKS))[labels.codes]

    def keys(self, role: Role) -> np.ndarray:
        """A number for each row that rows with the same cell share, or -1 for an empty one."""
        if role == "caller":
            return self.callers - 1
        column = self.column(role)
        blank = np.isin(column.cells, [b"", b"0", b"-", b"NA", b"N/A", b"NULL", b"null", b"None", b"nan"])
        shared = self.roles[role] == self.roles.get("customer")  # Its labels are needed anyway.
        return np.where(blank, -1, column.labels.codes if shared else same_rows(column.matrix)[0]).astype(np.int64)

    def further_rows(self, places: np.ndarray) -> None:
        self.skip(places, LEG.reason, faulty=False)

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
