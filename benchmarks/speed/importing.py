"""Reading a large log."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.speed.timing import Row, in_turn, peak_megabytes


def importing() -> Iterator[Row]:
    import pandas as pd

    from engine.logs import read_log

    with TemporaryDirectory() as folder:
        path = Path(folder, "calls.csv")
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            process.submit(_write_large_log, path, 1_200_000).result()
            process.submit(_write_large_log, small := path.with_stem("few"), 120_000).result()
        read_log(path)
        peak = peak_megabytes()
        ours, tenth, theirs = in_turn(
            lambda: read_log(path), lambda: read_log(small), lambda: pd.read_csv(path), repeats=5
        )
    figure = f"{ours:.1f} s, where `pandas.read_csv` takes {theirs:.1f} s"
    yield "Importing 1.2 million calls", figure, f"under {4 * theirs + 2:.1f} s"
    yield "Its peak memory", f"{peak:.0f} MB", "under 1,500 MB"
    yield "Ten times the log rows", f"{ours / tenth:.1f} times the time", "12 or less"


def _write_large_log(path: Path, rows: int) -> None:
    import pandas as pd

    rng = np.random.default_rng(1)
    arrival = np.datetime64("2025-01-01T00:00:00") + np.sort(rng.integers(0, 365 * 86400, rows))
    start, served = arrival + rng.exponential(40, rows).astype(int), rng.random(rows) < 0.9
    end = start + served * rng.exponential(200, rows).astype(int)
    table = {
        "Call ID": np.arange(rows),
        "Arrived": arrival,
        "Answered": pd.Series(start).where(served),
        "Ended": end,
        "Agent": np.where(served, np.char.add("A", rng.integers(1, 60, rows).astype(str)), ""),
        "Outcome": np.where(served, "Answered", "Abandoned"),
    }
    pd.DataFrame(table).to_csv(path, index=False)


STUDIES = (importing,)
