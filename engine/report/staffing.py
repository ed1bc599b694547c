"""The report's sections on the staffing plan and on shifts."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from engine.planning import roster_wording
from engine.prediction import Plan
from engine.prediction.plan_plots import plan_figures
from engine.prediction.plan_wording import beside_today, goal_text, plan_headline, plan_remarks, promise, recorded_gap
from engine.project import Project
from engine.project.analyses.plan import plan_to_show
from engine.project.analyses.shifts import SHIFTS
from engine.project.plan_tables import queues_table, schedule_table, teams_table, week_table, weekdays_table
from engine.project.tables import Cell, Length, Share, cell_number
from engine.report.advice import today_text
from engine.report.document import Block, Figures, Text
from engine.report.proposal import shifts_to_show
from engine.report.wording import at, for_the_client, if_outdated, points

# More would not fit across a page.
_MOST_COLUMNS_WITH_INTERVALS = 10


def staffing(project: Project) -> Iterator[Block]:
    if (plan := plan_to_show(project)) is None:
        return
    yield from if_outdated(project, "plan")
    with_losses = ", with the value of those lost" if plan.costs.has_wages and plan.costs.lost_customer else ""
    words = f"For {goal_text(plan)}, the plan{at(project, plan.station)} has {plan_headline(plan)}{with_losses}."
    yield Text(f"{words} {promise(plan)}")
    yield from doubts_of([plan])
    yield from points([today_text(plan), recorded_gap(plan), *plan_remarks(plan)])
    yield from points(for_the_client(plan.other_warnings))
    if project.model and any(station.retry for station in project.model.stations):
        yield Text("Arrivals and losses here count every attempt, so someone who tries again counts twice.", "small")
    if plan.skills:
        yield from (teams_table(plan), queues_table(plan))
    servers, *figures = plan_figures(plan)
    if plan.by_weekday:
        yield Text("Each weekday, under the plan and today" if plan.today else "Each weekday", "heading")
        yield weekdays_table(plan)
    yield from (Figures([servers]), Figures(figures))
    yield from _tables_of_a_week(plan) if plan.by_weekday else _table_of_a_day(plan)


def shifts(project: Project) -> Iterator[Block]:
    if (found := shifts_to_show(project)) is None:
        return
    plans, first = [week.plan for week in found.weeks], found.weeks[0]
    yield from if_outdated(project, SHIFTS.name)
    yield Text(f"The roster{at(project, first.plan.station)} has {SHIFTS.headline(found)}.")
    yield from (Text(roster_wording.service(found, week)) for week in found.weeks)
    yield from doubts_of(plans)
    # Today's staff are told of as on page one, so that the hours are rounded alike.
    remarks = [remark for remark in roster_wording.remarks(found, first) if remark != beside_today(first.plan)]
    yield from points([*remarks, today_text(first.plan)])
    doubts = {plan.doubt_warning for plan in plans}
    yield Text(" ".join(for_the_client(own for own in SHIFTS.warnings(found) if own not in doubts)), "small")
    yield Figures(SHIFTS.figures(found))
    days, to_work = SHIFTS.tables(found)
    yield from (Text("Each day", "heading"), days, Text("The shifts to work", "heading"), to_work)


def doubts_of(plans: Iterable[Plan]) -> Iterator[Text]:
    """Yield, once each, what must stand beside the promises of those plans."""
    for finding in dict.fromkeys(for_the_client(plan.doubt_warning for plan in plans)):
        yield Text(finding, "warning")


def _in_whole_people(cell: Cell) -> Cell:
    return round(cell) if isinstance(cell, float) else cell


def _table_of_a_day(plan: Plan) -> Iterator[Block]:
    table = schedule_table(plan)
    table = table if plan.costs.shrinkage else table.without("Rostered")
    # The chance in one interval means little if no interval has to meet the target.
    table = table if plan.target_over == "interval" else table.without("Chance")
    if len(table.header) > _MOST_COLUMNS_WITH_INTERVALS:
        table = replace(table, rows=[list(map(_without_an_interval, row)) for row in table.rows])
    yield table


def _without_an_interval(cell: Cell) -> Cell:
    return replace(cell, value=cell_number(cell)) if isinstance(cell, Share | Length) else cell


def _tables_of_a_week(plan: Plan) -> Iterator[Block]:
    yield Text(
        "Servers at work under the plan and today" if plan.today else "Servers at work under the plan", "heading"
    )
    table = schedule_table(plan)
    yield replace(table, rows=[list(map(_in_whole_people, row)) for row in table.rows], tips={})
    if any(isinstance(cell, float) for row in table.rows for cell in row):
        yield Text("Today's numbers are averages, to the nearest person. A blank is a closed time.", "small")
    for team in plan.skills if len(plan.skills) > 1 else ():
        yield Text(f"Under the plan, in the team {team}", "heading")
        yield week_table(plan, team=team)
    if plan.costs.shrinkage:
        yield Text(f"Servers to roster, with a shrinkage of {plan.costs.shrinkage:.0%}", "heading")
        yield week_table(plan, "rostered")
