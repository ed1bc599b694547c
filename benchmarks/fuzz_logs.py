"""Logs of every format and layout, with damaged bytes or damaged cells. `benchmarks.fuzz` runs these."""

import csv
import gzip
import io
import json
import random
import re
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.fuzz_damage import ODD_CELLS, damaged, scrambled
from engine import Progress
from engine.logs import Log, Recipe, read_log, summarise
from engine.logs.cells import to_text
from engine.logs.log import check_records
from engine.logs.table import read_table
from engine.project import Project, performance, read_project, write_project
from tests.engine.logs.test_formats import BANK, parquet_of
from tests.engine.logs.test_vendors import EXPORTS
from tests.switch import calls

Rows = list[list[str]]

_ROOT = Path(__file__).resolve().parent.parent
_LARGEST_SAMPLE_BYTES = 20_000
# The layouts and shapes that no other sample has. Each is a header, and a row in which {n} counts from 10 to 21.
_OTHER_TABLES = (
    "TimeStamp,QueueName,IncomingContactVolume,ContactsHandled,AverageHandleTime\n2025-03-17T{n}:00:00Z,A,{n}9,{n}0,200",
    "StartInterval,Queue,Contacts queued,Contacts handled,Contacts abandoned,Average handle time\n"
    "2025-03-17T{n}:00:00Z,A,{n}9,{n}0,9,200",
    "row_date,starttime,split,CALLSOFFERED,ACDCALLS,ABNCALLS,ANSTIME,ACDTIME,i_stafftime\n"
    "2025-03-17,{n}00,1,{n}9,{n}0,9,900,{n}000,36000",
    "CSQ Name,Interval Start Time,Interval End Time,Calls Presented,Handled,Abandoned,Avg Handle Time\n"
    "A,3/17/25 {n}:00:00,3/17/25 {n}:30:00,{n}9,{n}0,9,00:03:20",
    "Interval Start UTC Date,Queue,Offered,Interactions Handled,Total Handle Time (Seconds)\n"
    "2025-03-17T{n}:00:00Z,A,{n}9,{n}0,{n}000",
    "Date,Interval,Offered,Abandoned %,AHT\n17/03/2025,{n}:00-{n}:30,{n}9,5%,3:20",
    "Date,08:00,09:00,10:00,11:00,12:00,13:00\n2025-03-{n},{n},31,42,{n},25,16",
    "id,started_at,answered_at,ended_at,missed_call_reason\n{n},174220{n}00,174220{n}10,174220{n}90,",
    "Arrival,Triage,Seen by doctor,Departure,ESI\n2025-03-17 {n}:00,2025-03-17 {n}:05,2025-03-17 {n}:20,"
    "2025-03-17 {n}:50,3",
    "Date,Appointment,Arrival,Start,End\n2025-03-17,{n}:10,{n}:05,{n}:12,{n}:40",
    "Time,Queue length\n2025-03-17 09:{n}:00,{n}",
)


def log_bytes(rng: random.Random, path: Path) -> None:
    """A sample with a byte changed or its end lost. In a workbook or an archive, that may be under the packing."""
    content = rng.choice(list(_samples().values()))
    if content.startswith(b"PK") and rng.random() < 0.8:
        content = _with_a_damaged_member(content, rng)
    else:
        content = _with_a_damaged_value(content, rng) if rng.random() < 0.5 else scrambled(content, rng)
    if rng.random() < 0.1:
        content = gzip.compress(content, mtime=0)
        content = scrambled(content, rng) if rng.random() < 0.5 else content
    path.write_bytes(content)
    _use(read_log(path), path)


