"""What if: named copies of the model, compared on common random numbers."""

import math
from collections.abc import Callable
from itertools import count
from typing import Any

from engine import Progress, QueueLensError
from engine.model import Model, find_problems
from engine.prediction import ScenarioComparison, compare_scenarios
from engine.prediction.factors import factors_of, with_factors
from engine.prediction.plots import scenario_figure
from engine.prediction.scenarios import MOST_SCENARIOS
from engine.prediction.wording import comparison_headline, comparison_rows
from engine.project import Project
from gui.widgets.analysis import Analysis
from gui.widgets.basics import button, column, holder, label, row, split
from gui.widgets.fields import number_text, parse_number
from gui.widgets.form import Form, Question, whole
from gui.widgets.plot import Plot
from gui.widgets.table import Field, Table
from gui.workspace import Workspace

QUESTIONS = [Question("replications", "Days", "300", "To simulate", whole)]


class ScenariosTab(Analysis):
    """The table of inputs has a row for each scenario, and a column for its name and for each factor."""

    def __init__(self, workspace: Workspace) -> None:
        form = Form(workspace, "comparison", QUESTIONS, across=True)
        super().__init__(workspace, "comparison", form, work, "Compare", "Comparing")
        self._keys: list[str] = []
        self._drawn: object = None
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
        above = holder(column(self.inputs, row(self.add, self.remove, self.open, hint, None, self.form)))
        body = split((above, 1), (split((self.results, 7), (self.plot, 3)), 2), vertical=True)
        self.lay_out([self.go, self.stop], self.outdated, (body, 1))

    @property
    def _scenarios(self) -> list[tuple[str, Model | None]]:
        return list(self.workspace.project.scenarios) or [("Today", None)]

    @property
    def _chosen(self) -> int:
        return next(iter(self.inputs.chosen_rows), len(self._scenarios) - 1)

    def refresh(self) -> None:
        project = self.workspace.project
        if project.model is None:
            self.show_need_for_a_model("Scenarios are copies of a model, each with something changed.")
            return
        super().refresh()
        names, models = [name for name, _ in self._scenarios], [own or project.model for _, own in self._scenarios]
        factors = [{} if any(p.fatal for p in find_problems(model)) else factors_of(model) for model in models]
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
        found: ScenarioComparison | None = self.value
        self.headline.setText(comparison_headline(found) if found else "What if something were different?")
        self.subline.setText(
            "Brackets hold 95% intervals." if found else "Copy the model, change the copy, and compare."
        )
        if self._drawn is not found or found is None:
            self._drawn = found
            header, *rows = comparison_rows(found) if found else [[]]
            self.results.show_fields(
                [Field(title, [cells[n] for cells in rows], numeric=n > 0) for n, title in enumerate(header)]
            )
            self._draw()

    def _draw(self) -> None:
        found = self.value
        key = list(found.outputs)[next(iter(self.results.chosen_rows), 0)] if found else ""
        self.plot.show_figure(scenario_figure(found, key) if found else None, "This is drawn once they are compared.")

    def _add(self) -> None:
        scenarios = self._scenarios
        name = next(name for n in count(len(scenarios) + 1) if (name := f"Scenario {n}") not in dict(scenarios))
        copy = scenarios[self._chosen][1] or self.workspace.project.model
        self.workspace.edit("add a scenario", scenarios=(*scenarios, (name, copy)))
        self.inputs.choose_row(len(scenarios))

    def _remove(self) -> None:
        project, scenarios = self.workspace.project, self._scenarios
        model = project.model
        if scenarios.pop(self._chosen)[1] is None:
            model, scenarios[0] = scenarios[0][1], (scenarios[0][0], None)
        self.workspace.edit("remove a scenario", scenarios=tuple(scenarios), model=model)

    def _open(self) -> None:
        if (project := self.workspace.project).scenarios:
            self.workspace.edit("switch scenario", **project.in_scenario(self._scenarios[self._chosen][0]))
        self.workspace.page_wanted.emit("Model")

    def _edit(self, place: int, column: int, text: str) -> None:
        scenarios, model = self._scenarios, self.workspace.project.model
        name, own = scenarios[place]
        try:
            if column == 0:
                if not (name := text.strip()) or name in dict(scenarios):
                    raise QueueLensError("Each scenario needs a name of its own. Type another.")
            elif model:
                value = parse_number(text)
                changed = with_factors(own or model, {self._keys[column - 1]: math.nan if value is None else value})
                own, model = (changed, model) if own else (None, changed)
        except QueueLensError as error:
            self.error.say(error)
            return
        self.error.say()
        scenarios[place] = name, own
        self.workspace.edit("change a scenario", scenarios=tuple(scenarios), model=model)


def work(project: Project, values: dict[str, Any]) -> Callable[[Progress], ScenarioComparison]:
    models, days = project.scenario_models, values["replications"]
    return lambda progress: compare_scenarios(models, days, seed=project.seed, progress=progress)
