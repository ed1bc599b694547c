"""One small log, written in the many ways that people and programs write it. Each must read the same."""

import datetime as dt
import gzip
import io
import random
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from engine import QueueLensError
from engine.logs import Pasted, Recipe, read_log, summarise
from engine.logs.cells import Column, to_cells
from engine.logs.formats import delimited
from engine.logs.stamps import Stamps

ARRIVALS = [dt.datetime(2024, 3, day, 8 + n % 7, 3 * n, 7 + n) for day in (4, 5, 25) for n in range(7)]
ROWS = [(a, a + dt.timedelta(seconds=20 * n), a + dt.timedelta(seconds=1250 + 21 * n)) for n, a in enumerate(ARRIVALS)]
HEADER = ("Arrival", "Start", "End")


def text(stamp=str, separator=",", header=HEADER, rows=ROWS):
    return "".join(separator.join(line) + "\n" for line in [header, *([stamp(t) for t in row] for row in rows)])


def formatted(layout, separator=";"):
    """Only the codes go to `strftime`, which on Windows refuses letters that the locale lacks."""
    return text(lambda time: re.sub(r"%\w", lambda code: time.strftime(code[0]), layout), separator)


def assert_is_the_log(log, dated=True):
    assert len(log.records) == 21
    np.testing.assert_allclose(log.records["start"] - log.records["arrival"], 20 * np.arange(21), atol=1e-3)
    np.testing.assert_allclose(log.records["end"] - log.records["start"], 1250 + np.arange(21), atol=1e-3)
    np.testing.assert_allclose(log.records["arrival"][:2], [8 * 3600 + 7, 9 * 3600 + 188], atol=1e-3)
    assert log.days == (("2024-03-04", "2024-03-05", "2024-03-25") if dated else ("1", "2", "3"))


@pytest.mark.parametrize(
    "layout",
    [
        *("%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M:%S.000Z", "%Y-%m-%d %H:%M:%S+05:30", "%Y-%m-%d %H:%M:%S.%f-0800"),
        *("%Y/%m/%d %H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y %H.%M.%S", "%d-%m-%y %H:%M:%S"),
        *(
            "%y-%m-%d %H:%M:%S",
            "%d %b %Y %H:%M:%S",
            "%B %d, %Y %I:%M:%S%p",
            "%d-%b-%y %H:%M:%S",
            "%a %b %d %H:%M:%S %Y",
        ),
        *(
            "%d. März %Y, %H:%M:%S",
            "%d de marzo de %Y %H:%M:%S",
            "%Y%m%dT%H%M%S",
            "%Y%m%d%H%M%S",
            "%Y年%m月%d日 %H:%M:%S",
        ),
    ],
)
def test_dates_with_times(write, layout):
    assert_is_the_log(read_log(write(formatted(layout))))


@pytest.mark.parametrize("layout", ["%H:%M:%S", "%H.%M.%S", "%I:%M:%S %p", "%H:%M:%S,000"])
def test_times_with_no_date_start_a_new_day_when_the_clock_does(write, layout):
    log = read_log(write(formatted(layout)))
    assert_is_the_log(log, dated=False)
    assert "new day" in log.warnings[0]


@pytest.mark.parametrize(
    "layout", ["%Y-%m-%d", "%d/%m/%Y", "%d.%m.%y", "%d.%m.%Y", "%Y.%m.%d", "%Y%m%d", "%y%m%d", "%d %B %Y"]
)
def test_a_date_column_beside_clock_columns(write, layout):
    lines = [f"{row[0]:{layout}}," + ",".join(f"{time:%H:%M:%S}" for time in row) for row in ROWS]
    assert_is_the_log(read_log(write("\n".join(["Date,a,b,c", *lines]))))


def test_a_date_column_that_cannot_be_read_still_keeps_the_days_apart(write):
    log = read_log(write("Date,a,b,c\nEaster,9:00,9:01,9:05\nWhitsun,9:02,9:03,9:06\n"))
    assert (log.days, "cannot be read as dates" in log.warnings[0]) == (("Easter", "Whitsun"), True)


def seconds_since(time, *origin):
    return (time - dt.datetime(*origin)).total_seconds()


@pytest.mark.parametrize(
    "stamp",
    [
        lambda time: f"{seconds_since(time, 1970, 1, 1):.0f}",
        lambda time: f"{seconds_since(time, 1970, 1, 1) * 1000:.0f}",
        lambda time: f"{seconds_since(time, 1899, 12, 30) / 86400:.7f}",
        lambda time: f"{seconds_since(time, 1899, 12, 30) / 86400}".replace(".", ","),
    ],
    ids=["unix", "milliseconds", "serial", "serial with a comma"],
)
def test_numbers_that_stand_for_dates_and_times(write, stamp):
    assert_is_the_log(read_log(write(text(stamp, ";"))))


