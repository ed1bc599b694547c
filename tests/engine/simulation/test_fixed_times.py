"""Models with fixed times, whose visits can be worked out on paper. Each runs on both simulators."""

import json
import math
import threading
from pathlib import Path

import pytest

from engine import Cancelled, Progress, QueueLensError
from engine.model import model_from_dict
from engine.simulation import failures, simulate
from tests.networks import network, one_station

DATA = Path(__file__).parents[2] / "data"
SCENARIOS = [
    case for name in ("scenarios", "site-scenarios") for case in json.loads((DATA / f"{name}.json").read_text())
]
TO_B = [{"to": "B", "probability": 1}]
PRE_EMPTS = {"discipline": "priority", "preempt": True}
CLASSES = ["high", "low"]


@pytest.fixture(params=["fast", "simpy"])
def engine(request):
    return request.param


def visits(model, engine, station=None):
    """Each visit's station, arrival, start, leaving time and outcome."""
    table = simulate(model, 1, engine=engine, keep_visits=True).visits
    rows = table[["station", "arrival", "start", "leave", "outcome"]].astype(object).to_numpy().tolist()
    rows = [[None if value != value else value for value in row] for row in rows]
    return [row[1:] for row in rows if row[0] == station] if station else rows


def high_and_low(high, low):
    return [{"times": low, "class": "low"}, {"times": high, "class": "high"}]


@pytest.mark.parametrize("case", SCENARIOS, ids=lambda case: case["name"])
def test_scenario(case, engine):
    if "refused" in case:
        with pytest.raises(QueueLensError) as refusal:
            visits(model_from_dict(case["model"]), engine)
        assert all(word in str(refusal.value) for word in case["refused"])
    else:
        assert sorted(visits(model_from_dict(case["model"]), engine), key=lambda row: row[0]) == case["visits"]


def test_one_instant_goes_service_end_then_count_then_renege_then_arrival(engine):
    station = {"servers": [[0, 1], [5, 2]], "service": "const(5)", "patience": "const(5)", "waiting_room": 3}
    model = network([{"times": [0, 0, 0, 0, 5]}], [{**station, "balk_threshold": "const(3)"}])
    assert visits(model, engine, "A") == [
        [0, 0, 5, "served"],
        [0, 5, 10, "served"],
        [0, 5, 10, "served"],
        [0, None, 5, "abandoned"],
        [5, 10, 15, "served"],
    ]


def test_someone_who_finds_a_free_server_never_balks(engine):
    model = network([{"times": [0, 1]}], [{"service": "const(5)", "balk_threshold": "const(0)"}])
    assert visits(model, engine, "A") == [[0, 0, 5, "served"], [1, None, 1, "balked"]]


def test_a_blocked_customer_is_not_pre_empted(engine):
    stations = [
        {"service": "const(1)", "routing": TO_B, **PRE_EMPTS},
        {"service": "const(10)", "waiting_room": 0},
    ]
    model = network(high_and_low([3], [0, 0]), stations, classes=CLASSES)
    assert visits(model, engine, "A") == [[0, 0, 1, "served"], [0, 1, 11, "served"], [3, 11, 21, "served"]]


def test_pre_emption_takes_the_latest_to_start_and_keeps_their_place(engine):
    station = {"servers": 2, "service": {"low": "const(10)", "high": "const(2)"}, **PRE_EMPTS}
    model = network(high_and_low([4], [0, 1, 2]), [station], classes=CLASSES)
    assert [row[2] for row in visits(model, engine, "A")] == [10, 13, 20, 6]


def test_pre_emption_makes_no_room_at_a_full_station(engine):
    station = {"service": "const(10)", "waiting_room": 0, **PRE_EMPTS}
    model = network(high_and_low([4], [0]), [station], classes=CLASSES)
    assert visits(model, engine, "A") == [[0, 0, 10, "served"], [4, None, 4, "rejected"]]


def test_the_blocked_enter_in_the_order_in_which_they_were_blocked(engine):
    sources = [{"times": [0], "to": "B"}, {"times": [0]}, {"times": [0], "to": "C"}]
    stations = [{"service": f"const({time})", "routing": TO_B} for time in (3, 2)]
    stations.insert(1, {"service": "const(10)", "waiting_room": 0})
    model = network(sources, stations)
    assert (visits(model, engine, "C")[0][2], visits(model, engine, "A")[0][2]) == (10, 20)


def test_a_renege_lets_in_someone_who_is_blocked(engine):
    stations = [
        {"service": "const(1)", "routing": TO_B},
        {"service": "const(20)", "waiting_room": 1, "patience": "const(4)"},
    ]
    assert visits(network([{"times": [0, 0, 0]}], stations), engine, "B") == [
        [1, 1, 21, "served"],
        [2, None, 6, "abandoned"],
        [6, None, 10, "abandoned"],
    ]


def test_customers_give_up_while_the_station_is_closed_but_the_interrupted_do_not(engine):
    station = {"servers": [[0, 1], [2, 0], [20, 1]], "service": "const(5)", "patience": "const(6)"}
    model = network([{"times": [0, 1, 15]}], [{**station, "shift_end": "resume"}])
    expected = [[0, 0, 23, "served"], [1, None, 7, "abandoned"], [15, None, 21, "abandoned"]]
    assert visits(model, engine, "A") == expected


def test_under_finish_nothing_starts_until_fewer_than_the_count_are_in_service(engine):
    model = network([{"times": [0, 2, 3]}], [{"servers": [[0, 2], [4, 1]], "service": "const(10)"}])
    assert visits(model, engine, "A")[2] == [3, 12, 22, "served"]


