"""`forecast`: arrivals and handle times on the dates after a log."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from engine.cli.options import add_log_options, add_redial_option, log_from, redial_from
from engine.cli.output import print_json, print_notes, print_paragraphs, print_sheet, progress_bar
from engine.model.units import format_clock
from engine.planning.forecasts import LONGEST_HORIZON, USUAL_HORIZON
from engine.planning.outlooks import Forecast, Outlook
from engine.project.analyses.forecast import FORECAST
from engine.project.forecast_tables import write_forecast
from engine.project.project import Project
from engine.project.table_files import require_a_table_name

__all__ = ["add_arguments", "add_forecast_options", "forecast_from", "run"]

_ENDS = ("value", "low", "high")


def add_arguments(parser: ArgumentParser) -> None:
    add_log_options(parser)
    add_forecast_options(parser)
    add = parser.add_argument
    add("--interval", metavar="LENGTH", help="default: that of the totals, or 30 minutes")
    add("--station", metavar="NAME", help="only this queue (default: all together, and each)")
    add("--first-attempts", action="store_true", help="estimate the true demand, and forecast that too")
    add_redial_option(parser)
    add("--out", metavar="FILE", help="write every interval: .csv or .xlsx")
    add("--seed", type=int, default=1, help="for the estimate of demand (default: 1)")
    add("--threads", type=int, metavar="N", help="default: one for each core")


def add_forecast_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--days", default=str(USUAL_HORIZON), metavar="N", help=f"default: {USUAL_HORIZON}; at most {LONGEST_HORIZON}")
    add("--holidays", action="append", default=[], metavar="DATE,...", help="special days, past or coming")
    add("--country", default="", metavar="CODE", help="whose public holidays to allow for, such as US or GB-SCT")
    add("--growth", default="", metavar="SHARE", help="a month, such as 2%%")
    add("--campaign", action="append", default=[], metavar="TEXT", help="such as '2026-04-06 to 2026-04-10 +20%%'")


def forecast_from(options: Namespace) -> dict[str, str]:
    """Return those options as a project keeps them."""
    texts = {name: getattr(options, name) for name in ("days", "country", "growth")}
    texts |= {"holidays": ",".join(options.holidays), "campaigns": ";".join(options.campaign)}
    return {f"{FORECAST.name}.{name}": text for name, text in texts.items()}


def run(options: Namespace) -> None:
    if options.out:
        require_a_table_name(options.out)
    with progress_bar() as progress:
        tools = {**forecast_from(options), "forecast.interval": options.interval or ""}
        inputs = replace(
            FORECAST.inputs(Project(log=log_from(options, progress), tools=tools)),
            station=options.station,
            first_attempts=options.first_attempts or options.redial is not None,
            redial=redial_from(options),
            seed=options.seed,
        )
        found = FORECAST.work_out(inputs, progress, options.threads)
    warnings = (*inputs.log.warnings, *found.warnings)
    if options.out:
        write_forecast(found, options.out)
    if options.json:
        print_json(
            {
                "time_unit": found.time_unit,
                **_as_data(found, found.whole),
                "by_queue": {name: _as_data(found, own) for name, own in found.queues.items()},
                "backtest": found.backtest,
                "special_days": found.special_days,
                "notes": found.notes,
                "warnings": warnings,
            }
        )
        return
    print_paragraphs([FORECAST.headline(found), *FORECAST.summary(found)])
    for sheet in FORECAST.tables(found):
        print()
        print_sheet(sheet)
    print_notes("Warnings", warnings)


def _as_data(found: Forecast, outlook: Outlook) -> dict[str, Any]:
    series = {"arrivals": outlook.arrivals, "first_attempts": outlook.first_attempts}
    by_date = {name: own.by_date for name, own in series.items() if own}
    by_interval = {name: own.by_interval for name, own in series.items() if own}
    if outlook.handle_time is not None:
        by_interval["handle_time"] = outlook.handle_time
    dates, times = [str(date) for date in found.dates], [format_clock(edge) for edge in found.edges]

    def estimates(tables: dict[str, np.ndarray], *place: Any) -> dict[str, Any]:
        return {name: dict(zip(_ENDS, own[:, *place].tolist(), strict=True)) for name, own in tables.items()}

    return {
        "total": {name: own.total for name, own in series.items() if own},
        "dates": [{"date": dates[day], **estimates(by_date, day)} for day in np.flatnonzero(found.is_open.any(axis=1))],
        "intervals": [
            {"date": dates[day], "from": times[place], "to": times[place + 1], **estimates(by_interval, day, place)}
            for day, place in np.argwhere(found.is_open).tolist()
        ],
    }
