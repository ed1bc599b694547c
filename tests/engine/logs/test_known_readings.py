"""Small exports of many kinds, each with the reading that a person gave it."""

import json
from pathlib import Path

import pytest

from engine.cli import run
from engine.inference import estimate_demand, prepare
from engine.logs import read_log, timeline_of

FOLDER = Path(__file__).parents[2] / "data/imports"
CASES = json.loads((FOLDER / "expected.json").read_text())


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case["expect"]])
def test_it_is_read_right(name, capsys):
    assert run(["import", str(FOLDER / name), *CASES[name].get("options", []), "--json"]) == 0
    found, right = json.loads(capsys.readouterr().out), CASES[name]["expect"]
    assert {key: found[key] for key in right} == pytest.approx(right, abs=0.06)


def test_completions_alone_are_refused_by_name(capsys):
    assert run(["import", str(FOLDER / "xes-complete-only.xes")]) == 2
    assert "only the completion" in capsys.readouterr().err


def mean_waiting(log):
    timeline = timeline_of(log)
    return timeline.durations @ timeline.instants["waiting"] / timeline.durations.sum()


def test_a_dropped_call_leaves_the_line():
    assert mean_waiting(read_log(FOLDER / "asterisk-four-days-syscompat.log")) == pytest.approx(0.9, abs=0.02)
    (dropped,) = read_log(FOLDER / "asterisk-syscompat.log").records.query("outcome == 'unfinished'").itertuples()
    assert dropped.leave - dropped.arrival == 25


def test_an_aborted_case_frees_its_server():
    (aborted,) = read_log(FOLDER / "xes-pi-abort-in-service.xes").records.query("server == 'Bo'").itertuples()
    assert aborted.leave - aborted.arrival == 70


def test_day_numbers_may_count_from_1904():
    assert read_log(FOLDER / "xl-serial-1904.xlsx").days == ("2026-03-02",)


def test_several_units_sent_to_one_call_are_no_sign_of_balking():
    demand = estimate_demand(prepare(read_log(FOLDER / "one-row-per-unit.csv")))
    assert demand.observed == 475
    assert not demand.shows_balking
    assert demand.balked.value < 0.03 * 475


def test_a_wait_from_before_midnight_belongs_to_the_day_before(write, capsys):
    path = FOLDER / "wait-from-before-midnight.csv"
    assert read_log(path).records.iloc[0][["day", "arrival"]].tolist() == ["2025-03-16", 86400 - 120]
    undated = write("\n".join(line.partition(",")[2] for line in path.read_text().splitlines()))
    plain = write("start_s,wait_s,service_s\n" + "".join(f"{100 * n},20,50\n" for n in range(40)), "plain.csv")
    for log in map(str, (path, undated, plain)):
        assert (run(["model", log]), run(["infer", log])) == (0, 2)
        assert "too few" in capsys.readouterr().err


@pytest.mark.parametrize("out", ["", ".", "/", "nowhere/", "nowhere/model.json"])
def test_a_file_that_cannot_be_written_is_refused_before_the_log_is_read(out, capsys):
    assert run(["model", "no such log.csv", "--out", out]) == 2
    assert "no such log" not in capsys.readouterr().err
