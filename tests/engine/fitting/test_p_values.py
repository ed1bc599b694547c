import numpy as np
import pytest
from scipy import stats

from engine.fitting.p_values import spearman_p_value, uniformity


@pytest.mark.parametrize("count", [10, 30, 200, 5000])
def test_both_tests_agree_with_scipys_from_plain_to_glaring_departures(count):
    rng = np.random.default_rng(count)
    for departure in np.linspace(0, 6, 25) / np.sqrt(count):
        values = rng.random(count) ** (1 + departure)
        known = stats.kstest(values, "uniform")
        assert uniformity(values) == (pytest.approx(known.statistic), pytest.approx(known.pvalue, abs=0.002))
        tied = np.round(departure * 3 * values + rng.standard_normal(count))
        assert spearman_p_value(values, tied) == pytest.approx(stats.spearmanr(values, tied).pvalue)


def test_a_perfect_order_is_certain_and_a_constant_says_nothing():
    rising = np.arange(30.0)
    assert spearman_p_value(rising, -rising) == pytest.approx(0, abs=1e-12)
    assert np.isnan(spearman_p_value(rising, np.ones(30)))
