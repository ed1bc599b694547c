import math

import numpy as np
import pytest

from engine.logs import Recipe, read_log
from engine.project.examples import open_example
from engine.project.performance import (
    day_figure,
    day_table,
    heat_map,
    hour_figure,
    performance_of,
    queue_table,
    service_target,
    with_occupancy,
)

# At Sales, four are answered after 10, 20, 30 and 60 s, and two hang up after 5 and 40 s.
# Talk is 100, 200, 120 and 180 s, and each has 30 s of wrap-up.
CALLS = """
Queue,Arrival,Answered,Ended,Wrap-up (s),Outcome
Sales,2026-03-02 09:00:00,2026-03-02 09:00:10,2026-03-02 09:01:50,30,Answered
Sales,2026-03-02 09:05:00,2026-03-02 09:05:20,2026-03-02 09:08:40,30,Answered
Sales,2026-03-02 09:10:00,2026-03-02 09:10:30,2026-03-02 09:12:30,30,Answered
Sales,2026-03-02 09:11:00,,2026-03-02 09:11:05,,Abandoned
Billing,2026-03-02 16:00:00,2026-03-02 16:00:05,2026-03-02 16:00:50,10,Answered
Sales,2026-03-03 10:00:00,2026-03-03 10:01:00,2026-03-03 10:04:00,30,Answered
Sales,2026-03-03 10:02:00,,2026-03-03 10:02:40,,Abandoned
"""
TOTALS = """
Date,Interval,Offered,Answered,Abandoned,ASA,AHT,Agents
2026-03-02,09:00,12,10,2,0:00:30,0:03:00,2
2026-03-02,09:30,20,20,0,0:00:15,0:04:30,4
2026-03-02,10:00,8,6,2,0:01:00,0:05:00,2
"""


def measured(path, recipe=None, **tools):
    log = read_log(path, recipe or Recipe())
    target = service_target({f"plan.{name}": text for name, text in tools.items()}, log.time_unit)
    return with_occupancy(performance_of(log, target))


def known(performance, queue=None):
    values = {name: value for name, value in performance.overall(queue).items() if not math.isnan(value)}
    assert set(values) == {name for name, measure in performance.measures.items() if measure.known}
    return values


def test_visits_worked_on_paper(write):
    found = measured(write(CALLS))
    assert known(found, "Sales") == pytest.approx(
        {"volume": 6, "service_level": 2 / 6, "abandonment": 2 / 6, "answer_wait": 30, "handle": 180}
    )
    assert day_table(found, "Sales").column("Volume") == [4, 2]
    assert list(day_figure(found, "Sales", "answer_wait").layers[0].y) == [20, 60]
    table = queue_table(found)
    assert table.column("Queue") == ["Sales", "Billing", "All queues"]
    assert [cell.value for cell in table.column("Handle time")] == [180, 55, 155]
    grid = heat_map(found, "Sales", "service_level")
    assert (grid.rows, grid.columns) == (["Mon", "Tue"], ["09:00", "10:00"])
    np.testing.assert_array_equal(grid.values, [[0.5, np.nan], [np.nan, 0]])


@pytest.mark.parametrize(
    ("tools", "level"),
    [
        ({"hang_ups": "joined"}, 2 / 6),
        ({"hang_ups": "drop-short"}, 2 / 5),
        ({"hang_ups": "drop-all"}, 2 / 4),
        ({"hang_ups": "short-met"}, 3 / 6),
        ({"target": "abandonment under 5% and 90% within 1min"}, 4 / 6),
        ({"target": "mean wait under 1min"}, 2 / 6),
        ({"target": "half typed", "hang_ups": "no such way"}, 2 / 6),
    ],
)
def test_the_service_level_takes_its_time_and_its_rule_from_the_target(write, tools, level):
    assert measured(write(CALLS), **tools).overall("Sales")["service_level"] == pytest.approx(level)


def test_totals_are_weighted_by_their_counts_and_show_no_service_level(write):
    found = measured(write(TOTALS))
    # 1,800 + 5,400 + 1,800 s of work, by agents who are there for eight half hours.
    assert known(found) == pytest.approx(
        {"volume": 40, "abandonment": 0.1, "answer_wait": 960 / 36, "handle": 250, "occupancy": 9000 / 14400}
    )
    assert (heat_map(found, "", "service_level"), day_figure(found, "", "service_level")) == (None, None)
    typed = measured(write(TOTALS), Recipe(handle_time="200s"))
    assert typed.overall("")["occupancy"] == pytest.approx(0.5)


def test_events_give_the_mean_wait_of_everyone_under_that_name(write):
    events = ["0,join", "10,start", "20,join", "50,abandon", "60,join", "110,leave", "110,start", "310,leave"]
    found = measured(write("\n".join(["time_s,event", *events])))
    assert known(found) == pytest.approx({"volume": 3, "abandonment": 1 / 3, "answer_wait": 30, "handle": 150})
    assert found.measures["answer_wait"].title == "Mean wait"


@pytest.mark.parametrize(
    ("rows", "values"),
    [
        ("Service start,Service end\n9:00,9:02\n9:02,9:06", {"volume": 2, "handle": 180}),
        ("Time,Queue length\n9:00,2\n9:05,4", {}),
        ("time_s,event\n0,join\n5,join\n50,leave\n90,leave", {"volume": 2, "abandonment": 0}),
    ],
)
def test_what_a_log_cannot_show_is_not_invented(write, rows, values):
    assert known(measured(write(rows))) == values


def test_occupancy_is_of_each_queues_own_servers(write):
    # Every five minutes a call is answered at once. Ann's last 4 minutes and Bob's 1, each 48 times.
    rows = [
        f"{queue},{agent},{300 * n},{300 * n},{300 * n + talk}"
        for n in range(48)
        for queue, agent, talk in (("A", "Ann", 240), ("B", "Bob", 60))
    ]
    found = measured(write("\n".join(["station,server,arrival_s,start_s,end_s", *rows])))
    shares = [found.overall(queue)["occupancy"] for queue in ("A", "B", None)]
    assert shares == pytest.approx([0.8, 0.2, 0.5], abs=0.01)


def test_a_line_at_one_station_does_not_make_anothers_free_servers_look_absent():
    log = open_example("workshop").log
    found = with_occupancy(performance_of(log, service_target({}, log.time_unit)))
    # The model's utilisations. Rework's one server is idle for long while the intake has a line.
    shares = [found.overall(queue)["occupancy"] for queue in ("Intake", "Packing", "Rework")]
    assert shares == pytest.approx([0.975, 0.723, 0.334], abs=0.04)


def test_a_few_calls_in_the_night_set_no_axis_but_are_counted(write):
    def call(hour, minute, wait):
        return f"2026-03-02,{hour:02}:{minute:02}:00,{wait},30"

    rows = [call(0, 5, 900), *(call(hour, minute, 10) for hour in range(8, 18) for minute in range(60))]
    found = measured(write("\n".join(["date,arrival,wait_s,service_s", *rows])))
    bars, grid = hour_figure(found, "", "answer_wait").layers[0], heat_map(found, "", "volume")
    assert (bars.x[0], bars.x[-1], max(bars.y)) == (8 * 3600, 18 * 3600, 10)
    assert (grid.columns[0], grid.outside, found.overall("")["volume"]) == ("08:00", 1, 601)
