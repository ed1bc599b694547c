import numpy as np
import pytest

from engine.model import parse_distribution
from engine.model.families import mixture


@pytest.mark.parametrize(
    "text",
    [
        "exp(4)",
        "erlang(4, 3)",
        "gamma(4, 7)",
        "lognormal(4, 9)",
        "weibull(4, 6)",
        "hyperexp(4, 9)",
        "normal(4, 3)",
        "uniform(1, 7)",
        "tri(1, 2, 7)",
        "tri(0, 0, 7)",
        "tri(1, 7, 7)",
    ],
)
def test_each_familys_cdf_is_scipys_even_outside_its_range(text):
    distribution, times = parse_distribution(text), np.array([-np.inf, -1, 0, 1e-6, 1, 2, 3.5, 7, 40, 1e12, np.inf])
    parts = mixture(distribution.family, distribution.parameters)
    expected = sum(weight * law.cdf(times, *arguments) for weight, law, arguments in parts)
    np.testing.assert_allclose(distribution.cdf(times), expected, atol=1e-12)