CLEAN = text()
SHUFFLED = random.Random(1).sample(ROWS, len(ROWS))
FILES = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": text(separator="\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "cp1252": text(header=("Heure d'arrivée", "Début", "Fin")).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "bars": text(separator="|").encode(),
    "quoted and padded": text(lambda time: f' "{time}" ', header=("  ARRIVAL ", " start", "eNd ")).encode(),
    "trailing separator": CLEAN.replace("\n", ",\n").replace("End,", "End").encode(),
    "titles": f"Branch report\nExported,2024-04-01\n\n# times are local, to the second\n{CLEAN}".encode(),
    "sep line": f"sep=;\n{text(separator=';')}".encode(),
    "blank rows": CLEAN.replace("\n", "\n\n,,\n").encode(),
    "totals": f"{CLEAN}Total,21,\n".encode(),
    "repeated header": (text(rows=ROWS[:9]) + text(rows=ROWS[9:])).encode(),
    "no header": CLEAN.split("\n", 1)[1].encode(),
    "unknown names": text(header=("甲", "乙", "丙")).encode(),
    "misleading names": text(header=("Start", "End", "Arrival")).encode(),
    "columns reversed": text(header=("x", "y", "z"), rows=[row[::-1] for row in ROWS]).encode(),
    "unsorted": text(rows=SHUFFLED).encode(),
    "full-width digits": CLEAN.replace("1", "\uff11").replace(":", "\uff1a").encode(),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("name", FILES)
def test_forms_of_file(write, name):
    path = write(FILES[name])
    assert_is_the_log(read_log(path))
    assert path.read_bytes() == FILES[name]


def test_pasted_rows_and_several_files(write):
    assert_is_the_log(read_log(Pasted(text(separator="\t"))))
    second = text(header=HEADER[::-1], rows=[row[::-1] for row in ROWS[9:]])
    assert_is_the_log(read_log([write(text(rows=ROWS[:9]), "a.csv"), write(second, "b.csv")]))
    with pytest.raises(QueueLensError, match="does not have the columns"):
        read_log([write(CLEAN, "a.csv"), write("p,q\n1,2\n", "b.csv")])


def test_a_workbook_with_a_sheet_for_each_day_and_one_of_notes(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "log.xlsx", {"default_date_format": "dd/mm/yy hh:mm"}) as book:
        book.add_worksheet("Notes").write_column(0, 0, ["Kept by", "the front desk"])
        for day in range(3):
            sheet = book.add_worksheet(f"Day {day + 1}")
            for place, row in enumerate([["Branch 7"], [], HEADER, *ROWS[7 * day : 7 * day + 7]]):
                sheet.write_row(place, 1, row)
    log = read_log(tmp_path / "log.xlsx")
    assert_is_the_log(log)
    assert log.records["row"][0] == 4
    assert read_log(tmp_path / "log.xlsx", Recipe(sheets=["day 2"])).days == ("2024-03-05",)
    with pytest.raises(QueueLensError, match="no sheet 'Day 9'"):
        read_log(tmp_path / "log.xlsx", Recipe(sheets=["Day 9"]))


def test_an_opendocument_sheet(tmp_path):
    cell = '<table:table-cell office:value-type="{0}" office:{0}-value="{1}"/>'.format
    lines = [[cell("string", name) for name in HEADER], *([cell("date", t.isoformat()) for t in r] for r in ROWS)]
    body = "".join(f"<table:table-row>{''.join(cells)}</table:table-row>" for cells in lines)
    with zipfile.ZipFile(tmp_path / "log.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml", f'<office:spreadsheet><table:table table:name="A">{body}</table:table></office:spreadsheet>'
        )
    assert_is_the_log(read_log(tmp_path / "log.ods"))


def test_an_old_excel_workbook_whole_and_cut_short(tmp_path):
    """The file holds `ROWS` under a title, and was written by xlwt."""
    path = Path(__file__).parents[2] / "data/log.xls"
    assert_is_the_log(read_log(path))
    for size in range(100, 3000, 290):
        (short := tmp_path / "short.xls").write_bytes(path.read_bytes()[:size])
        with pytest.raises(QueueLensError, match=r"short\.xls"):
            read_log(short)


