"""Each shape of log, on a few rows that can be checked by eye."""

import math

import numpy as np
import pytest

from engine import QueueLensError
from engine.logs import Recipe, read_log, read_recipe, select, summarise, timeline_of, write_log, write_recipe


def rows(log, *columns):
    table = log.selected[list(columns or ("arrival", "start", "leave", "outcome"))].astype(object)
    return table.where(table.notna(), None).to_numpy().tolist()


THREE = [[0, 0, 5, "served"], [2, 5, 8, "served"], [20, 20, 21, "served"]]


@pytest.mark.parametrize(
    "content",
    [
        "arrival_min,wait_min,service_min\n0,0,5\n2,3,3\n20,0,1",
        "arrival (min),wait (s),end (min)\n0,0,5\n2,180,8\n20,0,21",
        "arrival_min,service_min,departure_min\n0,5,5\n2,3,8\n20,1,21",
        "start_min,wait_min,end_min\n0,0,5\n5,3,8\n20,0,21",
        "arrival_min,departure_min\n0,5\n2,8\n20,21",
        "arrival_min,service_min\n0,5\n2,3\n20,1",
        "id,time_min,event\n1,0,arrive\n1,0,start\n2,2,arrive\n1,5,end\n2,5,start\n2,8,end\n3,20,start\n3,20,arrive\n3,21,end",
    ],
)
def test_any_sufficient_mix_of_moments_and_lengths(write, content):
    log = read_log(write(content))
    assert (log.time_unit, rows(log)) == ("min", THREE)


def test_columns_can_be_given_and_a_wrong_one_is_named(write):
    path = write("p,q,r,s\n0,0,5,x\n2,3,3,x\n20,0,1,x")
    assert rows(read_log(path, Recipe(map={"arrival": "P", "wait": "q", "service": "r"}, time_unit="min"))) == THREE
    with pytest.raises(QueueLensError, match=r"no column 'qq'.*Choose from: p, q, r, s"):
        read_log(path, Recipe(map={"arrival": "qq"}))
    with pytest.raises(QueueLensError, match="--map arrival=COLUMN"):
        read_log(write("x,y\n9:00,9:05\n"))


def test_a_guessed_unit_is_a_warning(write):
    assert "--time-unit" in read_log(write("arrival,start,end\n0,0,5\n2,5,8\n")).warnings[0]


def test_a_visit_over_midnight_is_counted_once_and_is_in_the_next_days_queue(write):
    log = read_log(write("Date,Arrival,Start,End\n2024-03-04,23:58,00:03,00:10\n2024-03-05,00:01,00:10,00:12\n"))
    assert (summarise(log).visits, summarise(log).mean_wait) == (2, (300 + 540) / 2)
    timeline = timeline_of(select(log, Recipe(window="00:00-01:00")))
    assert timeline.instants["waiting"].max() == 2
    assert select(log, Recipe(window="22:00-02:00")).days == ("2024-03-04",)


def test_a_clock_change_adds_nothing_to_a_wait(write):
    with_offsets = "a,b,c\n2024-03-31T01:58+01:00,2024-03-31T03:03+02:00,2024-03-31T03:10+02:00\n"
    assert summarise(read_log(write(with_offsets))).mean_wait == 300
    wall = "Arrival,Start,End\n2024-10-27 02:58,2024-10-27 02:03,2024-10-27 02:10\n"
    summary = summarise(read_log(write(wall), Recipe(time_zone="Europe/Berlin")))
    assert (summary.mean_wait, summary.mean_service) == (300, 420)


CALLS = """
Call start,Wait (s),Talk (s),Result
09:00:00,10,100,Answered
09:01:00,30,12,{0}
09:02:00,,,{0}
09:03:00,20,200,Answered
"""


@pytest.mark.parametrize(("word", "given"), [("Hung up", []), ("NO ANSWER", []), ("Weg", ["weg"])])
def test_someone_who_gave_up_is_kept_without_a_wait_and_is_not_served_by_a_talk_time(write, word, given):
    summary = summarise(read_log(write(CALLS.format(word)), Recipe(abandoned=given)))
    assert (summary.visits, summary.served, summary.abandoned) == (4, 2, 2)
    assert (summary.mean_wait, summary.mean_service) == (20, 150)


def test_an_unknown_outcome_names_the_flag_and_a_wrong_one_is_refused(write):
    assert any("'Weg'" in text and "--abandoned" in text for text in read_log(write(CALLS.format("Weg"))).warnings)
    with pytest.raises(QueueLensError, match="Did you mean 'Weg'"):
        read_log(write(CALLS.format("Weg")), Recipe(abandoned=["Wegg"]))


