"""Teams, chat and appointments, against cases worked on paper, theory, a published example and the other simulator."""

import numpy as np
import pandas as pd
import pytest

from engine import QueueLensError
from engine.formulas import markov
from engine.model import find_problems, model_from_dict, model_to_dict
from engine.simulation import simulate
from tests.engine.simulation.test_two_simulators import numbers
from tests.networks import random_network, random_network_with_teams, three_queues, with_a_team_each


@pytest.fixture(params=["fast", "simpy"])
def engine(request):
    return request.param


def site(teams, stations, arrivals, length=100, **more):
    """`arrivals` has each station's times, or its source's keys."""
    sources = [
        {"name": f"To {name}", "to": name, **({"times": own} if isinstance(own, list) else own)}
        for name, own in arrivals.items()
    ]
    return model_from_dict(
        {
            "time_unit": "min",
            "teams": [
                {"name": name, **(own if isinstance(own, dict) else {"servers": own})} for name, own in teams.items()
            ],
            "stations": [{"name": name, "service": "const(4)", **own} for name, own in stations.items()],
            "sources": sources,
            "run": {"length": length},
            **more,
        }
    )


def rows(model, engine, *columns):
    return simulate(model, 1, engine=engine, keep_visits=True).visits[list(columns)].to_numpy().tolist()


def outcome(model, seed, **options):
    try:
        return simulate(model, 2, seed=seed, keep_visits=True, **options)
    except QueueLensError as error:
        return str(error)


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_the_simulators_agree_visit_for_visit(first):
    finished = 0
    for seed in range(first, first + 50):
        model = random_network_with_teams(seed)
        fast, slow = outcome(model, seed), outcome(model, seed, engine="simpy")
        if isinstance(fast, str) or isinstance(slow, str):
            assert fast == slow, seed
            continue
        finished += 1
        pd.testing.assert_frame_equal(fast.visits, slow.visits, check_exact=True, obj=f"seed {seed}")
        np.testing.assert_allclose(numbers(fast), numbers(slow), rtol=1e-7, atol=1e-7, err_msg=str(seed))
    assert finished > 35


@pytest.mark.parametrize("seed", range(6))
def test_the_simulators_agree_on_a_ring_of_teams_in_which_a_change_reaches_only_its_neighbours(seed):
    """In half of the rings one station pre-empts, and an interruption can then be passed all the way round."""
    names = [f"Q{n}" for n in range(6)]
    teams = [{"name": f"T{n}", "servers": [[0, 2], [30 + n, 1], [60, 3]]} for n in range(6)]
    stations = [
        {
            "name": name,
            "teams": [f"T{n}", f"T{(n + 1) % 6}"],
            "service": "exp(2)",
            "patience": "exp(9)",
            "overflow_after": n % 3,
            "routing": [{"to": names[(n + 3) % 6], "probability": 0.2}],
            **({"wrap_up": "exp(0.4)"} if n % 2 else {"shift_end": "resume"}),
            **({"discipline": "priority", "preempt": True} if seed % 2 and n == 0 else {}),
        }
        for n, name in enumerate(names)
    ]
    sources = [
        {"name": f"To {to}", "to": to, "interarrival": "exp(1.4)", "class": {"a": 0.3, "b": 0.7}} for to in names
    ]
    classes = [{"name": "a"}, {"name": "b", "priority": 1}]
    parts = {"classes": classes, "sources": sources, "stations": stations, "teams": teams}
    model = model_from_dict({"time_unit": "min", "run": {"length": 100, "drain": True}, **parts})
    fast, slow = outcome(model, seed), outcome(model, seed, engine="simpy")
    pd.testing.assert_frame_equal(fast.visits, slow.visits, check_exact=True)
    assert (fast.visits["start"] > fast.visits["arrival"]).mean() > 0.3


