"""Asterisk's queue_log, as the file that it writes or exported from a database. It is known by its events.

Only finding the columns is special. The events are paired as in any log with a row for each event.
"""

from collections.abc import Mapping

import numpy as np

from engine.logs.cells import Column
from engine.logs.recipe import Role
from engine.logs.registry import Layout, register
from engine.logs.roles import RoleGuess, sample_rows
from engine.logs.table import Table
from engine.logs.vocabulary import plain

_JOIN_EVENT = "ENTERQUEUE"
_FILE_COLUMNS = ("time", "customer", "station", "server", "event")
_EVENT_PLACE = _FILE_COLUMNS.index("event")
_AGENT_PREFIXES = ("Agent/", "SIP/", "PJSIP/", "Local/")
_EARLIEST_UNIX_TIME = 3e8  # In 1979. A date written as 20240131 is smaller.


def _is_queue_log(table: Table) -> bool:
    candidates: tuple[Column, ...] = ()
    if _has_call_ids(table):
        candidates = table.columns
    elif not table.header_row:
        candidates = table.columns[_EVENT_PLACE : _EVENT_PLACE + 1]
    return any(_JOIN_EVENT in column.take(sample_rows(table)).labels.categories for column in candidates)


def _has_call_ids(table: Table) -> bool:
    return "callid" in map(plain, table.names)


def _roles(table: Table, given: Mapping[Role, str]) -> dict[Role, str]:
    guess = _DatabaseGuess(table, given) if _has_call_ids(table) else RoleGuess(table, given)
    columns = list(guess.profiles.values())
    if not table.header_row and _JOIN_EVENT in columns[_EVENT_PLACE].words:
        for role, profile in zip(_FILE_COLUMNS, columns, strict=False):
            guess.assign(role, profile)
    return guess.complete()


class _DatabaseGuess(RoleGuess):
    def refine_events(self) -> None:
        """A database's own time stamp may lag the event's, and the agent's column has many names."""
        if _JOIN_EVENT not in self.profiles[self.roles["event"]].words:
            return
        for profile in self.profiles.values():
            numeric_time = profile.kind == "number" and profile.named in ("date", "time")
            if numeric_time and np.nanmin(profile.values) > _EARLIEST_UNIX_TIME:
                self.reassign("time", profile)
            if any(word.startswith(_AGENT_PREFIXES) for word in profile.words):
                self.reassign("server", profile)


register(Layout(name="asterisk", recognises=_is_queue_log, roles=_roles, patterns=("queue_log*",)))
