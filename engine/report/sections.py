"""The report's sections on the data, the model, the evidence and the predictions."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.errors import QueueLensError, counted
from engine.figures import Figure, Layer, Scale, time_scale
from engine.inference.wording import findings, losses
from engine.logs import Log, summarise
from engine.logs.fates import FATES, LEG, NO_SHOW
from engine.logs.intervals import length_text
from engine.logs.profiles import profile_of
from engine.logs.totals import NO_BALKING
from engine.logs.totals_figures import totals_figures
from engine.model.diagram import lay_out
from engine.model.units import UNIT_NAMES
from engine.progress import Progress
from engine.project import Project
from engine.project.analyses.demand import DEMAND, by_its_median, nearest_candidates, rates_table
from engine.project.analyses.proof import PROOF
from engine.project.analyses.review import REVIEW, checks_table, inputs_table
from engine.project.tables import Cell, Sheet
from engine.report.description import description, simulated
from engine.report.document import Block, Diagram, Figures, Text
from engine.report.wording import at, distribution_text, for_the_client, if_outdated

_MOST_CANDIDATES, _MOST_REASONS = 12, 5


def data(project: Project) -> Iterator[Block]:
    if (log := project.log) is None:
        return
    station, unit = log.station(project.log_station), log.time_unit
    counts = summarise(log, station)
    hours = f", from {log.recipe.window.replace('-', ' to ')}" if log.recipe.window else ""
    days = f"{log.days[0]} to {log.days[-1]}" if log.dates else counted(len(log.days), "day")
    yield Text(f"The log is '{log.name}'{f', at {station}' if len(log.stations) > 1 else ''}. It covers {days}{hours}.")
    joined = "Offered" if log.shape == "totals" else "Joined"
    if log.shape == "totals":
        yield Text(f"It has totals by {length_text(log.selected['length'].median())}. {NO_BALKING}")
    rows: list[list[Cell]] = [["Days", counts.days], [joined, counts.visits]]
    if log.shape != "totals" or counts.served:
        rows += [["Served", counts.served], ["Gave up", counts.abandoned]]
    rows += [[title, count] for title, count in counts.counted_apart.items()]
    rows += [
        [f"Mean wait ({unit})", counts.mean_wait],
        [f"Mean service ({unit})", counts.mean_service],
    ]
    # A reason can quote a cell, which might be a customer's number.
    reasons = log.skipped["reason"].astype(str).str.replace(r"'[^']*'|\d[\d.:,]*", "…", regex=True).value_counts()
    reasons = reasons.drop(
        [fate.reason for fate in (*FATES.values(), LEG, NO_SHOW)], errors="ignore"
    )  # They are named above.
    rows += [[f"Rows skipped: {why}", int(count)] for why, count in reasons.head(_MOST_REASONS).items()]
    rows += [["Rows skipped in all", len(log.skipped)]]
    rows += [[f"Rows left out {why}", count] for why, count in log.left_out.items()]
    yield Sheet("The log", ["In the log", "Value"], rows)
    if len(log.stations) > 1:
        queues = {name: summarise(log, name) for name in log.stations}
        rows = [[name, own.visits, own.abandoned, own.mean_wait, own.mean_service] for name, own in queues.items()]
        yield Sheet("Every queue", ["Queue", joined, "Gave up", f"Mean wait ({unit})", f"Mean service ({unit})"], rows)
        yield Text(f"Through the day at {station}", "heading")
    yield from _figures_of(log, station)
    yield Text("Quality", "heading")
    # The other findings can quote a cell, which might be a customer's number.
    notes = [finding.message for finding in log.findings if finding.kind not in ("guess", "file")]
    yield from map(Text, for_the_client(notes) or ["Nothing odd was found in the rows."])


def _figures_of(log: Log, station: str) -> Iterator[Block]:
    if log.shape == "totals":
        figures = list(filter(None, totals_figures(log, station)))
        yield from (Figures(figures[first : first + 2]) for first in range(0, len(figures), 2))
        return
    profile, across = profile_of(log, station), time_scale(log.time_unit, log.on_clock)
    if profile.arrivals and np.isfinite(profile.mean_wait).any():
        joins = [
            Layer("steps", name.title(), profile.edges, own, n)
            for n, (name, own) in enumerate(profile.arrivals.items())
        ]
        waits = [Layer("histogram", "", profile.edges, profile.mean_wait)]
        yield Figures(
            [
                Figure("Joins", across, Scale("An hour"), joins),
                Figure("Mean wait", across, Scale(f"Wait ({log.time_unit})"), waits),
            ]
        )


def model(project: Project) -> Iterator[Block]:
    if (own := project.model) is None or not own.stations:
        return
    yield Diagram(own, {**lay_out(own), **project.positions})
    yield from description(own)
    if project.simulation:
        yield Text("Simulated results", "heading")
        yield from if_outdated(project, "simulation")
        yield from simulated(project.simulation.value)
    if project.proof:
        proof = project.proof.value
        yield Text("The model beside the log", "heading")
        yield from if_outdated(project, "proof")
        yield Text(proof.doubt or f"{PROOF.headline(proof)}.", "warning" if proof.doubt else "body")
        yield Text(" ".join(for_the_client(proof.notes)))
        yield from PROOF.tables(proof)
        yield Figures(PROOF.figures(proof)[:2])
        if proof.attendance:
            yield Figures([proof.attendance.figure()])


def evidence(project: Project, progress: Progress) -> Iterator[Block]:
    if project.rounds:
        found = project.rounds[-1].value
        yield from if_outdated(project, "demand")
        if where := at(project, found.estimate.station):
            yield Text(f"Demand{where}", "heading")
        yield Text(losses(found.estimate, project.value_per_customer))
        yield Figures(DEMAND.figures(found)[1:])
        yield Text(" ".join(findings(found.estimate)))
        yield from (Text(finding, "small") for finding in for_the_client(found.warnings))
        yield Text(f"The candidates that came nearest, with times in {UNIT_NAMES[found.estimate.time_unit]}", "heading")
        candidates = nearest_candidates(found, lambda own: by_its_median(own) or distribution_text(own))
        yield replace(candidates, rows=candidates.rows[:_MOST_CANDIDATES])
        yield Text(" ".join([f"{found.fit_text}.", *found.explanations]), "small")
        yield Text("Demand through the day", "heading")
        yield rates_table(found.estimate)
    try:
        checked = REVIEW.work_out(replace(REVIEW.inputs(project), bootstrap=False), progress)
    except QueueLensError:
        return
    yield Text(f"Checks of the assumptions{at(project, checked.station)}", "heading")
    yield checks_table(checked).without("p")
    yield Text(f"Fitted distributions{at(project, checked.station)}", "heading")
    yield inputs_table(checked, distribution_text)
