"""A roster that someone has pasted: reading it, and simulating what it delivers."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from engine.errors import QueueLensError, choices
from engine.model import Model
from engine.model.week import open_weekdays
from engine.model.weekdays import weekdays_in
from engine.planning.roster_making import Rostering, require_wages, step_of
from engine.planning.rosters import Roster, Shift, require_working_days
from engine.planning.shift_search import long_effort
from engine.planning.shift_types import RANGE_MARK
from engine.planning.timetable import DAY, days_apart
from engine.prediction.plan_making import Brief
from engine.progress import Progress

__all__ = ["EXAMPLE", "parse_roster", "try_roster"]

EXAMPLE = "Day, From, To, Breaks, People\nMon-Fri, 08:00, 16:00, 12:00-12:30, 4\nSat, 09:00, 13:00, , 2"
_LATEST_HOUR = 48
_HEADERS = {
    "day": ("day", "days", "weekday", "weekdays"),
    "team": ("team",),
    "from": ("from", "start", "starts", "start time", "in"),
    "to": ("to", "end", "ends", "end time", "finish", "until", "out"),
    "breaks": ("break", "breaks", "lunch"),
    "count": ("people", "count", "number", "staff", "agents"),
}
# Columns that change nothing. Any other might, so it is not passed over in silence.
_HARMLESS = ("name", "person", "agent", "employee", "shift", "note", "notes", "hours", "cost", "")
# A separator, or a space between the end of one time and the start of the next.
_BETWEEN_BREAKS = r"\s*[;,+]\s*|(?<=[\dm])\s+(?=\d)"
_CLOCK = r"(\d{1,2})(?:[:.]([0-5]\d))?(?::00)? ?([ap]m)?"
# In seconds. A longer shift that passes midnight is more likely one in the 12-hour clock.
_LONGEST_NIGHT = 13 * 3600
_MOST_ROWS, _MOST_PEOPLE = 5_000, 100_000


def parse_roster(text: str) -> tuple[Shift, ...]:
    """Read a table with a header, as in `EXAMPLE`. A shift with no weekday is on every open day."""
    lines = [line for line in text.lstrip("\ufeff").splitlines() if line.strip()]
    if not 1 < len(lines) <= _MOST_ROWS:
        raise QueueLensError(f"Give a header and 1 to {_MOST_ROWS:,} rows, like this:\n{EXAMPLE}", "roster")
    separator = next((mark for mark in "\t;" if mark in lines[0]), ",")
    try:
        header, *rows = (
            [cell.strip() for cell in row] for row in csv.reader(lines, delimiter=separator, skipinitialspace=True)
        )
    except csv.Error:
        raise QueueLensError(f"The roster is not a table. Write it like this:\n{EXAMPLE}", "roster") from None
    roles = [next((role for role, words in _HEADERS.items() if cell.lower() in words), "") for cell in header]
    if not {"from", "to"} <= set(roles):
        raise QueueLensError(f"The roster's first row must name its columns, like this:\n{EXAMPLE}", "roster")
    for cell, role in zip(header, roles, strict=True):
        is_twice = role and roles.count(role) > 1
        is_unknown = not role and cell.lower() not in _HARMLESS
        if is_twice or is_unknown:
            cure = "Remove it, or call it Day, Team, From, To, Breaks, People or Name."
            raise QueueLensError(f"The roster's column '{cell[:30]}' is not known, or is there twice. {cure}", "roster")
    shifts: list[Shift] = []
    for number, row in enumerate(rows, 2):
        try:
            if any(row[len(roles) :]):
                raise ValueError("It has more cells than the header. Part its breaks with spaces.")
            shifts += _shifts(dict(zip(roles, row, strict=False)))
        except ValueError as error:
            raise QueueLensError(f"Row {number} of the roster: {error}", "roster") from None
    return tuple(shifts)


def _shifts(cells: dict[str, str]) -> Iterator[Shift]:
    """Yield a row's shift on each of its weekdays. `cells` is by role. A fault raises `ValueError`."""
    start, end = _clock(cells.get("from", "")), _clock(cells.get("to", ""))
    if end <= start:
        end += DAY
        if start and end - start > _LONGEST_NIGHT:  # From midnight to midnight is a whole day.
            raise ValueError(
                f"It would last {(end - start) / 3600:g} hours. Use the 24-hour clock, or write am and pm."
            )
    count = cells.get("count", "1")
    if not (count.isascii() and count.isdigit() and int(count) <= _MOST_PEOPLE):
        raise ValueError(f"'{count[:20]}' is not a number of people. Write it like 3.")
    breaks = _breaks(cells.get("breaks", ""), start, end)
    day = cells.get("day", "")
    weekdays: Sequence[str | None] = [None] if day.lower() in ("", "every day") else weekdays_in(day.replace("–", "-"))
    if int(count):
        yield from (Shift(weekday, cells.get("team", ""), start, end, breaks, int(count)) for weekday in weekdays)


