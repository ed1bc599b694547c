"""Models from the exports of a call centre that the product did not simulate."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from engine import QueueLensError
from engine.cli import run
from engine.fitting import compare, model_from_log
from engine.fitting.site import site_of
from engine.inference import match
from engine.model import read_model
from engine.model.week import days_of
from engine.simulation import simulate
from engine.simulation.logs import simulated_log
from tests.call_centre import export, log_of
from tests.networks import network

PLAIN = {"opens": 9, "closes": 15, "rate": 90, "agents": 7}
UNSEEN = {"ring": 8, "wrap_up": 40, "break_chance": 0.04}


def week(date):
    """A busy Monday, a short quiet Saturday, a closed Sunday, and a holiday on Wednesday 11 March."""
    own = {0: {"rate": 130, "agents": 10}, 5: {"opens": 10, "closes": 13, "rate": 40, "agents": 4}}
    holiday = {"rate": 15} if (date.month, date.day) == (3, 11) else {}
    return None if date.weekday() == 6 else PLAIN | UNSEEN | own.get(date.weekday(), {}) | holiday


@pytest.fixture(scope="module")
def matched():
    """The week, with an outage on 17 March and a few callers who tried after midnight."""
    table = export(week)
    table = table[~table["Arrival"].between("2026-03-17 11:00", "2026-03-17 12:30")]
    night = pd.to_datetime(["2026-03-03 00:10", "2026-03-12 00:20", "2026-03-19 00:05"])
    strays = pd.DataFrame({"Arrival": night, "Ended": night + pd.Timedelta("40s"), "Outcome": "Abandoned"})
    return match(log_of(pd.concat([table, strays])))


def test_each_weekday_has_its_hours_and_those_that_are_alike_share_their_rates(matched):
    model, _ = matched
    assert (model.run.opens, model.run.lead_in) == ("09:00", 0)
    assert model.run.week == {**dict.fromkeys(["mon", "tue", "wed", "thu", "fri"], (0, 21600)), "sat": (3600, 14400)}
    arrivals = {day.weekday: day.arrivals(model.sources[0]) for day in days_of(model)}
    assert [arrivals[day] for day in ("mon", "tue", "wed")] == pytest.approx([780, 540, 540], rel=0.05)
    assert arrivals["sat"] == pytest.approx(120, rel=0.12)
    assert len({arrivals[day] for day in ("tue", "wed", "thu", "fri")}) <= 2
    assert model.sources[0].day_factor_cv < 0.04


def test_the_holiday_the_outage_and_the_strays_are_left_out_and_listed(matched):
    notes = " ".join(matched[1].notes)
    assert "Set aside as not typical: 2026-03-11" in notes
    assert "outage or a closure: 2026-03-17 from 1" in notes
    assert "outside the usual hours: 3 arrivals" in notes
    assert matched[1].fitted.days == 23


def test_ringing_and_wrap_up_are_told_from_breaks(matched):
    model, proof = matched
    station = model.stations[0]
    assert (station.ring.mean, station.wrap_up.mean, station.service.mean) == pytest.approx((8, 40, 200), rel=0.05)
    assert (station.wrap_up_by_queue, station.service_by_time, station.balk_threshold) == (None, None, None)
    # A break of 11 minutes follows 4% of calls, and each agent takes about 12.5 calls an hour.
    assert proof.attendance.shrinkage == pytest.approx(0.04 * 11 * 12.5 / 60, abs=0.025)
    assert len(proof.attendance.servers) == 10


def test_a_true_model_matches_and_its_replay_follows_each_day(matched):
    model, proof = matched
    assert (proof.verdict, proof.doubt, model.doubt) == ("The model matches the log", "", "")
    assert set(proof.held_out.by_weekday) >= {"mon", "sat"}
    assert len(proof.replay.by_day) == 23
    assert proof.replay.totals(True) == pytest.approx(proof.replay.totals(False), rel=0.2)


@pytest.mark.parametrize(
    ("settings", "ring", "wrap_up"),
    [
        ({}, 0, 0),
        ({"break_chance": 0.04}, 0, 0),
        ({"ring": 10}, 10, 0),
        ({"wrap_up": 15, "agents": 6}, 0, 15),
        ({"talk": 900, "wrap_up": 420, "rate": 14, "agents": 6, "break_chance": 0.03, "patience": 3000}, 0, 420),
        ({"rate": 900, "agents": 66, **UNSEEN}, 8, 40),
    ],
)
def test_time_between_calls_of_any_size_or_none(settings, ring, wrap_up):
    days = 4 if settings.get("rate") == 900 else 28
    handover = site_of(log_of(export(lambda _: PLAIN | {"agents": 6} | settings, days)), None, None).handover
    assert (handover.ring.mean.value, handover.wrap_up.mean.value) == pytest.approx((ring, wrap_up), rel=0.07)


@pytest.mark.parametrize("wrap_up", [0, 40])
def test_with_no_names_the_queues_history_gives_the_wrap_up_and_says_how_sure(wrap_up):
    log = log_of(export(lambda _: PLAIN | {"wrap_up": wrap_up, "agents": 6}, names=False))
    found = site_of(log, None, None).handover.wrap_up
    assert (found.evidence, found.mean.value) == ("history", pytest.approx(wrap_up, abs=8))
    assert wrap_up in found.mean


def test_a_column_or_the_users_word_beats_what_the_gaps_show():
    table = export(lambda _: PLAIN | UNSEEN, 7)
    assert model_from_log(log_of(table), wrap_up=25, ring=0).stations[0].wrap_up.mean == 25
    with_a_column = log_of(table.assign(**{"Wrap-up": np.where(table["Answered"].isna(), "", "0:00:33")}))
    assert str(model_from_log(with_a_column).stations[0].wrap_up) == "const(33)"
    with pytest.raises(QueueLensError, match="0 or more"):
        model_from_log(with_a_column, wrap_up=-1)


def test_where_too_few_wait_the_notes_say_that_wrap_up_cannot_be_seen():
    _, proof = match(log_of(export(lambda _: PLAIN | {"agents": 30, "wrap_up": 40}, 3)))
    assert any("cannot show whether servers wrap up" in note for note in proof.notes)


def test_service_by_hour_is_found_only_where_it_is_there():
    log = log_of(export(lambda _: PLAIN | {"talk": lambda second: 160 if second < 12 * 3600 else 240}, 14))
    station = model_from_log(log).stations[0]
    means = [factor * station.service.mean for _, factor in station.service_by_time]
    assert means == pytest.approx([160] * 3 + [240] * 3, rel=0.06)


def test_a_head_start_a_changing_mix_and_hurried_wrap_up_are_recovered():
    mixes = [[0, {"gold": 0.1, "plain": 0.9}], [120, {"gold": 0.5, "plain": 0.5}]]
    source = {"interarrival": "exp(0.62)", "class": {"gold": 0.3, "plain": 0.7}, "class_by_time": mixes}
    station = {"servers": 5, "service": "exp(2.5)", "patience": "exp(15)", "head_start": {"gold": 1.5}}
    station |= {"wrap_up": "gamma(0.6, 0.3)", "wrap_up_by_queue": [[3, 0.5]]}
    truth = network([source], [station], 240, ["gold", "plain"], opens="09:00", drain=True)
    model = model_from_log(simulated_log(truth, 40))
    (source,), (station,) = model.sources, model.stations
    assert (station.discipline, station.servers) == ("fifo", 5)
    assert station.head_start == {"gold": pytest.approx(1.5, rel=0.05)}
    assert [shares["gold"] for _, shares in source.class_by_time] == pytest.approx([0.1, 0.1, 0.5, 0.5], abs=0.03)
    (_, slow), *_, (_, fast) = station.wrap_up_by_queue
    assert (slow * station.wrap_up.mean, fast * station.wrap_up.mean) == pytest.approx((0.6, 0.3), rel=0.12)


def test_a_class_that_is_set_only_on_joining_the_line_does_not_skew_the_mix():
    table = export(lambda _: PLAIN, 14)
    waited = table["Answered"].fillna(table["Ended"]) - table["Arrival"] > pd.Timedelta(0)
    table["Class"] = np.where(
        waited, np.random.default_rng(1).choice(["none", "gold"], len(table), p=[0.2, 0.8]), "none"
    )
    assert model_from_log(log_of(table)).sources[0].class_shares["gold"] == pytest.approx(0.8, abs=0.04)


def test_a_model_whose_totals_agree_but_whose_evening_does_not_is_named_for_it():
    """Its staff are the truth's, in the other order."""
    station = {"service": "exp(3)", "patience": "exp(5)"}
    truth = network([{"interarrival": "exp(0.6)"}], [station | {"servers": [[0, 5], [120, 7]]}], 240, opens="16:00")
    wrong = truth.replace(stations=[truth.stations[0].replace(servers=[[0, 7], [120, 5]])])
    log = simulated_log(truth, 30)
    found = compare(wrong, log)
    assert found.totals(True) == pytest.approx(found.totals(False), rel=0.15)
    assert (found.verdict, compare(truth, log, seed=2).matches) == ("The model does not match the log", True)
    assert "abandonment from 16:00 to 20:00" in found.misses


