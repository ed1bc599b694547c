"""What if: the project's scenarios, compared on common random numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from engine.figures import Figure
from engine.model import Model
from engine.prediction import ScenarioComparison, compare_scenarios
from engine.prediction.plots import scenario_figure
from engine.prediction.wording import comparison_headline
from engine.progress import Progress
from engine.project.analysis import Analysis
from engine.project.project import Project
from engine.project.schema.prediction import SavedScenarioComparison
from engine.project.settings import Question, asked, with_usual
from engine.project.tables import Cell, Change, Sheet, of_kind
from engine.project.typed import whole
from engine.simulation.weeks import whole_weeks

_USUAL_DAYS = 300


@dataclass(frozen=True)
class ComparisonSettings:
    replications: int = asked("Days", str(_USUAL_DAYS), "To simulate", read=whole)


@dataclass(frozen=True)
class ComparisonInputs:
    scenarios: Mapping[str, Model]
    replications: int
    seed: int
    by_weekday: bool = False


class ComparisonAnalysis(Analysis[ComparisonSettings, ComparisonInputs, ScenarioComparison]):
    name = "comparison"
    title = "Scenarios"
    doing = "Comparing"
    settings = ComparisonSettings
    saved = SavedScenarioComparison
    method = "Scenarios. They share their random numbers, and each change has a paired interval."

    def questions(self, project: Project) -> list[Question]:
        days = whole_weeks(_USUAL_DAYS, *(project.scenario_models.values() or filter(None, [project.model])))
        return with_usual(super().questions(project), replications=days)

    def inputs(self, project: Project) -> ComparisonInputs:
        days = self.answers(project).replications
        return ComparisonInputs(project.scenario_models, days, project.seed, by_weekday=True)

    def work_out(self, inputs: ComparisonInputs, progress: Progress, threads: int | None = None) -> ScenarioComparison:
        return compare_scenarios(
            inputs.scenarios,
            inputs.replications,
            seed=inputs.seed,
            threads=threads,
            progress=progress,
            by_weekday=inputs.by_weekday,
        )

    def is_wanted(self, project: Project) -> bool:
        return len(project.scenarios) > 1

    def headline(self, value: ScenarioComparison) -> str:
        return comparison_headline(value)

    def tables(self, value: ScenarioComparison) -> list[Sheet]:
        """One for each scenario after the first, as all of them together would not fit across a page."""
        return [comparison_table(value, [place]) for place in range(1, len(value.names))]

    def figures(self, value: ScenarioComparison) -> list[Figure]:
        return [scenario_figure(value, key) for key in value.outputs]


COMPARISON = ComparisonAnalysis()


def comparison_table(found: ScenarioComparison, places: Sequence[int] = (), intervals: bool = False) -> Sheet:
    """Return a row for each output: the first scenario's value, and then each other's with its change from the first.

    `places` chooses the others, by default all. A change always has its interval, and a value only with `intervals`.
    """
    places = places or range(1, len(found.names))
    rows: list[list[Cell]] = []
    for key, output in found.outputs.items():
        values = [value if intervals else value.value for value in found.values[key]]
        cells = [of_kind(output.kind, value, found.time_unit) for value in values]
        changes = [Change(of_kind(output.kind, change, found.time_unit)) for change in found.differences[key]]
        rows.append([output.title, cells[0], *(cell for place in places for cell in (cells[place], changes[place]))])
    header = ["Measure", found.names[0], *(title for place in places for title in (found.names[place], "Change"))]
    return Sheet(found.names[places[0]] if len(places) == 1 else "Comparison", header, rows)
