"""A whole study, from a log to the client's report. The logs are in `../shared`, beside the checkout."""

import compileall
import resource
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.calibration import BANK
from benchmarks.sites import SITES
from benchmarks.speed.timing import ROOT, Row, in_turn, seconds
from engine.project.examples import example_model
from engine.simulation import simulate

# Ciw runs the workshop for about 200,000 arrivals, so that both sides last through as many spells of the machine.
_CIW_DAYS = 12


def _report(log: Path) -> None:
    with TemporaryDirectory() as folder:
        arguments = "report", log, "--out", Path(folder, "report.pdf")
        subprocess.run([sys.executable, ROOT / "main.py", *arguments], check=True, capture_output=True)


def bank_report() -> Iterator[Row]:
    from benchmarks.peers import run_on_ciw

    for package in ("engine", "gui"):  # As installing does.
        compileall.compile_dir(ROOT / package, quiet=1)
    model = example_model("workshop")
    arrivals = _CIW_DAYS * simulate(model, 40).stations["Intake"].arrivals.value
    ciw, own = in_turn(
        lambda: [len(run_on_ciw(model, seed)) for seed in range(_CIW_DAYS)],
        partial(_report, BANK / "may.txt"),
        repeats=5,
    )
    figure = f"{own:.1f} s, which is Ciw's time for {round(arrivals * own / ciw, -3):,.0f} arrivals"
    yield "A report on a month of a bank's calls, with a week's plan", figure, "200,000 or fewer"


def large_report() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        log = Path(folder, "large.csv")
        subprocess.run([sys.executable, SITES / "sites.py", "large", log], check=True, capture_output=True)
        took = seconds(partial(_report, log), 1)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    yield "The same on 280,000 calls", f"{took:.0f} s, in {peak:,.0f} MB", "under 90 s and 1,500 MB"


STUDIES = (bank_report, large_report) if SITES.is_dir() else ()
