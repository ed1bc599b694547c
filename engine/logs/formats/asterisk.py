"""Asterisk's queue_log, as the file that it writes or exported from a database. It is known by its events.

The events are paired as in any log with a row for each event, once transfers are under their own call's number.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from engine.logs.cells import Column
from engine.logs.draft import Draft
from engine.logs.log import Shape
from engine.logs.per_event import records_from_events
from engine.logs.recipe import Role
from engine.logs.registry import Layout, RecordReader, register
from engine.logs.roles import RoleGuess, sample_rows
from engine.logs.table import Table
from engine.logs.timing import Timing

_JOIN_EVENT = "ENTERQUEUE"
_FILE_COLUMNS = ("time", "customer", "station", "server", "event")
_EVENT_PLACE = _FILE_COLUMNS.index("event")
_AGENT_PREFIXES = ("Agent/", "SIP/", "PJSIP/", "Local/")
# The caller did not choose these: the agent's channel could not take the call, or the system withdrew it.
_MEANINGS = {"SYSCOMPAT": "removed", "WITHDRAW": "removed"}
_EARLIEST_UNIX_TIME = 3e8  # In 1979. A date written as 20240131 is smaller.


def _is_queue_log(table: Table) -> bool:
    candidates: tuple[Column, ...] = ()
    if _has_call_ids(table):
        candidates = table.columns
    elif not table.header_row:
        candidates = table.columns[_EVENT_PLACE : _EVENT_PLACE + 1]
    return any(_JOIN_EVENT in column.take(sample_rows(table)).labels.categories for column in candidates)


def _has_call_ids(table: Table) -> bool:
    return table.find("callid") is not None


def _roles(table: Table, given: Mapping[Role, str]) -> dict[Role, str]:
    guess = _DatabaseGuess(table, given) if _has_call_ids(table) else RoleGuess(table, given)
    columns = list(guess.profiles.values())
    if not table.header_row and _JOIN_EVENT in columns[_EVENT_PLACE].words:
        for role, profile in zip(_FILE_COLUMNS, columns, strict=False):
            guess.assign(role, profile)
    elif calls := table.find("callid"):  # The table's own `id` numbers its rows.
        guess.assign("customer", guess.profiles[calls.name])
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


def _reader(draft: Draft) -> RecordReader | None:
    return _visits if {"time", "event"} <= draft.roles.keys() else None


def _visits(draft: Draft, timing: Timing) -> tuple[Shape, pd.DataFrame]:
    events = draft.labels("event")
    names = np.array([word.upper() for word in events.categories])
    transfers = np.strings.endswith(names, "TRANSFER")[events.codes]
    if transfers.any() and {"customer", "server"} <= draft.roles.keys():
        draft.relabelled["customer"] = _calls_across_transfers(
            draft, timing, (names == "CONNECT")[events.codes], transfers
        )
    return records_from_events(draft, timing, _MEANINGS, (names == "QUEUESTART")[events.codes])


def _calls_across_transfers(draft: Draft, timing: Timing, answers: np.ndarray, transfers: np.ndarray) -> pd.Categorical:
    """An attended transfer may be logged under the agent's second channel. It ends the call that they last answered."""
    calls = draft.labels("customer")
    rows = pd.DataFrame({role: draft.labels(role).codes for role in ("station", "server")})
    rows = rows.assign(call=calls.codes, time=timing.day * timing.day_length + timing.times["time"])
    answered, ended = (rows[marked & draft.in_use].dropna().sort_values("time") for marked in (answers, transfers))
    own = ["call", "station"]
    strays = ended[~pd.MultiIndex.from_frame(ended[own]).isin(pd.MultiIndex.from_frame(answered[own]))]
    pairs = pd.merge_asof(strays, answered, on="time", by=["station", "server"], suffixes=("", "_answered")).dropna()
    numbers = np.arange(len(calls.categories))
    numbers[pairs["call"]] = pairs["call_answered"]
    return pd.Categorical.from_codes(numbers[calls.codes], calls.categories)


register(
    Layout(
        name="asterisk",
        title="Asterisk queue_log",
        recognises=_is_queue_log,
        roles=_roles,
        reader=_reader,
        patterns=("queue_log*",),
    )
)
