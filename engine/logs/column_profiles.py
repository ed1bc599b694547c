"""A sample of each column, from which its role is guessed and tested."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.logs import vocabulary
from engine.logs.cells import Column
from engine.logs.stamps import DAY, Kind, Stamps
from engine.logs.table import Table

__all__ = [
    "MOMENTS", "ON_A_CLOCK", "ColumnProfile", "chain_of", "counts_up", "in_order", "lead_of", "move_together",
    "profiles_of", "sample_rows",
]  # fmt: skip

_SAMPLE = 3_000
_RUN = 100
MOMENTS = ("arrival", "start", "end", "leave")
ON_A_CLOCK = ("clock", "datetime")
_TIMES = (*ON_A_CLOCK, "number")
_LENGTHS = ("number", "clock", "duration")
_KINDS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((*MOMENTS, "time"), (*_TIMES, "duration")),
    **dict.fromkeys(("wait", "service", "stay"), _LENGTHS),
    **dict.fromkeys(("outcome", "class", "server", "station", "customer"), ("text", "number")),
    "date": ("date", "datetime", "number", "text"),
    "day": ("date", "number", "text"),
    "event": ("text",),
    "queue_length": ("number",),
}


@dataclass(frozen=True, eq=False)
class ColumnProfile:
    """A sample of a column. `values` are rough: good enough to tell which of two columns comes first."""

    name: str
    kind: Kind
    named: str | None
    values: np.ndarray
    words: list[str]
    sample: Column

    def share_of(self, words: tuple[tuple[str, str], ...]) -> float:
        """How many of its few distinct words are in that vocabulary."""
        known = [vocabulary.meaning(word, words) for word in self.words if self.kind == "text"]
        return sum(map(bool, known)) / len(known) if len(set(known) - {None}) > 1 else 0.0


def profiles_of(table: Table) -> dict[str, ColumnProfile]:
    rows = sample_rows(table)
    return {column.name: _profile(column.take(rows)) for column in table.columns}


def sample_rows(table: Table) -> np.ndarray:
    """Return the places of the rows that guesses rest on: runs of neighbours, spread over the whole table."""
    firsts = np.linspace(0, len(table.rows), _SAMPLE // _RUN, endpoint=False).astype(int)
    return np.unique(np.minimum(firsts[:, None] + np.arange(_RUN), len(table.rows) - 1))


def _profile(column: Column) -> ColumnProfile:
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
    if kind == "number" and _is_no_time(column.name, words):
        options = [role for role in options if role not in (*MOMENTS, "time", "wait", "service", "stay")] or ["ignore"]
    fits = (role for role in options if role == "ignore" or kind in _KINDS[role] or kind == "blank")
    return ColumnProfile(column.name, kind, next(fits, None), values, words if len(words) <= 40 else [], column)


def _is_no_time(name: str, words: list[str]) -> bool:
    """Return whether a column of numbers holds money, counts, shares or codes."""
    has_money = sum(word.lstrip("-(").startswith(tuple("$€£¥₹")) for word in words[:200]) > 0
    is_named = re.search(vocabulary.NOT_A_TIME, vocabulary.plain(name)) or re.search(r"[%$€£¥₹]", name)
    return has_money or bool(is_named and not vocabulary.header_unit(name))


def lead_of(
    first: ColumnProfile, second: ColumnProfile, *, keep_gaps: bool = False, without_zeros: bool = False
) -> np.ndarray:
    """By how much the second follows the first, in the rows that have both, or with `keep_gaps` in every row.

    `without_zeros` leaves out rows with a 0, or a date of 1970 or before, which stand for 'did not happen'.
    """
    lead = second.values - first.values
    if without_zeros:
        lead = np.where((first.values > 0) & (second.values > DAY * (second.kind == "datetime")), lead, np.nan)
    if "clock" in (first.kind, second.kind):
        lead = (lead + DAY / 2) % DAY - DAY / 2
    return lead if keep_gaps else lead[~np.isnan(lead)]


def in_order(first: ColumnProfile, second: ColumnProfile) -> bool:
    lead = lead_of(first, second)
    return bool(len(lead) and np.mean(lead >= 0) >= 0.8 and np.sum(lead > 0) >= np.sum(lead < 0))


def chain_of(profiles: Iterable[ColumnProfile]) -> list[ColumnProfile]:
    """The columns from earliest to latest, or none if they are not in one order."""
    profiles = list(profiles)
    ordered = sorted(profiles, key=lambda p: sum(np.sign(lead_of(other, p)).sum() for other in profiles))
    return ordered if all(in_order(*pair) for pair in pairwise(ordered)) else []


def move_together(profiles: Iterable[ColumnProfile]) -> bool:
    """Moments of one visit lie close, compared with how far apart the visits are."""
    first, *_, last = profiles
    lead = lead_of(first, last)
    return bool(lead.any() and np.std(lead) < 0.5 * np.nanstd(first.values))


def counts_up(profile: ColumnProfile) -> bool:
    """Row numbers are in order with everything, and are not times."""
    steps = np.diff(profile.values[~np.isnan(profile.values)])
    return len(steps) > 1 and np.ptp(steps) <= 1 and bool(np.all(steps == np.round(steps)))
