import io
import json
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from engine import QueueLensError
from engine.inference import cross, infer
from engine.logs import Recipe, select
from engine.project import Project, Result, read_project, write_project
from engine.project.examples import example_model
from engine.project.migrations import FORMAT
from engine.simulation import simulate
from engine.simulation.logs import simulated_log
from tests.projects import EVERY_RESULT, FORMAT_1, rewritten

ROOT = Path(__file__).parents[3]


def full_project():
    model = example_model("call-centre")
    log = select(simulated_log(model, 5), Recipe(window="08:30-12:30", hide_abandons_within="15s"))
    candidates = cross(["exp(0.5)", "exp(0.55)", "exp(900)"], ["tri(0, 5, 11)"], ["exp(8)"])
    project = Project(
        "A note", log, ("calls.csv",), model, {"station:Agents": (240.0, 20.0)}, seed=7, candidates=candidates
    )
    simulation = Result(simulate(model, 20, seed=7), project.simulation_inputs)
    return replace(
        project,
        simulation=simulation,
        rounds=(Result(infer(project.study(), candidates, 3, seed=7), project.study_inputs),),
    )


def test_everything_comes_back_and_is_still_current(tmp_path):
    project = full_project()
    write_project(project, tmp_path / "Büro 東京.qlens")
    again = read_project(tmp_path / "Büro 東京.qlens")
    for name in ("note", "sources", "model", "positions", "seed", "candidates"):
        assert getattr(again, name) == getattr(project, name)
    assert again.log.records.astype(str).equals(project.log.records.astype(str))
    assert (again.log.recipe, again.log.warnings) == (project.log.recipe, project.log.warnings)
    assert repr(again.simulation.value) == repr(project.simulation.value)
    np.testing.assert_array_equal(again.rounds[0].value.ranking.errors, project.rounds[0].value.ranking.errors)
    assert (again.rounds[0].inputs, again.simulation.inputs) == (again.study_inputs, again.simulation_inputs)
    assert replace(again, log=select(again.log, Recipe())).study_inputs != again.study_inputs


def test_the_writer_puts_only_json_and_arrays_of_numbers_in_the_file(tmp_path):
    write_project(read_project(EVERY_RESULT), tmp_path / "a.qlens")
    with zipfile.ZipFile(tmp_path / "a.qlens") as archive:
        assert {Path(name).suffix for name in archive.namelist()} == {".json", ".npy"}
        for name in archive.namelist():
            content = archive.read(name)
            if name.endswith(".json"):
                assert json.loads(content, parse_constant=pytest.fail)
            else:
                assert np.load(io.BytesIO(content), allow_pickle=False).dtype.kind in "if"


def test_a_newer_or_damaged_project_gets_a_clear_message(write):
    content = FORMAT_1.read_bytes()
    with pytest.raises(QueueLensError, match="newer version"):
        read_project(write(rewritten(content, lambda data: {**data, "format": FORMAT + 1, "model": "?"}), "a.qlens"))
    middle = len(content) // 2
    for damaged in (content[:middle], content[:middle] + b"xxxx" + content[middle + 4 :], b"a,b\n1,2\n"):
        with pytest.raises(QueueLensError, match="damaged"):
            read_project(write(damaged, "a.qlens"))


def test_a_full_disk_leaves_the_previous_file_whole(write, tmp_path):
    resource = pytest.importorskip("resource", reason="Windows cannot limit the size of a file")
    path, project = write(b"the previous project", "a.qlens"), read_project(FORMAT_1)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
    try:
        with pytest.raises(QueueLensError, match="free space"):
            write_project(project, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"the previous project", [path])


def test_a_file_that_another_program_holds_open_gets_that_cause(write, tmp_path, monkeypatch):
    def held(*_):
        raise PermissionError(13, "Access is denied")

    path, project = write(b"the previous project", "a.qlens"), read_project(FORMAT_1)
    monkeypatch.setattr("pathlib.Path.replace", held)
    with pytest.raises(QueueLensError, match="open in another program"):
        write_project(project, path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"the previous project", [path])


def test_a_process_killed_during_a_save_leaves_the_previous_file_whole(write):
    path = write(FORMAT_1.read_bytes(), "a.qlens")
    program = (
        "import os, sys, zipfile; from engine.project import *; project = read_project(sys.argv[1]);"
        "zipfile.ZipFile.writestr = lambda *_: os.kill(os.getpid(), 9); write_project(project, sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-c", program, path], cwd=ROOT).returncode in (-9, 9)  # Windows gives 9.
    assert path.read_bytes() == FORMAT_1.read_bytes()
