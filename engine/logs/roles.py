"""Guessing what each column is, from its values as well as its name."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from engine.logs import vocabulary
from engine.logs.column_profiles import (
    MOMENTS,
    ON_A_CLOCK,
    ColumnProfile,
    chain_of,
    counts_up,
    in_order,
    lead_of,
    move_together,
    profiles_of,
    sample_rows,
)
from engine.logs.part_roles import with_parts
from engine.logs.recipe import ROLES, Role
from engine.logs.role_checks import Fault, first_fault
from engine.logs.table import Table

__all__ = ["Guessed", "RoleGuess", "guess_roles", "guessed", "sample_rows"]

_SPANS = {"wait", "service", "handle"}
_MOST_TRIES = 12


class Guessed(NamedTuple):
    """`faults` are the guesses that the data refuted on the way."""

    roles: dict[Role, str]
    faults: tuple[Fault, ...] = ()


def guess_roles(table: Table, given: Mapping[Role, str]) -> dict[Role, str]:
    """The given roles, checked, and a guess at the others. A role that nothing fits is left out."""
    return guessed(table, given, profiles_of(table)).roles


def guessed(table: Table, given: Mapping[Role, str], profiles: Mapping[str, ColumnProfile]) -> Guessed:
    """Guess, test the guess on the data, and guess again without what failed."""
    faults: list[Fault] = []
    while True:
        roles = with_parts(RoleGuess(table, given, profiles, faults), given)
        if (fault := first_fault(roles, profiles, given)) is None:
            return Guessed(roles, tuple(faults))
        if len(faults) == _MOST_TRIES:  # None holds, so the user is asked.
            return Guessed({role: name for role, name in roles.items() if role in given}, tuple(faults))
        faults.append(fault)


class RoleGuess:
    """A guess under way. A layout may `assign` what it knows before it calls `complete`, or override `refine_events`.

    `profiles` describes a sample of each column, by name. `roles` has the name of each role's column so far.
    No column gets a role that one of the `faults` has ruled out.
    """

    def __init__(
        self,
        table: Table,
        given: Mapping[Role, str],
        profiles: Mapping[str, ColumnProfile] | None = None,
        faults: Iterable[Fault] = (),
    ) -> None:
        self.roles: dict[str, str] = {role: table.column(name, "map").name for role, name in given.items() if name}
        self.profiles = dict(profiles or profiles_of(table))
        self._refuted = {(fault.role, fault.column) for fault in faults}
        for fault in faults:
            if fault.instead:
                self.profiles[fault.column] = replace(self.profiles[fault.column], named=fault.instead)
        self._given_columns = dict(self.roles)
        self._given = set(self.roles)
        self._closed = set[str](given)

    def complete(self) -> dict[Role, str]:
        """Guess the roles that are still open, and return them all."""
        self._by_name()
        if self._is_by_event():
            self._keep_only(
                "date", "day", "time", "event", "customer", "class", "server", "station", "caller", "direction"
            )
        elif self._is_readings():
            self._keep_only("date", "day", "time", "queue_length", "station")
        else:
            self._moments()
            self._outcome_by_values()
            self._menu_by_name()
            self._appointment_by_name()
        self._date_by_values()
        return {role: self.roles[role] for role in ROLES if role in self.roles}

    def again(self, chosen: Mapping[str, str], unused: Iterable[str]) -> dict[Role, str]:
        """Guess afresh, with some roles `chosen` beforehand, and no role for the other columns in `unused`."""
        self.roles = dict(self._given_columns)
        self.profiles |= {name: replace(self.profiles[name], named="ignore") for name in unused}
        for role, name in chosen.items():
            self.assign(role, self.profiles[name])
        return self.complete()

    def assign(self, role: str, profile: ColumnProfile) -> None:
        """Give the column that role, if both are still free."""
        if self._is_open(role, profile) and role not in self.roles and profile.name not in self.roles.values():
            self.roles[role] = profile.name

    def reassign(self, role: str, profile: ColumnProfile) -> None:
        """Give the column that role in place of any earlier guess, unless the user has settled either."""
        if self._is_open(role, profile) and profile.name not in (self._given_columns[given] for given in self._given):
            self.roles = {other: name for other, name in self.roles.items() if name != profile.name}
            self.roles[role] = profile.name

    def refine_events(self) -> None:
        """A hook for layouts, called once the column of events is chosen and before their time is looked for."""

    def _is_open(self, role: str, profile: ColumnProfile) -> bool:
        return role not in self._closed and (role, profile.name) not in self._refuted

    def _by_name(self) -> None:
        # The column that is called just 'service' or 'end_min' beats one that only mentions it.
        def exactness(profile: ColumnProfile) -> tuple[bool, bool, bool]:
            words = vocabulary.plain(profile.name).split()
            exact = words[:1] == [profile.named] and len(words) <= 1 + bool(vocabulary.header_unit(profile.name))
            return profile.kind == "blank", profile.named in MOMENTS and profile.kind == "number", not exact

        for profile in sorted(self.profiles.values(), key=exactness):
            if profile.named and profile.named != "ignore":
                self.assign(profile.named, profile)

    def _is_by_event(self) -> bool:
        if self._given & set(MOMENTS) or ("event" not in self._given and "event" in self._closed):
            return False
        if "event" not in self._given:
            best = max(self.profiles.values(), key=lambda p: (p.share_of(vocabulary.EVENT_WORDS), p.named == "event"))
            if (
                best.share_of(vocabulary.EVENT_WORDS) < 0.3
                or len(self.roles.keys() & {*MOMENTS, "wait", "service"}) > 1
            ):
                return False
            self.reassign("event", best)
        self.refine_events()
        return self._find_time() or "event" in self._given

    def _is_readings(self) -> bool:
        timed = self.roles.keys() & {*MOMENTS, "wait", "service"}
        return "queue_length" in self.roles and (not timed or "queue_length" in self._given) and self._find_time()

    def _keep_only(self, *roles: str) -> None:
        self.roles = {role: name for role, name in self.roles.items() if role in roles}

    def _moments(self) -> None:
        for role in ("event", "queue_length", "time"):
            self.roles.pop(role, None)
        self._lengths_named_as_moments()
        self._moment_named_as_service()
        self._moments_by_order()
        spare = self._spare(ON_A_CLOCK) or [p for p in self._spare(("number", "date")) if p.named == "time"]
        if "date" in self.roles and self._of("date").kind == "datetime" and not spare:
            spare = [self._of("date")]
        if "arrival" not in self.roles and len(spare) == 1 and self.roles.keys() & {"wait", "start", "stay"}:
            self.reassign("arrival", spare[0])
        elif self.roles.keys() & {*MOMENTS, "wait", "stay"} == {"start", "stay"} and "service" in self.roles:
            self.reassign("arrival", self._of("start"))
        elif "wait" in self.roles and "start" in self.roles.keys() - self._given and "arrival" not in self.roles:
            self.reassign("arrival" if self._start_is_arrival() else "start", self._of("start"))
        if "end" not in self.roles and "leave" in self.roles.keys() - self._given and self._leave_is_end():
            self.reassign("end", self._of("leave"))
        has_both = "service" in self.roles and self.roles.keys() & {"wait", "start"}
        if "stay" not in self._given and (has_both or self.roles.keys() & {"end", "leave"}):
            self.roles.pop("stay", None)

    def _moment_named_as_service(self) -> None:
        """A 'service time' that always lies between the arrival and the leaving is when service started."""
        last = next((self._of(role) for role in ("end", "leave") if role in self.roles), None)
        if last and self.roles.keys() & {"arrival", "service", "start", "wait"} == {"arrival", "service"}:
            times = [self._of("arrival"), self._of("service"), last]
            leads = [lead_of(*pair) for pair in pairwise(times)]
            is_between = all(len(lead) >= 8 and np.mean(lead >= 0) > 0.95 for lead in leads)
            if is_between and len({own.kind for own in times}) == 1 and move_together(times[:2]):
                self.reassign("start", times[1])

    def _menu_by_name(self) -> None:
        """The time in the menu is added to the arrival, unless that is already the joining of the queue."""
        arrival = vocabulary.plain(self.roles.get("arrival", "queue"))
        if "arrival" not in self._given and not re.search(r"\bq\b|queue|wait", arrival):
            for profile in self.profiles.values():
                if re.fullmatch(vocabulary.MENU, vocabulary.plain(profile.name)) and profile.kind != "text":
                    self.assign("menu", profile)

    def _appointment_by_name(self) -> None:
        """It is written as the arrival is, and is no number or date of an appointment."""
        for profile in self.profiles.values() if "arrival" in self.roles else ():
            kinds = {profile.kind, self._of("arrival").kind}
            is_a_time = kinds <= set(ON_A_CLOCK) or kinds == {"number"}
            if is_a_time and re.fullmatch(vocabulary.APPOINTMENT, vocabulary.plain(profile.name)):
                self.assign("appointment", profile)

    def _outcome_by_values(self) -> None:
        for profile in self._spare(("text",)):
            if profile.share_of(vocabulary.OUTCOME_WORDS) >= 0.5:
                known = "outcome" in self.roles and self._of("outcome").share_of(vocabulary.OUTCOME_WORDS)
                if not known:
                    self.reassign("outcome", profile)

    def _date_by_values(self) -> None:
        for profile in self._spare(("date",)):
            self.assign("date", profile)
        has_dates = any(self._of(role).kind in ("date", "datetime") for role in self.roles)
        for profile in () if has_dates or "date" in self.roles else self._spare(("number",)):
            # Numbered sessions of a clinic are its days, but a charger numbers each customer's session.
            if vocabulary.plain(profile.name) == "session" and 0 < len(profile.words) <= len(profile.values) / 4:
                self.assign("day", profile)

    def _of(self, role: str) -> ColumnProfile:
        return self.profiles[self.roles[role]]

    def _spare(self, kinds: tuple[str, ...]) -> list[ColumnProfile]:
        free = [p for p in self.profiles.values() if p.name not in self.roles.values() and p.named != "ignore"]
        # A column that is not what its name says is not something else just because it is left over.
        free = [
            p for p in free if p.named != "stay" and not (p.named in MOMENTS and (p.named, p.name) in self._refuted)
        ]
        return [profile for profile in free if profile.kind in kinds]

    def _find_time(self) -> bool:
        if "time" not in self.roles:
            dated = [self._of("date")] if "date" in self.roles and self._of("date").kind == "datetime" else []
            for profile in (self._spare(ON_A_CLOCK) + dated)[:1]:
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
        return "start" not in self.roles or bool(np.any(lead_of(self._of("start"), self._of("leave")) > 0))

    def _lengths_named_as_moments(self) -> None:
        """'Answer seconds' is no moment if it is less than the arrival: it counts from there."""
        for role in ("start", "end", "leave"):
            if "arrival" in self.roles and role in self.roles.keys() - self._given:
                arrival, profile = self._of("arrival"), self._of(role)
                lengths = profile.kind == "duration" or (profile.kind == "number" and arrival.kind in ON_A_CLOCK)
                if lengths or (profile.kind == "number" and np.sum(np.sign(lead_of(arrival, profile))) < 0):
                    del self.roles[role]
                    if role == "start":
                        self.assign("wait", profile)

    def _moments_by_order(self) -> None:
        """Three columns of times in one order are arrival, start and end, whatever they are called."""
        named = [self._of(role) for role in MOMENTS if role in self.roles]
        if len(named) >= 3 and all(in_order(*pair) or len(lead_of(*pair)) < 3 for pair in pairwise(named[:3])):
            return
        timed = [*named, *self._spare(ON_A_CLOCK)]
        if "date" in self.roles and self._of("date").kind == "datetime" and len(timed) == 2:
            timed.append(self._of("date"))
        chains = [chain_of(timed)] if len(timed) == 3 else []
        if len(timed) < 3 and all(p.kind == "number" for p in timed) and not self.roles.keys() & _SPANS:
            numbers = [p for p in self._spare(("number",)) if not counts_up(p)][:8]
            chains = [chain_of([*timed, *more]) for more in combinations(numbers, 3 - len(timed))]
        chains = [chain for chain in chains if chain and (chain[0].kind != "number" or move_together(chain))]
        if len(chains) == 1:
            if not self._given & {"leave"}:
                self.roles.pop("leave", None)
            for role, profile in zip(MOMENTS, chains[0], strict=False):
                self.reassign(role, profile)
