"""Files that released versions saved, and ways to alter and compare projects."""

import dataclasses
import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from engine.model import Distribution
from engine.project import read_project

RELEASED = Path(__file__).parent / "data/released"
EVERY_RESULT = RELEASED / "every-result-1.qlens"
FORMAT_1 = RELEASED / "two-results-1.qlens"
KINDS = ("demand", "selection", "sample_sizes", "proof", "simulation", "waits", "comparison", "equations", "plan")
# The results whose methods have been corrected since those files were saved.
CORRECTED = {"demand", "proof", "waits", "plan"}


def every_result():
    """The released project, as if each result had just been worked out."""
    project = read_project(EVERY_RESULT)
    for name in KINDS:
        fresh = [dataclasses.replace(result, inputs=project.inputs_of(name)) for result in project.results_of(name)]
        project = dataclasses.replace(project, **project.with_results(name, fresh))
    return project


def contents(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("project.json"))


def rewritten(content, change):
    """The bytes of a project, with `change` applied to its JSON."""
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(packed := io.BytesIO(), "w") as new:
        for name in old.namelist():
            data = old.read(name)
            new.writestr(name, json.dumps(change(json.loads(data))) if name == "project.json" else data)
    return packed.getvalue()


def as_json(value):
    """Every field of a result, by reflection and so apart from the schema."""
    if isinstance(value, Distribution):
        return str(value)
    if dataclasses.is_dataclass(value):
        return {field.name: as_json(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): as_json(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return as_json(value.tolist())
    if isinstance(value, list | tuple):
        return [as_json(entry) for entry in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
