"""Models of several queues, of chat and of clinics, from logs whose truth is known."""

import json
from pathlib import Path

import pytest

from engine import QueueLensError
from engine.cli import run
from engine.fitting import model_from_log
from engine.fitting.grouping import grouping_of
from engine.fitting.network import network_model, network_of, queue_model
from engine.inference import match, match_site, site_demand
from engine.inference.site_matching import check_site
from engine.logs import read_log, summarise, write_log
from engine.model import read_model
from engine.model.editing import changed
from engine.progress import Progress
from engine.project.examples import example_model
from engine.simulation import simulate
from engine.simulation.logs import simulated_log
from tests.engine.simulation.test_teams import site
from tests.networks import three_queues

CASES = Path(__file__).parents[2] / "data/imports"


def built(log, teams=None):
    network = network_of(log, teams)
    return network_model(network, {name: queue_model(network, name, Progress()) for name in network.queues})


@pytest.fixture(scope="module")
def centre():
    return simulated_log(example_model("three-queues"), 15)


def test_the_teams_are_found_and_every_queue_matches(centre):
    model, proof = match_site(centre)
    truth = example_model("three-queues")
    assert {own.name: own.teams for own in model.stations} == {own.name: own.teams for own in truth.stations}
    assert proof.matches
    assert all(own.replay and own.held_out for own in proof.by_queue.values())
    assert proof.fitted.visits.sum() == summarise(centre).visits
    assert model.day_factor_cv == pytest.approx(0.08, abs=0.04)
    assert model.station("Billing").wrap_up.mean == pytest.approx(0.5, rel=0.15)


def test_a_queue_that_misses_is_named(centre):
    slower = changed(example_model("three-queues"), "station:Billing", patience="exp(1)")
    assert any(miss.endswith("at Billing") for miss in check_site(slower, centre).misses)


def test_demand_knows_that_a_free_server_may_be_another_queues(centre):
    found = site_demand(centre)
    truth = centre.records["station"].value_counts()
    assert found.whole.demand.value == pytest.approx(truth.sum(), rel=0.015)
    for name, own in found.queues.items():
        assert own.demand.value == pytest.approx(truth[name], rel=0.04)
        assert own.demand.value - own.observed == pytest.approx(truth[name] - own.observed, rel=0.6)


def test_the_user_can_place_a_server(centre):
    grouping = grouping_of(centre, {"Sellers 1": "Leads"})
    assert (grouping.members["Sellers 1"], grouping.stations["Leads"]) == ("Leads", ("Sales",))
    with pytest.raises(QueueLensError, match="no server 'Nobody'"):
        grouping_of(centre, {"Nobody": "Leads"})


def test_overflow_pace_and_an_unusual_order_are_found():
    truth = changed(three_queues(), "station:Sales", overflow_after=0.5, service_by_team={"Both": 1.4})
    model = built(simulated_log(changed(truth, "station:Support", teams=["Both", "Support"]), 25))
    sales = model.station("Sales")
    assert sales.overflow_after == pytest.approx(0.5, rel=0.05)
    assert sales.service_by_team["Both"] / sales.service_by_team["Sales"] == pytest.approx(1.4, rel=0.08)
    assert (model.station("Support").teams, model.station("Support").overflow_after) == (("Both", "Support"), 0)


def test_a_queue_that_goes_first_is_found():
    stations = {name: {"teams": ["X"], "service": "exp(2)"} for name in "AB"}
    arrivals = {name: {"rates": [[0, 1]], "class": name} for name in "AB"}
    classes = [{"name": "A", "priority": 1}, {"name": "B", "priority": 0}]
    log = simulated_log(site({"X": 5}, stations, arrivals, 300, classes=classes), 15)
    assert {own.name: own.priority for own in built(log).classes} == {"A": 1, "B": 0}


@pytest.mark.parametrize(("teams", "count"), [((["X"], ["X"]), 1), ((["X"], ["Y"]), 2)])
def test_with_no_names_the_waits_show_whether_one_team_serves_all(teams, count):
    stations = {name: {"teams": own, "service": "exp(2)"} for name, own in zip("AB", teams, strict=True)}
    log = simulated_log(
        site(dict.fromkeys("XY", 7 - 2 * count), stations, {name: {"rates": [[0, 1]]} for name in "AB"}, 300), 8
    )
    log.records["server"] = log.records["server"].astype(str).str[:0].astype("category")
    assert len(grouping_of(log).stations) == count


