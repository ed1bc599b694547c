"""One call on several rows: phones that ring together, a transfer, or several units sent to one incident."""

import numpy as np
import pandas as pd

from engine.cautions import Caution
from engine.errors import counted
from engine.logs.draft import Draft
from engine.logs.fates import CODES
from engine.logs.log import OUTCOMES, TIMES
from engine.logs.outcomes import ABANDONED, REJECTED, SERVED, UNFINISHED, UNSTATED
from engine.logs.recipe import Role
from engine.logs.timing import Timing
from engine.model.units import SECONDS

__all__ = ["with_legs_joined"]

# A leg follows on from another if it begins within this of that one's end. A redial takes longer.
_SLACK_SECONDS = 5
# A column numbers the calls only if its values seldom come back, and none of its calls has a crowd of rows.
_LEAST_VALUES_A_CALL, _MOST_ROWS_A_VALUE = 0.3, 50


def with_legs_joined(draft: Draft, timing: Timing, frame: pd.DataFrame) -> pd.DataFrame:
    """Return the visits with one row for each call at each station. The other rows are skipped.

    Rows with one `call` are joined if they touch in time. Without that role, rows are joined if they have the same
    customer and the same arrival.
    """
    roles: tuple[Role, ...] = ("call", "customer", "caller")
    role = next((role for role in roles if role in draft.roles), None)
    if role is None or (role != "call" and (draft.recipe.map.get("call") == "" or _is_the_products_own(draft))):
        return frame
    keys = np.where(draft.in_use, draft.keys(role), -1)
    repeated = (keys >= 0) & (np.bincount(keys + 1)[keys + 1] > 1)
    if not repeated.any():
        return frame
    slack = _SLACK_SECONDS / SECONDS[timing.unit] if timing.on_clock else 1e-9
    legs = _legs(frame[repeated].assign(key=keys[repeated]), timing, slack if role == "call" else None)
    singles = np.count_nonzero((keys >= 0) & ~repeated)
    values = len(legs.drop_duplicates(["key", "day"])) + singles
    is_a_number = values >= max(
        _LEAST_VALUES_A_CALL * (legs["call"].nunique() + singles), len(legs) / _MOST_ROWS_A_VALUE
    )
    legs = legs[legs.duplicated("call", keep=False)]
    if legs.empty or not (is_a_number or role in draft.recipe.map.keys() & {"call"}):
        return frame
    return _joined(draft, frame.copy(), legs, slack, draft.roles[role])


def _is_the_products_own(draft: Draft) -> bool:
    return {"leave", "outcome"} <= draft.roles.keys() and set(draft.labels("outcome").categories) <= set(OUTCOMES)


def _legs(rows: pd.DataFrame, timing: Timing, slack: float | None) -> pd.DataFrame:
    """Return the rows with their times on one axis, and the numbers of their `call` and of its `visit` to a station."""
    midnight = rows["day"] * timing.day_length
    if slack is None:  # An exact copy is a duplicate, which the user may keep or drop.
        rows = rows[~rows.duplicated()]
    rows = rows.assign(midnight=midnight, **{time: rows[time] + midnight for time in TIMES})
    rows = rows.assign(came=rows["arrival"].fillna(rows["start"]), apart=rows["day"] * (not timing.day_length))
    rows = rows.dropna(subset="came").sort_values(["key", "apart", "came", "start"], kind="stable")
    owner = [rows["key"], rows["apart"]]
    if slack is None:
        reach = rows["came"].groupby(owner).shift() + 1e-9
    else:
        reach = rows[["came", "leave"]].max(axis=1).groupby(owner).cummax().groupby(owner).shift() + slack
    call = (~(rows["came"] <= reach)).cumsum()
    station = rows["station"].where(rows["station"] != "").groupby(call).ffill().groupby(call).bfill()
    rows = rows.assign(call=call, station=station.fillna(rows["station"]))
    return rows.assign(visit=rows.groupby(["call", "station"], observed=True).ngroup())


def _joined(draft: Draft, frame: pd.DataFrame, legs: pd.DataFrame, slack: float, column: str) -> pd.DataFrame:
    served = (legs["outcome"] == SERVED) | ((legs["outcome"] == UNSTATED) & legs["start"].notna())
    # The leg that speaks for a visit: the first that was served, or else one that went elsewhere, or one that rang.
    rank = np.select([served, legs["outcome"] == UNFINISHED, legs["outcome"] != REJECTED], [0, 1, 2], 3)
    legs = legs.assign(served=served, rank=rank).sort_values(["visit", "rank", "start"], kind="stable")
    by_visit, is_main = legs.groupby("visit"), ~legs.duplicated("visit")
    ended = legs["end"].where(legs["served"]).groupby(legs["visit"]).cummax().groupby(legs["visit"]).shift()
    follows = legs["served"] & (legs["start"] >= ended - slack) & (legs["start"] > by_visit["start"].transform("first"))
    more = (legs["end"] - legs["start"]).where(follows, 0).groupby(legs["visit"]).transform("sum")
    last_leave = by_visit["leave"].transform("max")
    went_on = legs.groupby("call")["came"].transform("max") > by_visit["came"].transform("max")
    was_served_elsewhere = legs.groupby("call")["served"].transform("any")
    main = legs.assign(
        arrival=by_visit["arrival"].transform("min"),
        end=legs["end"] + more,
        leave=(legs["leave"] + more).where(legs["served"], last_leave),
    )[is_main]
    for time in ("arrival", "end", "leave"):
        frame.loc[main.index, time] = (main[time] - main["midnight"]).round(6)
    frame.loc[main.index, "station"] = main["station"]
    handed_on = (more > 0) & (by_visit["server"].transform("nunique") > 1)
    frame.loc[legs.index[is_main & handed_on], "server"] = np.nan  # Its length is that of several people's work.
    unanswered = is_main & ~legs["served"] & legs["outcome"].isin([ABANDONED, UNSTATED])
    overflowed = legs.index[
        unanswered
        & (went_on | (was_served_elsewhere & (legs["came"] == legs.groupby("call")["came"].transform("max"))))
    ]
    frame.loc[overflowed, "outcome"], draft.fates[overflowed] = UNFINISHED, CODES["overflow"]
    draft.further_rows(legs.index[~is_main].to_numpy())
    _report(draft, legs, is_main, follows, column)
    return frame


def _report(draft: Draft, legs: pd.DataFrame, is_main: pd.Series, follows: pd.Series, column: str) -> None:
    if is_main.all():
        return
    visits = legs.loc[~is_main, "visit"].nunique()
    draft.guesses.append(
        Caution(
            f"Rows with one '{column}' are one visit: {counted(visits, 'visit')} had {(~is_main).sum() + visits:,} "
            "rows. Such a visit was served if any of its rows was, and a transfer adds to its service.",
            "To keep each row, give 'call' no column (--map call=).",
        )
    )
    if together := legs.loc[legs["served"] & ~is_main & ~follows & (legs["end"] > legs["start"]), "visit"].nunique():
        draft.warn(
            f"{counted(together, 'visit')} took several servers at once. Each keeps the first to start, so a model "
            "counts first responders and understates the whole work.",
            "legs",
        )
