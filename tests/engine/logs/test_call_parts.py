"""Each export is written from the same calls, whose true times are known, and must give those times back."""

import json

import numpy as np
import pandas as pd
import pytest

from engine.logs import Recipe, read_log, select, summarise, write_log, write_recipe
from engine.logs.log import services, waits
from engine.logs.part_names import part_named
from engine.project import Project, read_project, write_project

COUNT = 60
_rng = np.random.default_rng(4)
SERVED = np.arange(COUNT) % 6 != 3
ARRIVAL = 9 * 3600 + np.cumsum(_rng.integers(30, 200, COUNT))
QUEUE = _rng.integers(1, 90, COUNT) * ((_rng.random(COUNT) < 0.6) | ~SERVED)
RING = _rng.integers(3, 12, COUNT) * SERVED
TALK = _rng.integers(90, 400, COUNT) * SERVED
HOLD = _rng.integers(10, 80, COUNT) * (_rng.random(COUNT) < 0.4) * SERVED
WRAP = _rng.integers(5, 70, COUNT) * SERVED
WAIT, SERVICE, HANDLE = QUEUE + RING, TALK + HOLD, TALK + HOLD + WRAP
START, END = ARRIVAL + WAIT, ARRIVAL + WAIT + SERVICE


def clock(seconds):
    return [f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in seconds]


def stamp(seconds, rows=True):
    return np.where(rows, [f"2026-03-02 {time}" for time in clock(seconds)], "")


@pytest.fixture
def read(write):
    def read(columns, **recipe):
        table = {"Arrival": stamp(ARRIVAL), "Status": np.where(SERVED, "Answered", "Abandoned"), **columns}
        return read_log(write(pd.DataFrame(table).to_csv(index=False)), Recipe(**recipe))

    return read


def assert_true_times(log, wrap_up=True, ring=False):
    records = log.records
    np.testing.assert_allclose(waits(records), WAIT)
    np.testing.assert_allclose(services(records), np.where(SERVED, SERVICE, np.nan))
    for name, truth, present in (("wrap_up", WRAP, wrap_up), ("ring", RING, ring)):
        assert (name in records) == present
        if present:
            np.testing.assert_allclose(records[name], np.where(SERVED, truth, np.nan))
    assert summarise(log).mean_handle == pytest.approx((HANDLE if wrap_up else SERVICE)[SERVED].mean())
    assert [finding.message for finding in log.findings if finding.kind != "guess"] == []


