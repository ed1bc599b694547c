"""Odd histories, models and typed settings for forecasts and shifts. `benchmarks.fuzz` runs these."""

import random
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from engine import Progress
from engine.logs import read_log
from engine.model import Model
from engine.model.units import SECONDS, format_clock
from engine.project import Project, read_project, write_project
from engine.project.analyses.forecast import FORECAST
from engine.project.analyses.shifts import ROSTER, SHIFTS, TYPES
from engine.project.analysis import Analysis
from tests.networks import random_network, random_network_with_teams

_ODD = ("0", "-1", "1e9", "nan", "inf", "x", "100%", "25:00", "0min", "1s", "9999-12-31", "0001-01-01 +5%", "\0", "=1")
_OF_FORECASTS = {
    "days": ("1", "7", "40", "366"),
    "interval": ("", "", "1h", "24h"),
    "country": ("", "US", "DE-BY"),
    "holidays": ("", "2025-01-08", "2025-01-01 to 2025-03-01"),
    "growth": ("", "50%", "-50%"),
    "campaigns": ("", "2025-01-06 to 2025-06-01 -100%", "2025-01-10 -100%; 2025-02-01 to 2025-12-01 +900%"),
}
_MOST_SECONDS = 3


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


def _typed(rng: random.Random, *usual: str) -> str:
    return rng.choice(_ODD if rng.random() < 0.02 else usual)


def _use(analysis: Analysis, project: Project, path: Path) -> None:
    """Work it out, save it, open it, and put it in words, tables and figures."""
    deadline = time.monotonic() + _MOST_SECONDS
    progress: Progress = Progress(lambda _: progress.cancel() if time.monotonic() > deadline else None)
    write_project(analysis.complete(project, progress), path)
    result = read_project(path).result(analysis.name)
    assert result is not None
    words = " ".join(
        [analysis.headline(result.value), *analysis.summary(result.value), *analysis.warnings(result.value)]
    )
    assert " nan" not in words and " inf " not in words, words
    analysis.figures(result.value)
    for sheet in analysis.tables(result.value):
        list(sheet.spread_out())
