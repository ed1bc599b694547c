"""The registry of formats: each knows its own files, and a new one needs no edit elsewhere."""

import gzip
import io
import pkgutil
import re
import textwrap
from pathlib import Path

import arro3.io
import pytest
import xlsxwriter

from engine import Progress, QueueLensError
from engine.logs import Pasted, Recipe, formats, read_log, registry, summarise
from engine.logs.grid import Contents, Grid, columns_of
from engine.logs.known_columns import KnownColumns
from engine.logs.per_customer import visits_from_rows
from engine.logs.registry import FileFormat, Layout, file_format_of, file_patterns, layout_of, register
from engine.logs.table import read_table

CONTRIBUTING = Path(__file__).parents[3] / "CONTRIBUTING.md"

CSV = b"arrival,start,end\n09:00:00,09:01:00,09:04:00\n"
JSON = b'{"arrival": "09:00:00", "start": "09:01:00", "end": "09:04:00"}'
XES = b"""<?xml version="1.0"?><log><trace>
<event><string key="lifecycle:transition" value="start"/><date key="time:timestamp" value="2024-03-04T09:01"/></event>
<event><date key="time:timestamp" value="2024-03-04T09:04"/></event>
</trace></log>"""
QUEUE_LOG = b"""1700000000|17.1|sales|NONE|ENTERQUEUE||5551|1
1700000060|17.1|sales|SIP/8|CONNECT|60|17.9|2
1700000240|17.1|sales|SIP/8|COMPLETECALLER|60|180|1
"""
QUEUE_LOG_TABLE = b"""created,time,callid,queuename,who,event
2023-11-14 22:13:21,1700000000,17.1,sales,NONE,ENTERQUEUE
2023-11-14 22:14:29,1700000060,17.1,sales,SIP/8,CONNECT
2023-11-14 22:17:22,1700000240,17.1,sales,SIP/8,COMPLETECALLER
"""
BANK = b"""call_id,priority,type,date,vru_entry,q_start,q_exit,outcome,ser_start,ser_exit,server
1,0,PS,990317,8:59:50,9:00:00,9:01:00,AGENT,9:01:00,9:04:00,X
"""


