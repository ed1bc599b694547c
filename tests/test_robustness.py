"""Short parts of the studies in `benchmarks/`."""

import gc

import pytest

from benchmarks import fuzz
from benchmarks.walk import Walk


@pytest.mark.parametrize("reader", fuzz.READERS)
def test_a_damaged_file_gives_only_the_products_own_error(reader, tmp_path):
    assert not list(fuzz.faults(reader, range(100), tmp_path))


@pytest.mark.parametrize("analysis", fuzz.ANALYSES)
def test_odd_histories_and_shifts_give_only_the_products_own_error(analysis, tmp_path):
    assert not list(fuzz.faults(analysis, range(12), tmp_path))


def test_a_random_walk_over_the_window(qapp, tmp_path, monkeypatch):
    monkeypatch.setenv("QUEUELENS_HOME", str(tmp_path / "home"))
    gc.disable()  # As in the product: no widget may be freed on a worker's thread.
    try:
        assert not Walk(tmp_path, seed=1).run(120, most_wait=0.5)
    finally:
        gc.enable()
