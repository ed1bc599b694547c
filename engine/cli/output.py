"""What a command prints: JSON or tables on standard output, and progress on standard error."""

import dataclasses
import json
import math
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from tqdm import tqdm

from engine.model import Distribution
from engine.progress import Progress, Update
from engine.project.tables import Sheet, cell_text


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(plain_data(result), indent=2, allow_nan=False))


def plain_data(value: Any) -> Any:
    """JSON has no NaN and no infinity, so a number that is not known or not finite is null."""
    if isinstance(value, Distribution):
        return str(value)
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain_data(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_table(rows: Iterable[Sequence[object]], header: Sequence[str] = (), left: int = 1) -> None:
    """The first `left` columns are text, and the others are numbers."""
    lines = [[_printable(str(cell)) for cell in row] for row in ([header] if header else []) + list(rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    if header:
        lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        cells = (cell.ljust(widths[n]) if n < left else cell.rjust(widths[n]) for n, cell in enumerate(line))
        print("  ".join(cells).rstrip())


def print_sheet(sheet: Sheet) -> None:
    """Print a result's table, with its leading columns of text on the left."""
    is_text = [all(isinstance(row[place], str) for row in sheet.rows) for place in range(len(sheet.header))]
    left = is_text.index(False) if False in is_text else 1
    print_table(([cell_text(cell) for cell in row] for row in sheet.rows), sheet.header, left)


def print_paragraphs(paragraphs: Iterable[str]) -> None:
    """Print each on a line of its own, leaving out the empty ones."""
    for paragraph in filter(None, paragraphs):
        print(_printable(paragraph))


def print_notes(title: str, notes: Sequence[str]) -> None:
    if notes:
        print(f"\n{title}:")
    for note in notes:
        print(textwrap.fill(_printable(note), 110, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False))


@contextmanager
def progress_bar(keep_partial: Callable[[object], None] | None = None) -> Iterator[Progress]:
    """It appears after a second, so a quick command or an early error prints nothing else."""
    bars: list[tqdm] = []
    interval = 0.1 if sys.stderr.isatty() else 5

    def show(update: Update) -> None:
        if keep_partial and update.partial is not None:
            keep_partial(update.partial)
        if not bars or bars[0].desc != update.what:
            close()
            layout = "{desc}: {percentage:3.0f}% {bar:20} {remaining} left" if update.total else "{desc}…"
            options = {
                "delay": max(interval, 1),
                "mininterval": interval,
                "leave": False,
                "bar_format": layout,
            }
            bars.append(tqdm(desc=update.what, total=update.total, miniters=0, **options))  # type: ignore[call-overload]
        bars[0].update(update.done - bars[0].n)

    def close() -> None:
        if bars:
            bars.pop().close()

    try:
        yield Progress(show)
    finally:
        close()


def _printable(text: str) -> str:
    """A name from a file must not be able to send the terminal commands."""
    return "".join(character if character.isprintable() else " " for character in text)
