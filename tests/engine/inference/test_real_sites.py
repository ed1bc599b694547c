"""Demand at sites that break the plain likelihood, from a simulator that shares no code with the product."""

import json
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from engine import Progress, QueueLensError
from engine.cli import run
from engine.fitting import model_from_log
from engine.inference import estimate_demand, match, prepare, with_estimate
from engine.inference.cells import cells_of
from engine.inference.examination import examine
from engine.inference.rushes import _chain, _counts, _Likelihood
from engine.inference.simulators import starter_on_real_days
from engine.inference.wording import findings, headline, losses, patience_text
from engine.logs import Recipe, select
from engine.model import read_model
from engine.project import Project, read_project, write_project
from engine.project.analyses.demand import DEMAND
from engine.simulation import simulate
from tests.call_centre import counter, export, log_of
from tests.projects import as_json


def by_the_line(waiting, agents):
    return 0.9 ** (waiting + 1)


def in_rushes(rng):
    """A fifth come in rushes, which unlike the model's differ in length and in height."""
    rushes = [(rng.uniform(-900, 28_800), rng.uniform(500, 1500), rng.uniform(0.7, 1.3)) for _ in range(rng.poisson(4))]
    extra = [start + rng.uniform(0, length, rng.poisson(height * length / 25)) for start, length, height in rushes]
    return np.concatenate([rng.uniform(0, 28_800, rng.poisson(640)), *extra])


@pytest.fixture(scope="module")
def redials():
    return counter(1, agents=lambda hour: 6, joins=by_the_line, redial=0.5, withheld=0.3)


@pytest.fixture(scope="module")
def followed(redials):
    return estimate_demand(prepare(log_of(redials[0])))


def test_callers_numbers_give_the_customers_behind_the_attempts(redials, followed):
    table, customers, attempts = redials
    funnel, served = followed.funnel, (table["Outcome"] == "Answered").sum()
    assert attempts > 1.1 * customers
    assert (customers in funnel.customers, attempts in followed.arrivals) == (True, True)
    assert funnel.customers.value == pytest.approx(customers, rel=0.02)
    assert (funnel.chance.value, funnel.delay.mean) == (pytest.approx(0.5, abs=0.04), pytest.approx(320, rel=0.15))
    assert (funnel.served.value, funnel.known_share) == (served, pytest.approx(0.7, abs=0.02))
    assert funnel.lost_for_good.value == pytest.approx(funnel.customers.value - served, abs=1)
    assert followed.lost_revenue(10).value == 10 * funnel.lost_for_good.value
    assert "customers an hour" in headline(followed)
    assert "withhold their number are assumed" in findings(followed)[0]


def test_without_numbers_the_timing_or_the_users_word_stands_in(redials):
    table, customers, _ = redials
    log = log_of(table.drop(columns="Caller"))
    timed, typed = (estimate_demand(prepare(log, redial=share)) for share in (None, 0.5))
    assert (timed.funnel.evidence, typed.funnel.evidence) == ("timing", "typed")
    assert customers in timed.first_attempts
    assert any("redial" in warning for warning in timed.warnings)
    assert typed.first_attempts.value == pytest.approx(customers, rel=0.03)
    with pytest.raises(QueueLensError, match="Give 0% to 95%"):
        prepare(log, redial=40)


def test_those_who_come_back_after_service_and_a_switchboard_are_not_redials():
    table, customers, _ = counter(2, days=10, agents=lambda hour: 6)
    table.loc[::10, "Caller"] = "020 7946 0000"
    served = table.index[(table["Outcome"] == "Answered") & (table.index % 10 > 0)]
    again = served[served % 10 < 3][:-20]
    table.loc[again + 35, "Caller"] = table.loc[again, "Caller"].to_numpy()
    found = estimate_demand(prepare(log_of(table)))
    assert found.funnel.tried_again.value < 0.005 * customers
    assert found.funnel.came_back.value == pytest.approx(2 / 9, abs=0.03)
    assert any("wide allowance" in warning for warning in found.warnings)


