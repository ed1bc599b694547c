"""A warning reaches the result with its advice apart from its finding, so that a client's report can leave it out."""

from engine.cautions import advice_of, finding_of
from engine.inference import cross, infer, prepare
from engine.simulation.logs import simulated_log, untracked
from tests.networks import one_station


def desk(length):
    return one_station("exp(1)", length, servers=2, service="exp(2)", balk_threshold="tri(0, 3, 7)")


def advice_by_opening(warnings):
    assert all(advice_of(warning) not in finding_of(warning) for warning in warnings if advice_of(warning))
    return {" ".join(finding_of(warning).split()[:4]): advice_of(warning) for warning in warnings}


def test_advice_from_the_verdict_the_estimate_the_study_and_the_ranking_stays_apart():
    study = prepare(simulated_log(desk(450), 1), servers=3)
    advice = advice_by_opening(infer(study, cross(["exp(3)"]), 2).warnings)
    assert advice["No candidate fits the"] == "Let the search add its own."
    assert advice["There is too little"] == "Add days, or widen the window."
    assert advice["The model has 3"] == "Check the number."
    assert advice["The published ranking is"] == "Use more days or a wider window."


def test_an_assumption_about_service_is_a_finding_and_its_cure_is_advice():
    study = prepare(untracked(simulated_log(desk(450), 1)))
    assert advice_by_opening(study.warnings) == {"Nobody is tracked, so": "Give a model if it is not."}
