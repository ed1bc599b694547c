"""A client reads only a warning's finding, so the advice in it must survive as far as the result."""

from engine.cautions import advice_of, finding_of
from engine.prediction.sessions import Session, predict_session
from engine.prediction.waits import waits_of_model
from engine.simulation import simulate
from tests.networks import one_station


def test_a_simulation_keeps_its_advice_apart():
    warnings = simulate(one_station("exp(1)", 50, service="exp(3)"), 1).warnings
    assert finding_of(warnings[-2]) == "One replication gives no intervals."
    assert [advice_of(warning) for warning in warnings[-2:]] == [
        "Run at least two.",
        "Turn drain on, or lengthen the run.",
    ]


def test_waits_keep_their_advice_apart():
    thin = waits_of_model(one_station("exp(1)", 50, service="exp(0.5)"), 3).warnings[0]
    assert finding_of(thin).endswith("Their figures are rough.")
    assert advice_of(thin) == "Use longer buckets or more days."


def test_a_session_outside_the_equations_keeps_its_advice_apart():
    (warning,) = predict_session(Session(20, 80, 1, 0.4, 30), "published").warnings
    assert finding_of(warning) == "The number of servers is 20, outside the equations' range of 1 to 10."
    assert advice_of(warning) == "Use the simulation."