def test_one_team_on_one_station_is_that_station_with_its_own_servers():
    for seed in range(150):
        model = random_network(seed)
        own, shared = outcome(model, seed), outcome(with_a_team_each(model), seed)
        if isinstance(own, str):
            assert own == shared, seed
            continue
        pd.testing.assert_frame_equal(own.visits, shared.visits, check_exact=True, obj=f"seed {seed}")
        np.testing.assert_array_equal(numbers(own), numbers(shared)[: len(numbers(own))], str(seed))


def test_a_later_team_takes_only_those_who_have_waited(engine):
    model = site({"X": 1, "Y": 1}, {"A": {"teams": ["X", "Y"], "overflow_after": 2}}, {"A": [0, 1, 3.5]})
    assert rows(model, engine, "start", "server") == [[0, "X 1"], [3, "Y 1"], [4, "X 1"]]


def test_a_freed_server_takes_the_best_priority_and_then_the_longest_wait(engine):
    arrivals = {"A": [0, 2], "B": [1], "C": [3]}
    arrivals = {name: {"times": own, "class": "gold" if name == "C" else "plain"} for name, own in arrivals.items()}
    classes = [{"name": "gold", "priority": 0}, {"name": "plain", "priority": 1}]
    model = site({"X": 1}, {name: {"teams": ["X"]} for name in "ABC"}, arrivals, classes=classes)
    assert rows(model, engine, "station", "start") == [["A", 0], ["B", 8], ["A", 12], ["C", 4]]


def test_someone_who_moves_on_does_not_take_their_server_past_the_line(engine):
    stations = {"A": {"teams": ["X"], "routing": [{"to": "B"}]}, "B": {"teams": ["X"]}}
    model = site({"X": 1}, stations, {"A": [0, 1]})
    assert rows(model, engine, "station", "start") == [["A", 0], ["A", 4], ["B", 8], ["B", 12]]


def test_a_team_has_its_own_pace_and_utilisation(engine):
    model = site({"X": 1, "Y": 1}, {"A": {"teams": ["X", "Y"], "service_by_team": {"Y": 1.5}}}, {"A": [0, 1]}, 10)
    assert rows(model, engine, "leave") == [[4], [7]]
    found = simulate(model, 2, engine=engine)
    assert [team.utilisation.value for team in found.teams.values()] == pytest.approx([0.4, 0.6])
    assert found.stations["A"].utilisation.value == pytest.approx(0.5)


def test_a_server_holds_several_at_once(engine):
    model = site({}, {"A": {"servers": 2, "at_once": 2}}, {"A": [0, 0, 0, 0, 1]}, 10)
    assert rows(model, engine, "start", "server") == [[0, "1"], [0, "1"], [0, "2"], [0, "2"], [4, "1"]]
    assert simulate(model, 2, engine=engine).stations["A"].utilisation.value == pytest.approx(20 / 40)


def test_two_queues_with_one_team_are_erlang_c():
    stations = {name: {"teams": ["X"], "service": "exp(1)"} for name in "AB"}
    model = site({"X": 5}, stations, {"A": {"interarrival": "exp(1)"}, "B": {"rates": [[0, 3]]}}, 5_000)
    for station in simulate(model, 100).stations.values():
        assert station.mean_wait.value == pytest.approx(markov.many_servers("", 4, 1, 5).mean_wait, rel=0.03)


