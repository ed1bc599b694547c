"""What if: named copies of the model, compared on common random numbers."""

import math
from dataclasses import replace

from engine import QueueLensError
from engine.model import Model
from engine.prediction import ScenarioComparison
from engine.prediction.plots import scenario_figure
from engine.prediction.scenarios import MOST_SCENARIOS
from engine.project import scenarios
from engine.project.analyses.comparison import COMPARISON, comparison_table
from engine.project.typed import length_in, number_text, parse_number
from gui.predict.training import TrainingStrip
from gui.widgets.analysis import AnalysisPage
from gui.widgets.basics import Message, button, column, holder, label, row, split
from gui.widgets.plot import Plot
from gui.widgets.table import Field, Table, sheet_fields
from gui.widgets.weekday_choice import WeekdayChoice
from gui.workspace import Workspace

# How the keys of the factors that are lengths of time end.
_LENGTHS = ("_mean", "run.length")


class ScenariosTab(AnalysisPage):
    """The table of inputs has a row for each scenario, and a column for its name and for each factor."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, COMPARISON, "Compare", across=True)
        self._keys: list[str] = []
        self.inputs, self.results, self.plot = (
            Table("Scenarios", sortable=False),
            Table("Comparison", sortable=False),
            Plot(""),
        )
        self.inputs.edited.connect(self._edit)
        self.results.row_chosen.connect(self._draw)
        self.add = button("Copy", self._add, "A new scenario, as a copy of the selected one")
        self.remove = button("Remove", self._remove, "The selected scenario")
        self.open = button(
            "Open in the editor", self._open, "Change anything in it. It becomes the model on every page."
        )
        hint = label("Type over a name or a number. The one in bold is the model on the other pages.", "muted")
        self.training = TrainingStrip(workspace)
        above = holder(column(self.inputs, row(self.add, self.remove, self.open, hint, None, self.form), self.training))
        body = split((above, 1), (split((self.results, 7), (self.plot, 3)), 2), vertical=True)
        self.weekday = WeekdayChoice(lambda: self.show_result(self.value))
        self.warnings = Message("warning")
        self.lay_out([self.weekday, self.go, self.stop], self.outdated, self.warnings, (body, 1))

    @property
    def _scenarios(self) -> list[tuple[str, Model | None]]:
        return scenarios.scenarios_of(self.workspace.project)

    @property
    def _chosen(self) -> int:
        return next(iter(self.inputs.chosen_rows), len(self._scenarios) - 1)

    def refresh(self) -> None:
        project = self.workspace.project
        if project.model is None:
            self.show_need_for_a_model("Scenarios are copies of a model, each with something changed.")
            return
        super().refresh()
        self.training.refresh()
        names, factors = [name for name, _ in self._scenarios], scenarios.factors_by_scenario(project)
        titles = {key: factor.title for own in factors for key, factor in own.items()}
        self._keys, fields = list(titles), [Field("Scenario", names, typed=names.__getitem__)]
        for key, title in titles.items():
            texts = [number_text(float(f"{own[key].value:.4g}")) if key in own else "" for own in factors]
            fields.append(Field(title, texts, numeric=True, typed=texts.__getitem__))
        self.inputs.show_fields(
            fields, bold=next((n for n, (_, own) in enumerate(self._scenarios) if own is None), None)
        )
        self.add.setEnabled(len(names) < MOST_SCENARIOS)
        self.remove.setEnabled(len(names) > 1)

    def show_result(self, whole: ScenarioComparison | None) -> None:
        self.weekday.follow(whole)
        found = self.weekday.part_of(whole)
        self.warnings.say(" ".join(found.warnings) if found else "")
        self.headline.setText(COMPARISON.headline(found) if found else "What if something were different?")
        self.subline.setText(
            "A range in brackets is a 95% interval. Click a measure to draw it."
            if found
            else "Copy the model, change the copy, and compare."
        )
        fields = sheet_fields(comparison_table(found)) if found else []
        self.results.show_fields([_with_true_minus(field) for field in fields])
        self.results.setVisible(found is not None)
        self._draw()

    def _draw(self) -> None:
        found = self.weekday.part_of(self.value)
        key = list(found.outputs)[next(iter(self.results.chosen_rows), 0)] if found else ""
        self.plot.show_figure(
            scenario_figure(found, key) if found else None, "Press Compare to see how each scenario does."
        )

    def _add(self) -> None:
        self.workspace.edit("add a scenario", **scenarios.with_a_copy(self.workspace.project, self._chosen))
        self.inputs.choose_row(len(self._scenarios) - 1)

    def _remove(self) -> None:
        self.workspace.edit("remove a scenario", **scenarios.without(self.workspace.project, self._chosen))

    def _open(self) -> None:
        if (project := self.workspace.project).scenarios:
            self.workspace.edit("switch scenario", **project.in_scenario(self._scenarios[self._chosen][0]))
        self.workspace.page_wanted.emit("Model")

    @staticmethod
    def _read(text: str, key: str, model: Model | None) -> float | None:
        """Read a factor's value. One that is a length of time may also be typed as such, like 3:21."""
        try:
            return parse_number(text)
        except QueueLensError:
            if model is None or not key.endswith(_LENGTHS):
                raise
            return length_in(text, model.time_unit, "")

    def _edit(self, place: int, column: int, text: str) -> None:
        project = self.workspace.project
        try:
            if column == 0:
                changes = scenarios.renamed(project, place, text.strip())
            else:
                key = self._keys[column - 1]
                value = self._read(text, key, self._scenarios[place][1] or project.model)
                changes = scenarios.with_factor(project, place, key, math.nan if value is None else value)
        except QueueLensError as error:
            self.error.say(error)
            return
        self.error.say()
        self.workspace.edit("change a scenario", **changes)


def _with_true_minus(field: Field) -> Field:
    """Lengths have a minus sign, and other numbers would stand beside them with a hyphen."""
    return replace(field, text=lambda value: field.text(value).replace("-", "−")) if field.numeric else field
