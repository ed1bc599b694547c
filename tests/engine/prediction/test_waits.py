import json

import numpy as np
import pytest

from engine import QueueLensError
from engine.cli import run
from engine.formulas import solve
from engine.logs import read_log
from engine.prediction import compare_scenarios, waits_of_log, waits_of_model
from engine.prediction.questions import chance_of_being_done, latest_arrival, read_time
from engine.project.examples import example_model
from engine.simulation import simulate
from tests.networks import network, one_station

SMALL = """
    day,arrival_min,start_min,end_min,leave_min,outcome
    1,10,11,12,12,served
    1,20,23,24,24,served
    2,30,38,39,39,served
    3,70,,,72,abandoned
    """


def test_the_small_case_worked_by_hand(write, capsys):
    command = ["waits", str(write(SMALL)), "--bucket", "1h", "--quantile", "0.5", "--quantile", "90%", "--json"]
    assert run(command) == 0
    assert json.loads(capsys.readouterr().out)["buckets"][0]["mean"]["value"] == (1 + 3 + 8) / 3
    assert run([*command, "--estimator", "published"]) == 0
    found = json.loads(capsys.readouterr().out)
    first, second = found["buckets"]
    assert (first["from"], first["to"], first["days"], first["mean"]["value"]) == (0, 60, 2, 5)
    assert first["sd"] ** 2 == pytest.approx(9.5)
    assert {q: estimate["value"] for q, estimate in first["quantiles"].items()} == {"0.5": 3, "0.9": 8}
    assert (second["mean"]["value"], first["time_in_system"]["mean"]["value"]) == (2, 6)
    assert "Thin buckets" in found["warnings"][0]
    assert chance_of_being_done(waits_of_log(read_log(write(SMALL)), 60), 90, 500).value == 0


def test_a_short_bucket_agrees_with_a_marked_customer_at_its_middle():
    airport, middle = example_model("airport"), 4 * 60 + 32.5  # The rate and the staff hold from 180 to 300.
    airport = airport.replace(run={"length": 290, "drain": True, "opens": "06:00"})
    waits = waits_of_model(airport, 4000, 5, (0.5, 0.9))
    marked = airport.sources[0].replace(name="Marked", rates=None, times=[middle], class_shares="Regular")
    visits = simulate(airport.replace(sources=[*airport.sources, marked]), 4000, seed=2, keep_visits=True).visits
    stays = (visits["leave"] - visits["arrival"])[visits["arrival"] == middle]
    np.testing.assert_allclose(waits.stay.quantiles[2, int(middle // 5), :, 0], stays.quantile([0.5, 0.9]), rtol=0.05)
    assert chance_of_being_done(waits, middle, middle + 10, 2).value == pytest.approx(np.mean(stays <= 10), abs=0.03)
    deadline = read_time(waits, "10:45")
    latest = latest_arrival(waits, deadline, 0.9, 2)
    assert (
        chance_of_being_done(waits, latest, deadline, 2).value
        >= 0.9
        > chance_of_being_done(waits, latest + 1, deadline, 2).value
    )


def test_intervals_cover_the_steady_states_quantiles():
    waits = waits_of_model(one_station("exp(1)", 20_100, 100, service="exp(0.6)"), 80, 50, (0.5, 0.9))
    theory = solve("M/M/1", 1, 0.6)
    for place, share in enumerate(waits.quantiles):
        truth, (_, low, high) = 1.5 * np.log(theory.p_wait / (1 - share)), waits.wait.quantiles[0, :, place].T
        assert np.mean((low <= truth) & (truth <= high)) >= 0.95
    assert np.nanmean(np.ptp(waits.wait.daily_fan[0], axis=1)) < 0.6 * np.nanmean(np.ptp(waits.wait.fan[0], axis=1))


def test_time_in_a_network_runs_to_the_last_departure():
    stations = [{"service": "const(2)", "routing": [{"to": "B"}]}, {"service": "const(5)"}]
    waits = waits_of_model(network([{"times": [0, 1]}], stations, 10), 2, 10)
    assert (waits.wait.mean[0, 0, 0], waits.stay.mean[0, 0, 0]) == (0.5, (7 + 11) / 2)


def test_a_difference_between_scenarios_covers_theory_and_gains_from_common_numbers():
    models = {str(mean): one_station("exp(1)", 5000, 200, service=f"exp({mean})") for mean in (0.7, 0.72)}
    found = compare_scenarios(models, 40)
    change, own = found.differences["A.mean_wait"][1], found.values["A.mean_wait"][1]
    assert solve("M/M/1", 1, 0.72).mean_wait - solve("M/M/1", 1, 0.7).mean_wait in change
    assert change.high - change.low < (own.high - own.low) / 3
    with pytest.raises(QueueLensError, match="In 'broken'"):
        compare_scenarios({**models, "broken": one_station("exp(1)", servers=0, service="exp(1)")})
