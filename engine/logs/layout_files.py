"""Vendors' layouts, each described by a JSON file. The page on logs gives the keys."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fnmatch import fnmatchcase
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from engine.errors import QueueLensError
from engine.faults import home
from engine.files import replacing
from engine.logs.fates import FATES
from engine.logs.recipe import Role
from engine.logs.vocabulary import plain
from engine.model.fields import checked
from engine.model.network import Frozen
from engine.model.storage import parse_json, read_json
from engine.model.units import TimeUnit

__all__ = ["LayoutFile", "Rule", "fits", "install_layout", "layout_files", "own_folder", "read_layout"]

_MOST_RULES = 200
_MOST_MEGABYTES = 1
_Names = Annotated[tuple[str, ...], BeforeValidator(lambda names: [names] if isinstance(names, str) else names)]
_Fate = Literal[tuple(FATES)]  # type: ignore[valid-type]


class Rule(Frozen):
    """A row has the `fate` if each column of `when` has one of its values, and no column of `unless` does.

    A key is a role or a column's name. The value "" is an empty cell, a zero, or a word for nobody, and "*" is any
    other cell.
    """

    when: Mapping[str, _Names] = {}
    unless: Mapping[str, _Names] = {}
    fate: _Fate = Field(alias="is")  # type: ignore[valid-type]


class LayoutFile(Frozen):
    """Names match whatever their case, spacing and punctuation, and * stands for any text. A list gives choices."""

    name: str = Field(min_length=1)
    needs: tuple[_Names, ...] = Field(min_length=1)
    holds: Mapping[str, _Names] = {}
    columns: Mapping[Role, _Names]
    guess: tuple[Role, ...] = ()
    rules: tuple[Rule, ...] = Field((), max_length=_MOST_RULES)
    unit: TimeUnit | None = None
    sums: tuple[str, ...] = ()
    nobody: tuple[str, ...] = ()
    cut_at: str = ""
    note: str = ""


def fits(text: str, pattern: str) -> bool:
    """Return whether a name or a value fits. 'Name' also fits the nested 'Queue.Name', but 'Queue.Name' only that."""
    if "*" in pattern:
        return fnmatchcase(plain(text), "*".join(plain(part) for part in pattern.split("*")))
    wanted = _key(pattern)
    return _key(text) == wanted or (len(wanted) > 8 and _key(re.sub(r".*\.(?=[A-Za-z])", "", text)) == wanted)


def _key(text: str) -> str:
    return plain(text).replace(" ", "") or text


def own_folder() -> Path:
    return home() / "layouts"


def read_layout(path: Path) -> LayoutFile:
    return _checked(read_json(path, _MOST_MEGABYTES), path.name)


def install_layout(path: Path) -> LayoutFile:
    """Check a layout's file, and copy it to the user's own folder."""
    layout, content = read_layout(path), path.read_bytes()
    with suppress(OSError):  # Writing says what is wrong.
        own_folder().mkdir(parents=True, exist_ok=True)
    with replacing(own_folder() / f"{path.stem}.json") as stream:
        stream.write(content)
    return layout


def layout_files() -> Iterator[LayoutFile | QueueLensError]:
    """Return the user's layouts, and then the product's. One that cannot be read must not stop every import."""
    for path in sorted(own_folder().glob("*.json")):
        try:
            yield read_layout(path)
        except QueueLensError as error:
            yield error
    yield from _bundled()


@cache
def _bundled() -> tuple[LayoutFile, ...]:
    entries = sorted((files("resources") / "layouts").iterdir(), key=lambda entry: entry.name)
    return tuple(_checked(parse_json(entry.read_text("utf-8"), entry.name), entry.name) for entry in entries)


def _checked(data: Any, name: str) -> LayoutFile:
    try:
        return checked(LayoutFile, data)
    except QueueLensError as error:
        raise QueueLensError(f"In the layout '{name}': {error}", "layout") from None
