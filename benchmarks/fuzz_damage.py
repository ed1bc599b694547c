"""The ways in which the fuzzers damage their inputs, and what they ask of a result."""

import json
import random
import re
import time
from collections.abc import Iterable
from typing import Any

from engine import Progress
from engine.project import Project
from engine.project.analysis import Analysis

_ODD: list[Any] = [
    *(None, True, 0, -1, 1, 2, 0.5, 1e-300, 1e308, 10**30, 10**400, float("nan"), float("inf"), [], {}, [[]], [[0, 0]]),
    *(
        "",
        " ",
        "inf",
        "\0",
        "\ud800",
        "x" * 5000,
        "25:61",
        "exp(0)",
        "const(0)",
        "exp(1e308)",
        "discrete(inf: 1)",
        {"": 1},
        {"sun": [0, 1e15]},
        {"sat-mon": 2},
        {"mon": "inf"},
        {"mon": [[0, 1e12]]},
        "sun",
    ),
]
# What a cell of a table might hold by mistake.
ODD_CELLS = (
    *("", " ", "0", "-1", "-0", "0.5", "1e-300", "1e9", "1e18", "1e308", "9" * 30, "9" * 5000, "nan", "inf", "-inf"),
    *("x", "NULL", "#N/A", "TRUE", "Total", "50%", "1,5", "1,234.5", "²", "٣", "年", "\0", '"', "a\nb", "=1+1", "*"),
    *("24:00", "25:61", "00:00:00", "-00:01:00", "99999:00:00", "1:2:3:4", "13:00 PM", "08:00-08:00", "23:30-00:00"),
    *("0000-00-00 00:00:00", "0001-01-01", "1899-12-30", "1970-01-01 00:00:00", "9999-12-31 23:59:59", "2025-02-30"),
    *("2025-03-17T09:00:00+99:00", "31/12/99", "0min", "1s", "9999h", "P1Y", "PT1e9S", "1700000000000000", "x" * 5000),
)  # fmt: skip


def damaged(data: Any, rng: random.Random, may_scramble: bool = True) -> bytes:
    """One value, anywhere in it, is dropped, doubled or replaced. Now and then the text is scrambled instead."""
    if may_scramble and rng.random() < 0.1:
        return scrambled(json.dumps(data).encode(), rng)
    holder = data = json.loads(json.dumps(data))
    while True:
        key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not (isinstance(holder[key], dict | list) and holder[key] and rng.random() < 0.85):
            break
        holder = holder[key]
    if (way := rng.random()) < 0.1:
        del holder[key]
    else:
        holder[key] = [holder[key]] * 2 if way < 0.15 else rng.choice(_ODD)
    return json.dumps(data).encode()


def scrambled(content: bytes, rng: random.Random) -> bytes:
    place = rng.randrange(min(len(content), rng.choice([128, len(content)])))
    rest = rng.choice([content[place + 1 :], content[place + 1 :], b"", b"[" * 100_000])
    return content[:place] + rng.randbytes(1) + rest


class StoppingAfter(Progress):
    """As if the user pressed Stop after that many seconds."""

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self._deadline = time.monotonic() + seconds

    @property
    def cancelled(self) -> bool:
        return time.monotonic() > self._deadline


def show_result(analysis: Analysis[Any, Any, Any], project: Project) -> list[str]:
    """Make the result's figures and tables, as its page would, and return its sentences."""
    result = project.result(analysis.name)
    assert result is not None
    value = analysis.shown(result.value, project)
    analysis.figures(value)
    for sheet in analysis.tables(value):
        list(sheet.spread_out())
    return [analysis.headline(value), *analysis.summary(value), *analysis.warnings(value)]


def require_finite_numbers(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        assert not re.search(r"(?<![\w'(])(nan|inf)(?![\w')])", sentence), sentence
