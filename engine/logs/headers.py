"""Finding a table's header, which may take two rows."""

import re

import numpy as np

from engine.logs.forms import is_value, shape_of
from engine.logs.vocabulary import is_unit, plain

__all__ = ["find_header", "joined_header"]


def find_header(top: list[list[str]]) -> int:
    """Return the row's number, or 0 for none: the fullest row of words that has little but titles above it."""
    filled = [sum(map(bool, row)) for row in top]
    values = [sum(map(is_value, row)) for row in top]
    usual = np.median([count for count, value in zip(filled, values, strict=True) if value] or [1])
    best, data_above = 0, 0
    for number, (count, value) in enumerate(zip(filled, values, strict=True), 1):
        # A header may have a number in it, but not one that looks like those below it.
        cells = zip(top[number - 1], top[min(number, len(top) - 1)], strict=True)
        like_data = any(is_value(cell) and shape_of(cell) == shape_of(below) for cell, below in cells)
        wordy = count >= usual / 2 and (value == 0 or (value <= count / 4 and value < max(values) / 2))
        wordy = wordy and not like_data and not re.fullmatch(r"[0-9]{10}(\.[0-9]+)?", top[number - 1][0])
        if wordy and data_above < 4 and (not best or count > filled[best - 1]):
            best, data_above = number, 0
        data_above += bool(value) and not wordy and count >= usual * (0.5 if best else 0.9)
    return best


def joined_header(above: list[str], header: list[str], below: list[str], used: list[bool]) -> tuple[list[str], bool]:
    """Return the columns' names, and whether the row `below` is part of the header.

    A header that names every `used` column, each once, stands alone, unless the row below gives units.
    """
    if _is_words(below) and all(is_unit(cell) for cell in below if cell):
        return [
            f"{name} ({unit.strip('()[] ')})" if unit else name for name, unit in zip(header, below, strict=True)
        ], True
    gaps = [place for place, name in enumerate(header) if used[place] and not name]
    if _is_words(below) and gaps and all(below[place] for place in gaps):
        return _under(header, below), True
    names = [plain(name) or name for name in header if name]
    is_lacking = any(above[place] for place in gaps) or len(set(names)) < len(names) or any(map(_is_vague, header))
    if _is_words(above) and is_lacking and (sum(map(bool, above)) > 1 or not above[0]):
        return _under(above, header), False
    return header, False


def _is_words(row: list[str]) -> bool:
    return any(row) and not any(map(is_value, row))


def _is_vague(name: str) -> bool:
    return plain(name) in ("avg", "average", "mean", "max", "total", "count") or is_unit(name)


def _under(upper: list[str], lower: list[str]) -> list[str]:
    """A merged cell has its text in its first column, and covers those to its right. The nearer word comes first."""
    names, group = [], ""
    for own, name in zip(upper, lower, strict=True):
        group = own or (group if name else "")
        is_said = not group or plain(group) in plain(name)
        names.append(name if is_said else f"{group} {name}".strip() if is_unit(name) else f"{name} {group}".strip())
        group = group if name else ""
    return names
