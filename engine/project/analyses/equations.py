"""Equations fitted to many runs of the model.

Beside its form, it keeps a text for each factor's range and a tick for each output, under 'range KEY' and 'output KEY'.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from engine.errors import QueueLensError
from engine.figures import Figure
from engine.model import Model
from engine.model.problems import require_runnable
from engine.prediction import Metamodel, metamodel
from engine.prediction.factors import factors_of
from engine.prediction.metamodel import DESIGNS, USUAL_DAYS
from engine.prediction.outputs import Output, outputs_of
from engine.prediction.plots import residual_figure
from engine.progress import Progress
from engine.project.analysis import Analysis, model_of
from engine.project.project import Project
from engine.project.schema.prediction import SavedMetamodel
from engine.project.settings import Question, as_options, asked, with_usual
from engine.project.typed import number_text, parse_number, whole
from engine.simulation.weeks import whole_weeks

_MOST_OUTPUTS = 60
# Until the user chooses, this many factors vary by a fifth either way, and this many outputs are fitted.
_USUAL_FACTORS, _USUAL_OUTPUTS = 3, 2


@dataclass(frozen=True)
class EquationSettings:
    design: str = asked("Design", DESIGNS[0], options=as_options(DESIGNS))
    points: int = asked("Points", "150", "In the design. A quarter as many again are held out.", read=whole)
    replications: int = asked("Days at each", str(USUAL_DAYS), read=whole)


@dataclass(frozen=True)
class EquationInputs:
    model: Model
    ranges: Mapping[str, tuple[float, float]]
    outputs: Sequence[str]
    design: str
    points: int
    replications: int
    seed: int


class EquationAnalysis(Analysis[EquationSettings, EquationInputs, Metamodel]):
    name = "equations"
    title = "Equations"
    doing = "Fitting equations"
    settings = EquationSettings
    saved = SavedMetamodel

    def questions(self, project: Project) -> list[Question]:
        days = whole_weeks(USUAL_DAYS, project.model) if project.model else USUAL_DAYS
        return with_usual(super().questions(project), replications=days)

    def inputs(self, project: Project) -> EquationInputs:
        model, settings = model_of(project), self.answers(project)
        require_runnable(model)
        ranges = {key: read_range(text) for key, text in range_texts(project).items() if text}
        outputs = chosen_outputs(project)
        return EquationInputs(
            model, ranges, outputs, settings.design, settings.points, settings.replications, project.seed
        )

    def work_out(self, inputs: EquationInputs, progress: Progress, threads: int | None = None) -> Metamodel:
        design = inputs.design, inputs.points, inputs.replications
        return metamodel(
            inputs.model, inputs.ranges, inputs.outputs, *design, seed=inputs.seed, threads=threads, progress=progress
        )

    def headline(self, value: Metamodel, output: str | None = None) -> str:
        fitted = value.outputs[output or next(iter(value.outputs))]
        return f"{fitted.title}: the equation misses by {fitted.error:.1%} on average"

    def figures(self, value: Metamodel) -> list[Figure]:
        return [residual_figure(value, fitted) for fitted in value.outputs.values()]


EQUATIONS = EquationAnalysis()


def read_range(text: str) -> tuple[float, float]:
    ends = [parse_number(part) for part in re.split(r"to|[-–:]", text)]
    if len(ends) != 2 or ends[0] is None or ends[1] is None:
        raise QueueLensError(f"'{text[:40]}' is not a range. Write it like 4 to 9, or leave it empty.")
    return ends[0], ends[1]


def range_texts(project: Project) -> dict[str, str]:
    """Return the range of each of the model's factors as text, which is empty for one that does not vary."""
    texts = {}
    for place, (key, factor) in enumerate(factors_of(model_of(project)).items()):
        varies = place < _USUAL_FACTORS and key != "run.length" and factor.value > 0
        usual = _a_fifth_either_way(factor.value, factor.whole) if varies else ""
        texts[key] = project.tools.get(f"equations.range {key}", usual)
    return texts


def offered_outputs(project: Project) -> dict[str, Output]:
    return dict(list(outputs_of(model_of(project)).items())[:_MOST_OUTPUTS])


def chosen_outputs(project: Project) -> list[str]:
    offered = enumerate(offered_outputs(project))
    return [key for place, key in offered if project.tools.get(f"equations.output {key}", place < _USUAL_OUTPUTS)]


def _a_fifth_either_way(value: float, is_whole: bool) -> str:
    low, high = (float(f"{value * share:.2g}") for share in (0.8, 1.2))
    if is_whole:
        low, high = max(int(low), 1), round(high) + 1
    return f"{number_text(low)} to {number_text(high)}"