@pytest.mark.parametrize(
    ("separator", "cells"),
    [
        (",", '1234.5,"1,240.5","1,300"'),
        (";", "1234,5;1.240,5;1300"),
        (";", "1 234,5;1\u00a0240,5;1 300"),
        ("\t", "1'234.5\t1.2405e3\t+1300."),
    ],
)
def test_decimal_marks_and_thousands(write, separator, cells):
    log = read_log(write(f"{separator.join(['arrival_s', 'start_s', 'end_s'])}\n{cells}\n"))
    assert log.records[["arrival", "start", "end"]].to_numpy().tolist() == [[1234.5, 1240.5, 1300]]


@pytest.mark.parametrize("wait", ["5:30", "0:05:30", "330s", "5m 30s", "5.5 min", "PT5M30S"])
def test_lengths_of_time(write, wait):
    assert summarise(read_log(write(f"Arrived,Wait,Talk\n09:00:10,{wait},{wait}\n"))).mean_wait == 330


def test_day_or_month_first_is_asked_when_the_file_cannot_tell(write):
    path = write(text(lambda time: f"{time:%d/%m/%Y %H:%M:%S}", rows=ROWS[:14]))
    with pytest.raises(QueueLensError, match="--date-order"):
        read_log(path)
    assert read_log(path, Recipe(date_order="mdy")).days == ("2024-04-03", "2024-05-03")
    assert read_log(write(CLEAN), Recipe(date_order="dmy")).days[0] == "2024-03-04"


def test_dates_in_both_orders_are_refused(write):
    with pytest.raises(QueueLensError, match="not all in one order"):
        read_log(write("Date,a,b,c\n25/03/2024,9:00,9:01,9:05\n03/26/2024,9:00,9:01,9:05\n"))


def test_the_quick_reader_and_the_careful_one_agree(write, monkeypatch):
    rng = random.Random(2)
    odd = ['"a, ""b"""', '"two\nlines"', "é" * 90, " padded ", '5" disk', "NA", "007"]
    lines = [f"{n},{n + 1},{n + 3},{rng.choice(odd) if rng.random() < 0.01 else 'x'}" for n in range(4000)]
    lines[1500], lines[2500] = "", "1,2,3,4,5"
    path = write("\n".join(["arrival_s,start_s,end_s,class", *lines]))
    monkeypatch.setattr(delimited, "_BLOCK", 500)
    monkeypatch.setattr(delimited, "_SAMPLE", 500)
    quick = read_log(path)
    monkeypatch.setattr(delimited, "_regular", lambda *_: None)
    careful = read_log(path)
    assert quick.records.astype(str).equals(careful.records.astype(str))
    assert (len(quick.records), quick.skipped["row"].tolist()) == (3998, [2502])
    assert {"NA", "007", 'a, "b"', '5" disk'} <= set(quick.records["class"])


def test_bombs_and_entities_are_refused(write):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 60_000_000)
    with xlsxwriter.Workbook(far := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, 1)
        sheet.write(1_000_000, 16_000, 1)
    for content in (packed.getvalue(), far.getvalue(), gzip.compress(b" " * 60_000_000)):
        with pytest.raises(QueueLensError, match=r"unpacks to far more|reaches over 50,000,000 cells"):
            read_log(write(content, "log.xlsx"))
    with pytest.raises(QueueLensError, match="entities"):
        read_log(write('<?xml version="1.0"?><!DOCTYPE l [<!ENTITY a "aa">]><log>&a;</log>', "log.xes"))


cells = st.one_of(
    st.text("0123456789:.,-/+ TZehmspa", max_size=26),
    st.from_regex(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}([ T]\d\d?:\d\d(:\d\d)?( ?[AP]M|Z|\+\d\d:\d\d)?)?", fullmatch=True),
    st.floats().map(repr),
    st.text(max_size=8),
)


@given(st.lists(st.tuples(cells, cells, cells), min_size=1, max_size=5))
def test_any_cells_give_a_sound_log_or_the_products_own_error(rows):
    try:
        log = read_log(Pasted(text(separator="\t", rows=rows)))
    except QueueLensError:
        return
    assert not (log.records[["arrival", "start", "end"]].diff(axis=1) < 0).any(axis=None)


@given(st.lists(st.floats(0, 1e12), min_size=1), st.datetimes(dt.datetime(1801, 1, 1), dt.datetime(2199, 1, 1)))
def test_numbers_and_dates_read_as_python_reads_them(numbers, moment):
    np.testing.assert_allclose(Stamps(Column("", to_cells(map(repr, numbers)))).number("."), numbers, rtol=3e-16)
    stamps = Stamps(Column("", to_cells([moment.isoformat()])))
    assert stamps.date("")[0] * 86400 + stamps.clock[0] == pytest.approx(seconds_since(moment, 1970, 1, 1), abs=1e-5)
