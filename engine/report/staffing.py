"""What the report says of the staffing plan: its section, and its part of the summary."""

from collections.abc import Iterator

from engine.prediction import Plan
from engine.prediction.plan_plots import plan_figures
from engine.prediction.plan_wording import goal_text, plan_headline, plan_summary
from engine.project import Project
from engine.project.analyses.plan import plan_to_show
from engine.project.plan_tables import queues_table, schedule_table, teams_table, week_table, weekdays_table
from engine.report.document import Block, Figures, Text
from engine.report.wording import at, for_the_client, if_outdated


def staffing(project: Project) -> Iterator[Block]:
    if (plan := plan_to_show(project)) is None:
        return
    promise, *others = plan_summary(plan)
    yield from if_outdated(project, "plan")
    yield Text(f"For {goal_text(plan)}, the plan{at(project, plan.station)} has {plan_headline(plan)}.")
    yield Text(promise)
    yield from doubt_beside_the_promise(plan)
    yield from map(Text, others)
    yield Text(" ".join(for_the_client(plan.other_warnings)), "small")
    if plan.skills:
        yield from (teams_table(plan), queues_table(plan))
    servers, *figures = plan_figures(plan)
    if plan.by_weekday:
        yield Figures([servers])
    yield Figures(figures)
    yield from _tables_of_a_week(plan) if plan.by_weekday else _table_of_a_day(plan)


def doubt_beside_the_promise(plan: Plan) -> Iterator[Block]:
    yield from (Text(finding, "warning") for finding in for_the_client([plan.doubt_warning]))


def _table_of_a_day(plan: Plan) -> Iterator[Block]:
    table = schedule_table(plan).without("To")
    yield table if plan.costs.shrinkage else table.without("Rostered")


def _tables_of_a_week(plan: Plan) -> Iterator[Block]:
    yield weekdays_table(plan)
    yield Text("Servers at work under the plan", "heading")
    yield week_table(plan)
    for team in plan.skills if len(plan.skills) > 1 else ():
        yield Text(f"Of those, in the team {team}", "heading")
        yield week_table(plan, team=team)
    if plan.costs.shrinkage:
        yield Text(f"Servers to roster, with a shrinkage of {plan.costs.shrinkage:.0%}", "heading")
        yield week_table(plan, "rostered")
    if plan.today:
        yield Text("Servers at work today", "heading")
        yield week_table(plan, "today")
