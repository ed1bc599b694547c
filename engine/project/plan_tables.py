"""A staffing plan as tables: one day in full, the week at a glance, and a roster's rows for a file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from engine.estimate import Estimate
from engine.files import PathLike
from engine.model.weekdays import FULL_NAMES, alike, weekdays_key
from engine.prediction.plan_rows import open_intervals, plan_rows
from engine.prediction.plan_wording import edge_texts, share_lost
from engine.prediction.plans import Plan, Whose
from engine.prediction.targets import Target
from engine.project.table_files import write_tables
from engine.project.tables import Cell, Length, Share, Sheet

_TIPS = {
    "Rostered": "Allowing for shrinkage",
    "Today": "At work under the model's own schedule",
    "Lost": "Of those who come, the share who balk or give up",
    "Occupancy": "Ringing, service and wrap-up over time at work",
    "Chance": "Of meeting the target, allowing for the uncertainty in demand",
    "For recorded demand": "At work under a plan for only the demand that the log shows",
}

_Column = tuple[str, Sequence[Cell]]


def plan_tables(plan: Plan) -> list[Sheet]:
    """Return the schedule, and for a week what each weekday costs and gives."""
    tables = [schedule_table(plan), weekdays_table(plan)] if plan.by_weekday else [schedule_table(plan)]
    return [*tables, teams_table(plan), queues_table(plan)] if plan.skills else tables


def teams_table(plan: Plan) -> Sheet:
    """Return each team's hours and its largest number at work, beside today's."""
    teams, columns = plan.teams, list[_Column]()
    for whose, words in _sides(plan):
        most = [max(day.counts_of(team, whose).max() for day in plan.each_day) for team in teams]
        columns += [(f"Hours{words}", [plan.hours_of(team, whose) for team in teams])]
        columns += [(f"Most at work{words}", _counts(np.array(most)))]
    return _sheet("Teams", [("Team", list(teams)), ("Serves", [", ".join(own) for own in teams.values()]), *columns])


def queues_table(plan: Plan) -> Sheet:
    """Return the service at each station of a plan of teams, beside today's."""
    columns: list[_Column] = [("Queue", list(plan.outcome.by_queue))]
    for place, target in enumerate(plan.targets):
        for whose, words in _sides(plan):
            ends = [own[place, -1].tolist() for own in getattr(plan, whose).by_queue.values()]
            cells = [result_cell(plan, target, Estimate(*(own if whose == "outcome" else own[:1]))) for own in ends]
            columns.append((f"{target.title(plan.time_unit)}{words}", cells))
    return _sheet("Queues", columns)


def _sides(plan: Plan) -> list[tuple[Whose, str]]:
    return [("outcome", ""), ("today", ", today")] if plan.today else [("outcome", "")]


def schedule_table(plan: Plan) -> Sheet:
    """Return the staff in each interval, with no rows for closed hours. A week has a column for each kind of day."""
    if plan.by_weekday:
        return _week_beside_today(plan)
    times = edge_texts(plan)
    sheet = _sheet("Schedule", [("From", times[:-1]), ("To", times[1:]), *_by_interval(plan)])
    return replace(sheet, rows=[sheet.rows[place] for place in open_intervals(plan)])


def week_table(plan: Plan, what: Literal["at work", "rostered", "today"] = "at work", team: str = "") -> Sheet:
    """Return one column for each kind of day, in which a closed time is empty. Today's staff are means over a kind.

    With a `team`, it has those of that team who are at work.
    """

    def counts_on(day: Plan) -> np.ndarray:
        if what == "today" and day.today:
            return day.today.counts
        return day.outcome.rostered if what == "rostered" else day.counts_of(team)

    edges = np.unique(np.concatenate([day.edges for day in plan.each_day]).round(9))
    times, middles = edge_texts(plan, edges), (edges[1:] + edges[:-1]) / 2
    columns: list[_Column] = [("From", times[:-1]), ("To", times[1:])]
    schedules = {
        name: (day.edges.tolist(), [day.counts_of(own).tolist() for own in plan.teams])
        for name, day in plan.by_weekday.items()
    }
    for weekdays, _ in alike(schedules):
        days = [plan.by_weekday[name] for name in weekdays]
        counts = _counts(np.mean([counts_on(day) for day in days], axis=0))
        columns.append((weekdays_key(weekdays).title().replace(",", ", "), _at(middles, days[0], counts)))
    sheet = _sheet(what.capitalize(), columns)
    return replace(sheet, rows=[row for row in sheet.rows if any(cell is not None for cell in row[2:])])


