"""Writing the product's own visits and events files."""

import csv
import io
import re

import pandas as pd

from engine.cautions import Caution
from engine.files import PathLike, replacing
from engine.logs.log import BETWEEN_CALLS, TIMES, WEIGHTS, Log
from engine.progress import Progress

_VISIT_COLUMNS = ["day", "customer", "class", "station", "server", *TIMES, "outcome"]
_BLOCK_ROWS = 10_000


def guarded(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which the reader takes off again."""
    return f"'{text}" if re.match(r"'*[=+\-@]", text) else text


def write_visits(visits: pd.DataFrame, unit: str, path: PathLike, progress: Progress | None = None) -> None:
    _write(visits[_VISIT_COLUMNS + ["appointment"] * ("appointment" in visits)], unit, path, progress or Progress())


def write_log(log: Log, path: PathLike, progress: Progress | None = None) -> None:
    """The window's records: as a visits file, or as events, readings or totals where that is all that the log has."""
    records = log.selected
    if "outcome" in records:
        if (records["customer"] == "").all():
            records = records.assign(customer=records.groupby("day", observed=True).cumcount() + 1)
        if "came" in records:
            records = records.assign(arrival=records["came"].fillna(records["arrival"]))
        columns = [name for name in _VISIT_COLUMNS if log.shape == "visits" or name != "arrival"]
        records = records[columns + [name for name in (*BETWEEN_CALLS, "caller", "appointment") if name in records]]
    else:
        records = _as_a_report(records) if log.shape == "totals" else records
        records = records.drop(columns=["row", "station"] if log.stations == ("",) else "row")
    _write(records, log.time_unit, path, progress or Progress())


def _as_a_report(totals: pd.DataFrame) -> pd.DataFrame:
    """With the names by which the reader knows each column, and without those that are empty."""
    totals = totals.assign(length=totals["time"] + totals["length"]).dropna(axis=1, how="all")
    return totals.rename(columns={"length": "end", **{name: f"mean_{name}_s" for name in WEIGHTS}})


def loss_in_writing(log: Log) -> str:
    """A warning about what `write_log` cannot keep, or nothing."""
    if "call_back" not in log.records or not (log.selected["call_back"] == "yes").any():
        return ""
    return Caution(
        "A visits file has no column for call-backs.", "Estimate demand from the original log or a saved project."
    )


def _write(table: pd.DataFrame, unit: str, path: PathLike, progress: Progress) -> None:
    with replacing(path) as stream:
        header = [
            f"{name}_{unit}" if name in (*TIMES, *BETWEEN_CALLS, "appointment", "time") else name for name in table
        ]
        stream.write(",".join(header).encode() + b"\n")
        for first in range(0, len(table), _BLOCK_ROWS):
            progress.report("Writing the log", first, len(table))
            block, text = table.iloc[first : first + _BLOCK_ROWS], io.StringIO()
            csv.writer(text, lineterminator="\n").writerows(zip(*(_cells(block[n]) for n in block), strict=True))
            stream.write(text.getvalue().encode(errors="replace"))


def _cells(values: pd.Series) -> list[str]:
    if values.dtype.kind in "fi":
        return [repr(value).removesuffix(".0") if value == value else "" for value in values.tolist()]
    texts = values.astype(object).fillna("").tolist()
    safe = {text: guarded(str(text)) for text in set(texts)}
    return [safe[text] for text in texts]
