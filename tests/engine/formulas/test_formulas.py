import json
import math
import random

import numpy as np
import pytest

from engine import QueueLensError
from engine.cli import run
from engine.formulas import customers_needed, solve
from engine.formulas.observing import observers
from engine.model import parse_distribution
from engine.simulation import simulate
from tests.networks import one_station


def near(value, places=7):
    return pytest.approx(value, abs=0.6 * 10**-places)


@pytest.mark.parametrize(
    ("service", "load", "precision", "count"),
    [("exp(1)", 0.9, 0.05, 681_072), ("erlang(1, 3)", 0.5, 0.05, 28_769), ("erlang(1, 6)", 0.1, 0.1, 7_768)],
)
def test_mcnickles_table_1(service, load, precision, count):
    assert customers_needed(load, parse_distribution(service), precision) == pytest.approx(count, abs=1)


def test_erlangs_reference_values():
    for servers, load, chance in ((144, 143, 0.9012833), (1000, 950, 0.0682534), (10_000, 9900, 0.2227769)):
        assert solve(f"M/M/{servers}", load, 1).p_wait == near(chance)
    assert solve("M/M/10/10", 7, 1).p_block == solve("M/D/10/10", 7, 1).p_block == near(0.0787409)
    impatient = solve("M/M/10+M", 10, 1, mean_patience=1)
    assert (impatient.p_wait, impatient.p_abandon) == (near(0.5420703), near(0.1251100))
    levels = [solve(f"M/M/{agents}", 100 / 30, 3).service_level(1 / 3) for agents in (13, 14)]
    assert levels == [near(0.7955948), near(0.8883500)]


def test_one_servers_reference_values():
    three = solve("M/E3/1", 0.5, 1)
    assert three.state_probabilities[:4] == near([0.5, 0.2939815, 0.1265539, 0.0495033])
    assert three.service_level(1) == near(0.7515853)
    assert solve("M/G/1", 0.5, 1, service_cv=3**-0.5).service_level(1) == near(0.7515853, 6)
    assert solve("M/E20/1", 0.95, 1).service_level(40) == near(0.9798481)
    fixed = solve("M/D/1", 0.9, 1)
    present = np.arange(len(fixed.state_probabilities))
    assert fixed.mean_present == near(4.95)
    assert fixed.state_probabilities @ (present - 4.95) ** 2 == near(23.7825, 6)
    # Erlang's own series, which is safe for a short wait.
    series = 0.1 * sum((0.9 * (k - 2.5)) ** k / math.factorial(k) * math.exp(0.9 * (2.5 - k)) for k in range(3))
    assert fixed.service_level(2.5) == near(series)


def test_every_formula_holds_at_ten_thousand_servers():
    for kendall, extra in (("/10000", {}), ("/12000", {}), ("+M", {"mean_patience": 5}), ("", {})):
        for load in (10, 9900, 11_000):
            result = solve(f"M/M/10000{kendall}", load, 1, **extra)
            if result.stable:
                assert result.state_probabilities.sum() == pytest.approx(1)
                served = load * (1 - result.p_block) * (1 - result.p_abandon)
                assert served == pytest.approx(10_000 * result.utilisation)
                assert 0 <= result.service_level(0) <= result.service_level(0.1) <= 1
            else:
                assert (kendall, load) == ("", 11_000)