def test_stations_in_sequence_get_their_routes_servers_and_waits():
    stations = {
        "Desk": {"servers": 1, "service": "exp(0.7)", "routing": [{"to": "Nurse", "probability": 0.6}]},
        "Nurse": {"servers": 2, "service": "gamma(2.6, 1.5)", "routing": [{"to": "Till", "probability": 1}]},
        "Till": {"servers": 1, "service": "const(1.1)"},
    }
    truth = site(
        {}, stations, {"Desk": {"interarrival": "exp(1)"}}, run={"length": 480, "opens": "08:00", "drain": True}
    )
    model, proof = match_site(simulated_log(truth, 30))
    assert [model.station(name).servers for name in stations] == [1, 2, 1]
    assert model.station("Desk").routing[0].probability == pytest.approx(0.6, abs=0.02)
    assert [source.to for source in model.sources] == [("Desk",)]
    assert not proof.misses
    for own in proof.by_queue.values():
        assert own.replay.totals(True)["mean_wait"] == pytest.approx(own.replay.totals(False)["mean_wait"], rel=0.2)


def test_a_clinic_is_fitted_from_its_export(tmp_path):
    truth = example_model("clinic")
    write_log(simulated_log(truth, 60), tmp_path / "clinic.csv")
    model, proof = match(read_log(tmp_path / "clinic.csv"))
    booked, walk_ins = model.sources
    assert [time + model.opens for time in booked.times] == [time + truth.opens for time in truth.sources[0].times]
    assert (booked.booking.no_show, booked.booking.late_share) == pytest.approx((0.12, 0.25), abs=0.03)
    assert walk_ins.mean_arrivals(model.run.length) == pytest.approx(4.5, rel=0.2)
    assert model.stations[0].most_servers == 2
    assert not proof.fitted.misses
    true_wait, wait = (simulate(own, 2_000).stations["Doctors"].mean_wait.value for own in (truth, model))
    assert wait == pytest.approx(true_wait, rel=0.25)  # The mean of 60 such days is itself good to about that.


def test_an_export_with_appointments_is_read_on_paper(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Date,Patient,Appointment time,Arrived,Seen,Finished\n"
        "2026-03-02,1,09:00,08:40,09:05,09:20\n"
        "2026-03-02,2,09:15,09:18,09:20,09:30\n"
        "2026-03-02,3,09:30,,,\n"
        "2026-03-02,4,09:45,09:25,09:30,09:50\n"
        "2026-03-02,5,,09:41,09:50,10:00\n"
    )
    found = summarise(read_log(tmp_path / "a.csv"))
    assert (found.visits, found.mean_wait, found.counted_apart) == (4, (5 + 2 + 0 + 9) * 60 / 4, {"No-shows": 1})


def test_agents_who_chat_are_counted_as_people():
    (station,) = model_from_log(read_log(CASES / "three-chats-each.csv")).stations
    assert (station.most_servers, station.at_once) == (2, 3)


def test_the_commands_cover_every_queue(tmp_path, capsys):
    assert run(["model", str(CASES / "three-queues-one-team.csv"), "--out", str(tmp_path / "m.json"), "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["visits"] == sum(own["visits"] for own in answer["stations"].values()) == 60
    (team,) = read_model(tmp_path / "m.json").teams
    assert team.most_servers == 4


def test_a_class_that_never_gives_up_is_not_lent_anothers_patience():
    stations = {name: {"teams": ["X"], "service": "exp(2)", "patience": {"Casual": "exp(2)"}} for name in "AB"}
    sources = {name: {"rates": [[0, 1.1]], "class": {"Casual": 0.5, "Loyal": 0.5}} for name in "AB"}
    log = simulated_log(site({"X": 4}, stations, sources, 300, classes=[{"name": "Casual"}, {"name": "Loyal"}]), 15)
    model = built(log)
    assert [list(station.patience) for station in model.stations] == [["Casual"], ["Casual"]]
    logged, modelled = ((own.records["outcome"] == "abandoned").mean() for own in (log, simulated_log(model, 30)))
    assert modelled == pytest.approx(logged, abs=0.02)