def _breaks(text: str, start: int, end: int) -> tuple[tuple[int, int], ...]:
    """Read such as '10:00-10:15 12:00-12:30', for a shift between those times."""
    breaks: list[tuple[int, int]] = []
    for part in filter(None, re.split(_BETWEEN_BREAKS, text.lower())):
        if len(ends := re.split(RANGE_MARK, part)) != 2:
            raise ValueError(f"'{part[:20]}' does not say when the break is. Write it like 12:00-12:30.")
        begins, stops = (start + (_clock(own) - start) % DAY for own in ends)
        earliest = breaks[-1][1] if breaks else start
        if not earliest <= begins < stops <= end:
            raise ValueError(f"The break '{part[:20]}' is outside its shift, or out of order. Mend its times.")
        breaks.append((begins, stops))
    return tuple(breaks)


def _clock(text: str) -> int:
    """Return the seconds since midnight of a time such as 08:30, 8.30 or 5pm."""
    match = re.fullmatch(_CLOCK, text.lower(), re.ASCII)
    hour, minute, half = match.groups() if match else (None, None, None)
    # A bare number could be a count or a length, so a time needs its minutes, or am or pm.
    if hour is None or not (minute or half) or (half and not 1 <= int(hour) <= 12):
        raise ValueError(f"'{text[:20]}' is not a clock time. Write it like 08:30 or 5pm.")
    hours = int(hour) % 12 + (12 if half == "pm" else 0) if half else int(hour)
    if hours >= _LATEST_HOUR:
        raise ValueError(f"'{text[:20]}' is not a clock time. Give one before {_LATEST_HOUR}:00, the next day's end.")
    return 3600 * hours + 60 * int(minute or 0)


def try_roster(
    model: Model,
    brief: Brief,
    shifts: Sequence[Shift],
    working_days: float = 5.0,
    *,
    seed: int = 1,
    threads: int | None = None,
    progress: Progress | None = None,
    steady: Model | None = None,
) -> Roster:
    """Return what those shifts deliver. The arguments are as in `plan_shifts`."""
    progress = progress or Progress()
    require_working_days(working_days)
    wages = require_wages(brief.costs, brief.teams_in(model))
    shifts = [own for shift in shifts for own in _placed(shift, model, wages)]
    times = [time for own in shifts for time in (own.start, own.end, *np.ravel(own.breaks).tolist())]
    work = Rostering(
        model, brief, step_of(model, brief, times=times), working_days, seed, threads, progress, apart=True
    )
    table, evaluator = work.table, work.evaluator
    counts = np.zeros((len(wages), table.size), int)
    for shift in shifts:
        # A run that passes midnight has the next morning's shifts, and one that follows a closed day the night's.
        for kind in table.kinds:
            for later in days_apart(shift.weekday, kind.weekdays[0]):
                at_work = _at_work(shift, table.times(kind) - later)
                counts[list(wages).index(shift.team), table.cells[kind]] += shift.count * at_work
    if not counts.any():
        raise QueueLensError(
            "Nobody in the roster is at work while the model is open. Check its days and times.", "roster"
        )
    progress.report("Simulating the roster")
    schedules, effort = table.by_kind(counts), long_effort(evaluator) / 2
    staffed = evaluator.staffed(schedules)
    trials = {kind: evaluator.run(staffed, kind.weekdays[0], (seed, "given"), effort, True) for kind in table.kinds}
    days_run, erlang = {kind: evaluator.days_at(kind, effort) for kind in table.kinds}, work.erlang()
    roster = work.roster(shifts, schedules, trials, days_run, erlang, erlang, steady=steady)
    gaps = work.hours_with_nobody(counts)
    paid = sum(own.count * (own.end - own.start - np.diff(own.breaks).sum()) for own in shifts) / 3600
    idle = paid - roster.plan.hours()
    warnings = []
    if gaps:
        warnings.append(f"The roster has nobody from {gaps}.")
    if idle >= 1:
        warnings.append(f"{idle:,.4g} of its hours fall while the model is closed.")
    return replace(roster, plan=replace(roster.plan, warnings=(*roster.plan.warnings, *warnings)))


def _placed(shift: Shift, model: Model, wages: dict[str, float]) -> Iterator[Shift]:
    """Yield the shift on each of its weekdays, with its team and its cost."""
    teams = list(wages)
    team = next((own for own in teams if own.lower() == shift.team.lower()), "")
    if not shift.team and len(teams) == 1:
        team = teams[0]
    if not team:
        problem = f"'{shift.team}' is not one of the teams that are planned" if shift.team else "A shift names no team"
        raise QueueLensError(f"{problem}. {choices(shift.team, teams)}", "roster")
    if shift.weekday and not model.run.week:
        raise QueueLensError(
            "The model has no week, so all its days are alike. Give one day, with no Day column.", "roster"
        )
    weekdays: Sequence[str | None] = [shift.weekday] if shift.weekday else open_weekdays(model) or [None]
    for weekday in (own for own in weekdays if model.run.weekday in (None, own)):
        yield replace(shift, weekday=weekday, team=team, cost=wages[team] * (shift.end - shift.start) / 3600)


def _at_work(shift: Shift, edges: np.ndarray) -> np.ndarray:
    """Return whether the shift is at work in the middle of each interval."""
    middles = (edges[1:] + edges[:-1]) / 2
    away = [(start <= middles) & (middles < end) for start, end in shift.breaks]
    return (shift.start <= middles) & (middles < shift.end) & ~np.any(away, axis=0)
