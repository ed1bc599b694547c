"""JSON and JSON Lines. Each record is a row, and a nested key becomes a column such as 'Queue.Name'."""

import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from engine.errors import QueueLensError
from engine.files import PathLike, decode
from engine.logs.cells import to_cells
from engine.logs.grid import Contents, Grid, check_size, stack
from engine.logs.recipe import Recipe
from engine.logs.registry import FileFormat, register
from engine.progress import Progress

__all__ = ["is_a_model_file"]

_BLOCK_ROWS = 5_000
_DEEPEST = 6
# An API's answers, saved one after another, are each little but a long list. A record with a list in it is not.
_FEWEST_IN_A_PAGE, _MOST_KEYS_OF_A_PAGE = 10, 6
_SPACE = re.compile(r"[\s,:]*")
_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]])')
_MODEL_KEYS = re.compile(r'"(time_unit|stations|sources|run|format)"\s*:')
_TIME = re.compile(r"\d:\d\d|\d{10}")
# Numbers stay as they were typed, like every other cell.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)


def is_a_model_file(path: PathLike) -> bool:
    """Return whether a file named .json is meant as a model. One in doubt is, and gets a model's errors."""
    if Path(path).suffix.lower() != ".json":
        return False
    try:
        with Path(path).open("rb") as stream:
            head = decode(stream.read(1 << 16))[0]
    except OSError:
        return True
    if '"stations"' in head or len(set(_MODEL_KEYS.findall(head))) > 1:
        return True
    return len(_TIME.findall(head)) < 2 and not re.search(r"\[\s*[\[{]|\}\s*\n\s*\{", head)


def _is_json(content: bytes) -> bool:
    return _START.match(decode(content[:400])[0].removeprefix("ï»¿")) is not None


def _read(content: bytes, name: str, recipe: Recipe, progress: Progress) -> Contents:
    text, _ = decode(content)
    if re.match(r"\s*\{[^\n]*\}\s*\n\s*\{", text[: 1 << 16]):
        check_size(name, text.count("\n") - 1, 0)
    reader = _Reader(text, name, progress)
    try:
        records = reader.longest()
    except json.JSONDecodeError as error:
        raise QueueLensError(
            f"'{name}' is not sound JSON: line {error.lineno}, column {error.colno} cannot be read. Export it again."
        ) from None
    except RecursionError:
        raise QueueLensError(f"'{name}' is nested too deeply to be a log. Export it as CSV.") from None
    if not records.count or not records.keys:
        raise QueueLensError(f"'{name}' is JSON but holds no list of records. Export the log as CSV.")
    return Contents([records.grid()])


class _Records:
    """One list of records, kept as cells in blocks, which take far less memory than its objects."""

    def __init__(self, name: str) -> None:
        self.count = 0
        self.keys: dict[str, None] = {}
        self.header: list[str] = []
        self._name = name
        self._waiting: list[dict[str, str]] = []
        self._blocks: list[list[np.ndarray]] = []

    def add(self, record: Any) -> None:
        if isinstance(record, list):
            record = {f"Column {place}": cell for place, cell in enumerate(record, 1)}
        if isinstance(record, dict):
            self._waiting.append(cells := dict(_flat(record, "", _DEEPEST)))
            self.keys |= dict.fromkeys(cells)
            self.count += 1
            check_size(self._name, self.count, len(self.keys))
            if len(self._waiting) == _BLOCK_ROWS:
                self._pack()

    def grid(self) -> Grid:
        self._pack()
        if not self.header and all(key.startswith("Column ") for key in self.keys):
            return Grid(self._name, stack(self._blocks))  # Rows as lists, of which the first may be a header.
        header = [to_cells([key]) for key in self.header or self.keys]
        return Grid(self._name, stack([header, *self._blocks]), header_row=1)

    def _pack(self) -> None:
        if self._waiting and self.keys:
            self._blocks.append([to_cells(record.get(key, "") for record in self._waiting) for key in self.keys])
        self._waiting = []


