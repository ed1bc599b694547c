"""The compiled kernel that a package carries, and the copy that is kept when there is none."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from engine import Progress
from engine.simulation import simulate
from engine.simulation.compiling import ship_compiled
from engine.simulation.kernel import shipping
from engine.simulation.kernel.machine import Machine
from engine.simulation.kernel.tables import build_tables

ROOT = Path(__file__).parents[3]


@pytest.fixture
def compilations(tmp_path, monkeypatch):
    """A kernel of one source file, whose code is that file's text."""
    sources, made = tmp_path / "kernel", []
    sources.mkdir()
    (sources / "loop.py").write_text("first")

    def compile_it():
        made.append((sources / "loop.py").read_bytes())
        return made[-1]

    monkeypatch.setattr(shipping, "SOURCES", sources)
    monkeypatch.setattr(shipping, "_compile", compile_it)
    monkeypatch.setenv("QUEUELENS_CACHE", str(tmp_path / "cache"))
    return made


def test_a_shipped_kernel_is_used_until_its_sources_change(compilations, tmp_path):
    ship_compiled()
    assert shipping.find_or_compile() == b"first"
    assert not (tmp_path / "cache").exists()
    (shipping.SOURCES / "loop.py").write_text("second")
    assert shipping.find_or_compile() == shipping.find_or_compile() == b"second"
    assert compilations == [b"first", b"second"]
    assert [ship_compiled()] == list(shipping.SOURCES.glob("*.bin"))


@pytest.mark.parametrize("damage", [lambda content: content[:-1], lambda content: content + b"!", lambda _: b""])
def test_damaged_code_is_compiled_again_and_never_loaded(compilations, damage):
    path = ship_compiled()
    path.write_bytes(damage(path.read_bytes()))
    assert shipping.find_or_compile() == b"first"
    assert len(compilations) == 2


def test_an_unwritable_cache_only_costs_time(compilations, tmp_path):
    (tmp_path / "cache").write_text("a file, where the folder should be")
    assert shipping.find_or_compile() == shipping.find_or_compile() == b"first"
    assert len(compilations) == 2


def test_the_kernel_that_users_get_agrees_with_the_one_that_checks_its_indices(workshop):
    code = (
        "from engine.model import read_model; from engine.simulation import simulate;"
        "print(simulate(read_model('resources/examples/workshop.json'), 3).stations)"
    )
    unchecked = os.environ | {"NUMBA_BOUNDSCHECK": "0"}
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=unchecked, text=True)
    assert printed.strip() == str(simulate(workshop, 3).stations)


def test_an_index_past_a_table_is_caught_in_the_tests(workshop):
    tables = build_tables(workshop)
    tables.arrays["targets"]["station"] = np.iinfo(np.int32).max
    with pytest.raises(IndexError):
        Machine(tables, 1, range(1), Progress()).run()
