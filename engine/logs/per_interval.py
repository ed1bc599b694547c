"""Reports with a row for each interval: how many came, were answered and gave up, and the mean lengths."""

import pandas as pd

from engine.cautions import Caution
from engine.errors import QueueLensError, counted
from engine.logs.draft import Draft
from engine.logs.interval_counts import agents_of, counts_of
from engine.logs.interval_means import means_of
from engine.logs.intervals import intervals_of, length_text
from engine.logs.log import TOTALS, WEIGHTS
from engine.logs.timing import Timing

__all__ = ["totals_from_rows"]

# Calls that cross the end of an interval make its counts miss a little, but not those of the whole report.
_MOST_EXCESS = 0.05
# Past this, the columns cannot be what they were taken for.
_IMPOSSIBLE_EXCESS = 0.5
_INTERVAL_KEYS = ["day", "station", "time"]


def totals_from_rows(draft: Draft) -> tuple[Timing, pd.DataFrame]:
    """Return a record for each interval at each station. Lengths are means in seconds, and NaN if not known."""
    intervals = intervals_of(draft)
    counts = counts_of(draft)
    frame = pd.DataFrame(
        {
            "day": intervals.timing.day,
            "station": draft.labels("station"),
            "time": intervals.timing.times["time"],
            "length": intervals.lengths,
            **counts,
            **means_of(draft, counts),
            "agents": agents_of(draft, intervals.lengths),
        }
    )[["day", "station", *TOTALS]]
    frame = _with_one_row_each(draft, frame[draft.in_use])
    if len(frame):
        _check_counts(draft, frame)
        draft.guesses.insert(0, f"Each row totals an interval, by {length_text(frame['length'].median())}.")
    return intervals.timing, frame


def _with_one_row_each(draft: Draft, frame: pd.DataFrame) -> pd.DataFrame:
    """Rows of one interval, as a report by agent or by channel has, are added up. An exact copy is not."""
    repeated = frame.index[frame.duplicated(_INTERVAL_KEYS, keep=False)]
    if repeated.empty:
        return frame
    _skip_exact_copies(draft, repeated)
    frame = frame[draft.in_use[frame.index]]
    interval = frame.groupby(_INTERVAL_KEYS, observed=True).ngroup()
    further = frame.index[interval.duplicated()].to_numpy()
    advice = "If they are different queues, choose that column as the station. If one is a subtotal, filter it out."
    draft.point_out("same_interval", further, "the interval is that of an earlier row", "They are added up.", advice)
    draft.skip(further, "it is added to an earlier row of its interval", faulty=False)
    return _added_up(frame, interval)[draft.in_use[frame.index]]


def _skip_exact_copies(draft: Draft, rows: pd.Index) -> None:
    cells = pd.DataFrame({place: column.cells[rows] for place, column in enumerate(draft.table.columns)})
    copies = rows[cells.duplicated().to_numpy()].to_numpy()
    draft.skip(copies, "it is a copy of an earlier row", faulty=False)
    if len(copies):
        draft.warn(f"{counted(len(copies), 'row')} repeated an earlier one exactly, and counted once.", "duplicates")


def _added_up(frame: pd.DataFrame, interval: pd.Series) -> pd.DataFrame:
    """Give every row the sums of its interval's counts, and the weighted means of its lengths."""

    def total(values: pd.Series) -> pd.Series:
        return values.groupby(interval).transform("sum")

    added = {}
    for name, count in WEIGHTS.items():
        weights = frame[count].fillna(frame["offered"]).where(frame[name].notna())
        added[name] = total(frame[name] * weights) / total(weights)
    for name in ("offered", "answered", "gave_up", "agents"):
        added[name] = total(frame[name]).where(total(frame[name].notna()) > 0)
    return frame.assign(**added)


def _check_counts(draft: Draft, frame: pd.DataFrame) -> None:
    offered, answered, gave_up = frame[["offered", "answered", "gave_up"]].sum()
    if not offered:
        raise QueueLensError(f"Every count in '{draft.table.name}' is 0. Check the columns' roles (--map).", "map")
    if answered + gave_up > (1 + _MOST_EXCESS) * offered:
        finding = f"{answered:,.0f} were answered and {gave_up:,.0f} gave up, but only {offered:,.0f} were offered."
        if answered + gave_up > (1 + _IMPOSSIBLE_EXCESS) * offered:
            raise QueueLensError(f"{finding} Check the columns' roles (--map).", "map")
        draft.warn(Caution(finding, "Check whether those answered include outbound calls or transfers."), "counts")
