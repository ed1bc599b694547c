"""The Shifts tab of the Staff page."""

from engine import QueueLensError
from engine.planning import roster_plots as plots
from engine.planning import roster_wording as wording
from engine.planning.rosters import GIVEN, Rosters
from engine.prediction.plan_plots import plan_figures
from engine.project import Project, Result
from engine.project.analyses.plan import PLAN
from engine.project.analyses.shifts import SHIFTS
from engine.project.roster_tables import days_table, shifts_table, write_rosters
from engine.project.settings import questions_of
from gui.staff.shift_types import RosterBox, TypesEditor
from gui.widgets.analysis import AnalysisPage, start_analysis
from gui.widgets.basics import Choice, Message, Notes, column, holder, named, row, scrolled, split, tabs
from gui.widgets.exporting import export_button
from gui.widgets.form import Form
from gui.widgets.plot import Plot
from gui.widgets.table import Table
from gui.workspace import Workspace

__all__ = ["ShiftsTab"]

# In lines of text.
_FORM_WIDTH = 23
# The settings of the other tab that are shown here too. The rest of them hold here as well.
_SHARED = ("target", "target_over", "interval", "shrinkage", "server")
_NOT_YET = "This is drawn once there are shifts."


class ShiftsTab(AnalysisPage):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, SHIFTS, "Plan")
        self.shared = Form(workspace, PLAN.name, [own for own in questions_of(PLAN.settings) if own.name in _SHARED])
        self.forms.append(self.shared)
        self.shared.line_up_with(self.form)
        self.export = export_button("Shifts", "Every shift, as a table", lambda path: write_rosters(self.value, path))
        self.types, self.roster = TypesEditor(workspace), RosterBox(workspace)
        self.day = named(Choice(on_choice=lambda _: self._draw()), "Day")
        self.doubt, self.notes = Message("warning"), Notes("")
        self.bars, self.need, self.service = Plot("Shifts"), Plot("At work"), Plot("Service")
        self.shifts, self.days = Table("Shifts"), Table("Days")
        self.chart = split((self.bars, 3), (self.need, 2), vertical=True)
        self.tabs = tabs(
            ("Kinds of shift", self.types),
            ("My roster", self.roster),
            ("Chart", self.chart),
            ("Service", self.service),
            ("List", self.shifts),
            ("Days", self.days),
        )
        self.tabs.setCornerWidget(self.day)
        left = scrolled(holder(column(self.form, self.shared, (self.notes, 1))))
        left.setFixedWidth(_FORM_WIDTH * self.fontMetrics().height())
        self.lay_out(
            [self.export, self.go, self.stop], self.doubt, self.outdated, (row(left, (self.tabs, 1), gap=16), 1)
        )
        self._so_far: tuple[Project, Rosters] | None = None
        self._was_given: bool | None = None
        workspace.tasks.changed.connect(self._keep_if_stopped)

    def refresh(self) -> None:
        project = self.workspace.project
        if project.model is None or not project.model.stations:
            self.show_need_for_a_model("Shifts are planned by simulating a model of the queue.")
            return
        super().refresh()
        for part in (self.shared, self.types, self.roster):
            part.refresh()
        if self._was_given != (is_given := self.form.text("question") == GIVEN):
            self.tabs.setTabVisible(self.tabs.indexOf(self.types), not is_given)
            self.tabs.setTabVisible(self.tabs.indexOf(self.roster), is_given)
            if self._was_given is not None or self.value is None:
                self.tabs.setCurrentWidget(self.roster if is_given else self.types)
            self._was_given = is_given
        self.doubt.say(SHIFTS.shown(self.value, project).weeks[0].plan.doubt_warning if self.value else "")
        self.export.setEnabled(project.is_current(SHIFTS.name))

    def reset(self) -> None:
        super().reset()
        self._so_far = None

    def start(self) -> None:
        """Also note the best shifts so far, which are kept if the user stops the search."""
        self.roster.keep()
        started, self._so_far = self.workspace.project, None

        def note(found: object) -> None:
            if isinstance(found, Rosters):
                self._so_far = started, found

        def forget() -> None:
            self._so_far = None

        def fail(error: QueueLensError) -> None:
            forget()
            self.show_error(error)

        start_analysis(self.workspace, SHIFTS, fail, kept=forget, partial_result=note)

    def show_result(self, found: Rosters | None) -> None:
        self.headline.setText(SHIFTS.headline(found) if found else "Which shifts cover it?")
        weeks = enumerate(found.weeks if found else ())
        days = [
            (wording.day_title(week, day.weekday), f"{n} {day.weekday or ''}")
            for n, week in weeks
            for day in wording.days_in_order(week)
        ]
        self.day.offer(days, self.day.value)
        self.day.setVisible(len(days) > 1)
        self.days.show_sheet(days_table(found) if found else None, in_order=True)
        self._draw()
        if found and self.tabs.currentWidget() in (self.types, self.roster):
            self.tabs.setCurrentWidget(self.chart)

    def _draw(self) -> None:
        if (found := self.value) is None:
            self.subline.setText("Give a target, check the kinds of shift, and press Plan.")
            self.notes.show_notes(())
            self.shifts.show_sheet(None)
            for plot in (self.bars, self.need, self.service):
                plot.say(_NOT_YET)
            return
        place, weekday = self.day.value.split(" ")
        week = found.weeks[int(place)]
        day = week.plan.by_weekday.get(weekday, week.plan)
        self.subline.setText(wording.service(found, week))
        warnings = [own for own in SHIFTS.warnings(found) if own != week.plan.doubt_warning]
        self.notes.show_notes(warnings, wording.remarks(found, week))
        self.bars.show_figure(plots.bars_figure(week, day))
        self.need.show_figure(plots.need_figure(found, week, day))
        self.service.show_figure(plan_figures(day)[1])
        self.shifts.show_sheet(shifts_table(week), in_order=True)

    def _keep_if_stopped(self) -> None:
        if self._so_far and not self.workspace.tasks.running(SHIFTS.name):
            (started, found), self._so_far = self._so_far, None
            result = Result(found, started.inputs_of(SHIFTS.name))
            self.workspace.store(**SHIFTS.keeping(result, self.workspace.project, started))
