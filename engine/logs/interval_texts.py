"""How reports write an interval: as a range such as 08:00-08:30, as an hour's number, or as a month."""

import re

import numpy as np

from engine.logs.cells import Column, to_cells
from engine.logs.vocabulary import BLANKS, month_named, plain

__all__ = ["as_clocks", "as_first_days", "is_of_months", "month_in", "split_ranges"]

_CLOCK = r"\d{1,2}(?:[:.]\d\d){0,2}(?: ?[ap]\.?m\.?)?"
_RANGES = (
    re.compile(rf"({_CLOCK}) ?(?:-|–|—|to|bis) ?({_CLOCK})(?: ?(?:h|uhr))?", re.I),
    re.compile(r"(.*\d:\d\d(?: ?[ap]m|[\d.]*z)?)(?: ?[-–—] ?| to |/(?=\d{4}))(.*\d:\d\d.*)", re.I),
)
_SAMPLE = 200


def split_ranges(column: Column) -> tuple[Column, Column] | None:
    """Return the starts and the ends, if the cells are ranges. 09:00-05:00 in every row is an offset from UTC."""
    texts = [text for text in column.take(np.arange(min(len(column.cells), _SAMPLE))).labels.categories if text]
    pairs = [pair for pair in map(_range_in, texts) if pair[1]]
    clocks = {re.sub(r".*[ T](?=\d+:)", "", first) for first, _ in pairs}
    if not pairs or len(pairs) < 0.8 * len(texts) or len({last for _, last in pairs}) < 0.5 * len(clocks):
        return None
    if len(clocks) == 1 and len(texts) > 1 and len({last for _, last in pairs}) <= 2 and re.search(r"\dT\d", texts[0]):
        return None
    labels = column.labels
    starts, ends = zip(*map(_range_in, labels.categories), strict=True)
    return Column(column.name, to_cells(starts)[labels.codes]), Column(column.name, to_cells(ends)[labels.codes])


def _range_in(text: str) -> tuple[str, str]:
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _RANGES)), None)
    if match is None:
        return text, ""
    first, last = (
        re.sub(r"^(\d{1,2})(?:\.(\d\d))?$", lambda m: f"{m[1]}:{m[2] or '00'}", own) for own in match.groups()
    )
    return first, last


def as_clocks(column: Column, numbers: np.ndarray) -> Column | None:
    """Return whole hours, or times such as 830, as clock times. Return None if the numbers are neither."""
    known = numbers[~np.isnan(numbers)]
    if not len(known) or known.min() < 0:
        return None
    if known.max() <= 24 and re.search(r"hour|\bhr\b|stunde|hora|heure|time", plain(column.name)):
        is_dotted = set(np.round(known % 1, 2)) - {0} in ({0.3}, {0.15, 0.3, 0.45})
        minutes = np.floor(numbers) * 60 + np.round(numbers % 1 * (100 if is_dotted else 60))
    elif 100 <= known.max() <= 2400 and not np.any(known % 5) and np.all(known % 100 < 60):
        minutes = numbers // 100 * 60 + numbers % 100
    else:
        return None
    distinct, places = np.unique(np.nan_to_num(minutes, nan=-1).astype(int), return_inverse=True)
    clocks = to_cells(f"{own // 60}:{own % 60:02}:00" for own in distinct.tolist())[places]
    return Column(column.name, np.where(np.isnan(minutes), column.cells, clocks))


def month_in(text: str) -> tuple[int | None, int] | None:
    """Return the year, if it has one, and the month of a text such as 2024-03, 03/2024, Mar-24 or March."""
    if match := re.fullmatch(r"((?:19|20)\d\d)[-/.m ]?(\d\d?)", text, re.I):
        year, month = int(match[1]), int(match[2])
    elif match := re.fullmatch(r"(\d\d?)[-/. ]((?:19|20)\d\d)", text):
        year, month = int(match[2]), int(match[1])
    elif match := re.fullmatch(r"(\d{4})? ?([^\W\d]+) ?(\d{4}|\d\d)?", plain(text)):
        named, digits = month_named(match[2]), match[1] or match[3]
        return (int(digits) + 2000 * (len(digits) == 2) if digits else None, named) if named else None
    else:
        return None
    return (year, month) if 1 <= month <= 12 else None


def is_of_months(column: Column, name: str) -> bool:
    texts = [text for text in column.labels.categories[:_SAMPLE] if text.lower() not in BLANKS]
    is_named = re.search(r"month|monat|\bmes\b|mois|period", plain(name)) is not None
    if is_named and "period" not in plain(name) and all(text.isdigit() and 1 <= int(text) <= 12 for text in texts):
        return bool(texts)
    months = [month_in(text) for text in texts if is_named or not text.replace(".", "").isdigit()]
    # 'Mar-24' beside 'Mar-25' are days of one month, unless other months come with each.
    is_days = len(months) > 3 and len({own and own[1] for own in months}) < min(len(months), 12) / 2
    return bool(texts) and sum(map(bool, months)) >= 0.8 * len(texts) and not is_days


def as_first_days(column: Column, years: Column | None) -> Column | None:
    """Return each month as the date of its first day, or None if the years are not known."""
    found = []
    for row, text in enumerate(np.asarray(column.labels)):
        year, month = month_in(text) or (None, int(text) if text.isdigit() else 0)
        own = year or (years.text(row) if years else None)
        if month and not own:
            return None
        found.append(f"{own}-{month:02}-01" if month else text)
    return Column(column.name, to_cells(found))
