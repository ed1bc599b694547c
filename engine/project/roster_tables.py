"""Shifts as tables: each one, each day's totals, and those at work in each interval."""

from dataclasses import replace

from engine.files import PathLike
from engine.model.weekdays import FULL_NAMES, alike, weekdays_key
from engine.planning.roster_wording import clock_text, day_title, days_in_order
from engine.planning.rosters import Roster, Rosters, Shift
from engine.prediction.plan_wording import share_lost
from engine.project.plan_tables import result_cell, roster_table
from engine.project.table_files import write_tables
from engine.project.tables import Cell, Share, Sheet

__all__ = ["days_table", "shifts_table", "write_rosters"]

_TIPS = {"Chance": "Of meeting the target over the day, allowing for the uncertainty in demand"}


def shifts_table(*weeks: Roster, in_brief: bool = False) -> Sheet:
    """`in_brief` joins the weekdays that are alike, and the people who differ only in their breaks."""
    rows: list[list[Cell]] = []
    for week in weeks:
        by_day: dict[str, list[Shift]] = {}
        for shift in sorted(week.shifts, key=lambda own: week.dates.get(own.weekday or "", "")):
            by_day.setdefault(shift.weekday or "", []).append(shift)
        cells = {weekday: _rows(shifts, in_brief) for weekday, shifts in by_day.items()}
        if in_brief and week.plan.by_weekday and not week.dates:
            rows += [[weekdays_key(days).title().replace(",", ", "), *row] for days, own in alike(cells) for row in own]
        else:
            rows += [
                [week.dates.get(day, FULL_NAMES.get(day, "Every day")), *row]
                for day, own in cells.items()
                for row in own
            ]
    sheet = Sheet("Shifts", ["Day", "Team", "From", "To", "Breaks", "People"], rows)
    return sheet.without(*["Team"] * (len(weeks[0].plan.teams) == 1), *["Breaks"] * (not any(sheet.column("Breaks"))))


def days_table(found: Rosters) -> Sheet:
    first = found.weeks[0]
    target, rows = first.plan.targets[0], list[list[Cell]]()
    for week in found.weeks:
        for day in days_in_order(week):
            own = replace(week, shifts=tuple(shift for shift in week.shifts if shift.weekday == day.weekday))
            rows.append(
                [
                    day_title(week, day.weekday),
                    float(day.arrivals.sum()),
                    sum(shift.count for shift in own.shifts),
                    own.paid_hours if own.paid_hours % 1 else int(own.paid_hours),
                    own.cost,
                    result_cell(day, target, day.outcome.overall),
                    Share(share_lost(day)),
                    None if day.chances is None else Share(min(round(float(day.chances[-1]), 2), 0.99)),
                ]
            )
    header = [
        "Day",
        "Arrivals",
        "Shifts",
        "Paid hours",
        "Cost",
        target.title(first.plan.time_unit),
        "All lost",
        "Chance",
    ]
    unused = ["Cost"] * (not first.is_priced) + ["Chance"] * (first.plan.chances is None)
    return Sheet("Days", header, rows, _TIPS).without(*unused, *["All lost"] * (target.kind == "abandonment"))


def write_rosters(found: Rosters, path: PathLike) -> None:
    """Write the shifts. A workbook also has the days, the headcount and each interval."""
    tables = [roster_table(week.plan).without("Rostered") for week in found.weeks]
    names = [{FULL_NAMES[day]: date for day, date in week.dates.items()} for week in found.weeks]
    rows = [
        [own.get(str(row[0]), row[0]), *row[1:]]
        for table, own in zip(tables, names, strict=True)
        for row in table.only(*tables[0].header).rows
    ]
    intervals = Sheet(
        "At work", ["Day", *tables[0].header[1:]], sorted(rows, key=lambda row: str(row[0])) if names[0] else rows
    )
    people = Sheet("Headcount", ["Team", "People"], list(found.headcounts.items()))
    write_tables([shifts_table(*found.weeks), days_table(found), people, intervals], path)


def _rows(shifts: list[Shift], in_brief: bool) -> list[list[Cell]]:
    people: dict[object, list[Shift]] = {}
    for own in shifts:
        people.setdefault((own.team, own.start, own.end, () if in_brief else own.breaks), []).append(own)
    return [
        [own[0].team, clock_text(own[0].start), clock_text(own[0].end), _breaks(own), sum(shift.count for shift in own)]
        for own in people.values()
    ]


def _breaks(shifts: list[Shift]) -> str:
    """Return each break's times, or the span within which these people take it in turn."""
    each = zip(*(own.breaks for own in shifts), strict=False)
    return " ".join(
        f"{'within ' * (len(set(own)) > 1)}{clock_text(min(own)[0])}-{clock_text(max(own)[1])}" for own in each
    )
