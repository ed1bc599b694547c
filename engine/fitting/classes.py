"""A log's classes of customer, and the order in which they are served."""

import math
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.logs import Log
from engine.logs.log import waits
from engine.model import CustomerClass

_MOST_CLASSES = 8
# A class with fewer visits than this is too rare to fit.
_FEWEST_OF_A_CLASS = 30
# Unless the classes that are kept cover this share of visits, the column is taken for something else.
_LEAST_COVER = 0.9
# A contest is a start of service while someone of another class waits. Fewer than this show no order.
_FEWEST_CONTESTS = 20
# A head start must get fewer contests wrong than both plain order and strict priority, by this many standard errors.
_CLEARLY_FEWER = 2
# A class is a default for those not queued if this share of every other class waited, and under that share of it.
_NEARLY_ALL = 0.9
_MANY_FEWER = 0.6
# A missing class is drawn from this many who waited on either side, which follows the mix through the day.
_NEIGHBOURS = 20


class Classes(NamedTuple):
    """`head_starts` are in the log's unit, for the classes that have one."""

    classes: tuple[CustomerClass, ...] = ()
    shares: dict[str, float] = {}  # noqa: RUF012
    head_starts: dict[str, float] = {}  # noqa: RUF012


def classes_of(visits: pd.DataFrame, head_starts: bool = True) -> Classes:
    """Rare classes are left out, and there are none if the rest do not cover nearly everyone."""
    counts = visits["class"].value_counts()
    is_named = counts.index.astype(str).str.strip() != ""
    counts = counts[(counts >= _FEWEST_OF_A_CLASS) & is_named].iloc[:_MOST_CLASSES]
    if len(counts) < 2 or counts.sum() < _LEAST_COVER * len(visits):
        return Classes()
    names = sorted(map(str, counts.index))
    # Set the days well apart on one axis, so that no contest spans two.
    shift = visits["day"].cat.codes * (2 * np.nanmax(np.abs(visits[["arrival", "leave"]].to_numpy())) + 1)
    line = pd.DataFrame(
        {"joins": visits["arrival"], "starts": visits["start"], "goes": visits["start"].fillna(visits["leave"])}
    )
    line = line.add(shift, axis=0).dropna(subset="goes").sort_values("joins")
    lines = {name: line[visits["class"].loc[line.index] == name] for name in names}
    behind = dict.fromkeys(names, 0)  # A class's priority is the number of classes that go ahead of it.
    ahead_by: dict[str, float] = {}
    for first, second in permutations(names, 2):
        head_start = _head_start(lines[first], lines[second]) if head_starts else None
        if head_start:
            ahead_by[first.strip()] = max(ahead_by.get(first.strip(), 0), float(f"{head_start:.3g}"))
        else:
            behind[second] += _goes_ahead(lines[first], lines[second])
    shares = (counts / counts.sum()).round(4)
    shares.iloc[0] = round(1 - shares.iloc[1:].sum(), 4)
    classes = tuple(CustomerClass(name=name.strip(), priority=behind[name]) for name in names)
    return Classes(classes, {name.strip(): float(shares[name]) for name in names}, ahead_by)


def with_missing_classes_drawn(log: Log, station: str, longest_ring: float) -> Log | None:
    """Return the log with a class for those who did not wait, or None if theirs are sound.

    Some systems note a caller's class only as they join the line, and give everyone else one default. Arrivals of every
    class find a server free equally often, so those who did not wait are given the classes of neighbours who did.
    """
    visits = log.at(station).sort_values(["day", "arrival"])
    waited = (waits(visits) > longest_ring) | (visits["outcome"] == "abandoned")
    by_class = waited.groupby(visits["class"], observed=True).agg(["mean", "size"])
    shares = by_class.loc[by_class["size"] >= _FEWEST_OF_A_CLASS, "mean"].sort_values()
    if len(shares) < 2 or shares.iloc[0] > _MANY_FEWER or shares.iloc[1] < _NEARLY_ALL:
        return None
    labels = visits["class"][waited].to_numpy()
    unknown = (~waited).to_numpy()
    offsets = np.random.default_rng(0).integers(-_NEIGHBOURS, _NEIGHBOURS, unknown.sum())
    nearby = np.cumsum(waited.to_numpy())[unknown] + offsets
    records = log.records.copy()
    records.loc[visits.index[unknown], "class"] = labels[np.clip(nearby, 0, len(labels) - 1)]
    return replace(log, records=records, whole=None)


def _head_start(first: pd.DataFrame, second: pd.DataFrame) -> float | None:
    """Return the head start of the first class over the second, if one explains who went first better than none does.

    One of the first who overtakes someone who came d earlier shows a head start of at least d. One who yields to them
    shows less. The estimate is the value that contradicts the fewest such contests.
    """
    overtakes = first["joins"].to_numpy() - _longest_waiting(second, first["starts"].to_numpy())
    yields = _longest_waiting(first, second["starts"].to_numpy()) - second["joins"].to_numpy()
    overtakes, yields = (np.sort(leads[leads > 0]) for leads in (overtakes, yields))
    if min(len(overtakes), len(yields)) < _FEWEST_CONTESTS:
        return None
    mistakes = (
        len(overtakes) - np.searchsorted(overtakes, overtakes, "right") + np.searchsorted(yields, overtakes, "right")
    )
    otherwise = min(len(overtakes), len(yields))
    if mistakes.min() > otherwise - _CLEARLY_FEWER * math.sqrt(otherwise):
        return None
    return float(np.median(overtakes[mistakes <= mistakes.min() + math.sqrt(mistakes.min()) / 2]))


def _longest_waiting(line: pd.DataFrame, moments: np.ndarray) -> np.ndarray:
    """Return when the first of those in line at each moment had joined, or NaN if there was nobody."""
    places = np.searchsorted(np.maximum.accumulate(line["goes"].to_numpy()), moments, "right")
    joined = np.append(line["joins"].to_numpy(), np.nan)[places]
    return np.where(joined < moments, joined, np.nan)


def _goes_ahead(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    """Whether the first class overtakes the second more often than it waits for it."""
    overtakes = _still_waiting(second, first["joins"], first["starts"])
    yields = _still_waiting(first, second["starts"], second["starts"])
    return overtakes >= _FEWEST_CONTESTS and overtakes > yields


def _still_waiting(line: pd.DataFrame, joined_before: pd.Series, moments: pd.Series) -> int:
    """At how many of the moments someone who joined before the matching time was still in line."""
    latest = np.append(-np.inf, np.maximum.accumulate(line["goes"].to_numpy()))
    return int(np.count_nonzero(latest[np.searchsorted(line["joins"], joined_before.fillna(0))] > moments))
