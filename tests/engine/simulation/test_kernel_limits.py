"""The kernel's shortcuts: it checks its limits seldom, may only count its servers, and has its own logarithm."""

import numba
import numpy as np
import pytest

from engine import Progress
from engine.simulation import simulate
from engine.simulation.kernel.logarithm import logarithm
from engine.simulation.watching import WatchedModel
from tests.networks import network


def test_the_logarithm_agrees_with_numpys():
    rng = np.random.default_rng(1)
    small = 2.0 ** -rng.uniform(1, 53, 2_000)
    numbers = np.concatenate([rng.random(2_000), small, 1 - small, [0.5**0.5, 0.5, 1, 1e300]])
    compiled = numba.njit(lambda x: logarithm(x))
    assert [compiled(x) for x in numbers] == pytest.approx(np.log(numbers), rel=1e-15, abs=0)


@pytest.mark.parametrize("joins", [1, 2, 255, 256, 257, 5_000])
def test_a_watched_run_stops_at_the_very_join_that_was_asked_for(workshop, joins):
    run = WatchedModel(workshop, "Intake").start(1, range(5), Progress())
    assert run.run(joins)
    assert run.instants["joins"].sum() == joins


def test_a_batch_that_is_larger_than_the_tables_arrives_whole():
    source = {"interarrival": "const(1)", "batch": "discrete(1: 0.99, 3000: 0.01)"}
    visits = simulate(network([source], [{"service": "const(0.01)"}], 600), 2, keep_visits=True).visits
    assert set(visits.groupby(["day", "arrival"]).size()) == {1, 3000}


def test_counting_servers_gives_what_numbering_them_does():
    station = {"service": "exp(3)", "servers": [[0, 5], [40, 2], [80, 6]], "wrap_up": "exp(1)", "patience": "exp(4)"}
    model = network([{"interarrival": "exp(1)"}], [station], 120)
    assert simulate(model, 30).stations == simulate(model, 30, keep_visits=True).stations
