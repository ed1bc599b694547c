"""`staff`: the cheapest schedule that meets a target."""

from argparse import ArgumentParser, Namespace
from typing import Any

import numpy as np

from engine.cli.options import add_simulation_options, share_from
from engine.cli.output import print_json, print_notes, print_paragraphs, print_sheet, progress_bar
from engine.cli.shifts import add_shift_options, run_shifts, wants_shifts
from engine.estimate import Estimate
from engine.files import require_writable
from engine.model import read_model, write_model
from engine.model.units import parse_duration
from engine.prediction import Costs, Plan
from engine.prediction.plan_rows import plan_rows
from engine.prediction.plan_wording import plan_summary
from engine.prediction.plans import Outcome, Whose
from engine.prediction.targets import HANG_UPS, SPANS
from engine.project.analyses.plan import PLAN, PlanInputs, range_around
from engine.project.plan_tables import write_plan
from engine.project.table_files import require_a_table_name
from engine.project.typed import amounts_by_name


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL")
    add("--target", required=True, help="such as '80%% within 20s', or 'abandonment under 5%%'")
    add("--interval", metavar="LENGTH", help="default: half an hour")
    add("--station", metavar="NAME", help="default: every queue if sources feed several, and else the first")
    add("--every-station", action="store_true", help="plan the staff of all the stations together")
    add("--target-on", choices=("queue", "whole"), default="queue", help="each queue (default), or all together")
    add("--team-cost", action="append", default=[], metavar="TEAM=AMOUNT", help="for an hour; repeat it")
    add("--team-most", action="append", default=[], metavar="TEAM=N", help="the most at work at once; repeat it")
    add("--out", metavar="FILE", help="write the model with the whole plan in it")
    add("--table", metavar="FILE", help="write the plan as a table: .csv or .xlsx")
    add("--most-servers", type=int, metavar="N")
    add("--most-occupancy", metavar="SHARE", help="of time at work in any interval, such as 85%%")
    add("--target-over", choices=SPANS, default="interval", help="what the target holds over (default: each interval)")
    add("--hang-ups", choices=HANG_UPS, default="missed", help="how a service level counts them (default: missed)")
    add("--server-cost", type=float, default=0, metavar="AMOUNT", help="for an hour")
    add("--overtime-cost", type=float, default=0, metavar="AMOUNT", help="for an hour")
    add("--lost-cost", type=float, default=0, metavar="AMOUNT", help="for each customer who balks or gives up")
    add("--shrinkage", default="0", metavar="SHARE", help="paid time not spent at work, such as 30%%")
    add("--demand-error", metavar="SHARE", help="half the width of demand's 95%% interval, such as 5%%")
    add_simulation_options(parser)
    add_shift_options(parser)


def run(options: Namespace) -> None:
    model = read_model(options.model)
    if options.table:
        require_a_table_name(options.table)
    for path in filter(None, (options.out, options.table)):
        require_writable(path)
    team_costs, team_most = (
        amounts_by_name(";".join(own)) if own else {} for own in (options.team_cost, options.team_most)
    )
    side_by_side = len(model.stations) > 1 and not any(station.routing for station in model.stations)
    inputs = PlanInputs(
        model=model,
        target=options.target,
        interval=parse_duration(options.interval, model.time_unit) if options.interval else None,
        station=options.station,
        costs=Costs(
            options.server_cost, options.overtime_cost, options.lost_cost, share_from(options.shrinkage), team_costs
        ),
        demand_range=range_around(share_from(options.demand_error or "0")),
        most_servers=options.most_servers,
        seed=options.seed,
        most_occupancy=share_from(options.most_occupancy) if options.most_occupancy else None,
        target_over=options.target_over,
        hang_ups=options.hang_ups,
        every_team=options.every_station or (side_by_side and options.station is None),
        on_the_whole=options.target_on == "whole",
        most_by_team={team: int(most) for team, most in team_most.items()},
    )
    if wants_shifts(options):
        run_shifts(options, inputs, _as_data)
        return
    with progress_bar() as progress:
        plan = PLAN.work_out(inputs, progress, options.threads)
    if options.out:
        write_model(plan.applied_to(model), options.out)
    if options.table:
        write_plan(plan, options.table)
    if options.json:
        print_json(_as_data(plan))
        return
    promise, *others = plan_summary(plan)
    print_paragraphs([PLAN.headline(plan), promise, plan.doubt_warning, *others])
    for sheet in PLAN.tables(plan):
        print()
        print_sheet(sheet)
    print_notes("Warnings", plan.other_warnings)


def _as_data(plan: Plan) -> dict[str, Any]:
    rows = []
    for row in plan_rows(plan):
        start, end = row.clock_times
        rows.append({"weekday": row.weekday, "team": row.team, "from": start, "to": end, "at_work": row.at_work})
    return {
        "time_unit": plan.time_unit,
        "teams": plan.teams,
        "plan": rows,
        "target_over": plan.target_over,
        "target_on": "queue" if plan.each_queue else "whole",
        "most_occupancy": plan.most_occupancy,
        "busiest_day": plan.weekday,
        **_of_a_plan(plan),
        "by_weekday": {weekday: _of_a_plan(day) for weekday, day in plan.by_weekday.items()},
        "warnings": plan.warnings,
    }


def _of_a_plan(plan: Plan) -> dict[str, Any]:
    """The keys that a week and each of its days have alike."""
    return {
        **_of_an_outcome(plan, "outcome"),
        "erlang": plan.erlang,
        "today": plan.today and _of_an_outcome(plan, "today"),
        "recorded": plan.recorded and {"share": plan.recorded_share, **_of_an_outcome(plan, "recorded")},
        "curve": [dict(zip(("server_time", "cost", "result"), point, strict=True)) for point in plan.curve.T],
        "chance": _by_interval(plan.chances),
    }


def _of_an_outcome(plan: Plan, whose: Whose) -> dict[str, Any]:
    outcome: Outcome = getattr(plan, whose)

    def results(table: np.ndarray) -> list[dict[str, Any]]:
        return [
            {"target": target, "overall": Estimate(*rows[-1]), "intervals": [Estimate(*row) for row in rows[:-1]]}
            for target, rows in zip(plan.targets, table.tolist(), strict=True)
        ]

    counts = plan.counts_of(next(iter(plan.teams)), whose)
    return {
        "schedule": [[time, count] for (time, _), count in zip(plan.schedule, counts.tolist(), strict=True)],
        "server_time": float(counts @ np.diff(plan.edges)),
        **{name: getattr(outcome, name) for name in ("rostered", "overtime", "lost", "cost", "missed")},
        "results": results(outcome.results),
        "by_queue": {name: results(own) for name, own in outcome.by_queue.items()},
        "hours_by_team": {team: plan.hours_of(team, whose) for team in plan.teams},
        "share_lost": _by_interval(outcome.share_lost),
        "occupancy": _by_interval(outcome.occupancy),
        "hours": plan.hours(whose),
    }


def _by_interval(values: np.ndarray | None) -> dict[str, Any] | None:
    return None if values is None else {"overall": values[-1], "intervals": values[:-1]}
