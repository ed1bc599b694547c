"""Keeping rows by what a column says."""

from collections import defaultdict

import numpy as np

from engine.errors import QueueLensError, choices
from engine.logs.cells import Column
from engine.logs.recipe import Recipe
from engine.logs.table import Table


def rows_where(table: Table, recipe: Recipe) -> tuple[np.ndarray, list[str]]:
    """The rows to keep, and warnings. Several wanted values of one column mean any of them."""
    keep, wanted, warnings = np.ones(len(table.rows), bool), defaultdict(list), []
    for name, equal, value in recipe.conditions():
        column = table.column(name, "where")
        matches = _matches(column, value)
        if not matches.any() and "," in value:
            matches = np.logical_or.reduce([_matches(column, part) for part in value.split(",")])
        if not matches.any():
            known = choices(value, column.labels.categories[:1000])
            warnings.append(f"No row has '{value}' in '{column.name}'. {known}")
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


def _matches(column: Column, value: str) -> np.ndarray:
    labels, value = column.labels, value.strip().casefold()
    same = [text.casefold() in (value, f"{value}.0") for text in labels.categories]
    return np.array(same)[labels.codes]
