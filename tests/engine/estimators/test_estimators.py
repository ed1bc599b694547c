"""`benchmarks/estimators.py` measures the same over many more records."""

import json
import re

import numpy as np
import pytest
from scipy import stats

from benchmarks import estimators as trials
from engine import QueueLensError, estimators
from engine.cautions import finding_of
from engine.cli import run
from engine.estimators.catalogue import ESTIMATORS, parse_numbers
from engine.estimators.congestion import congestion
from engine.estimators.correlation import correlated_mean, naive_mean
from engine.estimators.counts import load_by_moments
from engine.estimators.examples import desk_log
from engine.logs import read_log
from engine.model import find_problems
from engine.simulation.logs import untracked, without_arrivals

CONFIDENCE = 0.95
RECORDS = 100
# The chance of failing a sound interval. With some 35 quantities, a change of seeds fails any of them once in 100.
FALSE_ALARM = 0.0003


@pytest.mark.long
@pytest.mark.parametrize("trial", [t for t in trials.TRIALS if t is not trials.inputs], ids=lambda t: t.__name__)
def test_each_interval_covers_the_truth(trial):
    """Records are independent, so the number whose interval covers the truth is binomial.

    The customers of one record are not independent. Such a record counts once, as the share of its customers who
    are covered. A share varies less than all-or-nothing with the same mean, so the same bound serves.
    """
    records = [trial(seed, 1) for seed in range(RECORDS)]
    too_seldom = {}
    for quantity in records[0]:
        judged = [record[quantity] for record in records if record[quantity]]
        covered = sum(np.mean([truth in estimate for estimate, truth in pairs]) for pairs in judged)
        fewest = stats.binom.ppf(FALSE_ALARM, len(judged), CONFIDENCE)
        if covered < fewest:
            too_seldom[quantity] = f"covered in {covered:.1f} of {len(judged)} records, and needs {fewest:.0f}"
    assert not too_seldom


def test_input_uncertainty_is_as_wide_as_the_delta_method_says_and_shrinks_with_data():
    # For M/M/1 at 50% load, the log of the mean wait moves by 2 and 3 times those of the rate and the service.
    model = ESTIMATORS["inputs"].example()["model"]
    model = model.replace(stations=[model.stations[0].replace(service="exp(1)")])
    for count in (500, 8000):
        wait = estimators.input_uncertainty(model, observations=count)["mean_wait"]
        assert np.log(wait.high / wait.low) == pytest.approx(2 * 1.96 * np.sqrt(13 / count), rel=0.25)


def test_the_surveys_figures_2_and_3():
    near, far = trials.fixed_service_counts(10, 600), trials.fixed_service_counts(300, 600)
    assert np.mean([4.95 in naive_mean(run) for run in near]) < 0.5
    assert np.mean([4.95 in correlated_mean(run) for run in near]) >= 0.9
    assert np.std([load_by_moments(run.mean(), 1, 0, False) for run in far]) == pytest.approx(0.0101, rel=0.1)


def test_the_surveys_equations_as_printed():
    assert load_by_moments(3, 1, 0, False) == pytest.approx(1 + 3 - 10**0.5)
    assert load_by_moments(3, 1, 0, True) == pytest.approx(15**0.5 - 3)
    found = estimators.from_probes([4, 5, 6], 2, probe_rate=0.01, with_service=True)
    assert found["load_deterministic"].value == pytest.approx((5 - 2) / (5 - 1) - 0.02)
    assert found["load_exponential"].value == pytest.approx((5 - 2) / 5 - 0.02)
    assert estimators.by_littles_law(length=6, rate=1.5)["wait"].value == 4


