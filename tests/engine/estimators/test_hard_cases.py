"""The estimators on truths that they do not assume."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import coverage
from engine import Progress, QueueLensError, estimators
from engine.estimators.balking_congestion import congestion_with_balking
from engine.estimators.examples import backlogs, desk_log
from engine.estimators.resampling import Resampler
from engine.logs import Pasted, read_log, timeline_of
from engine.model import find_problems
from engine.simulation.logs import simulated_log, untracked, without_arrivals
from tests.networks import call_centre_week, network, random_network


def test_a_logs_queue_length_is_the_number_waiting():
    instants, times = timeline_of(desk_log("exp(1)", "exp(0.5)", 20_000)).instants, np.arange(5, 19_990, 5)
    seen = instants[np.searchsorted(instants["time"], times) - 1]
    for lengths, with_service in ((seen["waiting"], False), (seen["waiting"] + seen["serving"], True)):
        log = read_log([Pasted(pd.DataFrame({"time_min": times, "queue_length": lengths}).to_csv(index=False))])
        found = estimators.from_counts(log, mean_service=0.5, with_service=with_service)
        assert [found[f"rate_by_{way}"].value for way in ("moments", "likelihood")] == pytest.approx([1, 1], abs=0.04)


def test_the_routing_is_as_uncertain_as_its_sample():
    """The share routed has a standard error of 21%, and the rate and the service of 7% each."""
    stations = [{"service": "exp(0.5)", "routing": [{"to": "B", "probability": 0.1}]}, {"service": "exp(6)"}]
    model = network([{"interarrival": "exp(1)"}], stations, 6000, warm_up=500)
    busy = estimators.input_uncertainty(model, observations=200, station="B")["mean_busy"]
    assert (busy.low, busy.high) == pytest.approx((0.35, 0.9), abs=0.07)


def test_class_shares_balking_retries_and_the_day_factor_are_resampled():
    model = call_centre_week()
    station = model.stations[0].replace(
        balk_threshold="discrete(0: 0.2, inf: 0.8)", retry={"probability": 0.5, "delay": "exp(60)"}
    )
    drawn = [
        Resampler(model.replace(stations=[station]), 6000, 0.1, np.random.default_rng(n)).model() for n in range(200)
    ]
    rows = [
        (s.class_shares["Gold"], own.balk_threshold.cdf(0), own.retry.probability, s.day_factor_cv)
        for (s,), (own,) in ((one.sources, one.stations) for one in drawn)
    ]
    assert np.std(rows, axis=0)[:3] == pytest.approx(np.sqrt([0.16 / 6000, 0.16 / 600, 0.25 / 600]), rel=0.15)
    assert np.std(rows, axis=0)[3] > 0.02


def test_any_resampled_network_can_run():
    for seed in range(60):
        drawn = Resampler(random_network(seed), 30, 0.3, np.random.default_rng(seed)).model()
        assert not [problem for problem in find_problems(drawn) if problem.fatal], seed


@pytest.mark.long
@pytest.mark.parametrize("service", ["lognormal(1, 2)", "gamma(1, 2)"])
def test_a_backlog_with_long_services(service):
    found = [
        estimators.from_backlog(backlogs(desk_log("exp(2)", service, 40_000, seed=n), 20).tolist()) for n in range(8)
    ]
    assert np.median([own["mean_service"].value for own in found]) == pytest.approx(1, abs=0.2)
    assert sum(1 in own["mean_service"] for own in found) >= 7


@pytest.mark.long
@pytest.mark.parametrize("route", [coverage.process, coverage.probes])
def test_heavy_load_with_long_services_is_covered(route):
    found = coverage.tally(route, coverage.Cell(0.9, 2, 1, 20_000), range(60))
    assert min(covers for covers, _ in found.values()) >= 0.85


def test_stays_in_a_crowd_give_the_median_or_no_number():
    for seed in range(6):
        found = estimators.unpaired_stays(untracked(desk_log("exp(0.02)", "exp(1)", 100, "inf", seed=seed)))
        assert np.isnan(found["median_stay"].value)
        assert any("cannot tell the median" in warning for warning in found.warnings)


def inferred(source, station, days, **options):
    log = simulated_log(
        network([source], [{"service": "gamma(3, 2)", **station}], 480, opens="08:00", drain=True), days
    )
    visits = log.at(None)
    return (
        estimators.from_transactions(without_arrivals(log), **options),
        (visits["start"] - visits["arrival"]).mean(),
        log,
    )


@pytest.mark.parametrize("schedule", [None, "08:00=2, 10:00=4, 13:00=3"])
def test_queue_inference_with_servers_that_change(schedule):
    rates, servers = [[0, 0.5], [120, 1.05], [300, 0.8]], [[0, 2], [120, 4], [300, 3]]
    found, truth, _ = inferred({"rates": rates}, {"servers": servers}, 25, schedule=schedule)
    assert found["mean_wait"].value == pytest.approx(truth, rel=0.1)


def test_queue_inference_with_a_rush_whose_shape_is_known():
    source = {"rates": [[0, 0.1], [120, 0.9], [150, 0.1]]}
    steady, truth, _ = inferred(source, {}, 30)
    shaped, _, _ = inferred(source, {}, 30, rates="08:00=1, 10:00=9, 10:30=1")
    assert steady["mean_wait"].value < 0.6 * truth
    assert shaped["mean_wait"].value == pytest.approx(truth, rel=0.05)


def test_queue_inference_with_balking():
    site = {"interarrival": "exp(1.2)"}, {"servers": 2, "balk_threshold": "tri(0, 2, 5)"}, 8
    plain, truth, _ = inferred(*site)
    found, _, log = inferred(*site, balk_threshold="tri(0, 2, 5)")
    assert plain["mean_wait"].value > 1.2 * truth
    assert found["mean_wait"].value == pytest.approx(truth, rel=0.06)
    assert found["balked"].value == pytest.approx((log.records["outcome"] == "balked").sum(), rel=0.2)


def test_queue_inference_warns_where_the_log_shows_people_giving_up():
    for patience, warned in (("exp(5)", True), ("const(1000)", False)):
        log = simulated_log(
            network([{"interarrival": "exp(1)"}], [{"service": "exp(0.8)", "patience": patience}], 300), 3
        )
        assert any("gave up" in warning for warning in estimators.from_transactions(log).warnings) == warned


def test_the_chain_with_no_balking_is_the_case_worked_by_hand():
    found = congestion_with_balking(
        np.array([1.0, 2]), np.append(np.ones(5), 0), 40_000, np.random.default_rng(1), Progress()
    )
    assert np.mean([1, 2] - found.draws, axis=0) == pytest.approx([5 / 9, 7 / 9], abs=0.006)


@pytest.mark.parametrize("pause", ["gamma(2, 0.5)", "uniform(0.8, 2.5)"])
def test_queue_inference_gives_no_number_where_pauses_hide_the_queue(pause):
    with pytest.raises(QueueLensError, match="Give the longest pause"):
        inferred({"interarrival": "exp(6)"}, {"wrap_up": pause}, 10)
