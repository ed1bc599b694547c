"""A layout file applied to one table: its columns found, and its rules followed."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from engine.logs.cells import Column, to_cells
from engine.logs.column_profiles import MOMENTS, ColumnProfile
from engine.logs.draft import Draft
from engine.logs.fates import CODES, FATES
from engine.logs.layout_files import LayoutFile, Rule, fits
from engine.logs.part_names import PARTS
from engine.logs.recipe import ROLES, Role
from engine.logs.registry import Layout
from engine.logs.roles import guessed
from engine.logs.table import Table
from engine.logs.total_roles import guess_totals, says_totals
from engine.logs.vocabulary import BLANKS

__all__ = ["Vendor"]

_TIME_ROLES = {*MOMENTS, *PARTS, "wait", "service", "menu", "stay"}
_SHARING = {"call", "customer", "caller"}
_ZERO = re.compile(r"[0:.,]+")


class Vendor:
    def __init__(self, file: LayoutFile, table: Table, profiles: Mapping[str, ColumnProfile]) -> None:
        self.file, self._table, self._profiles = file, table, profiles

    @property
    def lacking(self) -> list[str]:
        return [names[0] for names in self.file.needs if names and self._find(names) is None]

    @property
    def is_recognised(self) -> bool:
        if any(self._find(names) is None for names in self.file.needs):
            return False
        hinted = [role for role, names in self.file.columns.items() if role in MOMENTS and "*" in "".join(names)]
        if not self._own({}).keys() >= set(hinted):
            return False
        columns = [(self._find([name]), values) for name, values in self.file.holds.items()]
        return all(name and self._has(self._profiles[name].sample, values).mean() > 0.5 for name, values in columns)

    @property
    def layout(self) -> Layout:
        file = self.file
        return Layout(
            name=file.name,
            title=file.name,
            note=file.note or "Its columns are known by their names.",
            recognises=lambda _: self.is_recognised,
            roles=lambda _, given: self.roles(given),
            fates=self._fates,
            tidy=self._tidy if file.nobody or file.cut_at else None,
            unit=file.unit,
            sums=file.sums,
        )

    def roles(self, given: Mapping[Role, str]) -> dict[Role, str]:
        """What the user gave wins. If that has the times of a whole visit, as a saved recipe does, none is added."""
        roles = {role: self._table.column(name, "map").name for role, name in given.items() if name}
        is_settled = self._has_all_times(roles)
        roles |= {
            role: name
            for role, name in self._own(roles).items()
            if role not in given and not (is_settled and role in _TIME_ROLES)
        }
        if open_roles := [role for role in self.file.guess if role not in roles and role not in given]:
            arguments = self._table, {**given, **roles}, self._profiles
            others = guess_totals(*arguments) or {} if says_totals(roles) else guessed(*arguments).roles
            roles |= {role: others[role] for role in open_roles if role in others}
        wait_is_empty = "wait" in roles and not self._profiles[roles["wait"]].sample.cells.astype(bool).any()
        if wait_is_empty and "stay" not in given:
            del roles["wait"]
        return {role: roles[role] for role in ROLES if role in roles}

    def _has_all_times(self, roles: Mapping[Role, str]) -> bool:
        """Three times make a visit. So do two, unless they are just some of the layout's own."""
        times = roles.keys() & _TIME_ROLES
        if len(times) == 2:
            return not times < (self._own({}).keys() & _TIME_ROLES)
        return len(times) > 2

    def _own(self, taken: Mapping[Role, str]) -> dict[Role, str]:
        """Return the layout's column for each role that the table has one for, apart from those `taken`."""
        roles: dict[Role, str] = {}
        for role, names in self.file.columns.items():
            used = {**roles, **taken}
            others = [name for own, name in used.items() if own != role and not {own, role} <= _SHARING]
            if name := self._find(names, others, of_times=role in _TIME_ROLES):
                roles[role] = name
        return roles

    def _find(self, names: Iterable[str], used: Iterable[str] = (), of_times: bool = False) -> str | None:
        """A name with a * in it is only a hint, so its column must hold times where times are wanted."""
        for pattern in names:
            for name, profile in self._profiles.items():
                is_unfit = of_times and (
                    profile.kind == "text" or ("*" in pattern and profile.kind not in ("clock", "datetime"))
                )
                if fits(name, pattern) and name not in used and not is_unfit:
                    return name
        return None

    def _tidy(self, text: str) -> str:
        text = re.split(f"[{re.escape(self.file.cut_at)}]", text)[0].strip() if self.file.cut_at else text
        return "" if text.casefold() in map(str.casefold, self.file.nobody) else text

    def _has(self, column: Column, values: Iterable[str]) -> np.ndarray:
        """Return which rows hold one of the values, which are written as in a `Rule`."""

        def is_one(text: str) -> bool:
            is_empty = text.lower() in BLANKS or bool(_ZERO.fullmatch(text)) or text in self.file.nobody
            return any(is_empty if not value else bool(text) and fits(text, value) for value in values)

        if set(values) == {"*"}:
            return ~self._has(column, [""])
        if set(values) == {""}:  # Stamps have too many values to look at each.
            cells = np.strings.lower(np.strings.strip(column.cells, b"0:., "))
            return np.isin(cells, to_cells(word.lower().strip("0:., ") for word in (*BLANKS, *self.file.nobody)))
        return np.array([is_one(text) for text in column.labels.categories], bool)[column.labels.codes]

    def _fates(self, draft: Draft) -> np.ndarray | None:
        """The first rule that fits a row decides. With an outcome column of the user's, only the demand is sorted."""
        own = self._own({}).get("outcome")
        has_other_outcome = draft.recipe.map.get("outcome") not in (None, "", own)
        rules = [rule for rule in self.file.rules if not (has_other_outcome and FATES[rule.fate].outcome)]
        fates = np.full(draft.length, -1)
        for rule in reversed(rules):
            fates[self._rows(rule, draft)] = CODES[rule.fate]
        return fates if rules else None

    def _rows(self, rule: Rule, draft: Draft) -> np.ndarray:
        """A rule that asks about a column which the file lacks fits no row. An exception that does is ignored."""

        def test(key: str, values: tuple[str, ...]) -> np.ndarray:
            name = draft.roles.get(key) if key in ROLES else self._find([key])
            return self._has(draft.table.column(name, "map"), values) if name else np.zeros(draft.length, bool)

        rows = np.ones(draft.length, bool)
        for key, values in rule.when.items():
            rows &= test(key, values)
        for key, values in rule.unless.items():
            rows &= ~test(key, values)
        return rows
