"""The Technion's "Anonymous Bank" call-centre format, which is known by its header."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from engine.logs.draft import Draft
from engine.logs.fates import FATES
from engine.logs.known_columns import KnownColumns
from engine.logs.log import Shape
from engine.logs.outcomes import ABANDONED, SERVED
from engine.logs.per_customer import finish_visits, visits_frame
from engine.logs.recipe import Role
from engine.logs.registry import Layout, RecordReader, register
from engine.logs.table import Table
from engine.logs.timing import Timing

_COLUMNS = KnownColumns(
    {
        "date": "date",
        "arrival": "q_start",
        "start": "ser_start",
        "end": "ser_exit",
        "leave": "q_exit",
        "outcome": "outcome",
        "customer": "call_id",
        "class": "priority",
        "server": "server",
    },
    others=("vru_entry",),
)
_ESSENTIAL_ROLES: tuple[Role, ...] = ("arrival", "start", "end", "leave", "outcome")


def _call_backs(table: Table) -> str | None:
    """Calls of type TT are placed by the bank's own system, to those who left a message."""
    column = table.find("type")
    return f"{column.name}=TT" if column and "TT" in column.labels else None


def _reader(draft: Draft) -> RecordReader | None:
    """The bank's rules hold only while the user leaves its times and outcome in their usual columns."""
    usual = _COLUMNS.roles(draft.table, given={})
    unchanged = all(draft.roles.get(role) == usual[role] for role in _ESSENTIAL_ROLES)
    return _visits if unchanged else None


def _visits(draft: Draft, timing: Timing) -> tuple[Shape, pd.DataFrame]:
    draft.guesses.append("This is the Anonymous Bank format: a call arrives when it leaves the voice menu.")
    labels = draft.labels("outcome")
    outcomes = np.array([word.upper() for word in labels.categories])[labels.codes]
    served, hung_up = outcomes == "AGENT", outcomes == "HANG"
    # Here 0:00:00 always means that something did not happen.
    queued, start, end, left = (
        np.where(timing.times[role] % 86400 == 0, np.nan, timing.times[role])
        for role in ("arrival", "start", "end", "leave")
    )
    arrival = np.where(np.isnan(queued), start, queued)
    draft.skip(outcomes == "PHANTOM", "it is a phantom call", faulty=False)
    draft.skip(hung_up & np.isnan(queued), FATES["menu"].reason, faulty=False)
    draft.skip(~served & ~hung_up, "its outcome is not AGENT, HANG or PHANTOM")
    draft.skip(np.isnan(arrival), "it has no arrival time")
    # The queue's clock runs a second or two ahead of the agents'.
    arrival = np.where((start < arrival) & (start >= arrival - 5), start, arrival)
    start = np.where(served, np.where(np.isnan(start), left, start), np.nan)
    end = np.where(served, end, np.nan)
    leave, outcome = np.where(served, end, left), np.where(served, SERVED, ABANDONED)
    frame = visits_frame(draft, timing.day, arrival, start, end, leave, outcome)
    frame["server"] = frame["server"].where(frame["server"] != "NO_SERVER")
    return finish_visits(draft, timing, "visits", frame)


def _roles(table: Table, given: Mapping[Role, str]) -> dict[Role, str]:
    caller: dict[Role, str] = {"caller": "customer_id"} if table.find("customer_id") else {}
    return _COLUMNS.roles(table, {**caller, **given})


register(
    Layout(
        name="bank",
        title="Anonymous Bank",
        recognises=_COLUMNS.are_in,
        roles=_roles,
        reader=_reader,
        call_backs=_call_backs,
    )
)
