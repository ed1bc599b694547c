"""The first tab of the Staff page: the cheapest schedule that meets a target."""

from engine import QueueLensError
from engine.model.weekdays import FULL_NAMES
from engine.prediction import Plan
from engine.prediction.plan_wording import beside_today, plan_remarks, promise, recorded_gap
from engine.prediction.scenarios import MOST_SCENARIOS
from engine.project.analyses.plan import PLAN, plan_to_show
from engine.project.plan_tables import (
    queues_table,
    schedule_table,
    teams_table,
    weekdays_table,
    write_plan,
)
from engine.project.scenarios import with_plan
from gui.widgets.analysis import AnalysisPage
from gui.widgets.basics import (
    Choice,
    Message,
    Notes,
    button,
    column,
    holder,
    label,
    named,
    row,
    scrolled,
    split,
    tabs,
)
from gui.widgets.exporting import export_button
from gui.widgets.plot import Plot
from gui.widgets.table import Table
from gui.workspace import Workspace

# In lines of text.
_FORM_WIDTH = 23


class ScheduleTab(AnalysisPage):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, PLAN, "Plan")
        self.use = button("Add as a scenario", self._use, "A copy of the model with this schedule, under What if")
        self.export = export_button(
            "Staffing plan", "The whole plan, as a table", lambda path: write_plan(self.value, path)
        )
        self.weekday = named(Choice(on_choice=lambda _: self.show_result(self.value)), "Weekday")
        self.doubt, self.beside, self.notes = Message("warning"), label(wrap=True), Notes("")
        self.plots = [Plot("", "", self.weekday), Plot(""), Plot("")]
        self.table, self.weekdays = Table("Schedule"), Table("Weekdays")
        self.teams, self.queues = Table("Teams"), Table("Queues")
        self.tabs = tabs(
            ("Service", self.plots[1]),
            ("Schedule", self.table),
            ("Teams", self.teams),
            ("Queues", self.queues),
            ("Weekdays", self.weekdays),
            ("Cost", self.plots[2]),
        )
        left = scrolled(holder(column(self.form, (self.notes, 1))))
        left.setFixedWidth(_FORM_WIDTH * self.fontMetrics().height())
        results = column(self.beside, (split((self.plots[0], 1), (self.tabs, 1), vertical=True), 1))
        body = row(left, (results, 1), gap=16)
        self.lay_out([self.export, self.use, self.go, self.stop], self.doubt, self.outdated, (body, 1))

    def refresh(self) -> None:
        project = self.workspace.project
        if project.model is None or not project.model.stations:
            self.show_need_for_a_model("Staff are planned by simulating a model of the queue.")
            return
        super().refresh()
        plan = plan_to_show(project)
        self.doubt.say(plan.doubt_warning if plan else "")
        self.export.setEnabled(project.is_current("plan"))
        self.use.setEnabled(project.is_current("plan") and len(project.scenarios) < MOST_SCENARIOS)

    def show_result(self, whole: Plan | None) -> None:
        days = whole.by_weekday if whole else {}
        self.weekday.offer([("The week", None), *((FULL_NAMES[day], day) for day in days)], self.weekday.value)
        self.weekday.setVisible(bool(days))
        self.tabs.setTabVisible(self.tabs.indexOf(self.weekdays), bool(days))
        self.weekdays.show_sheet(weekdays_table(whole) if whole and days else None, in_order=True)
        self._show(days.get(self.weekday.value, whole))

    def _show(self, plan: Plan | None) -> None:
        self.headline.setText(PLAN.headline(plan) if plan else "How many staff are needed?")
        self.subline.setText(promise(plan) if plan else "Give a target, and press Plan.")
        self.beside.setText(f"{beside_today(plan)} {recorded_gap(plan)}".strip() if plan else "")
        self.beside.setVisible(bool(self.beside.text()))
        self.notes.show_notes(plan.other_warnings if plan else (), plan_remarks(plan) if plan else ())
        for plot, figure in zip(self.plots, PLAN.figures(plan) if plan else [None] * 3, strict=True):
            plot.show_figure(figure, "This is drawn once there is a plan.")
        self.table.show_sheet(schedule_table(plan) if plan else None, in_order=True)
        for table, sheet_of in ((self.teams, teams_table), (self.queues, queues_table)):
            self.tabs.setTabVisible(self.tabs.indexOf(table), bool(plan and plan.skills))
            table.show_sheet(sheet_of(plan) if plan and plan.skills else None, in_order=True)

    def _use(self) -> None:
        try:
            changes = with_plan(self.workspace.project, self.value)
        except QueueLensError as error:
            self.error.say(error)
            return
        self.workspace.edit("add the plan as a scenario", **changes)
        name, _ = changes["scenarios"][-1]
        self.beside.setText(
            f"'{name}' is now a scenario. Compare it with today's staff under What if, on the Predict page."
        )
        self.beside.show()