def _flat(record: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        name = prefix.removesuffix(".") if key.startswith("$") and prefix else prefix + key  # MongoDB's {"$date": …}.
        if isinstance(value, dict):
            yield from _flat(value, f"{name}.", depth - 1) if depth else ()
        elif isinstance(value, list):
            yield name, ";".join(entry for entry in value[:20] if isinstance(entry, str))
        elif value is not None:
            yield name, value if isinstance(value, str) else str(value).lower()


class _Reader:
    """Walks the outer objects itself, so that only one record at a time is ever parsed."""

    def __init__(self, text: str, name: str, progress: Progress) -> None:
        self._text, self._name, self._progress = text, name, progress
        self._place = 0
        self._lists: dict[str, _Records] = {}

    def longest(self) -> _Records:
        """Return the longest list of records. In JSON Lines, that is the file's own lines."""
        lines = _Records(self._name)
        self._next()
        first, outer = self._place, self._value("", _DEEPEST)
        if not self._next():
            return self._of_one_document(outer)
        if self._lists and self._most().count >= _FEWEST_IN_A_PAGE and len(outer or ()) <= _MOST_KEYS_OF_A_PAGE:
            while self._next():
                self._value("", _DEEPEST)
            return self._most()
        self._place = first
        self._each(lines.add, until="")
        return lines

    def _of_one_document(self, outer: dict[str, Any] | None) -> _Records:
        records, outer = _Records(self._name), outer or {}
        if isinstance(outer.get("columns"), list) and "data." in self._lists:  # As pandas writes with orient='split'.
            self._lists["data."].header = [str(name) for name in outer["columns"]]
            return self._lists["data."]
        if self._lists:
            return self._most()
        columns = {key: dict(enumerate(own)) if isinstance(own, list) else own for key, own in outer.items()}
        if not columns or not all(isinstance(own, dict) for own in columns.values()):
            records.add(outer)
            return records
        inner = dict.fromkeys(key for own in columns.values() for key in own)
        by_column = all(str(key).isdigit() for key in inner)
        for record in (
            ({k: own.get(row) for k, own in columns.items()} for row in inner) if by_column else outer.values()
        ):
            records.add(record)
        return records

    def _most(self) -> _Records:
        """A schema lists the columns, and may have more of those than the file has rows."""
        return self._lists[max(self._lists, key=lambda path: (not path.startswith("schema."), self._lists[path].count))]

    def _next(self) -> str:
        """Move to the next value or bracket, and return its first character, or '' at the end."""
        self._place = _SPACE.match(self._text, self._place).end()  # type: ignore[union-attr]
        return self._text[self._place : self._place + 1]

    def _parse(self) -> Any:
        value, self._place = _DECODER.raw_decode(self._text, self._place)
        return value

    def _each(self, take: Callable[[Any], None], until: str) -> None:
        while self._next() != until:
            self._progress.report(f"Reading {self._name}", self._place, len(self._text))
            take(self._parse())
        self._place += len(until)

    def _value(self, path: str, depth: int) -> Any:
        """Parse a value, but put any list of records in it among `_lists`, and leave None in its place."""
        opening = self._next()
        if opening == "[" and re.match(r"\[\s*[\[{]", self._text[self._place : self._place + 200]):
            self._place += 1
            self._each(self._lists.setdefault(path, _Records(self._name)).add, until="]")
            return None
        if opening != "{" or not depth:
            value = self._parse()
            return value if path else None
        self._place += 1
        found = {}
        while self._next() != "}":
            key = str(self._parse())
            found[key] = self._value(f"{path}{key}.", depth - 1)
        self._place += 1
        return found


register(
    FileFormat(
        name="json", recognises=_is_json, read=_read, patterns=("*.json", "*.jsonl", "*.ndjson"), offered_as="JSON"
    )
)
