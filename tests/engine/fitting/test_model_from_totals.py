"""A model from a report of totals, against the truth behind the report."""

import numpy as np
import pandas as pd
import pytest

from engine import Progress, QueueLensError
from engine.fitting.comparison import CANNOT_CONFIRM
from engine.inference import match
from engine.logs import Pasted, Recipe, read_log
from engine.model.week import arrivals_a_day
from engine.prediction import plan_staff
from engine.project import Project, read_project, write_project
from engine.project.completion import completed
from engine.report.contents import document_of
from engine.simulation import simulate
from tests.networks import network

RATES = [[3600 * hour, rate / 3600] for hour, rate in enumerate([60, 140, 170, 120, 90, 130, 100, 50])]
STAFF = [[3600 * hour, count] for hour, count in enumerate([6, 12, 13, 10, 8, 11, 9, 5])]
STATION = {"service": "gamma(220, 130)", "patience": "exp(240)", "ring": "const(8)", "wrap_up": "const(30)"}
TRUTH = network(
    [{"rates": RATES, "day_factor_cv": 0.07}], [{**STATION, "servers": STAFF}], 8 * 3600, drain=True, opens="09:00"
).replace(time_unit="s")


@pytest.fixture(scope="module")
def report():
    """Its agents are a quarter more than those at work."""
    visits = simulate(TRUTH, 28, keep_visits=True, seed=3).visits
    served = visits["outcome"] == "served"
    rows = visits.assign(
        Date=pd.Timestamp("2026-03-02") + pd.to_timedelta(pd.factorize(visits["day"])[0], "D"),
        slot=visits["arrival"] // 1800,
        Offered=1,
        Answered=served,
        Abandoned=~served,
        ASA=visits["start"] - visits["arrival"],
        ATA=(visits["leave"] - visits["arrival"]).where(~served),
        AHT=visits["end"] - visits["start"] + 30,
    ).groupby(["Date", "slot"])
    table = (
        rows[["Offered", "Answered", "Abandoned"]].sum().join(rows[["ASA", "ATA", "AHT"]].mean().round()).reset_index()
    )
    slots = table.pop("slot").astype(int)
    table["Interval"] = [f"{9 + slot // 2}:{slot % 2 * 30:02}" for slot in slots]
    return table.assign(Agents=1.25 * np.array([count for _, count in STAFF])[slots // 2])


def log_of(table, **recipe):
    return read_log(Pasted(table.to_csv(index=False)), Recipe(**recipe))


def delivered(model):
    plan = plan_staff(model, "80% within 20s", 1800)
    staffed = TRUTH.replace(stations=[TRUTH.stations[0].replace(servers=plan.applied_to(model).stations[0].servers)])
    visits = simulate(staffed, 150, keep_visits=True, seed=9).visits
    return plan, np.mean(visits["start"] - visits["arrival"] <= 20)


def test_the_inputs_behind_a_full_report_are_found(report):
    model, proof = match(log_of(report))
    (station,) = model.stations
    assert proof.matches
    assert arrivals_a_day(model) == pytest.approx(860, rel=0.03)
    assert (station.service.mean, station.service.sd) == pytest.approx((250, 130), rel=0.12)
    assert (station.patience.mean, station.ring.mean) == pytest.approx((240, 8), rel=0.2)
    assert np.mean([count for _, count in station.servers]) == pytest.approx(74 / 8, rel=0.03)
    assert "cannot show balking" in proof.notes[0]


@pytest.mark.long
@pytest.mark.parametrize("lacking", [[], ["Agents"], ["Agents", "ATA"]])
def test_a_plan_from_totals_delivers_at_the_true_site(report, lacking):
    plan, share = delivered(match(log_of(report.drop(columns=lacking)))[0])
    assert share == pytest.approx(plan.outcome.overall.value, abs=0.03)


def test_counts_alone_need_a_handle_time_and_claim_nothing_of_today(report, tmp_path):
    counts = report[["Date", "Interval", "Offered"]]
    with pytest.raises(QueueLensError, match="Give the mean handle time"):
        match(log_of(counts))
    project, failures = completed(Project(log=log_of(counts, handle_time="258s")), Progress())
    assert (failures, project.proof.value.verdict, project.plan.value.today) == ([], CANNOT_CONFIRM, None)
    assert "Today's staff are not known" in project.plan.value.doubt
    assert delivered(project.model)[1] > 0.8
    words = " ".join(getattr(block, "text", "") for block in document_of(project, Progress()).sections[0].blocks)
    assert "cannot show balking" in words
    assert "nan" not in words
    write_project(project, tmp_path / "a.qlens")
    assert read_project(tmp_path / "a.qlens").proof.value.doubt == project.proof.value.doubt


@pytest.mark.parametrize("period", ["D", "W-SUN"])
def test_totals_of_whole_days_say_that_the_peaks_are_unknown(report, period):
    sums = report.groupby(report["Date"].dt.to_period(period).dt.start_time)
    table = sums[["Offered", "Answered", "Abandoned"]].sum().join(sums[["ASA", "AHT"]].mean()).reset_index()
    model, proof = match(log_of(table, open_hours="09:00-17:00", weekdays=["mon-sun"]))
    assert arrivals_a_day(model) == pytest.approx(report["Offered"].sum() / 28, rel=0.002)
    assert not proof.matches
    assert "short at the real peaks" in model.doubt


def test_agents_who_cannot_explain_the_waits_are_doubted(report):
    _, proof = match(log_of(report.assign(AHT=report["AHT"] * 0.7)))
    assert not proof.matches
    assert "wrap-up that the handle time leaves out" in proof.doubt
