"""Ringing and wrap-up, the cap on occupancy, targets over a day or a week, and the ways of counting hang-ups."""

import itertools

import numpy as np
import pytest

from engine import QueueLensError
from engine.formulas import solve
from engine.model.week import on_weekday
from engine.prediction import plan_staff, staffing
from engine.prediction.plan_wording import promise
from engine.simulation import simulate
from tests.networks import network, one_station
from tests.plans import WEEK, played

TARGET = "80% within 20s"


@pytest.fixture(autouse=True)
def shorter_trials(monkeypatch):
    monkeypatch.setattr(staffing, "_CUSTOMERS_A_TRIAL", 120_000)


def test_erlangs_start_counts_ringing_and_wrap_up():
    model = one_station("exp(0.25)", 90, warm_up=30, service="exp(2)", ring="const(0.25)", wrap_up="const(0.75)")
    # Each takes a server for 3 minutes, and ringing leaves 15 of the 30 seconds.
    needed = next(c for c in range(13, 30) if solve(f"M/M/{c}", 4, 3).service_level(0.25) >= 0.8)
    assert plan_staff(model, "80% within 30s", 30).erlang.tolist() == [needed] * 2


@pytest.mark.parametrize(
    ("target", "words"), [(TARGET, "only 67% start within 20 s"), ("mean wait under 10s", "mean wait is 15 s")]
)
def test_a_target_that_ringing_alone_misses_is_refused(target, words):
    with pytest.raises(QueueLensError, match=f"Ringing alone .* {words}"):
        plan_staff(one_station("exp(1)", service="exp(2)", ring="uniform(0, 0.5)"), target)


@pytest.mark.parametrize("target_over", ["interval", "day"])
def test_a_target_that_ringing_all_but_misses_does_not_hire_without_end(target_over, monkeypatch):
    monkeypatch.setattr(staffing, "_CUSTOMERS_A_TRIAL", 10_000)
    model = one_station("exp(1)", 120, service="exp(2)", ring="uniform(0, 0.41)")  # 81.3% ring for under 20 s.
    with pytest.raises(QueueLensError, match="Ringing leaves too little room"):
        plan_staff(model, TARGET, 2, target_over=target_over)


@pytest.mark.parametrize("target_over", ["interval", "day"])
def test_a_cap_on_occupancy_gives_the_load_over_the_cap(target_over):
    model = one_station("exp(0.25)", 90, warm_up=30, service="exp(2)", ring="const(0.1)", wrap_up="exp(0.9)")
    plan = plan_staff(model, "50% within 1min", 30, most_occupancy=0.65, target_over=target_over)
    assert plan.outcome.counts.tolist() == [19, 19]  # 12 erlangs are 65% of 18.5 servers.
    assert plan.outcome.occupancy == pytest.approx(12 / 19, abs=0.005)
    with pytest.raises(QueueLensError, match="with that cap on occupancy, is impossible with at most 18"):
        plan_staff(model, "50% within 1min", 30, most_servers=18, most_occupancy=0.65, target_over=target_over)


def test_occupancy_goes_by_when_the_work_is_done():
    model = network([{"rates": [[0, 1], [30, 0.01]]}], [{"service": "const(30)"}], 60)
    plan = plan_staff(model, "50% within 30min", 30, most_occupancy=0.9)
    visits = played(plan.applied_to(model), 1000)
    worked = [(visits["end"].clip(a, a + 30) - visits["start"].clip(a, a + 30)).sum() / 1000 for a in (0, 30)]
    assert plan.outcome.occupancy[:2] == pytest.approx(worked / (30 * plan.outcome.counts), abs=0.02)
    assert plan.outcome.counts[1] > 15


def test_interrupted_work_is_not_counted_while_it_waits():
    station = {"service": "exp(3)", "discipline": "priority", "preempt": True}
    model = network([{"interarrival": "exp(1)", "class": {"a": 0.7, "b": 0.3}}], [station], 120, classes="ab")
    plan = plan_staff(model, "50% within 1min", 120)
    utilisation = simulate(plan.applied_to(model), 2000).stations["A"].utilisation.value
    assert plan.outcome.occupancy[-1] == pytest.approx(utilisation, abs=0.01)


