"""The Data page: the part of the log to study, and what it looks like."""

from dataclasses import replace
from pathlib import Path

from engine import Progress, QueueLensError
from engine.files import refuse_to_overwrite
from engine.logs import Log, Recipe, select, write_log
from engine.logs.totals import is_coarse
from engine.logs.writing import loss_in_writing
from engine.prediction.targets import Target
from engine.project.performance import performance_of, service_target, with_occupancy
from gui.data.dashboard import Dashboard, Views, spread_columns, views_of
from gui.data.overview import Overview, QualityView, QueuePlot, overview_of
from gui.data.records import record_fields
from gui.widgets import dialogs
from gui.widgets.basics import Choice, Message, button, grid, holder, row, tabs
from gui.widgets.page import Page
from gui.widgets.plot import Plot
from gui.widgets.selection import SelectionBar
from gui.widgets.table import Field, Table
from gui.workspace import Workspace


class DataPage(Page):
    help_page = "logs"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._wanted: tuple[Log, str | None, Target] | None = None
        self.overview: Overview | None = None
        self.selection, self.selection_error = SelectionBar(), Message()
        self.selection.changed.connect(self._select)
        self.station = Choice(on_choice=self._choose_station)
        self.station.setAccessibleName("Station")
        self.queue, self.table, self.quality = QueuePlot(), Table("Visits"), QualityView()
        self.dashboard, self.days = Dashboard(self._choose_station), Table("By day")
        spread_columns(self.days)
        self.arrivals = Plot("Volume by weekday and hour", "Those in the log, on an average day.")
        self.waits = Plot("Average speed of answer by hour", "By the time of arrival.")
        self.abandonment = Plot("Abandonment by hour", "The share of those who joined, by the time of arrival.")
        self.handle_times = Plot("Handle time by hour")
        hours = grid((self.queue, self.arrivals, self.waits, self.abandonment))
        hours.addWidget(self.handle_times, 0, 0)  # Totals have it in place of the queue, which they cannot show.
        self.handle_times.hide()
        self.hours = holder(hours)
        self.tabs = tabs(
            ("Overview", self.dashboard),
            ("By day", self.days),
            ("By hour", self.hours),
            ("Visits", self.table),
            ("Quality", self.quality),
        )
        self.again = button(
            "Import again…", lambda: workspace.action_wanted.emit("import_again"), "Columns and filters"
        )
        self.onward = button("Estimate demand", self.run, "Go on to the next step", "primary")
        actions = [self.again, button("Export…", self._export, "Save these records as CSV"), self.onward]
        self.export_warning, top = Message("warning"), row((self.selection, 1), self.station)
        self.lay_out([*actions], top, self.selection_error, self.export_warning, (self.tabs, 1))

    def refresh(self) -> None:
        project = self.workspace.project
        if (log := project.log) is None:
            self._wanted = None
            self.show_need_for_a_log("Open the export from your phone system, ticket machine or spreadsheet.")
            return
        self.show_body()
        self.again.setVisible(bool(project.sources))
        self.onward.setText("Build a model" if log.shape == "totals" else "Estimate demand")
        target = service_target(project.tools, log.time_unit)
        if self._wanted == (log, project.station, target):
            return
        self._wanted = log, project.station, target
        self.selection.show_log(log, log.recipe)
        self.selection_error.say()
        self.export_warning.say()
        if self.overview is None:
            self.headline.setText(log.name)

        last = self.dashboard.views.performance if self.dashboard.views else None

        def work(progress: Progress) -> tuple[Overview, list[Field], Views]:
            overview, performance = overview_of(log, project.station), performance_of(log, target)
            if last and last.log is log:  # Occupancy is slow, and does not depend on the station or the target.
                performance = replace(performance, at_work=last.at_work)
            return overview, record_fields(log), views_of(performance, overview.station, progress)

        self.workspace.tasks.stop("occupancy")
        self.workspace.tasks.start("overview", "Summarising the log", work, self._show, self.error.say, stoppable=False)

    def reset(self) -> None:
        super().reset()
        self.workspace.tasks.stop("overview")
        self.workspace.tasks.stop("occupancy")
        self._wanted = self.overview = None

    def run(self) -> None:
        if log := self.workspace.project.log:
            self.workspace.tasks.finish("select")
            self.workspace.page_wanted.emit("Fit" if log.shape == "totals" else "Demand")
            self.workspace.action_wanted.emit("run")

    def _choose_station(self, name: str) -> None:
        self.workspace.edit("choose the station", station=name)

    def _select(self, recipe: Recipe) -> None:
        if (log := self.workspace.project.log) is None:
            return

        def take(selected: Log) -> None:
            if self.workspace.project.log is log:
                self.workspace.edit("choose the days and hours", log=selected)

        self.workspace.tasks.start("select", "Selecting", lambda _: select(log, recipe), take, self.selection_error.say)

    def _show(self, result: tuple[Overview, list[Field], Views]) -> None:
        self.overview, fields, views = result
        overview, log = self.overview, self.overview.log
        self.headline.setText(overview.headline)
        self.subline.setText(f"{log.name}. {overview.remarks}" if overview.remarks else log.name)
        self.station.offer([(name, name) for name in log.stations], overview.station)
        self.station.setVisible(len(log.stations) > 1)
        self.table.show_fields(fields)
        self.quality.show_log(log)
        tabs = self.tabs
        tabs.setTabText(tabs.indexOf(self.table), log.shape.title())
        tabs.setTabText(tabs.indexOf(self.quality), f"Quality ({len(log.warnings)})" if log.warnings else "Quality")
        tabs.setTabVisible(tabs.indexOf(self.hours), not is_coarse(log))
        for measures in (self.dashboard, self.days):
            tabs.setTabVisible(tabs.indexOf(measures), log.shape != "readings")
        self.queue.setVisible(log.shape != "totals")
        self.handle_times.setVisible(log.shape == "totals")
        if log.shape != "totals":
            self.queue.show_overview(overview)
        self._show_measures(views, occupancy_pending=log.shape == "visits" and not views.performance.at_work)

    def _show_measures(self, views: Views, occupancy_pending: bool = False) -> None:
        """With `occupancy_pending`, that is worked out next, so that the other measures need not wait for it."""
        self.dashboard.show_views(views, occupancy_pending)
        self.days.show_sheet(views.days, in_order=True)
        plots = self.arrivals, self.waits, self.abandonment, self.handle_times
        for name, plot in zip(("volume", "answer_wait", "abandonment", "handle"), plots, strict=True):
            plot.show_figure(views.by_hour[name], views.why_not(name))

        def work(progress: Progress) -> Views:
            return views_of(with_occupancy(views.performance, progress), views.queue, progress)

        def fail(error: QueueLensError) -> None:
            self.dashboard.show_views(views, occupancy_pending=False)
            self.error.say(error)

        if occupancy_pending:
            self.workspace.tasks.start(
                "occupancy", "Working out occupancy", work, self._show_measures, fail, stoppable=False
            )

    def _export(self) -> None:
        project = self.workspace.project
        log = project.log
        if log and (path := dialogs.file_to_write(self, "Export", f"{Path(log.name).stem} visits", "CSV", ".csv")):

            def work(progress: Progress) -> str:
                refuse_to_overwrite(path, project.sources)
                write_log(log, path, progress)
                return loss_in_writing(log)

            self.error.say()
            self.workspace.tasks.start("export", "Exporting", work, self.export_warning.say, self.error.say)
