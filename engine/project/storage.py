"""The `.qlens` file: a zip archive of JSON and arrays of numbers, with no pickle and no code."""

import io
import json
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from engine import __version__
from engine.errors import QueueLensError
from engine.files import PathLike, read_bytes, replacing
from engine.logs import Log, select
from engine.logs.log import check_records
from engine.project.analyses import all_analyses
from engine.project.frames import read_frame, write_frame
from engine.project.migrations import FORMAT, migrated
from engine.project.project import CORRECTED, Project, Result
from engine.project.schema.project import Contents, SavedLog, SavedProject, SavedResult

_ANALYSES = {analysis.name: analysis for analysis in all_analyses()}
_SCHEMAS = {name: analysis.saved for name, analysis in _ANALYSES.items() if analysis.saved}
_MOST_MEGABYTES = 2_000
_CONTENTS = "project.json"
_LOG_FRAMES = ("records", "skipped")
# What a damaged archive, damaged JSON or a value of the wrong kind raises, in the libraries that read them.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, SyntaxError, tokenize.TokenError),
    *(ValueError, LookupError, TypeError, AttributeError, ArithmeticError),
)


class _FromALaterVersion(Exception):
    """The file holds something that this version would lose."""


def write_project(project: Project, path: PathLike) -> None:
    """The previous file stays whole until the new one is."""
    whole = project.log and replace(project.log.whole or project.log, recipe=project.log.recipe)
    contents = Contents(
        format=FORMAT,
        written_by=__version__,
        project=SavedProject.dump(project),
        log=SavedLog.dump(whole) if whole else None,
        results={name: saved for name in _SCHEMAS if (saved := _saved_results(project, name))},
    )
    with replacing(path) as stream, zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name in _LOG_FRAMES if whole else ():
            write_frame(archive, name, getattr(whole, name))
        archive.writestr(_CONTENTS, json.dumps(contents.model_dump(), separators=(",", ":")))


def read_project(path: PathLike) -> Project:
    """Open a project of this format or of any earlier one."""
    content, name = read_bytes(path, _MOST_MEGABYTES), Path(path).name
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > min(300 * len(content) + 5e7, 4e9):
                raise ValueError("it unpacks to far more than a project does")
            return _project(archive)
    except (_FromALaterVersion, QueueLensError, *_DAMAGE) as error:
        if _is_from_a_later_version(error):
            message = f"'{name}' was saved by a newer version of QueueLens. Update QueueLens to open it."
        else:
            message = (
                f"'{name}' is damaged, or is not a QueueLens project. Use a backup of it, or import the log again."
            )
    raise QueueLensError(message)


def _is_from_a_later_version(error: Exception) -> bool:
    if isinstance(error, ValidationError):
        return all(fault["type"] == "extra_forbidden" for fault in error.errors())
    return isinstance(error, _FromALaterVersion)


def _saved_results(project: Project, name: str) -> list[SavedResult]:
    return [
        SavedResult(
            value=_SCHEMAS[name].dump(result.value),
            inputs=result.inputs,
            current=result.inputs == project.inputs_of(name),
            revision=_ANALYSES[name].revision,
        )
        for result in project.results_of(name)
    ]


def _project(archive: zipfile.ZipFile) -> Project:
    data = json.loads(archive.read(_CONTENTS))
    if data["format"] > FORMAT:
        raise _FromALaterVersion
    frames = {name: read_frame(archive, name) for name in _LOG_FRAMES} if data.get("log") else {}
    contents = Contents.model_validate(migrated(data, frames))
    if not contents.results.keys() <= _SCHEMAS.keys():
        raise _FromALaterVersion
    project = SavedProject.load(contents.project)
    if contents.log:
        project = replace(project, log=_log(contents.log, frames))
    return _with_results(project, contents.results)


def _log(data: Mapping[str, Any], frames: Mapping[str, pd.DataFrame]) -> Log:
    skipped = frames["skipped"][["row", "source", "reason"]].astype({"source": object, "reason": object})
    whole = Log(records=frames["records"], skipped=skipped, **SavedLog.model_validate(data).attributes())
    check_records(whole)
    return select(whole, whole.recipe)


def _with_results(project: Project, saved: Mapping[str, list[SavedResult]]) -> Project:
    """A result that was current gets this version's digest, unless its method has been corrected.

    Corrections come second, so that they also outdate whatever used the corrected result.
    """
    names = [name for name in _SCHEMAS if name in saved]
    for name in names:
        results = [
            Result(_SCHEMAS[name].load(entry.value), project.inputs_of(name) if entry.current else entry.inputs)
            for entry in saved[name]
        ]
        project = replace(project, **project.with_results(name, results))
    for name in names:
        results = [
            replace(result, inputs=CORRECTED) if _was_corrected(project, name, entry.revision) else result
            for result, entry in zip(project.results_of(name), saved[name], strict=True)
        ]
        project = replace(project, **project.with_results(name, results))
    return project


def _was_corrected(project: Project, name: str, saved_revision: int) -> bool:
    analysis = _ANALYSES[name]
    later = range(max(saved_revision, 0) + 1, analysis.revision + 1)
    return any(analysis.is_changed_by(revision, project) for revision in later)
