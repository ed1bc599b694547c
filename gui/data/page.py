"""The Data page: the part of the log to study, and what it looks like."""

from pathlib import Path

import numpy as np

from engine import Progress, QueueLensError
from engine.figures import Scale, time_scale
from engine.files import refuse_to_overwrite
from engine.logs import Log, Recipe, select, write_log
from engine.logs.profiles import Profile
from engine.logs.writing import loss_in_writing
from gui.data.overview import Overview, QualityView, QueuePlot, overview_of
from gui.data.records import record_fields
from gui.data.totals import TotalsPlots
from gui.widgets import dialogs
from gui.widgets.basics import Choice, Message, button, column, grid, holder, row, tabs
from gui.widgets.page import Page
from gui.widgets.plot import Plot
from gui.widgets.selection import SelectionBar
from gui.widgets.table import Field, Table
from gui.workspace import Workspace


class DataPage(Page):
    help_page = "logs"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._wanted: tuple[Log, str | None] | None = None
        self.overview: Overview | None = None
        self.selection, self.selection_error = SelectionBar(), Message()
        self.selection.changed.connect(self._select)
        self.station = Choice(on_choice=lambda name: workspace.edit("choose the station", station=name))
        self.station.setAccessibleName("Station")
        self.queue, self.table, self.quality = QueuePlot(), Table("Visits"), QualityView()
        self.arrivals = Plot("Arrivals by hour and weekday", "Those in the log, on an average day.")
        self.waits = Plot("Mean wait by hour", "Until service starts or the customer gives up, by time of arrival.")
        self.abandonment = Plot("Giving up by hour", "The share of those who joined.")
        plots = grid((self.queue, self.arrivals, self.waits, self.abandonment))
        self._plots, self.totals = holder(plots), TotalsPlots()
        self.totals.hide()
        self.tabs = tabs(
            ("Overview", holder(column(self._plots, self.totals))), ("Visits", self.table), ("Quality", self.quality)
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
        if self._wanted == (log, project.station):
            return
        self._wanted = log, project.station
        self.selection.show_log(log, log.recipe)
        self.selection_error.say()
        self.export_warning.say()
        if self.overview is None:
            self.headline.setText(log.name)

        def work(_: Progress) -> tuple[Overview, list[Field]]:
            return overview_of(log, project.station), record_fields(log)

        self.workspace.tasks.start("overview", "Summarising the log", work, self._show, self.error.say, None, False)

    def reset(self) -> None:
        super().reset()
        self.workspace.tasks.stop("overview")
        self._wanted = self.overview = None

    def run(self) -> None:
        if log := self.workspace.project.log:
            self.workspace.tasks.finish("select")
            self.workspace.page_wanted.emit("Fit" if log.shape == "totals" else "Demand")
            self.workspace.action_wanted.emit("run")

    def _select(self, recipe: Recipe) -> None:
        if (log := self.workspace.project.log) is None:
            return

        def take(selected: Log) -> None:
            if self.workspace.project.log is log:
                self.workspace.edit("choose the days and hours", log=selected)

        self.workspace.tasks.start("select", "Selecting", lambda _: select(log, recipe), take, self.selection_error.say)

    def _show(self, result: tuple[Overview, list[Field]]) -> None:
        self.overview, fields = result
        overview, log = self.overview, self.overview.log
        self.headline.setText(overview.headline)
        self.subline.setText(f"{log.name}. {overview.subline}")
        self.station.offer([(name, name) for name in log.stations], overview.station)
        self.station.setVisible(len(log.stations) > 1)
        self.table.show_fields(fields)
        self.quality.show_log(log)
        self.tabs.setTabText(1, {"services": "Services"}.get(log.shape, log.shape.title()))
        self.tabs.setTabText(2, f"Quality ({len(log.warnings)})" if log.warnings else "Quality")
        self._plots.setVisible(not overview.figures)
        self.totals.setVisible(bool(overview.figures))
        if overview.profile is None:
            self.totals.show_figures(overview.figures)
        else:
            self.queue.show_overview(overview)
            self._draw_profile(log, overview.profile)

    def _draw_profile(self, log: Log, profile: Profile) -> None:
        across, edges = time_scale(log.time_unit, log.on_clock), profile.edges
        middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges) * 0.9

        def arrivals(plot: Plot) -> None:
            for colour, (name, rates) in enumerate(profile.arrivals.items()):
                plot.steps("" if name == "all" else name.title(), edges, rates, colour)

        if profile.arrivals:
            self.arrivals.draw(
                across, Scale("Starts an hour" if log.shape == "services" else "Joins an hour"), arrivals
            )
        else:
            self.arrivals.say("This log does not show arrivals.")
        if np.isnan(profile.mean_wait).all():
            self.waits.say("This log does not show each customer's wait.")
        else:
            up = Scale(f"Wait ({log.time_unit})")
            self.waits.draw(across, up, lambda plot: plot.bars("", middles, profile.mean_wait, 0, widths))
        if np.nansum(profile.p_abandon):
            up = Scale("Gave up", percent=True)
            self.abandonment.draw(across, up, lambda plot: plot.bars("", middles, profile.p_abandon, 1, widths))
        else:
            self.abandonment.say("Nobody in this log is recorded as giving up.")

    def _export(self) -> None:
        project = self.workspace.project
        log = project.log
        if log and (path := dialogs.file_to_write(self, "Export", f"{Path(log.name).stem} visits", "CSV", ".csv")):

            def work(progress: Progress) -> str:
                refuse_to_overwrite(path, project.sources)
                write_log(log, path, progress)
                return loss_in_writing(log)

            self.error.say()
            self.workspace.tasks.start("export", "Exporting", work, self.export_warning.say, self._fail)

    def _fail(self, error: QueueLensError) -> None:
        self.error.say(error)
