"""Plans for a week, after a warm-up, and for a site that never closes."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from python_calamine import CalamineWorkbook
from scipy.special import ndtr

from engine import Progress, QueueLensError
from engine.cli import run
from engine.errors import Cancelled
from engine.formulas import solve
from engine.model import model_to_dict, read_model, write_model
from engine.model.week import on_weekday
from engine.prediction import plan_staff, staffing
from engine.prediction.plan_rows import plan_rows
from engine.project import Project, Result, read_project, write_project
from engine.project.analyses.plan import PLAN, plan_to_show
from engine.project.plan_tables import week_table
from engine.report import document_of
from engine.report.document import Text
from tests.networks import network, one_station
from tests.plans import WEEK, played
from tests.projects import EVERY_RESULT, as_json, contents, rewritten

TARGET = "80% within 20s"


@pytest.fixture(autouse=True, scope="module")
def shorter_trials():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(staffing, "_CUSTOMERS_A_TRIAL", 120_000)
        yield


@pytest.fixture(scope="module")
def plan():
    return plan_staff(WEEK, TARGET, 30)


def test_each_weekday_gets_the_service_that_it_is_promised(plan):
    staffed = plan.applied_to(WEEK)
    assert list(plan.by_weekday) == ["mon", "tue", "wed", "sat"]
    for weekday, day in plan.by_weekday.items():
        visits = played(on_weekday(staffed, weekday), 1000)
        assert visits["in_time"].groupby(np.searchsorted(day.edges, visits["arrival"])).mean().min() > 0.78
        assert day.outcome.overall.value == pytest.approx(visits["in_time"].mean(), abs=0.015)
    week = played(staffed, 2000)
    assert plan.outcome.overall.value == pytest.approx(week["in_time"].mean(), abs=0.01)
    assert plan.outcome.share_lost[-1] == pytest.approx(week["start"].isna().mean(), abs=0.005)


def test_alike_weekdays_share_a_plan_but_keep_their_own_staff_of_today(plan):
    tuesday, wednesday = plan.by_weekday["tue"], plan.by_weekday["wed"]
    assert tuesday.schedule == wednesday.schedule
    assert plan.hours("today") == pytest.approx((110 * (5 + 5 + 4) + 50 * 5) / 60)
    for day in (tuesday, wednesday):
        todays = played(on_weekday(WEEK, day.weekday), 1000)["in_time"].mean()
        assert day.today.overall.value == pytest.approx(todays, abs=0.025)
    table = week_table(plan)
    assert list(table.header) == ["From", "To", "Mon", "Tue, Wed", "Sat"]
    assert [count is None for count in table.column("Sat")] == [True, True, False, False, True]


def test_the_command_gives_the_whole_week_on_round_clock_times(tmp_path, capsys):
    write_model(WEEK.replace(doubt="Evening waits are too short."), tmp_path / "in.json")
    files = ["--out", str(tmp_path / "out.json"), "--table", str(tmp_path / "plan.csv")]
    assert run(["staff", str(tmp_path / "in.json"), "--target", TARGET, "--interval", "30min", *files, "--json"]) == 0
    found, station = json.loads(capsys.readouterr().out), read_model(tmp_path / "out.json").stations[0]
    rows = {day: [row for row in found["plan"] if row["weekday"] == day] for day in found["by_weekday"]}
    assert [row["from"] for row in rows["mon"]] == ["08:10", "08:30", "09:00", "09:30"]
    assert [(row["from"], row["to"]) for row in rows["sat"]] == [("08:40", "09:00"), ("09:00", "09:30")]
    for day, own in rows.items():
        assert [count for _, count in station.schedule_on(day) if count] == [row["at_work"] for row in own]
    assert (found["teams"], found["busiest_day"]) == ({"A": ["A"]}, "mon")
    assert found["schedule"] == found["by_weekday"]["mon"]["schedule"]
    assert found["hours"] == pytest.approx(sum(day["server_time"] for day in found["by_weekday"].values()) / 60)
    assert "does not match its log. Evening waits are too short." in found["warnings"][0]
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig") as stream:
        written = [(row["From"], int(row["At work"])) for row in csv.DictReader(stream)]
    assert written == [(row["from"], row["at_work"]) for row in found["plan"]]


def test_the_text_has_the_doubt_beside_the_promise_and_a_table_is_checked_first(tmp_path, capsys):
    write_model(on_weekday(WEEK, "sat").replace(doubt="Evening waits are too short."), tmp_path / "in.json")
    command = ["staff", str(tmp_path / "in.json"), "--target", TARGET, "--table"]
    assert run([*command, str(tmp_path / "plan.doc")]) == 2
    assert "End its name in .xlsx or .csv" in capsys.readouterr().err
    assert run([*command, str(tmp_path / "plan.xlsx")]) == 0
    headline, promise, doubt, *rest = capsys.readouterr().out.splitlines()
    assert headline.endswith("on Saturday")
    assert "Lost: " in promise
    assert "Evening waits" in doubt
    assert "onfirmed" not in " ".join([promise, *rest])
    first = CalamineWorkbook.from_path(tmp_path / "plan.xlsx").get_sheet_by_name("Plan").to_python()[1]
    assert first[:3] == ["Saturday", "A", "08:40"]


def test_a_weeks_plan_is_saved_whole_and_reported_with_the_models_doubt(plan, tmp_path):
    project = Project(model=WEEK)
    project = replace(project, plan=Result(plan, project.inputs_of("plan")))
    write_project(replace(project, model=WEEK.replace(doubt="Evening waits are too short.")), tmp_path / "a.qlens")
    again = read_project(tmp_path / "a.qlens")
    assert again.is_current("plan")
    assert as_json(again.plan.value) == as_json(plan)
    for section in document_of(again, Progress()).sections:
        warnings = [block.text for block in section.blocks if isinstance(block, Text) and block.role == "warning"]
        assert section.title not in ("Summary", "Staffing") or any("Evening waits" in text for text in warnings)


def test_a_current_check_of_the_model_overrides_its_own_doubt():
    project = read_project(EVERY_RESULT)
    project = replace(project, model=project.model.replace(doubt="Old news."))
    checked = Result(type("Proof", (), {"doubt": ""})(), project.inputs_of("proof"))
    assert plan_to_show(replace(project, proof=None)).doubt == "Old news."
    assert plan_to_show(replace(project, proof=checked)).doubt == ""


def test_the_staff_after_a_warm_up_are_those_of_the_steady_state():
    # Service is so slow that a queue which started empty would need far fewer in the first intervals.
    model = one_station("exp(3)", 720, warm_up=600, service="exp(60)")
    needed = next(c for c in range(21, 40) if solve(f"M/M/{c}", 1 / 3, 60).service_level(1 / 3) >= 0.8)
    plan = plan_staff(model, TARGET, 60)
    assert plan.edges.tolist() == [0, 660, 720]
    assert plan.arrivals == pytest.approx([20, 20], rel=0.03)
    assert np.abs(plan.outcome.counts - needed).max() <= 1
    visits = played(plan.applied_to(model), 1500).query("arrival >= 600")
    assert plan.outcome.overall.value == pytest.approx(visits["in_time"].mean(), abs=0.025)


def test_only_a_saved_plan_that_judged_a_warm_up_opens_as_outdated(write):
    model = contents(EVERY_RESULT)["model"]
    model["run"]["warm_up"] = 10
    project = read_project(write(rewritten(EVERY_RESULT.read_bytes(), lambda data: data | {"model": model}), "a.qlens"))
    assert "corrected" in project.plan.why_outdated
    assert "corrected" not in read_project(EVERY_RESULT).plan.why_outdated  # Only the demand that it used was.
    assert PLAN.tables(project.plan.value)[0].rows


def test_a_site_that_never_closes_delivers_its_promise_when_the_days_run_on():
    """The check is one long run, with the days laid end to end, in which late arrivals wait for the morning's staff."""
    rates = {"mon": [[0, 2], [12, 8]], "tue": [[0, 1], [12, 2]], "wed": [[0, 3]]}
    model = network([{"rates": [[0, 3]], "rates_by_weekday": rates}], [{"service": "exp(1.5)"}], 24).replace(
        time_unit="h", run={"length": 24, "lead_in": 12, "week": {"mon-wed": [0, 24]}}
    )
    plan = plan_staff(model, "80% within 1h", 4)
    days = list(enumerate(plan.by_weekday.values()))
    end_to_end = network(
        [{"rates": [[24 * n + time, rate] for n, day in days for time, rate in rates[day.weekday]]}],
        [{"service": "exp(1.5)", "servers": [[24 * n + time, c] for n, day in days for time, c in day.schedule]}],
        72,
    )
    visits = played(end_to_end, 4000, within=1)
    delivered = visits["in_time"].groupby(visits["arrival"] // 4).mean().to_numpy()
    promised = np.concatenate([day.outcome.results[0, :-1, 0] for _, day in days])
    assert delivered.min() > 0.77
    assert promised == pytest.approx(delivered, abs=0.04)


def test_midnight_is_no_closing_where_a_day_runs_on():
    day = one_station("exp(5)", 1440, service="exp(30)")
    closing = plan_staff(day, TARGET, 1440)
    running_on = plan_staff(day.replace(run=day.run.replace(lead_in=240)), TARGET, 1440)
    # Six are in service at closing, and each has half an hour left.
    assert closing.outcome.overtime > 6 * 30 * 0.95
    assert running_on.outcome.overtime == 0
    assert ("give the model's run a lead-in" in closing.warnings[0], running_on.warnings) == (True, ())


def test_hours_past_midnight_belong_to_the_next_weekday():
    model = network([{"rates": [[0, 1]]}], [{"service": "exp(1)"}], 120, opens="23:00", week={"sun": [0, 120]})
    rows = [(row.weekday, *row.clock_times) for row in plan_rows(plan_staff(model, TARGET, 120))]
    assert rows == [("mon", "00:00", "01:00"), ("sun", "23:00", "24:00")]


def test_times_and_weekdays_at_which_nobody_comes_get_nobody():
    rates = {"rates": [[0, 1], [30, 0], [120, 1]], "rates_by_weekday": {"tue": [[0, 0]]}}
    model = network([rates], [{"service": "exp(1)"}], 150, week={"mon,tue": [0, 150]})
    plan = plan_staff(model, TARGET, 30)
    assert [row.clock_times[0] for row in plan_rows(plan)] == ["00:00", "00:30", "02:00"]
    assert PLAN.tables(plan)[0].column("From") == ["00:00", "00:30", "02:00"]
    assert model_to_dict(plan.applied_to(model))["stations"][0]["servers_by_weekday"] == {"tue": 0}


def test_an_impossible_day_is_named_and_a_search_can_be_stopped():
    with pytest.raises(QueueLensError, match=r"at most 8 servers: it is missed from 09:.0 on Monday"):
        plan_staff(WEEK, TARGET, 30, most_servers=8)
    progress = Progress(lambda update: "Saturday" in update.what and progress.cancel())
    with pytest.raises(Cancelled):
        plan_staff(WEEK, TARGET, 30, progress=progress)


def test_with_demand_all_but_known_the_chance_is_that_of_simulation_error(monkeypatch):
    monkeypatch.setattr(staffing, "_CUSTOMERS_A_TRIAL", 20_000)
    for day in plan_staff(WEEK, TARGET, 15, demand_range=(0.99999, 1.00001)).each_day:
        value, low, _ = day.outcome.results[0].T
        assert day.chances == pytest.approx(ndtr((value - 0.8) / ((value - low) / 2.2)), abs=0.05)
