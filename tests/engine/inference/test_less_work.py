"""What a whole study does only once, or stops early."""

from collections import Counter

import numpy as np
import pytest

from engine import Progress
from engine.fitting.proof import compare, nearest, nearest_early
from engine.inference import cross, estimating_once, prepare, rank
from engine.inference.estimating_once import estimate_from_log
from engine.inference.mahalanobis import share_further
from engine.inference.selection import has_a_clear_best
from engine.project import Project
from engine.project.analyses.demand import DEMAND
from engine.project.analyses.plan import PLAN
from engine.project.analyses.proof import PROOF
from engine.project.completion import completed
from engine.simulation.days import PreparedModel
from engine.simulation.logs import simulated_log
from tests.networks import network


@pytest.fixture(scope="module")
def log():
    station = {"service": "exp(1)", "balk_threshold": "uniform(0, 6)"}
    return simulated_log(network([{"interarrival": "exp(0.9)"}], [station], 600), 3)


@pytest.fixture
def examinations(monkeypatch):
    made, examined = [], estimating_once.examined
    monkeypatch.setattr(estimating_once, "examined", lambda *given: made.append(1) or examined(*given))
    return made


def test_a_report_estimates_demand_once_and_builds_the_model_that_the_page_would(log, examinations, monkeypatch):
    monkeypatch.setattr(type(PLAN), "is_wanted", lambda *_: False)
    done, failures = completed(Project(log=log), Progress())
    assert (len(examinations), failures, done.is_current("demand")) == (1, [], True)
    assert done.model == PROOF.build(Project(log=log), Progress())[0]
    assert len(examinations) == 2


def test_an_estimate_with_other_settings_is_not_shared(log, examinations):
    with estimating_once.estimating_once(log, None):
        for redial in (None, 0.3, None):
            estimate_from_log(log, None, None, redial, 1, None, Progress())
    assert len(examinations) == 2


def test_a_model_that_is_far_behind_is_dropped_early_and_the_nearest_gets_its_whole_run(log, monkeypatch):
    def with_service(mean):
        station = {"service": f"exp({mean})", "balk_threshold": "uniform(0, 6)"}
        return network([{"interarrival": "exp(0.9)"}], [station], 600)

    models, simulated, run = [with_service(mean) for mean in (3, 1, 0.3)], Counter(), PreparedModel.run
    whole = compare(models[1], log)

    def counted(prepared, seed, days, *given, **more):
        simulated[prepared] += len(days)
        return run(prepared, seed, days, *given, **more)

    monkeypatch.setattr(PreparedModel, "run", counted)
    place, found = nearest(models, log, seed=1, threads=1, progress=Progress())
    assert (place, list(simulated.values())) == (1, [250, 1000, 250])
    np.testing.assert_array_equal(found.simulated, whole.simulated)
    simulated.clear()
    assert nearest_early(models, log, None, seed=1, threads=1, progress=Progress()) is models[1]
    assert list(simulated.values()) == [250, 250, 250]


def test_equal_candidates_seldom_have_a_clear_best_and_a_real_lead_shows_through_shared_noise():
    rng = np.random.default_rng(1)
    errors = 30 * rng.standard_normal((1000, 1, 10)) + rng.standard_normal((1000, 5, 10))
    assert np.mean([has_a_clear_best(own) for own in errors]) < 0.05
    errors[:, 0] -= 3
    assert np.mean([has_a_clear_best(own) for own in errors]) > 0.95
    errors[0, 1, 0] = np.nan
    assert not has_a_clear_best(errors[0])


def test_a_ranking_stops_at_half_only_if_asked_and_if_one_candidate_is_clearly_nearest():
    model = network([{"interarrival": "exp(0.9)"}], [{"service": "exp(1)", "balk_threshold": "uniform(0, 6)"}], 6000)
    study = prepare(simulated_log(model, 1), model)
    apart, twins = (cross(gaps, ["uniform(0, 6)"], [None]) for gaps in (["exp(0.9)", "exp(0.3)"], ["exp(0.9)"]))
    whole, early = rank(study, apart), rank(study, apart, until_clear=True)
    assert (whole.replications, early.replications, early.best) == (20, 10, 0)
    np.testing.assert_array_equal(early.errors, whole.errors[:, :10])
    np.testing.assert_array_equal(early.deciles, rank(study, apart, 10).deciles)
    assert rank(study, [*twins, *twins], until_clear=True).replications == 20


@pytest.mark.parametrize(("replications", "may_stop"), [(20, True), (30, False)])
def test_a_report_runs_every_replication_that_the_user_set(log, monkeypatch, replications, may_stop):
    asked, work_out = [], DEMAND.work_out
    monkeypatch.setattr(DEMAND, "work_out", lambda *given: asked.append(given[0].until_clear) or work_out(*given))
    DEMAND.complete(Project(log=log, replications=replications), Progress())
    assert asked == [may_stop]


def test_few_runs_reject_a_log_that_is_far_off_and_never_one_of_their_own():
    rng, floors = np.random.default_rng(1), np.zeros(20)
    assert share_further(np.full(20, 8.0), rng.standard_normal((80, 20)), floors) < 0.001
    heavy_tailed = rng.standard_t(5, (200, 81, 20))
    assert min(share_further(runs[0], runs[1:], floors) for runs in heavy_tailed) > 0.001