ALL_PARTS = {"Wait": WAIT, "Ring Time": RING, "Talk": TALK, "Hold": HOLD, "ACW": WRAP, "Handle Time": HANDLE}
ANSWERED = {"Answered at": stamp(START, SERVED)}
WITH_WRAP_UP = {
    "handle before talk": {"Wait": WAIT, "HandleTime": HANDLE, "TalkTime": TALK, "HoldTime": HOLD, "WrapTime": WRAP},
    "talk has the hold": {"Wait": WAIT, "TALK TIME": SERVICE, "HOLD TIME": HOLD, "ACW": WRAP, "HANDLE TIME": HANDLE},
    "no wrap-up column": {"Wait": WAIT, "Talk": TALK, "Hold": HOLD, "Handle": HANDLE},
    "nor the hold apart": {"Wait": WAIT, "Talk": SERVICE, "Hold": HOLD, "Handle": HANDLE},
    "no talk column": {"Wait": WAIT, "Hold": HOLD, "Wrap-up": WRAP, "Handle Time": HANDLE},
    "stamps and handle": {**ANSWERED, "End": stamp(END), "Handle Time": HANDLE},
    "end after wrap-up": {**ANSWERED, "End": stamp(END + WRAP), "Talk": TALK, "Hold": HOLD, "Wrap": WRAP},
    "stamps show the hold": {"Wait": WAIT, "End": stamp(END), "Talk": SERVICE, "Hold": HOLD, "Wrap": WRAP},
    "wrap-up as stamps": {
        **ANSWERED,
        "Disconnect timestamp": stamp(END),
        "ACW start timestamp": stamp(END, SERVED),
        "ACW end timestamp": stamp(END + WRAP, SERVED),
        "Number of holds": HOLD // 30,
    },
    "a coarse end": {"Wait": WAIT, "End": stamp(END // 60 * 60), "Talk": TALK, "Hold": HOLD, "Handle": HANDLE},
    "several units": {"Wait (s)": WAIT, "Talk (min)": TALK / 60, "Hold (ms)": HOLD * 1000, "ACW": clock(WRAP)},
    "hold is the wait": {"Hold Time": WAIT, "Talk Time": SERVICE, "Wrap Time": WRAP},
    "ringing is the wait": {"Ringing": clock(WAIT), "Talking": clock(SERVICE), "Wrap": clock(WRAP)},
}
WITH_RING = {
    "wait has the ringing": ALL_PARTS,
    "wait lacks the ringing": {**ALL_PARTS, "Wait": QUEUE},
    "ring before the wait": {"RING TIME": RING, "QUEUE WAIT TIME": QUEUE, "TALK TIME": SERVICE, "Work Time": WRAP},
    "start is the offer": {"Start": stamp(START - RING, SERVED), "End": stamp(END), **ALL_PARTS, "Wait": QUEUE},
    "a voice menu": {
        "Call End Time": stamp(END + 25),
        **{"Queue Time": clock(QUEUE), "Ring Time": clock(RING), "Talk Time": clock(SERVICE), "Work Time": clock(WRAP)},
    },
    "totals and a duration": {
        **{"Duration": WAIT + HANDLE, "Total Queue": QUEUE, "Total Alert": RING},
        **{"Total Talk": TALK, "Total Hold": HOLD, "Total Handle": HANDLE},
    },
}


@pytest.mark.parametrize("name", [*WITH_WRAP_UP, *WITH_RING])
def test_an_export_gives_the_true_times(read, name):
    assert_true_times(read({**WITH_WRAP_UP, **WITH_RING}[name]), ring=name in WITH_RING)


@pytest.mark.parametrize(
    "columns",
    [
        {"Wait": WAIT, "Talk": TALK, "Hold": HOLD},
        {"Wait": WAIT, "Service": SERVICE, "Hold": HOLD},
        {"Wait": WAIT, "Handle Time": SERVICE, "Hold": HOLD},
        {"Wait": WAIT, "Talk": TALK, "Hold": HOLD, "Handle Time": SERVICE},
        {"holdtime": WAIT, "Talk": SERVICE, "Wrap-up code": WRAP, "Ring group": RING, "Hold": HOLD // 50},
    ],
)
def test_no_wrap_up_is_invented(read, columns):
    assert_true_times(read(columns), wrap_up=False)


def test_the_stamps_show_ringing_that_a_long_wait_leaves_out(read):
    log = read({"Wait": QUEUE + 20, "Ring": RING, "Talk": SERVICE, "End": stamp(END + 20)})
    np.testing.assert_allclose(waits(log.records), WAIT + 20)


def test_what_is_assumed_of_the_hold_is_said(read):
    guesses = read({"Wait": WAIT, "Talk": TALK, "Hold": HOLD}).guesses
    assert any("'Hold' is added to 'Talk', by a guess" in guess for guess in guesses)


def test_any_column_can_be_given_a_part(read):
    roles = {"wait": "a", "ring": "b", "service": "Talk", "hold": "c", "wrap_up": "d"}
    assert_true_times(read({"a": QUEUE, "b": RING, "Talk": TALK, "c": HOLD, "d": WRAP}, map=roles), ring=True)


def test_a_recipe_with_all_the_columns_of_time_gets_no_more(read, tmp_path):
    roles = {"arrival": "Arrival", "wait": "Wait", "service": "Talk"}
    log = read(ALL_PARTS, map=roles)
    assert summarise(log).mean_handle == pytest.approx(TALK[SERVED].mean())
    assert any("Not used: 'Ring Time', 'Hold', 'ACW', 'Handle Time'" in guess for guess in log.guesses)
    write_recipe(log.recipe, tmp_path / "recipe.json")
    assert json.loads((tmp_path / "recipe.json").read_text()) == {"format": 1, "map": roles}


def test_handle_time_given_as_the_service_is_not_added_to(read):
    log = read(ALL_PARTS, map={"service": "Handle Time"})
    assert summarise(log).mean_handle == pytest.approx(HANDLE[SERVED].mean())


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("Hold", "-5", "'Hold' is negative"),
        ("ACW", "soon", "not a length of time"),
        ("Ring Time", "5000", "longer than the whole wait"),
        ("Handle Time", "10", "shorter than the service"),
        ("Handle Time", "5000", "not the service plus the wrap-up"),
        ("ACW", "99999", "wrap-up is far longer"),
    ],
)
def test_a_bad_value_is_pointed_out_and_its_visit_kept(read, column, value, words):
    log = read({**ALL_PARTS, column: [value, *ALL_PARTS[column][1:]]})
    assert [finding.rows for finding in log.findings if words in finding.message] == [(2,)]
    np.testing.assert_allclose(services(log.records)[1:], np.where(SERVED, SERVICE, np.nan)[1:])


def test_a_row_is_skipped_when_its_service_rests_on_a_bad_handle_time(read):
    log = read({"Wait": WAIT, "Wrap": WRAP, "Handle": ["1", "-4", "long", *HANDLE[3:]]})
    assert log.skipped["row"].tolist() == [2, 3, 4]


def test_the_parts_survive_a_selection_a_project_and_a_visits_file(read, tmp_path):
    log = read({**ALL_PARTS, "Wait": QUEUE})
    assert_true_times(select(log, Recipe(weekdays=("mon",))), ring=True)
    write_project(Project(log=log), tmp_path / "saved.qlens")
    assert_true_times(read_project(tmp_path / "saved.qlens").log, ring=True)
    write_log(log, tmp_path / "visits.csv")
    assert_true_times(read_log(tmp_path / "visits.csv"), ring=True)


def test_the_digest_tells_one_wrap_up_from_another(read):
    assert len({read({"Wait": WAIT, "Talk": TALK, "Wrap": WRAP + more}).digest for more in (0, 1)}) == 2


@pytest.mark.parametrize(
    ("header", "part"),
    [
        ("AFTER CALL WORK TIME", "wrap_up"),
        ("AfterContactWorkDuration", "wrap_up"),
        ("ACWTIME", "wrap_up"),
        ("wrap_up_time", "wrap_up"),
        ("Wrap-up Time (hh:mm:ss)", "wrap_up"),
        ("CustomerHoldDuration", "hold"),
        ("ANSHOLDTIME", "hold"),
        ("Time on hold", "hold"),
        ("Agent interaction duration", "talk"),
        ("HOLDS", None),
        ("Threshold", None),
        ("Handled", None),
        ("Wrap-up Code", None),
    ],
)
def test_headers(header, part):
    assert part_named(header) == part
