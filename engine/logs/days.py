"""Which day each row belongs to: its date, its label, its sheet, or its place in a file with none of them."""

import numpy as np
import pandas as pd

from engine.logs.draft import Draft
from engine.logs.recipe import weekday_named
from engine.logs.stamps import DAY, Stamps, day_number, full_year, serial_of_1970


def written_dates(draft: Draft, stamps: Stamps, order: str) -> np.ndarray | None:
    """A date or day column as days since 1970, or None if it holds labels."""
    if stamps.kind in ("date", "datetime"):
        dates = stamps.date(order)
    elif stamps.kind == "number" and draft.has("date"):
        dates = _numbers_as_dates(stamps.number("."), draft.recipe.date_order, draft.table.from_1904)
        if np.isnan(dates[~stamps.blank]).mean() > 0.5 and not draft.recipe.date_order:
            dates = _with_the_year_last(stamps.number("."), dates)
        if np.isnan(dates[~stamps.blank]).mean() > 0.5:
            return None
    else:
        return None
    column = stamps.column
    draft.skip(
        np.isnan(dates) & ~stamps.blank,
        lambda place: f"'{column.text(place)[:40]}' in '{column.name}' is not a date",
    )
    return _filled_down(draft, dates, stamps)


def day_keys(
    draft: Draft, dates: np.ndarray | None, days: Stamps | None, times: np.ndarray, on_clock: bool
) -> tuple[np.ndarray, list[str] | None, np.ndarray]:
    """Each row's day, the days' labels unless they are dates, and the seconds to add after a midnight."""
    nothing = np.zeros(draft.length)
    if dates is not None:
        draft.skip(np.isnan(dates) & ~np.isnan(times), "it has no date")
        return np.nan_to_num(dates).astype(np.int64), None, nothing
    table = draft.table
    keys, labels = (
        table.parts.astype(np.int64),
        list(table.part_names) if len(table.part_names) > 1 else ["1"],
    )
    if days is not None and days.kind != "blank":
        keys, labels = _labelled(draft, days)
        if draft.has("date"):
            draft.warn(f"'{days.column.name}' cannot be read as dates, so each of its values is just a day's name.")
        if any(weekday_named(label) is None for label in labels):
            return keys, labels, nothing
    elif len(labels) > 1:
        draft.guesses.append("With no dates, each sheet or file is one day.")
    return _split_where_time_restarts(draft, keys, labels, times, on_clock)


