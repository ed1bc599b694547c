"""Forecasts of real call centres, from what was known before, beside two rules of thumb.

    python -m benchmarks.forecasts

The data are in `../shared`, beside the checkout. Without them there is nothing to measure.
"""

import datetime
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.calibration import BANK
from benchmarks.sites import MONTHS
from engine.logs import Recipe, read_log
from engine.planning.forecasts import forecast
from engine.planning.history import history_of

_HISTORY, _TESTED = 100, 64


def a_day_ahead() -> None:
    """A date that the file lacks is given as a special day, as an analyst knows of holidays beforehand."""
    calls = pd.read_csv(BANK.parent / "counts/bank-calls.csv")
    by_date = dict(list(calls.groupby(calls["time"].str[:10])))
    dates, rows = list(by_date), []
    closed = [str(date) for date in pd.bdate_range(dates[0], dates[-1]).date if str(date) not in by_date]
    for place in range(len(dates) - _TESTED, len(dates)):
        with tempfile.TemporaryDirectory() as folder:
            began, path = time.perf_counter(), Path(folder, "calls.csv")
            pd.concat(by_date[date] for date in dates[place - _HISTORY : place]).to_csv(path, index=False)
            plain, began = time.perf_counter() - began, time.perf_counter()
            days = (pd.Timestamp(dates[place]) - pd.Timestamp(dates[place - 1])).days
            found = forecast(read_log(path), days, special_days=closed)
            took = time.perf_counter() - began
        actual = by_date[dates[place]]["calls"].to_numpy()
        mean, low, high = found.whole.arrivals.by_interval[:, -1]
        errors = np.sqrt(np.mean((mean - actual) ** 2)), np.mean(np.abs(mean - actual) / actual)
        rows.append([*errors, np.mean((low <= actual) & (actual <= high)), took, took / plain])
    rmse, error, covered, took, ratio = np.mean(rows, axis=0)
    print(f"A day ahead: RMSE {rmse:.2f}, mean error {error:.2%}, {covered:.1%} covered")
    print(f"Reading and forecasting: {took:.2f} s, {ratio:.0f} times as long as writing the file")


def a_week_ahead() -> None:
    """Each month's last seven days, from the 24 before them. So the rule of thumb has three or four weeks."""
    print("Month | RMSE | Mean of the last four | Less by | Covered")
    errors = []
    for month in MONTHS:
        whole = history_of(read_log(BANK / f"{month}.txt"), None, 1800)
        last = [str(date) for date in whole.dates[-7:]]
        with tempfile.TemporaryDirectory() as folder:
            lines, path = (BANK / f"{month}.txt").read_text().splitlines(True), Path(folder, "before.txt")
            stamps = {f"{datetime.date.fromisoformat(date):%y%m%d}" for date in last}
            path.write_text("".join(line for line in lines if stamps.isdisjoint(line.split()[5:6])))
            found = forecast(read_log(path, Recipe()), 7)
        columns = np.searchsorted(whole.edges, found.edges[:-1])
        counts, (mean, low, high) = whole.counts[:, columns], found.whole.arrivals.by_interval
        actual, weeks = counts[-7:], np.ma.masked_invalid([_week_before(counts, back) for back in range(1, 5)])
        rule = weeks.mean(axis=0).filled(np.nan)
        seen = np.isfinite(actual + mean + rule)
        own, plain = (np.sqrt(np.mean((guess - actual)[seen] ** 2)) for guess in (mean, rule))
        covered = np.mean(((low <= actual) & (actual <= high))[seen])
        print(f"{month.title()} | {own:.2f} | {plain:.2f} | {1 - own / plain:.1%} | {covered:.1%}")
        errors.append((own, plain, covered))
    own, plain, covered = np.mean(errors, axis=0)
    print(f"Mean | {own:.2f} | {plain:.2f} | {1 - own / plain:.1%} | {covered:.1%}")


def _week_before(counts: np.ndarray, weeks: int) -> np.ndarray:
    padded = np.vstack([np.full((35, counts.shape[1]), np.nan), counts])
    return padded[-7 * (weeks + 1) : -7 * weeks]


if __name__ == "__main__":
    a_week_ahead()
    a_day_ahead()
