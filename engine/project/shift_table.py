"""The table of shift types as it is typed. A project keeps it as one text, so a half-typed row is saved and undone."""

import csv
from collections.abc import Callable, Sequence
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
    if len(rows) > _MOST_ROWS:
        raise QueueLensError(f"There can be {_MOST_ROWS} kinds of shift at most. Remove some.", "types")
    types = []
    for number, row in enumerate(rows, 1):
        try:
            types += [_type_of(dict(zip(COLUMNS, row, strict=True)))] if any(row) else []
        except QueueLensError as error:
            raise QueueLensError(f"Row {number} of the shifts: {error}", "types") from None
    return tuple(types)


def types_in_csv(text: str) -> tuple[ShiftType, ...]:
    """Read a file whose first row names some of the `COLUMNS`."""
    try:
        header, *rows = [*csv.reader(text.splitlines(), skipinitialspace=True), []] if text.strip() else [[""]]
    except csv.Error:
        raise QueueLensError("The shift table is not CSV. Save it as that.", "types") from None
    titles = [cell.strip().title() for cell in header]
    for title in (title for title in titles if title not in COLUMNS):
        raise QueueLensError(f"'{title[:30]}' is not a column of a shift table. {choices(title, COLUMNS)}", "types")
    if any(any(row[len(titles) :]) for row in rows):
        raise QueueLensError("A row of the shift table has more cells than its header. Part breaks with ';'.", "types")
    return types_in(text_of([[dict(zip(titles, row, strict=False)).get(own, "") for own in COLUMNS] for row in rows]))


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