@pytest.mark.parametrize("way", ["missed", "joined", "drop-short", "drop-all", "short-met"])
def test_each_way_of_counting_hang_ups_agrees_with_the_visits(way):
    model = one_station("exp(0.3)", 60, service="exp(3)", patience="exp(1)", balk_threshold="tri(0, 2, 8)")
    plan = plan_staff(model, TARGET, 60, hang_ups=way)
    visits = played(plan.applied_to(model), 2000)
    hung_up = visits[visits["outcome"] == "abandoned"]
    quick = (hung_up["leave"] - hung_up["arrival"] <= 1 / 3).sum()
    in_time, served = visits["in_time"].sum(), visits["start"].notna().sum()
    expected = {
        "missed": in_time / len(visits),
        "joined": in_time / (served + len(hung_up)),
        "drop-short": in_time / (served + len(hung_up) - quick),
        "drop-all": in_time / served,
        "short-met": (in_time + quick) / (served + len(hung_up)),
    }
    assert plan.outcome.overall.value == pytest.approx(expected.pop(way), abs=0.007)
    assert all(abs(plan.outcome.overall.value - other) > 0.007 for other in expected.values())
    assert f"Lost: {plan.outcome.share_lost[-1]:.1%}" in promise(plan)
    assert plan.outcome.share_lost[-1] == pytest.approx(1 - served / len(visits), abs=0.007)


def test_a_service_level_that_hides_heavy_losses_is_pointed_out():
    plan = plan_staff(one_station("exp(0.3)", 60, service="exp(3)", patience="exp(0.1)"), TARGET, hang_ups="drop-all")
    assert "only because of how it counts hang-ups" in plan.warnings[0]
    assert "of those who were served" in promise(plan)


def test_a_target_over_the_day_is_within_a_server_of_the_best_by_erlang_a():
    # Intervals are so long beside a service that each is in its steady state.
    rates = [0.5, 6, 2]
    source = {"rates": [[200 * n, rate] for n, rate in enumerate(rates)]}
    model = network([source], [{"service": "exp(1)", "patience": "exp(2)"}], 600)
    in_time = [
        {c: r * solve(f"M/M/{c}+M", r, 1, mean_patience=2).service_level(1 / 3) for c in range(1, 11)} for r in rates
    ]
    best = min(
        sum(counts)
        for counts in itertools.product(range(1, 11), repeat=3)
        if sum(own[count] for own, count in zip(in_time, counts, strict=True)) >= 0.8 * sum(rates)
    )
    plan = plan_staff(model, TARGET, 200, target_over="day")
    assert best <= plan.outcome.counts.sum() <= best + 1
    assert plan.outcome.counts.sum() < plan_staff(model, TARGET, 200).outcome.counts.sum()
    worst = int(np.argmin(plan.outcome.results[0, :-1, 0]))
    assert f"The worst interval is {('00:00', '03:20', '06:40')[worst]}" in promise(plan)


def test_targets_over_each_day_and_over_the_week_are_met_with_fewer_hours():
    by_interval, by_day, by_week = (plan_staff(WEEK, TARGET, 30, target_over=o) for o in ("interval", "day", "week"))
    assert max(by_day.hours(), by_week.hours()) < by_interval.hours()
    for weekday in by_day.by_weekday:
        assert played(on_weekday(by_day.applied_to(WEEK), weekday), 1000)["in_time"].mean() > 0.79
    assert 0.795 < played(by_week.applied_to(WEEK), 4000)["in_time"].mean() < 0.82


def test_the_rest_of_the_day_can_make_up_for_a_peak_that_the_most_servers_cannot_meet():
    model = network([{"rates": [[0, 1], [180, 3]]}], [{"service": "exp(2)", "patience": "exp(2)"}], 210)
    with pytest.raises(QueueLensError, match="impossible"):
        plan_staff(model, TARGET, 30, most_servers=6)
    plan = plan_staff(model, TARGET, 30, most_servers=6, target_over="day")
    assert played(plan.applied_to(model), 1500)["in_time"].mean() > 0.79
    with pytest.raises(QueueLensError, match="impossible over the day with at most 3"):
        plan_staff(model, TARGET, 30, most_servers=3, target_over="day")


@pytest.mark.parametrize("option", [{"most_occupancy": 85}, {"target_over": "month"}, {"hang_ups": "ignored"}])
def test_a_bad_option_is_blamed(option):
    with pytest.raises(QueueLensError) as caught:
        plan_staff(WEEK, TARGET, **option)
    assert caught.value.field in option
