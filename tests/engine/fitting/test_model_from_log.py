import datetime
import json

import numpy as np
import pandas as pd
import pytest

from engine import QueueLensError
from engine.cli import run
from engine.fitting import model_from_log
from engine.inference import match
from engine.logs import read_log, summarise
from engine.logs.recording import Recording
from engine.model import read_model
from engine.project.examples import example_model
from engine.simulation import simulate
from engine.simulation.logs import simulated_log
from tests.networks import network, one_station


def test_classes_priority_rates_and_a_roster_are_recovered():
    source = {"rates": [[0, 0.6], [120, 1.3]], "class": {"gold": 0.3, "plain": 0.7}, "day_factor_cv": 0.15}
    station = {
        "servers": [[0, 2], [120, 4]],
        "service": {"gold": "gamma(5, 2.5)", "plain": "exp(2)"},
        "patience": {"gold": "exp(20)", "plain": "exp(6)"},
        "discipline": "priority",
    }
    truth = network([source], [station], 240, ["gold", "plain"], opens="09:00", drain=True)
    model = model_from_log(simulated_log(truth, 60))
    (source,), (station,) = model.sources, model.stations
    weekdays = truth.run.replace(week={"mon-fri": [0, 240]})  # The log is dated on working days.
    assert (model.run, station.servers, station.staff_variation) == (weekdays, ((0, 2), (120, 4)), None)
    assert (station.discipline, [entry.priority for entry in model.classes]) == ("priority", [0, 1])
    np.testing.assert_allclose([rate for _, rate in source.rates], np.repeat([0.6, 1.3], 4), rtol=0.1)
    assert (source.day_factor_cv, source.class_shares["gold"]) == pytest.approx((0.15, 0.3), abs=0.03)
    assert [station.service[name].mean for name in ("gold", "plain")] == pytest.approx([5, 2], rel=0.04)
    assert [station.patience[name].mean for name in ("gold", "plain")] == pytest.approx([20, 6], rel=0.12)
    fifo = truth.replace(stations=[truth.stations[0].replace(discipline="fifo")])
    assert model_from_log(simulated_log(fifo, 10), quick=True).stations[0].discipline == "fifo"


def test_staff_that_vary_are_on_average_the_schedule_and_are_recovered():
    variation = {"day_cv": 0.2, "row_cv": 0.1}
    truth = one_station(
        "exp(0.12)",
        240,
        servers=[[t, 6.5] for t in range(0, 240, 30)],
        service="exp(1)",
        patience="exp(3)",
        staff_variation=variation,
    )
    truth = truth.replace(run={"length": 240, "opens": "09:00"})
    overloaded = truth.replace(sources=[truth.sources[0].replace(interarrival="exp(0.04)")])
    assert simulate(overloaded, 300).stations["A"].mean_busy.value == pytest.approx(6.5, rel=0.04)
    station = model_from_log(simulated_log(truth, 60), quick=True).stations[0]
    assert np.mean([count for _, count in station.servers]) == pytest.approx(6.5, rel=0.07)
    assert (station.staff_variation.day_cv, station.staff_variation.row_cv) == pytest.approx((0.2, 0.1), abs=0.04)
    with pytest.raises(QueueLensError, match="not a whole number"):
        simulate(truth.replace(stations=[truth.stations[0].replace(staff_variation=None)]))


def test_the_model_has_the_balking_and_matches_days_held_out():
    log = simulated_log(example_model("call-centre"), 24)
    model, proof = match(log)
    assert model.stations[0].balk_threshold.cdf(5) == pytest.approx(5 / 11, abs=0.08)
    assert proof.fitted.totals(False)["mean_wait"] == pytest.approx(summarise(log).mean_wait)
    assert proof.fitted.totals(True) == pytest.approx(proof.fitted.totals(False), rel=0.1)
    assert proof.held_out.days in (8, 9)  # A third of each weekday's.
    # Fits to 16 days scatter about the true model's 0.67 with a standard deviation of 0.06.
    assert proof.held_out.totals(True)["mean_wait"] == pytest.approx(0.67, abs=0.15)
    assert proof.held_out.totals(True) != proof.fitted.totals(True)


def test_the_model_of_a_bank_month_reproduces_it_from_its_file(shared_data, tmp_path, capsys):
    study = ["--where", "type!=IN", "--weekdays", "sun-thu", "--window", "09:00-16:00", "--json", "--out"]
    assert run(["model", str(shared_data / "bank/july.txt"), *study, str(tmp_path / "bank.json")]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["simulated"]["p_abandon"] == pytest.approx(found["observed"]["p_abandon"], abs=0.03)
    again = simulate(read_model(tmp_path / "bank.json"), 400, seed=2).stations["Queue"]
    assert again.mean_wait.value == pytest.approx(found["observed"]["mean_wait"], rel=0.15)


def test_each_press_of_the_recorder_is_on_disk_and_the_file_opens_as_a_log(tmp_path, write):
    path, nine = tmp_path / "desk.csv", datetime.datetime(2025, 3, 3, 9)
    recording = Recording(path)
    with pytest.raises(QueueLensError, match="Nobody is waiting"):
        recording.record("start", nine)
    for second, event in ((0, "join"), (0, "start"), (10, "join"), (20, "abandon")):
        recording.record(event, nine + datetime.timedelta(seconds=second))
        assert Recording(path).events == recording.events
    recording.undo()
    path.write_bytes(path.read_bytes() + b"2025-03-03 09:0")
    recording = Recording(path)
    assert recording.present == (1, 1)
    for second, event in ((30, "leave"), (30, "start"), (80, "leave")):
        recording.record(event, nine + datetime.timedelta(seconds=second))
    summary = summarise(read_log(path))
    assert (summary.visits, summary.abandoned, summary.mean_wait, summary.mean_service) == (2, 0, 10, 40)
    with pytest.raises(QueueLensError, match="left as it is"):
        Recording(other := write("a,b\n1,2\n"))
    assert other.read_text() == "a,b\n1,2\n"


def test_days_with_different_hours_give_the_true_rates_and_nobody_comes_between_them(write):
    """Twenty mornings at 1 a minute, of which four go on into a quiet afternoon, and four evenings."""
    rates = [[0, 1], [240, 0.1], [480, 0], [600, 0.3]]
    truth = network([{"rates": rates}], [{"service": "exp(0.8)", "balk_threshold": "tri(0, 3, 6)"}], 840)
    visits = simulate(truth, 24, keep_visits=True).visits
    opens, closes = (
        np.where(visits["day"] > 20, 600, 0),
        np.select([visits["day"] < 5, visits["day"] > 20], [480, 840], 240),
    )
    visits = visits[(visits["arrival"] >= opens) & (visits["arrival"] < closes)].dropna(subset="start")
    clock = {
        name: pd.Timestamp("2025-03-01 08:00") + pd.to_timedelta(visits[name] + 1440 * visits["day"], "min")
        for name in ("arrival", "start", "end")
    }
    model, proof = match(read_log(write(pd.DataFrame(clock).to_csv(index=False))))
    came = model.sources[0].mean_arrivals
    assert came(200 * 60) == pytest.approx(200, rel=0.08)
    assert came(595 * 60) == came(485 * 60)
    assert proof.fitted.totals(True) == pytest.approx(proof.fitted.totals(False), rel=0.15)
