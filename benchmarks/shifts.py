"""Shifts against four problems with known optima, and followed at a simulated site.

    python -m benchmarks.shifts [optima] [site]

The site is in `../shared`, beside the checkout.
"""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.sites import shared
from engine.planning.shifts import Brief, ShiftType, plan_shifts
from engine.simulation.compiling import wait_until_compiled
from tests.shift_problems import OPTIMA, exact_service, sine_day


def optima(seeds: range = range(1, 4)) -> None:
    print("Rate | Load | Optimum | Found | Lower bound | Worst period, exactly | Seconds")
    wait_until_compiled()
    for (rate, load), optimum in OPTIMA.items():
        for seed in seeds:
            began, brief = time.perf_counter(), Brief("80% within 0s", 15)
            roster = plan_shifts(sine_day(rate, load), brief, [ShiftType(6 * 3600, every=3600)], seed=seed)
            took, worst = time.perf_counter() - began, exact_service(rate, load, roster.plan.outcome.counts).min()
            costs = f"{optimum} | {4 * roster.paid_hours:.0f} | {4 * roster.lower_bound:.0f}"
            print(f"{rate} | {load} | {costs} | {worst:.1%} | {took:.1f}", flush=True)


def site(seed: int = 1) -> None:
    judge, sites = shared("judge"), shared("sites")
    for name in [name for name in sys.argv if name in sites.SITES] or ["large"]:
        with tempfile.TemporaryDirectory() as folder:
            log, model, own = Path(folder, "export.csv"), Path(folder, "model.json"), sites.SITES[name]
            sites.export(own, sites.run(own, seed), log)
            judge.product("model", log, "--out", model)
            began, shifts = time.perf_counter(), ("--shift", "8h", "6h", "4h", "--break", "30min")
            answer = judge.product("staff", model, "--target", "80% within 20s", "--interval", "30min", *shifts)
            took, staffing = time.perf_counter() - began, judge.staffing_of(answer, json.loads(model.read_text()), own)
        promised = answer["results"][0]["overall"]["value"]
        costs = f"{answer['paid_time'] / 3600:,.0f} paid hours, bound {answer['lower_bound']:,.0f}"
        print(f"{name}: {took:.0f} s, {costs}, promised {promised:.1%}", judge.outcome(own, staffing, seed), flush=True)


if __name__ == "__main__":
    parts: dict[str, Callable[[], None]] = {"optima": optima, "site": site}
    for part in [name for name in parts if name in sys.argv] or parts:
        parts[part]()
