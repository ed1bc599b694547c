"""How close the estimate of demand comes, and how often its interval holds, on logs whose truth is known.

python -m benchmarks.calibration [PART...] [KIND OF LOG...]
"""

import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.truths import FAMILIES, GAPS, PATIENCES, THRESHOLDS, TRUTH, workshop
from engine import Progress
from engine.inference import cross, estimate_demand, infer, prepare, rank
from engine.inference.examination import examine
from engine.inference.scoring import judge
from engine.logs import Recipe, read_log
from engine.simulation.compiling import wait_until_compiled

BANK = Path(__file__).parents[2] / "shared/data/bank"
USUAL = Recipe(
    where=("type!=IN",), weekdays=("sun", "mon", "tue", "wed", "thu"), window="09:00-11:00", hide_abandons_within="15s"
)
_LOGS = {"workshop": 200, "Erlang-2 arrivals": 40, "hyperexponential arrivals": 40}
_FAR = cross(["exp(0.9)", "exp(1.1)", "exp(1.5)", "exp(1.7)"], ["tri(1, 3, 5)", "tri(6, 9, 12)"], PATIENCES[1:2])


def _each(work: Callable[[int], list[float]], count: int) -> np.ndarray:
    with ProcessPoolExecutor() as pool:
        return np.array(list(pool.map(work, range(1, count + 1))))


def _errors(family: str, seed: int) -> list[float]:
    case = FAMILIES[family](seed)
    found = estimate_demand(case.study, threads=1).arrivals
    return [count / case.demand - 1 for count in (found.value, found.low, found.high, case.study.timeline.joins)]


def _winners(tracked: bool, seed: int) -> list[float]:
    study = workshop(seed, tracked=tracked).study
    candidates = cross(GAPS, THRESHOLDS, PATIENCES[1:2] if tracked else PATIENCES)
    truth, verdict = candidates.index(TRUTH), judge(examine(study, Progress()), candidates, 1, 1, Progress())
    counts = rank(study, candidates, threads=1).selection_counts
    top = counts[truth] == counts.max()
    return [verdict.best == truth, verdict.adequate, top, top and np.count_nonzero(counts == counts.max()) == 1]


def _none_fits(seed: int) -> list[float]:
    study = workshop(seed, tracked=bool(seed % 2)).study
    return [not judge(examine(study, Progress()), _FAR, 1, 1, Progress()).adequate]


def demand() -> None:
    print("Logs | Count | At face value | Mean absolute error | Mean error | Coverage | Mean width")
    for family in [name for name in FAMILIES if name in sys.argv] or FAMILIES:
        error, low, high, face = _each(partial(_errors, family), _LOGS.get(family, 100)).T
        figures = f"{face.mean():.1%} | {np.abs(error).mean():.2%} | {error.mean():+.2%}"
        interval = f"{np.mean((low <= 0) & (high >= 0)):.1%} | {np.mean(high - low):.1%}"
        print(family, len(error), figures, interval, sep=" | ", flush=True)


def candidates() -> None:
    print("Candidates | Best is the truth | Adequate | Selection count: truth at the top | Truth the sole winner")
    for name, tracked in (("15", True), ("45, nobody tracked", False)):
        print(name, *(f"{share:.0%}" for share in _each(partial(_winners, tracked), 100).mean(axis=0)), sep=" | ")
    print(f"The truth far from every candidate: none fits in {_each(_none_fits, 100).mean():.0%}", flush=True)


def bank() -> None:
    if not BANK.is_dir():
        print("The bank's logs are not beside the checkout.")
        return
    print("Log | Known | Estimate | Error | First answer | Checked")
    logs = {f"{month}.txt": USUAL for month in ("january", "march", "may", "july")}
    for name, recipe in {**logs, "replayed.csv": Recipe(window="09:00-11:00")}.items():
        log, moments, began = read_log(BANK / name, recipe), list[float](), time.perf_counter()
        progress = Progress(lambda update, moments=moments: update.partial and moments.append(time.perf_counter()))  # type: ignore[misc]
        found = infer(prepare(log), progress=progress)
        known, times = found.known_demand or 20_754, f"{moments[0] - began:.1f} s | {time.perf_counter() - began:.1f} s"
        print(name, f"{known:,}", found.demand.text(), f"{found.demand.value / known - 1:+.1%}", times, sep=" | ")
    log, began = read_log(BANK / "july.txt"), time.perf_counter()
    estimate_demand(prepare(log), progress=Progress(lambda update: _first_answer(began) if update.partial else None))
    print(
        "Window | Mean absolute error | Coverage | With call-backs as ordinary arrivals | Menu hang-ups as known balks"
    )
    for hour in range(7, 23, 2):
        window = f"{hour:02}:00-{hour + 2:02}:00"
        errors = np.abs([_bank_errors(BANK / name, USUAL.replace(window=window), hour) for name in logs])
        print(window, *(f"{share:.1%}" for share in errors.mean(axis=0)), sep=" | ", flush=True)


def _first_answer(began: float) -> None:
    print(f"The first answer on the whole of July: {time.perf_counter() - began:.1f} s")


def _bank_errors(path: Path, recipe: Recipe, hour: int) -> list[float]:
    log = read_log(path, recipe)
    found, plain = (estimate_demand(prepare(one)) for one in (log, read_log(path, recipe.replace(call_backs=""))))
    known = found.observed + (found.known_balked or 0)
    wider = known + _menu_hang_ups(path, log.days, hour)
    value = found.arrivals.value
    return [value / known - 1, known in found.arrivals, plain.arrivals.value / known - 1, value / wider - 1]


def _menu_hang_ups(path: Path, days: tuple[str, ...], hour: int) -> int:
    calls = pd.read_csv(path, sep=r"\s+", dtype=str, on_bad_lines="skip")
    calls = calls[~calls["type"].isin(["IN", "TT"]) & (calls["outcome"] == "HANG") & (calls["q_start"] == "0:00:00")]
    dates = [day[2:].replace("-", "") for day in days]
    return int((calls["vru_exit"].str.match(f"({hour}|{hour + 1}):") & calls["date"].isin(dates)).sum())


if __name__ == "__main__":
    wait_until_compiled()
    for part in (bank, demand, candidates):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
