"""Which decimal mark and which order of day and month a file uses, judged over all its time columns."""

from collections.abc import Sequence

import numpy as np

from engine.cautions import Caution
from engine.errors import QueueLensError
from engine.logs.stamps import Stamps

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def decimal_mark(columns: Sequence[Stamps], separator: str | None) -> tuple[str, str | None]:
    """The mark, and a warning where the numbers would make sense under the other one too."""
    if not any("." in stamps.numbers or "," in stamps.numbers for stamps in columns):
        return ".", None
    point, comma = (sum(_count(stamps.number(mark)) for stamps in columns) for mark in ".,")
    if point != comma:
        return "." if point > comma else ",", None
    unsure = [(stamps, row) for stamps in columns for row in np.flatnonzero(stamps.numbers["."] > 0)[:3]]
    example = unsure[0][0].column.text(unsure[0][1]) if unsure else ""
    if "," not in example and (separator != ";" or len(unsure) < 3):
        return ".", None
    # Fixed decimals would mark every number, and trimmed ones would not always come in threes.
    thousands = any(_count(stamps.numbers[""]) for stamps in columns) or separator == ","
    mark = "," if ("," in example) != thousands else "."
    meaning = "separates thousands" if thousands else "is the decimal mark"
    return mark, Caution(f"In numbers like {example}, the mark {meaning}, by a guess.", "If not, set --decimal.")


def date_order(columns: Sequence[Stamps]) -> tuple[str, str | None]:
    """The order, or '' where none is needed, and a warning where it rests on custom alone."""
    columns = [stamps for stamps in columns if set(stamps.dates) - {""}]
    if not columns:
        return "", None
    dates = {order: np.concatenate([stamps.dates[order] for stamps in columns]) for order in _ORDER_NAMES}
    most = max(map(_count, dates.values()))
    if most == 0:
        return "", None
    possible = [order for order in dates if _count(dates[order]) == most]
    if "ymd" in possible and len(possible) > 1:
        # Read the wrong way round, the days of one month become many years.
        tighter = _spread(dates["ymd"]) < min(_spread(dates[order]) for order in possible[:-1]) / 2
        possible = ["ymd"] if tighter else possible[:-1]
    order = possible[0]
    _refuse_a_mixture(columns, dates, order)
    if len(possible) == 1:
        return order, None
    differs = np.flatnonzero((dates["dmy"] != dates["mdy"]) & ~np.isnan(dates["dmy"]))
    if not len(differs):
        return order, None
    example = _cell(columns, differs[0])
    if all(stamps.dotted for stamps in columns):
        return (
            "dmy",
            Caution(f"Dates like {example} are read day first, as dots usually mean.", "If not, set --date-order."),
        )
    raise QueueLensError(
        f"The date {example} could be day first or month first, and no day in the file is above 12. "
        "Choose the date order: --date-order dmy or --date-order mdy.",
        "date_order",
    )


def order_name(order: str) -> str:
    return _ORDER_NAMES[order]


def _refuse_a_mixture(columns: Sequence[Stamps], dates: dict[str, np.ndarray], order: str) -> None:
    if order == "ymd":
        return
    other = "mdy" if order == "dmy" else "dmy"
    own = np.flatnonzero(~np.isnan(dates[order]) & np.isnan(dates[other]))
    foreign = np.flatnonzero(np.isnan(dates[order]) & ~np.isnan(dates[other]))
    if len(foreign) > len(own) / 20:
        raise QueueLensError(
            f"The dates are not all in one order: {_cell(columns, own[0])} is {_ORDER_NAMES[order]}, and "
            f"{_cell(columns, foreign[0])} is {_ORDER_NAMES[other]}. Write them all one way.",
            "date_order",
        )


def _cell(columns: Sequence[Stamps], place: int) -> str:
    column, row = divmod(int(place), len(columns[0].blank))
    return columns[column].column.text(row)


def _count(values: np.ndarray) -> int:
    return int(np.count_nonzero(~np.isnan(values)))


def _spread(dates: np.ndarray) -> float:
    return float(np.nanmax(dates) - np.nanmin(dates))
