"""The estimators, starting from the question of what was observed."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QStackedWidget

from engine import Progress
from engine.estimators import Estimated
from engine.estimators.catalogue import ESTIMATORS, Estimator, Setting, parse_numbers
from engine.model.units import UNIT_NAMES
from engine.project.settings import Question
from engine.project.typed import length_in, parse_number, whole
from gui.tools.tool import Calculator, Tool
from gui.widgets.basics import Choice, Notes, button, column, label, named, row, split
from gui.widgets.form import Form
from gui.widgets.plot import Plot
from gui.widgets.table import Field, Table
from gui.workspace import Workspace

_READERS: dict[str, Callable[[str], Any]] = {
    "number": parse_number,
    "whole": whole,
    "time": str,
    "text": str,
    "numbers": parse_numbers,
}


class Estimators(Tool):
    help_page = "estimators"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.observed = named(Choice(on_choice=lambda _: self.refresh()), "What did you observe?")
        self.observed.setMaxVisibleItems(len(ESTIMATORS))
        self.panels: dict[str, Panel] = {}
        self._stack, self._log = QStackedWidget(), None
        self.setLayout(
            column(row(label("What did you observe?", "heading"), (self.observed, 1), None), (self._stack, 1))
        )

    @property
    def panel(self) -> "Panel":
        return self.panels[self.observed.value]

    def refresh(self) -> None:
        """Those that the open log supports come first."""
        log = self.workspace.project.log
        suited = [name for name, estimator in ESTIMATORS.items() if log and estimator.suits(log)]
        names = [*suited, *(name for name in ESTIMATORS if name not in suited)]
        options = [
            (ESTIMATORS[name].observed + ("  (suits the open log)" if name in suited else ""), name) for name in names
        ]
        self.observed.offer(options, self.observed.value if log is self._log else None)
        self._log, name = log, self.observed.value  # type: ignore[assignment]
        if name not in self.panels:
            self.panels[name] = Panel(self.workspace, name)
            self._stack.addWidget(self.panels[name])
        self._stack.setCurrentWidget(self.panel)
        self.panel.refresh()


class Panel(Calculator):
    def __init__(self, workspace: Workspace, name: str) -> None:
        self.estimator: Estimator = ESTIMATORS[name]
        units = [(words, unit) for unit, words in UNIT_NAMES.items()]
        questions = [
            Question("source", "Data", options=[("", "")]),
            Question("unit", "Unit of time", "min", options=units),
        ]
        super().__init__(
            workspace, Form(workspace, f"estimate {name}", [*questions, *map(_question, self.estimator.settings)])
        )
        self.found: Estimated | None = None
        self.table, self.plot, self.notes = Table("Estimates", sortable=False), Plot(""), Notes("")
        self.open = button(
            "Open in the editor", self._open, "It replaces the Model page's model, and can be undone", "primary"
        )
        self.open.hide()
        self.lay_out([self.open, (self.notes, 100)], split((self.table, 2), (self.plot, 3), vertical=True))

    def refresh(self) -> None:
        project, estimator = self.workspace.project, self.estimator
        of_a_model = "model" in estimator.parameters
        ways = {
            "log": ("the open log", bool(project.log and estimator.suits(project.log)) and not of_a_model),
            "model": ("the model", of_a_model and project.model is not None),
            "example": ("the example", True),
            "typed": ("typed or pasted here", not (estimator.needs_a_log or of_a_model)),
        }
        self.form.offer("source", [(words, way) for way, (words, offered) in ways.items() if offered])
        source = self.form.text("source")
        shown = {
            s.name: source == "typed" if s.kind == "numbers" or s.name == "spacing" else source != "example"
            for s in estimator.settings
        }
        self.form.show_only(source=True, unit=source == "typed", **shown)
        super().refresh()

    def inputs(self) -> object:
        project, source = self.workspace.project, self.form.text("source")
        return (
            self.form.texts,
            project.seed,
            source in ("log", "model") and project.log_inputs,
            source == "model" and project.model,
        )

    def work(self, values: dict[str, Any]) -> Callable[[Progress], Estimated]:
        project, estimator, source = self.workspace.project, self.estimator, values.pop("source")
        self.open.hide()
        self.notes.show_notes([])
        if source == "log" and project.log:
            values |= {"log": project.log, "station": project.log_station, "unit": project.log.time_unit}
        elif source == "model":
            values |= {"model": project.model, "log": project.log}
        for setting in estimator.settings:
            if setting.kind == "time" and values.get(setting.name):
                values[setting.name] = length_in(values[setting.name], values["unit"], setting.name)
            elif setting.kind == "flag":
                values[setting.name] = values.get(setting.name) == "yes"

        def answer(progress: Progress) -> Estimated:
            example = estimator.example() if source == "example" else {}
            return estimator.run(**(values | example), seed=project.seed, progress=progress)

        return answer

    def show_answer(self, answer: Estimated) -> None:
        self.found, quantities = answer, list(answer.quantities.values())
        self.headline.setText(answer.headline)
        self.table.show_fields(
            [
                Field("Quantity", [q.title for q in quantities]),
                Field("Estimate (95% interval)", list(map(str, quantities))),
            ]
        )
        self.plot.show_figure(answer.figure)
        example = (
            [f"The example was simulated from {self.estimator.truth}."] if self.form.text("source") == "example" else []
        )
        project, notes = self.workspace.project, [f"Assumptions: {answer.assumptions}", *example]
        if self.form.text("source") == "log" and project.log and project.log.stations[1:] and not answer.model:
            notes.insert(
                0, f"This is at '{project.log.station(project.log_station)}'. Choose another on the Data page."
            )
        self.notes.show_notes(answer.warnings, notes)
        self.open.setVisible(answer.model is not None)

    def _open(self) -> None:
        if self.found and self.found.model:
            self.workspace.edit("open the discovered network", model=self.found.model, positions={})
            self.workspace.page_wanted.emit("Model")


def _question(setting: Setting) -> Question:
    if setting.kind == "flag":
        return Question(setting.name, setting.title, "no", setting.tip, options=[("no", "no"), ("yes", "yes")])
    tip = f"{setting.tip}\nType a list, or paste a column.".strip() if setting.kind == "numbers" else setting.tip
    return Question(
        setting.name, setting.title, "", tip, _READERS[setting.kind], empty="" if setting.needed else "optional"
    )
