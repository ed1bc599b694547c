"""The Staff page: the cheapest schedule that meets a target."""

from collections.abc import Callable
from typing import Any

import numpy as np

from engine import Estimate, Progress, QueueLensError
from engine.model.units import SECONDS, format_clock
from engine.prediction import Costs, Plan, plan_staff
from engine.prediction.plots import plan_figures
from engine.prediction.scenarios import MOST_SCENARIOS
from engine.prediction.wording import plan_headline, plan_summary
from engine.project import Project
from gui.widgets.analysis import Analysis, length_in
from gui.widgets.basics import Notes, button, column, holder, row, scrolled, split, tabs
from gui.widgets.form import Form, Question, whole
from gui.widgets.plot import Plot
from gui.widgets.table import Field, Table, counts, estimates, numbers
from gui.workspace import Workspace

_TARGETS = (
    "Such as:\n80% within 20s\nabandonment under 5%\n90th percentile under 2min\nmean wait under 30s\n"
    "Join several with 'and'."
)
QUESTIONS = [
    Question("target", "Target", "80% within 20s", _TARGETS, str),
    Question("station", "Station", options=[("", "")]),
    Question("interval", "Interval", "", "How often the number may change, such as 15min", str, empty="automatic"),
    Question("most_servers", "Most servers", read=whole, empty="no limit"),
    Question("shrinkage", "Shrinkage", "", "Paid time not spent at work, such as 30%", empty="none"),
    Question("server", "Cost an hour", "", "Of one server", empty="optional"),
    Question("overtime", "Overtime an hour", "", "For work past the end of a shift or of the day", empty="optional"),
    Question(
        "lost_customer", "Lost customer", "", "What one is worth. By default, as on the Demand page.", empty="optional"
    ),
    Question(
        "demand_error",
        "Demand within ±",
        "",
        "At 95%. By default, as the Demand page estimates it.",
        empty="as estimated",
    ),
]


class StaffPage(Analysis):
    help_page = "staff"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "plan", Form(workspace, "plan", QUESTIONS), work, "Plan", "Planning staff")
        self._drawn: object = ()
        self.use = button("Add as a scenario", self._use, "A copy of the model with this schedule, under What if")
        self.plots, self.table, self.notes = [Plot("") for _ in range(3)], Table("Schedule"), Notes("")
        left = scrolled(holder(column(self.form, (self.notes, 1))))
        left.setFixedWidth(23 * self.fontMetrics().height())
        self.tabs = tabs(("Service", self.plots[1]), ("Schedule", self.table), ("Cost", self.plots[2]))
        body = row(left, (split((self.plots[0], 1), (self.tabs, 1), vertical=True), 1), gap=16)
        self.lay_out([self.use, self.go, self.stop], self.outdated, (body, 1))

    def refresh(self) -> None:
        project = self.workspace.project
        if project.model is None or not project.model.stations:
            self.show_need_for_a_model("Staff are planned by simulating a model of the queue.")
            return
        self.form.offer("station", [(station.name, station.name) for station in project.model.stations])
        super().refresh()
        self.use.setEnabled(project.is_current("plan") and len(project.scenarios) < MOST_SCENARIOS)
        if self._drawn is not (plan := self.value):
            self._drawn = plan
            self._show(plan)

    def _show(self, plan: Plan | None) -> None:
        first, *rest = plan_summary(plan) if plan else ["Give a target, and press Plan."]
        self.headline.setText(plan_headline(plan) if plan else "How many staff are needed?")
        self.subline.setText(first)
        self.notes.show_notes(plan.warnings if plan else (), rest)
        for plot, figure in zip(self.plots, plan_figures(plan) if plan else [None] * 3, strict=True):
            plot.show_figure(figure, "This is drawn once there is a plan.")
        self.table.show_fields(_fields(plan) if plan else [])

    def _use(self) -> None:
        project = self.workspace.project
        if project.model:
            others = [
                pair for pair in project.scenarios or [("Today", None)] if pair[0] != "Staffing plan" or not pair[1]
            ]
            name = "Staffing plan 2" if "Staffing plan" in dict(others) else "Staffing plan"
            try:
                planned = self.value.applied_to(project.model)
            except QueueLensError as error:
                self.error.say(error)
                return
            others = [pair for pair in others if pair[0] != name]
            self.workspace.edit("add the plan as a scenario", scenarios=(*others, (name, planned)))
            self.subline.setText(
                f"'{name}' is now a scenario. Compare it with today's staff under What if, on the Predict page."
            )


def _fields(plan: Plan) -> list[Field]:
    times, outcome = [format_clock((plan.opens + time) * SECONDS[plan.time_unit]) for time in plan.edges], plan.outcome
    fields = [Field("From", np.arange(len(times) - 1), times.__getitem__), numbers("Arrivals", plan.arrivals)]
    fields += [counts("At work", outcome.counts), counts("Rostered", outcome.rostered, "Allowing for shrinkage")]
    for target, rows in zip(plan.targets, outcome.results.tolist(), strict=True):
        fields.append(
            estimates(target.title(plan.time_unit), [Estimate(*cell) for cell in rows[:-1]], target.kind != "mean_wait")
        )
    if plan.chances is not None:
        tip = "Of meeting the target, allowing for the uncertainty in demand"
        fields.append(Field("Chance", plan.chances[:-1], "{:.0%}".format, tip, numeric=True))
    return fields + ([counts("For recorded demand", plan.recorded.counts)] if plan.recorded else [])


def work(project: Project, values: dict[str, Any]) -> Callable[[Progress], Plan]:
    model, estimate, error = project.model, project.estimate, values["demand_error"]
    assert model is not None
    if values["lost_customer"] is None:
        values["lost_customer"] = project.value_per_customer
    costs = Costs(*(values[name] or 0.0 for name in ("server", "overtime", "lost_customer", "shrinkage")))
    ends = estimate.range if estimate and error is None else (1 - error, 1 + error) if error else None
    interval = length_in(values["interval"], model.time_unit, "interval")
    chosen = values["target"], interval, values.get("station"), costs, ends, values["most_servers"]
    return lambda progress: plan_staff(model, *chosen, seed=project.seed, progress=progress)
