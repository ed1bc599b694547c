"""One queue by every route, against each other and against theory."""

import json

import numpy as np
import pytest
from scipy import optimize

from engine import estimators
from engine.cli import run
from engine.estimators.examples import backlogs, desk
from engine.formulas import solve
from engine.model import write_model
from engine.prediction import Session, plan_staff, predict_session, staffing, waits_of_log, waits_of_model
from engine.prediction.plan_wording import goal_text, promise
from engine.prediction.questions import chance_of_being_done
from engine.simulation import simulate
from engine.simulation.logs import counted_every, simulated_log, without_arrivals
from tests.networks import network


@pytest.mark.parametrize("seed", range(6))
def test_the_routes_agree_on_a_random_queue(seed):
    rng = np.random.default_rng(seed)
    servers, load = (1, 1, 4)[seed % 3], rng.uniform(0.4, 0.75)
    cv, rate = rng.uniform(0.3, 1.6) if servers == 1 else 1, load * servers
    theory = solve("M/G/1", rate, 1, service_cv=cv) if servers == 1 else solve("M/M/4", rate, 1)
    laws, wait = (f"exp({1 / rate})", f"gamma(1, {cv})"), theory.mean_wait
    model, log = desk(*laws, 2200, servers, 200), simulated_log(desk(*laws, 60_000 / rate, servers), 1, seed=seed)
    waits = waits_of_model(model, 150, 5, (0.9,), seed=seed)
    found = {
        "simulate": simulate(model, 150, seed=seed).stations["Desk"].mean_wait.value,
        "waits": np.average(waits.wait.mean[0, :, 0], weights=waits.counts[0]),
        "session": predict_session(Session(servers, 100 * load, 1, cv, 4000), "simulation", "gamma", 80).mean_wait,
    }
    assert found == pytest.approx(dict.fromkeys(found, wait), rel=0.06)
    found = {
        "little": estimators.by_littles_law(log)["wait"].value,
        "counts": estimators.from_counts(counted_every(log, 3))["mean_length"].value / rate,
    }
    assert found == pytest.approx(dict.fromkeys(found, wait), rel=0.15)
    assert estimators.birth_and_death(log)["mean_length"].value == pytest.approx(theory.mean_present, rel=0.1)
    assert estimators.rates_and_load(log, servers=servers)["load"].value == pytest.approx(load, rel=0.03)
    if servers == 1:
        readings = backlogs(log, 10).tolist()
        loads = [
            own["load"].value for own in (estimators.from_probes(readings, 1, cv), estimators.from_backlog(readings))
        ]
        assert loads == pytest.approx([load, load], abs=0.035)
    short = simulated_log(desk(*laws, 3000 / rate, servers), 1, seed=seed)
    waited = (short.records["start"] - short.records["arrival"]).mean()
    assert estimators.from_transactions(without_arrivals(short))["mean_wait"].value == pytest.approx(waited, rel=0.2)


def test_waits_are_unbiased_and_the_published_estimator_is_still_there(tmp_path, capsys):
    write_model(desk("exp(4)", "exp(2)", 420, warm_up=120), path := tmp_path / "mm1.json")
    found = {}
    for estimator in ("pooled", "published"):
        options = ["--bucket", "15", "--quantile", "0.9", "--replications", "2000", "--estimator", estimator]
        assert run(["waits", str(path), *options, "--json"]) == 0
        found[estimator] = json.loads(capsys.readouterr().out)["buckets"]

    def means(buckets):
        return np.mean([[own["mean"]["value"], own["quantiles"]["0.9"]["value"]] for own in buckets], axis=0)

    assert means(found["pooled"]) == pytest.approx([2, 4 * np.log(5)], rel=0.03)
    assert means(found["published"]) == pytest.approx([1.60, 5.43], rel=0.03)
    assert np.mean([own["mean"]["low"] < 2 < own["mean"]["high"] for own in found["pooled"]]) >= 0.8


def test_the_chance_of_being_done_is_for_someone_who_picks_a_time_on_a_random_day():
    """Busy days have more customers and longer stays, so a typical customer fares worse than that."""
    model = network([{"interarrival": "exp(2)", "day_factor_cv": 0.35}], [{"service": "exp(1)"}], 300, warm_up=100)
    loads = 0.5 * np.random.default_rng(1).gamma(0.35**-2, 0.35**2, 10**6)
    done = -np.expm1(-3 * np.maximum(1 - loads, 0.02))
    found = waits_of_model(model, 6000, 50)
    assert chance_of_being_done(found, 275, 278).value == pytest.approx(done.mean(), abs=0.012)
    assert np.average(done, weights=loads) < done.mean() - 0.04