def test_the_model_gets_its_retry_and_sees_redials_fall_with_more_staff(redials, followed):
    table, customers, attempts = redials
    built, proof = match(log_of(table))
    assert proof.matches
    for model in (built, with_estimate(model_from_log(log_of(table)), followed)):
        ample = model.replace(stations=[model.stations[0].replace(servers=30, staff_variation=None)])
        came = [20 * simulate(own, 200).stations["Queue"].arrivals.value for own in (model, ample)]
        assert came == pytest.approx([attempts, customers], rel=0.03)


def test_no_callers_number_is_saved_or_printed(redials, tmp_path, capsys):
    table = redials[0].iloc[:3000].rename(columns={"Caller": "Customer phone"})
    table.to_csv(path := tmp_path / "calls.csv", index=False)
    assert run(["import", str(path), "--out", str(tmp_path / "visits.csv")]) == 0
    assert run(["infer", str(path), "--replications", "2", "--out", str(tmp_path / "model.json"), "--json"]) == 0
    project = DEMAND.complete(Project(log=log_of(table), replications=2), Progress())
    write_project(project, tmp_path / "a.qlens")
    with zipfile.ZipFile(tmp_path / "a.qlens") as archive:
        saved = b"".join(map(archive.read, archive.namelist())).decode("latin-1")
    printed = capsys.readouterr().out
    assert "44 7700" not in saved + printed + (tmp_path / "visits.csv").read_text()
    again = read_project(tmp_path / "a.qlens")
    assert as_json(again.estimate) == as_json(project.estimate)
    assert again.log.records["caller"].max() == table["Customer phone"].nunique() - 1
    found = json.loads(printed[printed.index("{") :])
    assert found["first_attempts"]["value"] < found["demand"]["value"]
    assert read_model(tmp_path / "model.json").stations[0].retry.probability == pytest.approx(0.5, abs=0.08)


def test_rushes_are_found_and_are_not_taken_for_redials():
    sites = [counter(seed, joins=by_the_line, times=in_rushes) for seed in (1, 2, 3)]
    found = [estimate_demand(prepare(log_of(table.drop(columns="Caller")))) for table, _, _ in sites]
    assert np.mean([len(table) / customers for table, customers, _ in sites]) < 0.91
    assert np.mean([own.arrivals.value / site[1] for own, site in zip(found, sites, strict=True)]) == pytest.approx(
        1, abs=0.025
    )
    assert [own.funnel.evidence for own in found] == ["none"] * 3
    assert np.mean([[own.rushes.share, own.rushes.length] for own in found], axis=0) == pytest.approx(
        [0.2, 1080], rel=0.3
    )
    model, proof = match(log_of(sites[0][0]))
    assert (model.sources[0].rushes is not None, proof.misses) == (True, [])


def test_the_rushes_likelihood_is_the_product_of_its_matrices_and_its_gradient_is_right():
    examination = examine(prepare(log_of(counter(1, days=1, rate=14, agents=lambda hour: 2)[0])), Progress())
    cells, rates = cells_of(examination.exposure), examination.movements.smooth
    likelihood = _Likelihood(cells, rates, Progress())
    point = np.append([0.1, -1, 2, 0.3], np.full(likelihood.basis.shape[1], -0.2))
    (belief, transitions, levels), curve = _chain(point), np.exp(likelihood.basis @ point[4:])
    for joins, time, rate in zip(cells.joins[0], cells.time[0], rates[0], strict=True):
        own = levels[_counts][:, None] * curve
        belief = belief * np.prod(own**joins * np.exp(-own * rate * time), axis=1) @ transitions
    value, gradient = likelihood._with_gradient(point)
    assert value == pytest.approx(np.log(belief.sum()))
    nudged = [likelihood.passed(point + 1e-6 * step).log_likelihood for step in np.eye(len(point))]
    assert gradient == pytest.approx((np.array(nudged) - value) / 1e-6, abs=0.01)


def test_appointments_invent_no_demand():
    def booked(rng):
        return np.arange(0, 28_800, 130) + rng.normal(0, 100, 222)

    table, customers, _ = counter(1, agents=lambda hour: 2, times=booked)
    found = estimate_demand(prepare(log_of(table)))
    assert found.opinion.likelihood.value > 1.1 * customers
    assert found.arrivals.value == pytest.approx(customers, rel=0.015)
    assert "as even as appointments" in found.warnings[0]


