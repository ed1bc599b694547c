import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import QueueLensError
from engine.model import editing, find_problems, model_from_dict, model_to_dict, parse_distribution, read_model
from engine.model.diagram import lay_out
from engine.model.families import FAMILIES, log_mean_and_sd
from tests.networks import network, one_station, random_network


def test_a_distribution_is_read_in_any_case_and_written_back_one_way():
    assert str(parse_distribution(" TRI( 3,6.0 , 9 ) ")) == "tri(3, 6, 9)"
    assert parse_distribution("discrete(2: 0.25, inf: 0.75)").mean == math.inf


def test_parameters_are_on_the_scale_of_the_data():
    assert log_mean_and_sd(10, 5) == pytest.approx((2.19101, 0.47238), abs=1e-5)
    assert parse_distribution("exp(4)").cdf(4) == pytest.approx(1 - 1 / math.e)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("exp(-1)", "negative"),
        ("exp(1,3)", "point and not a comma"),
        ("expo(1)", "Did you mean 'exp'"),
        ("tri(3, 9, 6)", "in that order"),
        ("erlang(1, 2.5)", "whole number"),
        ("hyperexp(2, 1)", "between 1 and"),
        ("discrete(1: 0.5, 2: 0.2)", "add up to 0.7"),
        ("exp(nan)", "not a number"),
        ("1.3", "like exp"),
    ],
)
def test_a_bad_distribution_gets_its_cause_and_cure(text, words):
    with pytest.raises(QueueLensError, match=words):
        parse_distribution(text)


numbers = st.one_of(st.floats().map(repr), st.integers(-2, 20).map(str), st.text(max_size=4))
texts = st.builds("{}({})".format, st.sampled_from(list(FAMILIES)), st.lists(numbers, max_size=4).map(", ".join))


@given(st.one_of(texts, st.text()))
def test_any_text_is_a_distribution_that_reads_back_or_the_products_own_error(text):
    try:
        distribution = parse_distribution(text)
    except QueueLensError:
        return
    assert parse_distribution(str(distribution)) == distribution
    assert distribution.mean >= 0


def test_every_feature_survives_the_file():
    for seed in range(50):
        model = random_network(seed)
        assert model_from_dict(json.loads(json.dumps(model_to_dict(model)))) == model


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"patiense": "exp(1)"}, "Station 'Intake': 'patiense' is not a known key. Did you mean 'patience'"),
        ({"servers": 1.5}, "servers: 1.5 is not allowed. Give a whole number"),
        ({"servers": [[5, 1], [2, 1]]}, "in order"),
        ({"service": "exp(0)"}, "service: In exp"),
    ],
)
def test_a_fault_in_the_file_is_named_with_its_place(workshop, write, change, words):
    data = model_to_dict(workshop)
    data["stations"][0] |= change
    with pytest.raises(QueueLensError, match=words):
        read_model(write(json.dumps(data), "model.json"))


def test_problems_name_their_node_and_field():
    stations = [
        {"service": "exp(1)", "routing": [{"to": "B", "probability": 0.7}, {"to": "A", "probability": 0.6}]},
        {"service": "exp(1)", "routing": [{"to": "B", "probability": 1}]},
        {"service": "exp(1)"},
    ]
    found = {(p.node, p.field, p.fatal) for p in find_problems(network([{"interarrival": "exp(1)"}], stations))}
    assert found == {("A", "routing", True), ("A", "routing", False), ("B", "routing", False), ("C", "name", False)}


def test_routes_follow_a_renamed_station_and_go_with_a_deleted_one(workshop):
    renamed = editing.changed(workshop, "station:Packing", name="Dispatch")
    assert [route.to for route in renamed.station("Machining").routing] == [("Rework",), ("Dispatch",)]
    assert not find_problems(renamed)
    assert [r.to for r in editing.without(workshop, ["station:Rework"]).station("Machining").routing] == [("Packing",)]
    with pytest.raises(QueueLensError, match="taken"):
        editing.changed(workshop, "station:Packing", name="Intake")


def test_a_copy_is_routed_within_itself(workshop):
    part = editing.without(workshop, ["source:Customers", "station:Intake", "station:Packing"])
    model, keys = editing.pasted(workshop, part)
    assert keys == {"station:Machining": "station:Machining 2", "station:Rework": "station:Rework 2"}
    assert [(r.to, r.probability) for r in model.station("Machining 2").routing] == [(("Rework 2",), 0.15)]


def test_connecting_never_takes_the_probabilities_past_one_or_closes_the_way_out():
    model = network([{"interarrival": "exp(9)"}], [{"service": "exp(1)"}] * 8)
    for name in "BCDEFGHA":
        model = editing.connected(model, "station:A", name)
        assert not [problem for problem in find_problems(model) if problem.field == "routing"]


def test_a_class_takes_its_values_with_it_when_renamed_or_removed():
    station = {"service": {"a": "exp(1)", "b": "exp(2)"}, "routing": [{"to": "A", "probability": 0.1, "class": "b"}]}
    model = network([{"times": [0], "class": "b"}], [station], classes=["a", "b"])
    renamed = editing.with_classes(model, [model.classes[0], model.classes[1].replace(name="c")], {"b": "c"})
    assert not find_problems(renamed)
    assert renamed.stations[0].service["c"].mean == 2
    assert editing.with_classes(model, [], {}).stations == one_station("exp(1)", service="exp(1)").stations


def test_the_layout_runs_left_to_right_with_no_overlap(workshop):
    places = lay_out(workshop)
    assert sorted(places, key=places.get) == list(editing.nodes_of(workshop))
    for seed in range(30):
        places = list(lay_out(random_network(seed)).values())
        assert all(abs(x - u) >= 200 or abs(y - v) >= 100 for n, (x, y) in enumerate(places) for u, v in places[:n])
