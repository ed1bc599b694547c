import dataclasses

import pytest
from pydantic import Field

from engine import QueueLensError
from engine.project import read_project, write_project
from engine.project.analyses import all_analyses
from engine.project.schema.base import Saved
from engine.project.schema.project import SavedLog, SavedProject
from engine.project.schema.simulation import SavedSimulation
from tests.projects import EVERY_RESULT, KINDS, rewritten

# What is saved in another place, or worked out again on opening.
ELSEWHERE = {
    SavedProject: {"log", "rounds", "results", *KINDS},
    SavedLog: {"records", "skipped", "window", "whole"},
    SavedSimulation: {"visits"},
}


def test_every_field_of_a_saved_class_is_in_its_schema():
    all_analyses()
    schemas = [
        s for s in Saved.__subclasses__() if s.__module__.startswith("engine") and dataclasses.is_dataclass(s.of)
    ]
    assert len(schemas) > 25
    for schema in schemas:
        fields = {field.name for field in dataclasses.fields(schema.of)} - ELSEWHERE.get(schema, set())
        assert set(schema.model_fields) == fields, schema.__name__


def test_a_renamed_attribute_keeps_its_key():
    @dataclasses.dataclass
    class Outcome:
        hours: float

    class SavedOutcome(Saved):
        of = Outcome
        hours: float = Field(alias="server_time")

    assert SavedOutcome.load({"server_time": 3.5}) == Outcome(3.5)
    assert SavedOutcome.dump(Outcome(3.5)) == {"server_time": 3.5}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: data["results"].update(prophecy=data["results"]["plan"]), "newer version"),
        (lambda data: data["results"]["plan"][0]["value"].update(moons=2), "newer version"),
        (lambda data: data["results"]["plan"][0]["value"].pop("edges"), "damaged"),
        (lambda data: data["results"]["plan"][0]["value"].update(edges=[0, 1]), "damaged"),
        (lambda data: data.update(format=0), "damaged"),
    ],
)
def test_what_would_be_lost_or_misread_is_refused(write, tmp_path, change, words):
    def changed(data):
        change(data)
        return data

    write_project(read_project(EVERY_RESULT), tmp_path / "a.qlens")
    with pytest.raises(QueueLensError, match=words):
        read_project(write(rewritten((tmp_path / "a.qlens").read_bytes(), changed), "b.qlens"))
