"""The table of shift types as it is typed. A project keeps it as one text, so a half-typed row is saved and undone."""

import csv
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any

from engine.errors import QueueLensError, choices
from engine.model import Model
from engine.model.units import SECONDS
from engine.model.week import days_of
from engine.planning.shift_types import ShiftType, parse_breaks, parse_length, parse_starts
from engine.project.typed import parse_number, whole

__all__ = ["COLUMNS", "rows_in", "text_of", "types_in", "types_in_csv", "usual_rows"]

# Each with its tip.
COLUMNS = {
    "Length": "With its breaks, such as 8h or 7:30",
    "Breaks": "Such as 30min, or with their windows: 15min at 2h-3h; 30min at 4h-5h",
    "Starts": "The first and the last, such as 07:00-10:00. Empty allows any within the opening hours.",
    "Every": "The time between starts, such as 1h. Empty allows each interval.",
    "Team": "Empty allows every team",
    "Cost": "Of one shift. Empty takes its hours at the cost of an hour.",
    "Fewest": "People on this shift on each open day",
    "Most": "People on this shift on each open day",
}
_MOST_ROWS = 50


def rows_in(text: str) -> list[list[str]]:
    return [(line.split("\t") + [""] * len(COLUMNS))[: len(COLUMNS)] for line in text.split("\n") if line]


def text_of(rows: Sequence[Sequence[str]]) -> str:
    """A line break ends it, so that a table with no rows is not taken for one that was never edited."""
    return "".join("\t".join(" ".join(cell.split()) for cell in row) + "\n" for row in rows) or "\n"


def usual_rows(model: Model) -> list[list[str]]:
    """Return full, three-quarter and half days, as far as they fit, and a shorter one if a day is under four hours."""
    hours = [(day.closes - day.opens) * SECONDS[model.time_unit] / 3600 for day in days_of(model)]
    hours = [own for own in hours if own > 0] or [8]
    rows = [[f"{length}h", rest] for length, rest in ((8, "30min"), (6, ""), (4, "")) if length <= max(hours)]
    if min(hours) < 4:
        rows.append([f"{int(2 * min(hours)) / 2:g}h" if min(hours) >= 1 else f"{60 * min(hours):.4g}min", ""])
    return rows_in(text_of(rows))


def types_in(text: str) -> tuple[ShiftType, ...]:
    rows = rows_in(text)
    if sum(map(any, rows)) > _MOST_ROWS:
        raise QueueLensError(f"There can be {_MOST_ROWS} kinds of shift at most. Remove some.", "types")
    types = []
    for number, row in enumerate(rows, 1):
        try:
            types += [_type_of(dict(zip(COLUMNS, row, strict=True)))] if any(row) else []
        except QueueLensError as error:
            raise QueueLensError(f"Row {number} of the shifts: {error}", "types") from None
    return tuple(types)


def types_in_csv(text: str) -> tuple[ShiftType, ...]:
    """Read a file whose first row names some of the `COLUMNS`, parted by commas, semicolons or tabs."""
    header, *rows = _rows_of_csv(text)
    titles = [cell.strip().title() for cell in header]
    for title in filter(None, titles):
        if title not in COLUMNS:
            cure = choices(title, COLUMNS)
            raise QueueLensError(f"'{title[:30]}' is not a column of a shift table. {cure}", "types")
        if titles.count(title) > 1:
            raise QueueLensError(f"The shift table has the column '{title}' twice. Remove one.", "types")
    ordered = []
    for row in rows:
        cells = list(zip_longest(titles, row, fillvalue=""))
        if any(cell.strip() for title, cell in cells if not title):
            message = "A row of the shift table has more cells than its header. Put a cell that has a list in quotes."
            raise QueueLensError(message, "types")
        ordered.append([dict(cells).get(title, "") for title in COLUMNS])
    return types_in(text_of(ordered))


def _rows_of_csv(text: str) -> list[list[str]]:
    """Return the header and at least one more row, leaving out those that are empty."""
    lines = [line for line in text.splitlines() if line.strip(" \t,;")]
    if len(lines) < 2:
        raise QueueLensError("The shift table needs a header, such as Length, and a row for each kind.", "types")
    separator = next((mark for mark in "\t;" if mark in lines[0]), ",")
    try:
        return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise QueueLensError("The shift table is not CSV. Save it as that.", "types") from None


def _type_of(cells: dict[str, str]) -> ShiftType:
    def read(title: str, parse: Callable[[str], Any]) -> Any:
        return parse(cells[title]) if cells[title] else None

    if not cells["Length"]:
        raise QueueLensError("It has no length. Give one such as 8h.")
    length = parse_length(cells["Length"])
    return ShiftType(
        length=length,
        breaks=parse_breaks(cells["Breaks"], length),
        every=read("Every", parse_length),
        starts=read("Starts", parse_starts),
        team=cells["Team"],
        cost=read("Cost", parse_number),
        fewest=read("Fewest", whole) or 0,
        most=read("Most", whole),
    )
