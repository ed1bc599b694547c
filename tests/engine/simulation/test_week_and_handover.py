"""Weeks, lead-ins, ringing, wrap-up and head starts, against paper and theory."""

import numpy as np
import pytest

from engine import Progress, QueueLensError
from engine.formulas import solve
from engine.model import find_problems, model_from_dict, model_to_dict
from engine.model.week import on_weekday
from engine.model.weekdays import WEEKDAYS, weekdays_in, weekdays_key, weekdays_text
from engine.simulation import simulate
from engine.simulation.days import PreparedModel
from tests.networks import network, one_station

both = pytest.mark.parametrize("engine", ["fast", "simpy"])


def starts(model, engine, days=1):
    visits = simulate(model, days, engine=engine, keep_visits=True).visits
    return visits[["day", "arrival", "start"]].to_numpy().tolist()


@both
def test_a_head_start_passes_only_those_who_came_that_much_before(engine):
    sources = [{"times": [0, 1, 4], "class": "plain"}, {"times": [5], "class": "gold"}]
    model = network(sources, [{"service": "const(10)", "head_start": {"gold": 2}}], classes=["gold", "plain"])
    assert starts(model, engine) == [[1, 0, 0], [1, 1, 10], [1, 4, 30], [1, 5, 20]]


@both
def test_each_weekday_has_its_hours_and_staff_and_its_last_staff_finish(engine):
    station = {"service": "const(10)", "servers": [[0, 2], [30, 0]], "servers_by_weekday": {"mon": 1}}
    model = network([{"times": [5, 25, 26, 27, 60]}], [station], drain=True, week={"mon": [0, 100], "sat": [20, 30]})
    monday, saturday = [[5, 5], [25, 25], [26, 35], [27, 45], [60, 60]], [[25, 25], [26, 26], [27, 35]]
    assert starts(model, engine, 3) == [
        [day, *row] for day, rows in enumerate([monday, saturday, monday], 1) for row in rows
    ]
    # Saturday: 9 minutes of work in 20 of staff.
    assert simulate(on_weekday(model, "Saturday"), 1, engine=engine).stations["A"].utilisation.value == 9 / 20


@both
def test_service_and_the_mix_of_classes_follow_the_time_of_arrival(engine):
    source = {"times": [0, 20], "class": {"a": 0.5, "b": 0.5}, "class_by_time": [[0, "a"], [10, "b"]]}
    station = {"service": {"a": "const(2)", "b": "const(4)"}, "service_by_time": [[15, 1.5]]}
    visits = simulate(network([source], [station], classes=["a", "b"]), 1, engine=engine, keep_visits=True).visits
    assert visits[["class", "end"]].to_numpy().tolist() == [["a", 2], ["b", 26]]


@both
def test_wrap_up_follows_the_number_waiting_as_it_starts(engine):
    station = {"service": "const(1)", "wrap_up": "const(4)", "wrap_up_by_queue": [[2, 0.25]]}
    assert starts(network([{"times": [0, 0, 0]}], [station]), engine) == [[1, 0, 0], [1, 0, 2], [1, 0, 7]]


def test_ringing_and_wrap_up_give_the_wait_of_pollaczek_and_khinchine():
    """The server is held for 0.2 + exp(0.3) + exp(0.3), of mean 0.8 and variance 0.18."""
    model = one_station("exp(1)", 50_000, 500, service="exp(0.3)", ring="const(0.2)", wrap_up="exp(0.3)")
    found = simulate(model, 20).stations["A"]
    assert found.mean_wait.value == pytest.approx((0.8**2 + 0.18) / (2 * 0.2) + 0.2, rel=0.03)
    assert (found.utilisation.value, found.mean_service.value) == pytest.approx((0.8, 0.3), rel=0.01)
    assert found.mean_queue.value == pytest.approx(found.mean_wait.value, rel=0.01)


