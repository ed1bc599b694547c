"""Damaged files and odd settings must give only the product's own error: `python -m benchmarks.fuzz [N]`."""

import io
import json
import math
import os
import random
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from argparse import ArgumentParser
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.fuzz_damage import StoppingAfter, damaged, scrambled
from benchmarks.fuzz_logs import layouts, log_bytes, log_cells
from benchmarks.fuzz_planning import forecasts, rosters, settings, shift_tables, shifts
from benchmarks.fuzz_results import reports, results
from engine import Cancelled, QueueLensError
from engine.logs import read_log
from engine.logs.recipe import read_recipe, write_recipe
from engine.model import find_problems, model_to_dict, read_model, write_model
from engine.model.editing import empty_model, pasted, with_classes
from engine.model.week import arrivals_a_day
from engine.model.week_editing import with_a_week, with_every_day_alike
from engine.prediction import waits_of_model
from engine.prediction.factors import factors_of, with_factors
from engine.project import read_project
from engine.report.description import description
from engine.simulation import simulate
from engine.simulation.playback import play_back
from tests.networks import call_centre_week, random_network, random_network_with_teams

Fuzzer = Callable[[random.Random, Path], None]

_PROJECT = Path(__file__).resolve().parent.parent / "tests/data/released/two-results-1.qlens"
# A day with more arrivals than this would make the run slow.
_MOST_ARRIVALS = 1e5
_RECIPE = {
    "format": 1, "sheets": [], "encoding": "utf-8", "separator": ",", "header_row": 1, "map": {"arrival": "in"},
    "abandoned": ["left"], "time_unit": "min", "date_order": "dmy", "decimal": ".", "time_zone": "UTC",
    "where": ["result!=test"], "window": "09:00-10:00", "weekdays": ["mon-fri"], "skip_days": ["2025-03-14"],
    "drop": ["outliers"], "hide_abandons_within": "5s", "call_backs": "result=back", "layout": "",
}  # fmt: skip
_RECIPE_OF_TOTALS = {
    "totals_every": "1day",
    "handle_time": "5min",
    "open_hours": "08:00-18:00",
    "weekdays": ["mon-fri"],
}
_TOTALS = "date,offered\n" + "".join(f"2025-03-{day},{100 + day % 3 * 7}\n" for day in range(10, 24))
_LOG = "date,in,start,end,result\n" + "".join(
    f"13/03/2025,09:{n:02}:00,09:{n:02}:20,09:{n:02}:50,{'done' if n % 7 else 'left'}\n" for n in range(30)
)


def models(rng: random.Random, path: Path) -> None:
    path.write_bytes(damaged(model_to_dict(random_network(rng.randrange(10_000))), rng))
    model = read_model(path)
    if arrivals_a_day(model) < _MOST_ARRIVALS:
        simulate(model, 1, progress=StoppingAfter(1))


def teams(rng: random.Random, path: Path) -> None:
    """A model with teams and appointments, which is also edited and described."""
    path.write_bytes(damaged(model_to_dict(random_network_with_teams(rng.randrange(10_000))), rng))
    model = read_model(path)
    write_model(model, path)
    list(description(model))
    find_problems(pasted(model, model)[0])
    if arrivals_a_day(model) < _MOST_ARRIVALS:
        simulate(model, 1, progress=StoppingAfter(1))


def weeks(rng: random.Random, path: Path) -> None:
    """A model with every key of the week, which is also edited, described and predicted from."""
    path.write_bytes(damaged(model_to_dict(call_centre_week()), rng))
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
    recipe, log = rng.choice([(_RECIPE, _LOG), (_RECIPE, _LOG), (_RECIPE_OF_TOTALS, _TOTALS)])
    path.write_bytes(damaged(recipe, rng))
    path.with_suffix(".csv").write_text(log)
    write_recipe(read_recipe(path), path)
    read_log(path.with_suffix(".csv"), read_recipe(path))


def projects(rng: random.Random, path: Path) -> None:
    content = io.BytesIO()
    with zipfile.ZipFile(_PROJECT) as source, zipfile.ZipFile(content, "w") as copy:
        chosen = rng.choice(["project.json", rng.choice(source.namelist())])
        for name in source.namelist():
            entry = source.read(name)
            if name == chosen:
                entry = damaged(json.loads(entry), rng) if name.endswith(".json") else scrambled(entry, rng)
            copy.writestr(name, entry)
    path.write_bytes(scrambled(content.getvalue(), rng) if rng.random() < 0.1 else content.getvalue())
    read_project(path)


# Each kind, with how many of the N tries it takes to earn one of its own. The slower it is, the fewer it gets.
KINDS: dict[Fuzzer, int] = {
    **dict.fromkeys((models, teams, weeks, recipes, projects, log_bytes, log_cells, layouts, shift_tables), 1),
    **dict.fromkeys((results, forecasts, settings), 10),
    **dict.fromkeys((shifts, rosters), 30),
    reports: 100,
}
# In seconds. Whatever can be cancelled is cancelled long before this.
_TOO_SLOW = 30


@dataclass
class Tally:
    """A fuzzer whose every input is refused or stopped tests little, so those that went `through` are counted."""

    through: int = 0
    slowest: float = 0.0
    faults: list[str] = field(default_factory=list)


def tally_of(fuzzer: Fuzzer, seeds: range, folder: Path) -> Tally:
    """A seed is at fault if it is too slow, or gives any error but the product's own."""
    tally = Tally()
    for seed in seeds:
        started = time.monotonic()
        try:
            with suppress(QueueLensError, Cancelled), warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                fuzzer(random.Random(seed), folder / "damaged.json")
                tally.through += 1
        except Exception:
            tally.faults.append(f"{fuzzer.__name__}, seed {seed}:\n{traceback.format_exc(limit=-3)}")
        seconds = time.monotonic() - started
        tally.slowest = max(tally.slowest, seconds)
        if seconds > _TOO_SLOW:
            tally.faults.append(f"{fuzzer.__name__}, seed {seed}: it took {seconds:.0f} s.\n")
    return tally


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("count", nargs="?", type=int, default=3_000, metavar="N", help="tries of each quick kind")
    parser.add_argument("--only", nargs="+", choices=[fuzzer.__name__ for fuzzer in KINDS], help="default: all kinds")
    parser.add_argument("--first", type=int, default=0, metavar="SEED")
    options, has_failed = parser.parse_args(), False
    with tempfile.TemporaryDirectory() as folder:
        os.environ["QUEUELENS_HOME"] = str(Path(folder, "home"))
        for fuzzer, cost in KINDS.items():
            if options.only and fuzzer.__name__ not in options.only:
                continue
            seeds = range(options.first, options.first + math.ceil(options.count / cost))
            tally = tally_of(fuzzer, seeds, Path(folder))
            counts = f"{len(seeds):,} tries, {tally.through:,} went through, {len(tally.faults)} faults"
            print(*tally.faults, f"{fuzzer.__name__}: {counts}, slowest {tally.slowest:.1f} s", sep="\n", flush=True)
            has_failed |= bool(tally.faults)
    return has_failed


if __name__ == "__main__":
    sys.exit(main())