def test_the_inference_engine_on_the_case_worked_by_hand(write, capsys):
    assert run(["estimate", "queue", str(write("start_min,end_min\n0,1\n1,2\n2,3\n")), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert [one["wait"]["value"] for one in found["customers"]] == pytest.approx([0, 5 / 9, 7 / 9])
    assert found["mean_wait"] == pytest.approx(4 / 9)


def test_the_inference_engine_against_brute_force():
    rng, starts = np.random.default_rng(1), np.array([1.5, 1.7, 4, 4.1, 4.2, 7])
    times = np.sort(rng.uniform(0, 7, (600_000, 6)), axis=1)
    times, found = times[np.all(times <= starts, axis=1)], congestion(starts, 20_000, rng)
    np.testing.assert_allclose(found.arrivals, times.mean(axis=0), atol=0.012)
    np.testing.assert_allclose(found.draws.std(axis=0), times.std(axis=0), atol=0.02)
    np.testing.assert_allclose(found.arrived, np.sum(times[..., None] <= starts, axis=1).mean(axis=0), atol=0.012)


def test_the_inference_engine_stays_exact_for_a_thousand_customers():
    count, rng = 1000, np.random.default_rng(1)
    # With equal services these are parking functions, and the mean wait is half of Knuth's Q0(n + 1, n - 1).
    waits = np.arange(1, count + 1) - congestion(np.arange(1.0, count + 1), 1, rng).arrivals
    assert waits.mean() == pytest.approx((1 + np.cumprod(np.arange(count - 1, 0, -1) / (count + 1)).sum()) / 2)
    # If the first service is far the longest, no bound matters, and the times are plain order statistics.
    found = congestion(1e6 + np.arange(count) * 1e-3, 1, rng)
    np.testing.assert_allclose(found.arrivals, 1e6 * np.arange(1, count + 1) / (count + 1), rtol=1e-5)
    # 900 quick services and then 100 slow ones: the first 900 all came in the first thousandth of the time.
    found = congestion(np.cumsum(np.repeat([1e-4, 1], [900, 100])), 50, rng)
    np.testing.assert_allclose(found.arrivals[:900] * 1e4, congestion(np.arange(1.0, 901), 1, rng).arrivals, atol=0.5)


def test_a_pause_between_customers_is_found_or_given():
    log = desk_log("exp(1)", "uniform(0.5, 1)", 3000)
    till = without_arrivals(log)
    till.records[["end", "leave"]] -= 0.05
    for found in (estimators.from_transactions(till), estimators.from_transactions(till, tolerance=0.0501)):
        assert found.details["pause"] == pytest.approx(0.05, abs=0.002)
        assert (log.records["start"] - log.records["arrival"]).mean() in found["mean_wait"]


def test_the_workshop_is_discovered_from_its_log(workshop_log):
    model = estimators.discover_network(workshop_log).model
    machining = model.station("Machining")
    assert {route.to[0]: route.probability for route in machining.routing} == pytest.approx(
        {"Rework": 0.15, "Packing": 0.85}, abs=0.02
    )
    assert ([station.servers for station in model.stations], machining.waiting_room) == ([1] * 4, 2)
    assert model.station("Rework").service.mean == pytest.approx(4, rel=0.02)


def test_the_machine_shop_becomes_a_network_that_runs(shared_data):
    model = estimators.discover_network(read_log(shared_data / "field/production.csv")).model
    assert len(model.stations) == 24
    assert sum(len(station.routing) for station in model.stations) < 60
    assert not any(problem.fatal for problem in find_problems(model))


@pytest.mark.parametrize(
    ("estimate", "words"),
    [
        (lambda: estimators.rates_and_load(desk_log("exp(1)", "const(1.2)", 300)), "not exponential.*unstable"),
        (lambda: estimators.from_probes([0] * 30 + [90], 1), "contradicts the mean wait"),
        (lambda: estimators.from_probes([0, 0, 0.1], 1, probe_rate=0.5), "shorter than the test calls"),
        (lambda: estimators.from_backlog([0, 0, 0, 0, *range(1, 200)]), "not in a steady state"),
        (
            lambda: estimators.unpaired_stays(untracked(desk_log("erlang(1, 9)", "exp(3)", 900, "inf"))),
            "not a steady Poisson",
        ),
        (lambda: estimators.from_counts(values=list(range(60)), spacing=1, mean_service=1), "not in a steady state"),
        (lambda: estimators.by_littles_law(desk_log("exp(1)", "exp(1.5)", 600)), "not steady"),
        (lambda: estimators.from_prior(60, 1, gaps=[1, 2, 1, 3], services=[4, 5]), "contradict the prior"),
        (lambda: estimators.birth_and_death(desk_log("erlang(1, 20)", "const(0.9)", 900)), "not exponential"),
        (lambda: estimators.announce(desk_log("exp(1)", "exp(0.8)", 900), waiting=500), "never has the number waiting"),
    ],
)
def test_a_broken_assumption_is_named_and_no_value_is_impossible(estimate, words):
    found = estimate()
    findings = " ".join(map(finding_of, found.warnings))
    assert re.search(words, findings)
    assert not re.search(r"\. (Check|Choose|Collect|Count|Give|Space|Try|Use) ", findings)
    for quantity in found.quantities.values():
        assert not any(end < 0 for end in vars(quantity.estimate).values()), quantity


def test_lists_of_numbers_as_people_give_them():
    for text in ("1.5,0,4", "1.5, 0, 4", "wait\n1,5\n0\n4\n", "1,5; 0; 4"):
        assert parse_numbers(text) == [1.5, 0, 4]
    for text in ("1,200 3", "1 two", "a,b\n1,2,3\n4,5,6"):
        with pytest.raises(QueueLensError):
            parse_numbers(text)
