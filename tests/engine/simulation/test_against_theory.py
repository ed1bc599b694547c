"""Long runs beside closed forms and Ciw.

Many values are checked, so each gets a 99.9% interval, and one test checks that the 95% intervals cover.
"""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.peers import run_on_ciw
from engine.estimate import mean_of
from engine.model import parse_distribution
from engine.simulation import simulate
from tests.networks import network, one_station


def half_width(estimate):
    return estimate.high - estimate.value


def assert_agrees(estimate, truth, within=0.05):
    assert abs(estimate.value - truth) <= 1.75 * half_width(estimate)
    assert half_width(estimate) <= within * truth


def birth_and_death(rate, servers, patience=math.inf, room=400):
    """The chance of each number present, with a mean service of 1."""
    present = np.arange(1, servers + room + 1)
    leaving = np.minimum(present, servers) + np.maximum(present - servers, 0) / patience
    weights = np.append(1, np.cumprod(rate / leaving))
    return weights / weights.sum()


def long_run(model):
    return simulate(model, 40).stations


@pytest.mark.parametrize(("rate", "servers"), [(0.5, 1), (2.5, 3), (8, 10), (125, 140)])
def test_mmc_agrees_with_erlang_c(rate, servers):
    length = 40_000 / rate
    result = long_run(one_station(f"exp({1 / rate})", length, length / 10, servers=servers, service="exp(1)"))["A"]
    waits, spare = birth_and_death(rate, servers)[servers:].sum(), servers - rate
    assert_agrees(result.p_no_wait, 1 - waits)
    assert_agrees(result.mean_wait, waits / spare, within=0.15)
    assert_agrees(result.mean_queue, rate * waits / spare, within=0.15)
    assert_agrees(result.utilisation, rate / servers)
    assert_agrees(result.wait_quantiles[0.95], math.log(waits / 0.05) / spare, within=0.15)


def test_erlang_a_agrees_with_the_reference_values():
    model = one_station("exp(0.1)", 4000, 50, servers=10, service="exp(1)", patience="exp(1)")
    result = long_run(model)["A"]
    assert_agrees(result.p_no_wait, 1 - 0.5420703)
    assert_agrees(result.abandoned, 0.1251100 * 39_500)
    assert_agrees(result.mean_wait, 0.1251100)  # The share who give up is the mean wait over the mean patience.


def test_a_loss_system_agrees_with_erlang_b_for_any_service():
    model = one_station("exp(1)", 20_000, 100, servers=10, service="lognormal(7, 10)", waiting_room=0)
    assert_agrees(long_run(model)["A"].rejected, 0.0787409 * 19_900)


def test_balking_follows_the_thresholds_that_a_triangle_gives():
    model = one_station("exp(0.8)", 20_000, 200, service="exp(1)", balk_threshold="tri(3, 6, 9)")
    joins = np.append(1, 1 - np.cumsum([0, 0, 0, 0, 1 / 18, 1 / 6, 5 / 18, 5 / 18, 1 / 6, 1 / 18]))
    weights = np.append(1, np.cumprod(1.25 * joins[:-1]))
    assert_agrees(long_run(model)["A"].balked, 1.25 * 19_800 * (1 - joins) @ weights / weights.sum())


def test_a_jackson_network_with_feedback_has_the_product_form():
    routes = [{"to": "A", "probability": 0.2}, {"to": "B", "probability": 0.5}]
    stations = [
        {"service": "exp(0.4)", "routing": routes},
        {"service": "exp(0.9)", "routing": [{"to": "A", "probability": 0.3}]},
    ]
    result = simulate(network([{"interarrival": "exp(1)"}], stations, 20_000, warm_up=500), 40)
    loads = np.array([0.4, 0.5 * 0.9]) / 0.65
    for name, load in zip("AB", loads, strict=True):
        assert_agrees(result.stations[name].utilisation, load)
        assert_agrees(result.stations[name].mean_queue, load**2 / (1 - load))
    assert_agrees(result.network.mean_time, sum(loads / (1 - loads)))


@pytest.mark.parametrize("preempt", [False, True])
def test_mg1_with_priorities_agrees_with_cobham(preempt):
    sources = [{"interarrival": "exp(4)", "class": "high"}, {"interarrival": "exp(5)", "class": "low"}]
    service = {"high": "const(1)", "low": "gamma(2, 3)"}
    station = {"service": service, "discipline": "priority", "preempt": preempt}
    result = simulate(network(sources, [station], 100_000, ["high", "low"], warm_up=1000), 40)
    high_work, low_work = 0.25 * 1 / 2, 0.2 * 13 / 2
    waits = result.stations["A"].classes
    assert_agrees(waits["high"].mean_wait, (high_work + low_work * (not preempt)) / 0.75)
    assert_agrees(waits["low"].mean_wait, low_wait := (high_work + low_work) / (0.75 * 0.35))
    assert_agrees(result.network.classes["low"].mean_time, low_wait + 2 / (0.75 if preempt else 1))


