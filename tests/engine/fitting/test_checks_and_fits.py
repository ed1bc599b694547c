"""`benchmarks/fitting.py` measures the same over many more logs."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.fitting import TRUTHS, censored_patience, check_log, drawn, one_server_log
from engine import Progress
from engine.fitting import Sample, fit_input, review
from engine.fitting.checks import assumption_checks
from engine.fitting.distributions import with_bootstrap
from engine.fitting.goodness import bootstrap
from engine.fitting.likelihood import fit_all, fit_family, simplest, simplest_of_all
from engine.fitting.observed import observe
from engine.fitting.patience import patience_of
from engine.fitting.plots import fit_figures
from engine.fitting.self_checks import self_checks
from engine.logs import Recipe, select
from engine.model import parse_distribution


def checks_of(log):
    observed = observe(log)
    return {check.name: check for check in (*assumption_checks(observed), *self_checks(observed))}


def test_p_values_are_uniform_on_sound_logs_with_a_rounded_clock():
    found = [checks_of(check_log("sound, on a 2 s clock", seed)) for seed in range(60)]
    p_values = pd.DataFrame([{name: check.p_value for name, check in checks.items()} for checks in found]).dropna(
        axis=1
    )
    assert len(p_values.columns) == 6
    assert all(stats.kstest(column, "uniform").pvalue > 0.005 for _, column in p_values.items())
    assert 0.02 < (p_values < 0.05).mean(axis=None) < 0.08
    assert all(checks[name].status != "fails" for checks in found for name in ("littles_law", "busy_time"))


def test_a_jump_in_the_rate_is_found_and_each_suggested_window_is_steady():
    log = check_log("a 50% jump", 1)
    checks = checks_of(log)
    before, after = checks["steady_arrivals"].stretches
    assert (checks["steady_arrivals"].status, checks["poisson_arrivals"].status) == ("fails", "passes")
    assert before.ends == pytest.approx(log.records["arrival"][500], rel=0.08)
    for stretch in (before, after):
        assert checks_of(select(log, Recipe(window=stretch.window)))["steady_arrivals"].status == "passes"


def test_correlation_a_trend_and_regular_arrivals_fail_their_own_checks():
    checks, rng = checks_of(check_log("correlation of 0.3", 1)), np.random.default_rng(1)
    assert checks["independent_arrivals"].status == checks["independent_service"].status == "fails"
    checks = checks_of(one_server_log(rng.gamma(2, 10, 1000), rng.gamma(3, 3, 1000) * np.linspace(1, 1.4, 1000)))
    assert [name for name, check in checks.items() if check.status == "fails"] == [
        "poisson_arrivals",
        "service_trend",
        "no_wait",
    ]
    assert "more regular" in checks["poisson_arrivals"].verdict


def test_on_a_large_log_a_small_departure_is_real_but_does_not_fail():
    rng, drift = np.random.default_rng(1), np.linspace(1, 1.05, 150_000)
    checks = checks_of(one_server_log(rng.gamma(1.06, 20, len(drift)) * drift, rng.gamma(3, 3, len(drift)) * drift))
    assert [checks[name].status for name in ("steady_arrivals", "poisson_arrivals", "service_trend")] == ["slight"] * 3


@pytest.mark.parametrize("text", TRUTHS)
def test_the_true_family_is_first_or_tied(text):
    truth = parse_distribution(text)
    fitted = fit_input(Sample(drawn(truth, 1000, 1)))
    own = next(fit for fit in fitted.ranking if fit.distribution.family == truth.family)
    assert own.aic <= fitted.ranking[0].aic + 4
    assert all(fit.distribution.cdf(-1e-9) == 0 for fit in fitted.ranking)
    assert len(fit_figures(fitted.sample, own.distribution, "Gap", "s")) == 4


@pytest.mark.parametrize("text", TRUTHS)
@pytest.mark.parametrize(("count", "reach"), [(200, 2), (5000, 0.3)])
def test_screening_chooses_what_fitting_every_family_would(text, count, reach):
    truth = parse_distribution(text)
    values, limits = drawn(truth, count, 2), np.random.default_rng(3).exponential(reach * truth.mean, count)
    sample = Sample(values[values <= limits], limits[values > limits])
    screened, full = simplest_of_all(sample), simplest(fit_all(sample))
    assert (screened.family, screened.parameters) == (full.family, pytest.approx(full.parameters, rel=0.002))


def test_a_censored_fit_agrees_with_scipy_and_recovers_the_mean():
    sample = censored_patience(parse_distribution("weibull(10, 7)"), 1)
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(sample.values, right=sample.censored), floc=0)
    assert fit_family("weibull", sample).distribution.mean == pytest.approx(
        stats.weibull_min.mean(shape, 0, scale), rel=0.003
    )
    assert len(sample.censored) == pytest.approx(16_000, abs=1)
    for truth in ("exp(10)", "weibull(10, 7)"):
        assert fit_input(censored_patience(parse_distribution(truth), 1)).mean.value == pytest.approx(10, rel=0.05)


def test_bootstrap_p_values_are_uniform_under_rounding_and_censoring():
    p_values = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        patience, waits = rng.exponential(4, 300), rng.exponential(4, 300) if seed % 2 else np.inf
        seen = np.floor(np.minimum(patience, waits) + rng.random(300))
        sample = Sample(seen[patience <= waits], seen[(patience > waits) & (seen > 0)], 1.0)
        p_values.append(bootstrap(fit_family("exp", sample).distribution, sample, False, seed, Progress()).p_value)
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_the_empirical_distribution_is_offered_when_nothing_fits():
    values = np.concatenate([drawn(parse_distribution(f"normal({mean}, 1)"), 150, 1) for mean in (5, 20)])
    fitted = with_bootstrap(fit_input(Sample(values)), 1, Progress())
    assert max(tested.p_value for tested in fitted.goodness.values()) < 0.05
    assert (fitted.recommended.family, fitted.recommended.mean) == ("empirical", pytest.approx(values.mean(), rel=1e-3))


def test_five_values_equal_values_and_zeros():
    five = fit_input(Sample(np.array([1, 2, 4, 7, 11.0])))
    assert five.best.mean == pytest.approx(5, rel=0.1)
    assert "hardly be told apart" in five.note
    assert "at least 5" in fit_input(Sample(np.array([1, 2.0]))).note
    assert str(fit_input(Sample(np.full(50, 3.0))).best) == "const(3)"
    assert "Every value is 0" in fit_input(Sample(np.zeros(50))).note
    some = np.append(np.zeros(30), drawn(parse_distribution("exp(5)"), 170, 1))
    assert fit_input(Sample(some)).recommended.mean == pytest.approx(some.mean(), rel=0.05)


def test_theory_is_the_papers_erlang_model():
    rng = np.random.default_rng(1)
    found = review(one_server_log(rng.exponential(2, 20_000), rng.gamma(3, 1 / 3, 20_000)), bootstrap=False)
    assert (found.theory.formula.name, str(found.inputs["service"].erlang_by_moments)[-2:]) == ("M/E3/1", "3)")
    assert found.theory.observed_wait == pytest.approx(found.theory.formula.mean_wait, rel=0.1)
    seen, theory = (layer.y for layer in found.theory.figures[0].layers)
    np.testing.assert_allclose(seen[:4], theory[:4], atol=0.012)


def test_a_true_family_of_patience_is_kept_when_the_longest_wait_ends_in_giving_up():
    rng = np.random.default_rng(1)
    patience, waits = rng.exponential(10, 2000), rng.uniform(0, 10, 2000)
    gave_up = patience <= waits
    sample = Sample(np.append(patience[gave_up], 10), waits[~gave_up])
    assert sample.kaplan_meier.survival[-1] == 0
    fitted = patience_of(sample)
    assert fitted.continuous
    assert fitted.cdf(np.array([10.0]))[0] == pytest.approx(1 - np.exp(-1), abs=0.04)


def test_patience_is_a_table_when_the_system_drops_everybody_at_one_wait():
    rng = np.random.default_rng(1)
    patience, waits = np.minimum(rng.exponential(10, 2000), 10), rng.uniform(0, 20, 2000)
    gave_up = patience <= waits
    fitted = patience_of(Sample(patience[gave_up], waits[~gave_up]))
    assert (fitted.family, max(fitted.parameters)) == ("discrete", 10)
