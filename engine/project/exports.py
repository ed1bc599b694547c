"""Tables as text for a spreadsheet."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

from engine.files import PathLike, replacing
from engine.logs.writing import guarded


def as_text(rows: Iterable[Sequence[object]], separator: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def write_csv(rows: Iterable[Sequence[object]], path: PathLike) -> None:
    """With a byte-order mark, without which Excel misreads accents."""
    with replacing(path) as stream:
        stream.write(as_text(rows, ",").encode("utf-8-sig", errors="replace"))


def _cell(value: object) -> object:
    if isinstance(value, str):
        return value if re.fullmatch(r"[+-]?[0-9][0-9.,]*%?", value) else guarded(value)
    return "" if value is None or (isinstance(value, float) and math.isnan(value)) else value
