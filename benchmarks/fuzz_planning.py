"""Odd histories, models, rosters and typed settings. `benchmarks.fuzz` runs these."""

import random
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.fuzz_damage import ODD_CELLS, StoppingAfter, require_finite_numbers, scrambled, show_result
from engine.files import decode
from engine.logs import read_log
from engine.model import Model
from engine.model.units import SECONDS, format_clock
from engine.planning.given_rosters import parse_roster
from engine.project import Project, read_project, write_project
from engine.project.analyses import all_analyses
from engine.project.analyses.forecast import FORECAST
from engine.project.analyses.shifts import ROSTER, SHIFTS, TYPES
from engine.project.analysis import Analysis
from engine.project.shift_table import COLUMNS, types_in_csv
from engine.simulation.logs import simulated_log
from tests.networks import random_network, random_network_with_teams, small_week, three_queues

_ODD = ("0", "-1", "1e9", "nan", "inf", "x", "100%", "25:00", "0min", "1s", "9999-12-31", "0001-01-01 +5%", "\0", "=1")
_OF_FORECASTS = {
    "days": ("1", "7", "40", "366"),
    "interval": ("", "", "1h", "24h"),
    "country": ("", "US", "DE-BY"),
    "holidays": ("", "2025-01-08", "2025-01-01 to 2025-03-01"),
    "growth": ("", "50%", "-50%"),
    "campaigns": ("", "2025-01-06 to 2025-06-01 -100%", "2025-01-10 -100%; 2025-02-01 to 2025-12-01 +900%"),
}
_ABSURD = ("0", "-1", "nan", "inf", "0.000000001", "0.999999999", "100000", "999999999", "9" * 15, "9" * 99)
_MOST_SECONDS = 3
_SHIFT_TABLE = (
    tuple(COLUMNS),
    ("8h", "15min at 2h-3h; 30min at 4h-5h", "07:00-10:00", "1h", "Both", "160", "1", "9"),
    ("3:30", "10min", "", "", "", "", "", ""),
)
_ROSTER = (
    ("Day", "Team", "From", "To", "Breaks", "People"),
    ("Mon-Fri", "", "08:00", "4pm", "12:00-12:30", "2"),
    ("", "", "9.00", "18:00", "10:00-10:15 13:00-13:30", "1"),
)


