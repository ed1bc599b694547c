"""What the rest of the program uses in place of the kernel."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from engine import Progress
from engine.simulation import simulate
from engine.simulation.arrivals import ArrivalProcess
from engine.simulation.compiling import is_compiling, wait_until_compiled
from engine.simulation.days import PreparedModel
from engine.simulation.periods import sums_by_period
from engine.simulation.watching import WatchedModel
from tests.networks import one_station

DAYS = 3


@pytest.fixture(scope="module")
def model():
    """A queue that loses customers in all three ways."""
    losses = {"balk_threshold": "uniform(1, 6)", "patience": "exp(4)", "waiting_room": 3}
    return one_station("exp(1)", 200, service="exp(1.5)", **losses)


@pytest.fixture(scope="module")
def logged(model):
    return simulate(model, DAYS, seed=5, keep_visits=True).visits


def test_importing_the_compiling_module_loads_no_slow_library():
    code = "import sys, engine.simulation.compiling; print(sorted({'numba', 'pandas', 'scipy'} & set(sys.modules)))"
    root = Path(__file__).parents[3]
    assert subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True).strip() == "[]"


def test_nothing_is_compiling_after_the_wait():
    wait_until_compiled()
    assert not is_compiling()


def test_visits_and_tallies_are_those_of_the_simulated_log(model, logged):
    simulated = PreparedModel(model).run(5, range(DAYS), Progress(), keep_visits=True)
    visits, tally = simulated.visits.at(0), simulated.tally(0)
    for column in ("customer", "arrival", "start", "leave"):
        np.testing.assert_array_equal(getattr(visits, column), logged[column])
    refused = logged["outcome"].isin(["balked", "rejected"])
    np.testing.assert_array_equal(visits.joined, ~refused)
    np.testing.assert_array_equal(visits.served, logged["outcome"] == "served")
    by_day = sums_by_period(visits, len(model.stations), np.empty(0), days=range(DAYS))[:, 0, 0]
    assert by_day["refused"].tolist() == refused.groupby(logged["day"]).sum().tolist()
    assert (by_day["arrivals"].sum(), by_day["abandoned"].sum()) == (tally.arrivals, tally.abandoned)
    for outcome in ("balked", "rejected", "abandoned", "served"):
        assert getattr(tally, outcome) == (logged["outcome"] == outcome).sum() > 0


def test_a_watched_run_goes_on_from_where_it_stopped(model, logged):
    run = WatchedModel(model, model.stations[0].name).start(5, range(DAYS), Progress())
    assert run.run(joins=50)
    assert run.instants["joins"].sum() == 50
    assert not run.run()
    assert run.lost == logged["outcome"].isin(["balked", "rejected"]).sum()
    assert run.instants["joins"].sum() + run.lost == len(logged)


def test_another_simulator_is_given_the_kernels_arrivals(model, logged):
    drawn = ArrivalProcess(model, model.stations[0].name).draw_day(5, 1, Progress(), most_events=10**6)
    assert drawn.times == logged.query("day == 2")["arrival"].tolist()
    threshold, patience = next(drawn.traits)
    assert 1 <= threshold <= 6
    assert patience > 0
