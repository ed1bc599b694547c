"""Short parts of the studies in `benchmarks/`."""

import gc

import pytest

from benchmarks import fuzz
from benchmarks.walk import Walk

# The other kinds need a longer start than a test can spare.
TRIES = {
    **dict.fromkeys((fuzz.models, fuzz.weeks, fuzz.recipes, fuzz.projects, fuzz.shift_tables), 100),
    **dict.fromkeys((fuzz.teams, fuzz.log_bytes, fuzz.log_cells, fuzz.layouts), 15),
    **dict.fromkeys((fuzz.forecasts, fuzz.shifts), 12),
}


@pytest.mark.parametrize("fuzzer", TRIES)
def test_odd_input_gives_only_the_products_own_error(fuzzer, tmp_path):
    assert not fuzz.tally_of(fuzzer, range(TRIES[fuzzer]), tmp_path).faults


def test_a_random_walk_over_the_window(qapp, tmp_path, monkeypatch):
    monkeypatch.setenv("QUEUELENS_HOME", str(tmp_path / "home"))
    gc.disable()  # As in the product: no widget may be freed on a worker's thread.
    try:
        assert not Walk(tmp_path, seed=1).run(90, most_wait=0.5)
    finally:
        gc.enable()
