import json

import numpy as np
import pytest

from engine import QueueLensError
from engine.cli import run
from engine.formulas import solve
from engine.model import read_model, write_model
from engine.prediction import Costs, Target, parse_target, plan_staff, staffing
from engine.simulation import simulate
from tests.networks import network, one_station

PEAKED = network([{"rates": [[0, 0.8], [60, 2.4], [120, 1.2]]}], [{"service": "lognormal(3, 2)"}], 180, drain=True)


@pytest.fixture(autouse=True)
def shorter_trials(monkeypatch):
    monkeypatch.setattr(staffing, "_CUSTOMERS_A_TRIAL", 250_000)


def service_levels(model, within, days=2500):
    visits = simulate(model, days, seed=99, keep_visits=True).visits
    return (visits["start"] - visits["arrival"] <= within).groupby(visits["arrival"] // 30).mean().to_numpy()


@pytest.mark.parametrize("patience", [None, 4])
def test_flat_demand_gives_erlangs_number_away_from_the_edges(patience):
    model = one_station("exp(0.3)", 180, service="exp(3)", patience=patience and f"exp({patience})")
    kendall = "M/M/{}+M" if patience else "M/M/{}"
    needed = next(
        c
        for c in range(11, 20)
        if solve(kendall.format(c), 1 / 0.3, 3, mean_patience=patience).service_level(1 / 3) >= 0.8
    )
    assert plan_staff(model, "80% within 20s", 30).outcome.counts[1:-1].tolist() == [needed] * 4


def test_a_peaked_plan_meets_the_target_everywhere_and_has_no_server_to_spare(tmp_path, capsys):
    write_model(PEAKED, tmp_path / "in.json")
    options = ["--target", "80% within 30s", "--interval", "30min", "--out", str(tmp_path / "out.json"), "--json"]
    assert run(["staff", str(tmp_path / "in.json"), *options]) == 0
    found, model = json.loads(capsys.readouterr().out), read_model(tmp_path / "out.json")
    rows = [list(row) for row in model.stations[0].servers]
    assert (rows, found["server_time"]) == (found["schedule"], 30 * sum(count for _, count in rows))
    assert service_levels(model, 0.5).min() > 0.79
    for place in range(len(rows)):
        fewer = [[time, count - (n == place)] for n, (time, count) in enumerate(rows)]
        assert service_levels(model.replace(stations=[model.stations[0].replace(servers=fewer)]), 0.5).min() < 0.83


def test_costs_uncertainty_and_the_gap_left_by_staffing_to_the_log():
    model = one_station("exp(0.25)", 90, servers=8, service="exp(3)", balk_threshold="tri(0, 2, 6)")
    plan = plan_staff(model, "80% within 20s", 30, costs=Costs(20, 30, 0, 0.3), demand_range=(0.9, 1.1))
    outcome, recorded = plan.outcome, plan.recorded
    assert outcome.rostered.tolist() == np.ceil(outcome.counts / 0.7).tolist()
    assert outcome.cost == pytest.approx(20 * outcome.rostered.sum() / 2 + 30 * outcome.overtime / 60)
    today = simulate(model, 500).stations["A"]
    assert plan.recorded_share == pytest.approx(1 - today.balked.value / today.arrivals.value, abs=0.01)
    assert (recorded.missed, outcome.missed) == (3, 0)
    assert recorded.overall.high < 0.7
    assert 0.5 < plan.chances[:-1].min() <= plan.chances[-1] < 0.99
    assert np.all(np.diff(plan.curve, axis=1) > 0)
    valued = plan_staff(model, "80% within 20s", 30, costs=Costs(20, 30, 50, 0.3)).outcome
    assert valued.server_time > outcome.server_time
    assert valued.cost < outcome.cost + 50 * outcome.lost


def test_an_impossible_target_is_reported():
    with pytest.raises(QueueLensError, match="impossible with at most 6 servers"):
        plan_staff(PEAKED, "80% within 30s", 30, most_servers=6)
    for target in ("100% within 20s", "abandonment under 0%"):
        with pytest.raises(QueueLensError, match="impossible"):
            plan_staff(PEAKED, target)


def test_targets_as_people_write_them():
    assert parse_target("80% in 30 s and at most 5% abandon", "min") == (
        Target("service_level", 0.8, 0.5),
        Target("abandonment", 0.05),
    )
    assert parse_target("90th percentile under 2min, ASA < 20", "s") == (
        Target("quantile", 0.9, 120),
        Target("mean_wait", 0, 20),
    )
    with pytest.raises(QueueLensError, match="not a target"):
        parse_target("80/20", "s")


def test_staff_are_not_planned_for_a_station_that_is_blocked_by_an_overloaded_one(workshop):
    with pytest.raises(QueueLensError, match="a station after it cannot keep up"):
        plan_staff(workshop, "80% within 20s")