def test_a_breakdown_suspends_work_and_those_behind_give_up(engine):
    station = {
        "service": "const(5)",
        "patience": "const(6)",
        "breakdowns": {"up": "const(3)", "repair": "const(4)"},
    }
    assert visits(network([{"times": [0, 1]}], [station]), engine, "A") == [
        [0, 0, 9, "served"],
        [1, None, 7, "abandoned"],
    ]


def test_a_server_that_breaks_down_while_blocked_lets_its_customer_go_and_then_waits_for_repair(engine):
    stations = [
        {"service": "const(1)", "routing": TO_B, "breakdowns": {"up": "const(4)", "repair": "const(5)"}},
        {"service": "const(5)", "waiting_room": 0},
    ]
    rows = visits(network([{"times": [0, 0, 0]}], stations), engine, "A")
    assert rows == [[0, 0, 1, "served"], [0, 1, 6, "served"], [0, 9, 11, "served"]]


def test_a_shift_that_ends_during_a_repair_keeps_the_work_until_both_are_over(engine):
    station = {"servers": [[0, 1], [4, 0], [9, 1]], "service": "const(4)"}
    model = network([{"times": [0]}], [{**station, "breakdowns": {"up": "const(3)", "repair": "const(4)"}}])
    assert visits(model, engine, "A") == [[0, 0, 10, "served"]]


def test_rework_goes_behind_those_waiting_and_never_blocks_itself(engine):
    station = {"service": "const(2)", "waiting_room": 1, "routing": [{"to": "A", "probability": 1}]}
    table = simulate(network([{"times": [0, 0]}], [station], 7), 1, engine=engine, keep_visits=True).visits
    assert table.dropna(subset="start")["customer"].tolist() == [1, 2, 1, 2]


def test_the_shortest_queue_counts_those_in_service_and_takes_the_first_on_a_tie(engine):
    model = network([{"times": [0, 1, 2, 3], "to": ["B", "A"]}], [{"service": "const(10)"}] * 2)
    assert [row[0] for row in visits(model, engine)] == ["B", "A", "B", "A"]


def test_a_route_for_one_class_is_closed_to_the_others(engine):
    stations = [{"service": "const(1)", "routing": [{**TO_B[0], "class": "low"}]}, {"service": "const(1)"}]
    model = network(high_and_low([5], [0]), stations, classes=CLASSES)
    assert visits(model, engine, "B") == [[1, 1, 2, "served"]]


def test_a_loop_is_no_deadlock_while_a_server_is_still_to_come(engine):
    stations = [
        {"servers": [[0, 1], [10, 2]], "service": "const(3)", "waiting_room": 0, "routing": TO_B},
        {"service": "const(3)", "waiting_room": 0, "routing": [{"to": "A", "probability": 1}]},
    ]
    model = network([{"times": [1]}, {"times": [2], "to": "B"}], stations, 11)
    assert visits(model, engine, "B")[0] == [2, 2, 10, "served"]


def test_utilisation_is_work_over_scheduled_time(engine):
    station = {"servers": [[0, 2], [100, 0], [200, 1]], "service": "const(20)"}
    result = simulate(network([{"times": [0, 0, 150]}], [station], 300), 1, engine=engine).stations["A"]
    assert result.utilisation.value == pytest.approx(0.20)
    assert result.mean_wait.value == pytest.approx(50 / 3)
    assert (result.wait_quantiles[0.5].value, result.wait_quantiles[0.9].value) == (0, 50)
    assert math.isnan(result.mean_wait.low)


def test_the_warm_up_is_left_out(engine):
    model = network([{"times": [0, 0, 12]}], [{"service": "const(8)"}], 30, warm_up=10)
    result = simulate(model, 1, engine=engine).stations["A"]
    assert (result.arrivals.value, result.mean_wait.value) == (1, 4)
    assert (result.mean_queue.value, result.utilisation.value) == (4 / 20, 14 / 20)


def test_a_drain_ends_when_the_station_has_closed_for_good(engine):
    station = {
        "servers": [[0, 1], [5, 0]],
        "service": "const(1)",
        "breakdowns": {"up": "exp(9)", "repair": "exp(1)"},
    }
    assert visits(network([{"times": [7]}], [station], 10, drain=True), engine, "A") == [[7, None, None, "unfinished"]]


def test_a_loop_that_takes_no_time_is_refused():
    model = one_station("exp(1)", service="const(0)", routing=[{"to": "A", "probability": 1}])
    with pytest.raises(QueueLensError, match=r"clock stands still.*'A'"):
        simulate(model)


def test_a_drain_with_no_way_out_is_refused():
    station = {"service": "const(1)", "routing": [{"to": "A", "probability": 1}]}
    with pytest.raises(QueueLensError, match="never empties"):
        simulate(network([{"times": [0]}], [station], drain=True))


def test_an_overloaded_model_stops_before_memory_runs_out(monkeypatch):
    monkeypatch.setattr(failures, "MOST_PRESENT", 5000)
    with pytest.raises(QueueLensError, match=r"overloaded.*'A'"):
        simulate(one_station("exp(1)", 1e6, service="exp(2)"))


def test_only_the_station_that_cannot_keep_up_is_called_overloaded():
    stations = [{"service": "exp(2)", "routing": TO_B}, {"service": "exp(1.5)"}]
    warnings = simulate(network([{"interarrival": "exp(1)"}], stations)).warnings
    assert [text[:44] for text in warnings if "overloaded" in text] == ["'A' is overloaded: it is offered 200% of the"]


def test_a_long_run_can_be_stopped_and_leaves_no_thread(engine):
    progress = Progress(lambda update: update.total and threading.Timer(0.05, progress.cancel).start())
    with pytest.raises(Cancelled):
        simulate(one_station("exp(1)", 9e8, service="exp(0.5)"), engine=engine, progress=progress)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("replications")]
