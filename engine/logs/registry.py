"""The formats that can be read, and which of them a file is in.

A `FileFormat` turns bytes into cells. A `Layout` knows what the columns of one system's export mean, in whichever
file format they come. Of each kind, the one registered last is asked first.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from engine.errors import QueueLensError

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

    from engine.logs.draft import Draft
    from engine.logs.grid import Contents
    from engine.logs.log import Shape
    from engine.logs.recipe import Recipe, Role
    from engine.logs.table import Table
    from engine.logs.timing import Timing
    from engine.model.units import TimeUnit
    from engine.progress import Progress

__all__ = [
    "FileFormat",
    "Layout",
    "RecordReader",
    "file_format_named",
    "file_format_of",
    "file_patterns",
    "formats",
    "layout_of",
    "register",
]

RecordReader = Callable[["Draft", "Timing"], tuple["Shape", "pd.DataFrame"]]


@dataclass(frozen=True, kw_only=True)
class FileFormat:
    """How a file's bytes become grids of text.

    `recognises(content)` decides by the bytes and never by the file's name. It sees every file, so it must be quick
    and must not raise. `read(content, file_name, recipe, progress)` raises `QueueLensError` for a file that is unsound.
    `patterns` are for the file dialog. `offered_as` names the format to a user whose file nothing recognises.
    """

    name: str
    recognises: Callable[[bytes], bool]
    read: Callable[[bytes, str, Recipe, Progress], Contents]
    patterns: tuple[str, ...] = ()
    offered_as: str = ""


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What the columns of one system's export mean.

    `recognises(table)` sees every table, so it must be quick and must not raise. `roles(table, given)` returns each
    role's column, and must honour those that the user has given. `reader(draft)` may return a function that makes the
    records in place of the general ones. `call_backs(table)` may return the condition that marks call-backs, which
    holds unless the recipe has its own. `patterns` are for the file dialog.

    `title` names it to the user, and `note` says what it assumes. `fates(draft)` may return each row's code in `fates`,
    or -1 where the row's own words and times must tell. `tidy` cleans a server's or a station's name. `unit` is that of
    its plain numbers, and `sums` are the columns of a report of totals that hold sums and not means.
    """

    name: str
    recognises: Callable[[Table], bool]
    roles: Callable[[Table, Mapping[Role, str]], dict[Role, str]]
    reader: Callable[[Draft], RecordReader | None] = lambda draft: None
    call_backs: Callable[[Table], str | None] = lambda table: None
    patterns: tuple[str, ...] = ()
    title: str = ""
    note: str = ""
    fates: Callable[[Draft], np.ndarray | None] = lambda draft: None
    tidy: Callable[[str], str] | None = None
    unit: TimeUnit | None = None
    sums: tuple[str, ...] = ()


_registered: list[FileFormat | Layout] = []


def register(new: FileFormat | Layout) -> None:
    """Add a format, which is then asked before all earlier ones of its kind."""
    if any(known.name == new.name for known in _registered):
        raise ValueError(f"A format named '{new.name}' is registered already.")
    _registered.append(new)


def formats() -> tuple[FileFormat | Layout, ...]:
    """Return every format, in the order of registration."""
    return tuple(_registered)


def file_patterns() -> tuple[str, ...]:
    """Return the names that a dialog for opening logs should show, such as '*.csv'."""
    return tuple(dict.fromkeys(pattern for known in _registered for pattern in known.patterns))


def file_format_named(name: str) -> FileFormat:
    """Return the file format that was registered under that name, or raise `KeyError`."""
    return {known.name: known for known in _file_formats()}[name]


def file_format_of(content: bytes, file_name: str, other_than: str | None = None) -> FileFormat:
    """Return the format that recognises the content, or refuse the file. `other_than` names one not to ask."""
    for known in reversed(_file_formats()):
        if known.name != other_than and known.recognises(content):
            return known
    *others, last = (known.offered_as for known in _file_formats() if known.offered_as)
    raise QueueLensError(f"'{file_name}' is not a log. Choose {', '.join(others)} or {last}.")


def layout_of(table: Table) -> Layout | None:
    """Return the layout that recognises the table, or None if its columns have to be guessed."""
    for known in reversed(_registered):
        if isinstance(known, Layout) and known.recognises(table):
            return known
    return None


def _file_formats() -> list[FileFormat]:
    return [known for known in _registered if isinstance(known, FileFormat)]
