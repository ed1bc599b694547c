"""The Forecast page: the dates after the log, by day and by interval."""

from engine.planning import forecast_plots as plots
from engine.planning.forecast_wording import date_text, summary
from engine.planning.outlooks import Forecast
from engine.project.analyses.forecast import FORECAST
from engine.project.forecast_tables import backtest_table, dates_table, intervals_table, write_forecast
from gui.widgets.analysis import AnalysisPage
from gui.widgets.basics import Choice, Notes, column, holder, named, row, scrolled, split, tabs
from gui.widgets.exporting import export_button
from gui.widgets.plot import Plot
from gui.widgets.table import Table
from gui.workspace import Workspace

# In lines of text.
_FORM_WIDTH = 21
_NOT_YET = "This is drawn once there is a forecast."
_ONLY_LOGGED = "These are arrivals as the log counts them. Estimate the demand first, to forecast first attempts too."


class ForecastPage(AnalysisPage):
    help_page = "forecast"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, FORECAST, "Forecast")
        self.export = export_button(
            "Forecast", "Every interval, as a table", lambda path: write_forecast(self.value, path)
        )
        self.queue = named(Choice(on_choice=lambda _: self._draw()), "Queue shown")
        self.date = named(Choice(on_choice=lambda _: self._draw()), "Date")
        self.daily, self.day, self.handle = Plot("By date", "", self.queue), Plot("One date"), Plot("Handle time")
        self.dates, self.intervals, self.backtest = Table("By date"), Table("By interval"), Table("Backtest")
        self.notes = Notes("")
        self.tabs = tabs(
            ("One date", self.day),
            ("Handle time", self.handle),
            ("Intervals", self.intervals),
            ("All dates", self.dates),
            ("Backtest", self.backtest),
        )
        self.tabs.setCornerWidget(self.date)
        left = scrolled(holder(column(self.form, (self.notes, 1))))
        left.setFixedWidth(_FORM_WIDTH * self.fontMetrics().height())
        body = row(left, (split((self.daily, 1), (self.tabs, 1), vertical=True), 1), gap=16)
        self.lay_out([self.export, self.go, self.stop], self.outdated, (body, 1))

    def refresh(self) -> None:
        if self.workspace.project.log is None:
            self.show_need_for_a_log("A forecast carries a log's history on into the coming weeks.")
            return
        super().refresh()
        self.export.setEnabled(self.workspace.project.is_current(FORECAST.name))

    def show_result(self, found: Forecast | None) -> None:
        self.headline.setText(FORECAST.headline(found) if found else "How many will come?")
        self.subline.setText(summary(found) if found else "Choose how far ahead, and press Forecast.")
        log = self.workspace.project.log
        notes = list(found.notes) if found else []
        if found and not found.whole.first_attempts and log and log.shape != "totals":
            notes.append(_ONLY_LOGGED)
        self.notes.show_notes(found.warnings if found else (), notes)
        queues, dates = found.queues if found else {}, found.dates if found else []
        self.queue.offer([("All queues", None), *((name, name) for name in queues)], self.queue.value)
        self.queue.setVisible(bool(queues))
        days = [
            (f"{date:%a} {date_text(date)}", day)
            for day, date in enumerate(dates)
            if found and found.is_open[day].any()
        ]
        self.date.offer(days)
        self.date.setVisible(bool(days))
        self.tabs.setTabVisible(self.tabs.indexOf(self.handle), bool(found and found.whole.handle_time is not None))
        self.tabs.setTabVisible(self.tabs.indexOf(self.backtest), bool(found and found.backtest.scores))
        self.backtest.show_sheet(backtest_table(found) if found else None, in_order=True)
        self._draw()

    def _draw(self) -> None:
        if (found := self.value) is None:
            for plot in (self.daily, self.day, self.handle):
                plot.say(_NOT_YET)
            for table in (self.dates, self.intervals):
                table.show_sheet(None)
            return
        outlook, day = found.queues.get(self.queue.value, found.whole), self.date.value
        self.daily.show_figure(plots.daily_figure(found, outlook))
        self.day.show_figure(plots.date_figure(found, outlook, day))
        self.handle.show_figure(plots.handle_figure(found, outlook, day), "The log has too few handle times here.")
        self.dates.show_sheet(dates_table(found, outlook), in_order=True)
        self.intervals.show_sheet(intervals_table(found, outlook, day), in_order=True)