def test_a_model_that_treats_monday_as_any_day_is_named_for_it():
    log = log_of(export(lambda date: PLAIN | {"rate": 125 if date.weekday() == 0 else 85}))
    model = model_from_log(log)
    pooled = model.replace(sources=[model.sources[0].replace(rates_by_weekday=None)])
    assert compare(model, log).matches
    assert "on Mondays" in compare(pooled, log).misses[0]


def test_plenty_of_visits_and_a_gross_miss_is_never_put_down_to_chance(matched):
    fitted = matched[1].fitted
    wide = np.array([fitted.observed * 2.7, fitted.observed * 0, fitted.observed * 9])
    assert replace(fitted, simulated=wide, by_weekday={}).verdict == "The model does not match the log"


def test_a_site_that_never_closes_starts_with_the_queue_of_the_night_before():
    model = model_from_log(log_of(export(lambda _: {"opens": 0, "closes": 24, "rate": 60, "agents": 4}, 7)))
    assert (model.run.length, model.run.week, model.run.lead_in > 0) == (86400, None, True)


@pytest.mark.parametrize("seed", range(4))
def test_three_visits_a_day_give_no_wild_spread_and_no_long_wait(seed):
    settings = {"opens": 0, "closes": 24, "rate": 3 / 24, "agents": 5, "talk": 1800}
    model, _ = match(log_of(export(lambda _: settings, 20, seed, names=False)))
    found = simulate(model, 700).stations["Queue"]
    assert model.sources[0].day_factor_cv < 0.6
    assert (found.mean_wait.value < 300, found.arrivals.value) == (True, pytest.approx(3, abs=1))


def test_the_command_gives_the_replay_and_writes_a_doubt_that_a_plan_can_repeat(tmp_path, capsys):
    export(lambda _: PLAIN | UNSEEN, 7).to_csv(log := tmp_path / "calls.csv", index=False)
    assert run(["model", str(log), "--servers", "9", "--out", str(tmp_path / "model.json"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert sum(period["visits"] for period in found["periods"]) == found["visits"] == len(pd.read_csv(log))
    assert (found["replay"]["observed"], len(found["replay"]["by_day"])) == (pytest.approx(found["observed"]), 7)
    assert (found["matches"], found["warnings"][0]) == (False, read_model(tmp_path / "model.json").doubt)
    assert "misses the wait over the whole log" in found["warnings"][0]
