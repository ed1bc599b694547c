"""The `.qlens` file: a zip archive of JSON and arrays of numbers, with no pickle and no code."""

import dataclasses
import io
import json
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, get_type_hints

from pydantic import TypeAdapter

from engine import __version__, inference, logs, prediction, simulation
from engine.errors import QueueLensError
from engine.files import PathLike, read_bytes, replacing
from engine.logs import Log, select
from engine.logs.log import check_records
from engine.logs.recipe import recipe_to_dict
from engine.model import model_from_dict, model_to_dict
from engine.project.frames import read_frame, write_frame
from engine.project.project import Project

FORMAT = 1

_MOST_MEGABYTES = 2_000
_TYPES = {name: getattr(part, name) for part in (logs, simulation, inference, prediction) for name in part.__all__}
_CONTENTS = "project.json"
_LOG_FRAMES = ("records", "skipped")
# What a damaged archive, damaged JSON or a value of the wrong kind raises, in the libraries that read them.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, SyntaxError, tokenize.TokenError),
    *(ValueError, LookupError, TypeError, AttributeError, ArithmeticError),
)


def write_project(project: Project, path: PathLike) -> None:
    """The previous file stays whole until the new one is."""
    data = {"format": FORMAT, "written_by": __version__, **_to_data(project, ("log", "model"))}
    if project.model:
        data["model"] = model_to_dict(project.model)
    with replacing(path) as stream, zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        if project.log:
            whole = project.log.whole or project.log
            data["log"] = _to_data(whole, (*_LOG_FRAMES, "recipe", "window", "whole"))
            data["log"]["recipe"] = recipe_to_dict(project.log.recipe)
            for name in _LOG_FRAMES:
                write_frame(archive, name, getattr(whole, name))
        archive.writestr(_CONTENTS, json.dumps(data, separators=(",", ":")))


def read_project(path: PathLike) -> Project:
    content, name = read_bytes(path, _MOST_MEGABYTES), Path(path).name
    number = None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > min(300 * len(content) + 5e7, 4e9):
                raise ValueError("it unpacks to far more than a project does")
            data = json.loads(archive.read(_CONTENTS))
            if (number := data["format"]) == FORMAT:
                return _project(archive, data)
    except (QueueLensError, *_DAMAGE):
        pass
    if isinstance(number, int) and number > FORMAT:
        raise QueueLensError(f"'{name}' was saved by a newer version of QueueLens. Update QueueLens to open it.")
    raise QueueLensError(
        f"'{name}' is damaged, or is not a QueueLens project. Use a backup of it, or import the log again."
    )


def _project(archive: zipfile.ZipFile, data: Mapping[str, Any]) -> Project:
    values = _from_data(Project, data, ("log", "model"))
    if "model" in data:
        values["model"] = model_from_dict(data["model"])
    if "log" in data:
        frames = {name: read_frame(archive, name) for name in _LOG_FRAMES}
        frames["skipped"] = frames["skipped"][["row", "source", "reason"]].astype({"source": object, "reason": object})
        whole = Log(**frames, **_from_data(Log, data["log"], (*_LOG_FRAMES, "window", "whole")))
        check_records(whole)
        values["log"] = select(whole, whole.recipe)
    return Project(**values)


@cache
def _adapter(kind: Any, name: str) -> TypeAdapter[Any]:
    return TypeAdapter(get_type_hints(kind, localns=_TYPES)[name])


def _to_data(value: Any, apart: tuple[str, ...]) -> dict[str, Any]:
    names = [field.name for field in dataclasses.fields(value) if field.name not in apart]
    kind: Any = type(value)
    return {name: _adapter(kind, name).dump_python(getattr(value, name), mode="json") for name in names}


def _from_data(kind: Any, data: Mapping[str, Any], apart: tuple[str, ...]) -> dict[str, Any]:
    """A key that the file lacks takes its default, so that adding one needs no new format."""
    names = [field.name for field in dataclasses.fields(kind) if field.name not in apart and field.name in data]
    return {name: _adapter(kind, name).validate_python(data[name]) for name in names}