def forecasts(rng: random.Random, path: Path) -> None:
    numbers, step = np.random.default_rng(rng.randrange(10**9)), rng.choice([1, 1, 4, 24])
    starts = pd.date_range("2025-01-06", periods=rng.choice([1, 2, 6, 15, 30, 90]) * 24 // step, freq=f"{step}h")
    rates = rng.choice([0.02, 1, 50, 1e5]) * np.exp(np.cumsum(numbers.normal(0, rng.choice([0, 0.05]), len(starts))))
    rates *= (starts.day_of_week < rng.choice([1, 5, 7])) & ((starts.hour >= rng.choice([0, 8])) | (step == 24))
    for _ in range(rng.choice([0, 0, 3])):
        rates[(first := rng.randrange(len(rates))) : first + rng.choice([3, 50, 500])] *= rng.choice([0, 30])
    shares: dict[str, float] = rng.choice([{"A": 1.0}, {"A": 1.0, "B": 0.001}])
    queues = [
        pd.DataFrame({"Interval": starts, "Queue": name, "Offered": numbers.poisson(rates * share), "AHT": 200})
        for name, share in shares.items()
    ]
    pd.concat(queues).to_csv(path.with_suffix(".csv"), index=False)
    tools = {f"forecast.{name}": _typed(rng, *texts) for name, texts in _OF_FORECASTS.items()}
    _use(FORECAST, Project(log=read_log(path.with_suffix(".csv")), tools=tools), path)


def shifts(rng: random.Random, path: Path) -> None:
    model: Model = rng.choice([random_network, random_network_with_teams])(rng.randrange(10_000))
    day, opens = (own * SECONDS[model.time_unit] for own in (model.run.length, model.opens))

    def part(*shares: float) -> str:
        return _typed(rng, *(f"{day * share:g}s" if share else "" for share in shares))

    rows = [[part(1 / 4, 1 / 2, 1), part(0, 0, 1 / 12), "", part(0, 1 / 4), "", "", _typed(rng, "", "1")] for _ in "ab"]
    ends = format_clock(opens + day * rng.choice([0.5, 1]))
    tools = {
        TYPES: "\n".join("\t".join(row) for row in rows) + f"\n{day / 12:g}s",
        ROSTER: f"From,To,People\n{format_clock(opens)},{ends},{_typed(rng, '3')}",
        "shifts.question": rng.choice(["cheapest", "cheapest", "best", "given"]),
        "shifts.people": _typed(rng, "", "30"),
        "shifts.budget": _typed(rng, "20"),
        "plan.interval": part(1 / 6),
        "plan.target": rng.choice(["50% within 5min", "mean wait under 9min", "abandonment under 40%"]),
        "plan.target_over": rng.choice(["interval", "day", "week"]),
        "plan.most_occupancy": _typed(rng, "", "", "90%"),
    }
    with patch("engine.planning.roster_making._CUSTOMERS_A_TRIAL", 2_000):
        _use(SHIFTS, Project(model=model, tools=tools), path)


def shift_tables(rng: random.Random, path: Path) -> None:
    """The files of shift types and of rosters, as far as they are read."""
    read, rows = rng.choice([(types_in_csv, _SHIFT_TABLE), (parse_roster, _ROSTER)])
    read(_damaged_table(rows, rng))


def rosters(rng: random.Random, path: Path) -> None:
    """A roster with odd times and counts that can be read, and is then simulated."""
    model = rng.choice([small_week(patience="exp(5)"), small_week(), three_queues()])
    times = ("00:00", "07:30", "08:00", "08:10", "09:00", "10:00", "12:00", "13:10", "18:00", "24:00")
    rows = [",".join(_ROSTER[0])]
    for team in [team.name for team in model.teams] or ["", ""]:
        day = rng.choice(["", "", "Sun", "Sat-Mon"]) if model.run.week else ""
        start, end = sorted(rng.sample(times, 2))
        pause = rng.choice(["", "", "", "", "", f"{start}-{end}"])
        rows.append(",".join([day, team, start, end, pause, rng.choice(["0", "1", "3", "3", "9", "9", "9", "100000"])]))
    tools = {ROSTER: "\n".join(rows), "shifts.question": "given"}
    with patch("engine.planning.roster_making._CUSTOMERS_A_TRIAL", 2_000):
        _use(SHIFTS, Project(model=model, tools=tools), path)


def settings(rng: random.Random, path: Path) -> None:
    """One absurd value in the form of any analysis, with the others as they usually are."""
    project = rng.choice(_sound_projects())
    analysis = rng.choice([own for own in all_analyses() if own.questions(project)])
    question = rng.choice(analysis.questions(project))
    text = rng.choice(["{}", "{}", "{}", "Both={}", "{}h", "{}%", "80% within {}s"]).format(rng.choice(_ABSURD))
    project = replace(project, tools={f"{analysis.name}.{question.name}": text})
    require_finite_numbers(show_result(analysis, analysis.complete(project, StoppingAfter(0.5))))


@cache
def _sound_projects() -> list[Project]:
    models = three_queues(length=120), small_week(patience="exp(5)")
    return [Project(model=model, log=simulated_log(model, 14)) for model in models]


def _damaged_table(rows: Sequence[Sequence[str]], rng: random.Random) -> str:
    """One cell is replaced, or one word of it. Now and then the text is scrambled too."""
    cells = [list(row) for row in rows]
    row, place = rng.choice(cells), rng.randrange(len(rows[0]))
    words = re.split(r"([ ;-]+)", row[place]) if rng.random() < 0.5 else [""]
    words[rng.randrange(0, len(words), 2)] = rng.choice(ODD_CELLS)
    row[place] = "".join(words)
    text = "\n".join(",".join(own) for own in cells)
    return decode(scrambled(text.encode(), rng))[0] if rng.random() < 0.2 else text


def _typed(rng: random.Random, *usual: str) -> str:
    return rng.choice(_ODD if rng.random() < 0.02 else usual)


def _use(analysis: Analysis, project: Project, path: Path) -> None:
    """Work it out, save it, open it, and put it in words, tables and figures."""
    write_project(analysis.complete(project, StoppingAfter(_MOST_SECONDS)), path)
    require_finite_numbers(show_result(analysis, read_project(path)))
