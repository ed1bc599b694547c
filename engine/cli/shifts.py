"""The part of `staff` that plans shifts, or tries a given roster."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any

from engine.cli.forecast import add_forecast_options, forecast_from
from engine.cli.output import print_json, print_notes, print_paragraphs, print_sheet, progress_bar
from engine.errors import QueueLensError
from engine.files import decode, read_bytes
from engine.logs import Recipe, read_log, read_recipe
from engine.model import write_model
from engine.model.units import SECONDS, format_clock
from engine.planning.given_rosters import parse_roster
from engine.planning.rosters import Means, Roster, Rosters
from engine.planning.shift_types import ShiftType, length_words, parse_breaks, parse_length
from engine.prediction import Plan
from engine.progress import Progress
from engine.project.analyses.forecast import FORECAST
from engine.project.analyses.plan import PlanInputs
from engine.project.analyses.shifts import SHIFTS, ShiftsInputs, people_in
from engine.project.project import Project
from engine.project.roster_tables import write_rosters
from engine.project.shift_table import COLUMNS, types_in_csv

__all__ = ["add_shift_options", "run_shifts", "wants_shifts"]

# As a share of the day.
_SHORTEST = 0.02


def add_shift_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("shifts").add_argument
    add(
        "--shift",
        action="extend",
        nargs="+",
        default=[],
        metavar="LENGTH",
        help="plan shifts of these lengths, such as 8h 4h",
    )
    add("--starts-every", metavar="LENGTH", help="default: each interval")
    add(
        "--break",
        dest="breaks",
        action="append",
        default=[],
        metavar="LENGTH",
        help="in each shift, such as 30min or '30min at 3h-5h'",
    )
    add("--shift-table", metavar="FILE", help=f"a CSV file of shift types, with any of: {', '.join(COLUMNS)}")
    add("--people", metavar="N", help="find the best service with these people; or such as 'Sales=10; Both=4'")
    add(
        "--budget",
        type=float,
        metavar="AMOUNT",
        help="find the best service for this much a week, or with no costs hours",
    )
    add("--roster", metavar="FILE", help="try these shifts: a CSV file with Day, Team, From, To, Breaks and People")
    add("--working-days", type=float, default=5, metavar="N", help="a week, for the headcount (default: 5)")
    add("--forecast", nargs="+", metavar="LOG", help="plan the dates after this log, and not the usual week")
    add("--recipe", metavar="FILE", help="how to read that log")
    add_forecast_options(parser)


def wants_shifts(options: Namespace) -> bool:
    if options.roster and (options.shift or options.shift_table or options.people or options.budget is not None):
        raise QueueLensError("--roster tries shifts as they are. Leave out the options that plan others.")
    if (
        options.holidays or options.country or options.growth or options.campaign or options.recipe
    ) and not options.forecast:
        raise QueueLensError("Holidays, growth and campaigns are for a forecast. Add --forecast LOG.")
    if (options.starts_every or options.breaks) and not options.shift:
        raise QueueLensError("--starts-every and --break describe the lengths in --shift. Add such as --shift 8h.")
    wanted = bool(options.shift or options.shift_table or options.roster)
    if not wanted and (options.people or options.budget is not None or options.forecast):
        raise QueueLensError("--people, --budget and --forecast are for shifts. Add such as --shift 8h.")
    return wanted


def run_shifts(options: Namespace, plan: PlanInputs, plan_as_data: Callable[[Plan], dict[str, Any]]) -> None:
    """If it is interrupted, it first gives the best that it has found."""
    if options.forecast and options.out:
        raise QueueLensError("A model holds one usual week, and not dates. Write the shifts with --table.")
    so_far: list[Any] = []
    try:
        with progress_bar(so_far.append) as progress:
            found = SHIFTS.work_out(_inputs(options, plan, progress), progress, options.threads)
    except KeyboardInterrupt:
        if so_far and isinstance(so_far[-1], Rosters):
            _show(so_far[-1], options, plan, plan_as_data)
        raise
    _show(found, options, plan, plan_as_data)


def _inputs(options: Namespace, plan: PlanInputs, progress: Progress) -> ShiftsInputs:
    unit = plan.model.time_unit
    every = parse_length(options.starts_every, unit) if options.starts_every else None
    lengths = [parse_length(text, unit) for text in options.shift]
    if lengths and min(lengths) < _SHORTEST * plan.model.run.length * SECONDS[unit]:
        raise QueueLensError(f"A shift of {length_words(min(lengths))} is too short. Give its unit, as in --shift 8h.")
    types = [
        ShiftType(length, parse_breaks(";".join(options.breaks), length, unit), every)
        for length in dict.fromkeys(lengths)
    ]
    types += types_in_csv(_text_of(options.shift_table)) if options.shift_table else ()
    forecast = None
    if options.forecast:
        log = read_log(options.forecast, read_recipe(options.recipe) if options.recipe else Recipe(), progress)
        forecast = FORECAST.inputs(Project(log=log, tools=forecast_from(options)))
    means = Means(people_in(options.people) if options.people else {}, options.budget)
    roster = parse_roster(_text_of(options.roster)) if options.roster else ()
    return ShiftsInputs(plan, types, means or None, roster, options.working_days, forecast)


def _text_of(path: str) -> str:
    return decode(read_bytes(path, most_megabytes=5))[0]


def _show(found: Rosters, options: Namespace, plan: PlanInputs, plan_as_data: Callable[[Plan], dict[str, Any]]) -> None:
    if options.out:
        write_model(found.weeks[0].plan.applied_to(plan.model), options.out)
    if options.table:
        write_rosters(found, options.table)
    if options.json:
        weeks = [{**plan_as_data(week.plan), **_as_data(week)} for week in found.weeks]
        by_week = {"weeks": weeks} if options.forecast else {}
        print_json({**weeks[0], **by_week, "headcount": found.headcounts, "warnings": SHIFTS.warnings(found)})
        return
    print_paragraphs([SHIFTS.headline(found), *SHIFTS.summary(found)])
    for sheet in SHIFTS.tables(found):
        print()
        print_sheet(sheet)
    print_notes("Warnings", SHIFTS.warnings(found))


def _as_data(week: Roster) -> dict[str, Any]:
    def span(start: int, end: int) -> dict[str, str]:
        return {"from": format_clock(start), "to": format_clock(end)}

    return {
        "shifts": [
            {
                "weekday": own.weekday,
                "team": own.team,
                **span(own.start, own.end),
                "breaks": [span(*ends) for ends in own.breaks],
                "count": own.count,
            }
            for own in week.shifts
        ],
        "paid_time": week.paid_hours * 3600 / SECONDS[week.plan.time_unit],
        "shift_cost": week.cost,
        "lower_bound": week.lower_bound,
        "dates": week.dates,
    }
