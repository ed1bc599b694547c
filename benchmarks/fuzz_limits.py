"""Absurd values for the flags: `python -m benchmarks.fuzz_limits [COMMAND ...]`.

It prints what became of each value, so that a reader can judge the messages and what was let through. It fails on any
error but the product's own.
"""

import _thread
import io
import os
import shlex
import sys
import tempfile
import threading
import time
import traceback
import warnings
from collections.abc import Iterator
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

from engine.cli.parser import run
from engine.model import write_model
from engine.project.examples import example_model
from engine.simulation import simulate
from tests.networks import small_week, three_queues

_NUMBERS = ("0", "-1", "nan", "inf", "1e-300", "0.0000001", "999999999", "9" * 400)
_LENGTHS = ("0s", "-1h", "nan", "0.001s", "1s", "999999999h", "9" * 400 + "h")
_DATES = ("0001-01-01", "9999-12-31", "0001-01-01 to 9999-12-31", "2025-03-02 to 2025-03-01")
_STAFF = "staff week.json --target '80% within 1min' --interval 2h"
_SHIFTS = f"{_STAFF} --shift 4h"
_TEAMS = "staff teams.json --target '80% within 1min' --interval 2h"
# A sound command, the values to try, and the flags that take them. A flag's {} is where the value goes.
_TRIALS = (
    ("import totals.csv", _LENGTHS, ("--totals-every={}", "--handle-time={}", "--open-hours=0s-{}")),
    ("forecast totals.csv", _NUMBERS, ("--days={}", "--growth={}", "--campaign=2025-02-12 +{}%")),
    ("forecast totals.csv", _LENGTHS, ("--interval={}",)),
    ("forecast totals.csv", _DATES, ("--holidays={}", "--campaign={} +5%", "--skip-days={}")),
    ("forecast calls.csv", _LENGTHS, ("--interval={}",)),
    ("forecast calls.csv", _NUMBERS, ("--redial={}",)),
    ("model calls.csv", _LENGTHS, ("--ring={}", "--wrap-up={}")),
    ("model calls.csv", _NUMBERS, ("--redial={}", "--servers={}")),
    ("infer calls.csv", _NUMBERS, ("--redial={}",)),
    (_STAFF, _NUMBERS, ("--most-occupancy={}", "--shrinkage={}", "--demand-error={}", "--server-cost={}")),
    (_TEAMS, _NUMBERS, ("--team-cost=Both={}", "--team-most=Both={}")),
    (_STAFF, _LENGTHS, ("--shift={}",)),
    (_SHIFTS, _LENGTHS, ("--starts-every={}", "--break={}", "--break=30min at {}")),
    (_SHIFTS, _NUMBERS, ("--people={}", "--budget={}", "--working-days={}")),
    ("train teams.json --team Sales", _NUMBERS, ("--people={}",)),
    ("book clinic.json", _NUMBERS, ("--seed={}", "--threads={}")),
    ("formula M/M/1 --arrival-rate 0.2 --mean-service 3", _LENGTHS, ("--move-up={}",)),
)
# After this many seconds the value counts as accepted, and the command is interrupted as by Ctrl+C.
_PATIENCE = 2.0
_FAULT = "FAULT"


def outcome_of(arguments: list[str]) -> str:
    """Run a command, and return in one line what became of it."""
    started, errors = time.monotonic(), io.StringIO()
    timer = threading.Timer(_PATIENCE, _thread.interrupt_main)
    try:
        with redirect_stdout(io.StringIO()) as output, redirect_stderr(errors), warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            timer.start()
            status = run(arguments)
            timer.cancel()
    except KeyboardInterrupt:
        status = 130
    except Exception:
        return f"{_FAULT}\n{traceback.format_exc(limit=-3)}"
    finally:
        timer.cancel()
    seconds = time.monotonic() - started
    if status == 2:
        return f"refused in {seconds:.1f} s: {errors.getvalue().strip().splitlines()[-1][:200]}"
    if status == 0:
        return f"accepted: {output.getvalue().strip().splitlines()[0][:100]}"
    return f"still at work, and stopped at {seconds:.1f} s"


def _write_inputs() -> None:
    models = {"week": small_week(), "teams": three_queues(length=120), "clinic": example_model("clinic")}
    for name, model in models.items():
        write_model(model, f"{name}.json")
    simulate(models["teams"], 1)  # Or the first command would wait for the compiler.
    days = [f"2025-01-{day:02}" for day in range(6, 32)]
    totals = (f"{day} {hour:02}:00,{40 + hour},200" for day in days for hour in range(8, 18))
    Path("totals.csv").write_text("\n".join(["Interval,Offered,AHT", *totals]))
    calls = (f"{day} 09:{minute:02}:00,{minute % 7},{40 + minute % 11}" for day in days for minute in range(60))
    Path("calls.csv").write_text("\n".join(["Arrival,Wait (s),Service (s)", *calls]))


def _commands() -> Iterator[list[str]]:
    for command, values, flags in _TRIALS:
        for flag in flags:
            yield from ([*shlex.split(command), flag.format(value)] for value in values)


def main(*only: str) -> int:
    count = faults = 0
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        os.environ["QUEUELENS_HOME"] = str(Path(folder, "home"))
        _write_inputs()
        for arguments in (own for own in _commands() if not only or own[0] in only):
            outcome = outcome_of(arguments)
            print(f"{arguments[0]} {arguments[-1][:44]}: {outcome}", flush=True)
            count += 1
            faults += outcome.startswith(_FAULT)
    print(f"{count} values, {faults} faults")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
