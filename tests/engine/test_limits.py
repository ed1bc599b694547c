"""Absurd values are refused at once, with the limit in the message. `benchmarks.fuzz_limits` tries many more."""

import gzip
import json

import pytest

from engine import Progress, QueueLensError
from engine.cli.parser import run
from engine.logs import Recipe, read_log, read_recipe, write_recipe
from engine.logs.layout_files import read_layout
from engine.model import find_problems, model_from_dict, model_to_dict, read_model, write_model
from engine.project import Project, read_project
from engine.project.analyses.session import SESSION
from engine.project.shift_table import types_in_csv
from engine.project.table_files import write_tables
from engine.project.tables import Sheet
from engine.project.typed import amounts_by_name, parse_number, whole
from tests.networks import three_queues
from tests.projects import RELEASED, rewritten

LAYOUT = {"name": "Kiosk", "needs": ["In"], "columns": {"arrival": "In", "wait": "W", "service": "S"}}
LOG = "In,W,S,Agent\n" + "".join(f"09:{minute:02}:00,5,30,A\n" for minute in range(12))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_model(three_queues(), "teams.json")
    (tmp_path / "log.csv").write_text(LOG.replace("In,W,S", "Arrival,Wait (s),Service (s)"))
    return tmp_path


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("model log.csv --servers=-1", "not a whole number"),
        ("model log.csv --servers=0", "Give 1 to 100,000"),
        ("infer log.csv --servers=999999", "Give 1 to 100,000"),
        ("model log.csv --wrap-up=25h", "limit of 24 hours"),
        ("forecast log.csv --redial=-1", "Give 0% to 95%"),
        ("import log.csv --totals-every=0s", "1 second to 366 days"),
        ("import log.csv --open-hours=09:00-09:05", "30 minutes to 24 hours"),
        ("import log.csv --separator=ab", "limit of 1 character."),
        ("staff teams.json --target=x --team-most=Both=inf", "limit of 999,999,999,999"),
        ("staff teams.json --target=x --demand-error=2", "Give 0% to 95%"),
        ("train teams.json --team=Sales --people=1.5", "'1.5' is not a whole number"),
    ],
)
def test_a_flag_past_its_limit(folder, capsys, command, message):
    assert run(command.split()) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "amounts"),
    [
        ("Sales=24,50; Both=1,200", {"Sales": 24.5, "Both": 1200}),
        ("Sales=24,5, Both=30;", {"Sales": 24.5, "Both": 30}),
        ("A=3,2nd line=4,", {"A": 3, "2nd line": 4}),
        ("Sales, north = 3", {"Sales, north": 3}),
    ],
)
def test_a_comma_in_a_teams_amount_loses_no_digits(text, amounts):
    assert amounts_by_name(text) == amounts


@pytest.mark.parametrize("text", ["", "24", "A=", "=3", "A=1; 5", "A=1; A=2", "A=1 B=2", "A=1, x"])
def test_no_part_of_the_teams_amounts_is_passed_over(text):
    with pytest.raises(QueueLensError):
        amounts_by_name(text)


def test_a_long_number_is_not_cut_short():
    assert parse_number("0" * 40 + "5") == 5
    for text in ("9" * 13, "9" * 400):
        with pytest.raises(QueueLensError, match="over the limit"):
            whole(text)


@pytest.mark.parametrize(
    "text", ["Length;Cost\n7,5h;90,5\n;\n", "Length\tCost\n7:30\t90.5", "length,cost,\n7.5h,90.5,"]
)
def test_a_shift_table_as_spreadsheets_save_it(text):
    assert [(own.length, own.cost) for own in types_in_csv(text)] == [(27_000, 90.5)]


def test_the_limits_of_a_shift_table():
    assert len(types_in_csv("Length\n" + "8h\n" * 50)) == 50
    faulty = {"Length\n" + "8h\n" * 51: "50 kinds", "Length,Length\n8h,4h": "twice", "Length": "a row for each"}
    for text, message in faulty.items():
        with pytest.raises(QueueLensError, match=message):
            types_in_csv(text)


def test_the_limits_of_a_model():
    data = model_to_dict(three_queues())
    crowded = model_from_dict({**data, "teams": [{"name": f"T{n}"} for n in range(1_001)]})
    assert [str(own) for own in find_problems(crowded)] == ["The model is over the limit of 1,000 teams. Merge some."]
    with pytest.raises(QueueLensError, match=r"over the limit of 1e\+15"):
        model_from_dict({**data, "day_factor_cv": 1e16})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rules": [{"is": "served"}] * 201}, "limit of 200"),
        ({"note": "x" * 2**21}, "1 MB"),
        ({"needs": []}, "least 1"),
    ],
    ids=["rules", "size", "needs"],
)
def test_the_limits_of_a_layout(folder, change, message):
    (path := folder / "layout.json").write_text(json.dumps({**LAYOUT, **change}))
    with pytest.raises(QueueLensError, match=message):
        read_layout(path)


def test_an_archive_that_unpacks_past_the_limit(folder, monkeypatch):
    monkeypatch.setattr("engine.logs.formats.gzipped.MOST_MEGABYTES", 1)
    (folder / "log.gz").write_bytes(gzip.compress(b"1,2,3\n" * 200_000))
    with pytest.raises(QueueLensError, match="limit of 1 MB"):
        read_log("log.gz")


def test_a_parquet_file_that_was_cut_short_gives_only_the_message(folder, capfd):
    (folder / "log.parquet").write_bytes((RELEASED.parent / "imports/visits.parquet").read_bytes()[:-9])
    with pytest.raises(QueueLensError, match="its end is missing"):
        read_log("log.parquet")
    assert not capfd.readouterr().err


def test_half_of_a_surrogate_pair_stops_no_file_from_being_written(folder):
    """A file name that is not UTF-8 has them, and gives its name to the model."""
    name = "caf\udce9"
    write_model(three_queues().replace(name=name), "model.json")
    write_recipe(Recipe(sheets=(name,)), "recipe.json")
    assert (read_model("model.json").name, read_recipe("recipe.json").sheets) == ("caf\ufffd", (name,))
    for table in ("table.xlsx", "table.csv"):
        write_tables([Sheet(name, [name], [[name]])], table)
    rules = [{"when": {"Agent": ""}, "is": "abandoned"}]
    (folder / "layout.json").write_text(json.dumps({**LAYOUT, "nobody": [name], "rules": rules}))
    (folder / "kiosk.csv").write_text(LOG)
    assert len(read_log("kiosk.csv", Recipe(layout="layout.json")).records) == 12


@pytest.mark.parametrize("key", ["time_unit", "target_over", "weekday"])
def test_a_saved_result_with_an_unknown_word_is_refused_on_opening(folder, key):
    def damage(data):
        data["results"]["plan"][0]["value"][key] = "x"
        return data

    (folder / "x.qlens").write_bytes(rewritten((RELEASED / "every-result-2.qlens").read_bytes(), damage))
    with pytest.raises(QueueLensError, match="is damaged"):
        read_project("x.qlens")


def test_a_session_to_which_nobody_comes_says_so():
    project = Project(tools={"session.mean_service": "999999999", "session.sessions": "100"})
    assert SESSION.headline(SESSION.run(project, Progress()).value) == "Nobody comes before the door closes"
