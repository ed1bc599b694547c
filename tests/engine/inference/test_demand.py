"""The estimate against known truths. `benchmarks/calibration.py` does the same over many more logs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import truths
from engine import Progress, QueueLensError
from engine.inference import Candidate, cross, estimate_demand, infer, prepare, with_estimate
from engine.inference.averaging import temper
from engine.inference.deviance import exact_scores
from engine.inference.examination import examine
from engine.inference.indifference import rinott_constant
from engine.inference.scoring import judge
from engine.inference.wording import losses
from engine.logs import Recipe, read_log, select, timeline_of
from engine.project.examples import example_model
from engine.simulation import simulate
from engine.simulation.logs import simulated_log
from tests.networks import one_station


def desk(gap="exp(1)", length=600, **station):
    return one_station(gap, length, **{"servers": 2, "service": "exp(2)", "balk_threshold": "tri(0, 3, 7)", **station})


def verdict_on(study, candidates):
    return judge(examine(study, Progress()), candidates, 1, None, Progress())


@pytest.mark.long
def test_demand_is_near_the_truth_and_its_interval_holds_for_every_kind_of_curve():
    families = ["workshop", "some balk at any wait", "shapes of no family", "eight servers", "priorities"]
    cases = [truths.FAMILIES[family](seed) for family in families for seed in range(1, 7)]
    found = [(estimate_demand(case.study).arrivals, case.demand) for case in cases]
    assert np.mean([abs(estimate.value / truth - 1) for estimate, truth in found]) < 0.02
    assert np.mean([truth in estimate for estimate, truth in found]) >= 0.85
    assert np.mean([(estimate.high - estimate.low) / truth for estimate, truth in found]) < 0.15


def test_no_balking_is_reported_when_there_is_none_though_the_days_differ():
    found = [estimate_demand(truths.FAMILIES["no balking"](seed).study) for seed in range(1, 5)]
    assert np.mean([estimate.balked.value / estimate.observed for estimate in found]) < 0.01
    assert np.mean([estimate.day_cv for estimate in found]) == pytest.approx(0.2, abs=0.05)
    assert "no clear sign of balking" in losses(found[0])


def test_call_backs_made_in_idle_moments_are_not_taken_for_balking(tmp_path):
    rng, rows, free = np.random.default_rng(1), [], 0.0
    for arrival in np.cumsum(rng.exponential(2, 6000)):  # Nobody balks.
        while (placed := free + rng.exponential(4)) < arrival:
            rows.append((placed, placed, free := placed + rng.exponential(1), "out"))
        rows.append((arrival, start := max(arrival, free), free := start + rng.exponential(1), "in"))
    pd.DataFrame(rows, columns=["arrival_min", "start_min", "end_min", "way"]).to_csv(tmp_path / "a.csv", index=False)
    plain, marked = (prepare(read_log(tmp_path / "a.csv", Recipe(call_backs=rule))) for rule in (None, "way=out"))
    assert estimate_demand(plain).arrivals.low > 1.1 * len(rows)
    found = estimate_demand(marked)
    assert found.observed == len(rows)
    assert found.arrivals.value == pytest.approx(len(rows), rel=0.01)
    assert found.time / found.candidate.interarrival.mean == pytest.approx(len(rows), rel=0.02)
    assert np.diff(found.rates.edges) @ found.rates.joined == pytest.approx(len(rows), rel=0.01)
    assert exact_scores(examine(marked, Progress()), [found.candidate])[0][0] < 30


@pytest.mark.long
@pytest.mark.parametrize(("gap", "cv"), [("erlang(1, 2)", 0.5**0.5), ("hyperexp(1, 2)", 2)])
def test_arrivals_that_are_not_poisson_are_noticed_and_searched_by_simulation(gap, cv):
    errors = []
    for log in (simulated_log(desk(gap), 12, seed=seed) for seed in (1, 2)):
        found = estimate_demand(prepare(log))
        assert (found.route, found.poisson) == ("synthetic", False)
        assert found.candidate.interarrival.sd / found.candidate.interarrival.mean == pytest.approx(cv, rel=0.08)
        errors.append(found.arrivals.value / len(log.records) - 1)
    assert np.abs(errors).mean() < 0.04


def test_the_rate_by_time_of_day_and_both_curves_follow_the_model():
    found = estimate_demand(prepare(simulated_log(example_model("call-centre"), 40)))
    middles = (found.rates.edges[1:] + found.rates.edges[:-1]) / 2
    rates = np.array([1.2, 1.9, 2.3, 2.0, 1.5])[((middles - 480) // 60).astype(int)]
    np.testing.assert_allclose(found.rates.band[0], rates, rtol=0.12)
    levels = found.balking.levels[:8]
    np.testing.assert_allclose(found.balking.band[0, :8], stats.triang.sf(levels, 5 / 11, 0, 11), atol=0.06)
    np.testing.assert_allclose(found.balking.known[:8], stats.triang.sf(levels, 5 / 11, 0, 11), atol=0.08)
    np.testing.assert_allclose(found.patience.fitted, np.exp(-found.patience.times / 8), atol=0.03)


def test_hidden_patience_is_found_from_events_alone():
    log = simulated_log(desk(length=6000, balk_threshold="tri(3, 6, 9)", patience="tri(2, 3, 7)"), 1)
    patience = estimate_demand(prepare(truths.untracked(log))).patience
    assert not patience.tracked
    np.testing.assert_allclose(patience.band[0], stats.triang.sf(patience.times, 0.2, 2, 5), atol=0.1)


def test_a_log_of_queue_lengths_alone_gives_demand_through_the_model(tmp_path):
    model = desk(length=6000)
    log = simulated_log(model, 1)
    instants, times = timeline_of(log).instants, np.arange(6000)
    lengths = instants["waiting"][np.searchsorted(instants["time"], times, "right") - 1]
    pd.DataFrame({"time_min": times, "queue_length": lengths}).to_csv(tmp_path / "counts.csv", index=False)
    found = infer(prepare(read_log(tmp_path / "counts.csv"), model), cross(["exp(1)", "exp(1.3)"], ["tri(0, 3, 7)"]))
    assert len(log.records) in found.demand
    assert (found.ranking, found.verdict.best, found.verdict.adequate) == (None, 0, True)


@pytest.mark.parametrize("tracked", [True, False])
def test_the_likelihood_singles_out_the_truth_among_the_papers_candidates(tracked):
    candidates = cross(truths.GAPS, truths.THRESHOLDS, truths.PATIENCES)
    verdict = verdict_on(truths.workshop(1, tracked=tracked).study, candidates)
    assert (candidates[verdict.best], verdict.adequate) == (truths.TRUTH, True)
    assert verdict.route == ("exact" if tracked else "synthetic")


@pytest.mark.parametrize("gap", ["exp(1.4)", "erlang(1, 3)"])
def test_no_candidate_fits_when_the_truth_is_far_from_all(gap):
    found = infer(prepare(simulated_log(desk(), 8)), cross([gap], ["tri(0, 3, 7)", "tri(2, 6, 9)"]), 2)
    assert not found.verdict.adequate
    assert found.warnings[0].startswith("No candidate fits")


def test_exact_scores_differ_as_the_poisson_likelihood_written_out_does():
    study = prepare(simulated_log(desk(length=5000), 1))
    instants, durations = study.timeline.instants, study.timeline.durations
    candidates = cross(["exp(1)", "exp(1.04)"], ["tri(0, 3, 8)", "uniform(0, 8)"])

    def log_likelihood(candidate):
        joining = np.where(instants["serving"] < 2, 1, 1 - candidate.balk_threshold.cdf(instants["waiting"]))
        rates = joining / candidate.interarrival.mean
        return np.log(rates[:-1][instants["joins"][1:] > 0]).sum() - rates @ durations

    expected = -2 * np.array([log_likelihood(candidate) for candidate in candidates])
    scores = exact_scores(examine(study, Progress()), candidates)[0]
    np.testing.assert_allclose(scores - scores[0], expected - expected[0], rtol=0.03, atol=0.3)


def test_tempering_finds_a_gaussians_known_evidence():
    rng = np.random.default_rng(1)
    evidence, draws, _ = temper(lambda x: -np.sum((x - 0.4) ** 2, axis=1) / 2 / 0.02**2, rng.random((2000, 3)), rng)
    assert evidence == pytest.approx(3 * np.log(0.02 * np.sqrt(2 * np.pi)), abs=0.3)
    np.testing.assert_allclose(draws.std(axis=0), 0.02, rtol=0.15)


@pytest.mark.parametrize(
    ("model", "days", "words"),
    [
        (desk(), 1, "too little data"),
        (desk("exp(0.25)", balk_threshold="tri(6, 9, 14)"), 3, "hardly any uncongested time"),
    ],
)
def test_what_the_log_cannot_tell_is_said(model, days, words):
    assert any(words in warning for warning in estimate_demand(prepare(simulated_log(model, days))).warnings)


def test_a_line_that_draws_people_in_contradicts_the_assumption():
    # With no day factor to explain it, a rate that rises and falls with the line fits no falling curve.
    rng, time, present, rows = np.random.default_rng(1), 0.0, 0, []
    while len(rows) < 20_000:
        rate = (0.7, 0.7, 0.4, 1.3, 0.5, 0)[present]
        time += rng.exponential(1 / (rate + (present > 0)))
        joins = rng.random() < rate / (rate + (present > 0))
        rows.append((len(rows) + 2, "1", "", time, "join" if joins else "leave"))
        present += 1 if joins else -1
    log = truths.untracked(simulated_log(desk(), 1))
    events = pd.DataFrame(rows, columns=log.records.columns).astype({"day": "category", "station": "category"})
    log = replace(log.whole, records=events.astype({"event": log.records["event"].dtype}))
    assert any("contradicts" in warning for warning in estimate_demand(prepare(log, servers=1)).warnings)


def test_an_outage_is_left_out_and_named():
    log = simulated_log(desk(), 10)
    records = log.records[(log.records["day"] != "4") | ~log.records["arrival"].between(200, 400)]
    found = estimate_demand(prepare(select(replace(log.whole, records=records), Recipe())))
    assert found.route == "exact"
    assert len(records) in found.arrivals
    assert any("long stretch on day 4" in warning for warning in found.warnings)


def test_the_model_with_the_estimate_in_it_brings_that_demand_in_its_own_unit_and_hours():
    model = example_model("call-centre")
    log = simulated_log(model, 20)
    seconds = log.records.assign(**{time: log.records[time] * 60 for time in ("arrival", "start", "end", "leave")})
    log = select(replace(log.whole, records=seconds, time_unit="s"), Recipe(window="09:00-11:00"))
    found = estimate_demand(prepare(log))
    written = with_estimate(model, found)
    rates = written.sources[0].rates
    assert (rates[0], *rates[-2:]) == ((0, 1.2), (180, 2.0), (240, 1.5))
    assert written.stations[0].patience.mean == pytest.approx(found.candidate.patience.mean / 60, rel=1e-3)
    outside = 60 * (1.2 + 2.0 + 1.5)
    arrivals = simulate(written, 1000).stations["Agents"].arrivals.value
    assert arrivals == pytest.approx(outside + found.arrivals.value / 20, rel=0.015)


def test_rinotts_constant_matches_the_published_table_and_a_simulation_of_its_definition():
    assert rinott_constant(2, 20) == pytest.approx(2.452, abs=0.002)
    chi = np.random.default_rng(1).chisquare(9, (200_000, 5))
    chances = stats.norm.cdf(rinott_constant(5, 10) / np.sqrt(9 * (1 / chi[:, 1:] + 1 / chi[:, :1])))
    assert chances.prod(axis=1).mean() == pytest.approx(0.95, abs=0.001)


def test_the_replayed_bank_mornings(shared_data):
    found = estimate_demand(prepare(read_log(shared_data / "bank/replayed.csv", Recipe(window="09:00-11:00"))))
    assert found.arrivals.value == pytest.approx(20_754, rel=0.02)


def test_too_small_a_log_is_refused():
    with pytest.raises(QueueLensError, match="too few EIATs"):
        infer(prepare(simulated_log(desk(length=100), 1)), [Candidate("exp(1)")])
