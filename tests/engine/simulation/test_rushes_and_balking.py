"""Rushes, and balking on the expected wait, against theory."""

import numpy as np
import pytest

from engine.model import find_problems
from engine.simulation import simulate
from tests.networks import network

RUSHES = {"share": 0.3, "length": 10, "every": 40}


@pytest.mark.parametrize("arrivals", [{"interarrival": "exp(0.5)"}, {"rates": [[0, 2]]}])
def test_rushes_keep_the_mean_and_add_the_variance_of_shot_noise(arrivals):
    """By Campbell's theorem a window of w <= L gains (rate * height)² / every * (L w² - w³ / 3), even the first."""
    model = network([{**arrivals, "rushes": RUSHES}], [{"servers": "inf", "service": "const(0)"}], 10)
    counts = np.bincount(simulate(model, 20_000, keep_visits=True).visits["day"])[1:]
    assert counts.mean() == pytest.approx(20, rel=0.012)
    assert counts.var() == pytest.approx(20 + (2 * 1.2) ** 2 / 40 * (1000 - 1000 / 3), rel=0.05)


@pytest.mark.parametrize("servers", [2, 5])
def test_balking_on_the_wait_is_a_birth_and_death_process_that_depends_on_the_servers(servers):
    station = {"servers": servers, "service": "exp(2)", "balk_wait": "exp(3)"}
    present = np.arange(200)
    joins = np.where(present < servers, 1, np.exp(-(present - servers + 1) * 2 / servers / 3))
    chances = np.cumprod(np.append(1, 2.5 * joins[:-1] / (np.minimum(present[1:], servers) / 2)))
    found = simulate(network([{"interarrival": "exp(0.4)"}], [station], 5000, warm_up=100), 20).stations["A"]
    assert found.balked.value / found.arrivals.value == pytest.approx(1 - chances @ joins / chances.sum(), rel=0.03)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ({"times": [1], "rushes": RUSHES}, "Listed times"),
        ({"interarrival": "exp(1)", "rushes": RUSHES | {"share": 2}}, "above 1"),
        ({"interarrival": "exp(1)", "rushes": RUSHES | {"every": 0}}, "too frequent"),
        ({"interarrival": "exp(1)", "rushes": RUSHES | {"length": 0}}, "too short"),
    ],
)
def test_rushes_that_cannot_be_are_refused(source, words):
    (problem,) = find_problems(network([source], [{"service": "exp(0.1)"}], 60))
    assert words in problem.message