def weekdays_table(plan: Plan) -> Sheet:
    """Return the hours and the service of each weekday and of the week, beside today's."""
    days = [*plan.by_weekday.values(), plan]
    sides = _sides(plan)
    columns: list[_Column] = [
        ("Day", [*(FULL_NAMES[name] for name in plan.by_weekday), "The week"]),
        ("Arrivals", [float(day.arrivals.sum() * len(day.each_day)) for day in days]),
        *((f"Hours{words}", [day.hours(whose) for day in days]) for whose, words in sides),
    ]
    for place, target in enumerate(plan.targets):
        for whose, words in sides if target.kind != "abandonment" else ():
            ends = [getattr(day, whose).results[place, -1].tolist() for day in days]
            cells = [result_cell(plan, target, Estimate(*(own if whose == "outcome" else own[:1]))) for own in ends]
            columns.append((f"{target.title(plan.time_unit)}{words}", cells))
    columns += [(f"Lost{words}", [Share(share_lost(day, whose)) for day in days]) for whose, words in sides]
    return _sheet("Weekdays", columns)


def roster_table(plan: Plan) -> Sheet:
    """Return a row for each weekday, team and interval, as in the command's JSON."""
    by_day = {(day, team): dict(_by_interval(day, team)) for day in plan.each_day for team in plan.teams}
    rows: list[list[Cell]] = []
    for row in plan_rows(plan):
        cells = {title: column[row.place] for title, column in by_day[row.day, row.team].items()}
        cells["Arrivals"] = float(row.day.arrivals[row.place] * row.share)
        weekday = FULL_NAMES[row.weekday] if row.weekday else "Every day"
        rows.append([weekday, row.team, *row.clock_times, *cells.values()])
    return Sheet("Plan", ["Weekday", "Team", "From", "To", *next(iter(by_day.values()))], rows, _TIPS)


def write_plan(plan: Plan, path: PathLike) -> None:
    """Write the roster's rows, as CSV or as a workbook by the suffix. A week's workbook has its summaries too."""
    write_tables([roster_table(plan), *(plan_tables(plan) if plan.by_weekday or plan.skills else [])], path)


def _week_beside_today(plan: Plan) -> Sheet:
    planned = replace(week_table(plan), title="Schedule")
    if plan.today is None:
        return planned
    today = week_table(plan, "today").without("From", "To")
    header = [*planned.header, *(f"{title} today" for title in today.header)]
    rows = [[*own, *todays] for own, todays in zip(planned.rows, today.rows, strict=True)]
    return Sheet("Schedule", header, rows, dict.fromkeys(header[len(planned.header) :], _TIPS["Today"]))


def _by_interval(day: Plan, team: str = "") -> Iterator[_Column]:
    """With a `team`, the staff are its own. The rest is of the whole site in any case."""
    outcome, today = day.outcome, day.today
    yield "Arrivals", day.arrivals.astype(float).tolist()
    yield "At work", _counts(day.counts_of(team))
    for name, counts in outcome.by_team.items() if not team and len(day.skills) > 1 else ():
        yield f"In {name}", _counts(counts)
    rostered = (
        np.ceil(day.counts_of(team) / (1 - day.costs.shrinkage) - 1e-9) if team in day.skills else outcome.rostered
    )
    yield "Rostered", _counts(rostered)
    if today:
        yield "Today", _counts(day.counts_of(team, "today"))
    for place, target in enumerate(day.targets):
        title = target.title(day.time_unit)
        yield title, [result_cell(day, target, Estimate(*ends)) for ends in outcome.results[place, :-1].tolist()]
        if today:
            yield (
                f"{title}, today",
                [result_cell(day, target, value) for value in today.results[place, :-1, 0].tolist()],
            )
    if outcome.share_lost is not None and all(target.kind != "abandonment" for target in day.targets):
        yield "Lost", [Share(share) for share in outcome.share_lost[:-1].tolist()]
    if outcome.occupancy is not None:
        yield "Occupancy", [Share(share) for share in outcome.occupancy[:-1].tolist()]
    if day.chances is not None:
        yield "Chance", [Share(chance) for chance in day.chances[:-1].tolist()]
    if day.recorded:
        yield "For recorded demand", _counts(day.recorded.counts)


def _at(times: np.ndarray, day: Plan, cells: Sequence[Cell]) -> list[Cell]:
    """The cell of the interval that each time is in, or None where the day is closed."""
    is_open = set(open_intervals(day))
    return [cells[place] if place in is_open else None for place in (np.searchsorted(day.edges, times) - 1).tolist()]


def _counts(counts: np.ndarray) -> list[Cell]:
    """Whole numbers, unless some are means that are not."""
    return (counts if (counts % 1).any() else counts.astype(int)).tolist()


def result_cell(plan: Plan, target: Target, value: Estimate | float) -> Cell:
    return Length(value, plan.time_unit) if target.kind == "mean_wait" else Share(value)


def _sheet(title: str, columns: Sequence[_Column]) -> Sheet:
    header, cells = zip(*columns, strict=True)
    return Sheet(title, header, list(zip(*cells, strict=True)), _TIPS)