@pytest.mark.parametrize("discipline", ["lifo", "random"])
def test_the_order_of_service_leaves_the_mean_wait_and_lengthens_the_tail(discipline):
    result = long_run(one_station("exp(1.25)", 50_000, 500, service="exp(1)", discipline=discipline))["A"]
    assert_agrees(result.mean_wait, 4)
    assert result.wait_quantiles[0.95].low > 5 * math.log(0.8 / 0.05)


def test_a_server_that_breaks_down_serves_at_its_availability():
    breakdowns = {"up": "exp(8)", "repair": "uniform(1, 3)"}
    model = one_station("const(0.5)", 10_000, service="const(1)", waiting_room=5, breakdowns=breakdowns)
    assert_agrees(long_run(model)["A"].utilisation, 0.8)


def test_changing_rates_give_poisson_counts_and_the_day_factor_a_negative_binomial():
    source = {"rates": [[10, 2], [20, 0], [30, 0.5]]}
    for cv in (0, 0.3):
        model = network([{**source, "day_factor_cv": cv}], [{"servers": "inf", "service": "const(1)"}], 50)
        visits = simulate(model, 4000, keep_visits=True).visits
        counts = pd.crosstab(visits["day"], visits["arrival"] // 10)
        assert list(counts.columns) == [1, 3, 4]
        for period, mean in ((1, 20), (3, 5), (4, 5)):
            assert_agrees(mean_of(counts[period].to_numpy(float)), mean)
            assert counts[period].var() == pytest.approx(mean + (cv * mean) ** 2, rel=0.1)


@pytest.mark.parametrize(
    "text",
    [
        *(
            "exp(3)",
            "uniform(2, 5)",
            "tri(1, 2, 6)",
            "tri(0, 0, 1)",
            "erlang(4, 3)",
            "gamma(2, 1)",
            "gamma(2, 4)",
        ),
        *("lognormal(10, 5)", "weibull(3, 1)", "weibull(3, 6)", "hyperexp(2, 5)", "normal(1, 2)"),
        *("discrete(1: 0.2, 2: 0, 5: 0.5, 9: 0.3)", "empirical(7, 1, 1, 3)"),
    ],
)
def test_each_distribution_is_drawn_as_scipy_defines_it(text):
    model = network([{"times": [0], "batch": 50_000}], [{"servers": "inf", "service": text}], drain=True)
    drawn, law = simulate(model, 1, keep_visits=True).visits["end"].to_numpy(), parse_distribution(text)
    if law.continuous:
        assert stats.kstest(drawn, law.cdf).pvalue > 0.001
    else:
        values, counts = np.unique(drawn, return_counts=True)
        assert list(values) == list(law.atoms()[0])
        assert stats.chisquare(counts, law.atoms()[1] * len(drawn)).pvalue > 0.001
    assert drawn.mean() == pytest.approx(law.mean, abs=3.5 * law.sd / math.sqrt(len(drawn)))
    assert drawn.std() == pytest.approx(law.sd, rel=0.05)


def test_the_95_percent_intervals_cover_95_percent():
    model = one_station("exp(2)", 3000, 100, service="exp(1)")
    results = [simulate(model, 10, seed=seed, threads=1).stations["A"] for seed in range(300)]
    for truth, estimates in (
        (1.0, [result.mean_wait for result in results]),
        (0.5, [result.utilisation for result in results]),
        (2 * math.log(5), [result.wait_quantiles[0.9] for result in results]),
    ):
        assert 0.91 <= np.mean([truth in estimate for estimate in estimates]) <= 0.985


@pytest.mark.long
def test_the_workshop_agrees_with_ciw(workshop):
    model = workshop.replace(run={"length": 8000})
    days = [pd.DataFrame(run_on_ciw(model, seed)) for seed in range(24)]
    ours = simulate(model, 200).stations

    def assert_same(estimate, measure, node):
        theirs = mean_of(np.array([measure(day[day["node"] == node]) for day in days], float))
        assert abs(estimate.value - theirs.value) <= 1.75 * math.hypot(half_width(estimate), half_width(theirs))
        assert half_width(theirs) < 0.1 * theirs.value

    assert_same(ours["Intake"].balked, lambda day: (day["record_type"] == "baulk").sum(), 1)
    assert_same(ours["Intake"].abandoned, lambda day: (day["record_type"] == "renege").sum(), 1)
    assert_same(ours["Intake"].mean_blocked, lambda day: day["time_blocked"].mean(), 1)
    for node, station in enumerate(model.stations, 1):
        assert_same(ours[station.name].mean_wait, lambda day: day["waiting_time"].mean(), node)
        assert_same(ours[station.name].served, lambda day: (day["record_type"] == "service").sum(), node)
