"""From files to a log."""

import os
from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.cautions import Caution
from engine.errors import QueueLensError, counted
from engine.files import PathLike
from engine.logs import quality, vocabulary
from engine.logs.appointments import set_apart_no_shows, with_appointments
from engine.logs.between_calls import with_ring_and_wrap_up
from engine.logs.draft import Draft
from engine.logs.filters import rows_where, with_call_backs
from engine.logs.handling import with_parts_joined
from engine.logs.log import BOOKED, TIME_COLUMNS, TIMES, Finding, Log, Shape
from engine.logs.outcomes import set_apart_what_is_not_demand
from engine.logs.per_customer import require_enough, visits_from_rows
from engine.logs.per_event import records_from_events, records_from_readings
from engine.logs.per_interval import totals_from_rows
from engine.logs.recipe import Recipe, Role
from engine.logs.recognising import Recognised, recognise
from engine.logs.registry import RecordReader
from engine.logs.reshaping import SIDE_BY_SIDE
from engine.logs.selection import select
from engine.logs.table import Pasted, Table, read_table
from engine.logs.timing import Timing, read_timing
from engine.logs.total_roles import says_totals
from engine.progress import Progress


def read_log(
    sources: PathLike | Pasted | Sequence[PathLike | Pasted],
    recipe: Recipe | None = None,
    progress: Progress | None = None,
) -> Log:
    """Read one file, or several as one log. What the recipe leaves open is guessed, and the guess reported."""
    recipe, progress = recipe or Recipe(), progress or Progress()
    recipe.check()
    sources = [sources] if isinstance(sources, str | os.PathLike | Pasted) else sources
    if not sources:
        raise QueueLensError("No file is given. Choose a log.")
    return select(log_from_table(read_table(sources, recipe, progress), recipe, progress), recipe)


def roles_of(table: Table, recipe: Recipe) -> dict[Role, str]:
    """Return each role's column: the recipe's choice, or else the known layout's, or else a guess."""
    return recognise(table, recipe).roles


def log_from_table(table: Table, recipe: Recipe, progress: Progress) -> Log:
    """The whole log, before `select`."""
    try:
        return _log(table, recipe, progress)
    except QueueLensError as error:
        if SIDE_BY_SIDE not in table.notes:
            raise
        raise QueueLensError(f"{SIDE_BY_SIDE} {error}", error.field) from None


def _log(table: Table, recipe: Recipe, progress: Progress) -> Log:
    progress.report("Reading the times")
    found = recognise(table, recipe)
    layout, roles = found.layout, found.roles
    keep, warnings = rows_where(table, recipe)
    kept = table if keep.all() else table.take(keep)
    if layout and recipe.call_backs is None:
        recipe = recipe.replace(call_backs=layout.call_backs(kept))
    draft = Draft(kept, recipe, roles, progress, layout)
    for warning in (*found.warnings, *warnings):
        draft.warn(warning)
    shape, timing, frame = _records(draft, found)
    _require_most_rows(draft, frame)
    progress.report("Checking the rows")
    frame = _in_order(timing, _from_zero(draft, timing, frame, TIME_COLUMNS[shape]), TIME_COLUMNS[shape])
    resolution = 0.0 if shape == "totals" else quality.resolution_of(frame, timing.unit)
    if "outcome" in frame:
        frame = quality.check_visits(draft, timing, frame, resolution)
    if shape == "visits" and "caller" in roles:
        frame = frame.assign(caller=draft.callers[frame.index])
    frame = with_call_backs(draft, shape, frame)
    frame.insert(0, "row", draft.table.rows[frame.index])
    if draft.faulty:
        message = f"{counted(draft.faulty, 'row')} had a fault and could not be used."
        draft.findings.insert(0, Finding("skipped", message))
    return Log(
        name=table.name,
        shape=shape,
        records=frame.reset_index(drop=True),
        time_unit=timing.unit,
        on_clock=timing.on_clock,
        resolution=resolution,
        recipe=recipe,
        skipped=draft.skipped(),
        left_out={"by the filters": int((~keep).sum())},
        guesses=_guesses(draft, found),
        findings=tuple(draft.findings),
    )


def _from_zero(draft: Draft, timing: Timing, frame: pd.DataFrame, time_column: str) -> pd.DataFrame:
    """A model's day cannot open before its 0."""
    if timing.on_clock or not (first := frame[time_column].min()) < 0:
        return frame
    shift = float(np.ceil(-first))
    draft.guesses.append(f"The log begins before 0, so {shift:,g} {timing.unit} are added to every time.")
    return frame.assign(**{time: frame[time] + shift for time in (*TIMES, *BOOKED, "time") if time in frame})


