"""How much data is needed: the estimate is taken as the truth, and logs of other sizes are simulated."""

from dataclasses import dataclass

import numpy as np

from engine.figures import Figure, Layer, Scale
from engine.inference import Demand, SampleSizes, estimate_demand, sample_sizes
from engine.progress import Progress
from engine.project.analyses.study import StudyInputs, study_of
from engine.project.analysis import Analysis
from engine.project.digests import aside
from engine.project.project import Project
from engine.project.schema.inference import SavedSampleSizes
from engine.project.settings import NoSettings
from engine.project.tables import Cell, Sheet

_MAPE = Scale("MAPE (%)")
_JOINS = Scale("Joins in the log", whole=True)
# For each of the result's arrays: its figure's title and axes.
FIGURES = {
    "precision": ("Precision of demand", _JOINS, Scale("Error in demand, either way", percent=True)),
    "observed": ("MAPE by the size of the log", _JOINS, _MAPE),
    "simulated": ("MAPE by the size of a replication", Scale("Simulated EIATs, as a multiple of the log's"), _MAPE),
    "replications": ("MAPE by the number of replications", Scale("Replications", whole=True), _MAPE),
}


@dataclass(frozen=True)
class SampleSizeInputs:
    study: StudyInputs
    # It follows from the study, and is worked out if it is not given.
    estimate: Demand | None = aside(None)


class SampleSizeAnalysis(Analysis[NoSettings, SampleSizeInputs, SampleSizes]):
    name = "sample_sizes"
    title = "Sample sizes"
    doing = "Finding how much data is needed"
    settings = NoSettings
    saved = SavedSampleSizes
    # The first simulated one average day in place of the log's own.
    revision = 2

    def inputs(self, project: Project) -> SampleSizeInputs:
        return SampleSizeInputs(study_of(project), project.estimate)

    def is_changed_by(self, revision: int, project: Project) -> bool:
        return project.log is None or project.log.on_clock

    def work_out(self, inputs: SampleSizeInputs, progress: Progress, threads: int | None = None) -> SampleSizes:
        study, seed = inputs.study.prepared, inputs.study.seed
        estimate = inputs.estimate or estimate_demand(study, seed=seed, threads=threads, progress=progress)
        return sample_sizes(study, estimate, seed=seed, threads=threads, progress=progress)

    def headline(self, value: SampleSizes) -> str:
        joins, half_widths = value.precision[:2]
        return (
            f"A log of {round(joins[2], -2):,.0f} joins typically gives demand to ±{half_widths[2]:.1%}, and one of "
            f"{round(joins[-1], -2):,.0f} to ±{half_widths[-1]:.1%}"
        )

    def tables(self, value: SampleSizes) -> list[Sheet]:
        sizes = zip(value.observed[0].tolist(), value.precision[1].tolist(), value.observed[1].tolist(), strict=True)
        rows: list[list[Cell]] = [[round(joins), 100 * half_width, mape] for joins, half_width, mape in sizes]
        return [Sheet("Sample sizes", ["Joins", "Demand within ± %", "MAPE % of the truth"], rows)]

    def figures(self, value: SampleSizes, joins: int | None = None) -> list[Figure | None]:
        """The size of the user's own log, `joins`, is marked where it is given."""
        return [_figure(getattr(value, name), *about, joins) for name, about in FIGURES.items()]


SAMPLE_SIZES = SampleSizeAnalysis()


def _figure(rows: np.ndarray, title: str, across: Scale, up: Scale, joins: int | None) -> Figure | None:
    amounts, values, lows, highs = rows
    if not np.isfinite(values).any():
        return None
    layers = [Layer("line", "", amounts, values), Layer("points", "", amounts, values, interval=(lows, highs))]
    if joins and across is _JOINS:
        layers.append(Layer("mark", "This log", x=[joins], colour=6))
    return Figure(title, across, up, layers)