def test_the_published_two_team_example():
    """SimpleMSK, from the ContactCenters library of the Université de Montréal.

    Its rates of service and abandonment are by period, and not by type of call. So each period is a class here.
    """

    def periods(*values):
        return [[120 * place, value] for place, value in enumerate(values)]

    def means(*rates):
        return {period: f"exp({1 / rate})" for period, rate in zip("abc", rates, strict=True)}

    types = {"0": ((4.2, 5.3, 3.2), ["A"]), "1": ((5.1, 4.3, 4.8), ["A", "B"]), "2": ((6.3, 5.2, 4.8), ["B"])}
    lengths = {"service": means(0.5, 0.6, 0.4), "patience": means(0.3, 0.4, 0.2)}
    mix = periods({"a": 1}, {"b": 1}, {"c": 1})
    model = site(
        {"A": periods(12, 18, 9), "B": periods(15, 20, 11)},
        {name: {"teams": teams, **lengths} for name, (_, teams) in types.items()},
        {
            name: {"rates": periods(*rates), "class": dict.fromkeys("abc", 1 / 3), "class_by_time": mix}
            for name, (rates, _) in types.items()
        },
        classes=[{"name": period} for period in "abc"],
        day_factor_cv=28.7**-0.5,
        run={"length": 360, "drain": True},
    )
    stations = simulate(model, 3_000).stations.values()
    assert sum(station.served.value for station in stations) == pytest.approx(4_297, abs=27)
    assert sum(station.abandoned.value for station in stations) == pytest.approx(910, abs=34)


def test_a_wait_runs_from_the_later_of_arrival_and_appointment(engine):
    booked = {"times": [10, 12, 30], "booking": {"early": "const(3)"}}
    model = site({}, {"A": {"service": "const(8)"}}, {"A": booked})
    assert rows(model, engine, "arrival", "appointment", "start") == [[7, 10, 7], [9, 12, 15], [27, 30, 27]]
    found = simulate(model, 2, engine=engine).stations["A"]
    assert (found.mean_wait.value, found.p_no_wait.value) == pytest.approx((1, 2 / 3))


def test_no_shows_and_latecomers_come_in_their_shares():
    booking = {"no_show": 0.2, "late_share": 0.25, "early": "exp(2)", "late": "const(5)"}
    model = site({}, {"A": {"servers": "inf"}}, {"A": {"times": [40, 50, 60], "booking": booking}})
    visits = simulate(model, 4_000, keep_visits=True).visits
    lateness = visits["arrival"] - visits["appointment"]
    assert len(visits) / 12_000 == pytest.approx(0.8, abs=0.015)
    assert (lateness == 5).mean() == pytest.approx(0.25, abs=0.015)
    assert lateness[lateness < 0].mean() == pytest.approx(-2, abs=0.1)


@pytest.mark.parametrize(
    ("station", "teams", "words"),
    [
        ({"teams": ["Z"]}, {"X": 1}, "'Z', which is not a team"),
        ({"teams": ["X", "X"]}, {"X": 1}, "twice"),
        ({"teams": ["X"]}, {"X": 0}, "None of its teams ever has a server"),
        ({"teams": ["X"], "service_by_team": {"Y": 2}}, {"X": 1, "Y": 1}, "not among its teams"),
        ({}, {"A": 1}, "has this name"),
        ({"teams": ["X"]}, {"X": {"at_once": 0}}, "cannot hold 0 at once"),
    ],
)
def test_a_fault_in_the_teams_is_named(station, teams, words):
    assert words in find_problems(site(teams, {"A": station}, {"A": [0]}))[0].message


def test_a_file_has_teams_in_place_of_servers():
    data = model_to_dict(three_queues())
    assert model_from_dict(data) == three_queues()
    assert "servers" not in data["stations"][0]
    data["stations"][0]["servers"] = 1
    with pytest.raises(QueueLensError, match="both servers and teams"):
        model_from_dict(data)


def test_a_team_that_blocks_itself_is_told_which_one_station_is_full(engine):
    """The only server finishes at A with someone who must go on to B, which has no room and no other server."""
    stations = [
        {"name": "A", "teams": ["T"], "service": "const(2)", "routing": [{"to": "B"}]},
        {"name": "B", "teams": ["T"], "service": "const(2)", "waiting_room": 0},
    ]
    parts = {"sources": [{"name": "In", "to": "A", "times": [1]}], "teams": [{"name": "T", "servers": 1}]}
    model = model_from_dict({"time_unit": "min", "stations": stations[::-1], "run": {"length": 10}, **parts})
    with pytest.raises(QueueLensError, match=r"deadlock at .*3.*: 'B' is full, and all who could serve it"):
        simulate(model, 1, engine=engine)