def log_cells(rng: random.Random, path: Path) -> None:
    """A sample's table with odd cells, written as CSV, JSON or Parquet."""
    name = rng.choice(list(_samples()))
    path.write_bytes(_samples()[name])
    table = read_table([path], Recipe(), Progress())
    rows = [[to_text(cell) for cell in row] for row in zip(*(own.cells for own in table.columns), strict=True)]
    write = rng.choice([_as_csv, _as_csv, _as_csv, _as_json, _as_parquet])
    place, odd = rng.randrange(len(table.names)), rng.choice(ODD_CELLS)
    how_many = rng.choice([1, 1, 1, len(rows) // 2, len(rows)])
    changed = [list(row) for row in rows]
    for row in rng.sample(changed, how_many):
        row[place] = odd
    if rng.random() < 0.1:
        changed = rng.choice([changed[:1], changed[:2], changed[::-1], changed * 2, changed[:1] * 9])
        how_many = len(rows)
    path.write_bytes(write(table.names, changed))
    log = read_log(path)
    if how_many == 1:
        path.write_bytes(write(table.names, rows))
        _require_no_silent_spread(read_log(path), log, f"{name}: '{odd[:30]}' in '{table.names[place]}'")
    _use(log, path)


def layouts(rng: random.Random, path: Path) -> None:
    """A bundled layout's file with one value damaged, which then reads an export that the sound one knows."""
    layout, export = rng.choice(_layouts_with_exports())
    path.write_bytes(damaged(layout, rng))
    path.with_suffix(".csv").write_bytes(export)
    _use(read_log(path.with_suffix(".csv"), Recipe(layout=str(path))), path)


@cache
def _samples() -> dict[str, bytes]:
    files = [*sorted((_ROOT / "tests/data/imports").iterdir()), _ROOT / "tests/data/log.xls"]
    samples = {file.name: file.read_bytes() for file in files if file.stat().st_size < _LARGEST_SAMPLE_BYTES}
    del samples["expected.json"]
    for number, (row_of, written, name, fates, _) in enumerate(EXPORTS):
        samples[f"{name} {number}"] = written([row_of(call) for call in calls(*fates)])
    for table in _OTHER_TABLES:
        header, row = table.split("\n")
        samples[header] = "\n".join([header, *(row.format(n=n) for n in range(10, 22))]).encode()
    return {**samples, "bank": BANK}


@cache
def _layouts_with_exports() -> list[tuple[dict[str, object], bytes]]:
    """Pair each layout with the samples that hold the name of the first column that it needs."""
    pairs = []
    for file in sorted((_ROOT / "resources/layouts").glob("*.json")):
        layout = json.loads(file.read_text("utf-8"))
        needed = np.ravel(layout["needs"][0])[0].strip("*").lower().encode()
        pairs += [(layout, content) for content in _samples().values() if needed in content[:300].lower()][:2]
    return pairs


def _with_a_damaged_member(content: bytes, rng: random.Random) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(packed := io.BytesIO(), "w") as copy:
        chosen = rng.choice([name for name in source.namelist() if re.search("sheet|styles|workbook|Strings", name)])
        damage = rng.choice([scrambled, _with_a_damaged_value, _with_a_damaged_value])
        for name in source.namelist():
            copy.writestr(name, damage(source.read(name), rng) if name == chosen else source.read(name))
    return packed.getvalue()


def _with_a_damaged_value(content: bytes, rng: random.Random) -> bytes:
    """Replace a word, a number or a time, and leave the marks around it, so that the file may still be parsed."""
    start, end = rng.choice([match.span() for match in re.finditer(rb"[\w:.+-]+", content)])
    return content[:start] + rng.choice(ODD_CELLS).encode() + content[end:]


def _as_csv(header: list[str], rows: Rows) -> bytes:
    csv.writer(text := io.StringIO()).writerows([header, *rows])
    return text.getvalue().encode()


def _as_json(header: list[str], rows: Rows) -> bytes:
    return "\n".join(json.dumps(dict(zip(header, row, strict=True))) for row in rows).encode()


def _as_parquet(header: list[str], rows: Rows) -> bytes:
    return parquet_of(_as_json(header, rows))


def _require_no_silent_spread(sound: Log, log: Log, damage: str) -> None:
    """One odd cell may spoil its own record. If it alters most of the others, the user must be told something new."""
    if (sound.guesses, sound.warnings) != (log.guesses, log.warnings) or len(sound.records) < 8:
        return
    before, after = (set(pd.util.hash_pandas_object(_times(own), index=False)) for own in (sound, log))
    assert len(before & after) >= len(before) / 2, f"{damage} silently alters most records"


def _times(log: Log) -> pd.DataFrame:
    return log.records.select_dtypes("float").round(3)


def _use(log: Log, path: Path) -> None:
    """Do what the Data page does, and then save the log and open it again."""
    check_records(log)
    summarise(log)
    if log.shape in ("visits", "totals"):
        shown = performance.performance_of(log, performance.service_target({}, log.time_unit))
        performance.day_table(performance.with_occupancy(shown), None)
    write_project(Project(log=log), path)
    try:
        read_project(path)
    except Exception as error:
        raise AssertionError("the saved project does not open") from error