def _in_order(timing: Timing, frame: pd.DataFrame, time_column: str) -> pd.DataFrame:
    """Sorted by day and time, with each day under its label."""
    codes, keys = pd.factorize(frame["day"], sort=True)
    labels = [str(np.datetime64(key, "D")) if timing.labels is None else timing.labels[key] for key in keys]
    frame = frame.assign(day=pd.Categorical.from_codes(codes, pd.Index(labels, dtype=str)))
    times = frame[time_column].to_numpy()
    in_order = np.all((np.diff(codes) > 0) | ((np.diff(codes) == 0) & (np.diff(times) >= 0)))
    return frame if in_order else frame.iloc[np.lexsort((times, codes))]


def _reader(draft: Draft, found: Recognised) -> RecordReader:
    """The layout's own way of making records, or else the one for the shape that the roles imply."""
    if draft.layout and (own := draft.layout.reader(draft)):
        return own
    if "time" in draft.roles and "event" in draft.roles:
        return records_from_events
    if "time" in draft.roles and "queue_length" in draft.roles:
        return records_from_readings
    require_enough(draft, "".join(f"{text} " for text in found.refuted[:3]))
    return visits_from_rows


def _records(draft: Draft, found: Recognised) -> tuple[Shape, Timing, pd.DataFrame]:
    read = None if says_totals(draft.roles) else _reader(draft, found)
    draft.skip(draft.table.overlong, "it has more cells than the header, so its columns may have shifted")
    _skip_totals_and_headers(draft)
    if read is None:
        return "totals", *totals_from_rows(draft)
    set_apart_what_is_not_demand(draft, by_outcome=read is visits_from_rows)
    timing = with_parts_joined(draft, read_timing(draft))
    set_apart_no_shows(draft, timing)
    shape, frame = read(draft, timing)
    if "outcome" in frame:
        frame = with_ring_and_wrap_up(draft, timing, frame)
    return shape, timing, with_appointments(draft, timing, frame) if shape == "visits" else frame


def _skip_totals_and_headers(draft: Draft) -> None:
    """A totals row can have a number in every column, and would pass for a customer."""
    table = draft.table
    first = table.columns[0]
    draft.skip(first.cells == first.name.encode(), "it repeats the header", faulty=False)
    # In a report of totals, a subtotal may be marked in any column that places a row.
    placing = [
        draft.column(role) for role in ("date", "time", "station") if role in draft.roles and says_totals(draft.roles)
    ]
    for column in (*table.columns[:2], *placing):
        starts = np.flatnonzero(column.matrix[:, 0] >= 65)
        words = column.take(starts).labels
        rare = np.bincount(words.codes, minlength=1) <= max(len(table.part_names), draft.length // 10)
        rare |= bool(placing)
        if len(words.categories) > 1000:
            rare[:-20] = False  # These are names, and only the last rows can be totals.
        totals = [n for n in np.flatnonzero(rare[: len(words.categories)]) if _is_total(words.categories[n])]
        draft.skip(starts[np.isin(words.codes, totals)], "it is a row of totals", faulty=False)


def _is_total(text: str) -> bool:
    return bool(vocabulary.TOTALS.match(vocabulary.plain(text))) and len(text.split()) <= 3


def _require_most_rows(draft: Draft, frame: pd.DataFrame) -> None:
    """A log with most of its rows unreadable has been misunderstood, and its few others prove nothing."""
    if frame.empty or draft.faulty > max(draft.in_use.sum(), 3):
        skipped = draft.skipped()
        reasons = skipped["reason"].str.replace(r"^'.*?' ", "", regex=True)
        usual = skipped[reasons == reasons.mode()[0]].iloc[0]
        raise QueueLensError(
            f"{'No row' if frame.empty else 'Only a minority of the rows'} of '{draft.table.name}' can be used. "
            f"In row {usual['row']}, for one, {usual['reason']}. Check the columns' roles (--map) and the file.",
            "map",
        )


def _guesses(draft: Draft, found: Recognised) -> tuple[str, ...]:
    table, recipe = draft.table, draft.recipe
    guessed = [f"{role} = '{name}'" for role, name in draft.roles.items() if role not in recipe.map]
    guesses = [f"Columns: {', '.join(guessed)}."] if guessed else []
    if draft.layout and draft.layout.note:
        guesses.append(f"The layout is {draft.layout.title}. {draft.layout.note}")
    guesses += [*found.refuted, *table.notes]
    if table.header_row != 1 and recipe.header_row is None:
        guesses.append(f"The header is row {table.header_row}." if table.header_row else "There is no header.")
    if table.encoding == "cp1252" and not recipe.encoding:
        guesses.append(Caution("The text is Windows-1252.", "If letters look wrong, set --encoding."))
    return (*guesses, *dict.fromkeys(draft.guesses))