def workbook_of(content):
    with xlsxwriter.Workbook(packed := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for number, line in enumerate(content.decode().splitlines()):
            sheet.write_row(number, 0, line.split(","))
    return packed.getvalue()


def parquet_of(lines):
    schema = arro3.io.infer_json_schema(io.BytesIO(lines))
    arro3.io.write_parquet(arro3.io.read_json(io.BytesIO(lines), schema), packed := io.BytesIO())
    return packed.getvalue()


# By the format's name. Each sample holds one visit, whose service takes three minutes.
SAMPLES = {
    "delimited": [CSV, CSV.decode().replace(",", "\t").encode("utf-16")],
    "workbook": [workbook_of(CSV)],
    "xes": [XES],
    "json": [JSON, b"[" + JSON + b"]"],
    "parquet": [parquet_of(JSON)],
    "gzip": [gzip.compress(CSV), gzip.compress(XES), gzip.compress(workbook_of(CSV))],
    "asterisk": [QUEUE_LOG, QUEUE_LOG_TABLE],
    "bank": [BANK],
}


@pytest.fixture
def own_registry(monkeypatch):
    """What the test registers is forgotten after it."""
    monkeypatch.setattr(registry, "_registered", list(registry.formats()))


def test_every_module_is_listed_and_every_format_has_a_sample():
    assert {module.name for module in pkgutil.iter_modules(formats.__path__)} == set(formats.MODULES)
    assert {known.name for known in registry.formats()} == set(SAMPLES)


@pytest.mark.parametrize(("name", "place"), [(name, n) for name, own in SAMPLES.items() for n in range(len(own))])
def test_a_sample_is_recognised_by_its_own_format_and_no_other(write, name, place):
    content = SAMPLES[name][place]
    path = write(content, "a name that tells nothing")
    table = read_table([path], Recipe(), Progress())
    recognising = {
        known.name for known in registry.formats() if known.recognises(table if isinstance(known, Layout) else content)
    }
    # Delimited text has no signature, and gets only what every other format declines.
    assert recognising | {"delimited"} == {name, "delimited"}
    assert (layout_of(table) or file_format_of(content, path.name)).name == name
    assert summarise(read_log(path)).mean_service == 180


def test_a_layout_is_known_in_any_file_format(write):
    for source in (write(workbook_of(BANK), "bank.xlsx"), write(gzip.compress(BANK), "bank.gz"), Pasted(BANK.decode())):
        assert any("Anonymous Bank" in guess for guess in read_log(source).guesses)


def test_the_banks_rules_yield_to_the_users_columns(write):
    log = read_log(write(BANK), Recipe(map={"arrival": "vru_entry"}))
    assert summarise(log).mean_wait == 70
    assert not any("Anonymous Bank" in guess for guess in log.guesses)


def test_an_asterisk_table_is_timed_by_the_event_and_not_by_the_database(write):
    log = read_log(write(QUEUE_LOG_TABLE))
    assert (summarise(log).mean_wait, log.records["server"][0]) == (60, "SIP/8")


@pytest.mark.parametrize("content", [b"%PDF-1.7", b"{\\rtf1", gzip.compress(b"%PDF-1.7", mtime=0)])
def test_a_file_that_nothing_recognises_is_refused_with_what_would_do(write, content):
    with pytest.raises(QueueLensError, match=r"is not a log\. Choose a CSV file, a workbook, an XES file, JSON or"):
        read_log(write(content))


def test_only_one_layer_of_gzip_is_unpacked(write):
    with pytest.raises(QueueLensError, match="is not a table"):
        read_log(write(gzip.compress(gzip.compress(CSV, mtime=0))))


def test_the_file_dialogs_patterns():
    assert " ".join(file_patterns()).startswith(
        "*.csv *.tsv *.txt *.log *.xlsx *.xlsm *.xls *.ods *.xes *.json *.jsonl *.ndjson *.parquet *.gz queue_log*"
    )


def test_a_name_is_registered_once(own_registry):
    with pytest.raises(ValueError, match="'delimited' is registered already"):
        register(registry.file_format_named("delimited"))


def test_a_new_file_format_is_asked_before_one_that_would_take_its_files(own_registry, write):
    def read(content, name, recipe, progress):
        rows = re.findall(r"<visit>(\S+) (\S+) (\S+)</visit>", content.decode())
        return Contents([Grid(name, columns_of([("arrival", "start", "end"), *rows], name))])

    content = b'<?xml version="1.0"?><visits><visit>09:00:00 09:01:00 09:04:00</visit></visits>'
    with pytest.raises(QueueLensError, match="no XES events"):
        read_log(write(content))
    register(FileFormat(name="visits", recognises=lambda content: b"<visits>" in content[:99], read=read))
    assert summarise(read_log(write(content))).mean_wait == 60
    assert summarise(read_log(write(gzip.compress(content)))).mean_wait == 60
    assert summarise(read_log(write(XES))).mean_service == 180


def test_a_new_layout_gives_roles_records_and_call_backs(own_registry, write):
    def without_trials(draft, timing):
        draft.skip(draft.table.column("kind", "map").labels == "trial", "it is a trial", faulty=False)
        return visits_from_rows(draft, timing)

    columns = KnownColumns({"arrival": "t1", "wait": "d1", "service": "d2"}, others=("kind",))
    register(
        Layout(
            name="kiosk",
            recognises=columns.are_in,
            roles=columns.roles,
            reader=lambda draft: without_trials,
            call_backs=lambda table: "kind=back",
        )
    )
    path = write(
        "T1,D1,D2,Kind\n09:00:00,0:01:00,0:03:00,in\n09:05:00,0:09:00,0:01:00,trial\n09:20:00,0:02:00,0:03:00,back"
    )
    log = read_log(path)
    assert (summarise(log).mean_wait, log.skipped["row"].tolist()) == (90, [3])
    assert log.records["call_back"].tolist() == ["", "yes"]
    chosen = read_log(path, Recipe(map={"wait": "D2", "service": "D1"}, call_backs=""))
    assert summarise(chosen).mean_wait == 180
    assert "call_back" not in chosen.records


def test_the_worked_example_for_contributors(own_registry, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    section = CONTRIBUTING.read_text(encoding="utf-8").split("## Add a log format")[1].split("\n## ")[0]
    module, use = re.findall(r"```python\n(.*?)```", section, re.DOTALL)
    exec(textwrap.dedent(module), {})
    exec(textwrap.dedent(use), {})
    assert "*.pairs" in file_patterns()
