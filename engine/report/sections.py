"""The report's sections on the model and on the evidence for the demand."""

from collections.abc import Iterator
from dataclasses import replace

from engine.errors import QueueLensError
from engine.fitting.remembering import once_per_log
from engine.fitting.review import review
from engine.inference import Demand
from engine.inference.wording import findings, losses
from engine.logs import Log
from engine.model.diagram import lay_out
from engine.model.units import SECONDS
from engine.prediction.plan_wording import boundary_texts
from engine.progress import Progress
from engine.project import Project
from engine.project.analyses.demand import DEMAND, rates_table
from engine.project.analyses.proof import PROOF
from engine.project.analyses.review import checks_table, inputs_table
from engine.project.analysis import log_of
from engine.project.tables import Sheet, cell_number
from engine.report.description import description, simulated
from engine.report.document import Block, Diagram, Text
from engine.report.wording import at, for_the_client, if_outdated, in_pairs, points, shape_of

# A period with under this share of the busiest one's arrivals counts as closed.
_CLOSED = 0.02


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
        yield Text("How well the model matches the log", "heading")
        yield from if_outdated(project, "proof")
        yield Text(proof.doubt or f"{PROOF.headline(proof)}.", "warning" if proof.doubt else "body")
        first, *others = PROOF.tables(proof)
        yield from (first, *(replace(table, tips={}) for table in others))
        yield from in_pairs([*PROOF.figures(proof)[:2], proof.attendance.figure() if proof.attendance else None])
        if notes := for_the_client(proof.notes):
            yield Text("What the model takes from the log", "heading")
            yield from points(notes)


def evidence(project: Project, progress: Progress) -> Iterator[Block]:
    if project.rounds:
        found = project.rounds[-1].value
        yield Text(f"True demand{at(project, found.estimate.station)}", "heading")
        yield from if_outdated(project, "demand")
        yield Text(losses(found.estimate, project.value_per_customer))
        yield from in_pairs(DEMAND.figures(found))
        yield from points(findings(found.estimate))
        if warnings := for_the_client(found.warnings):
            yield Text("Cautions about the estimate", "heading")
            yield from points(warnings)
        yield from _through_the_day(found.estimate)
    yield from checks(project, progress)


def checks(project: Project, progress: Progress) -> Iterator[Block]:
    """The part of the evidence that rests on the log alone."""
    try:
        station, verdicts, fits = _reviewed(log_of(project), project.log_station, project.seed, progress=progress)
    except QueueLensError:
        return
    yield Text(f"Checks of the assumptions{at(project, station)}", "heading")
    yield verdicts
    if fits.rows:
        yield Text(f"Fitted distributions{at(project, station)}", "heading")
        yield fits


@once_per_log
def _reviewed(log: Log, station: str | None, seed: int, *, progress: Progress) -> tuple[str, Sheet, Sheet]:
    """Return the station's name, and the tables of its checks and of its distributions."""
    found = review(log, station, bootstrap=False, seed=seed, progress=progress, with_theory=False)
    fits = replace(inputs_table(found, shape_of), tips={"CV": "The standard deviation over the mean"})
    return found.station, checks_table(found).without("p"), fits


def _through_the_day(estimate: Demand) -> Iterator[Block]:
    table = rates_table(estimate)
    busiest = max(cell_number(row[1]) for row in table.rows)
    starts = table.column("From")
    if estimate.on_clock:
        starts = [*boundary_texts(estimate.rates.edges * SECONDS[estimate.time_unit])[:-1]]
    rows = [
        [start, demand, logged]
        for start, (_, demand, logged) in zip(starts, table.rows, strict=True)
        if not cell_number(demand) < _CLOSED * busiest
    ]
    yield Text("Demand through the day", "heading")
    yield replace(table, rows=rows)
    if len(rows) < len(table.rows):
        yield Text(f"Times with under {_CLOSED:.0%} of the busiest one's arrivals are left out.", "small")