def test_a_lead_in_opens_with_the_steady_queue():
    model = one_station("exp(1)", 5, service="exp(0.7)").replace(run={"length": 5, "drain": True, "lead_in": 5})
    cold = simulate(model.replace(run={"length": 5, "drain": True}), 4000).stations["A"]
    long = model.replace(run={"length": 200, "drain": True, "lead_in": 200, "week": {"mon": [0, 5]}})
    warm = simulate(long, 20_000).stations["A"]
    assert warm.mean_wait.value == pytest.approx(solve("M/M/1", 1, 0.7).mean_wait, rel=0.04)
    assert cold.mean_wait.value < simulate(model, 4000).stations["A"].mean_wait.value < warm.mean_wait.value
    assert warm.arrivals.value == pytest.approx(5, rel=0.02)


def test_where_the_site_never_closes_the_queue_comes_from_the_day_before():
    """On Friday 60 come in the last hour, and 10 are served. Sunday is closed, so Monday starts empty."""
    source = {"rates": [[0, 0.01]], "rates_by_weekday": {"fri": [[1380, 1]]}}
    model = network([source], [{"service": "const(6)"}], 1440, week={"mon-sat": [0, 1440]}, lead_in=120)
    queues = {day: simulate(on_weekday(model, day), 50).stations["A"].mean_queue.value for day in ("mon", "sat")}
    assert queues["mon"] < 0.01
    assert queues["sat"] == pytest.approx(50 * 300 / 2 / 1440, rel=0.15)


def test_balanced_days_have_the_mean_and_the_spread_of_the_day_factor():
    model = network(
        [{"rates": [[0, 500]], "day_factor_cv": 0.2}], [{"service": "const(0)"}], week={"mon,tue": [0, 100]}
    )
    days = PreparedModel(model, balanced_days=24).run(1, range(24), Progress(), keep_visits=True).visits.day
    for factors in (np.bincount(days) / 50_000).reshape(-1, 2).T:
        assert (factors.mean(), factors.std()) == pytest.approx((1, 0.2), abs=0.005)


def test_a_part_of_a_week_is_pointed_out():
    model = one_station("exp(1)", service="exp(0.5)").replace(run={"length": 100, "week": {"mon-fri": [0, 100]}})
    assert "lean towards Monday and Tuesday. Run 10 replications." in simulate(model, 7).warnings[0]
    assert simulate(model, 10).warnings == ()


def test_every_set_of_weekdays_is_written_so_that_it_reads_back():
    for bits in range(1, 128):
        days = [day for place, day in enumerate(WEEKDAYS) if bits >> place & 1]
        assert sorted(weekdays_in(weekdays_key(days))) == sorted(days)
    assert weekdays_text(["mon", "tue", "wed", "thu", "sun"]) == "Sunday to Thursday"
    model = network(
        [{"times": [1]}], [{"service": "exp(1)"}], week={"Tuesday,wed": [0, 50], "mon": [0, 50], "sat": [5, 9]}
    )
    assert model_to_dict(model)["run"]["week"] == {"mon-wed": [0, 50], "sat": [5, 9]}
    assert model_from_dict(model_to_dict(model)) == model


@pytest.mark.parametrize(
    ("source", "station", "run", "words"),
    [
        ({}, {}, {"week": {"mon": [0, 101]}}, "Monday closes after the run ends"),
        ({}, {}, {"week": {"mon": [0, 9]}, "weekday": "sun"}, "not open on Sunday"),
        ({}, {}, {"week": {"mon": [9, 9]}}, "not after the opening"),
        ({}, {}, {"week": {"mon-wed": [0, 9], "tue": [0, 9]}}, "Tuesday is given twice"),
        ({}, {}, {"week": {"mun": [0, 9]}}, "not a weekday"),
        ({}, {"servers_by_weekday": {"sat": 2}}, {}, "has no week"),
        ({"rates_by_weekday": {"sat": [[0, 1]]}}, {}, {"week": {"sat": [0, 9]}}, "Give its arrivals as rates"),
        ({}, {"wrap_up": "discrete(inf: 1)"}, {}, "Wrapping up must end"),
        ({}, {"head_start": {"gold": 5}}, {}, "not a class"),
        ({}, {"service_by_time": [[0, 0]]}, {}, "out of range"),
    ],
)
def test_a_wrong_key_gets_its_cause(source, station, run, words):
    with pytest.raises(QueueLensError, match=words):
        model = network([{"times": [1], **source}], [{"service": "exp(1)", **station}], **run)
        assert find_problems(model)
        simulate(model, 1)
