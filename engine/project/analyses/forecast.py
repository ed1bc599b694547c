"""The forecast of the dates after the log."""

from collections.abc import Sequence
from dataclasses import dataclass

from engine.figures import Figure
from engine.logs import Log
from engine.planning import forecast_plots as plots
from engine.planning import forecast_wording as wording
from engine.planning.forecasts import LONGEST_HORIZON, USUAL_HORIZON, Forecast, forecast
from engine.planning.special_days import Campaign, parse_campaigns, parse_dates
from engine.progress import Progress
from engine.project.analysis import Analysis, log_of
from engine.project.forecast_tables import backtest_table, dates_table
from engine.project.project import Project
from engine.project.schema.forecast import SavedForecast
from engine.project.settings import FROM_THE_PROJECT, Question, asked, offering
from engine.project.tables import Sheet
from engine.project.typed import length_in, whole


@dataclass(frozen=True)
class ForecastSettings:
    days: int = asked("Days ahead", str(USUAL_HORIZON), f"Up to {LONGEST_HORIZON}", read=whole)
    interval: str | None = asked("Interval", "", "Such as 15min", read=str, empty="automatic")
    station: str | None = asked("Queue", options=FROM_THE_PROJECT)
    country: str | None = asked(
        "Holidays of", "", "A country or a region, such as US, France or GB-SCT", read=str, empty="no country"
    )
    holidays: tuple[str, ...] | None = asked(
        "Special days",
        "",
        "Past or coming, such as 2026-05-01, 2026-12-24 to 2026-12-26",
        read=parse_dates,
        empty="none",
    )
    growth: float | None = asked("Growth a month", "", "Such as 2%, on top of the history's own trend", empty="none")
    campaigns: tuple[Campaign, ...] | None = asked(
        "Campaigns", "", "Such as 2026-04-06 to 2026-04-10 +20%; 2026-12-24 -50%", read=parse_campaigns, empty="none"
    )


@dataclass(frozen=True)
class ForecastInputs:
    """The arguments of `forecast`."""

    log: Log
    days: int
    interval: float | None
    station: str | None
    country: str
    special_days: Sequence[str]
    growth: float
    campaigns: Sequence[Campaign]
    first_attempts: bool
    redial: float | None
    seed: int


class ForecastAnalysis(Analysis[ForecastSettings, ForecastInputs, Forecast]):
    name = "forecast"
    title = "Forecast"
    doing = "Forecasting"
    settings = ForecastSettings
    saved = SavedForecast
    own_section = True
    method = (
        "Forecast. A day's level is a sum of effects for the weekday, recent days, a trend and the calendar, each as "
        "large as the history shows it to be. A profile shares it among the intervals. The method is picked, and its "
        "intervals are checked, by forecasting the end of the history from what came before."
    )

    def questions(self, project: Project) -> list[Question]:
        stations = project.log.stations if project.log and project.log.stations[1:] else ()
        return offering(super().questions(project), station=[("Every queue", ""), *((own, own) for own in stations)])

    def inputs(self, project: Project) -> ForecastInputs:
        log, settings, redial = log_of(project), self.answers(project), None
        if estimated := bool(project.rounds and project.estimate):
            from engine.project.analyses.study import redial_in  # It loads the simulator, which the command can spare.

            redial = redial_in(project)
        return ForecastInputs(
            log=log,
            days=settings.days,
            interval=length_in(settings.interval, log.time_unit, "interval"),
            station=settings.station,
            country=settings.country or "",
            special_days=settings.holidays or (),
            growth=settings.growth or 0.0,
            campaigns=settings.campaigns or (),
            first_attempts=estimated,
            redial=redial,
            seed=project.seed if estimated else 1,
        )

    def work_out(self, inputs: ForecastInputs, progress: Progress, threads: int | None = None) -> Forecast:
        return forecast(**vars(inputs), threads=threads, progress=progress)

    def is_wanted(self, project: Project) -> bool:
        """It is in a report only once it has been asked for."""
        return project.log is not None and project.result(self.name) is not None

    def headline(self, value: Forecast) -> str:
        return wording.headline(value)

    def summary(self, value: Forecast) -> list[str]:
        return [wording.summary(value), *value.notes]

    def tables(self, value: Forecast) -> list[Sheet]:
        return [dates_table(value), *([backtest_table(value)] if value.backtest.scores else [])]

    def figures(self, value: Forecast) -> list[Figure]:
        return [
            plots.daily_figure(value, value.whole),
            plots.date_figure(value, value.whole, plots.busiest_date(value)),
        ]


FORECAST = ForecastAnalysis()