@pytest.mark.parametrize("seed", range(14))
def test_formulas_agree_with_the_kernel(seed):
    rng = random.Random(seed)
    load, servers, room, k = rng.uniform(0.5, 0.8), rng.randint(2, 6), rng.randint(1, 5), rng.randint(2, 6)
    kendall, extra, station = [
        (f"M/M/{servers}", {}, {"servers": servers}),
        (f"M/M/{servers}/{servers + room}", {}, {"servers": servers, "waiting_room": room}),
        (f"M/M/{servers}+M", {"mean_patience": 0.7}, {"servers": servers, "patience": "exp(0.7)"}),
        (f"M/E{k}/1/{room + 1}", {}, {"service": f"erlang(1, {k})", "waiting_room": room}),
        ("M/D/1", {}, {"service": "const(1)"}),
        ("M/H2/1", {"service_cv": 1.6}, {"service": "hyperexp(1, 1.6)"}),
        ("M/G/1", {"service_cv": 1.3}, {"service": "gamma(1, 1.3)"}),
    ][seed % 7]
    rate = load * station.get("servers", 1) * (1.6 if "waiting_room" in station or "patience" in station else 1)
    theory = solve(kendall, rate, 1, **extra)
    model = one_station(f"exp({1 / rate})", 20_000, 500, **{"service": "exp(1)", **station})
    found = simulate(model, 20).stations["A"]
    for estimate, value in (
        (found.mean_wait, theory.mean_wait),
        (found.mean_queue, theory.mean_queue),
        (found.p_no_wait, 1 - theory.p_wait),
    ):
        assert abs(estimate.value - value) < estimate.high - estimate.low
    assert found.rejected.value / found.arrivals.value == pytest.approx(theory.p_block, abs=0.004)
    assert theory.wait_cdf(np.array([found.wait_quantiles[0.9].value]))[0] == pytest.approx(0.9, abs=0.008)
    visits = simulate(model, 4, keep_visits=True).visits.query("outcome in ('served', 'abandoned')")
    assert theory.service_level(0.5) == pytest.approx((visits["start"] - visits["arrival"] <= 0.5).mean(), abs=0.02)


def test_welchs_move_up_time_against_a_plain_recursion():
    rng, free, waits = np.random.default_rng(1), 0.0, []
    for gap, work in zip(rng.exponential(2, 400_000).tolist(), rng.gamma(4, 0.25, 400_000).tolist(), strict=True):
        waits.append(max(free - gap, 0))
        free = waits[-1] + work + 0.4 * (waits[-1] > 0)
    theory, waits = solve("M/E4/1", 0.5, 1, move_up=0.4), np.array(waits)
    assert (theory.mean_wait, theory.p_wait) == pytest.approx((waits.mean(), np.mean(waits > 0)), rel=0.025)
    assert theory.service_level(2) == pytest.approx(np.mean(waits <= 2), abs=0.008)
    assert theory.state_probabilities @ np.arange(len(theory.state_probabilities)) == near(theory.mean_present)


def test_a_modelled_mean_wait_varies_less_than_a_measured_one_as_in_the_papers_figures():
    found = observers(0.5, np.random.default_rng(1).gamma(3, 1 / 3, 50_000), 1, None, 100)
    assert found.measured.mean() == pytest.approx(2 / 3, rel=0.06)
    assert found.modelled.std() < 0.75 * found.measured.std()


def test_an_overload_is_unstable_with_no_negative_wait(capsys):
    assert run(["formula", "M/M/14", "--arrival-rate", "15", "--mean-service", "1", "--within", "20s", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["stable"], found["mean_wait"], found["p_wait"], found["service_level"]) == (False, None, 1, 0)


def test_only_the_approximation_is_labelled_as_one():
    rough = solve("G/G/3", 2.4, 1, service_cv=0.5, arrival_cv=1.5)
    assert (rough.approximate, solve("M/M/3", 2.4, 1).approximate) == (True, False)
    assert solve("D/D/1", 0.9, 1).p_wait == 0
    assert solve("D/M/1", 0.9, 1).p_wait == pytest.approx(0.8069, abs=0.01)  # The root of x = exp((x - 1) / 0.9).
    assert rough.mean_wait == pytest.approx(1.25 * solve("M/M/3", 2.4, 1).mean_wait)


@pytest.mark.parametrize(
    ("kendall", "extra", "words"),
    [
        ("MM1", {}, "Kendall"),
        ("M/G/1", {}, "needs the CV"),
        ("M/M/1", {"service_cv": 2}, "Use G"),
        ("M/M/3/2", {}, "fewer places"),
        ("M/M/3", {"mean_patience": 2}, r"M/M/3\+M"),
        ("M/M/3+M", {}, "mean patience"),
        ("M/D/2/5", {}, "no formula"),
        ("M/M/0", {}, "servers"),
    ],
)
def test_an_input_is_never_ignored_or_guessed(kendall, extra, words):
    with pytest.raises(QueueLensError, match=words):
        solve(kendall, 0.5, 1, **extra)