@pytest.mark.parametrize(("header", "cells"), [("Abandoned", "01"), ("Answered", "YN")])
def test_a_yes_or_no_column_as_the_outcome(write, header, cells):
    log = read_log(write(f"arrival_s,wait_s,talk_s,{header}\n0,1,5,{cells[0]}\n9,4,3,{cells[1]}\n"))
    assert rows(log) == [[0, 1, 6, "served"], [9, None, 13, "abandoned"]]


def test_events_with_nobody_tracked_give_the_queue_and_the_mean_wait(write):
    events = ["0,join", "0,start", "2,join", "3,join", "4,abandon", "5,leave", "5,start", "8,leave"]
    log = read_log(write("\n".join(["day,time_min,event", *(f"1,{event}" for event in events)])))
    summary = summarise(log)
    assert (log.shape, summary.visits, summary.served, summary.abandoned) == ("events", 3, 2, 1)
    assert (summary.mean_wait, summary.mean_service) == pytest.approx((4 / 3, 4))
    assert timeline_of(log, to_the_last_event=True).instants["waiting"].tolist() == [0, 0, 1, 2, 1, 0, 0, 0]


def test_events_with_no_word_for_joining_are_refused(write):
    with pytest.raises(QueueLensError, match="Call the events join"):
        read_log(write("time_s,event\n0,kam\n1,start\n2,leave\n"))


ASTERISK = """
1700000000|NONE|NONE|NONE|QUEUESTART|
1700000010|17.1|sales|NONE|ENTERQUEUE||5551|1
1700000012|17.2|sales|NONE|ENTERQUEUE||5552|2
1700000015|17.1|sales|SIP/7|RINGNOANSWER|5000
1700000020|17.1|sales|SIP/8|CONNECT|10|17.9|2
1700000042|17.2|sales|NONE|ABANDON|1|2|30
1700000050|17.3|sales|NONE|ENTERQUEUE||5553|1
1700000080|17.1|sales|SIP/8|COMPLETECALLER|10|60|1
1700000110|17.3|sales|NONE|EXITWITHTIMEOUT|1|1|60
1700000120|17.10|sales|SIP/7|COMPLETEAGENT|1|9|1
"""


def test_asterisks_queue_log(write):
    log = read_log(write(ASTERISK, "queue_log"))
    assert rows(log) == [
        [80010, 80020, 80080, "served"],
        [80012, None, 80042, "abandoned"],
        [80050, None, 80110, "unfinished"],
    ]
    assert (log.records["server"][0], log.stations, log.skipped["row"].tolist()) == ("SIP/8", ("sales",), [1, 4, 10])


ACTIVITIES = [("1", "Start", 0, 0), ("1", "Cut", 0, 10), ("1", "Weld & grind", 15, 20), ("2", "Cut", 10, 30)]


def test_several_stations_read_alike_from_csv_and_xes(write):
    def stamp(minute):
        return f"2024-03-04T08:{minute:02}:00"

    def event(activity, transition, minute):
        pairs = {"concept:name": activity.replace("&", "&amp;"), "lifecycle:transition": transition}
        pairs["time:timestamp"] = stamp(minute)
        return "<event>" + "".join(f'<string key="{k}" value="{v}"/>' for k, v in pairs.items()) + "</event>"

    lines = [f"{case},{activity},{stamp(start)},{stamp(end)}" for case, activity, start, end in ACTIVITIES]
    traces = [
        f'<trace><string key="concept:name" value="{case}"/>'
        + "".join(event(a, "start", s) + event(a, "complete", e) for own, a, s, e in ACTIVITIES if own == case)
        + "</trace>"
        for case in "12"
    ]
    for log in (
        read_log(write("\n".join(["Case ID,Activity,Start Timestamp,Complete Timestamp", *lines]))),
        read_log(write(f"<?xml version='1.0'?><log>{''.join(traces)}</log>", "log.xes")),
    ):
        expected = [["1", "Cut", 28800, 28800], ["1", "Weld & grind", 29400, 29700], ["2", "Cut", 29400, 29400]]
        assert rows(log, "customer", "station", "arrival", "start") == expected


def test_starts_and_ends_alone_and_readings_alone_import(write):
    services = read_log(write("Service start,Service end\n09:00:00,09:02:00\n09:02:00,09:06:00\n"))
    assert (services.shape, summarise(services).mean_service) == ("services", 180)
    assert math.isnan(summarise(services).mean_wait)
    with pytest.raises(QueueLensError, match="no arrivals"):
        timeline_of(services)
    readings = read_log(write("Time,Queue length\n09:00,2\n09:05,5\n09:10,1\n"))
    assert timeline_of(readings).instants["waiting"].tolist() == [2, 5, 1, 1]


