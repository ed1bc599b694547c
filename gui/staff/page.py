"""The Staff page: the cheapest schedule that meets a target."""

from engine import QueueLensError
from engine.prediction import Plan
from engine.prediction.plan_wording import plan_summary
from engine.prediction.scenarios import MOST_SCENARIOS
from engine.project.analyses.plan import PLAN, schedule_table
from engine.project.scenarios import with_plan
from gui.widgets.analysis import AnalysisPage
from gui.widgets.basics import Notes, button, column, holder, row, scrolled, split, tabs
from gui.widgets.plot import Plot
from gui.widgets.table import Table
from gui.workspace import Workspace


class StaffPage(AnalysisPage):
    help_page = "staff"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, PLAN, "Plan")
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
        super().refresh()
        self.use.setEnabled(project.is_current("plan") and len(project.scenarios) < MOST_SCENARIOS)

    def show_result(self, plan: Plan | None) -> None:
        first, *rest = plan_summary(plan) if plan else ["Give a target, and press Plan."]
        self.headline.setText(PLAN.headline(plan) if plan else "How many staff are needed?")
        self.subline.setText(first)
        self.notes.show_notes(plan.warnings if plan else (), rest)
        for plot, figure in zip(self.plots, PLAN.figures(plan) if plan else [None] * 3, strict=True):
            plot.show_figure(figure, "This is drawn once there is a plan.")
        self.table.show_sheet(schedule_table(plan) if plan else None, in_order=True)

    def _use(self) -> None:
        try:
            changes = with_plan(self.workspace.project, self.value)
        except QueueLensError as error:
            self.error.say(error)
            return
        self.workspace.edit("add the plan as a scenario", **changes)
        name, _ = changes["scenarios"][-1]
        self.subline.setText(
            f"'{name}' is now a scenario. Compare it with today's staff under What if, on the Predict page."
        )
