"""One try at reading the files with a recipe, as far as it gets. It is the import's own parser that runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from engine import Progress, QueueLensError
from engine.logs import Log, Pasted, Recipe, select
from engine.logs.reading import log_from_table
from engine.logs.recipe import Role
from engine.logs.recognising import recognise
from engine.logs.selection import SELECTION
from engine.logs.table import Table, read_table
from gui.data.overview import Overview, overview_of

_FILE_FIELDS = {"sheets", "encoding", "separator", "header_row"}
_MOST_WORDS = 200


@dataclass
class Attempt:
    """`words` are some of each column's distinct values, for the user to choose from."""

    sources: Sequence[Path | Pasted]
    recipe: Recipe
    table: Table | None = None
    words: Mapping[str, list[str]] = field(default_factory=dict)
    roles: Mapping[Role, str] = field(default_factory=dict)
    layout: str = ""
    whole: Log | None = None
    overview: Overview | None = None
    error: QueueLensError | None = None


def attempt(sources: Sequence[Path | Pasted], recipe: Recipe, last: Attempt | None, progress: Progress) -> Attempt:
    """The stages that the change of recipe cannot affect are taken from the `last` attempt."""
    now = Attempt(sources, recipe)
    last = last if last and last.sources == sources else Attempt(sources, recipe)
    changed = {name for name, value in recipe if value != getattr(last.recipe, name)}
    try:
        if last.table and not changed & _FILE_FIELDS:
            now.table, now.words = last.table, last.words
        else:
            now.table = read_table(sources, recipe, progress)
            now.words = _words(now.table)
        present = {role: name for role, name in recipe.map.items() if not name or now.table.find(name)}
        found = recognise(now.table, recipe.replace(map=present))
        now.roles, now.layout = found.roles, found.layout.title if found.layout else ""
        same = last.whole and changed <= set(SELECTION)
        now.whole = last.whole if same and last.whole else log_from_table(now.table, recipe, progress)
        now.overview = overview_of(select(now.whole, recipe), None)
    except QueueLensError as error:
        now.error = error
    return now


def _words(table: Table) -> dict[str, list[str]]:
    rows = np.arange(0, len(table.rows), len(table.rows) // 50_000 + 1)
    columns = (column.take(rows) for column in table.columns)
    return {c.name: sorted(c.take(np.unique(c.cells, return_index=True)[1][:_MOST_WORDS]).labels) for c in columns}
