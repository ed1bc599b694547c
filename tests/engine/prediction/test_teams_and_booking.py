"""Plans for teams, cross-training and booking rules, against Erlang's formula, brute force and cases on paper."""

import json
from itertools import product

import numpy as np
import pytest

from engine import QueueLensError
from engine.cli import run
from engine.formulas import markov
from engine.model import write_model
from engine.prediction import Costs, plan_staff
from engine.prediction.booking import compare_booking_rules
from engine.prediction.plan_days import with_team
from engine.prediction.training import cross_trained, worth_of_training
from engine.project import Project, read_project, write_project
from engine.project.analyses.plan import PLAN
from engine.project.project import Result
from engine.simulation import simulate
from tests.engine.simulation.test_teams import site
from tests.networks import three_queues

TARGET = "80% within 20s"


def erlang_c_servers(rate, mean, share=0.8, within=1 / 3):
    counts = range(int(rate * mean) + 1, 100)
    return next(n for n in counts if markov.many_servers("", rate, mean, n).service_level(within) >= share)


def service_levels(model, days=150):
    visits = simulate(model, days, seed=99, keep_visits=True).visits
    return (visits["start"] - visits["arrival"] <= 1 / 3).groupby(visits["station"], observed=True).mean()


def two_queues(teams, first, second, length=1_500):
    stations = {"A": {"teams": first, "service": "exp(2)"}, "B": {"teams": second, "service": "exp(2)"}}
    return site(teams, stations, {"A": {"rates": [[0, 2]]}, "B": {"rates": [[0, 1.2]]}}, length)


@pytest.fixture(scope="module")
def plan():
    return plan_staff(three_queues(), TARGET, 60)


def test_one_team_for_two_queues_needs_erlangs_number():
    found = plan_staff(two_queues({"X": 1}, ["X"], ["X"]), TARGET, 1_500)
    assert found.outcome.counts.tolist() == [erlang_c_servers(3.2, 2)]
    assert found.teams == {"X": ["A", "B"]}


def test_the_mix_is_as_cheap_as_brute_force_finds():
    model = two_queues({"X": 1, "Y": 1, "Z": 1}, ["X", "Z"], ["Y", "Z"])
    prices = {"X": 10, "Y": 10, "Z": 13}

    def meets(counts):
        staffed = model
        for team, count in zip(prices, counts, strict=True):
            staffed = with_team(staffed, team, servers=count)
        return service_levels(staffed, 25).min() >= 0.8

    mixes = [own for own in product(range(7), range(5), range(1, 10)) if 9 <= sum(own) <= 11]
    cheapest = next(own for own in sorted(mixes, key=lambda own: np.dot(own, list(prices.values()))) if meets(own))
    found = plan_staff(model, TARGET, 1_500, costs=Costs(by_team=prices))
    assert found.outcome.cost / 25 <= 1.04 * np.dot(cheapest, list(prices.values()))
    assert service_levels(found.applied_to(model)).min() >= 0.79


def test_a_plan_delivers_at_each_queue_with_fewer_hours_than_apart(plan):
    delivered = service_levels(plan.applied_to(three_queues()))
    for name, results in plan.outcome.by_queue.items():
        assert delivered[name] == pytest.approx(results[0, -1, 0], abs=0.02)
    assert delivered.min() >= 0.8
    assert plan.hours() < 0.93 * plan.erlang.sum()
    assert plan.hours() == sum(plan.hours_of(team) for team in plan.teams)


def test_a_team_keeps_to_its_limit_and_an_impossible_one_is_refused():
    model = three_queues(length=120)
    assert plan_staff(model, TARGET, 120, most_by_team={"Both": 5}).counts_of("Both").max() <= 5
    with pytest.raises(QueueLensError, match="No mix of the teams"):
        plan_staff(model, TARGET, 120, most_by_team={"Both": 1})
    with pytest.raises(QueueLensError, match="'Bothe' is not one of the teams"):
        plan_staff(model, TARGET, most_by_team={"Bothe": 1})


def test_a_plan_for_chat_counts_people():
    model = site({}, {"A": {"at_once": 3, "service": "exp(6)"}}, {"A": {"rates": [[0, 2]]}}, 3_000)
    found = plan_staff(model, TARGET, 3_000)
    assert found.outcome.counts.tolist() == [-(-erlang_c_servers(2, 6) // 3)]
    assert found.outcome.occupancy[-1] == pytest.approx(12 / (3 * found.outcome.counts[0]), abs=0.02)


def test_a_plan_of_teams_is_saved_whole(plan, tmp_path):
    write_project(Project(model=three_queues(), plan=Result(plan, "")), tmp_path / "p.qlens")
    opened = read_project(tmp_path / "p.qlens").plan.value
    assert [own.rows for own in PLAN.tables(opened)] == [own.rows for own in PLAN.tables(plan)]


def test_the_command_has_a_row_for_each_team(tmp_path, capsys):
    write_model(three_queues(length=60), tmp_path / "m.json")
    assert run(["staff", str(tmp_path / "m.json"), "--target", TARGET, "--interval", "30min", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["teams"] == {"Sales": ["Sales"], "Support": ["Support"], "Both": ["Sales", "Support", "Billing"]}
    first = [row["at_work"] for row in answer["plan"] if row["team"] == "Sales"]
    assert [count for _, count in answer["schedule"]] == first
    assert (len(answer["plan"]), answer["server_time"]) == (6, 30 * sum(first))


def test_training_everyone_pools_the_queues_as_erlang_says():
    stations = {name: {"servers": 12, "service": "exp(2)"} for name in "AB"}
    model = site({}, stations, {name: {"rates": [[0, 5]]} for name in "AB"}, 3_000)
    trained = cross_trained(cross_trained(model, 12, "A"), 12, "B")
    found = worth_of_training(model, trained, TARGET)
    apart, pooled = markov.many_servers("", 5, 2, 12), markov.many_servers("", 10, 2, 24)
    expected = [own.service_level(1 / 3) for own in (apart, pooled)]
    assert [own.value for own in found.service] == pytest.approx(expected, abs=0.015)
    needed = erlang_c_servers(10, 2, expected[0])
    assert 24 - needed <= found.hours_saved / 50 <= 24 - needed + 1


def test_training_moves_people_and_keeps_the_hours():
    trained = cross_trained(three_queues(), 2, "Sales")
    assert [team.most_servers for team in trained.teams] == [1, 4, 9]
    assert cross_trained(three_queues(), 2, "Sales", "Billing").station("Billing").teams == (
        "Both",
        "Sales, cross-trained",
    )
    with pytest.raises(QueueLensError, match="at most 3 at work"):
        cross_trained(three_queues(), 5, "Sales")


def test_booking_rules_on_paper():
    """Four punctual patients, one every 10 minutes, who each take 10."""
    model = site({}, {"A": {"service": "const(10)"}}, {"A": {"times": [0, 10, 20, 30], "booking": {}}}, 40)
    found = {
        own.rule.title: (own.mean_wait.value, own.idle.value, own.overtime.value)
        for own in compare_booking_rules(model).results
    }
    assert found["As booked now"] == (0, 0, 0)
    assert found["Two at the start"] == pytest.approx((7.5, 0, 0))
    assert found["Blocks of 2"] == pytest.approx((5, 0, 0))
    assert found["One every 11 min"] == pytest.approx((0, 3, 3))
    assert found["Overbook by 20%"] == pytest.approx((8, 0, 10))
