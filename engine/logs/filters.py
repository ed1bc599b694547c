"""Keeping and marking rows by what a column says."""

from collections import defaultdict

import numpy as np
import pandas as pd

from engine.cautions import Caution
from engine.errors import QueueLensError, choices, counted
from engine.logs.cells import Column
from engine.logs.draft import Draft
from engine.logs.log import MARKS, Shape
from engine.logs.recipe import Recipe, condition_of
from engine.logs.table import Table


def rows_where(table: Table, recipe: Recipe) -> tuple[np.ndarray, list[str]]:
    """The rows to keep, and warnings. Several wanted values of one column mean any of them."""
    keep, wanted, warnings = np.ones(len(table.rows), bool), defaultdict(list), []
    for name, equal, value in recipe.conditions():
        column = table.column(name, "where")
        matches = _matches(column, value)
        if not matches.any():
            warnings.append(_no_row_has(column, value))
        if equal:
            wanted[column.name].append(matches)
        else:
            keep &= ~matches
    for options in wanted.values():
        keep &= np.logical_or.reduce(options)
    if not keep.any():
        cause = warnings[0] if warnings else f"No row passes the filter {' and '.join(recipe.where)}. Loosen it."
        raise QueueLensError(cause, "where")
    return keep, warnings


def with_call_backs(draft: Draft, shape: Shape, frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` is indexed by each record's place in the table. It gains a column only if it has call-backs."""
    if not draft.recipe.call_backs:
        return frame
    if shape != "visits":
        message = "Call-backs can be marked only in a log that tracks each customer's arrival. Leave that setting out."
        raise QueueLensError(message, "call_backs")
    name, equal, value = condition_of(draft.recipe.call_backs, "call_backs")
    column = draft.table.column(name, "call_backs")
    if not (matches := _matches(column, value)).any():
        draft.warn(_no_row_has(column, value))
    marks = (matches == equal)[frame.index]
    if marks.all():
        message = f"Every visit would be a call-back under {draft.recipe.call_backs}. Mark only those the site began."
        raise QueueLensError(message, "call_backs")
    if not marks.any():
        return frame
    draft.guesses.append(
        Caution(
            f"{counted(int(marks.sum()), 'visit')} with {draft.recipe.call_backs} count as call-backs: they are "
            "part of the demand, but say nothing of balking.",
            "To mark others, set --call-backs.",
        )
    )
    marked = frame.assign(call_back=pd.Categorical.from_codes(marks.astype(np.int8), pd.Index(MARKS, dtype=str)))
    marked["outcome"] = marked.pop("outcome")  # It stays the last column.
    return marked


def _matches(column: Column, value: str) -> np.ndarray:
    """A value that no cell has may be a list, with commas."""
    labels, whole = column.labels, value.strip().casefold()
    same = np.array([text.casefold() in (whole, f"{whole}.0") for text in labels.categories])[labels.codes]
    if same.any() or "," not in value:
        return same
    return np.logical_or.reduce([_matches(column, part) for part in value.split(",")])


def _no_row_has(column: Column, value: str) -> str:
    return Caution(f"No row has '{value}' in '{column.name}'.", choices(value, column.labels.categories[:1000]))
