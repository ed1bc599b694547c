"""Results for the week and for each weekday, against queueing theory and sums done by hand."""

import datetime
import json
from dataclasses import replace

import numpy as np
import pytest

from engine import Progress, QueueLensError
from engine.cli import run
from engine.estimators.resampling import Resampler
from engine.model import write_model
from engine.model.week import on_weekday
from engine.prediction import compare_scenarios, waits_of_log, waits_of_model
from engine.prediction.factors import factors_of, with_factors
from engine.prediction.questions import latest_arrival
from engine.project import Project, read_project, write_project
from engine.project.analyses.comparison import COMPARISON
from engine.project.analyses.simulation import SIMULATION
from engine.project.analyses.waits import WAITS, weekday_waits_table, when_to_arrive
from engine.project.tables import Sheet, cell_text
from engine.report import document_of
from engine.report.document import Text
from engine.simulation.logs import simulated_log
from engine.simulation.playback import play_back
from tests.networks import call_centre_week, network, small_week
from tests.projects import as_json


def printed(capsys, *words):
    assert run([*map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_each_weekday_has_the_wait_of_its_own_load_over_its_own_hours():
    """In M/M/1 with a mean service of 1, the mean wait is load / (1 - load)."""
    waits = waits_of_model(small_week(), 1800, 120)
    assert list(waits.by_weekday) == ["mon", "tue", "wed", "thu", "fri", "sat"]
    assert waits.on("Saturday").edges.tolist() == [70, 120, 240, 310]
    for day, load in (("mon", 0.8), ("wed", 0.5), ("sat", 0.25)):
        assert np.mean(waits.on(day).wait.mean[0, 1:, 0]) == pytest.approx(load / (1 - load), rel=0.12)
    assert sum(waits.on(day).counts.sum() for day in ("mon", "tue", "sat")) == waits.counts.sum()
    assert weekday_waits_table(waits).header[1:] == ["Mon", "Tue-Fri", "Sat"]
    assert weekday_waits_table(waits).column("Sat")[3:] == [None, None]
    with pytest.raises(QueueLensError, match="Nobody comes on a Sunday"):
        waits.on("sun")


def test_nobody_is_told_to_arrive_after_a_weekday_closes():
    waits = waits_of_model(small_week(), 300, 120)
    assert latest_arrival(waits.on("sat"), 590, 0.9) == 309
    assert "on Tuesday to Friday; 13:09 on Saturday" in when_to_arrive(waits, 590, 0.9)
    assert latest_arrival(waits.on("mon"), 590, 0.9) < latest_arrival(waits.on("tue"), 590, 0.9)


def test_a_simulated_log_has_dates_of_its_weekdays_and_gives_their_waits():
    log = simulated_log(small_week(), 12)
    days = log.records["day"].astype(str).map(lambda day: datetime.date.fromisoformat(day).strftime("%a"))
    saturday = log.records[days == "Sat"]
    assert (set(saturday["day"]), "Sun" in set(days)) == ({"2025-03-08", "2025-03-15"}, False)
    assert saturday["arrival"].between(550, 790).all()
    waits = waits_of_log(log, 1440).on("sat")
    assert waits.wait.mean[0, 0, 0] == pytest.approx((saturday["start"] - saturday["arrival"]).mean())
    assert "only 2 Saturdays" in when_to_arrive(waits, 800, 0.9)
    assert simulated_log(on_weekday(small_week(), "thu"), 2).days == ("2025-03-06", "2025-03-13")


def test_the_commands_run_whole_weeks_or_one_weekday(tmp_path, capsys):
    usual, closed = tmp_path / "usual.json", tmp_path / "closed.json"
    write_model(model := small_week(), usual)
    write_model(model.replace(run=model.run.replace(week={"mon-fri": [0, 600]})), closed)
    assert printed(capsys, "simulate", usual)["replications"] == 24
    arrivals = printed(capsys, "simulate", usual, "--weekday", "sat")["stations"]["A"]["arrivals"]
    assert arrivals["low"] < 0.25 * 240 < arrivals["high"]
    found = printed(capsys, "waits", usual, "--done-by", "17:00", "--arrive", "16:50")
    assert [own["buckets"][0]["days"] for own in found["by_weekday"].values()] == [34, *[4 * 34] * 4, 34]
    assert found["by_weekday"]["sat"]["chance_done"] is None
    assert printed(capsys, "waits", usual, "--weekday", "sat")["buckets"][-1]["to"] == 310
    found = printed(capsys, "compare", usual, closed)
    served = found["differences"]["A.served"][1]
    assert served["low"] < 1680 / 5 - 1740 / 6 < served["high"]
    assert "different weekdays" in found["warnings"][0]
    assert printed(capsys, "compare", usual, closed, "--weekday", "mon")["differences"]["A.served"][1]["value"] == 0
    assert run(["compare", str(usual), str(closed), "--weekday", "sat"]) == 2
    assert "closed on 'sat'" in capsys.readouterr().err


def test_a_change_to_one_weekday_shows_on_that_weekday_alone():
    models = {"Today": small_week(), "Two on Monday": small_week(servers_by_weekday={"mon": 2})}
    found = compare_scenarios(models, 240, by_weekday=True)
    changes = {day: own.differences["A.mean_wait"][1] for day, own in found.by_weekday.items()}
    assert changes.pop("mon").value == pytest.approx(0.16 / 0.84 - 4, rel=0.25)  # M/M/2 less M/M/1.
    assert {change.value for change in changes.values()} == {0}


def test_a_factor_reaches_every_weekday():
    model = small_week(servers=2, servers_by_weekday={"mon": 4, "sun": 40}, wrap_up="exp(2)", ring="const(0.1)")
    factors = factors_of(model)
    assert "run.length" not in factors
    assert factors["Source 1.rate"].value == pytest.approx(1740 / 3240)
    assert factors["A.servers"].value == 4
    values = {"Source 1.rate": 2 * 1740 / 3240, "A.servers": 8, "A.wrap_up_mean": 1, "A.ring_mean": 0.3}
    (source,), (station,) = (changed := with_factors(model, values)).sources, changed.stations
    assert [source.rates_on(day)[0][1] for day in ("mon", "tue", "sat")] == [1.6, 1, 0.5]
    assert [station.schedule_on(day)[0][1] for day in ("mon", "tue")] == [8, 4]
    assert (station.wrap_up.mean, station.ring.mean) == (1, 0.3)


def test_resampled_inputs_move_every_weekdays_rates_together():
    (source,) = Resampler(small_week(), 20, 0.5, np.random.default_rng(1)).model().sources
    assert source.rates[0][1] != 0.5
    assert source.rates_on("mon")[0][1] / source.rates[0][1] == pytest.approx(0.8 / 0.5)


def test_playback_opens_with_the_queue_of_the_lead_in():
    model = network([{"interarrival": "const(3)"}], [{"service": "const(50)"}], week={"tue": [10, 20]}, lead_in=10)
    day = play_back(model)
    assert (day.weekday, day.opens, day.arrivals, day.state_at(10)) == ("tue", 10, 3, {"A": (2, 1)})


def test_the_weekdays_are_saved_and_reported(tmp_path):
    model = call_centre_week()
    scenarios = (("Today", None), ("Quicker", with_factors(model, {"Agents.wrap_up_mean": 10})))
    project = Project(model=model, scenarios=scenarios, tools={"waits.replications": "60", "waits.bucket": "1h"})
    assert [a.inputs(project).replications % 6 for a in (SIMULATION, COMPARISON)] == [0, 0]
    for analysis in (SIMULATION, WAITS, COMPARISON):
        project = analysis.complete(project, Progress())
    write_project(project, tmp_path / "week.qlens")
    again = read_project(tmp_path / "week.qlens")
    for name in ("simulation", "waits", "comparison"):
        assert len(again.result(name).value.by_weekday) == 6
        assert as_json(again.result(name).value) == as_json(project.result(name).value)
    assert replace(again, model=model.replace(doubt="")).is_current("simulation")

    blocks = [block for section in document_of(again, Progress()).sections for block in section.blocks]
    tables = {b.title: [list(map(cell_text, row)) for row in b.rows] for b in blocks if isinstance(b, Sheet)}
    assert tables["The week"][-2:] == [
        ["Saturday", "09:00 to 14:00", "4.3 to 5.5", "299"],
        ["Sunday", "closed", "", ""],
    ]
    assert tables["Stations"][0][1] == "3.7 to 14, varying by day"
    assert [row[0] for row in tables["Mean wait by weekday"]] == [f"{hour:02}:00" for hour in range(8, 20)]
    words = " ".join(block.text for block in blocks if isinstance(block, Text))
    assert all(part in words for part in ("highest peak is on Monday,", "Gold has a head start", model.doubt))