BANK = """
vru+line call_id customer_id priority type date vru_entry vru_exit vru_time q_start q_exit q_time outcome \
ser_start ser_exit ser_time server
A 1 0 0 PS 990307 8:58:00 8:58:09 9 8:58:09 9:00:21 132 AGENT 9:00:20 9:03:00 160 X
A 2 0 0 PS 990307 9:00:00 9:00:09 9 0:00:00 0:00:00 0 AGENT 9:00:08 9:01:00 52 Y
A 3 0 0 PS 990307 9:01:00 9:01:09 9 0:00:00 0:00:00 0 HANG 0:00:00 0:00:00 0 NO_SERVER
A 4 0 0 PS 990307 9:02:00 9:02:09 9 9:02:09 9:02:24 15 HANG 0:00:00 0:00:00 0 NO_SERVER
A 5 0 2~TT 990307 9:03:00 9:03:09 9 9:03:09 9:03:25 16 HANG 0:00:00 0:00:00 0 NO_SERVER
A 6 0 0 PS 990307 9:04:00 9:04:09 9 9:04:09 9:04:10 1 PHANTOM 0:00:00 0:00:00 0 NO_SERVER
A 7 0 0 IN 990307 9:05:00 9:05:09 9 0:00:00 0:00:00 0 AGENT 9:05:08 9:06:00 52 Z
A 8 0 0 PS 990312 9:05:00 9:05:09 9 0:00:00 0:00:00 0 AGENT 9:05:08 9:06:00 52 X
""".replace(" ", "\t").replace("~", "     ")
USUAL = Recipe(where=["type!=IN"], weekdays=["sun-thu"], window="09:00-11:00", hide_abandons_within="15s")


def test_the_banks_format_under_the_usual_study(write):
    log = read_log(write(BANK, "bank.txt"), USUAL)
    assert rows(log, "customer", "outcome") == [["2", "served"], ["4", "balked"], ["5", "abandoned"]]
    assert log.skipped["row"].tolist() == [4, 7]
    assert log.left_out == {"by the filters": 1, "on other weekdays": 1, "outside the window": 1}
    assert timeline_of(log).openings[["time", "waiting"]].tolist() == [(32400, 1)]


@pytest.mark.parametrize(
    ("rule", "marked"), [(None, ["5"]), ("", []), ("server=Y,Z", ["2", "7"]), ("type!=PS", ["5", "7"])]
)
def test_call_backs_are_marked_by_a_rule_and_in_the_banks_format_by_themselves(write, rule, marked):
    log = read_log(write(BANK, "bank.txt"), Recipe(call_backs=rule))
    assert log.records["customer"][log.records.get("call_back", log.records["class"]) == "yes"].tolist() == marked
    assert any("call-backs" in guess for guess in log.guesses) == bool(marked)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"call_backs": "type"}, "not a filter"),
        ({"call_backs": "kind=TT"}, "kind"),
        ({"call_backs": "type!=XX"}, "Every visit would be a call-back"),
        ({"window": "13:00-14:00"}, "has no data: the log runs from 08:58:09 to 09:03:09"),
        ({"window": "9-"}, "not a window"),
        ({"weekdays": ["mon"]}, "Choose from: fri, sun"),
        ({"weekdays": ["moon"]}, "not a weekday"),
        ({"where": ["type=XX"]}, "No row has 'XX'"),
        ({"where": ["kind=PS"]}, "no column 'kind'"),
        ({"hide_abandons_within": "soon"}, "not a length of time"),
    ],
)
def test_a_bad_choice_gets_its_cause_and_cure(write, changes, words):
    with pytest.raises(QueueLensError, match=words):
        read_log(write(BANK), USUAL.replace(**changes))


@pytest.mark.parametrize(("content", "words"), [(None, "does not exist"), (" \n", "is empty"), ("a,b\n", "no rows")])
def test_a_file_with_nothing_in_it(write, tmp_path, content, words):
    with pytest.raises(QueueLensError, match=words):
        read_log(tmp_path / "none.csv" if content is None else write(content))


def test_a_recipe_and_a_written_log_read_back(write, tmp_path):
    write_recipe(USUAL, tmp_path / "recipe.json")
    assert read_recipe(tmp_path / "recipe.json") == USUAL
    log = read_log(write(BANK.replace("\tY\n", "\t=1+1\n")), USUAL)
    write_log(log, tmp_path / "out.csv")
    assert ",'=1+1," in (tmp_path / "out.csv").read_text()
    columns = ("day", "arrival", "start", "end", "leave", "outcome")
    again = read_log(tmp_path / "out.csv")
    assert (rows(again, *columns), again.records["server"][0]) == (rows(log, *columns), "=1+1")


def test_a_simulated_log_reads_back_with_no_options(workshop_log, tmp_path):
    write_log(workshop_log, tmp_path / "log.csv")
    log = read_log(tmp_path / "log.csv")
    assert (log.warnings, len(log.skipped), log.stations[0]) == ((), 0, "Intake")
    assert rows(log, "outcome", "station") == rows(workshop_log, "outcome", "station")
    np.testing.assert_allclose(log.records["leave"], workshop_log.records["leave"], rtol=3e-16)
