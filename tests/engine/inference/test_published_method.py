from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from engine import Cancelled, Progress, QueueLensError
from engine.inference import Candidate, cross, prepare, propose, rank, refine
from engine.inference.eiat import eiats_of, mape
from engine.inference.selection import kept
from engine.logs import Recipe, read_log, select, timeline_of
from engine.simulation.logs import simulated_log
from engine.simulation.watching import WatchedModel
from tests.networks import one_station, random_network

TRUTH = Candidate("exp(1.3)", "tri(3, 6, 9)", "tri(6, 9, 15)")


@pytest.fixture(scope="module")
def study(workshop, workshop_log):
    return prepare(workshop_log, workshop)


def test_eiats_on_a_log_worked_by_hand(write):
    log = read_log(
        write("""
        day,arrival_s,start_s,end_s,leave_s,outcome
        1,0,0,2,9,served
        1,1,9,30,30,served
        1,3,,,6,abandoned
        1,7,30,31,31,served
        1,9,31,32,32,served
        1,13,32,33,33,served
        1,13,33,34,34,served
        1,14,,,14,balked
        1,18,34,35,35,served
        2,19,19,20,20,served
        """)
    )
    eiats = eiats_of(timeline_of(log).instants)
    # The end at 2 stays blocked and breaks nothing. The renege at 6 and the departure at 9 each break a gap.
    assert list(zip(eiats.levels, eiats.gaps, strict=True)) == [(0, 1), (1, 2), (2, 4), (3, 0), (4, 5)]


def test_deciles_are_numpys_and_a_zero_one_is_left_out(study):
    eiats = study.eiats
    for level, deciles in zip(study.levels, study.deciles, strict=True):
        np.testing.assert_allclose(deciles, np.quantile(eiats.gaps[eiats.levels == level], np.arange(1, 10) / 10))
    assert mape(np.array([0, 2, 4.0]), np.array([1, 3, 4.0])) == 25


def test_the_kernel_watches_a_station_exactly_as_a_log_of_it_reads():
    compared = 0
    for seed in range(60):
        model = random_network(seed).replace(run={"length": 60})
        name = model.sources[0].to[0]
        watched = WatchedModel(model, name).start(seed, range(1), Progress())
        try:
            watched.run()
            logged = timeline_of(simulated_log(model, 1, seed=seed), name, to_the_last_event=True).instants
        except QueueLensError:
            continue
        columns = ["joins", "starts", "abandons", "leaves", "waiting", "serving"]
        compared += len(logged) > 20
        assert len(logged) == 0 or logged[columns][1:-1].tolist() == watched.instants[columns][1:-1].tolist(), seed
    assert compared > 25


def test_the_workshop_gives_the_papers_counts_and_error(workshop):
    studies = [prepare(simulated_log(workshop, 1, seed=seed), workshop) for seed in range(8)]
    counts = np.mean([np.bincount(s.eiats.levels)[:8] / len(s.eiats) * 5000 for s in studies], axis=0)
    # The reference counts are those of one log, so each has about the noise of a Poisson count.
    reference = np.array([165, 290, 490, 830, 1180, 1230, 730, 150])
    assert np.all(np.abs(counts - reference) < 2 * np.sqrt(reference))
    assert np.mean([len(s.eiats) for s in studies]) == pytest.approx(5000, rel=0.03)
    assert np.mean([rank(s, [TRUTH], 5).mapes[0] for s in studies]) == pytest.approx(8, abs=1)


def test_subset_selection_on_a_case_worked_by_hand():
    # With two rivals, t = 2.920 and the allowance is 2.920 * sqrt(1/3 + 1/3) = 2.384.
    assert kept(np.array([[1, 2, 3], [3.3, 4.3, 5.3], [1, np.nan, np.nan]])).tolist() == [True, True, False]
    assert kept(np.array([[1, 2, 3], [3.4, 4.4, 5.4]])).tolist() == [True, False]


def test_subset_selection_keeps_the_best_at_least_as_often_as_it_promises():
    rng = np.random.default_rng(1)
    assert np.mean([kept(rng.normal(0, np.arange(1, 9)[:, None], (8, 10)))[0] for _ in range(1000)]) >= 0.95


def test_the_truth_beats_candidates_that_are_far_from_it_on_any_number_of_threads(study):
    candidates = [replace(TRUTH, interarrival="exp(0.8)"), TRUTH, replace(TRUTH, interarrival="erlang(1.3, 3)")]
    one, two = (rank(study, candidates, 6, threads=threads) for threads in (1, 2))
    assert (one.best, one.survivors.tolist()) == (1, [1])
    np.testing.assert_array_equal(one.errors, two.errors)
    assert {candidate.interarrival.mean for candidate in refine(one)} == {1.04, 1.17, 1.3, 1.43, 1.56}


def test_a_candidate_that_can_never_give_enough_eiats_is_reported(study):
    hopeless = [
        Candidate("exp(5000)"),
        Candidate("exp(0.0001)", "const(0)"),
        Candidate("exp(0.3)"),
        Candidate("const(inf)"),
    ]
    ranking = rank(study, [TRUTH, *hopeless], 3)
    assert ["enough EIATs" in failure for failure in ranking.failures] == [False, True, True, True, True]
    assert ranking.selection_counts.tolist() == [8, 0, 0, 0, 0]


def test_too_few_eiats_is_one_plain_message(workshop_log):
    with pytest.raises(QueueLensError, match=r"too few EIATs.*more days or a wider window"):
        rank(prepare(select(workshop_log, Recipe(window="0-300"))), [TRUTH])


def test_partial_rankings_are_reported_and_the_work_can_be_stopped(study):
    partials = []

    def listen(update):
        if update.partial:
            partials.append(update.partial)
            progress.cancel()

    with pytest.raises(Cancelled):
        rank(study, cross(["exp(1.2)", "exp(1.3)"], ["tri(3, 6, 9)"]), 5000, progress=(progress := Progress(listen)))
    assert partials[0].replications == 2


def test_patience_is_estimated_through_the_censoring(study):
    times = np.linspace(6, 11, 11)
    np.testing.assert_allclose(study.patience.cdf(times), stats.triang.cdf(times, 1 / 3, 6, 9), atol=0.03)


def test_the_proposed_grid_is_centred_on_the_gaps_at_a_free_server():
    model = one_station("erlang(1, 3)", 8000, servers=3, service="exp(2.6)", balk_threshold="tri(0, 2, 5)")
    study = prepare(simulated_log(model, 1))
    assert study.model.stations[0].servers == 3
    assert study.model.stations[0].service.mean == pytest.approx(2.6, rel=0.04)
    middle = sorted({candidate.interarrival for candidate in propose(study)}, key=lambda gap: gap.mean)[2]
    assert (middle.mean, middle.sd) == pytest.approx((1, 3**-0.5), rel=0.05)


def test_only_stations_that_can_affect_the_observed_one_are_simulated(study):
    assert [station.name for station in study.model.stations] == ["Intake", "Machining"]


def test_a_log_in_another_unit_than_the_model_is_converted(workshop, workshop_log, study):
    times = {time: workshop_log.records[time] * 60 for time in ("arrival", "start", "end", "leave")}
    in_seconds = replace(workshop_log, records=workshop_log.records.assign(**times), time_unit="s")
    np.testing.assert_allclose(prepare(in_seconds, workshop).deciles, study.deciles, rtol=1e-6)
