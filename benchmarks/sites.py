"""Follow the product's advice at simulated sites that it did not build, and hold its models to a real bank's log.

    python -m benchmarks.sites [demand] [plans] [totals] [bank] [large] [SITE...]

The sites and the bank's log are in `../shared`, beside the checkout. Without them there is nothing to measure.
"""

import importlib
import resource
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import ModuleType

import numpy as np

from benchmarks.calibration import BANK, USUAL
from engine import Cancelled, Progress
from engine.fitting import Comparison
from engine.inference import estimate_demand, match, prepare
from engine.logs import Recipe, read_log
from engine.prediction import plan_staff
from engine.simulation.compiling import wait_until_compiled

SITES = Path(__file__).resolve().parents[2] / "shared/sites"
MONTHS = ("january", "march", "may", "july")
# The hours a week that the planner needs when it is given each site's true inputs.
TRUE_HOURS = {"tidy": 654, "week": 552, "wrap-up": 788, "no-balking": 672, "large": 6262}
TRUE_HOURS |= {"redials": 682, "everything": 1232, "announced": 0}


def shared(name: str) -> ModuleType:
    sys.path.append(str(SITES))
    return importlib.import_module(name)


def chosen(names: list[str]) -> list[str]:
    return [name for name in names if name in sys.argv] or names


def plans(from_totals: bool = False) -> None:
    judge = shared("judge")
    print("Site | Promised | Delivered | Largest gap | Weekdays | Hours a week | With true inputs")
    for name in chosen(["no-balking", "wrap-up"] if from_totals else list(TRUE_HOURS)):
        runs = [judge.plan(judge.sites.SITES[name], seed, from_totals) for seed in (1, 2, 3)]
        promised, delivered, hours = (
            np.array([run[k] for run in runs]) for k in ("promised", "delivered", "hours_a_week")
        )
        weekdays = [level for run in runs for level in run["by_weekday"].values()]
        cells = [f"{promised.mean():.1%}", f"{delivered.mean():.1%}", f"{100 * abs(promised - delivered).max():.1f}"]
        cells += [f"{min(weekdays):.0%} to {max(weekdays):.0%}", f"{hours.min():,.0f} to {hours.max():,.0f}"]
        print(name, *cells, TRUE_HOURS[name] or "not known", sep=" | ", flush=True)


def _demand_errors(name: str, seed: int) -> list[list[float]]:
    """Return the errors with the callers' numbers, and for a site with redials also without them."""
    sites, rows = shared("sites"), []
    calls = sites.run(sites.SITES[name], seed)
    with tempfile.TemporaryDirectory() as folder:
        sites.export(sites.SITES[name], calls, path := Path(folder, "export.csv"))
        logs = [read_log(path, Recipe(map=own)) for own in ({}, {"caller": ""})[: 1 + bool(sites.SITES[name].redial)]]
    truth = sites.truth(calls)
    for log in logs:
        found = estimate_demand(prepare(log), threads=1)
        first, true = found.first_attempts, truth["first_attempts"]
        figures = [first.value / true - 1, true in first, (first.high - first.low) / true]
        rows.append([found.observed / true - 1, *figures, truth["attempts"] in found.arrivals])
    return rows


def demand() -> None:
    names = ["tidy", "week", "wrap-up", "announced", "large", "no-balking", "clinic", "redials", "everything"]
    print("Site | At face value | Mean absolute error | Mean error | Coverage | Width | Coverage of all attempts")
    wait_until_compiled()
    with ProcessPoolExecutor() as pool:
        for name in chosen([*names, "rushes", "short-rushes"]):
            by_log = np.array(list(pool.map(partial(_demand_errors, name), range(1, 21)))).transpose(1, 2, 0)
            for title, (face, error, covers, width, attempts) in zip([name, "no numbers"], by_log, strict=False):
                cells = f"{face.mean():+.1%} | {np.abs(error).mean():.2%} | {error.mean():+.2%} | {covers.mean():.0%}"
                print(title, cells, f"{width.mean():.1%} | {attempts.mean():.0%}", sep=" | ", flush=True)


def _error_by_day(replay: Comparison) -> float:
    visits, seen, own = np.array([(day.visits, day.observed[0], day.simulated[0]) for day in replay.by_day]).T
    return float(visits @ np.abs(own - seen) / (visits @ seen))


def bank() -> None:
    print("Month | Model: wait, abandonment | Held out: the same | Replay: the same | Replay's wait by day | Verdict")
    rows = []
    for month in MONTHS:
        recipe = USUAL.replace(window="07:00-24:00", hide_abandons_within=None)
        proof = match(read_log(BANK / f"{month}.txt", recipe))[1]
        assert proof.held_out is not None
        assert proof.replay is not None
        errors = [error for part in (proof.fitted, proof.held_out, proof.replay) for error in part.hourly_errors]
        rows.append([*errors, _error_by_day(proof.replay)])
        print(
            month.title(), *(f"{error:.1%}" for error in rows[-1]), proof.doubt or proof.verdict, sep=" | ", flush=True
        )
    print("Mean", *(f"{error:.1%}" for error in np.mean(rows, axis=0)), sep=" | ")


def large() -> None:
    """The time is given as a ratio too, to the site's own plain simulator."""
    sites = shared("sites")
    began = time.perf_counter()
    calls = sites.run(sites.SITES["large"], 1)
    plain = time.perf_counter() - began
    with tempfile.TemporaryDirectory() as folder:
        sites.export(sites.SITES["large"], calls, path := Path(folder, "large.csv"))
        model = match(read_log(path))[0]
    began = time.perf_counter()
    plan_staff(model, "80% within 20s", interval=1800)
    took, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"A week's plan: {took:.0f} s, {took / plain:.0f} times the site's own four weeks; {peak:.2f} GB at most")
    progress, began = Progress(), time.perf_counter()
    threading.Timer(5, progress.cancel).start()
    with suppress(Cancelled):
        plan_staff(model, "80% within 20s", interval=1800, progress=progress)
    print(f"Stopped {time.perf_counter() - began - 5:.2f} s after it was asked to")


if __name__ == "__main__":
    parts: dict[str, Callable[[], None]] = {
        "demand": demand,
        "plans": plans,
        "totals": partial(plans, from_totals=True),
        "bank": bank,
        "large": large,
    }
    for part in chosen(list(parts)) if SITES.is_dir() else ():
        parts[part]()
