"""Damaged models, recipes and projects must give only the product's own error: `python -m benchmarks.fuzz [N]`."""

import io
import json
import random
import sys
import tempfile
import time
import traceback
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from benchmarks.fuzz_planning import forecasts, shifts
from engine import Cancelled, Progress, QueueLensError
from engine.logs import read_log
from engine.logs.recipe import read_recipe
from engine.model import find_problems, model_to_dict, read_model
from engine.model.editing import empty_model, pasted, with_classes
from engine.model.week import arrivals_a_day
from engine.model.week_editing import with_a_week, with_every_day_alike
from engine.prediction import waits_of_model
from engine.prediction.factors import factors_of, with_factors
from engine.project import read_project
from engine.report.description import description
from engine.simulation import simulate
from engine.simulation.playback import play_back
from tests.networks import call_centre_week, random_network

_PROJECT = Path(__file__).resolve().parent.parent / "tests/data/released/two-results-1.qlens"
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
# A day with more arrivals than this would make the run slow.
_MOST_ARRIVALS = 1e5
_RECIPE = {
    "format": 1, "sheets": [], "encoding": "utf-8", "separator": ",", "header_row": 1, "map": {"arrival": "in"},
    "abandoned": ["left"], "time_unit": "min", "date_order": "dmy", "decimal": ".", "time_zone": "UTC",
    "where": ["result!=test"], "window": "09:00-10:00", "weekdays": ["mon-fri"], "skip_days": ["2025-03-14"],
    "drop": ["outliers"], "hide_abandons_within": "5s",
}  # fmt: skip
_LOG = "date,in,start,end,result\n" + "".join(
    f"13/03/2025,09:{n:02}:00,09:{n:02}:20,09:{n:02}:50,{'done' if n % 7 else 'left'}\n" for n in range(30)
)


def models(rng: random.Random, path: Path) -> None:
    path.write_bytes(_damaged(model_to_dict(random_network(rng.randrange(10_000))), rng))
    deadline = time.monotonic() + 1
    progress: Progress = Progress(lambda _: progress.cancel() if time.monotonic() > deadline else None)
    model = read_model(path)
    if arrivals_a_day(model) < _MOST_ARRIVALS:
        simulate(model, 1, progress=progress)


def weeks(rng: random.Random, path: Path) -> None:
    """A model with every key of the week, which is also edited, described and predicted from."""
    path.write_bytes(_damaged(model_to_dict(call_centre_week()), rng))
    model = read_model(path)
    list(description(model))
    find_problems(with_classes(model, model.classes[1:], {}))
    find_problems(pasted(empty_model(), model)[0])
    find_problems(with_a_week(with_every_day_alike(model)))
    if any(problem.fatal for problem in find_problems(model)) or arrivals_a_day(model) >= _MOST_ARRIVALS:
        return
    for key, factor in factors_of(model).items():
        with_factors(model, {key: 2 * factor.value})
    play_back(model)
    waits_of_model(model, 6, model.run.length / 2, threads=1)


def recipes(rng: random.Random, path: Path) -> None:
    path.write_bytes(_damaged(_RECIPE, rng))
    path.with_suffix(".csv").write_text(_LOG)
    read_log(path.with_suffix(".csv"), read_recipe(path))


def projects(rng: random.Random, path: Path) -> None:
    content = io.BytesIO()
    with zipfile.ZipFile(_PROJECT) as source, zipfile.ZipFile(content, "w") as copy:
        chosen = rng.choice(["project.json", rng.choice(source.namelist())])
        for name in source.namelist():
            entry = source.read(name)
            if name == chosen:
                entry = _damaged(json.loads(entry), rng) if name.endswith(".json") else _scrambled(entry, rng)
            copy.writestr(name, entry)
    path.write_bytes(_scrambled(content.getvalue(), rng) if rng.random() < 0.1 else content.getvalue())
    read_project(path)


READERS = (models, weeks, recipes, projects)
# These take far longer, and so get a tenth as many tries.
ANALYSES = (forecasts, shifts)


def faults(reader: Callable[[random.Random, Path], None], seeds: range, folder: Path) -> Iterator[str]:
    for seed in seeds:
        try:
            with suppress(QueueLensError, Cancelled):
                reader(random.Random(seed), folder / "damaged.json")
        except Exception:
            yield f"{reader.__name__}, seed {seed}:\n{traceback.format_exc(limit=-3)}"


def _damaged(data: Any, rng: random.Random) -> bytes:
    """One value, anywhere in it, is dropped, doubled or replaced. Now and then the text is scrambled instead."""
    if rng.random() < 0.1:
        return _scrambled(json.dumps(data).encode(), rng)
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


def _scrambled(content: bytes, rng: random.Random) -> bytes:
    place = rng.randrange(min(len(content), rng.choice([128, len(content)])))
    rest = rng.choice([content[place + 1 :], content[place + 1 :], b"", b"[" * 100_000])
    return content[:place] + rng.randbytes(1) + rest


def main(count: int = 3_000) -> int:
    with tempfile.TemporaryDirectory() as folder:
        found = [fault for reader in READERS for fault in faults(reader, range(count), Path(folder))]
        found += [fault for own in ANALYSES for fault in faults(own, range(count // 10), Path(folder))]
    print(*found, f"{count:,} damaged files of each kind, {len(found)} faults", sep="\n")
    return bool(found)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
