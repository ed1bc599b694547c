"""Guessing what each column is, from its values as well as its name."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations, pairwise

import numpy as np

from engine.logs import vocabulary
from engine.logs.cells import Column
from engine.logs.part_roles import with_parts
from engine.logs.recipe import ROLES, Role
from engine.logs.stamps import DAY, Kind, Stamps
from engine.logs.table import Table

__all__ = ["RoleGuess", "guess_roles", "sample_rows"]

_SAMPLE = 3_000
_RUN = 100
_MOMENTS = ("arrival", "start", "end", "leave")
_SPANS = {"wait", "service", "handle"}
_ON_A_CLOCK = ("clock", "datetime")
_TIMES = (*_ON_A_CLOCK, "number")
_LENGTHS = ("number", "clock", "duration")
_KINDS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((*_MOMENTS, "time"), (*_TIMES, "duration")),
    **dict.fromkeys(("wait", "service", "stay"), _LENGTHS),
    **dict.fromkeys(("outcome", "class", "server", "station", "customer"), ("text", "number")),
    "date": ("date", "datetime", "number", "text"),
    "day": ("date", "number", "text"),
    "event": ("text",),
    "queue_length": ("number",),
}


@dataclass(frozen=True, eq=False)
class _Profile:
    """A sample of a column. `values` are rough: good enough to tell which of two columns comes first."""

    name: str
    kind: Kind
    named: str | None
    values: np.ndarray
    words: list[str]

    def share_of(self, words: tuple[tuple[str, str], ...]) -> float:
        """How many of its few distinct words are in that vocabulary."""
        known = [vocabulary.meaning(word, words) for word in self.words if self.kind == "text"]
        return sum(map(bool, known)) / len(known) if len(set(known) - {None}) > 1 else 0.0


def guess_roles(table: Table, given: Mapping[Role, str]) -> dict[Role, str]:
    """The given roles, checked, and a guess at the others. A role that nothing fits is left out."""
    return with_parts(RoleGuess(table, given), given)


def sample_rows(table: Table) -> np.ndarray:
    """Return the places of the rows that guesses rest on: runs of neighbours, spread over the whole table."""
    firsts = np.linspace(0, len(table.rows), _SAMPLE // _RUN, endpoint=False).astype(int)
    return np.unique(np.minimum(firsts[:, None] + np.arange(_RUN), len(table.rows) - 1))


def _profile(column: Column) -> _Profile:
    options = vocabulary.meanings(column.name, vocabulary.ROLE_NAMES)
    stamps = Stamps(column)
    if stamps.kind == "clock" and (dotted := Stamps(column, dotted_dates=True)).kind == "date":
        dated = max(np.mean(~np.isnan(dotted.date(order))) for order in ("dmy", "ymd")) > 0.95
        few = len(column.labels.categories) < len(column.cells) / 3
        stamps = dotted if dated and (few or "date" in options or "day" in options) else stamps
    kind, words = stamps.kind, list(column.labels.categories)
    if kind == "number":
        values = max((stamps.number(mark) for mark in ".,"), key=lambda found: np.isfinite(found).sum())
    else:
        dates = max((stamps.date(order) for order in ("dmy", "mdy", "ymd")), key=lambda d: np.isfinite(d).sum())
        values = stamps.duration(short_in_hours=True) + (dates * DAY if kind == "datetime" else 0)
        values = np.where((values == 0) & (kind == "clock"), np.nan, values) - np.nan_to_num(stamps.offset)
    if {vocabulary.plain(word) for word in words} <= vocabulary.YES | vocabulary.NO and len(words) <= 3:
        flags = vocabulary.meaning(column.name, vocabulary.OUTCOME_WORDS) in ("served", "abandoned")
        timed = vocabulary.header_unit(column.name) or {"time", "service", "server"} & set(options)
        options = ["outcome"] if flags and not timed else options
    fits = (role for role in options if role == "ignore" or kind in _KINDS[role] or kind == "blank")
    return _Profile(column.name, kind, next(fits, None), values, words if len(words) <= 40 else [])


def _lead(first: _Profile, second: _Profile) -> np.ndarray:
    """By how much the second follows the first, in the rows that have both."""
    lead = second.values - first.values
    if "clock" in (first.kind, second.kind):
        lead = (lead + DAY / 2) % DAY - DAY / 2
    return lead[~np.isnan(lead)]


def _in_order(first: _Profile, second: _Profile) -> bool:
    lead = _lead(first, second)
    return bool(len(lead) and np.mean(lead >= 0) >= 0.8 and np.sum(lead > 0) >= np.sum(lead < 0))


def _chain(profiles: Iterable[_Profile]) -> list[_Profile]:
    """The columns from earliest to latest, or none if they are not in one order."""
    profiles = list(profiles)
    ordered = sorted(profiles, key=lambda p: sum(np.sign(_lead(other, p)).sum() for other in profiles))
    return ordered if all(_in_order(*pair) for pair in pairwise(ordered)) else []


def _move_together(profiles: Iterable[_Profile]) -> bool:
    """Moments of one visit lie close, compared with how far apart the visits are."""
    first, *_, last = profiles
    lead = _lead(first, last)
    return bool(lead.any() and np.std(lead) < 0.5 * np.nanstd(first.values))


class RoleGuess:
    """A guess under way. A layout may `assign` what it knows before it calls `complete`, or override `refine_events`.

    `profiles` describes a sample of each column, by name. `roles` has the name of each role's column so far.
    """

    def __init__(self, table: Table, given: Mapping[Role, str]) -> None:
        self.roles: dict[str, str] = {role: table.column(name, "map").name for role, name in given.items() if name}
        rows = sample_rows(table)
        self.profiles = {column.name: _profile(column.take(rows)) for column in table.columns}
        self._given_columns = dict(self.roles)
        self._given = set(self.roles)
        self._closed = set[str](given)

    def complete(self) -> dict[Role, str]:
        """Guess the roles that are still open, and return them all."""
        self._by_name()
        if self._is_by_event():
            self._keep_only("date", "day", "time", "event", "customer", "class", "server", "station", "caller")
        elif self._is_readings():
            self._keep_only("date", "day", "time", "queue_length", "station")
        else:
            self._moments()
            self._outcome_by_values()
        self._date_by_values()
        return {role: self.roles[role] for role in ROLES if role in self.roles}

    def again(self, chosen: Mapping[str, str], unused: Iterable[str]) -> dict[Role, str]:
        """Guess afresh, with some roles `chosen` beforehand, and no role for the other columns in `unused`."""
        self.roles = dict(self._given_columns)
        self.profiles |= {name: replace(self.profiles[name], named="ignore") for name in unused}
        for role, name in chosen.items():
            self.assign(role, self.profiles[name])
        return self.complete()

    def assign(self, role: str, profile: _Profile) -> None:
        """Give the column that role, if both are still free."""
        if role not in self._closed and role not in self.roles and profile.name not in self.roles.values():
            self.roles[role] = profile.name

    def reassign(self, role: str, profile: _Profile) -> None:
        """Give the column that role in place of any earlier guess, unless the user has settled either."""
        if role not in self._closed and profile.name not in (self.roles[given] for given in self._given):
            self.roles = {other: name for other, name in self.roles.items() if name != profile.name}
            self.roles[role] = profile.name

    def refine_events(self) -> None:
        """A hook for layouts, called once the column of events is chosen and before their time is looked for."""

    def _by_name(self) -> None:
        # The column that is called just 'service' or 'end_min' beats one that only mentions it.
        def exactness(profile: _Profile) -> tuple[bool, bool, bool]:
            words = vocabulary.plain(profile.name).split()
            exact = words[:1] == [profile.named] and len(words) <= 1 + bool(vocabulary.header_unit(profile.name))
            return profile.kind == "blank", profile.named in _MOMENTS and profile.kind == "number", not exact

        for profile in sorted(self.profiles.values(), key=exactness):
            if profile.named and profile.named != "ignore":
                self.assign(profile.named, profile)

    def _is_by_event(self) -> bool:
        if self._given & set(_MOMENTS) or ("event" not in self._given and "event" in self._closed):
            return False
        if "event" not in self._given:
            best = max(self.profiles.values(), key=lambda p: (p.share_of(vocabulary.EVENT_WORDS), p.named == "event"))
            if (
                best.share_of(vocabulary.EVENT_WORDS) < 0.3
                or len(self.roles.keys() & {*_MOMENTS, "wait", "service"}) > 1
            ):
                return False
            self.reassign("event", best)
        self.refine_events()
        return self._find_time() or "event" in self._given

    def _is_readings(self) -> bool:
        timed = self.roles.keys() & {*_MOMENTS, "wait", "service"}
        return "queue_length" in self.roles and (not timed or "queue_length" in self._given) and self._find_time()

    def _keep_only(self, *roles: str) -> None:
        self.roles = {role: name for role, name in self.roles.items() if role in roles}

    def _moments(self) -> None:
        for role in ("event", "queue_length", "time", "stay"):
            self.roles.pop(role, None)
        self._lengths_named_as_moments()
        self._moments_by_order()
        spare = self._spare(_ON_A_CLOCK) or [p for p in self._spare(("number", "date")) if p.named == "time"]
        if "date" in self.roles and self._of("date").kind == "datetime" and not spare:
            spare = [self._of("date")]
        if "arrival" not in self.roles and len(spare) == 1 and self.roles.keys() & {"wait", "start"}:
            self.reassign("arrival", spare[0])
        elif "wait" in self.roles and "start" in self.roles.keys() - self._given and "arrival" not in self.roles:
            self.reassign("arrival" if self._start_is_arrival() else "start", self._of("start"))
        if "end" not in self.roles and "leave" in self.roles.keys() - self._given and self._leave_is_end():
            self.reassign("end", self._of("leave"))

    def _outcome_by_values(self) -> None:
        for profile in self._spare(("text",)):
            if profile.share_of(vocabulary.OUTCOME_WORDS) >= 0.5:
                known = "outcome" in self.roles and self._of("outcome").share_of(vocabulary.OUTCOME_WORDS)
                if not known:
                    self.reassign("outcome", profile)

    def _date_by_values(self) -> None:
        for profile in self._spare(("date",)):
            self.assign("date", profile)

    def _of(self, role: str) -> _Profile:
        return self.profiles[self.roles[role]]

    def _spare(self, kinds: tuple[str, ...]) -> list[_Profile]:
        free = [p for p in self.profiles.values() if p.name not in self.roles.values() and p.named != "ignore"]
        return [profile for profile in free if profile.kind in kinds and profile.named != "stay"]

    def _find_time(self) -> bool:
        if "time" not in self.roles:
            dated = [self._of("date")] if "date" in self.roles and self._of("date").kind == "datetime" else []
            for profile in (self._spare(_ON_A_CLOCK) + dated)[:1]:
                self.reassign("time", profile)
        return "time" in self.roles

    def _start_is_arrival(self) -> bool:
        """In a call log, a plain 'start time' beside a wait is when the call came in. The wrong reading
        has customers overtaking each other, or waiting past their end."""
        start, wait = self._of("start"), self._of("wait")
        if "service" in vocabulary.meanings(start.name, vocabulary.ROLE_NAMES):
            return False
        own = vocabulary.header_unit(start.name) or 1 if start.kind == "number" else 1
        waits = wait.values * ((vocabulary.header_unit(wait.name) or own) / own if wait.kind == "number" else 1)
        order = np.argsort(start.values)
        as_arrival, as_start = (np.sum(np.diff((start.values + sign * waits)[order]) < 0) for sign in (1, -1))
        if "end" in self.roles:
            as_arrival += np.sum(start.values + waits > self._of("end").values + 1)
        exact = vocabulary.plain(start.name).split()[0] == "start" and start.kind == "number"
        return bool(as_arrival < as_start or (as_arrival == as_start and not exact))

    def _leave_is_end(self) -> bool:
        return "start" not in self.roles or bool(np.any(_lead(self._of("start"), self._of("leave")) > 0))

    def _lengths_named_as_moments(self) -> None:
        """'Answer seconds' is no moment if it is less than the arrival: it counts from there."""
        for role in ("start", "end", "leave"):
            if "arrival" in self.roles and role in self.roles.keys() - self._given:
                arrival, profile = self._of("arrival"), self._of(role)
                lengths = profile.kind == "duration" or (profile.kind == "number" and arrival.kind in _ON_A_CLOCK)
                if lengths or (profile.kind == "number" and np.sum(np.sign(_lead(arrival, profile))) < 0):
                    del self.roles[role]
                    if role == "start":
                        self.assign("wait", profile)

    def _moments_by_order(self) -> None:
        """Three columns of times in one order are arrival, start and end, whatever they are called."""
        named = [self._of(role) for role in _MOMENTS if role in self.roles]
        if len(named) >= 3 and all(_in_order(*pair) or len(_lead(*pair)) < 3 for pair in pairwise(named[:3])):
            return
        timed = [*named, *self._spare(_ON_A_CLOCK)]
        if "date" in self.roles and self._of("date").kind == "datetime" and len(timed) == 2:
            timed.append(self._of("date"))
        chains = [_chain(timed)] if len(timed) == 3 else []
        if len(timed) < 3 and all(p.kind == "number" for p in timed) and not self.roles.keys() & _SPANS:
            numbers = [p for p in self._spare(("number",)) if not _counts_up(p)][:8]
            chains = [_chain([*timed, *more]) for more in combinations(numbers, 3 - len(timed))]
        chains = [chain for chain in chains if chain and (chain[0].kind != "number" or _move_together(chain))]
        if len(chains) == 1:
            if not self._given & {"leave"}:
                self.roles.pop("leave", None)
            for role, profile in zip(_MOMENTS, chains[0], strict=False):
                self.reassign(role, profile)


def _counts_up(profile: _Profile) -> bool:
    """Row numbers are in order with everything, and are not times."""
    steps = np.diff(profile.values[~np.isnan(profile.values)])
    return len(steps) > 1 and np.ptp(steps) <= 1 and bool(np.all(steps == np.round(steps)))
