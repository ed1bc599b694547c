"""Finding a table's header, which may take two rows."""

import re

import numpy as np

from engine.logs.forms import is_value, shape_of
from engine.logs.vocabulary import is_unit, plain

__all__ = ["find_header", "joined_header"]


# A row of words that stands below this many rows of data is a footer or another table's header.
_MOST_DATA_ABOVE = 4
_UNIX_TIME = re.compile(r"[0-9]{10}(\.[0-9]+)?")


def find_header(top: list[list[str]]) -> int:
    """Return the row's number, or 0 for none: the fullest row of words that has little but titles above it."""
    widths = [sum(map(bool, row)) for row in top]
    value_counts = [sum(map(is_value, row)) for row in top]
    data_width = np.median([width for width, values in zip(widths, value_counts, strict=True) if values] or [1])
    best = data_above = 0
    for place, (row, width, values) in enumerate(zip(top, widths, value_counts, strict=True)):
        has_few_values = values == 0 or (values <= width / 4 and values < max(value_counts) / 2)
        below = top[min(place + 1, len(top) - 1)]
        if width >= data_width / 2 and has_few_values and not _is_like_data(row, below):
            if data_above < _MOST_DATA_ABOVE and (not best or width > widths[best - 1]):
                best, data_above = place + 1, 0
        # Before any header, only a nearly full row counts as data, because a title may have a date in it.
        elif values and width >= data_width * (0.5 if best else 0.9):
            data_above += 1
    return best


def _is_like_data(row: list[str], below: list[str]) -> bool:
    """A header may have a number in it, but not one that looks like the one below it."""
    pairs = zip(row, below, strict=True)
    is_like_the_next = any(is_value(cell) and shape_of(cell) == shape_of(under) for cell, under in pairs)
    return is_like_the_next or _UNIX_TIME.fullmatch(row[0]) is not None


def joined_header(above: list[str], header: list[str], below: list[str], used: list[bool]) -> tuple[list[str], bool]:
    """Return the columns' names, and whether the row `below` is part of the header.

    A header that names every `used` column, each once, stands alone, unless the row below gives units.
    """
    if _is_words(below) and all(is_unit(cell) for cell in below if cell):
        pairs = zip(header, below, strict=True)
        return [f"{name} ({unit.strip('()[] ')})" if unit else name for name, unit in pairs], True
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
        if not group or plain(group) in plain(name):
            names.append(name)
        else:
            names.append((f"{group} {name}" if is_unit(name) else f"{name} {group}").strip())
        group = group if name else ""
    return names
