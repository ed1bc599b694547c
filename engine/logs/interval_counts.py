"""The counts in a report of totals: those offered, those answered, those who gave up, and the agents."""

import numpy as np

from engine.errors import QueueLensError
from engine.logs.cells import Column
from engine.logs.draft import Draft
from engine.logs.recipe import Role
from engine.logs.stamps import Stamps
from engine.logs.total_roles import COUNTS, is_a_share

__all__ = ["agents_of", "counts_of", "decimal_marks", "is_a_sum_by_layout"]

_LARGEST_COUNT = 1e9
# Where nearly all gave up, the few who were answered would otherwise imply an endless number offered.
_LEAST_SHARE_ANSWERED = 0.01


def counts_of(draft: Draft) -> dict[str, np.ndarray]:
    """Return 'offered', 'answered' and 'gave_up' for each row. One that has no column follows from the others."""
    roles = draft.roles
    unknown = np.full(draft.length, np.nan)
    offered, answered, gave_up = (_numbers(draft, role) if role in roles else unknown for role in COUNTS)
    if "offered" not in roles and "answered" not in roles:
        raise QueueLensError("Totals need the number who came. Choose the column of those offered.", "map")
    draft.skip(np.isnan(offered) & np.isnan(answered) & np.isnan(gave_up), "it has no counts", faulty=False)

    # In a row that has some count, an empty cell means none.
    if "answered" in roles:
        answered = np.nan_to_num(answered)
    if "gave_up" in roles:
        gave_up = _gave_up_as_counts(draft, np.nan_to_num(gave_up), offered, answered)
    offered = np.where(np.isnan(offered), np.nan_to_num(answered) + np.nan_to_num(gave_up), offered)

    if "answered" not in roles:
        answered = np.maximum(offered - gave_up, 0)
    elif "gave_up" not in roles and "offered" in roles:
        gave_up = np.maximum(offered - answered, 0)
        draft.warn("No column counts those who gave up, so all who were not answered are taken to have.")
    elif "gave_up" not in roles:
        draft.warn(f"'{roles['answered']}' is taken as all who came. Any who gave up are missing from it.")
    return {"offered": offered, "answered": answered, "gave_up": gave_up}


def agents_of(draft: Draft, lengths: np.ndarray) -> np.ndarray | float:
    """Return the number at work. A layout may have the seconds for which they were there, in place of that."""
    if "agents" not in draft.roles:
        return np.nan
    agents = _numbers(draft, "agents")
    return agents / lengths if is_a_sum_by_layout(draft, "agents") else agents


def is_a_sum_by_layout(draft: Draft, role: Role) -> bool:
    names = draft.layout.sums if draft.layout else ()
    return any(draft.table.find(name) is draft.column(role) for name in names)


def decimal_marks(draft: Draft) -> str:
    """Return the marks to try, the likelier first. Files that are parted by semicolons mostly have decimal commas."""
    return draft.recipe.decimal or (",." if draft.table.separator == ";" else ".,")


def _gave_up_as_counts(draft: Draft, values: np.ndarray, offered: np.ndarray, answered: np.ndarray) -> np.ndarray:
    """The column may hold counts already, or a share of those offered, as a percentage or as a fraction."""
    name = draft.roles["gave_up"]
    has_percent_signs = np.strings.endswith(draft.column("gave_up").cells, b"%").any()
    if not (has_percent_signs or is_a_share(name)):
        return values
    is_in_percent = has_percent_signs or values.max() > 1
    share = np.minimum(values / 100 if is_in_percent else values, 1)
    scale = "" if is_in_percent else " No value is above 1, so 0.5 is taken as 50%."
    draft.guesses.append(f"'{name}' is the share of those offered who gave up.{scale}")
    if "offered" in draft.roles:
        return np.round(offered * share)
    return np.round(answered * share / np.maximum(1 - share, _LEAST_SHARE_ANSWERED))


def _numbers(draft: Draft, role: Role) -> np.ndarray:
    """Return a column of numbers, and skip the rows in which it has something else."""
    column = draft.column(role)
    stamps = Stamps(Column(column.name, np.strings.rstrip(column.cells, b"% ")))
    should_be_whole = role != "agents" and not is_a_share(column.name)

    def merit(reading: np.ndarray) -> tuple[int, bool]:
        """1,234 calls are over a thousand, whichever mark the file has."""
        return np.isfinite(reading).sum(), should_be_whole and not np.any(reading % 1 > 0)

    values = max((stamps.number(mark) for mark in decimal_marks(draft)), key=merit)
    draft.skip(
        (np.isnan(values) & ~stamps.blank) | (values < 0) | (values > _LARGEST_COUNT),
        lambda place: f"'{column.text(place)[:40]}' in '{column.name}' is not a count from 0 to a billion",
    )
    return values
