"""The report's section on the log: what it covers, the service that it shows, and what was odd in it."""

import math
from collections.abc import Iterator
from dataclasses import replace

from engine.errors import counted
from engine.fitting.remembering import once_per_log
from engine.logs import Log, summarise
from engine.logs.fates import FATES, LEG, NO_SHOW
from engine.logs.intervals import length_text
from engine.logs.totals import NO_BALKING
from engine.prediction.targets import Target
from engine.progress import Progress
from engine.project import Project
from engine.project.performance import (
    Performance,
    day_figure,
    hour_figure,
    performance_of,
    queue_table,
    service_target,
    weekday_figure,
    with_occupancy,
)
from engine.project.tables import Cell, Sheet
from engine.report.document import Block, Text
from engine.report.wording import for_the_client, in_pairs, points, window_text

__all__ = ["data"]

_MOST_REASONS = 5
# In order of preference.
_MEASURES_TO_DRAW = ("service_level", "abandonment", "answer_wait")
_MOST_DRAWN = 2


def data(project: Project, progress: Progress) -> Iterator[Block]:
    if (log := project.log) is None:
        return
    queues = f"all {len(log.stations)} queues, " if len(log.stations) > 1 else ""
    hours = f", {window_text(log)}" if log.recipe.window else ""
    days = f"{log.days[0]} to {log.days[-1]}" if log.dates else counted(len(log.days), "day")
    yield Text(f"The log is '{log.name}'. It covers {queues}{days}{hours}.")
    if log.shape == "totals":
        yield Text(f"It has totals by {length_text(log.selected['length'].median())}. {NO_BALKING}")
    if log.shape != "readings":
        yield from _service_in(log, service_target(project.tools, log.time_unit), progress=progress)
    yield Text("What the log holds", "heading")
    yield _counts(log)
    yield Text("Quality", "heading")
    # The other findings can quote a cell, which might be a customer's number.
    notes = for_the_client(finding.message for finding in log.findings if finding.kind not in ("guess", "file"))
    yield from points(notes) if notes else [Text("Nothing odd was found in the rows.")]


@once_per_log
def _service_in(log: Log, target: Target, *, progress: Progress) -> list[Block]:
    return list(_service(with_occupancy(performance_of(log, target), progress)))


def _service(found: Performance) -> Iterator[Block]:
    table = replace(queue_table(found), tips={})
    yield Text("The service that the log shows", "heading")
    yield table if len(table.rows) > 1 else table.without("Queue")
    notes = [f"{own.title}: {own.note}." for own in found.measures.values() if own.known]
    yield Text(" ".join(notes), "small")
    overall = found.overall(None)
    names = [name for name in _MEASURES_TO_DRAW if math.isfinite(overall[name]) and overall[name]][:_MOST_DRAWN]
    by_day = [day_figure(found, None, "volume")] if len(found.log.days) > 1 else []
    service = [hour_figure(found, None, name) or day_figure(found, None, name) for name in names]
    yield from in_pairs([*by_day, weekday_figure(found, None), *service])


def _counts(log: Log) -> Sheet:
    counts = summarise(log)
    rows: list[list[Cell]] = [["Days", counts.days], ["Offered" if log.shape == "totals" else "Joined", counts.visits]]
    if log.shape != "totals" or counts.served:
        rows += [["Served", counts.served], ["Abandoned", counts.abandoned]]
    rows += [[title, count] for title, count in counts.counted_apart.items()]
    # A reason can quote a cell, which might be a customer's number.
    reasons = log.skipped["reason"].astype(str).str.replace(r"'[^']*'|\d[\d.:,]*", "…", regex=True).value_counts()
    named_above = [fate.reason for fate in (*FATES.values(), LEG, NO_SHOW)]
    reasons = reasons.drop(named_above, errors="ignore")
    rows += [[f"Rows skipped: {why}", int(count)] for why, count in reasons.head(_MOST_REASONS).items()]
    if len(log.skipped):
        rows.append(["Rows skipped in all", len(log.skipped)])
    rows += [[f"Rows left out {why}", count] for why, count in log.left_out.items()]
    return Sheet("The log", ["In the log", "Number"], rows)