def offered_wait(servers, rate, service, patience):
    """Erlang A: an arrival with n ahead waits for n + 1 departures from the line or a server."""
    chances = solve(f"M/M/{servers}+M", rate, service, mean_patience=patience).state_probabilities[servers:]
    return chances @ np.cumsum(1 / (servers / service + np.arange(len(chances)) / patience))


def test_the_offered_wait_is_erlang_as_from_a_model_and_from_its_log():
    model = network(
        [{"interarrival": "exp(0.2)"}], [{"servers": 18, "service": "exp(4)", "patience": "exp(2)"}], 400, warm_up=40
    )
    truth = offered_wait(18, 5, 4, 2)
    for found in (waits_of_model(model, 200, 360), waits_of_log(simulated_log(model, 200), 200)):
        assert found.offered.mean[0, -1, 0] == pytest.approx(truth, rel=0.04)
        assert found.wait.mean[0, -1, 0] < 0.9 * truth


def test_a_wait_target_is_not_met_by_people_leaving(monkeypatch):
    monkeypatch.setattr(staffing, "_CUSTOMERS_A_TRIAL", 150_000)
    model = network([{"interarrival": "exp(0.2)"}], [{"service": "exp(4)", "patience": "exp(0.8)"}], 600, warm_up=30)
    fewest = next(n for n in range(1, 40) if solve(f"M/M/{n}+M", 5, 4, mean_patience=0.8).p_abandon <= 0.1)
    plan = plan_staff(model, "mean wait under 1min", 600)
    assert plan.outcome.counts.tolist() == [fewest]
    assert plan.outcome.overall.value == pytest.approx(offered_wait(fewest, 5, 4, 0.8), rel=0.08)
    assert ("at most 10% lost" in goal_text(plan), "never gives up. Lost" in promise(plan)) == (True, True)
    lax = plan_staff(model, "mean wait under 0.5min and abandonment under 90%", 600)
    assert lax.outcome.counts[0] == pytest.approx(
        next(n for n in range(1, 40) if offered_wait(n, 5, 4, 0.8) <= 0.5), abs=1
    )


@pytest.mark.parametrize(
    ("kendall", "gap", "cv"),
    [
        ("D/M/1", "const(2)", None),
        ("E3/M/1", "erlang(2, 3)", None),
        ("H2/M/1", "hyperexp(2, 4)", 2),
        ("G/M/1", "gamma(2, 3)", 1.5),
    ],
)
def test_g_m_1_is_exact(kendall, gap, cv):
    found, simulated = solve(kendall, 0.5, 1, arrival_cv=cv), simulate(desk(gap, "exp(1)", 40_000), 30).stations["Desk"]
    assert (found.approximate, found.state_probabilities[0]) == (False, 0.5)
    assert (found.mean_wait, found.p_wait) == pytest.approx(
        (simulated.mean_wait.value, 1 - simulated.p_no_wait.value), rel=0.03
    )
    if kendall == "D/M/1":
        assert found.p_wait == pytest.approx(optimize.brentq(lambda s: np.exp(2 * (s - 1)) - s, 0, 0.9))


@pytest.mark.parametrize(
    "kendall", ["D/M/1", "D/D/1", "D/M/3", "E2/E3/1", "M/D/4", "M/M/2", "M/D/1", "M/E3/1", "M/M/3/7"]
)
@pytest.mark.parametrize("load", [0.3, 0.9, 0.99999])
def test_no_list_of_states_contradicts_its_own_means(kendall, load):
    servers = int(kendall.split("/")[2])
    found = solve(kendall, load * servers, 1)
    states, present = found.state_probabilities, np.arange(len(found.state_probabilities))
    if load < 0.999 or len(states):
        means = states @ present, states @ np.minimum(present, servers) / servers
        assert means == pytest.approx((found.mean_present, found.utilisation), rel=0.01)


def test_a_session_gives_its_customers_wait_beside_the_papers_measure():
    found = predict_session(Session(1, 100, 1, 0.8, 10))
    assert (found.queue_time, found.mean_wait) == pytest.approx((1.18, 1.74), rel=0.02)
    assert "of the waiting comes after closing" in found.warnings[0]