@pytest.mark.long
def test_the_second_opinions_moment_is_a_standard_normal_under_the_true_curve_even_in_rushes():
    errors = []
    for seed in range(12):
        examination = examine(prepare(log_of(counter(seed, 8, joins=by_the_line, times=in_rushes)[0])), Progress())
        curves = np.array([by_the_line(examination.exposure.waiting, 7), np.ones(len(examination.exposure.waiting))])
        errors.append(np.divide(*examination.second_opinion.moment(examination.likelihood.chances(curves))))
    true, no_balking = np.transpose(errors)
    assert (abs(true.mean()) < 0.8, 0.5 < true.std() < 1.6, no_balking.mean() < -2) == (True, True, True)


@pytest.mark.parametrize("cue", ["line", "wait"])
def test_the_line_is_told_from_the_wait_where_the_staff_vary(cue):
    def joins(waiting, agents):
        return np.exp(-(waiting + 1) * 240 / (agents if cue == "wait" else 6) / 300)

    def times(rng):
        return np.append(rng.uniform(0, 14_400, rng.poisson(190)), rng.uniform(14_400, 28_800, rng.poisson(750)))

    log = log_of(counter(1, agents=lambda hour: 3 if hour < 13 else 12, joins=joins, times=times)[0])
    found = estimate_demand(prepare(log))
    station = with_estimate(model_from_log(log), found).stations[0]
    assert (found.cue, station.balk_threshold is None) == (cue, cue == "wait")
    if cue == "wait":
        assert station.balk_wait.cdf([100, 200]) == pytest.approx(1 - np.exp([-1 / 3, -2 / 3]), abs=0.08)


def test_ringing_and_wrap_up_between_ticks_invent_no_balking():
    settings = {"opens": 9, "closes": 17, "rate": 600, "agents": 42, "ring": 6.1, "wrap_up": 40.5}
    found = estimate_demand(prepare(log_of(export(lambda _: settings, 8))))
    assert (found.balked.value, found.shows_balking) == (0, False)


def test_marked_busy_signals_are_part_of_the_answer_and_hidden_hang_ups_are_not():
    table = counter(1, days=8)[0]
    busy = table.iloc[::5].assign(Outcome="Rejected", Answered=pd.NaT, Ended=pd.NaT)
    busy["Arrival"] = busy["Arrival"].dt.floor("h") + pd.to_timedelta(np.arange(len(busy)) * 997 % 3600, "s")
    log = log_of(pd.concat([table, busy]))
    found = estimate_demand(prepare(log))
    assert (found.balked.low, found.arrivals.value) == (len(busy), len(table) + len(busy))
    assert losses(found).startswith(f"The log marks {len(busy):,} who balked or were turned away")
    assert found.time / found.candidate.interarrival.mean == pytest.approx(found.arrivals.value, rel=0.01)
    hidden = estimate_demand(prepare(select(log_of(table), Recipe(hide_abandons_within="1s"))))
    assert (hidden.known_balked > 0, hidden.marks_counted) == (True, False)


def test_candidates_are_ranked_on_the_logs_own_days_and_staff():
    def day_of(date):
        return {"opens": 9, "closes": 17, "rate": [240, 40, 90][date.day % 3], "agents": [13, 3, 5][date.day % 3]}

    study = prepare(log_of(export(day_of, 18)))
    run = starter_on_real_days(study, estimate_demand(study).candidate)(1, range(18), Progress())
    run.run(10**6, 10**8)

    def by_kind_of_day(instants):
        joins = np.bincount(instants["day"] % 3, instants["joins"])
        return [*joins, *(instants["serving"][instants["day"] % 3 == kind].mean() for kind in range(3))]

    assert by_kind_of_day(run.instants) == pytest.approx(by_kind_of_day(study.timeline.instants), rel=0.07)


def test_patience_is_given_by_its_median_or_by_as_much_as_was_seen(followed):
    assert patience_text(followed).startswith("Half would give up within 3:")  # 300 s × log 2 is 3.5 minutes.
    patient = replace(followed.patience, times=np.array([0, 60.0]), band=np.array([[1, 0.8]] * 3), fitted=np.ones(2))
    assert "up to 1:00, by when 20% would give up" in patience_text(replace(followed, patience=patient))
