"""Picking one of a round's survivors, by Rinott's indifference-zone selection."""

from collections.abc import Sequence
from dataclasses import dataclass

from engine.inference import Candidate, Inference, Selection, select_best
from engine.inference.indifference import TOO_EARLY
from engine.progress import Progress
from engine.project.analyses.study import StudyInputs, study_of
from engine.project.analysis import Analysis
from engine.project.digests import aside
from engine.project.project import Project
from engine.project.schema.inference import SavedSelection
from engine.project.settings import NoSettings
from engine.project.tables import Cell, Sheet

USUAL_ZONE = 0.5


@dataclass(frozen=True)
class SelectionInputs:
    study: StudyInputs
    # These are the question. The result records both, and stays a true answer to it for as long as the study stands.
    candidates: Sequence[Candidate] = aside()
    zone: float = aside(USUAL_ZONE)


class SelectionAnalysis(Analysis[NoSettings, SelectionInputs, Selection]):
    name = "selection"
    title = "Selection"
    doing = "Picking one survivor"
    settings = NoSettings
    saved = SavedSelection
    # The first simulated one average day in place of the log's own.
    revision = 2

    def inputs(self, project: Project) -> SelectionInputs:
        survivors = project.rounds[-1].value.survivors if project.rounds else ()
        return SelectionInputs(study_of(project), survivors)

    def is_changed_by(self, revision: int, project: Project) -> bool:
        return project.log is None or project.log.on_clock

    def work_out(self, inputs: SelectionInputs, progress: Progress, threads: int | None = None) -> Selection:
        study = inputs.study
        study.prepared.require_eiats()
        return select_best(
            study.prepared, inputs.candidates, inputs.zone, seed=study.seed, threads=threads, progress=progress
        )

    def headline(self, value: Selection) -> str:
        return f"The indifference-zone selection picks {value.winner}"

    def warnings(self, value: Selection) -> list[str]:
        return [TOO_EARLY]


SELECTION = SelectionAnalysis()


def survivors_table(result: Inference, selection: Selection | None) -> Sheet:
    """Return a row for each survivor of the round, with its figures from a `selection` among those same survivors."""
    rows: list[list[Cell]] = []
    for place, candidate in enumerate(result.survivors):
        in_the_round = result.candidates.index(candidate)
        figures = [float(selection.mapes[place]), int(selection.replications[place])] if selection else [None, None]
        rows.append([in_the_round + 1, *figures, result.verdict.word(in_the_round), str(candidate)])
    table = Sheet("Survivors", ["No.", "MAPE %", "Replications", "Likelihood", "Candidate"], rows)
    return table if selection else table.without("MAPE %", "Replications")
