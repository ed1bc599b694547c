"""A log's classes of customer, and the order in which they are served."""

from itertools import permutations

import numpy as np
import pandas as pd

from engine.model import CustomerClass

_MOST, _FEWEST_OF_A_CLASS, _FEWEST_CONTESTS = 8, 30, 20


def classes_of(visits: pd.DataFrame) -> tuple[tuple[CustomerClass, ...], dict[str, float]]:
    """With their shares. Rare ones are left out, and there are none if the rest do not cover nearly everyone."""
    counts = visits["class"].value_counts()
    counts = counts[(counts >= _FEWEST_OF_A_CLASS) & (counts.index.astype(str).str.strip() != "")].iloc[:_MOST]
    if len(counts) < 2 or counts.sum() < 0.9 * len(visits):
        return (), {}
    names = sorted(map(str, counts.index))
    shift = visits["day"].cat.codes * (2 * np.nanmax(np.abs(visits[["arrival", "leave"]].to_numpy())) + 1)
    line = pd.DataFrame(
        {"joins": visits["arrival"], "starts": visits["start"], "goes": visits["start"].fillna(visits["leave"])}
    )
    line = line.add(shift, axis=0).dropna(subset="goes").sort_values("joins")
    lines = {name: line[visits["class"].loc[line.index] == name] for name in names}
    behind = dict.fromkeys(names, 0)
    for first, second in permutations(names, 2):
        behind[second] += _goes_ahead(lines[first], lines[second])
    shares = (counts / counts.sum()).round(4)
    shares.iloc[0] = round(1 - shares.iloc[1:].sum(), 4)
    return tuple(CustomerClass(name=n.strip(), priority=behind[n]) for n in names), {
        n.strip(): float(shares[n]) for n in names
    }


def _goes_ahead(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    """Whether the first class overtakes the second more often than it waits for it."""
    overtakes = _still_waiting(second, first["joins"], first["starts"])
    yields = _still_waiting(first, second["starts"], second["starts"])
    return overtakes >= _FEWEST_CONTESTS and overtakes > yields


def _still_waiting(line: pd.DataFrame, joined_before: pd.Series, moments: pd.Series) -> int:
    """At how many of the moments someone who joined before the matching time was still in line."""
    latest = np.append(-np.inf, np.maximum.accumulate(line["goes"].to_numpy()))
    return int(np.count_nonzero(latest[np.searchsorted(line["joins"], joined_before.fillna(0))] > moments))