def _with_the_year_last(numbers: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """Read 31012024 or 01312024, if only one of the two orders can be meant."""
    options = [_numbers_as_dates(np.where(numbers > 1e6, numbers, 0), order) for order in ("dmy", "mdy")]
    sound = [dates for dates in options if np.isnan(dates[numbers > 0]).mean() < 0.05] if np.any(numbers > 0) else []
    return sound[0] if len(sound) == 1 else otherwise


def _numbers_as_dates(numbers: np.ndarray, order: str | None, from_1904: bool = False) -> np.ndarray:
    """20240131, 240131, a spreadsheet's day number or a Unix time."""
    whole = np.where((numbers > 0) & (numbers < 4e9), numbers, 0).astype(np.int64)
    typical = np.median(whole[whole > 0]) if whole.any() else 0
    if typical > 3e8:
        return np.where(whole > 3e8, whole // 86400, np.nan)
    if 20_000 < typical < 80_000 and not order:
        return np.where((whole > 20_000) & (whole < 80_000), whole - serial_of_1970(from_1904), np.nan)
    size = 10_000 if typical > 1e6 else 100
    if order in ("dmy", "mdy"):
        first, second, years = whole // size // 100, whole // size % 100, whole % size
        months, days = (second, first) if order == "dmy" else (first, second)
    else:
        years, months, days = whole // 10_000, whole // 100 % 100, whole % 100
    return day_number(years if size > 100 else full_year(years), months, days)


def _filled_down(draft: Draft, values: np.ndarray, stamps: Stamps) -> np.ndarray:
    """Hand-kept sheets give the day on its first row only. A few blanks among full rows are gaps instead."""
    if stamps.blank.mean() < 0.5:
        return values
    draft.warn(f"'{stamps.column.name}' is mostly empty, so each value is taken to hold for the rows below it.")
    return pd.Series(values).groupby(draft.table.parts).ffill().to_numpy()


def _labelled(draft: Draft, days: Stamps) -> tuple[np.ndarray, list[str]]:
    text = days.column.labels
    codes = _filled_down(draft, np.where(days.blank, np.nan, text.codes), days)
    draft.skip(np.isnan(codes), f"it has no '{days.column.name}'")
    codes, labels = np.nan_to_num(codes).astype(np.int64), list(text.categories)
    if days.kind == "number":
        order = np.argsort(pd.to_numeric(text.categories, errors="coerce"), kind="stable")
        codes, labels = np.argsort(order)[codes], [labels[place] for place in order]
    parts = draft.table.parts
    if len(draft.table.part_names) > 1 and pd.Series(parts).groupby(codes).nunique().max() > 1:
        # Day 1 of one file is not day 1 of the next.
        pairs, codes = np.unique(parts * len(labels) + codes, return_inverse=True)
        labels = [f"{draft.table.part_names[pair // len(labels)]}: {labels[pair % len(labels)]}" for pair in pairs]
    return codes, labels


def _split_where_time_restarts(
    draft: Draft, keys: np.ndarray, labels: list[str], times: np.ndarray, on_clock: bool
) -> tuple[np.ndarray, list[str], np.ndarray]:
    """In rows that are otherwise in order, a fall of the clock is a midnight or a new day."""
    carried = np.zeros(draft.length)
    places = np.flatnonzero(draft.in_use & ~np.isnan(times))
    places = places[np.argsort(keys[places], kind="stable")]
    time, new_key = times[places], np.diff(keys[places], prepend=-1) != 0
    step = np.diff(time, prepend=np.nan)
    if len(time) < 2:
        return keys, labels, carried
    midnight = ~new_key & on_clock & (step < 2 * 3600 - DAY)
    smooth = pd.Series(time).rolling(3, center=True).median().fillna(pd.Series(time)).to_numpy()
    fall = -max(np.ptp(smooth) / 3, 7200 * on_clock)
    restart = ~new_key & ~midnight & (step < fall) & (np.diff(smooth, prepend=np.nan) < fall)
    falls = np.count_nonzero((step < 0) & ~new_key & ~midnight)
    if falls > len(time) / 8 or _sorted_by_a_label(draft, places, restart):
        return keys, labels, carried
    run = np.cumsum(new_key | restart) - 1
    carried[places] = pd.Series(midnight).groupby(run).cumsum().to_numpy() * DAY
    if not restart.any():
        return keys, labels, carried
    owners = keys[places][new_key | restart]
    repeats = pd.Series(owners).groupby(owners).cumcount() + 1
    names = [str(n) if labels == ["1"] else f"{labels[key]} ({n})" for key, n in zip(owners, repeats, strict=True)]
    draft.point_out(
        "guess",
        places[restart],
        "the time starts again, which is taken as a new day",
        advice="If that is wrong, add a date column or sort the rows by time.",
    )
    keys = np.zeros(draft.length, np.int64)
    keys[places] = run
    return keys, names, carried


def _sorted_by_a_label(draft: Draft, places: np.ndarray, restart: np.ndarray) -> bool:
    """A file sorted by server or station starts the clock again at each one, within the same day."""
    if not restart.any():
        return False
    for role in ("server", "station", "class", "outcome", "event", "customer"):
        codes = draft.labels(role).codes[places]
        changes = np.diff(codes, prepend=codes[0]) != 0
        if changes[restart].all() and changes.sum() < len(set(codes)) <= len(codes) / 2:
            return True
    return False
