"""What a log of totals adds up to."""

import math

import numpy as np
import pandas as pd

from engine.errors import QueueLensError
from engine.logs.log import WEIGHTS, Log
from engine.logs.stamps import DAY

__all__ = ["NO_BALKING", "days_covered", "is_coarse", "mean_of", "mean_waits", "refuse_totals", "total_waits"]

NO_BALKING = "Totals cannot show balking or redials, so the calls offered are taken as all the demand."


def refuse_totals(log: Log, what: str) -> None:
    """Raise the one message for an analysis that needs each customer. `what` is what totals cannot show."""
    if log.shape == "totals":
        raise QueueLensError(
            f"This log has totals by interval, which cannot show {what}. That needs a row for each customer. Totals "
            "can still give a model, predictions and a plan: build a model from them."
        )


def is_coarse(log: Log) -> bool:
    """Return whether a row is a whole day or more, and so says nothing of the time of day."""
    return log.shape == "totals" and bool(log.records["length"].median() >= DAY)


def days_covered(records: pd.DataFrame) -> int:
    return int(np.ceil(records.groupby("day", observed=True)["length"].max() / DAY).sum())


def mean_of(records: pd.DataFrame, name: str) -> float:
    """Return the mean of a column of means, each weighted by its count, or NaN."""
    sizes = records[WEIGHTS[name]].fillna(records["offered"]).where(records[name].notna())
    return float((records[name] * sizes).sum() / sizes.sum()) if sizes.sum() else math.nan


def total_waits(records: pd.DataFrame) -> tuple[pd.Series, pd.Series, bool]:
    """Return each row's sum of waits, how many that covers, and whether that is only those who were answered."""
    if records["wait"].notna().any():
        return (records["wait"] * records["offered"]).fillna(0), records["offered"] * records["wait"].notna(), False
    answer_wait, answered = records["answer_wait"], records["answered"].fillna(records["offered"])
    # The waits of those who gave up are not everyone's, so they count only beside those of the answered.
    abandon_wait = records["abandon_wait"] * (1 if answer_wait.notna().any() else np.nan)
    parts = (answer_wait, answered), (abandon_wait, records["gave_up"])
    total = sum((mean * size).fillna(0) for mean, size in parts)
    count = sum(size.fillna(0) * mean.notna() for mean, size in parts)
    return total, count, bool(records["abandon_wait"].isna().all() and records["gave_up"].sum() > 0)


def mean_waits(records: pd.DataFrame) -> float:
    total, count, _ = total_waits(records)
    return float(total.sum() / count.sum()) if count.sum() else math.nan
