import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from engine.cli import run

ROOT = Path(__file__).parents[3]
WORKSHOP = ROOT / "resources/examples/workshop.json"
USUAL = "--where type!=IN --weekdays sun,mon,tue,wed,thu --window 09:00-11:00 --hide-abandons-within 15s"


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "workshop.csv"
    assert run(["simulate", str(WORKSHOP), "--replications", "1", "--log", str(path)]) == 0
    return path


@pytest.fixture
def answer(capsys):
    def answer(*arguments):
        capsys.readouterr()
        assert run([*map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)

    return answer


def test_simulate_gives_an_estimate_of_each_measure(answer):
    intake = answer("simulate", WORKSHOP, "--replications", 5, "--threads", 1)["stations"]["Intake"]
    for key in ("arrivals", "balked", "abandoned", "served", "mean_wait", "mean_queue", "p_no_wait", "utilisation"):
        assert intake[key]["low"] < intake[key]["value"] < intake[key]["high"]
    assert intake["arrivals"]["value"] == pytest.approx(21500 / 1.3, rel=0.02)


def test_import_agrees_with_the_simulation_that_wrote_the_log(answer, log, tmp_path):
    intake = answer("simulate", WORKSHOP, "--replications", 1)["stations"]["Intake"]
    read = answer("import", log, "--where", "station=Intake", "--out", tmp_path / "out.csv")
    assert (read["time_unit"], read["days"], read["skipped"], read["warnings"]) == ("min", 1, [], [])
    for key in ("served", "abandoned", "balked", "mean_wait", "mean_service"):
        assert read[key] == pytest.approx(intake[key]["value"])
    assert answer("import", tmp_path / "out.csv")["visits"] == read["visits"]


def test_import_says_when_a_visits_file_drops_the_call_backs(answer, tmp_path):
    (path := tmp_path / "a.csv").write_text("arrival_s,start_s,end_s,way\n1,1,5,in\n3,5,9,in\n12,12,15,out\n")
    marked, out = ["--call-backs", "way=out"], ["--out", tmp_path / "out.csv"]
    for options, warned in ((marked, False), (out, False), (marked + out, True)):
        assert any("call-backs" in words for words in answer("import", path, *options)["warnings"]) is warned


def test_infer_crosses_the_candidates_given(answer, log):
    gaps = ["--interarrival", "EXP(1.3)", "--interarrival", "exp(0.7)"]
    found = answer("infer", log, "--model", WORKSHOP, *gaps, "--balk-threshold", "tri(3,6,9)", "--replications", 4)
    assert [candidate["interarrival"] for candidate in found["candidates"]] == ["exp(1.3)", "exp(0.7)"]
    assert (found["best"], [candidate["plausible"] for candidate in found["candidates"]]) == (0, [True, False])
    assert found["demand"]["value"] == pytest.approx(found["known_demand"], rel=0.04)
    assert sum(found["eiat_counts"].values()) > 4500


def test_infer_searches_by_itself_and_writes_the_estimate_into_the_model(answer, log, tmp_path):
    options = ["--window", "0-5000", "--replications", 2, "--value", 10, "--zone", 5, "--out", tmp_path / "model.json"]
    found = answer("infer", log, "--model", WORKSHOP, *options)
    assert found["demand"]["low"] < found["known_demand"] < found["demand"]["high"]
    assert found["mean_interarrival"]["low"] < 5000 / found["known_demand"] < found["mean_interarrival"]["high"]
    assert found["adequate"] is found["candidates"][found["best"]]["plausible"] is True
    assert found["lost_revenue"]["value"] == 10 * found["customers_lost"]["value"]
    assert found["customers_lost"]["value"] == found["balked"]["value"] + found["abandoned"]["value"]
    assert found["selection"]["winner"] in found["selection"]["candidates"]
    assert found["join_probability"]["6"] == pytest.approx(0.5, abs=0.1)
    assert (
        json.loads((tmp_path / "model.json").read_text())["sources"][0]["interarrival"]
        == found["estimate"]["interarrival"]
    )


def test_infer_on_the_bank(answer, shared_data):
    found = answer("infer", shared_data / "bank/march.txt", *USUAL.split(), "--replications", 3)
    assert (found["observed"], found["known_demand"]) == (5654, 6043)
    assert max(candidate["selection_count"] for candidate in found["candidates"]) > 0


def test_tables_are_the_default(capsys, log):
    commands = {"Mean wait": ["import", log], "Utilisation": ["simulate", WORKSHOP]}
    for words, arguments in (commands | {"ruled out": ["infer", log, "--window", "0-2000"]}).items():
        assert run(list(map(str, arguments))) == 0
        assert words in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("infer nothing.csv", "does not exist"),
        ("import {empty}", "is empty"),
        ("import {log} --map arrival=when", "no column 'when'"),
        ("import {log} --map arival=day", "Did you mean 'arrival'"),
        ("import {log} --out {log}", "would be lost"),
        ("import {log} --out {log}/out.csv", "Cannot write"),
        ("import {log} --window 30000-40000", "has no data"),
        ("infer {log} --interarrival exp(-1)", "negative"),
        ("infer {log} --window 0-30", "too few EIATs"),
        ("infer {log} --station Intak", "Did you mean 'Intake'"),
        ("infer {log} --simulator nothing.py", "does not exist"),
        ("infer {log} --value -1", "0 or more"),
        ("simulate {log}", "this needs a model"),
        ("simulate {model} --replications 0", "Give 1 to"),
        ("simulate {model} --threads two", "not a whole number"),
        ("simulat", "invalid choice"),
    ],
)
def test_bad_input_exits_2_with_one_plain_message(capsys, write, log, arguments, words):
    files = {"log": log, "empty": write(""), "model": WORKSHOP}
    capsys.readouterr()
    assert run([argument.format(**files) for argument in arguments.split()]) == 2
    output, message = capsys.readouterr()
    assert (output, message.count("\n")) == ("", 1)
    assert words in message


def test_a_command_needs_no_display_and_loads_no_qt(log):
    environment = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "QT_QPA_PLATFORM", "WAYLAND_DISPLAY")}
    done = subprocess.run(
        [sys.executable, "-X", "importtime", ROOT / "main.py", "import", log, "--json"],
        capture_output=True,
        env=environment,
    )
    assert json.loads(done.stdout)["days"] == 1
    assert b"PySide6" not in done.stderr
