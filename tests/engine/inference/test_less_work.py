"""What a whole study does only once, or stops early."""

from collections import Counter

import numpy as np
import pytest

from engine import Progress
from engine.fitting.proof import compare, nearest
from engine.inference import estimating_once
from engine.inference.estimating_once import estimate_from_log
from engine.inference.mahalanobis import share_further
from engine.project import Project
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


def test_few_runs_reject_a_log_that_is_far_off_and_never_one_of_their_own():
    rng, floors = np.random.default_rng(1), np.zeros(20)
    assert share_further(np.full(20, 8.0), rng.standard_normal((80, 20)), floors) < 0.001
    heavy_tailed = rng.standard_t(5, (200, 81, 20))
    assert min(share_further(runs[0], runs[1:], floors) for runs in heavy_tailed) > 0.001
