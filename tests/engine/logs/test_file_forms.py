"""JSON, Parquet, headers of two rows, and workbooks' corners."""

import datetime
import io
import json

import arro3.core
import arro3.io
import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from engine import QueueLensError
from engine.logs import Pasted, Recipe, grid, read_log, summarise
from engine.logs.formats.json_records import is_a_model_file
from engine.model import write_model
from engine.project.tables import Sheet
from engine.project.workbooks import write_sheets

VISITS = pd.DataFrame(
    {"arrival": ["2026-03-17 09:00:00", "2026-03-17 09:01:00"], "wait_s": [1.234, 20], "service_s": 60}
)
RECORDS = VISITS.to_dict("records")


@pytest.mark.parametrize(
    "text",
    [
        *(VISITS.to_json(orient=orient) for orient in ("records", "columns", "index", "split", "table")),
        VISITS.to_json(orient="records", lines=True),
        json.dumps(VISITS.to_dict("list")),
        json.dumps([list(VISITS), *VISITS.to_numpy().tolist()]),
        json.dumps({"links": [{"rel": "next"}], "result": {"visits": RECORDS}}, indent=2),
        "\ufeff"
        + "\r\n".join(json.dumps({**own, "arrival": {"$date": own["arrival"]}, "tags": [{}]}) for own in RECORDS),
    ],
)
def test_json_in_its_usual_arrangements(write, text):
    path = write(text.encode(), "log.json")
    summary = summarise(read_log(path))
    assert (summary.visits, summary.mean_wait, summary.mean_service) == pytest.approx((2, 10.617, 60))
    assert not is_a_model_file(path)


def test_a_model_is_not_taken_for_a_log(workshop, write, tmp_path):
    write_model(workshop, tmp_path / "model.json")
    assert is_a_model_file(tmp_path / "model.json")
    assert is_a_model_file(write('{"name": "cut off', "broken.json"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[{"a": 1}, {"a": ', "line 1"),
        ('{"a": 1}\n{"a": 2}\n{oops', "line 3"),
        ("[" * 100_000, "deeply"),
        ("[]", "no list"),
    ],
)
def test_unsound_json_is_refused(write, text, cause):
    with pytest.raises(QueueLensError, match=cause):
        read_log(write(text))


def parquet(**columns):
    arro3.io.write_parquet(arro3.core.Table.from_pydict(columns), packed := io.BytesIO())
    return packed.getvalue()


def typed(values, kind):
    return arro3.core.Array.from_numpy(np.array(values, "i8")).cast(kind)


def test_parquets_own_types(write):
    kinds = arro3.core.DataType
    content = parquet(
        arrival=typed([1773734400_000, 1773734460_000], kinds.timestamp("ms", tz="Europe/Berlin")),
        wait=typed([0, 1500], kinds.duration("ms")),
        service_s=typed([60, 70], kinds.int32()),
    )
    log = read_log(write(content))
    assert (log.records["arrival"][0], summarise(log).mean_wait, summarise(log).mean_service) == (9 * 3600, 0.75, 65)
    with pytest.raises(QueueLensError, match="damaged"):
        read_log(write(content[:-20]))


@pytest.mark.parametrize(
    "content",
    [
        parquet(a=typed(range(50), arro3.core.DataType.int64())),
        json.dumps([{"a": 1}] * 50).encode(),
        b'{"a": 1}\n' * 50,
        json.dumps([dict.fromkeys(range(50), 1)]).encode(),
    ],
)
def test_the_new_forms_have_the_limits_of_the_old(write, monkeypatch, content):
    monkeypatch.setattr(grid, "MOST_ROWS", 40)
    monkeypatch.setattr(grid, "MOST_COLUMNS", 40)
    with pytest.raises(QueueLensError, match="over the limit of 40"):
        read_log(write(content))


@pytest.mark.parametrize(
    "header",
    [
        "Arrival,Time (min),,Outcome\n,Wait,Service,",
        ",Minutes,,\nArrival,Wait,Service,Outcome".replace("Wait,Service", "Wait min,Service min"),
        "Arrival,Wait,Service,Outcome\n(hh:mm:ss),(min),(min),",
        "Arrival,Wait,Service,\nTime,min,min,Outcome",
    ],
)
def test_a_header_may_take_two_rows(header):
    log = read_log(Pasted(f"{header}\n09:00:10,2,3,served\n09:05:20,4,5,served\n09:09:30,6,7,served"))
    assert (summarise(log).mean_wait, summarise(log).mean_service, len(log.skipped)) == (240, 300, 0)


def test_a_recipe_may_name_a_column_by_one_row_of_its_header():
    text = "Queue,,Desk\nTime,Seconds,Seconds\n09:00:00,20,60\n09:05:00,40,80"
    recipe = Recipe(map={"arrival": "Time", "wait": "Seconds", "service": "Seconds (2)"})
    assert summarise(read_log(Pasted(text), recipe)).mean_service == 70


def test_empty_cells_with_a_format_are_no_bomb_and_1900_is_still_a_placeholder(write):
    with xlsxwriter.Workbook(packed := io.BytesIO(), {"default_date_format": "yyyy-mm-dd hh:mm:ss"}) as book:
        sheet, times = book.add_worksheet(), [datetime.datetime(2026, 3, 17, 9, minute) for minute in range(6)]
        for number, row in enumerate([["arrival", "start", "end"], times[:3], [times[1], "", times[2]], times[3:]]):
            sheet.write_row(number, 0, row)
        sheet.write_number(2, 1, 1, book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}))
        sheet.write_blank(1_000_000, 500, None, book.add_format({"bold": True}))
    summary = summarise(read_log(write(packed.getvalue())))
    assert (summary.served, summary.abandoned, summary.mean_wait) == (2, 1, 60)


def test_every_title_makes_a_name_that_excel_allows(tmp_path):
    titles = ["History", "history", "a\x00b\x1fc", "'quoted'", "😀" * 40, ""]
    write_sheets([Sheet(title, ["x"], [[1]]) for title in titles], tmp_path / "a.xlsx")
    names = CalamineWorkbook.from_path(tmp_path / "a.xlsx").sheet_names
    assert names[:4] == ["History 2", "history 3", "a b c", "quoted"]
    assert all(0 < len(name.encode("utf-16-le")) <= 62 for name in names)
